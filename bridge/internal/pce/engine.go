// Package pce is the PCE role: it keeps the database of what head-ends report, and
// reconciles the operator's intent with it.
//
// The reconciler is level-triggered. Whatever may matter to an intent only marks it,
// and before the lock is released settle judges each marked intent afresh from the
// configuration and the reports.
package pce

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/alarm"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/history"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspdb"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

// Options are the parts of the gateway that an Engine works with.
type Options struct {
	Tree    *telemetry.Tree
	Table   *lspdb.Table
	History *history.Log
	Alarms  *alarm.List
	// Log must not block.
	Log *slog.Logger
}

// An Engine is the PCE role of one gateway. It is safe for concurrent use, and does
// no I/O under its lock: sessions, history and claims all queue what they are given.
type Engine struct {
	Options
	started time.Time
	cancel  context.CancelFunc
	done    sync.WaitGroup

	mu       sync.Mutex
	closed   bool
	now      time.Time // of the event in hand
	cluster  Cluster   // nil for a gateway on its own
	settings *gen.Entity
	policy   *lspflag.Policy
	routers  map[netip.Addr]*router
	lsps     int
	statuses map[gen.E_PcepGateway_IntentStatus]int
	transit  transit
	claims   claimQueue

	marked  []*intent
	freed   []*router // whose windows have room again
	waiters []*waiter // that may be done
}

// New returns an Engine that is ready for its configuration, but not yet for sessions.
func New(opts Options) *Engine {
	return &Engine{
		Options: opts, started: time.Now(), policy: lspflag.NewPolicy(),
		routers: map[netip.Addr]*router{}, statuses: map[gen.E_PcepGateway_IntentStatus]int{},
		transit: newTransit(), claims: claimQueue{wake: make(chan struct{}, 1)},
	}
}

// Start begins to write claims to a store. It comes before the first session.
func (e *Engine) Start(claims ClaimStore) {
	ctx, cancel := context.WithCancel(context.Background())
	e.mu.Lock()
	defer e.mu.Unlock()
	e.cancel = cancel
	e.done.Go(func() { e.writeClaims(ctx, claims) })
}

// running tells the changes that Sets make from those that load the store.
func (e *Engine) running() bool { return e.cancel != nil }

// Close stops the Engine, and may be called again. It sends nothing, then or later,
// so every LSP stays on its router.
func (e *Engine) Close() {
	e.mu.Lock()
	e.closed = true
	for _, r := range e.routers {
		r.timer.stop()
		r.handOver.stop()
		for _, it := range r.intents {
			it.timer.stop()
		}
	}
	e.mu.Unlock()
	if e.cancel != nil {
		e.cancel()
	}
	e.done.Wait()
}

// LSPs counts the LSPs in the database.
func (e *Engine) LSPs() int {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.lsps
}

// Intents counts the intents of each status.
func (e *Engine) Intents() map[string]int {
	e.mu.Lock()
	defer e.mu.Unlock()
	counts := map[string]int{}
	for _, s := range [...]status{pending, applied, diverged, failed} {
		counts[s.String()] = e.statuses[s]
	}
	return counts
}

// lock begins an event.
func (e *Engine) lock() {
	e.mu.Lock()
	e.now = time.Now()
}

// unlock ends an event, once all that follows from it is done.
func (e *Engine) unlock() {
	if !e.closed {
		e.settle()
	}
	e.mu.Unlock()
}

func (e *Engine) mark(it *intent) {
	if it != nil && !it.marked {
		it.marked = true
		e.marked = append(e.marked, it)
	}
}

// markAll marks a router's intents, deletes first, so that the binding SIDs which
// those free are there for the others.
func (e *Engine) markAll(r *router) {
	deletesFirst := func(a, b *intent) int {
		return cmp.Or(cmp.Compare(index(a.config != nil), index(b.config != nil)), strings.Compare(a.name, b.name))
	}
	for _, it := range slices.SortedFunc(maps.Values(r.intents), deletesFirst) {
		e.mark(it)
	}
}

// settle reconciles until nothing is marked. Intents that have waited for room go first.
func (e *Engine) settle() {
	for len(e.marked) > 0 || len(e.freed) > 0 {
		for _, r := range take(&e.freed) {
			for len(r.queue) > 0 && len(r.requests) < maxInFlight {
				it := r.queue[0]
				r.queue, it.queued = r.queue[1:], false
				e.reconcile(it)
			}
		}
		for _, it := range take(&e.marked) {
			it.marked = false
			e.reconcile(it)
		}
	}
	for _, w := range take(&e.waiters) {
		w.finishIfDone()
	}
}

func take[T any](list *[]T) []T {
	taken := *list
	*list = nil
	return taken
}

// Apply puts stored changes in force.
func (e *Engine) Apply(changes []config.Change) {
	e.lock()
	defer e.unlock()
	policyChanged := false
	for _, change := range changes {
		policyChanged = e.policy.Apply(change) || policyChanged
		if entry, ok := change.Before.(*gen.Lsps_Lsp); ok && change.After == nil {
			e.configure(model.KeyOf(entry), nil, change)
		}
	}
	for _, change := range changes {
		switch entry := changed(change).(type) {
		case *gen.Root:
			e.configureEntity(entry.GetPcep().GetEntity())
		case *gen.Peers_Peer:
			if r := e.routers[model.ParseAddress(entry.Addr)]; r != nil {
				e.retarget(r)
			}
		case *gen.Lsps_Lsp:
			if change.After != nil {
				e.configure(model.KeyOf(entry), entry, change)
			}
		}
	}
	if policyChanged {
		for _, r := range e.routers {
			for _, t := range r.tunnels {
				e.refresh(r, t)
			}
		}
	}
}

// changed returns whichever version of the entry a change has, the new one first.
func changed(change config.Change) config.Entry {
	if change.After != nil {
		return change.After
	}
	return change.Before
}

func (e *Engine) configureEntity(settings *gen.Entity) {
	old := e.settings
	e.settings = settings
	for _, r := range e.routers {
		if old.GetDefaultOnUnavailable() != settings.GetDefaultOnUnavailable() {
			e.renewAll(r)
		}
		if r.session == nil && old.GetStatefulParameter().GetStateTimeout() != settings.GetStatefulParameter().GetStateTimeout() {
			e.startStateTimer(r)
		}
	}
}
