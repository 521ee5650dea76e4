package pce

import (
	"fmt"
	"math"
	"net/netip"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/history"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/peers"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// ciscoStragglers is how long some Cisco releases are reported to go on synchronising
// after their end-of-sync marker.
const ciscoStragglers = 3 * time.Second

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
	// complete is when an LSP that has not been reported can be taken for missing.
	complete time.Time
	lostAt   time.Time
	timer    timer // of state-timeout

	held     bool // by this gateway, in a cluster
	handOver timer

	tunnels   map[uint32]*tunnel // by PLSP-ID
	named     map[string]*tunnel
	holders   map[binding.Value][]*tunnel
	conflicts map[binding.Value]bool
	delegated int

	intents  map[string]*intent
	steering map[*intent]struct{} // those with control delegated
	lastSRP  uint32
	requests map[uint32]*request // by SRP-ID
	queue    []*intent           // waiting for room among requests

	// Containers that most of the router's entries share, without and with the flag.
	delegation [2]gen.LspDb_Lsp_Delegated
	initiation [2]gen.LspDb_Lsp_Initiation
}

// A phase is how far a session is with synchronisation.
type phase uint8

const (
	away          phase = iota
	awaitingSync        // no report yet
	synchronising       // no end-of-sync yet
	skippedSync         // RFC 8232, and no report yet: the router may still choose to synchronise
	synchronised
	resynchronising // on request, while intents go on being reconciled
)

func (r *router) ready() bool { return r.phase >= skippedSync }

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

// DBVersion returns the version of a router's database that we still hold whole.
func (e *Engine) DBVersion(addr netip.Addr) (uint64, bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if r := e.routers[addr]; r != nil && r.dbVersion != 0 {
		return r.dbVersion, true
	}
	return 0, false
}

// Up takes on a session.
func (e *Engine) Up(s *peers.Session) peers.Handler {
	e.lock()
	defer e.unlock()
	r := e.router(s.Addr())
	old, held := r.target, r.dbVersion
	r.timer.stop()
	r.session, r.target, r.phase, r.speakerID = s, newTarget(s), awaitingSync, s.PeerOpen().SpeakerID
	r.epoch++
	r.dbVersion, r.lossy = 0, false
	for _, it := range r.intents {
		it.newSession()
	}
	e.markAll(r)

	ours, theirs := s.LocalOpen().DBVersion, s.PeerOpen().DBVersion
	switch {
	case !s.Negotiated().Stateful:
		e.endSync(r)
	case !s.Negotiated().IncludeDBVersion || ours == nil || theirs == nil || *ours != *theirs:
	case *ours != held || !old.signalsAs(r.target):
		// The router will skip, and what we hold has expired since our Open, or was reported under other flags.
		s.Close("a full synchronisation is needed, although the LSP-DB versions match")
	default:
		e.skipSync(r, held)
	}
	return handler{e, r, s}
}

// skipSync takes the stale LSPs for current (RFC 8232 section 3.2).
func (e *Engine) skipSync(r *router, version uint64) {
	for _, t := range r.tunnels {
		t.epoch, t.stale = r.epoch, false
		e.refresh(r, t)
	}
	e.endSync(r)
	r.phase, r.dbVersion, r.complete = skippedSync, version, e.now
}

// endSync purges what the router did not report (RFC 8231 section 5.6).
func (e *Engine) endSync(r *router) {
	const gone = "the head-end synchronised without the LSP"
	for _, t := range r.tunnels {
		if t.epoch != r.epoch {
			e.removeTunnel(r, t, gone)
		}
	}
	if r.complete = e.now; r.target.Profile == dialect.Cisco {
		r.complete = e.now.Add(ciscoStragglers)
	}
	e.setTimer(&r.timer, r.complete, func() { e.releaseUnreported(r, gone) })
	for _, t := range r.tunnels {
		e.followIfStitched(r, t)
	}
	e.forgetOldAddress(r)
	r.phase = synchronised
	r.session.SetSync(gen.IETFPcep_SyncState_finished)
	e.Log.Info("synchronised", "peer", r.addr, "lsps", len(r.tunnels))
	e.offer(r)
	e.markAll(r)
}

// releaseUnreported records the end of bindings that only the history knows of,
// because their LSPs went while the gateway was stopped.
func (e *Engine) releaseUnreported(r *router, why string) {
	if r.lossy {
		return
	}
	for _, name := range e.History.Bound(r.addr) {
		if lsp := (model.Key{PCC: r.addr, Name: name}); r.named[name] == nil {
			e.History.Record(history.Change{LSP: lsp, Before: e.History.Known(lsp), Released: why})
		}
	}
}

// forgetOldAddress drops the stale LSPs of a speaker that has come back from another
// address (RFC 8232 section 3.2.1).
func (e *Engine) forgetOldAddress(r *router) {
	if r.speakerID == "" {
		return
	}
	for _, old := range e.routers {
		if old.speakerID == r.speakerID && old.session == nil {
			e.expire(old)
		}
	}
}

// Resynchronize asks a head-end to report everything again (RFC 8232 section 6.2).
func (e *Engine) Resynchronize(addr netip.Addr) error {
	e.lock()
	defer e.unlock()
	r := e.routers[addr]
	switch {
	case r == nil || !r.ready():
		return config.Errorf(config.Precondition, "%s has no synchronised session", addr)
	case !r.target.Negotiated.TriggeredResync:
		return config.Errorf(config.Precondition, "%s did not negotiate the trigger-resync capability; use reset-session", addr)
	}
	trigger := pcep.Block{SRP: &pcep.SRP{ID: r.nextSRP()}, LSP: &pcep.LSP{Sync: true}, Paths: []pcep.Path{{}}}
	if err := r.session.Send(&pcep.PCUpd{Blocks: []pcep.Block{trigger}}); err != nil {
		return config.Errorf(config.Precondition, "%s: %w", addr, err)
	}
	r.beginResync()
	return nil
}

func (r *router) beginResync() {
	r.epoch++
	r.phase, r.dbVersion, r.lossy = resynchronising, 0, false
	r.session.SetSync(gen.IETFPcep_SyncState_ongoing)
}

// abandonResync keeps the LSPs that the router could not report again (RFC 8232 section 6.2).
func (r *router) abandonResync() {
	for _, t := range r.tunnels {
		t.epoch = r.epoch
	}
	r.phase, r.lossy = synchronised, true
	r.session.SetSync(gen.IETFPcep_SyncState_finished)
}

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
		r.held = false
		r.handOver.stop()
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

// unnamed stands in for the name of an LSP that its router did not name.
func unnamed(plspID uint32) string { return fmt.Sprint("#", plspID) }
