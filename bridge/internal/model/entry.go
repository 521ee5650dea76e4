package model

import (
	"cmp"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// Limits on one LSP that a peer reports or asks for. The schema sets the same on intent.
const (
	MaxNameLen      = 255
	MaxPaths        = 32
	MaxHops         = 255
	MaxAssociations = 16
	MaxBindings     = 16
)

// Oversize says which limit a block is over, or "" if it is within all.
func Oversize(block *pcep.Block) string {
	hops := 0
	for _, paths := range [...][]pcep.Path{block.Paths, block.Recorded} {
		for _, path := range paths {
			hops = max(hops, len(path.Hops))
		}
	}
	for _, limit := range [...]struct {
		what      string
		has, most int
	}{
		{"bytes in its name", len(block.LSP.Name), MaxNameLen},
		{"paths", len(block.Paths), MaxPaths},
		{"hops in a path", hops, MaxHops},
		{"associations", len(block.Associations), MaxAssociations},
		{"binding TLVs", len(block.LSP.Bindings), 4 * MaxBindings}, // a pair withdrawn and a pair added for each
	} {
		if limit.has > limit.most {
			return fmt.Sprintf("the LSP has %d %s, and the limit is %d", limit.has, limit.what, limit.most)
		}
	}
	return ""
}

// scalars lets an entry's own leaves share one allocation.
type scalars struct {
	name            string
	plspID          uint32
	lspID, tunnelID uint16
}

// NewEntry returns the lsp-db entry for a report. What PCEP lets a report omit comes
// from previous, which is nil for an LSP's first. The caller fills in delegation,
// initiation, bindings and flags, and then shares it.
func NewEntry(pcc netip.Addr, name string, block *pcep.Block, previous *gen.LspDb_Lsp) *gen.LspDb_Lsp {
	if previous == nil {
		previous = &blank
	}
	lsp := block.LSP
	own := &scalars{name: name, plspID: lsp.PLSPID, lspID: previous.GetLspId(), tunnelID: previous.GetTunnelId()}
	entry := &gen.LspDb_Lsp{
		PccId: Address(pcc), PlspId: &own.plspID, LspId: &own.lspID, Stale: Bool(false),
		AdminState: Bool(lsp.Admin), OperationalState: operationalStates[lsp.Status&7], LastError: lspError(lsp.ErrorCode),
		Pst:    SignalingType(SetupOf(block, previous)),
		Source: previous.Source, Destination: previous.Destination, TunnelId: previous.TunnelId, ExtendedTunnelId: previous.ExtendedTunnelId,
		Path: newPaths(block.Paths, previous.Path),
	}
	if name != "" {
		entry.SymbolicPathName = &own.name
	}
	if id := lsp.Identifiers; id != nil && !id.IsZero() {
		own.lspID, own.tunnelID = id.LSPID, id.TunnelID
		entry.Source, entry.Destination = Address(id.Sender), Address(id.Endpoint)
		entry.TunnelId, entry.ExtendedTunnelId = &own.tunnelID, Address(id.ExtendedTunnelID)
	} else if ends := block.EndPoints; ends != nil {
		entry.Source, entry.Destination = Address(ends.Source), Address(ends.Destination)
	}
	if len(block.Recorded) > 0 {
		entry.RecordedRoute = newRecordedRoute(block.Recorded[0].Hops)
	}
	setConstraints(entry, block)
	setAssociations(entry, block, previous)
	setPolicy(entry, block, previous)
	return entry
}

var blank gen.LspDb_Lsp

// SetupOf returns a report's path setup type. One with neither an SRP nor hops says
// nothing of it, and then previous, if there is one, decides.
func SetupOf(block *pcep.Block, previous *gen.LspDb_Lsp) pcep.SetupType {
	if previous != nil && block.SRP == nil && len(block.Hops()) == 0 {
		return SetupType(previous)
	}
	return block.SetupType()
}

type pathMap = map[uint32]*gen.LspDb_Lsp_Path

var firstPathID = uint32(1)

// newPaths reuses the previous map when nothing in it changes, as is usual, so that
// telemetry need not look inside.
func newPaths(reported []pcep.Path, previous pathMap) pathMap {
	if len(reported) == 1 && reported[0].Attrib == nil {
		hops := reported[0].Hops
		if old := previous[firstPathID]; len(previous) == 1 && old != nil && old.Weight == nil && sameHops(old.Hop, hops) {
			return previous
		}
		if len(hops) == 0 {
			return nil
		}
		return pathMap{firstPathID: {Id: &firstPathID, Hop: newHops(hops)}}
	}
	paths := pathMap{}
	for i, path := range reported {
		attrib := orZero(path.Attrib)
		if attrib.Reverse || len(path.Hops) == 0 {
			continue
		}
		id := cmp.Or(attrib.ID, uint32(i+1))
		for paths[id] != nil { // paths without IDs may be mixed with those that have them
			id++
		}
		paths[id] = &gen.LspDb_Lsp_Path{Id: &id, Weight: optional(attrib.Weight), Hop: newHops(path.Hops)}
	}
	return paths
}

func sameHops(old map[uint32]*Hop, hops []pcep.Hop) bool {
	for i := range hops {
		if index := uint32(i + 1); old[index] != NewHop(index, &hops[i]) {
			return false
		}
	}
	return len(old) == len(hops)
}

func newHops(hops []pcep.Hop) map[uint32]*Hop {
	byIndex := make(map[uint32]*Hop, len(hops))
	for i := range hops {
		byIndex[uint32(i+1)] = NewHop(uint32(i+1), &hops[i])
	}
	return byIndex
}

func newRecordedRoute(hops []pcep.Hop) *gen.LspDb_Lsp_RecordedRoute {
	route := &gen.LspDb_Lsp_RecordedRoute{Hop: make(map[uint32]*gen.LspDb_Lsp_RecordedRoute_Hop, len(hops))}
	for i := range hops {
		route.Hop[uint32(i+1)] = (*gen.LspDb_Lsp_RecordedRoute_Hop)(NewHop(uint32(i+1), &hops[i]))
	}
	return route
}

// setConstraints takes nothing from earlier reports: an object that has no removal
// flag is removed by leaving it out.
func setConstraints(entry *gen.LspDb_Lsp, block *pcep.Block) {
	if bandwidth := cmp.Or(block.Bandwidth, block.ActualBandwidth); bandwidth != nil {
		entry.Bandwidth = bitsPerSecond(bandwidth.BytesPerSecond)
	}
	if a := block.LSPA; a != nil {
		entry.Attributes = &gen.LspDb_Lsp_Attributes{
			SetupPriority: new(min(a.SetupPriority, lowestPriority)), HoldPriority: new(min(a.HoldingPriority, lowestPriority)),
			ExcludeAny: new(a.ExcludeAny), IncludeAny: new(a.IncludeAny), IncludeAll: new(a.IncludeAll),
			LocalProtection: Bool(a.LocalProtection),
		}
	}
	for _, metrics := range [...][]pcep.Metric{block.Metrics, block.ActualMetrics} {
		for _, m := range metrics {
			switch kind := metricType(m.Type); {
			case kind == gen.PcepGateway_MetricType_UNSET:
			case m.Bound:
				entry.GetOrCreateMetric(kind).Bound = metricValue(m.Value)
			default:
				entry.GetOrCreateMetric(kind).Value = metricValue(m.Value)
			}
		}
	}
}

// AssociationKey returns the key of an association in an lsp-db entry.
func AssociationKey(a pcep.Association) gen.LspDb_Lsp_AssociationList_Key {
	return gen.LspDb_Lsp_AssociationList_Key{
		Type: AssociationType(a.Type), Id: a.ID, Source: orZero(Address(a.Source)), GlobalSource: orZero(a.GlobalSource),
		ExtendedId: net.HardwareAddr(a.ExtendedID).String(), // colon-separated hex, as yang:hex-string
	}
}

// allAssociations in an ASSOCIATION with R stands for every ID (RFC 8697 section 6.1).
const allAssociations = 0xffff

// setAssociations keeps memberships until they are removed with R (RFC 8697 section 6.3.1).
func setAssociations(entry *gen.LspDb_Lsp, block *pcep.Block, previous *gen.LspDb_Lsp) {
	entry.AssociationList = previous.AssociationList
	changes := func(a pcep.Association) bool { return a.Remove || previous.AssociationList[AssociationKey(a)] == nil }
	if !slices.ContainsFunc(block.Associations, changes) {
		return
	}
	entry.AssociationList = maps.Clone(previous.AssociationList)
	for _, a := range block.Associations {
		switch k := AssociationKey(a); {
		case a.Remove:
			maps.DeleteFunc(entry.AssociationList, func(has gen.LspDb_Lsp_AssociationList_Key, _ *gen.LspDb_Lsp_AssociationList) bool {
				return has == k || k.Id == allAssociations && has.Type == k.Type && has.Source == k.Source
			})
		case k.Type != gen.IETFTeTypes_AssociationType_UNSET && len(entry.AssociationList) < MaxAssociations:
			entry.GetOrCreateAssociationList(k.Type, k.Id, k.Source, k.GlobalSource, k.ExtendedId)
		}
	}
}

func setPolicy(entry *gen.LspDb_Lsp, block *pcep.Block, previous *gen.LspDb_Lsp) {
	for _, a := range block.Associations {
		if a.Remove && a.Type == pcep.AssociationSRPolicy {
			previous = &blank
		}
	}
	entry.Color, entry.Preference, entry.Originator = previous.Color, previous.Preference, previous.Originator
	entry.PolicyName, entry.CandidatePathName = previous.PolicyName, previous.CandidatePathName
	policy, ok := dialect.ReadPolicy(block)
	if !ok {
		return
	}
	entry.Color = cmp.Or(optional(policy.Color), entry.Color)
	if policy.HasPreference {
		entry.Preference = new(policy.Preference)
	}
	entry.PolicyName = cmp.Or(nameLeaf(policy.Name), entry.PolicyName)
	entry.CandidatePathName = cmp.Or(nameLeaf(policy.CandidatePathName), entry.CandidatePathName)
	entry.Destination = cmp.Or(entry.Destination, Address(policy.Endpoint))
	entry.Source = cmp.Or(entry.Source, Address(policy.Headend))
	if id := policy.CandidatePath; id != (pcep.CandidatePathID{}) {
		entry.Originator = &gen.LspDb_Lsp_Originator{
			Protocol: new(id.Origin), Asn: new(id.ASN), Address: Address(id.Originator), Discriminator: new(id.Discriminator),
		}
	}
}

// nameLeaf returns a name within the length that the schema allows.
func nameLeaf(raw string) *string {
	name := Text(raw)
	if len(name) > MaxNameLen {
		name = fmt.Sprintf("%.*s", MaxNameLen, name)
	}
	return optional(name)
}

// Requested returns the requested container of a binding, or nil if no request is known.
func Requested(s binding.State) *gen.LspDb_Lsp_Binding_Requested {
	switch {
	case s.Requested.IsSet():
		label, sid := s.Requested.Leaves()
		return &gen.LspDb_Lsp_Binding_Requested{Label: label, Srv6Sid: sid}
	case s.Any:
		return &gen.LspDb_Lsp_Binding_Requested{Any: Bool(true)}
	}
	return nil
}

// Binding returns the binding container for an LSP's bindings, or nil if it has none.
func Binding(states []binding.State) *gen.LspDb_Lsp_Binding {
	if len(states) == 0 {
		return nil
	}
	first := states[0]
	b := &gen.LspDb_Lsp_Binding{Requested: Requested(first), Allocated: allocated(first), OnUnavailable: first.Policy, Status: first.Status}
	for i, s := range states[1:] {
		more := b.GetOrCreateAdditional(uint32(i + 1))
		more.Requested = (*gen.LspDb_Lsp_Binding_Additional_Requested)(Requested(s))
		more.Allocated = (*gen.LspDb_Lsp_Binding_Additional_Allocated)(allocated(s))
		more.OnUnavailable, more.Status = s.Policy, s.Status
	}
	return b
}

func allocated(s binding.State) *gen.LspDb_Lsp_Binding_Allocated {
	if !s.Allocated.IsSet() {
		return nil
	}
	a := &gen.LspDb_Lsp_Binding_Allocated{Behavior: optional(s.Details.Behavior)}
	a.Label, a.Srv6Sid = s.Allocated.Leaves()
	a.BlockLength, a.NodeLength, a.FunctionLength, a.ArgumentLength = structureLeaves(s.Details.Structure)
	return a
}

// SetFlags fills in an entry's path type and transit eligibility. bound says that the
// LSP has a binding SID that leads nowhere else.
func SetFlags(entry *gen.LspDb_Lsp, values lspflag.Values, bound bool, policy *lspflag.Policy, lsp Key) {
	entry.PathType, entry.PathTypeSource = values.PathType, flagSource(values.Signalled.Explicit)
	entry.TransitEligible, entry.TransitEligibleSource = Bool(values.Transit), flagSource(values.Signalled.Transit)
	entry.TransitUsable = Bool(values.Transit && bound && IsUp(entry) && policy.Bar(lsp.PCC, lsp.Name, entry.GetColor()) == "")
}

func flagSource(signalled bool) gen.E_PcepLspStateReporting_FlagSource {
	if signalled {
		return gen.PcepLspStateReporting_FlagSource_signalled
	}
	return gen.PcepLspStateReporting_FlagSource_local_policy
}
