package store

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

// replicaPause spaces the writes of a replica, so that a stream of commits costs
// the local disk little.
const replicaPause = 100 * time.Millisecond

// A replica copies a cluster's records to the local file, a moment after each
// commit. The copy is what a backup holds, what a gateway starts from while etcd
// is away, and what shows that etcd has lost data.
type replica struct {
	local *Local
	wake  chan struct{}
	// turn is taken for the length of a flush.
	turn chan struct{}

	mu      sync.Mutex
	at      position
	pending map[string]Record // nil when the file is up to date
}

func newReplica(l *Local) *replica {
	return &replica{local: l, wake: make(chan struct{}, 1), turn: make(chan struct{}, 1)}
}

func (r *replica) add(at position, records []Record) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.at = at
	if r.pending == nil {
		r.pending = make(map[string]Record, len(records))
	}
	for _, rec := range records {
		r.pending[rec.Key] = rec
	}
	signal(r.wake)
}

func (r *replica) flush() error {
	r.turn <- struct{}{}
	defer func() { <-r.turn }()
	r.mu.Lock()
	at, taken := r.at, r.pending
	r.pending = nil
	r.mu.Unlock()
	if taken == nil {
		return nil
	}
	err := r.local.writeShared(at, slices.Collect(maps.Values(taken)))
	if err != nil {
		r.mu.Lock()
		maps.Copy(taken, r.pending)
		r.pending = taken
		r.mu.Unlock()
	}
	return err
}

func (r *replica) run(ctx context.Context) {
	for await(ctx, r.wake) {
		pause := replicaPause
		if r.flush() != nil { // The Local store reports it.
			pause = retryPause
			signal(r.wake)
		}
		sleep(ctx, pause)
	}
}
