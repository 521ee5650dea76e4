package headend

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// allAssociations in an ASSOCIATION with R stands for every ID (RFC 8697 section 6.1).
const allAssociations = 0xffff

// checkPaths applies the rules of RFC 8664 and RFC 9603, section 5.2, that depend on the
// head-end. The codec has applied the others. A depth of 0 is no limit.
func checkPaths(paths []pcep.Path, setup pcep.SetupType, depth uint8) *refusal {
	for _, path := range paths {
		for _, hop := range path.Hops {
			switch kind := hop.Kind.SetupType(); {
			case kind != setup && kind == pcep.SetupSRv6:
				return refuse(pcep.CodeSRv6NotAdvertised, "an SRv6 hop is in a path of setup type %s", model.SetupName(setup))
			case kind != setup:
				return refuse(pcep.CodeMismatchedSetupType, "a hop does not belong in a path of setup type %s", model.SetupName(setup))
			case hop.Kind == pcep.HopNAI, hop.Kind == pcep.HopSRv6 && !hop.Addr.IsValid():
				return refuse(pcep.CodeUnsupportedParameter, "a segment has no SID, and this head-end has no topology in which to find one")
			}
		}
		if setup != pcep.SetupRSVP && depth > 0 && len(path.Hops) > int(depth) {
			code := pcep.CodeTooManySRHops
			if setup == pcep.SetupSRv6 {
				code = pcep.CodeTooManySRv6Hops
			}
			return refuse(code, "a path has %d segments, and head-end/max-sid-depth is %d", len(path.Hops), depth)
		}
	}
	return nil
}

// takePaths gives l the paths of a PCE's request or response.
func (s *session) takePaths(l *lsp, block *pcep.Block) *refusal {
	multipath := len(block.Paths) > 1 || len(block.Paths) == 1 && block.Paths[0].Attrib != nil
	if multipath && s.PeerOpen().Multipath == nil {
		return refuse(pcep.CodeUnexpectedPathAttrib, "the LSP has several paths or a PATH-ATTRIB, but the PCE did not advertise multipath")
	}
	l.paths = forward(block.Paths)
	return checkPaths(l.paths, l.setup, s.engine.entity.GetHeadEnd().GetMaxSidDepth())
}

// takeAssociations joins and leaves groups, whose membership otherwise persists (RFC 8697 section 6.4).
func (s *session) takeAssociations(l *lsp, block *pcep.Block) *refusal {
	for _, a := range block.Associations {
		_, isPolicy := dialect.ReadPolicy(&pcep.Block{Associations: []pcep.Association{{Type: a.Type}}})
		switch {
		case a.Type == pcep.AssociationSRPolicy && s.PeerOpen().SRPolicy == nil: // RFC 9862 section 5.1
			r := refuse(pcep.CodeSRPolicyCapabilityMissing, "the LSP has an SR Policy association, but the PCE's Open had no SRPOLICY-CAPABILITY")
			r.fatal = true
			return r
		case isPolicy && a.Remove:
			return refuse(pcep.CodeSRPolicyIDMismatch, "a candidate path cannot leave its SR Policy")
		case isPolicy:
			continue
		case !slices.Contains(s.LocalOpen().AssociationTypes, a.Type):
			return refuse(pcep.CodeUnsupportedAssociation, "this head-end does not support association type %d", uint16(a.Type))
		}
		all := a.Remove && a.ID == allAssociations
		i := slices.IndexFunc(l.associations, sameGroup(a))
		switch l.associations = slices.Clone(l.associations); {
		case all:
			l.associations = slices.DeleteFunc(l.associations, func(has pcep.Association) bool { return has.Type == a.Type && has.Source == a.Source })
		case a.Remove && i < 0:
			return refuse(pcep.CodeUnknownAssociation, "the LSP is not in association %d of type %d", a.ID, uint16(a.Type))
		case a.Remove:
			l.associations = slices.Delete(l.associations, i, i+1)
		case i >= 0:
			l.associations[i] = a
		case len(l.associations) >= model.MaxAssociations:
			return refuse(pcep.CodeTooManyAssociations, "an LSP is in at most %d associations", model.MaxAssociations)
		default:
			l.associations = append(l.associations, a)
		}
	}
	return nil
}

