package lspflag

import (
	"net/netip"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// A Policy is the local-policy part of the configuration. It is not safe for
// concurrent use.
type Policy struct {
	entity Values
	peers  map[netip.Addr]gen.Peers_Peer_LocalPolicy
	bars   map[config.Key]bar
}

// A bar is a transit-bar. Its zero fields match anything.
type bar struct {
	id    string
	pcc   netip.Addr
	name  string
	color *uint32
}

// NewPolicy returns the policy of an empty configuration.
func NewPolicy() *Policy {
	return &Policy{
		entity: Values{PathType: Unknown},
		peers:  map[netip.Addr]gen.Peers_Peer_LocalPolicy{},
		bars:   map[config.Key]bar{},
	}
}

// Apply takes in any change, and reports whether the policy is now different.
func (p *Policy) Apply(change config.Change) bool {
	entry := change.After
	if entry == nil {
		entry = change.Before
	}
	switch entry := entry.(type) {
	case *gen.Root:
		local, old := entry.GetPcep().GetEntity().GetLocalPolicy(), p.entity
		p.entity = Values{PathType: local.GetPathType(), Transit: local.GetTransitEligible()}
		return p.entity != old
	case *gen.Peers_Peer:
		addr := address(entry.GetAddr())
		old := p.Local(addr)
		delete(p.peers, addr)
		if change.After != nil && entry.LocalPolicy != nil {
			p.peers[addr] = *entry.LocalPolicy
		}
		return p.Local(addr) != old
	case *gen.LocalPolicy_TransitBar:
		delete(p.bars, change.Key)
		if change.After != nil {
			p.bars[change.Key] = bar{entry.GetId(), address(entry.GetPccId()), entry.GetName(), entry.Color}
		}
		return true
	}
	return false
}

func address(text string) netip.Addr {
	addr, _ := netip.ParseAddr(text) // absent, or checked by the schema
	return addr
}

// Local returns the values for a peer's LSPs where its flags were not negotiated.
func (p *Policy) Local(peer netip.Addr) Values {
	values, own := p.entity, p.peers[peer]
	if own.PathType != gen.PcepLspStateReporting_PathType_UNSET {
		values.PathType = own.PathType
	}
	if own.TransitEligible != nil {
		values.Transit = *own.TransitEligible
	}
	return values
}

// Bar returns the first transit-bar, by id, that matches an LSP, or "" (draft section 7).
func (p *Policy) Bar(pcc netip.Addr, name string, color uint32) string {
	first := ""
	for _, b := range p.bars {
		if (!b.pcc.IsValid() || b.pcc == pcc) && (b.color == nil || *b.color == color) &&
			(b.name == "" || matches(b.name, name)) && (first == "" || b.id < first) {
			first = b.id
		}
	}
	return first
}

// matches is a glob with * alone, since names are full of other special characters.
func matches(pattern, name string) bool {
	literal, rest, star := strings.Cut(pattern, "*")
	name, ok := strings.CutPrefix(name, literal)
	for ok && star {
		literal, rest, star = strings.Cut(rest, "*")
		if !star {
			return strings.HasSuffix(name, literal)
		}
		_, name, ok = strings.Cut(name, literal)
	}
	return ok && name == ""
}
