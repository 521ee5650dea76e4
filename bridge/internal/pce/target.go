package pce

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/peers"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A target is what a head-end can be asked, and in which dialect. In a cluster it
// goes to the other gateways as JSON, so that they can check a Set.
type target struct {
	Advertised pcep.Capabilities // by the head-end
	Negotiated pcep.Capabilities
	Profile    dialect.Profile
	Auto       bool // the profile was picked from the Open
	Local      netip.Addr
}

func newTarget(s *peers.Session) *target {
	t := &target{Advertised: s.PeerOpen().Capabilities, Negotiated: *s.Negotiated(), Local: s.LocalAddr()}
	t.Profile, t.Auto = s.Profile()
	return t
}

// signalsAs reports whether two sessions carry the same facts about an LSP.
func (t *target) signalsAs(other *target) bool {
	a, b := t.Negotiated, other.Negotiated
	return a.ExplicitPath == b.ExplicitPath && a.TransitEligible == b.TransitEligible && a.BSIDFallback == b.BSIDFallback &&
		a.Update == b.Update && slices.Equal(a.SetupTypes, b.SetupTypes)
}

// depth returns the most segments that the head-end can impose.
func (t *target) depth(setup pcep.SetupType) int {
	switch sr, srv6 := t.Advertised.SR, t.Advertised.SRv6; {
	case setup == pcep.SetupSR && sr != nil && !sr.UnlimitedMSD && sr.MSD != 0:
		return int(sr.MSD)
	case setup == pcep.SetupSRv6 && srv6 != nil:
		for _, msd := range srv6.MSDs {
			if msd.Type == pcep.MSDHeadEncaps && msd.Value != 0 {
				return int(msd.Value)
			}
		}
	}
	return model.MaxHops
}

// admit checks an intent against the head-end's capabilities, and settles its
// on-unavailable where it leaves that to the default.
func (t *target) admit(in *model.Intent, settings *gen.Entity) error {
	if in.Binding.IsSet() && in.Binding.Policy == gen.PcepBsidFallback_OnUnavailable_UNSET {
		if in.Binding.Policy = binding.Fail; t.Negotiated.BSIDFallback {
			in.Binding.Policy = settings.GetDefaultOnUnavailable()
		}
	}
	lacks := func(capability string, advertised bool, need string) error {
		if advertised {
			return fmt.Errorf("%s needs the %s capability, which this gateway is configured not to advertise to the head-end", need, capability)
		}
		return fmt.Errorf("%s needs the %s capability, which the head-end did not advertise", need, capability)
	}
	switch policy := in.Binding.Policy; {
	case !in.Delegated && !t.Negotiated.Instantiation:
		return lacks("instantiation (I)", t.Advertised.Instantiation, "creating an LSP")
	case !t.Negotiated.Update:
		return lacks("update (U)", t.Advertised.Update, "controlling an LSP")
	case !t.Negotiated.Supports(in.Setup):
		return lacks(model.SetupName(in.Setup), t.Advertised.Supports(in.Setup), "setup-type "+model.SetupName(in.Setup))
	case (policy == binding.Fallback || policy == binding.Down) && !t.Negotiated.BSIDFallback:
		return lacks("bsid-fallback (E)", t.Advertised.BSIDFallback, "binding/on-unavailable "+policy.String())
	}
	for _, a := range in.Associations { // RFC 8697 section 3.4
		if !slices.Contains(t.Advertised.AssociationTypes, a.Type) {
			return fmt.Errorf("the head-end did not advertise association type %s", model.AssociationType(a.Type))
		}
	}
	return t.admitPaths(in)
}

func (t *target) admitPaths(in *model.Intent) error {
	if multipath := t.Advertised.Multipath; len(in.Paths) > 1 {
		switch {
		case multipath == nil:
			return fmt.Errorf("%d paths need the multipath capability, which the head-end did not advertise", len(in.Paths))
		case multipath.Paths != 0 && len(in.Paths) > int(multipath.Paths):
			return fmt.Errorf("there are %d paths, and the head-end takes at most %d", len(in.Paths), multipath.Paths)
		case !multipath.Weights && slices.ContainsFunc(in.Paths, func(p pcep.Path) bool { return p.Attrib.Weight != 1 }):
			return errors.New("the head-end did not advertise that it takes weights")
		}
	}
	resolves := in.Setup == pcep.SetupSR && t.Advertised.SR != nil && t.Advertised.SR.ResolvesNAI ||
		in.Setup == pcep.SetupSRv6 && t.Advertised.SRv6 != nil && t.Advertised.SRv6.ResolvesNAI
	for _, path := range in.Paths {
		if depth := t.depth(in.Setup); len(path.Hops) > depth { // RFC 8664 section 5.1
			return fmt.Errorf("a path has %d segments, and the head-end's maximum SID depth is %d", len(path.Hops), depth)
		}
		sidless := func(h pcep.Hop) bool { return h.Kind == pcep.HopNAI || h.Kind == pcep.HopSRv6 && !h.Addr.IsValid() }
		if !resolves && slices.ContainsFunc(path.Hops, sidless) {
			return errors.New("a hop has an address but no SID, and the head-end did not advertise the nai capability; give the SID, or set setup-type rsvp-te")
		}
	}
	return nil
}

func (t *target) flags() lspflag.Flags {
	return lspflag.Flags{Explicit: t.Negotiated.ExplicitPath, Transit: t.Negotiated.TransitEligible}
}