func sameGroup(a pcep.Association) func(pcep.Association) bool {
	key := model.AssociationKey(a)
	return func(b pcep.Association) bool { return model.AssociationKey(b) == key }
}

// takePolicy gives l the colour or SR Policy of a request, in any dialect (RFC 9862 sections 4.1 to 4.3).
func (s *session) takePolicy(l *lsp, block *pcep.Block) *refusal {
	given, ok := dialect.ReadPolicy(block)
	old := l.policy
	if !ok || !given.HasColor && !old.HasColor {
		return nil
	}
	if !given.HasColor {
		given.Color = old.Color
	} else if given.Color == 0 && l.setup != pcep.SetupRSVP { // RFC 9863 section 2
		return refuse(pcep.CodeInvalidColor, "an SR Policy cannot have color 0")
	}
	// On a PCE's LSP, what the encoding could have said and did not goes back to its default (RFC 9862 section 4.5.4).
	if associated := given.Headend.IsValid(); !l.isOwn() && associated {
		old.Preference, old.HasPreference, old.Name, old.CandidatePathName = 0, false, "", ""
	} else if !l.isOwn() && block.LSP.Color == nil {
		old.Preference, old.HasPreference = 0, false
	}
	next := dialect.Policy{
		Color: given.Color, HasColor: true, Preference: old.Preference, HasPreference: old.HasPreference,
		Headend: cmp.Or(old.Headend, given.Headend, l.source, l.key.PCC), Endpoint: cmp.Or(given.Endpoint, old.Endpoint, l.destination),
		Name: cmp.Or(model.Text(given.Name), old.Name), CandidatePathName: cmp.Or(model.Text(given.CandidatePathName), old.CandidatePathName),
		CandidatePath: cmp.Or(given.CandidatePath, old.CandidatePath, pcep.CandidatePathID{Origin: pcep.OriginPCEP, Originator: s.Addr(), Discriminator: l.id}),
	}
	if given.HasPreference {
		next.Preference, next.HasPreference = given.Preference, true
	}
	was := l.candidate()
	l.policy = next
	switch is := l.candidate(); {
	case max(len(next.Name), len(next.CandidatePathName)) > model.MaxNameLen:
		return refuse(pcep.CodeUnacceptableParameters, "the name of an SR Policy or a candidate path has at most %d bytes", model.MaxNameLen)
	case is == was, is.policy == policyID{}:
	case was.policy != policyID{} && is.policy != was.policy:
		return refuse(pcep.CodeSRPolicyIDMismatch, "the LSP has color %d and end point %s, which cannot change", old.Color, old.Endpoint)
	case was.policy != policyID{}:
		return refuse(pcep.CodeCandidatePathIDMismatch, "the identifier of a candidate path cannot change")
	case given.CandidatePath != pcep.CandidatePathID{} && s.engine.candidates[is] > 0:
		return refuse(pcep.CodeCandidatePathIDMismatch, "another candidate path of color %d to %s has the same identifier", next.Color, next.Endpoint)
	}
	return nil
}

// endsOf finds the ends of a new LSP in whichever object has them (RFC 8281 section 5.3, RFC 9862 section 4.4).
func (s *session) endsOf(block *pcep.Block) ends {
	found := ends{setup: block.SetupType()}
	policy, _ := dialect.ReadPolicy(block)
	switch ids, hops := block.LSP.Identifiers, block.Hops(); {
	case block.EndPoints != nil:
		found.source, found.destination = block.EndPoints.Source, block.EndPoints.Destination
	case ids != nil && !ids.Endpoint.IsUnspecified():
		found.source, found.destination = ids.Sender, ids.Endpoint
	case policy.Endpoint.IsValid():
		found.source, found.destination = policy.Headend, policy.Endpoint
	case len(hops) > 0 && found.setup == pcep.SetupRSVP:
		found.destination = hops[len(hops)-1].Addr
	}
	if !found.source.IsValid() || found.source.IsUnspecified() {
		found.source = s.LocalAddr()
	}
	if found.source.BitLen() != found.destination.BitLen() {
		found.source = netip.Addr{}
	}
	return found
}
