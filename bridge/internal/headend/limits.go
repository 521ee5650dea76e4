package headend

import (
	"cmp"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A meter is a leaky bucket of requests. It belongs to a PCE, so reconnecting does not empty it.
type meter struct {
	level float64
	at    time.Time
	// over says that the latest request did not fit.
	over bool
}

// admit counts a request, unless there have been more than perMinute of late.
func (m *meter) admit(perMinute uint32, now time.Time) bool {
	m.level, m.at = max(0, m.level-now.Sub(m.at).Minutes()*float64(perMinute)), now
	if m.over = m.level+1 > float64(perMinute); !m.over {
		m.level++
	}
	return !m.over
}

// limits returns a PCE's max-unavailable-rate and max-held-down.
func (s *settings) limits(p *pce) (rate, heldDown uint32) {
	own, all := cmp.Or(s.peers[p.addr].GetBsidLimits(), &gen.Peers_Peer_BsidLimits{}), s.entity.GetBsidLimits()
	return *cmp.Or(own.MaxUnavailableRate, new(all.GetMaxUnavailableRate())), *cmp.Or(own.MaxHeldDown, new(all.GetMaxHeldDown()))
}

// limit applies bsid-limits to a PCE's requests for values that were unavailable (draft
// section 7). refused is what bind said of them, and next is the LSP that they would give.
func (e *Engine) limit(p *pce, old, next *lsp, unavailable []binding.Request, refused *refusal) *refusal {
	rate, most := e.limits(p)
	for _, request := range unavailable {
		if wasOver := p.unavailable.over; !p.unavailable.admit(rate, time.Now()) {
			r := refuse(pcep.CodeBindingUnavailable,
				"%s is unavailable, and PCE %s is over its max-unavailable-rate of %d a minute", request, p.addr, rate)
			r.unrecorded = wasOver // or the flood would push everything else out of the history
			return r.over(request.TLV())
		}
	}
	counted := old.lacksValue() && old.requester == p.addr
	if refused == nil && len(unavailable) > 0 && next.lacksValue() && !counted && e.heldDown[p.addr] >= most {
		return refuse(pcep.CodeBindingUnavailable, "%s is unavailable, and PCE %s is at its max-held-down of %d",
			unavailable[0], p.addr, most).over(unavailable[0].TLV())
	}
	return refused
}
