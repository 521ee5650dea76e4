package pce

import (
	"math"
	"net/netip"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/peers"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A router is a head-end that has a session, LSPs or intent.
type router struct {
	addr      netip.Addr
	speakerID string

	session *peers.Session // nil while it is away
	target  *target        // of the present or last session
	phase   phase
	// epoch counts synchronisations. A tunnel of an earlier one is purged when this one ends.
	epoch uint32
	// dbVersion is that of RFC 8232, or 0 unless we hold the router's whole database.
	dbVersion uint64
	// lossy says that a report was refused since the last synchronisation began.
	lossy bool
	// complete says that an LSP which has not been reported is not there.
	complete bool
	lostAt   time.Time
	timer    timer // of state-timeout, or of the wait for stragglers

	tenure   *tenure // nil unless this gateway holds it, in a cluster
	handOver timer

	tunnels     map[uint32]*tunnel // by PLSP-ID
	named       map[string]*tunnel
	holders     map[binding.Value][]*tunnel
	conflicts   map[binding.Value]bool
	delegations delegations
	// removed is the last tunnel to go, which may only have been half of a make-before-break.
	removed *tunnel

	intents  map[string]*intent
	steering map[*intent]struct{} // those with control delegated
	lastSRP  uint32
	requests map[uint32]*request // by SRP-ID
	queue    []*intent           // waiting for room among requests

	// Containers that most of the router's entries share, without and with the flag.
	delegation [2]gen.LspDb_Lsp_Delegated
	initiation [2]gen.LspDb_Lsp_Initiation
}

func (e *Engine) router(addr netip.Addr) *router {
	r := e.routers[addr]
	if r == nil {
		id := model.Address(addr)
		r = &router{
			addr: addr, tunnels: map[uint32]*tunnel{}, named: map[string]*tunnel{},
			holders: map[binding.Value][]*tunnel{}, conflicts: map[binding.Value]bool{},
			intents: map[string]*intent{}, steering: map[*intent]struct{}{}, requests: map[uint32]*request{},
			delegation: [2]gen.LspDb_Lsp_Delegated{{Enabled: model.Bool(false)}, {Enabled: model.Bool(true), Peer: id}},
			initiation: [2]gen.LspDb_Lsp_Initiation{{Enabled: model.Bool(false)}, {Enabled: model.Bool(true), Peer: id}},
		}
		e.routers[addr] = r
	}
	return r
}

func (e *Engine) forgetIfIdle(r *router) {
	if r.session == nil && len(r.tunnels) == 0 && len(r.intents) == 0 && e.routers[r.addr] == r {
		r.timer.stop()
		delete(e.routers, r.addr)
	}
}

// Up takes on a session.
func (e *Engine) Up(s *peers.Session) peers.Handler {
	e.lock()
	defer e.unlock()
	r := e.router(s.Addr())
	previous := r.target
	r.timer.stop()
	r.session, r.target, r.speakerID, r.removed = s, newTarget(s), s.PeerOpen().SpeakerID, nil
	for _, it := range r.intents {
		it.newSession()
	}
	e.markAll(r)
	e.beginSync(r, previous)
	return handler{e, r, s}
}

// down keeps the LSPs of a router that has lost its session, as stale.
func (e *Engine) down(r *router) {
	e.blameOldestRequest(r)
	for _, q := range r.requests {
		e.endRequest(q)
	}
	for _, it := range take(&r.queue) {
		it.queued = false
	}
	r.session, r.phase, r.lostAt = nil, away, e.now
	if e.cluster != nil {
		r.endTenure()
		e.cluster.Withdraw(r.addr)
	}
	if e.closed {
		return
	}
	for _, t := range r.tunnels {
		t.stale = true
		e.refresh(r, t)
	}
	e.startStateTimer(r)
	e.markAll(r)
	e.forgetIfIdle(r)
}

func (e *Engine) startStateTimer(r *router) {
	r.timer.stop()
	if timeout := e.settings.GetStatefulParameter().GetStateTimeout(); timeout != math.MaxUint32 { // RFC 9826's infinity
		e.setTimer(&r.timer, r.lostAt.Add(model.Seconds(timeout)), func() { e.expire(r) })
	}
}

// expire forgets a router's stale LSPs. Nobody has said that they are gone, so the
// history records nothing.
func (e *Engine) expire(r *router) {
	r.dbVersion, r.speakerID = 0, ""
	for _, t := range r.tunnels {
		e.dropTunnel(r, t)
	}
	e.forgetIfIdle(r)
}

// retarget follows a change of a peer's profile, which needs no new session.
func (e *Engine) retarget(r *router) {
	if r.session == nil {
		return
	}
	if next := newTarget(r.session); next.Profile != r.target.Profile || next.Auto != r.target.Auto {
		r.target = next
		e.renewAll(r)
		e.offer(r)
	}
}

// nextSRP skips the two reserved numbers (RFC 8231 section 7.2).
func (r *router) nextSRP() uint32 {
	r.lastSRP = r.lastSRP%(math.MaxUint32-1) + 1
	return r.lastSRP
}

// A handler passes one session's messages to the Engine.
type handler struct {
	e *Engine
	r *router
	s *peers.Session
}

func (h handler) Handle(message pcep.Message) {
	h.e.History.Throttle()
	h.e.lock()
	defer h.e.unlock()
	if h.s.Context().Err() != nil && h.r.phase == awaitingSync {
		return // Up has closed it
	}
	switch m := message.(type) {
	case *pcep.PCRpt:
		h.e.handleReports(h.r, m.Blocks)
	case *pcep.PCErr:
		for _, failure := range m.Errors {
			h.e.handleError(h.r, failure)
		}
	case *pcep.PCReq:
		for i := range m.Requests {
			h.e.handlePathRequest(h.r, &m.Requests[i])
		}
	}
}

// OverloadCleared has nothing to do, since only a PCE can be overloaded.
func (handler) OverloadCleared() {}

func (h handler) Down() {
	h.e.lock()
	defer h.e.unlock()
	h.e.down(h.r)
}
