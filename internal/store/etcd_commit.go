package store

import (
	"context"
	"errors"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc/codes"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

const (
	// contendTimeout is how long a commit goes on losing to other gateways'.
	contendTimeout = 10 * time.Second
	// resolveTimeout is how long etcd may take to say what became of a commit
	// whose answer was lost.
	resolveTimeout = 10 * time.Second
)

// Commit implements Shared.
func (e *Etcd) Commit(ctx context.Context, txn Txn) (uint64, error) {
	if err := e.Err(); err != nil {
		return 0, err
	}
	revision, err := e.commit(ctx, txn)
	if err == nil {
		return revision, nil
	}
	for id := range txn.Holds {
		e.holds.release(id)
	}
	if errors.Is(err, ErrConflict) {
		return 0, err
	}
	return 0, e.explain(err)
}

func (e *Etcd) commit(ctx context.Context, txn Txn) (uint64, error) {
	m, ops, done, err := e.stage(ctx, stamped(txn.Records, 0))
	if err != nil {
		return 0, err
	}
	defer done()
	holding, err := e.holds.take(ctx, txn.Holds)
	if err != nil {
		return 0, err
	}
	ops = append(ops, holding...)

	for start := time.Now(); time.Since(start) < contendTimeout; {
		base := e.position()
		if !txn.valid() {
			return 0, ErrConflict
		}
		next := position{Cluster: base.Cluster, Revision: base.Revision + 1, Commit: txn.ID}
		m.Revision, m.Commits = next.Revision, []uint64{base.Commit, next.Commit}
		won, err := e.advance(ctx, base, next, append(ops, clientv3.OpPut(e.keys.entry(m.Revision), string(mustJSON(m)))))
		if err != nil {
			return 0, err
		}
		if won {
			// The watch may have been quicker, or may never come if etcd has just gone.
			return next.Revision, e.deliverCommit(m, Update{Records: stamped(txn.Records, m.Revision)})
		}
		if err := e.Sync(ctx); err != nil {
			return 0, err
		}
	}
	return 0, config.Errorf(config.Unavailable, "other gateways' Sets kept getting in first for %v: try again", contendTimeout)
}

// advance moves the head from base to next along with ops, unless it has moved
// already. That makes it safe to send again when an answer is lost.
func (e *Etcd) advance(ctx context.Context, base, next position, ops []clientv3.Op) (won bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, resolveTimeout)
	defer cancel()
	unmoved := []clientv3.Cmp{clientv3.Compare(clientv3.Value(e.keys.head()), "=", e.headAt(base))}
	ops = append(ops, clientv3.OpPut(e.keys.head(), e.headAt(next)))
	for first := true; ; first = false {
		resp, err := e.txn(ctx, unmoved, ops...)
		if err == nil && (resp.Succeeded || first) {
			return resp.Succeeded, nil
		}
		if err == nil || refused(err) {
			// An earlier try may have got through; and a full etcd may carry out
			// the very transaction that it refuses.
			won, readErr := e.landed(ctx, next)
			switch {
			case won:
				return true, nil
			case readErr == nil || first && !errors.Is(err, rpctypes.ErrNoSpace):
				return false, err
			}
			err = readErr
		}
		if !sleep(ctx, retryPause) {
			return false, config.Errorf(config.Unavailable,
				"etcd went away while the change was being stored, so all or none of it will be in force when etcd is back: %w", e.explain(err))
		}
	}
}

// refused reports whether etcd itself turned a request down.
func refused(err error) bool {
	e, ok := errors.AsType[rpctypes.EtcdError](err)
	return ok && e.Code() != codes.Unavailable && e.Code() != codes.Unknown
}

// landed reports whether a commit is part of the cluster's history.
func (c *conn) landed(ctx context.Context, at position) (bool, error) {
	// In this order, since a commit moves from the log to the checkpoint.
	for _, key := range []string{c.keys.entry(at.Revision), c.keys.checkpoint()} {
		resp, err := c.get(ctx, key)
		if err != nil {
			return false, err
		}
		for _, kv := range resp.Kvs {
			m, err := decodeKey[manifest](kv)
			if err != nil {
				return false, err
			}
			if id, known := m.commitAt(at.Revision); known {
				return id == at.Commit, nil
			}
			if m.Revision > at.Revision {
				return false, errors.New("the commit is too old to look up")
			}
		}
	}
	return false, nil
}
