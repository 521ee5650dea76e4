package peers

import (
	"strings"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// entry returns the peer's configuration, less its key, with its state.
func (p *peer) entry() *gen.Peers_Peer {
	m := p.manager
	e := &gen.Peers_Peer{Addr: new(p.addr.String())}
	if configured := p.config.Load(); configured != nil {
		*e = *configured
	}
	if e.Auth != nil {
		e.Auth = &gen.Peers_Peer_Auth{CryptoAlgorithm: e.Auth.CryptoAlgorithm}
	}
	e.Role = m.peerRole()
	e.ActiveProfile = p.activeProfile(e.GetProfile())
	e.InitiateSession = new(m.opts.Role == pcep.RolePCC)
	e.SessionExists = new(p.session != nil && p.session.isUp())
	e.DiscontinuityTime = m.timestamp(p.created)
	e.SessionUpTime = m.timestamp(p.upAt)
	e.SessionFailTime = m.timestamp(p.failedAt)
	e.SessionFailUpTime = m.timestamp(p.downAt)
	e.LastSessionEnd = p.lastEnd
	e.LastErrorSent = p.errorSent.Load()
	e.LastErrorReceived = (*gen.Peers_Peer_LastErrorReceived)(p.errorReceived.Load())
	e.Stats = m.peerStats(&p.stats, p.created)
	if open := p.advertised; open != nil {
		e.Capabilities = peerCapabilities(&open.Capabilities)
		if open.SR != nil && !open.SR.UnlimitedMSD && m.opts.Role == pcep.RolePCE {
			e.Msd = &open.SR.MSD
		}
	}
	if p.session != nil {
		session := p.session.entry()
		e.Sessions = &gen.Peers_Peer_Sessions{
			Session: map[gen.E_IETFPcep_Initiator]*gen.Peers_Peer_Sessions_Session{session.Initiator: session},
		}
	}
	return e
}

func (p *peer) activeProfile(configured gen.E_PcepGateway_Profile) gen.E_PcepGateway_Profile {
	if configured == gen.PcepGateway_Profile_auto {
		for name, profile := range profiles {
			if profile == p.detected {
				return name
			}
		}
	}
	return configured
}

func peerCapabilities(c *pcep.Capabilities) *gen.Peers_Peer_Capabilities {
	out := &gen.Peers_Peer_Capabilities{
		Capability:         capabilityBits(c),
		PceInitiated:       &c.Instantiation,
		IncludeDbVer:       &c.IncludeDBVersion,
		TriggerResync:      &c.TriggeredResync,
		TriggerInitialSync: &c.TriggeredInitialSync,
		IncrementalSync:    &c.DeltaSync,
		Color:              &c.Color,
		ExplicitPath:       &c.ExplicitPath,
		TransitEligible:    &c.TransitEligible,
		BsidFallback:       &c.BSIDFallback,
		SrMpls: &gen.Peers_Peer_Capabilities_SrMpls{
			Enabled:    new(c.Supports(pcep.SetupSR)),
			Nai:        new(c.SR != nil && c.SR.ResolvesNAI),
			NoMsdLimit: new(c.SR != nil && c.SR.UnlimitedMSD),
		},
		Srv6: &gen.Peers_Peer_Capabilities_Srv6{
			Enabled: new(c.Supports(pcep.SetupSRv6)),
			Nai:     new(c.SRv6 != nil && c.SRv6.ResolvesNAI),
		},
	}
	if c.SRv6 != nil {
		for _, msd := range c.SRv6.MSDs {
			if msd.Type != 0 {
				out.Srv6.GetOrCreateMsd(msd.Type).Value = new(msd.Value)
			}
		}
	}
	if c.Multipath != nil {
		out.MaxPaths = &c.Multipath.MaxPaths
	}
	return out
}

// capabilityBits returns the bits of RFC 9826's capability leaf that a session can show.
// Its bit tls belongs to a feature that we do not have; the leaf protection shows TLS.
func capabilityBits(c *pcep.Capabilities) *string {
	var bits []string
	if c.Update {
		bits = append(bits, "active")
	}
	if c.Stateful {
		bits = append(bits, "passive")
	}
	return new(strings.Join(bits, " "))
}

// timestamp returns a yang:timestamp, which is 0 for what has not happened.
func (m *Manager) timestamp(t time.Time) *uint32 {
	if t.IsZero() {
		return new(uint32(0))
	}
	const tick = 10 * time.Millisecond
	return new(max(uint32(t.Sub(m.opts.Started)/tick), 1))
}
