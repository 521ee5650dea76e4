package pce

import (
	"net/netip"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/history"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// ciscoStragglers is how long some Cisco releases are reported to go on synchronising
// after their end-of-sync marker.
const ciscoStragglers = 3 * time.Second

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

// DBVersion returns the version of a router's database that we still hold whole.
func (e *Engine) DBVersion(addr netip.Addr) (uint64, bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if r := e.routers[addr]; r != nil && r.dbVersion != 0 && r.complete {
		return r.dbVersion, true
	}
	return 0, false
}

// hasToldOf reports whether the router has said all that it will of an LSP, which is nil if it is unknown.
func (r *router) hasToldOf(t *tunnel) bool {
	return r.ready() && (r.complete && !r.catchingUp() || t != nil && !t.stale)
}

// lose notes that we do not hold the router's whole database, so the next
// synchronisation must not be skipped.
func (r *router) lose() { r.dbVersion, r.lossy = 0, true }

// beginSync decides whether a new session must synchronise. previous is of the last one.
func (e *Engine) beginSync(r *router, previous *target) {
	s, held := r.session, r.dbVersion
	r.epoch++
	r.phase, r.dbVersion, r.lossy, r.complete = awaitingSync, 0, false, false

	ours, theirs := s.LocalOpen().DBVersion, s.PeerOpen().DBVersion
	willSkip := s.Negotiated().IncludeDBVersion && ours != nil && theirs != nil && *ours == *theirs
	switch {
	case !s.Negotiated().Stateful:
		e.endSync(r, 0)
	case willSkip && *ours == held && previous.signalsAs(r.target):
		e.skipSync(r, held)
	case willSkip: // what we hold has expired since our Open, or was reported under other flags
		s.Close("a full synchronisation is needed, although the LSP-DB versions match")
	}
}

// skipSync takes the stale LSPs for current (RFC 8232 section 3.2).
func (e *Engine) skipSync(r *router, version uint64) {
	for _, t := range r.tunnels {
		t.epoch, t.stale = r.epoch, false
		e.refresh(r, t)
	}
	e.endSync(r, 0)
	r.phase, r.dbVersion = skippedSync, version
}

// advanceSync notes a report with or without the S flag.
func (r *router) advanceSync(sync bool) {
	switch {
	case r.phase == awaitingSync:
		r.phase = synchronising
		r.session.SetSync(gen.IETFPcep_SyncState_ongoing)
	case r.phase == skippedSync && sync:
		r.beginResync()
	case r.phase == skippedSync:
		r.phase = synchronised
	}
}

// handleEndOfSync takes in the marker (RFC 8231 section 5.6).
func (e *Engine) handleEndOfSync(r *router) {
	r.advanceSync(false)
	switch {
	case r.phase == synchronised:
	case r.target.Profile == dialect.Cisco:
		e.endSync(r, ciscoStragglers)
	default:
		e.endSync(r, 0)
	}
}

// endSync lets intents act on what has been reported, and after a wait on what has not.
func (e *Engine) endSync(r *router, wait time.Duration) {
	r.phase, r.complete = synchronised, false
	if wait > 0 {
		e.setTimer(&r.timer, e.now.Add(wait), func() { e.purge(r) })
		e.markAll(r)
	} else {
		e.purge(r)
	}
	e.forgetOldAddress(r)
	r.session.SetSync(gen.IETFPcep_SyncState_finished)
	e.Log.Info("synchronised", "peer", r.addr, "lsps", len(r.tunnels))
	e.offer(r)
}

// purge forgets what a synchronisation left out. If a report was refused, that LSP may
// be among them, so the history is not told that they are gone.
func (e *Engine) purge(r *router) {
	const why = "the head-end synchronised without the LSP"
	e.markAll(r)
	for _, t := range r.tunnels {
		switch {
		case t.epoch == r.epoch:
		case r.lossy:
			e.dropTunnel(r, t)
		default:
			e.removeTunnel(r, t, why)
		}
	}
	if !r.lossy {
		e.releaseUnreported(r, why)
	}
	for _, it := range r.intents {
		it.inDoubt = r.lossy && it.owned && it.tunnel() == nil
	}
	for _, t := range r.tunnels {
		e.followIfStitched(r, t)
	}
	r.complete = true
}

// releaseUnreported records the end of bindings that only the history knows of,
// because their LSPs went while the gateway was stopped.
func (e *Engine) releaseUnreported(r *router, why string) {
	for _, name := range e.History.Bound(r.addr) {
		if r.named[name] == nil {
			lsp := model.Key{PCC: r.addr, Name: name}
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
	case r.phase == resynchronising || !r.complete:
		return config.Errorf(config.Precondition, "%s is synchronising already; wait, or use reset-session", addr)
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

// noteVersion takes in the LSP-DB version of a report (RFC 8232 section 3.2).
func (r *router) noteVersion(version *uint64) {
	if version == nil || !r.target.Negotiated.IncludeDBVersion {
		return
	}
	r.session.SetDBVersion(*version)
	if r.phase == synchronised && !r.lossy {
		r.dbVersion = *version
	}
}
