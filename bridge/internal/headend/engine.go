// Package headend is the PCC role: it keeps a head-end's LSPs and their binding SIDs,
// reports them to its PCEs, and carries out what the PCEs ask. It programs no forwarding
// plane, so an LSP with a path and all its bindings is up.
//
// An LSP is an immutable version. Under one lock, a rule replaces a version with put,
// which also adds the change to a journal. A message or a Set that must be refused is
// taken back from the journal before the lock is released. A writer stores the journal
// in batches, and only then publishes each change and queues it for each session.
// No goroutine or timer exists while there is nothing to do.
package headend

import (
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/alarm"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/bsidpool"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/history"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspdb"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

// Options are what an Engine is built from.
type Options struct {
	// Source is --pcep-source, which every intent's pcc-id must equal if it is set.
	Source  netip.Addr
	Disk    history.Disk
	Tree    *telemetry.Tree
	Table   *lspdb.Table
	History *history.Log
	Alarms  *alarm.List
	Log     *slog.Logger
	// DBVersionChanged, if set, gets each LSP-DB version that reaches the disk. Calls
	// come one at a time, with no lock held.
	DBVersionChanged func(uint64)
}

// An Engine is one head-end. It is safe for concurrent use.
type Engine struct {
	opts    Options
	running sync.WaitGroup
	closing chan struct{}

	mu     sync.Mutex
	closed bool
	settings
	policy   *lspflag.Policy
	pces     map[netip.Addr]*pce
	queries  map[uint32]*query // by PLSP-ID
	expiry   alarmClock
	intents  map[model.Key]*intent
	failed   map[model.Key]bool
	riders   map[model.Key]map[model.Key]bool // by transit LSP, the intents whose paths name it
	unsolved backlog
	database
	journal
}

// New loads what the head-end had when it stopped. Nothing is published until the first Apply.
func New(opts Options) (*Engine, error) {
	e := &Engine{
		opts: opts, closing: make(chan struct{}), policy: lspflag.NewPolicy(),
		pces: map[netip.Addr]*pce{}, queries: map[uint32]*query{},
		intents: map[model.Key]*intent{}, failed: map[model.Key]bool{}, riders: map[model.Key]map[model.Key]bool{},
		settings: settings{peers: map[netip.Addr]*gen.Peers_Peer{}, poolEntries: map[string]*gen.BsidPools_Pool{}},
		database: database{
			lsps: map[uint32]*lsp{}, names: map[string]*lsp{}, plspIDs: bsidpool.NewNumbers(pcep.MaxPLSPID), pools: bsidpool.New(),
			waiting: map[binding.Value][]uint32{}, heldDown: map[netip.Addr]uint32{}, adrift: map[uint32]bool{},
			candidates: map[candidate]uint32{},
		},
		journal: journal{
			shown: map[uint32]shown{}, shownPools: map[string]shownPool{},
			summary: summary{Version: 1, Synchronised: map[netip.Addr]string{}},
		},
	}
	e.progress = sync.NewCond(&e.mu)
	if err := e.load(); err != nil {
		return nil, err
	}
	return e, nil
}

// LSPs returns the number of entries in lsp-db.
func (e *Engine) LSPs() int {
	e.mu.Lock()
	defer e.mu.Unlock()
	return len(e.shown)
}

// Close stores what is not yet stored, and stops the timers. It removes no LSP. It comes
// before the history and the store are closed.
func (e *Engine) Close() {
	e.mu.Lock()
	if !e.closed {
		e.closed = true
		close(e.closing)
	}
	e.expiry.stop()
	for _, p := range e.pces {
		if p.grace.stop(); p.session != nil {
			p.session.stop()
		}
	}
	for _, q := range e.queries {
		q.clock.stop()
	}
	e.progress.Broadcast()
	e.mu.Unlock()
	e.running.Wait()
}

// update runs a step under the lock, then whatever follows from it, and starts the writer.
func (e *Engine) update(step func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.closed {
		return
	}
	step()
	e.settle()
	e.startWriter()
}

// An alarmClock is a timer whose action is an update, and never runs once it is stopped.
type alarmClock struct {
	timer *time.Timer // nil unless it is set
	due   time.Time
}

func (c *alarmClock) isSet() bool { return c.timer != nil }

func (c *alarmClock) stop() {
	if c.isSet() {
		c.timer.Stop()
		c.timer = nil
	}
}

func (e *Engine) after(c *alarmClock, wait time.Duration, step func()) {
	c.stop()
	c.due = time.Now().Add(wait)
	var timer *time.Timer
	timer = time.AfterFunc(wait, func() {
		e.update(func() {
			if c.timer == timer {
				c.timer = nil
				step()
			}
		})
	})
	c.timer = timer
}
