package model

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// lowestPriority is the setup and holding priority that displaces nobody.
const lowestPriority = 7

// An Intent is an entry of lsps in PCEP's terms.
type Intent struct {
	Key
	Delegated bool
	Flags     lspflag.Flags
	// Destination is not set if the intent gives none. Source is not set if that
	// leaves no address of the right family.
	Source, Destination netip.Addr
	Setup               pcep.SetupType
	// Policy has no CandidatePath, which is for the sender to choose.
	Policy dialect.Policy
	// Paths have an Attrib only when there are several. A hop that is one of Legs is left zero.
	Paths []pcep.Path
	Legs  []Leg
	// Binding has no Policy where default-on-unavailable applies.
	Binding      binding.Request
	Bandwidth    *pcep.Bandwidth
	LSPA         *pcep.LSPA
	Metrics      []pcep.Metric
	Associations []pcep.Association
}

// A Leg is a transit-lsp hop, and its place in an Intent's Paths.
type Leg struct {
	LSP       Key
	Path, Hop int
}

// KeyOf returns the key of an entry of lsps.
func KeyOf(entry *gen.Lsps_Lsp) Key { return Key{ParseAddress(entry.PccId), entry.GetName()} }

// ParseIntent reads an entry of lsps, and checks the rules that span its leaves.
func ParseIntent(entry *gen.Lsps_Lsp) (*Intent, error) {
	in := &Intent{
		Key:       KeyOf(entry),
		Delegated: entry.Control == gen.PcepGateway_Control_delegated,
		Flags:     lspflag.Flags{Explicit: entry.GetPathType() == lspflag.Explicit, Transit: entry.GetTransitEligible()},
		Setup:     setupOfIntent(entry),
	}
	if len(in.Name) > MaxNameLen {
		return nil, fmt.Errorf("the name has %d bytes, and the limit is %d", len(in.Name), MaxNameLen)
	}
	if text := Text(in.Name); text != in.Name { // a report would never be matched to it
		return nil, fmt.Errorf("the name %s has a control character", text)
	}
	for _, read := range [...]func(*gen.Lsps_Lsp) error{in.readEndPoints, in.readPolicy, in.readPaths, in.readBinding, in.readConstraints, in.readAssociations} {
		if err := read(entry); err != nil {
			return nil, err
		}
	}
	return in, nil
}

func setupOfIntent(entry *gen.Lsps_Lsp) pcep.SetupType {
	if setup, given := setupTypes[entry.SetupType]; given {
		return setup
	}
	srv6 := entry.GetBinding().GetRequested().GetSrv6Sid() != ""
	for _, path := range entry.Path {
		for _, hop := range path.Hop {
			if hop.Label != nil || hop.SidIndex != nil {
				return pcep.SetupSR
			}
			srv6 = srv6 || hop.Srv6Sid != nil
		}
	}
	if srv6 {
		return pcep.SetupSRv6
	}
	return pcep.SetupSR
}

func (in *Intent) readEndPoints(entry *gen.Lsps_Lsp) error {
	in.Source, in.Destination = ParseAddress(entry.Source), ParseAddress(entry.Destination)
	switch {
	case !in.Destination.IsValid():
		if !in.Delegated || !in.Flags.Explicit || entry.Color != nil {
			return errors.New("destination is missing")
		}
	case !in.Source.IsValid():
		if in.PCC.Is4() == in.Destination.Is4() {
			in.Source = in.PCC
		}
	case in.Source.Is4() != in.Destination.Is4():
		return fmt.Errorf("source %s and destination %s are of different address families", in.Source, in.Destination)
	}
	return nil
}

func (in *Intent) readPolicy(entry *gen.Lsps_Lsp) error {
	if entry.Color == nil {
		if entry.Preference != nil || entry.PolicyName != nil || entry.CandidatePathName != nil {
			return errors.New("preference, policy-name and candidate-path-name belong to an SR Policy; set color too")
		}
		return nil
	}
	in.Policy = dialect.Policy{
		Color: *entry.Color, HasColor: true, Preference: entry.GetPreference(), HasPreference: entry.Preference != nil,
		Headend: cmp.Or(in.Source, in.PCC), Endpoint: in.Destination,
		Name: entry.GetPolicyName(), CandidatePathName: entry.GetCandidatePathName(),
	}
	return nil
}

