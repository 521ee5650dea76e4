package headend

import (
	"cmp"
	"maps"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// expiryPace is the least time between two looks for state that has timed out.
const expiryPace = time.Second

// A pce is what outlives the sessions with one PCE.
type pce struct {
	addr    netip.Addr
	session *session // nil while it is away
	// grace is the redelegation timeout, during which a PCE that is away keeps its LSPs.
	grace       alarmClock
	unavailable meter
}

func (e *Engine) pce(addr netip.Addr) *pce {
	if e.pces[addr] == nil {
		e.pces[addr] = &pce{addr: addr}
	}
	return e.pces[addr]
}

// ranked returns the sessions that pass a test, by delegation-pref and then by address.
func (e *Engine) ranked(test func(*session) bool) []*session {
	var sessions []*session
	for _, p := range e.pces {
		if p.session != nil && test(p.session) {
			sessions = append(sessions, p.session)
		}
	}
	slices.SortFunc(sessions, func(a, b *session) int {
		return cmp.Or(cmp.Compare(b.preference(), a.preference()), a.Addr().Compare(b.Addr()))
	})
	return sessions
}

func (s *session) preference() uint8 { return s.engine.peers[s.Addr()].GetDelegationPref() }

// inGrace reports whether an LSP's delegate is away, but keeps the LSP for now (RFC 8231 section 5.7.2.2).
func (e *Engine) inGrace(l *lsp) bool {
	p := e.pces[l.delegate]
	return p != nil && p.grace.isSet()
}

// bestDelegate returns the PCE that should control an LSP of our own, if any. A PCE keeps
// the LSP until one that is strictly better has synchronised.
func (e *Engine) bestDelegate(l *lsp) netip.Addr {
	if e.inGrace(l) {
		return l.delegate
	}
	willing := e.ranked(func(s *session) bool {
		return s.Negotiated().Update && s.sees(l) && !s.declined[l.id] && (s.synchronised || s.Addr() == l.delegate)
	})
	for _, s := range willing {
		if s.Addr() == l.delegate && s.preference() == willing[0].preference() {
			return l.delegate
		}
	}
	if len(willing) == 0 {
		return netip.Addr{}
	}
	return willing[0].Addr()
}

// reconsider asks for the path of an LSP of our own, or delegates it, as is due. The two
// exclude each other (RFC 8231 sections 5.8.2 and 5.8.3).
func (e *Engine) reconsider(id uint32) {
	l := e.lsps[id]
	if l == nil || !l.needsPath() {
		e.dropQuery(id)
	} else if e.seekPath(l) {
		return
	}
	if l != nil && l.delegable {
		e.handOver(l, e.bestDelegate(l), time.Now(), cause{})
	}
}

// reconsiderAll is for a change among the PCEs.
func (e *Engine) reconsiderAll() {
	for _, l := range e.where(func(l *lsp) bool { return l.delegable || l.needsPath() }) {
		e.unsolved.own = append(e.unsolved.own, l.id)
	}
}

// handOver gives an LSP to a PCE, or to none. The state timeout of what a PCE has set then runs from since.
func (e *Engine) handOver(old *lsp, to netip.Addr, since time.Time, why cause) {
	if old.delegate == to {
		return
	}
	next := *old
	next.delegate, next.adrift, next.srpID = to, time.Time{}, 0
	if !to.IsValid() && (!old.isOwn() || old.steered) {
		next.adrift = since
	}
	e.put(old, &next, why)
}

// takeReturned accepts a delegation that a PCE gives back (RFC 8231 section 5.7.3). An LSP
// of our own is not offered again on the same session.
func (s *session) takeReturned(l *lsp, block *pcep.Block) {
	e := s.engine
	e.handOver(l, netip.Addr{}, time.Now(), s.answer(block, ""))
	if l.isOwn() {
		s.declined[l.id] = true
		return
	}
	// Every PCE hears of an orphan in a report that answers nothing.
	orphan := e.lsps[l.id]
	e.put(orphan, orphan, cause{session: s})
}

// startGrace begins the redelegation timeout of a PCE that has gone.
func (e *Engine) startGrace(p *pce) {
	since := time.Now()
	e.after(&p.grace, model.Seconds(e.entity.GetStatefulParameter().GetRedelegationTimeout()), func() {
		lsps := e.where(func(l *lsp) bool { return l.delegate == p.addr })
		for _, l := range lsps {
			e.handOver(l, netip.Addr{}, since, cause{})
		}
		if len(lsps) > 0 {
			e.opts.Log.Warn("delegations revoked, as the PCE did not return within redelegation-timeout", "peer", p.addr, "lsps", len(lsps))
		} else {
			e.pending = append(e.pending, &change{news: true}) // RFC 8232 section 3.2
		}
		if p.session == nil && e.peers[p.addr] == nil {
			delete(e.pces, p.addr)
		}
	})
}

// deadline returns when an LSP that is adrift times out, if it ever does.
func (e *Engine) deadline(l *lsp) (time.Time, bool) {
	timeout := e.entity.GetStatefulParameter().GetStateTimeout()
	return l.adrift.Add(model.Seconds(timeout)), timeout != math.MaxUint32
}

func (e *Engine) watchExpiry(l *lsp) {
	if due, ok := e.deadline(l); ok && (!e.expiry.isSet() || due.Add(expiryPace).Before(e.expiry.due)) {
		e.after(&e.expiry, max(time.Until(due), expiryPace), e.expire)
	}
}

// expire flushes what PCEs set and have left for the state timeout: an orphan is removed
// (RFC 8281 section 6), and an LSP of our own goes back to its intent (RFC 8231 section 5.7.2.2).
func (e *Engine) expire() {
	e.expiry.stop()
	now, expired := time.Now(), 0
	for _, id := range slices.Sorted(maps.Keys(e.adrift)) {
		l := e.lsps[id]
		if due, ok := e.deadline(l); !ok || due.After(now) {
			e.watchExpiry(l)
			continue
		}
		expired++
		if in := e.intents[l.key]; l.isOwn() && in != nil {
			if e.note(in, e.enact(in, true), true); in.refused == nil {
				continue
			}
		}
		e.put(l, nil, cause{released: "no PCE took the LSP within state-timeout"})
	}
	if expired > 0 {
		e.opts.Log.Warn("state that PCEs had set was flushed after state-timeout", "lsps", expired)
	}
}
