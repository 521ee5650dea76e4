package peers

import (
	"math"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

type sessionEntry = gen.Peers_Peer_Sessions_Session

// entry needs the Manager's lock. Leaves that RFC 9826 does not use in the session's state are zero, as it asks.
func (s *Session) entry() *sessionEntry {
	m := s.peer.manager
	var status pcep.SessionStatus
	if s.wire != nil {
		status = s.wire.Status()
	} else {
		status.Local = new(s.terms.open)
	}
	zero := new(uint8(0))
	e := &sessionEntry{
		Initiator:       gen.IETFPcep_Initiator_remote,
		Role:            m.peerRole(),
		State:           s.state,
		StateLastChange: m.timestamp(s.changed),
		SessionCreation: m.timestamp(s.created),
		ConnectRetry:    new(s.retries),
		LspdbSync:       s.sync,
		Protection:      s.protection(status.Certificate),
		Stats:           m.sessionStats(&s.stats, s.created),
		LocalId:         new(s.id),
		DeadTimer:       new(status.Local.DeadTimer),
		RemoteId:        zero, KeepaliveTimer: zero, PeerKeepaliveTimer: zero, PeerDeadTimer: zero,
		CapabilityFlags: &gen.Peers_Peer_Sessions_Session_CapabilityFlags{Advertised: flagsOf(&status.Local.Capabilities)},
	}
	if m.opts.Role == pcep.RolePCC {
		e.Initiator = gen.IETFPcep_Initiator_local
	} else if version := s.dbVersion.Load(); version != 0 {
		e.RecvDbVer = &version
	}
	if status.Certificate != nil {
		e.PeerCertificate = new(model.Text(status.Certificate.Subject.String()))
	}
	if status.Peer != nil && s.state != gen.IETFPcep_SessState_open_wait {
		s.fillFromOpen(e, status.Local, status.Peer)
	}
	e.Overloaded, _, e.OverloadTime = s.overloadLeaves(status.LocalOverload)
	e.PeerOverloaded, e.PeerOverloadedTimestamp, e.PeerOverloadTime = s.overloadLeaves(status.PeerOverload)
	return e
}

func (s *Session) fillFromOpen(e *sessionEntry, ours, theirs *pcep.Open) {
	e.RemoteId, e.PeerDeadTimer = &theirs.SessionID, &theirs.DeadTimer
	if s.isUp() {
		e.KeepaliveTimer, e.PeerKeepaliveTimer = new(ours.Keepalive), &theirs.Keepalive
	}
	if theirs.SpeakerID != "" {
		e.SpeakerEntityId = new(model.Text(theirs.SpeakerID))
	}
	flags, both := e.CapabilityFlags, negotiate(&ours.Capabilities, &theirs.Capabilities)
	flags.Received = (*gen.Peers_Peer_Sessions_Session_CapabilityFlags_Received)(flagsOf(&theirs.Capabilities))
	flags.Negotiated = (*gen.Peers_Peer_Sessions_Session_CapabilityFlags_Negotiated)(flagsOf(&both))
	if e.Role == gen.IETFPcep_Role_pce {
		for _, setup := range both.SetupTypes {
			e.GetOrCreatePstList().GetOrCreatePathSetupType(model.SignalingType(setup))
		}
	}
	for _, association := range theirs.AssociationTypes {
		if name := model.AssociationType(association); name != gen.IETFTeTypes_AssociationType_UNSET {
			e.GetOrCreateAssocTypeList().GetOrCreateAssocType(name)
		}
	}
}

func flagsOf(c *pcep.Capabilities) *gen.Peers_Peer_Sessions_Session_CapabilityFlags_Advertised {
	return &gen.Peers_Peer_Sessions_Session_CapabilityFlags_Advertised{
		Update:          new(c.Update),
		Instantiation:   new(c.Instantiation),
		ExplicitPath:    new(c.ExplicitPath),
		TransitEligible: new(c.TransitEligible),
		BsidFallback:    new(c.BSIDFallback),
	}
}

func (s *Session) overloadLeaves(o pcep.Overload) (active *bool, since, remaining *uint32) {
	remaining = new(uint32(0))
	if o.Active() {
		since = s.peer.manager.timestamp(o.Since)
	}
	if !o.Until.IsZero() {
		*remaining = uint32(max(math.Ceil(time.Until(o.Until).Seconds()), 0))
		s.peer.dirty.Store(true) // The next reader needs a fresh figure.
	}
	return new(o.Active()), since, remaining
}