func (in *Intent) readBinding(entry *gen.Lsps_Lsp) error {
	r := entry.GetBinding().GetRequested()
	if r == nil {
		return nil
	}
	details, err := readDetails(r.Srv6Sid, r.Behavior, r.BlockLength, r.NodeLength, r.FunctionLength, r.ArgumentLength)
	if err != nil {
		return fmt.Errorf("binding/requested: %w", err)
	}
	value, policy := binding.ParseValue(r.Label, r.Srv6Sid), entry.Binding.OnUnavailable
	switch {
	case r.GetAny() && (policy == binding.Fallback || policy == binding.Down):
		return fmt.Errorf("binding/on-unavailable is %s, which needs a label or an srv6-sid in place of any", policy)
	case r.GetAny():
		in.Binding = binding.Request{Any: true, SRv6: in.Setup == pcep.SetupSRv6, Policy: binding.Fail}
	case value.IsSRv6() && (value.SID.IsUnspecified() || value.SID.IsMulticast()):
		return fmt.Errorf("binding/requested/srv6-sid %s is not a unicast address", value)
	case details != binding.Details{} && details.Behavior == 0: // RFC 9604 section 4.1
		return errors.New("binding/requested: a SID structure needs a behavior too")
	case value.IsSet():
		in.Binding = binding.Request{Value: value, Details: details, SRv6: value.IsSRv6(), Policy: policy}
	}
	return nil
}

func readDetails(sid *string, behavior *uint16, block, node, function, argument *uint8) (binding.Details, error) {
	s := pcep.SIDStructure{Block: orZero(block), Node: orZero(node), Function: orZero(function), Argument: orZero(argument)}
	if sid == nil && (behavior != nil || cmp.Or(block, node, function, argument) != nil) {
		return binding.Details{}, errors.New("behavior and the SID's lengths need an srv6-sid")
	}
	if bits := int(s.Block) + int(s.Node) + int(s.Function) + int(s.Argument); bits > 128 {
		return binding.Details{}, fmt.Errorf("the SID's lengths add up to %d bits, and a SID has 128", bits)
	}
	return binding.Details{Behavior: orZero(behavior), Structure: s}, nil
}

func bandwidthObject(bitsPerSecond *uint64) *pcep.Bandwidth {
	if bitsPerSecond == nil {
		return nil
	}
	return &pcep.Bandwidth{BytesPerSecond: float32(float64(*bitsPerSecond) / 8)}
}

func lspaObject(a *gen.Lsps_Lsp_Attributes) *pcep.LSPA {
	if a == nil || *a == (gen.Lsps_Lsp_Attributes{}) {
		return nil
	}
	lowest := uint8(lowestPriority)
	return &pcep.LSPA{
		SetupPriority: *cmp.Or(a.SetupPriority, &lowest), HoldingPriority: *cmp.Or(a.HoldPriority, &lowest),
		ExcludeAny: a.GetExcludeAny(), IncludeAny: a.GetIncludeAny(), IncludeAll: a.GetIncludeAll(), LocalProtection: a.GetLocalProtection(),
	}
}

func (in *Intent) readConstraints(entry *gen.Lsps_Lsp) error {
	in.Bandwidth, in.LSPA = bandwidthObject(entry.Bandwidth), lspaObject(entry.Attributes)
	if len(entry.Metric) == 0 {
		return nil
	}
	for _, kind := range slices.Sorted(maps.Keys(entry.Metric)) {
		m, wire := entry.Metric[kind], pcep.MetricType(kind-1)
		if !m.GetOptimize() && m.Bound == nil {
			return fmt.Errorf("metric[type=%s] asks for nothing; set optimize or bound", kind)
		}
		if m.GetOptimize() {
			in.Metrics = append(in.Metrics, pcep.Metric{Type: wire})
		}
		if m.Bound != nil {
			in.Metrics = append(in.Metrics, pcep.Metric{Type: wire, Bound: true, Value: float32(*m.Bound)})
		}
	}
	return nil
}

func (in *Intent) readAssociations(entry *gen.Lsps_Lsp) error {
	for _, a := range entry.Association {
		number := slices.Index(associationTypes[:], a.Type)
		switch a.Type {
		case gen.IETFTeTypes_AssociationType_sr_policy:
			return errors.New("association: an SR Policy is joined by setting color")
		case gen.IETFTeTypes_AssociationType_disjoint, gen.IETFTeTypes_AssociationType_virtual_network:
			return fmt.Errorf("association: type %s needs parameters that intent does not have", a.Type)
		}
		if number < 0 {
			return fmt.Errorf("association: %s is an RSVP association type, which PCEP does not have", a.Type)
		}
		extended, _ := hex.DecodeString(strings.ReplaceAll(a.GetExtendedId(), ":", "")) // the schema has checked it
		in.Associations = append(in.Associations, pcep.Association{
			Type: pcep.AssociationType(number), ID: a.GetId(), Source: ParseAddress(a.Source), GlobalSource: a.GlobalSource, ExtendedID: extended,
		})
	}
	slices.SortFunc(in.Associations, func(a, b pcep.Association) int {
		return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(a.ID, b.ID), a.Source.Compare(b.Source))
	})
	return nil
}

// Block returns the objects that state the intent's paths and constraints. The
// caller adds the SRP, LSP, end points, policy and binding as its message needs.
func (in *Intent) Block() pcep.Block {
	return pcep.Block{Paths: in.Paths, Bandwidth: in.Bandwidth, LSPA: in.LSPA, Metrics: in.Metrics, Associations: slices.Clip(in.Associations)}
}