// create returns the PCInitiate request for an intent (RFC 8281 section 5.3).
func (t *target) create(in *model.Intent) (pcep.Block, error) {
	block := in.Block()
	block.SRP = &pcep.SRP{SetupType: in.Setup}
	block.LSP = &pcep.LSP{Name: in.Name, Delegate: true, Admin: true, ExtendedFlags: in.Flags.TLV(t.flags())}
	if in.Destination.IsValid() {
		block.EndPoints = &pcep.EndPoints{Source: in.Source, Destination: in.Destination}
	}
	var tlvs []pcep.Binding
	if in.Binding.IsSet() {
		tlvs = append(tlvs, in.Binding.TLV())
	}
	return block, t.finish(&block, in, nil, tlvs)
}

// update returns the PCUpd request that makes a tunnel what an intent says (RFC 8231
// section 6.2). agreed is what it was last asked.
func (t *target) update(in *model.Intent, lsp *tunnel, agreed terms) (pcep.Block, error) {
	block := in.Block()
	block.SRP = &pcep.SRP{SetupType: in.Setup}
	block.LSP = lsp.object()
	block.LSP.ExtendedFlags = in.Flags.TLV(t.flags())
	if in.Delegated {
		// The LSP is the router's: X and T are echoed (the draft's sections 4.1 and 4.2), and
		// so is what the intent is silent on, which a router might otherwise take for removed.
		block.LSP.ExtendedFlags, block.LSP.Admin = lsp.flags.TLV(t.flags()), lsp.entry.GetAdminState()
		bandwidth, lspa := model.Constraints(lsp.entry)
		block.Bandwidth, block.LSPA = cmp.Or(block.Bandwidth, bandwidth), cmp.Or(block.LSPA, lspa)
	}
	for _, g := range agreed.Groups {
		if !slices.ContainsFunc(in.Associations, func(a pcep.Association) bool { return groupOf(a) == g }) {
			block.Associations = append(block.Associations, g.removal())
		}
	}
	return block, t.finish(&block, in, lsp.entry, bindingChange(in, lsp.bindings, agreed.Binding))
}

// finish adds the parts that are written in the head-end's dialect.
func (t *target) finish(block *pcep.Block, in *model.Intent, reported *gen.LspDb_Lsp, tlvs []pcep.Binding) error {
	peer := dialect.Peer{Profile: t.Profile, Capabilities: t.Advertised}
	policy := in.Policy
	policy.CandidatePath = pcep.CandidatePathID{Origin: pcep.OriginPCEP, Originator: t.Local, Discriminator: crc32.ChecksumIEEE([]byte(in.Name))}
	if reported != nil && reported.Originator != nil {
		// What identifies a candidate path must not change, whoever updates it (RFC 9862 section 4.2).
		if policy = model.PolicyOf(reported); in.Policy.HasColor {
			policy.Preference, policy.HasPreference = in.Policy.Preference, in.Policy.HasPreference
			policy.Name, policy.CandidatePathName = in.Policy.Name, in.Policy.CandidatePathName
		}
	}
	if err := peer.WritePolicy(block, policy); err != nil {
		return err
	}
	if in.Policy.Name != "" || in.Policy.CandidatePathName != "" {
		if written, _ := dialect.ReadPolicy(block); written.Name != in.Policy.Name || written.CandidatePathName != in.Policy.CandidatePathName {
			return fmt.Errorf("profile %s cannot tell this head-end a policy-name or candidate-path-name; they need profile standard and the SR Policy association", t.Profile)
		}
	}
	return peer.WriteBindings(block, tlvs...)
}

// object returns the LSP object that names a tunnel in a request. D is set even in
// a delete, which FRR otherwise refuses.
func (t *tunnel) object() *pcep.LSP {
	lsp := &pcep.LSP{PLSPID: t.plspID, Delegate: true, Admin: true}
	if !t.anonymous && !strings.Contains(t.name, `\x`) { // the name is optional here, and an escaped one is not the router's
		lsp.Name = t.name
	}
	return lsp
}

// bindingChange returns the TLVs that take an LSP from the bindings that it has to
// the one that an intent asks for (RFC 9604 section 5).
func bindingChange(in *model.Intent, has []binding.State, agreed binding.Request) (tlvs []pcep.Binding) {
	met := false
	for _, s := range has {
		if !unwanted(in, s, agreed) {
			met = met || s.Answers(in.Binding)
		} else if v := s.Value(); v.IsSet() {
			withdrawal := v.TLV(s.Details)
			withdrawal.Remove = true
			tlvs = append(tlvs, withdrawal)
		}
	}
	if in.Binding.Value.IsSet() || in.Binding.Any && !met { // asking again for any value might add a second
		tlvs = append(tlvs, in.Binding.TLV())
	}
	return tlvs
}

// unwanted reports whether a binding is to be withdrawn. One that the router chose
// for itself is left alone, unless we own the LSP and want a certain value.
func unwanted(in *model.Intent, s binding.State, agreed binding.Request) bool {
	switch {
	case in.Binding.Any && agreed.Value.IsSet() && s.Answers(agreed):
		return true
	case s.Answers(in.Binding):
		return false
	}
	return s.Answers(agreed) || !in.Delegated && (in.Binding.Value.IsSet() || s.Policy != binding.Fail)
}
