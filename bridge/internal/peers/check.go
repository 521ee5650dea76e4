package peers

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// maxSpeakerID is the longest speaker-entity-id, in bytes.
const maxSpeakerID = 255

// Check judges changes to the root and to peers, and passes over any others. The view holds the configuration with the
// changes made. The error is a *config.Error.
func (m *Manager) Check(after config.View, changes []config.Change) error {
	for _, change := range changes {
		var err error
		switch entry := change.After.(type) {
		case *gen.Root:
			err = m.checkRoot(after, entityOf(change.Before), entityOf(entry))
		case *gen.Peers_Peer:
			err = refusePeer(entry, m.checkPeer(entityOf(after.Get(config.Key{})), entry))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (m *Manager) checkRoot(after config.View, before, entity *gen.Entity) error {
	if err := m.checkEntity(entity); err != nil {
		return config.Errorf(config.Invalid, "/pcep/entity: %w", err)
	}
	if codePoints(before, nil) == codePoints(entity, nil) {
		return nil
	}
	for _, entry := range after.All(peerList) {
		if peer := entry.(*gen.Peers_Peer); peer.CodePoints != nil {
			if err := checkCodePoints(entity, peer); err != nil {
				return refusePeer(peer, err)
			}
		}
	}
	return nil
}

func refusePeer(entry *gen.Peers_Peer, err error) error {
	if err == nil {
		return nil
	}
	return config.Errorf(config.Invalid, "%s[addr=%s]: %w", peerList, entry.GetAddr(), err)
}

func (m *Manager) checkEntity(entity *gen.Entity) error {
	if n := len(entity.GetSpeakerEntityId()); n > maxSpeakerID {
		return fmt.Errorf("speaker-entity-id has %d bytes, and may have %d", n, maxSpeakerID)
	}
	if first, last := entity.GetInitBackOffTimer(), entity.GetMaxBackOffTimer(); uint32(first) > last {
		return fmt.Errorf("init-back-off-timer %d is above max-back-off-timer %d", first, last)
	}
	timers := timerPolicy(entity)
	return cmp.Or(
		checkRange("keepalive-timer", timers.Keepalive),
		checkRange("dead-timer", timers.DeadTimer),
		checkCodePoints(entity, nil),
		m.checkTLS(tlsMode(entity, nil)),
	)
}

func checkRange(timer string, r pcep.TimerRange) error {
	if r.Max != 0 && (r.Off || r.Min > r.Max) {
		return fmt.Errorf("min-%s %d is above max-%[1]s %[3]d (0 means no timer, and so is the largest value)", timer, r.Min, r.Max)
	}
	return nil
}

func checkCodePoints(entity *gen.Entity, entry *gen.Peers_Peer) error {
	if err := codePoints(entity, entry).Validate(); err != nil {
		return fmt.Errorf("code-points: %w", err)
	}
	return nil
}

func (m *Manager) checkTLS(mode gen.E_PcepGateway_TlsMode) error {
	if mode != gen.PcepGateway_TlsMode_disabled && m.credentials == nil {
		return fmt.Errorf("tls/mode is %v, but the gateway has no certificate for PCEP; start it with %s", mode, tlsFlags)
	}
	return nil
}

func (m *Manager) checkPeer(entity *gen.Entity, entry *gen.Peers_Peer) error {
	addr, err := netip.ParseAddr(entry.GetAddr())
	source := m.opts.Source
	switch {
	case err != nil:
		return err
	case addr.IsUnspecified() || addr.IsMulticast():
		return errors.New("a peer is one host; to admit a range of them, start with --pcep-allow")
	case addr.Is4In6():
		return fmt.Errorf("write the address as %s", addr.Unmap())
	case entry.Role != gen.IETFPcep_Role_UNSET && entry.Role != m.peerRole():
		return fmt.Errorf("role is %v, but under this --role every peer is a %v", entry.Role, m.peerRole())
	case m.opts.Role == pcep.RolePCC && source.IsValid() && source.Is4() != addr.Is4():
		return fmt.Errorf("it cannot be dialled from --pcep-source %s, which is of the other address family", source)
	}
	_, keyErr := m.md5Key(entry.GetAuth())
	return cmp.Or(keyErr, checkCodePoints(entity, entry), m.checkTLS(tlsMode(entity, entry)))
}

func (m *Manager) peerRole() gen.E_IETFPcep_Role {
	if m.opts.Role == pcep.RolePCE {
		return gen.IETFPcep_Role_pcc
	}
	return gen.IETFPcep_Role_pce
}
