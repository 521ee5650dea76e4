package cluster

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

const (
	tick           = 100 * time.Millisecond
	requestTimeout = 2 * time.Second
	loadTimeout    = time.Minute
	// drainTime passes between a gateway's last send and its giving a router up,
	// so that the next holder hears of the outcome before it acts.
	drainTime = 500 * time.Millisecond
	// namePatience outlasts the lease of a gateway that was killed and restarted.
	namePatience = 10 * time.Second
)

var (
	errNameTaken = errors.New("pass each gateway its own --member-name")
	errLapsed    = errors.New("its lease in etcd was not renewed in time")
	errRemoved   = errors.New("its entry in etcd has gone")
)

// A term is membership under one lease. When anything puts the lease in doubt,
// the term ends with all that it held, and the next starts from nothing. One
// goroutine runs it.
type term struct {
	*Cluster
	began  time.Time
	lease  *store.Lease
	lapsed atomic.Bool

	// These mirror etcd.
	seen     map[string]int64 // the revision that wrote each key
	routers  map[netip.Addr]*router
	statuses map[intent]bool // those that other gateways have published
	removed  bool

	// unsettled has the routers for which there may be something to do.
	unsettled map[netip.Addr]bool
}

// valid stays false once it has been so, even if a late renewal succeeds.
func (t *term) valid() bool {
	if !t.lease.Valid() {
		t.lapsed.Store(true)
	}
	return !t.lapsed.Load()
}

// begin registers the gateway. If it returns a term, that must be ended, even
// with an error.
func (c *Cluster) begin(ctx context.Context, last *store.Lease) (*term, error) {
	if err := c.opts.Store.Err(); err != nil {
		return nil, err
	}
	if last != nil {
		last.Close() // Again, in case etcd was away the first time.
	}
	lease, err := c.opts.Store.NewLease(ctx)
	if err != nil {
		return nil, err
	}
	t := &term{
		Cluster: c, began: time.Now(), lease: lease, seen: map[string]int64{},
		routers: map[netip.Addr]*router{}, statuses: map[intent]bool{}, unsettled: map[netip.Addr]bool{},
	}
	key := c.keys.member(c.opts.Name)
	resp, err := t.do(ctx, t.create(key, encode(member{c.opts.GNMIAddress, c.started.UTC()})))
	if err != nil {
		return t, fmt.Errorf("cannot register in etcd: %w", err)
	}
	if !resp.Responses[0].GetResponseTxn().Succeeded {
		return t, fmt.Errorf("another member is called %q: %w", c.opts.Name, errNameTaken)
	}
	c.mu.RLock()
	defer c.mu.RUnlock()
	for pcc := range c.offers {
		t.unsettled[pcc] = true
	}
	return t, nil
}

func (t *term) put(key, value string) clientv3.Op {
	return clientv3.OpPut(key, value, clientv3.WithLease(t.lease.ID()))
}

// create puts a key unless it exists.
func (t *term) create(key, value string) clientv3.Op {
	absent := clientv3.Compare(clientv3.CreateRevision(key), "=", 0)
	return clientv3.OpTxn([]clientv3.Cmp{absent}, []clientv3.Op{t.put(key, value)}, nil)
}

func (t *term) do(ctx context.Context, ops ...clientv3.Op) (*clientv3.TxnResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return t.opts.Store.Client().Txn(ctx).Then(ops...).Commit()
}

// serve returns why the term is over.
func (t *term) serve(ctx context.Context) error {
	var watching sync.WaitGroup
	defer watching.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	news := make(chan sighting, 64)
	watching.Go(func() { t.watch(ctx, news) })
	ticker := time.NewTicker(tick)
	defer ticker.Stop()

	for loaded, wake := false, t.wake; ; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case s := <-news:
			t.observe(ctx, s)
			for range len(news) {
				t.observe(ctx, <-news)
			}
			loaded = true
		case <-wake:
		case <-ticker.C:
		}
		switch err := t.opts.Store.Err(); {
		case err != nil:
			return err
		case !t.valid():
			return errLapsed
		case t.removed:
			return errRemoved
		case !loaded:
			continue
		}
		// A failed request is made again at a later tick, while the lease lasts.
		wake = t.wake
		if err := errors.Join(t.settle(ctx), t.flush(ctx)); err != nil {
			t.opts.Log.Debug("a request to etcd failed", "error", err)
			wake = nil
		}
	}
}

// end lets go of every router, and forgets what can no longer be known.
func (t *term) end() {
	t.lapsed.Store(true)
	for pcc, r := range t.routers {
		t.letGo(pcc, r)
	}
	t.observe(context.Background(), sighting{whole: true})
}
