package peers

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

const peerList = "/pcep/entity/peers/peer"

// terms are the settings that cannot change during a session.
type terms struct {
	refusal    error // why there can be no session at all
	open       pcep.Open
	codePoints pcep.CodePoints
	md5Key     string
	tlsMode    gen.E_PcepGateway_TlsMode
	tlsName    string
	port       uint16
}

func (t *terms) codec() pcep.Codec { return pcep.Codec{CodePoints: t.codePoints} }

// termsFor works out the terms for a peer, whose entry is nil unless it is configured.
func (m *Manager) termsFor(addr netip.Addr, entity *gen.Entity, entry *gen.Peers_Peer) terms {
	t := terms{
		open:       buildOpen(m.opts.Role, entity, entry),
		codePoints: codePoints(entity, entry),
		tlsMode:    tlsMode(entity, entry),
		port:       entry.GetPort(),
	}
	if t.tlsMode != gen.PcepGateway_TlsMode_disabled {
		t.tlsName = entry.GetTls().GetPeerName()
	}
	var keyErr error
	t.md5Key, keyErr = m.md5Key(entry.GetAuth())
	switch {
	case !enabled(entity):
		t.refusal = errors.New("PCEP is turned off; set /pcep/entity/enabled and admin-status to true")
	case entry == nil && !m.learns(addr):
		t.refusal = m.stranger(addr)
	default:
		// Check refuses these, but the store may come from another gateway, or from a start with other flags.
		t.refusal = cmp.Or(keyErr, m.checkTLS(t.tlsMode))
	}
	return t
}

// learns reports whether a peer is admitted without being configured.
func (m *Manager) learns(addr netip.Addr) bool {
	allows := func(prefix netip.Prefix) bool { return prefix.Contains(addr) }
	return m.opts.Role == pcep.RolePCE && (addr.IsLoopback() || slices.ContainsFunc(m.opts.Allow, allows))
}

func (m *Manager) stranger(addr netip.Addr) error {
	if m.opts.Role == pcep.RolePCC {
		return errors.New("the PCE is no longer configured")
	}
	return fmt.Errorf("the address is not admitted; set %s[addr=%s], or start with --pcep-allow %s",
		peerList, addr, netip.PrefixFrom(addr, addr.BitLen()))
}

// changeTo returns why a session on these terms cannot go on under the next, or nil if it can.
func (t *terms) changeTo(next *terms) error {
	var what string
	switch {
	case next.refusal != nil:
		return next.refusal
	case t.md5Key != next.md5Key:
		what = "TCP-MD5 key"
	case t.tlsMode != next.tlsMode || t.tlsName != next.tlsName:
		what = "TLS settings"
	case t.port != next.port:
		what = "port"
	case t.codePoints != next.codePoints:
		what = "code points"
	case !reflect.DeepEqual(&t.open, &next.open):
		what = "timers or capabilities in our Open"
	default:
		return nil
	}
	return fmt.Errorf("the configuration changed the %s", what)
}

func entityOf(root config.Entry) *gen.Entity {
	r, _ := root.(*gen.Root)
	return r.GetPcep().GetEntity()
}

func enabled(entity *gen.Entity) bool { return entity.GetEnabled() && entity.GetAdminStatus() }

func tlsMode(entity *gen.Entity, entry *gen.Peers_Peer) gen.E_PcepGateway_TlsMode {
	return cmp.Or(entry.GetTls().GetMode(), entity.GetTls().GetMode())
}

// md5Key returns a peer's key, or "" if it has none. Its errors never show the key.
func (m *Manager) md5Key(auth *gen.Peers_Peer_Auth) (string, error) {
	if auth == nil || *auth == (gen.Peers_Peer_Auth{}) {
		return "", nil
	}
	if auth.CryptoAlgorithm != gen.IETFKeyChain_CryptoAlgorithm_md5 {
		return "", errors.New("auth/crypto-algorithm must be md5, as there is no TCP-AO; for stronger protection set tls/mode")
	}
	key := auth.GetKeystring()
	if auth.HexadecimalString != nil {
		raw, err := hex.DecodeString(strings.ReplaceAll(*auth.HexadecimalString, ":", ""))
		if err != nil {
			return "", errors.New("auth/hexadecimal-string must be pairs of hex digits")
		}
		key = string(raw)
	}
	if key == "" {
		return "", errors.New("auth needs a keystring or a hexadecimal-string")
	}
	if m.opts.Listener != nil {
		return "", errors.New("auth: this gateway was given a listener that takes no TCP-MD5 keys")
	}
	if err := pcep.CheckMD5Key(key); err != nil {
		return "", fmt.Errorf("auth: %w", err)
	}
	return key, nil
}

// override returns a peer's own setting if it has one.
func override[T any](own *T, entity T) T {
	if own != nil {
		return *own
	}
	return entity
}

func codePoints(entity *gen.Entity, entry *gen.Peers_Peer) pcep.CodePoints {
	all, own := entity.GetCodePoints(), cmp.Or(entry.GetCodePoints(), &gen.Peers_Peer_CodePoints{})
	return pcep.CodePoints{
		ExplicitPathCapability:    override(own.ExplicitPathCapability, all.GetExplicitPathCapability()),
		TransitEligibleCapability: override(own.TransitEligibleCapability, all.GetTransitEligibleCapability()),
		BSIDFallbackCapability:    override(own.BsidFallbackCapability, all.GetBsidFallbackCapability()),
		ExplicitFlag:              uint16(override(own.ExplicitPathFlag, all.GetExplicitPathFlag())),
		TransitEligibleFlag:       uint16(override(own.TransitEligibleFlag, all.GetTransitEligibleFlag())),
		AllocatedFlag:             override(own.AllocatedFlag, all.GetAllocatedFlag()),
		DownFlag:                  override(own.DownFlag, all.GetDownFlag()),
		FallbackFlag:              override(own.FallbackFlag, all.GetFallbackFlag()),
		ExplicitNotNegotiated:     override(own.ExplicitPathError, all.GetExplicitPathError()),
		TransitNotNegotiated:      override(own.TransitEligibleError, all.GetTransitEligibleError()),
		FallbackAndDown:           override(own.FallbackAndDownError, all.GetFallbackAndDownError()),
		BindingFlagsNotNegotiated: override(own.BindingFlagsError, all.GetBindingFlagsError()),
		AllocatedByPCE:            override(own.AllocatedByPceError, all.GetAllocatedByPceError()),
	}
}

// timerPolicy reads RFC 9826's ranges, in which 0 means no timer, and so is the largest value.
func timerPolicy(entity *gen.Entity) pcep.TimerPolicy {
	between := func(least, most uint8) pcep.TimerRange {
		return pcep.TimerRange{Min: least, Max: most, Off: least == 0}
	}
	return pcep.TimerPolicy{
		Keepalive:     between(entity.GetMinKeepaliveTimer(), entity.GetMaxKeepaliveTimer()),
		DeadTimer:     between(entity.GetMinDeadTimer(), entity.GetMaxDeadTimer()),
		NoNegotiation: !entity.GetAllowNegotiation(),
	}
}
