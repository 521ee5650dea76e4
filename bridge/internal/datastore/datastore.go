// Package datastore holds the configuration, and takes each Set through its
// steps: edit, check, store, apply, wait for the head-ends, and undo on refusal.
package datastore

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

// An Engine gives the configuration its effect.
type Engine interface {
	// Check judges completed changes against the live sessions; after is the
	// configuration with them made, and is valid only during the call. The
	// changes are stored only if all that Check read from after still holds, and
	// are otherwise worked out and checked again. Calls may be concurrent.
	Check(after config.View, changes []config.Change) error
	// Apply puts stored changes in force. Calls of Apply and Claims come one at a
	// time in commit order: the first load, Sets, undos, rollbacks, and other
	// gateways' Sets. Neither may block.
	Apply(changes []config.Change)
	// Claims gives the claims at the start, and after that what other gateways do
	// with them. A claim comes after the intent that was stored before it.
	Claims(written, released []Claim)
	// Await waits for the head-ends, after Apply. An error is a refusal, and the
	// Set is undone. The context ends only when the Datastore is closed.
	Await(ctx context.Context, changes []config.Change) error
}

// Options configure a Datastore.
type Options struct {
	Store  store.Shared
	Engine Engine
	// First, if set, is the first configuration. It is used only if nothing has
	// ever been stored.
	First config.Edit
	// Adjust, if set, may alter or refuse the result of every Edit before it is
	// completed. Like an Edit it may run several times for one Set. It also
	// shapes the root that stands in until one is stored, which it is given as a
	// change with no Before.
	Adjust func(config.View, []config.Change) ([]config.Change, error)
	// Pending, if set, is told of the commit that awaits confirmation whenever
	// that changes. The ID is empty for none. It must not block.
	Pending func(id string, rollback time.Time)
	Log     *slog.Logger
}

// A Datastore is the configuration in force. It is safe for concurrent use.
type Datastore struct {
	opts      Options
	usedFirst bool

	state state
	holds holds
	// gate is shared by Sets from edit to commit, and taken whole by one that
	// keeps losing to the others.
	gate *semaphore.Weighted

	proposals chan *proposal
	inFlight  atomic.Pointer[batch]
	// rearm wakes the rollback timer.
	rearm chan struct{}

	// life ends when Close is called. Commits go on until all work has ended.
	life          context.Context
	endLife       context.CancelFunc
	entering      sync.RWMutex
	work          sync.WaitGroup
	stopCommitter func()
}

var errClosed = config.Errorf(config.Unavailable, "the gateway is shutting down")

// Open loads the store, and hands all of it to the Engine before it returns.
func Open(ctx context.Context, opts Options) (*Datastore, error) {
	if opts.Adjust == nil {
		opts.Adjust = func(_ config.View, changes []config.Change) ([]config.Change, error) { return changes, nil }
	}
	if opts.Pending == nil {
		opts.Pending = func(string, time.Time) {}
	}
	if opts.Log == nil {
		opts.Log = slog.New(slog.DiscardHandler)
	}
	d := &Datastore{
		opts: opts, gate: semaphore.NewWeighted(wholeGate),
		proposals: make(chan *proposal), rearm: make(chan struct{}, 1),
	}
	d.state.init()
	d.holds.init()
	if err := d.makeRoot(); err != nil {
		return nil, err
	}
	if err := opts.Store.Follow(ctx, d.follow); err != nil {
		return nil, err
	}

	d.life, d.endLife = context.WithCancel(context.Background())
	committing, stop := context.WithCancel(context.Background())
	var committer sync.WaitGroup
	committer.Go(func() { d.commitLoop(committing) })
	d.stopCommitter = func() {
		stop()
		committer.Wait()
	}
	if err := d.storeFirst(ctx); err != nil {
		d.Close()
		return nil, err
	}
	d.work.Go(d.rollbackLoop)
	return d, nil
}

func (d *Datastore) makeRoot() error {
	root, err := decodeEntry("", []byte("{}"))
	if err != nil {
		return err
	}
	d.state.put(config.Change{After: root})
	changes, err := d.opts.Adjust(d, []config.Change{{After: root}})
	if err != nil {
		return fmt.Errorf("the initial configuration: %w", err)
	}
	for _, c := range changes {
		d.state.put(c)
	}
	return nil
}

var errConfigured = errors.New("the store has a configuration")

func (d *Datastore) storeFirst(ctx context.Context) error {
	if d.opts.First == nil {
		return nil
	}
	p, err := d.store(ctx, func(r *reading) (*proposal, error) {
		if r.revision > 0 {
			return nil, errConfigured
		}
		p, err := d.edit(r, d.opts.First)
		if err == nil {
			p.void = func() bool { return d.state.read().revision > 0 }
		}
		return p, err
	})
	if errors.Is(err, errConfigured) {
		return nil
	}
	if d.usedFirst = err == nil; d.usedFirst {
		d.release(p)
	}
	return err
}

// UsedFirst reports whether Options.First became the configuration.
func (d *Datastore) UsedFirst() bool { return d.usedFirst }

// Close cuts short the waits of Sets in progress, and returns when they have been
// answered. The caller then closes the store.
func (d *Datastore) Close() {
	d.entering.Lock()
	d.endLife()
	d.entering.Unlock()
	d.work.Wait()
	d.stopCommitter()
}

// enter makes Close wait until d.work.Done is called.
func (d *Datastore) enter() error {
	d.entering.RLock()
	defer d.entering.RUnlock()
	if d.life.Err() != nil {
		return errClosed
	}
	d.work.Add(1)
	return nil
}

// Get implements config.View for the configuration as it is at each call.
func (d *Datastore) Get(key config.Key) config.Entry { return d.state.get(key).entry }

// All implements config.View for the configuration as it is at each call.
func (d *Datastore) All(list string) iter.Seq2[config.Key, config.Entry] {
	entries, _ := d.state.all(list)
	return entries
}
