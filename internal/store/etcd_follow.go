package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"golang.org/x/sync/errgroup"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// probeEvery is how often the head is read. A watch says nothing when etcd hangs
// or comes back with less than it had.
const probeEvery = time.Second

// errReload means that the watch cannot go on from where it is.
var errReload = errors.New("the watch has lost its place")

// Follow implements Shared. A gateway that has been in the cluster before starts
// from its local copy if etcd is away or has lost data.
func (e *Etcd) Follow(ctx context.Context, apply func(Update) error) error {
	at, records, err := e.local.readShared()
	if err != nil {
		return err
	}
	if at.Cluster == 0 && at.Revision > 0 {
		return fmt.Errorf("the store %s has the configuration of a single gateway: run \"pcep-gnmid cluster import\" to make it the cluster's, or join with an empty --data-dir", e.local.db.Path())
	}

	// The follower sees the local copy only once it has been brought up to date.
	content, first := contentOf(records), Update{}
	e.at, e.revisions = at, make(map[string]uint64, len(records))
	for _, r := range records {
		e.revisions[r.Key] = r.Revision
	}
	e.apply = func(u Update) error {
		content.fold(u.Records)
		first.Held = u.Held
		return nil
	}
	from, trouble := e.reload(ctx)
	if trouble != nil && (at.Cluster == 0 || errors.Is(trouble, errUnfit)) {
		return e.explain(trouble)
	}
	first.Revision, first.Records = e.position().Revision, content.records()
	e.apply = apply
	if err := apply(first); err != nil {
		return err
	}
	e.report(trouble)

	e.local.replica.Store(e.replica)
	e.wg.Go(func() { e.replica.run(e.life) })
	e.wg.Go(func() { e.holds.run(e.life) })
	e.wg.Go(func() { e.checkpoints(e.life) })
	e.wg.Go(func() { e.follow(e.life, from, trouble) })
	return nil
}

func (e *Etcd) follow(ctx context.Context, from int64, err error) {
	for {
		if err == nil {
			err = e.watch(ctx, from)
		}
		if ctx.Err() != nil {
			return
		}
		pause := retryPause / 10
		if !errors.Is(err, errReload) {
			e.report(err)
			pause = retryPause
		}
		if !sleep(ctx, pause) {
			return
		}
		if from, err = e.reload(ctx); err == nil {
			e.recovered.Store(true)
			e.report(nil)
		}
	}
}

