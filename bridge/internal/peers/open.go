package peers

import (
	"cmp"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// maxPaths is how many segment lists one LSP may have: the max-elements of lsps/lsp/path.
const maxPaths = 32

// The association types of the IANA registry for which pcep has no name.
const (
	associationSingleSided     pcep.AssociationType = 4
	associationDoubleSided     pcep.AssociationType = 5
	associationBidirectionalSR pcep.AssociationType = 8
)

// buildOpen returns our Open to a peer, less its session ID and LSP-DB version.
func buildOpen(role pcep.Role, entity *gen.Entity, entry *gen.Peers_Peer) pcep.Open {
	all, own := entity.GetCapabilities(), cmp.Or(entry.GetAdvertise(), &gen.Peers_Peer_Advertise{})
	open := pcep.Open{
		Keepalive: entity.GetKeepaliveTimer(),
		SpeakerID: entity.GetSpeakerEntityId(),
		Capabilities: pcep.Capabilities{
			Stateful:         true,
			Update:           true,
			Color:            true,
			Instantiation:    all.GetPceInitiated(),
			IncludeDBVersion: all.GetIncludeDbVer(),
			TriggeredResync:  all.GetTriggerResync(),
			ExplicitPath:     override(own.ExplicitPath, all.GetExplicitPath()),
			TransitEligible:  override(own.TransitEligible, all.GetTransitEligible()),
			BSIDFallback:     override(own.BsidFallback, all.GetBsidFallback()),
			SetupTypes:       []pcep.SetupType{pcep.SetupRSVP},
			// Disjointness is left out, as it would promise a computation.
			AssociationTypes: []pcep.AssociationType{
				pcep.AssociationProtection, pcep.AssociationPolicy, associationSingleSided, associationDoubleSided,
			},
			Multipath: &pcep.MultipathCapability{MaxPaths: maxPaths, Weights: true},
		},
	}
	if open.Keepalive != 0 { // RFC 5440 section 7.3
		open.DeadTimer = entity.GetDeadTimer()
	}

	var depth uint8 // Only a PCC has a limit to state (RFC 8664 and RFC 9603, section 5.1).
	if role == pcep.RolePCC {
		depth = entity.GetHeadEnd().GetMaxSidDepth()
	}
	if all.GetSrMpls().GetEnabled() {
		open.SetupTypes = append(open.SetupTypes, pcep.SetupSR)
		open.SR = &pcep.SRCapability{MSD: depth, UnlimitedMSD: depth == 0}
		// Routers older than RFC 8664 look for it at the top level, where the rest ignore it (appendix A).
		open.SR.TopLevel = role == pcep.RolePCE && entry.GetProfile() != gen.PcepGateway_Profile_standard
	}
	if all.GetSrv6().GetEnabled() {
		open.SetupTypes = append(open.SetupTypes, pcep.SetupSRv6)
		open.SRv6 = &pcep.SRv6Capability{}
		if depth > 0 {
			open.SRv6.MSDs = []pcep.MSD{{Type: pcep.MSDSegmentsLeft, Value: depth}, {Type: pcep.MSDHeadEncaps, Value: depth}}
		}
	}
	if open.SR != nil || open.SRv6 != nil {
		open.AssociationTypes = append(open.AssociationTypes, pcep.AssociationSRPolicy, associationBidirectionalSR)
		open.SRPolicy = &pcep.SRPolicyCapability{Stateless: true}
	}
	return open
}

// negotiate returns the flags and setup types that both sides advertised.
func negotiate(ours, theirs *pcep.Capabilities) pcep.Capabilities {
	both := pcep.Capabilities{
		Stateful:             ours.Stateful && theirs.Stateful,
		Update:               ours.Update && theirs.Update,
		Instantiation:        ours.Instantiation && theirs.Instantiation,
		IncludeDBVersion:     ours.IncludeDBVersion && theirs.IncludeDBVersion,
		TriggeredResync:      ours.TriggeredResync && theirs.TriggeredResync,
		DeltaSync:            ours.DeltaSync && theirs.DeltaSync,
		TriggeredInitialSync: ours.TriggeredInitialSync && theirs.TriggeredInitialSync,
		Color:                ours.Color && theirs.Color,
		ExplicitPath:         ours.ExplicitPath && theirs.ExplicitPath,
		TransitEligible:      ours.TransitEligible && theirs.TransitEligible,
		BSIDFallback:         ours.BSIDFallback && theirs.BSIDFallback,
	}
	for _, setup := range ours.SetupTypes {
		if theirs.Supports(setup) {
			both.SetupTypes = append(both.SetupTypes, setup)
		}
	}
	return both
}
