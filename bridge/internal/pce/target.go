package pce

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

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
		in.Binding.Policy = binding.Fail
		if t.Negotiated.BSIDFallback {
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
		case multipath.MaxPaths != 0 && len(in.Paths) > int(multipath.MaxPaths):
			return fmt.Errorf("there are %d paths, and the head-end takes at most %d", len(in.Paths), multipath.MaxPaths)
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

// bindsOnlyAtCreation reports whether the head-end ignores the binding in a PCUpd, as FRR does.
func (t *target) bindsOnlyAtCreation() bool { return t.Profile == dialect.FRR }

func (t *target) flags() lspflag.Flags {
	return lspflag.Flags{Explicit: t.Negotiated.ExplicitPath, Transit: t.Negotiated.TransitEligible}
}