// watch delivers what happens after an etcd revision, until it no longer can.
func (e *Etcd) watch(ctx context.Context, from int64) error {
	e.watched.Store(from)
	g, ctx := errgroup.WithContext(ctx)
	g.Go(func() error {
		for sleep(ctx, probeEvery) {
			if err := e.probe(ctx); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
	g.Go(func() error {
		return e.Watch(ctx, e.keys.watched(), from, func(events []*clientv3.Event) error {
			for len(events) > 0 {
				n := 1
				for n < len(events) && events[n].Kv.ModRevision == events[0].Kv.ModRevision {
					n++
				}
				if err := e.observe(ctx, events[:n]); err != nil {
					return err
				}
				events = events[n:]
			}
			return nil
		})
	})
	return g.Wait()
}

// Watch hands over the changes under a prefix that come after an etcd revision.
// It returns only with an error, after which the caller reads everything again.
func (c *conn) Watch(ctx context.Context, prefix string, after int64, handle func([]*clientv3.Event) error) error {
	ctx, cancel := context.WithCancel(clientv3.WithRequireLeader(ctx))
	defer cancel()
	// A stream of its own, since an older one may carry a token that has expired.
	watcher := clientv3.NewWatcher(c.client)
	defer watcher.Close() //nolint:errcheck // It repeats the error that ended the watch.
	for resp := range watcher.Watch(ctx, prefix, clientv3.WithPrefix(), clientv3.WithRev(after+1)) {
		if err := resp.Err(); err != nil {
			return fmt.Errorf("%w: %w", errReload, err)
		}
		if err := handle(resp.Events); err != nil {
			return err
		}
	}
	return errReload
}

func (e *Etcd) probe(ctx context.Context) error {
	seen, watched := e.position(), e.watched.Load()
	resp, err := e.get(ctx, e.keys.head())
	if err != nil {
		return err
	}
	h, err := e.judge(resp.Kvs, seen)
	if err != nil {
		return err
	}
	if resp.Header.Revision < watched || e.Reach(ctx, h.Revision) != nil {
		return errReload
	}
	return nil
}

// observe delivers the events of one etcd transaction.
func (e *Etcd) observe(ctx context.Context, events []*clientv3.Event) error {
	var (
		u         = Update{Held: map[uint64][]byte{}}
		commit    *manifest
		headMoved bool
	)
	for _, ev := range events {
		key, put := string(ev.Kv.Key), ev.Type == clientv3.EventTypePut
		switch {
		case key == e.keys.head():
			headMoved = true
		case strings.HasPrefix(key, e.keys.holds()):
			if id, foreign := e.holds.identify(ev.Kv); !put {
				u.Released = append(u.Released, id)
			} else if foreign {
				u.Held[id] = ev.Kv.Value
			}
		case put:
			m, err := decodeKey[manifest](ev.Kv)
			if err != nil {
				return err
			}
			if key != e.keys.checkpoint() {
				commit = &m
				break
			}
			e.feed.Lock()
			e.backlog = backlog{checkpoint: m.size()}
			e.feed.Unlock()
		}
	}
	etcdRevision := events[0].Kv.ModRevision
	e.watched.Store(etcdRevision)
	switch {
	case commit == nil && headMoved:
		return errReload
	case commit == nil:
		e.feed.Lock()
		defer e.feed.Unlock()
		return e.deliver(e.position(), u)
	case commit.Revision <= e.position().Revision: // Our own, and delivered already.
		return nil
	}
	var err error
	if u.Records, err = e.fetch(ctx, *commit, etcdRevision); err != nil {
		return fmt.Errorf("%w: %w", errReload, err)
	}
	return e.deliverCommit(*commit, u)
}

// deliverCommit delivers a commit unless that has been done.
func (e *Etcd) deliverCommit(m manifest, u Update) error {
	e.feed.Lock()
	defer e.feed.Unlock()
	at := e.position()
	if m.Revision <= at.Revision {
		return nil
	}
	if !m.follows(at) {
		return errReload
	}
	u.ID, _ = m.commitAt(m.Revision)
	if e.backlog.add(m); e.backlog.due() {
		signal(e.checkpointDue)
	}
	return e.deliver(position{Cluster: at.Cluster, Revision: m.Revision, Commit: u.ID}, u)
}

// deliver is called with e.feed held.
func (e *Etcd) deliver(to position, u Update) error {
	u.Revision = to.Revision
	u.Released = slices.DeleteFunc(u.Released, func(id uint64) bool { return !e.foreign[id] })
	maps.DeleteFunc(u.Held, func(id uint64, _ []byte) bool { return e.foreign[id] })
	moved := to != e.position()
	if !moved && len(u.Held)+len(u.Released) == 0 {
		return nil
	}
	if err := e.apply(u); err != nil {
		return config.Errorf(config.Unavailable, "cannot follow the cluster to revision %d: %w", to.Revision, err)
	}
	for _, r := range u.Records {
		if r.Value == nil {
			delete(e.revisions, r.Key)
		} else {
			e.revisions[r.Key] = r.Revision
		}
	}
	for id := range u.Held {
		e.foreign[id] = true
	}
	for _, id := range u.Released {
		delete(e.foreign, id)
	}
	if moved {
		e.replica.add(to, u.Records)
		e.update(func() { e.at = to })
	}
	return nil
}
