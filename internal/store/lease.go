package store

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	// leaseTTL is how long etcd keeps the keys of a gateway that has gone silent.
	leaseTTL = 6 * time.Second
	// leaseMargin is how much sooner the gateway itself gives the lease up. It
	// covers clock drift, and messages that are on their way to a router.
	leaseMargin = 2 * time.Second
	renewEvery  = time.Second
)

// A Lease is an etcd lease that is renewed until it is closed or etcd has lost
// it. Unlike the client's own keep-alive, it knows when each renewal was sent,
// and so the earliest that it can expire.
type Lease struct {
	client *clientv3.Client
	id     clientv3.LeaseID
	// until is nil once the lease is over.
	until atomic.Pointer[time.Time]
	stop  context.CancelFunc
	done  chan struct{}
}

// NewLease takes a lease, which the caller must close.
func (c *conn) NewLease(ctx context.Context) (*Lease, error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	sent := time.Now()
	resp, err := c.client.Grant(ctx, int64(leaseTTL/time.Second))
	if err != nil {
		return nil, c.explain(err)
	}
	life, stop := context.WithCancel(context.Background())
	l := &Lease{client: c.client, id: resp.ID, stop: stop, done: make(chan struct{})}
	l.renewed(sent)
	go func() {
		defer close(l.done)
		defer l.until.Store(nil)
		for pause := renewEvery; sleep(life, pause); pause = renewEvery / 10 {
			if errors.Is(l.renew(life), errExpired) {
				return
			}
		}
	}()
	return l, nil
}

// ID is what keys are attached to.
func (l *Lease) ID() clientv3.LeaseID { return l.id }

// Valid reports, by the local clock alone, that the lease cannot have expired.
func (l *Lease) Valid() bool {
	until, now := l.until.Load(), time.Now()
	// The monotonic clock stands still while a machine is suspended, and the wall
	// clock can be set back, so both must agree.
	return until != nil && now.Before(*until) && now.UnixNano() < until.UnixNano()
}

// Close gives the lease up. If etcd cannot be told at once, it expires.
func (l *Lease) Close() {
	l.stop()
	<-l.done
	ctx, cancel := context.WithTimeout(context.Background(), readTimeout)
	defer cancel()
	_, _ = l.client.Revoke(ctx, l.id)
}

func (l *Lease) renewed(sent time.Time) { l.until.Store(new(sent.Add(leaseTTL - leaseMargin))) }

var errExpired = errors.New("the lease has expired")

// renew keeps the lease over one stream, until that fails.
func (l *Lease) renew(ctx context.Context) error {
	ctx, cancel := context.WithCancel(clientv3.WithRequireLeader(ctx))
	defer cancel()
	watchdog := time.AfterFunc(readTimeout, cancel)
	defer watchdog.Stop()
	stream, err := etcdserverpb.NewLeaseClient(l.client.ActiveConnection()).LeaseKeepAlive(ctx)
	if err != nil {
		return err
	}
	for {
		sent := time.Now()
		if err := stream.Send(&etcdserverpb.LeaseKeepAliveRequest{ID: int64(l.id)}); err != nil {
			return err
		}
		resp, err := stream.Recv()
		if err != nil {
			return err
		}
		if resp.TTL <= 0 {
			return errExpired
		}
		l.renewed(sent)
		watchdog.Reset(renewEvery + readTimeout)
		if !sleep(ctx, renewEvery) {
			return ctx.Err()
		}
	}
}
