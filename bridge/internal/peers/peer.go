package peers

import (
	"context"
	"log/slog"
	"math"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

const (
	// learnedGrace is how long a peer that is not configured stays listed once nothing else refers to it.
	learnedGrace = 5 * time.Minute
	// maxIdleLearned is how many such peers may be listed beyond those with a connection.
	maxIdleLearned = 10_000
	// counterDelay is the least time between two publications that only counters call for.
	counterDelay = time.Second
)

// A peer is what outlasts the sessions with one address. Unless stated otherwise, its methods need the Manager's lock.
type peer struct {
	manager *Manager
	addr    netip.Addr
	log     *slog.Logger
	created time.Time

	terms    terms
	session  *Session
	users    int // connections and diallers
	nextID   uint8
	fullSync bool // our next Open carries no LSP-DB version
	stopDial context.CancelCauseFunc
	expiry   *time.Timer
	listed   bool // the tree has an entry

	advertised             *pcep.Open // in the last session that came up
	detected               dialect.Profile
	upAt, downAt, failedAt time.Time
	lastEnd                *gen.Peers_Peer_LastSessionEnd

	config                     atomic.Pointer[gen.Peers_Peer] // nil for a learned peer
	stats                      stats
	errorSent, errorReceived   atomic.Pointer[errorEntry]
	loggedSent, loggedReceived atomic.Pointer[errorEntry]
	dirty, flushDue            atomic.Bool
}

// peer returns the peer at an address, which it adds as a learned one if need be.
func (m *Manager) peer(addr netip.Addr) *peer {
	if p := m.peers[addr]; p != nil {
		return p
	}
	if m.learned >= m.counts.Connections+maxIdleLearned {
		for _, p := range m.peers {
			if p.idle() {
				p.forget()
				break
			}
		}
	}
	p := &peer{
		manager: m, addr: addr, log: m.opts.Log.With("peer", addr.String()), created: time.Now(),
		terms: m.termsFor(addr, m.entity, nil), detected: dialect.Standard,
	}
	m.peers[addr] = p
	m.learned++
	return p
}

func (p *peer) setConfig(entry *gen.Peers_Peer) {
	if p.config.Swap(entry) == nil {
		p.manager.learned--
	}
	if entry == nil {
		p.manager.learned++
	}
}

// revise brings the peer into line with the configuration.
func (p *peer) revise() {
	m := p.manager
	next := m.termsFor(p.addr, m.entity, p.config.Load())
	change := p.terms.changeTo(&next)
	p.terms = next
	if change != nil {
		if p.session != nil {
			p.session.cancel(change)
		}
		if p.stopDial != nil {
			p.stopDial(change)
			p.stopDial = nil
		}
	}
	p.redial()
	p.publish()
	p.scheduleExpiry()
}

func (p *peer) idle() bool { return p.users == 0 && p.config.Load() == nil }

// release ends a use of the peer. It takes the Manager's lock.
func (p *peer) release() {
	p.manager.mu.Lock()
	defer p.manager.mu.Unlock()
	p.users--
	p.scheduleExpiry()
}

// scheduleExpiry forgets an idle peer a while after its stale LSPs have gone.
func (p *peer) scheduleExpiry() {
	m := p.manager
	if p.expiry != nil {
		p.expiry.Stop()
		p.expiry = nil
	}
	if !p.idle() {
		return
	}
	if !m.learns(p.addr) {
		p.forget()
		return
	}
	last := p.failedAt
	if !p.downAt.IsZero() {
		timeout := m.entity.GetStatefulParameter().GetStateTimeout()
		if timeout == math.MaxUint32 { // infinity, in RFC 9826
			return
		}
		if flushed := p.downAt.Add(model.Seconds(timeout)); flushed.After(last) {
			last = flushed
		}
	}
	if last.IsZero() {
		p.forget()
		return
	}
	var timer *time.Timer
	timer = time.AfterFunc(time.Until(last.Add(learnedGrace)), func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		if p.expiry == timer && p.idle() {
			p.forget()
		}
	})
	p.expiry = timer
}

func (p *peer) forget() {
	if m := p.manager; m.peers[p.addr] == p {
		delete(m.peers, p.addr)
		m.learned--
		p.unlist()
	}
}

func (p *peer) noteEnd(cause error) {
	p.lastEnd = &gen.Peers_Peer_LastSessionEnd{Time: model.Time(time.Now()), Reason: new(model.Text(cause.Error()))}
}

// noteFailure records an attempt that led to no session.
func (p *peer) noteFailure(cause error) {
	p.failedAt = time.Now()
	p.stats.add(setupFailed, 1)
	p.manager.counts.Failed++
	p.noteEnd(cause)
}

// logFailure is called without the Manager's lock.
func (p *peer) logFailure(cause error) {
	if p.manager.gate.admits(p.addr) {
		p.log.Warn("PCEP session failed to come up", "reason", cause)
	}
}

// publish puts the peer's present state in the tree.
func (p *peer) publish() {
	m := p.manager
	if m.peers[p.addr] != p {
		return
	}
	p.dirty.Store(false)
	switch {
	case p.config.Load() != nil:
		m.opts.Tree.Put(p.entry(), time.Now())
	case m.learns(p.addr):
		m.opts.Tree.PutLearned(p.entry(), time.Now())
	default:
		p.unlist()
		return
	}
	p.listed = true
}

func (p *peer) unlist() {
	if p.listed {
		p.listed = false
		p.manager.opts.Tree.Delete(&gen.Peers_Peer{Addr: new(p.addr.String())}, time.Now())
	}
}

// touch has the peer published soon. It takes no lock, and mostly just reads two flags.
func (p *peer) touch() {
	if !p.dirty.Load() {
		p.dirty.Store(true)
	}
	if !p.flushDue.Load() && p.flushDue.CompareAndSwap(false, true) {
		time.AfterFunc(counterDelay, func() {
			p.flushDue.Store(false)
			p.publishIfDirty()
			p.logErrors()
		})
	}
}

// publishIfDirty takes the Manager's lock.
func (p *peer) publishIfDirty() {
	if p.dirty.Load() {
		p.manager.mu.Lock()
		defer p.manager.mu.Unlock()
		p.publish()
	}
}
