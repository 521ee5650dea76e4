package store

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

const (
	// readTimeout bounds one try at a small read. A second try goes to the next
	// endpoint, if there are several.
	readTimeout = 1500 * time.Millisecond
	// writeTimeout bounds one request that may carry a part.
	writeTimeout = 5 * time.Second
	// catchUpTimeout is how long the feed may take to reach a known commit.
	catchUpTimeout = 10 * time.Second
	// loadTimeout bounds reading or writing everything.
	loadTimeout = time.Minute
)

// Etcd is the Shared store of a cluster: a log of commits on top of a
// checkpoint, with a copy of the outcome in each gateway's Local store.
type Etcd struct {
	*conn
	local   *Local
	replica *replica
	holds   *holds
	health  func(error)

	life context.Context
	stop context.CancelFunc
	wg   sync.WaitGroup

	// feed is held while an Update is delivered, and guards the next fields.
	feed  sync.Mutex
	apply func(Update) error
	// revisions has every key, and tells what a reload has changed.
	revisions map[string]uint64
	foreign   map[uint64]bool // the holds of other gateways
	backlog   backlog

	checkpointDue chan struct{}
	// watched is the etcd revision that the watch has reached.
	watched atomic.Int64

	mu      sync.Mutex
	at      position
	err     error         // why the store is unavailable
	changed chan struct{} // closed and replaced when at or err changes
}

var _ Shared = (*Etcd)(nil)

// OpenEtcd returns the store of a cluster, which takes the place of
// local.Shared. It is closed before local is.
func OpenEtcd(local *Local, opts EtcdOptions) (*Etcd, error) {
	c, err := dial(opts, local.role)
	if err != nil {
		return nil, err
	}
	e := &Etcd{
		conn: c, local: local, replica: newReplica(local), holds: newHolds(c), health: opts.Health,
		foreign: map[uint64]bool{}, checkpointDue: make(chan struct{}, 1), changed: make(chan struct{}),
	}
	if e.health == nil {
		e.health = func(error) {}
	}
	e.life, e.stop = context.WithCancel(context.Background())
	return e, nil
}

// Close ends the feed and this gateway's holds, and brings the local copy up to date.
func (e *Etcd) Close() error {
	e.stop()
	e.wg.Wait()
	e.holds.close()
	return errors.Join(e.replica.flush(), e.client.Close())
}

// Client is for the other users of the same etcd, whose keys begin with Prefix
// but not with Prefix+"store/" or Prefix+"part/".
func (e *Etcd) Client() *clientv3.Client { return e.client }

// Prefix is the start of every key, and ends in a slash.
func (e *Etcd) Prefix() string { return string(e.keys) }

// Err says why the store is unavailable, or is nil.
func (e *Etcd) Err() error {
	_, _, err := e.state()
	return err
}

func (e *Etcd) state() (position, <-chan struct{}, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.at, e.changed, e.err
}

func (e *Etcd) position() position {
	at, _, _ := e.state()
	return at
}

func (e *Etcd) update(change func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	change()
	close(e.changed)
	e.changed = make(chan struct{})
}

// report is called by one goroutine at a time.
func (e *Etcd) report(err error) {
	was := e.Err()
	err = e.explain(err)
	e.update(func() { e.err = err })
	if (was == nil) != (err == nil) || errors.Is(err, errLost) && was.Error() != err.Error() {
		e.health(err)
	}
}

// Release implements Shared.
func (e *Etcd) Release(hold uint64) { e.holds.release(hold) }

// Sync implements Shared.
func (e *Etcd) Sync(ctx context.Context) error {
	seen, _, err := e.state()
	if err != nil {
		return err
	}
	resp, err := e.get(ctx, e.keys.head())
	if err != nil {
		return e.explain(err)
	}
	h, err := e.judge(resp.Kvs, seen)
	if err != nil {
		return e.explain(err)
	}
	return e.Reach(ctx, h.Revision)
}

// Fence is Sync, and also stops any commit that another gateway began earlier from
// being stored until its Txn.Valid has been asked again.
func (e *Etcd) Fence(ctx context.Context) error {
	if err := e.Sync(ctx); err != nil || e.position().Revision == 0 { // An unused cluster must stay so.
		return err
	}
	_, err := e.Commit(ctx, Txn{ID: NewID()})
	return err
}

// Reach waits for the feed to deliver a revision that is known to exist.
func (e *Etcd) Reach(ctx context.Context, revision uint64) error {
	ctx, cancel := context.WithTimeout(ctx, catchUpTimeout)
	defer cancel()
	for {
		at, changed, err := e.state()
		switch {
		case at.Revision >= revision:
			return nil
		case err != nil:
			return err
		case !await(ctx, changed):
			return config.Errorf(config.Unavailable, "this gateway is at revision %d and has not yet caught up with etcd, at %d", at.Revision, revision)
		}
	}
}

// errLost marks an etcd that answers, but does not continue what this gateway has seen.
var errLost = errors.New("this gateway keeps its configuration and acts on no router")

func (c *conn) lost(seen position, format string, args ...any) error {
	return config.Errorf(config.Unavailable,
		"etcd %s under %q; %w, at revision %d: stop the gateway with the highest revision and run \"pcep-gnmid cluster import\" on its data folder",
		fmt.Sprintf(format, args...), c.keys, errLost, seen.Revision)
}

// explain words an error of etcd's for the operator.
func (c *conn) explain(err error) error {
	if _, worded := errors.AsType[*config.Error](err); worded || err == nil {
		return err
	}
	if errors.Is(err, rpctypes.ErrNoSpace) {
		return config.Errorf(config.Exhausted, "etcd is full: %w; compact and defragment it, then disarm its alarm", err)
	}
	if detail := c.lastFailure.Load(); detail != nil && errors.Is(err, context.DeadlineExceeded) {
		return config.Errorf(config.Unavailable, "etcd at %s does not answer: %s", c.where, *detail)
	}
	return config.Errorf(config.Unavailable, "cannot use etcd at %s: %w", c.where, err)
}
