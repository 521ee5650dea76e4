package store

import (
	"context"
	"strconv"
	"strings"
	"sync"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

// MaxTxnOps is how many operations we put in one transaction. By default etcd allows 128.
const MaxTxnOps = 120

// holds keeps this gateway's holds in etcd, all under one lease.
type holds struct {
	conn *conn
	wake chan struct{}
	// granting is taken while the lease is replaced.
	granting chan struct{}

	mu    sync.Mutex
	lease *Lease
	live  map[uint64]bool
	ended []uint64 // still to be deleted
}

func newHolds(c *conn) *holds {
	return &holds{conn: c, wake: make(chan struct{}, 1), granting: make(chan struct{}, 1), live: map[uint64]bool{}}
}

// take returns the operations that write new holds.
func (h *holds) take(ctx context.Context, notes map[uint64][]byte) ([]clientv3.Op, error) {
	if len(notes) == 0 {
		return nil, nil
	}
	lease, err := h.validLease(ctx)
	if err != nil {
		return nil, err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	var ops []clientv3.Op
	for id, note := range notes {
		h.live[id] = true
		ops = append(ops, clientv3.OpPut(h.conn.keys.hold(id), string(note), clientv3.WithLease(lease.ID())))
	}
	return ops, nil
}

func (h *holds) current() *Lease {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.lease
}

// validLease keeps the lease for as long as etcd does, as Sets may depend on it.
func (h *holds) validLease(ctx context.Context) (*Lease, error) {
	h.granting <- struct{}{}
	defer func() { <-h.granting }()
	if old := h.current(); old != nil {
		if old.Valid() && !h.conn.recovered.Swap(false) {
			return old, nil
		}
		try, cancel := context.WithTimeout(ctx, writeTimeout)
		defer cancel()
		resp, err := h.conn.client.TimeToLive(try, old.ID())
		if err != nil {
			return nil, err
		}
		if resp.TTL > 0 {
			return old, nil
		}
		old.Close()
	}
	lease, err := h.conn.NewLease(ctx)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.lease = lease
	return lease, err
}

func (h *holds) release(id uint64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.live[id] {
		delete(h.live, id)
		h.ended = append(h.ended, id)
		signal(h.wake)
	}
}

// identify names the hold at a key, and says whether it is another gateway's.
func (h *holds) identify(kv *mvccpb.KeyValue) (id uint64, foreign bool) {
	id, _ = strconv.ParseUint(strings.TrimPrefix(string(kv.Key), h.conn.keys.holds()), 16, 64)
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.lease == nil || h.lease.ID() != clientv3.LeaseID(kv.Lease) {
		return id, true
	}
	if !h.live[id] { // Its commit may have landed after we gave it up.
		h.ended = append(h.ended, id)
		signal(h.wake)
	}
	return id, false
}

// run deletes the holds that have ended.
func (h *holds) run(ctx context.Context) {
	for await(ctx, h.wake) {
		h.mu.Lock()
		ended := h.ended[:min(len(h.ended), MaxTxnOps)]
		h.mu.Unlock()
		if len(ended) == 0 {
			continue
		}
		var ops []clientv3.Op
		for _, id := range ended {
			ops = append(ops, clientv3.OpDelete(h.conn.keys.hold(id)))
		}
		if _, err := h.conn.txn(ctx, nil, ops...); err != nil {
			sleep(ctx, retryPause)
		} else {
			h.mu.Lock()
			h.ended = h.ended[len(ended):]
			h.mu.Unlock()
		}
		signal(h.wake)
	}
}

func (h *holds) close() {
	if lease := h.current(); lease != nil {
		lease.Close()
	}
}
