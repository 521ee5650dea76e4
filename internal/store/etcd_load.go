package store

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

// content has the latest record for each key, deletions included.
type content map[string]Record

func contentOf(records []Record) content {
	c := make(content, len(records))
	c.fold(records)
	return c
}

func (c content) fold(records []Record) {
	for _, r := range records {
		c[r.Key] = r
	}
}

// records leaves out deletions. The order helps compression.
func (c content) records() []Record {
	live := slices.DeleteFunc(slices.Collect(maps.Values(c)), func(r Record) bool { return r.Value == nil })
	slices.SortFunc(live, func(a, b Record) int { return strings.Compare(a.Key, b.Key) })
	return live
}

// An image is the keys of a cluster at one etcd revision.
type image struct {
	etcdRevision int64
	head, holds  []*mvccpb.KeyValue
	checkpoint   manifest
	// checkpointVersion is the etcd revision that wrote the checkpoint, if any did.
	checkpointVersion int64
	log               []manifest
}

func (c *conn) readImage(ctx context.Context) (image, error) {
	ctx, cancel := context.WithTimeout(ctx, loadTimeout)
	defer cancel()
	resp, err := c.client.Get(ctx, c.keys.watched(), clientv3.WithPrefix())
	if err != nil {
		return image{}, err
	}
	im := image{etcdRevision: resp.Header.Revision}
	for _, kv := range resp.Kvs {
		switch key := string(kv.Key); {
		case key == c.keys.head():
			im.head = append(im.head, kv)
		case strings.HasPrefix(key, c.keys.holds()):
			im.holds = append(im.holds, kv)
		case key == c.keys.checkpoint():
			im.checkpointVersion = kv.ModRevision
			im.checkpoint, err = decodeKey[manifest](kv)
		case strings.HasPrefix(key, c.keys.log()):
			var m manifest
			m, err = decodeKey[manifest](kv)
			im.log = append(im.log, m)
		}
		if err != nil {
			return im, err
		}
	}
	return im, nil
}

func (im image) manifests() []manifest { return append([]manifest{im.checkpoint}, im.log...) }

// contradicts reports whether another commit is recorded at the revision of seen.
func (im image) contradicts(seen position) bool {
	return slices.ContainsFunc(im.manifests(), func(m manifest) bool {
		id, known := m.commitAt(seen.Revision)
		return known && id != seen.Commit
	})
}

// replay returns what was written after one revision, up to the head. If the log
// no longer reaches back that far, it returns everything, and whole is true.
func (c *conn) replay(ctx context.Context, im image, after uint64, h head) (changed content, whole bool, err error) {
	changed = content{}
	whole = im.checkpoint.Revision > after
	for i, m := range im.manifests() {
		if m.Revision <= after {
			continue
		}
		if i > 0 && m.Revision != after+1 {
			break
		}
		records, err := c.fetch(ctx, m, im.etcdRevision)
		if err != nil {
			return nil, false, err
		}
		changed.fold(records)
		after = m.Revision
	}
	if after != h.Revision {
		return nil, false, fmt.Errorf("revision %d under %q is missing: remove the prefix and run \"pcep-gnmid cluster import\"", after+1, c.keys)
	}
	return changed, whole, nil
}

// found starts a cluster with no configuration, unless there is one.
func (c *conn) found(ctx context.Context) error {
	_, err := c.txn(ctx,
		[]clientv3.Cmp{clientv3.Compare(clientv3.CreateRevision(c.keys.watched()), "=", 0).WithPrefix()},
		clientv3.OpPut(c.keys.head(), c.headAt(position{Cluster: NewID()})))
	return err
}

// reload brings the follower to one consistent revision in a single Update, and
// returns the etcd revision after which to watch.
func (e *Etcd) reload(ctx context.Context) (int64, error) {
	seen := e.position()
	// A small read first, which does not take long to find that etcd is away.
	resp, err := e.get(ctx, e.keys.head())
	if err == nil && seen.Revision == 0 && len(resp.Kvs) == 0 {
		err = e.found(ctx)
	} else if err == nil {
		_, err = e.judge(resp.Kvs, seen)
	}
	if err != nil {
		return 0, err
	}
	im, err := e.readImage(ctx)
	if err != nil {
		return 0, err
	}
	h, err := e.judge(im.head, seen)
	if err != nil {
		return 0, err
	}
	if im.contradicts(seen) {
		return 0, e.forked(seen)
	}
	changed, whole, err := e.replay(ctx, im, seen.Revision, h)
	if err != nil {
		return 0, err
	}

	e.feed.Lock()
	defer e.feed.Unlock()
	u, to := e.holdChanges(im.holds), e.position()
	switch {
	case to == seen:
		u.Records, to = e.difference(changed, whole, h.Revision), h.position
	case to.Revision < h.Revision: // A commit of ours came between.
		return 0, errReload
	}
	e.backlog = im.backlog()
	return im.etcdRevision, e.deliver(to, u)
}

// difference returns the records that the follower lacks.
func (e *Etcd) difference(changed content, whole bool, revision uint64) []Record {
	var records []Record
	for key, r := range changed {
		if had, ok := e.revisions[key]; had != r.Revision && (ok || r.Value != nil) {
			records = append(records, r)
		}
	}
	if whole {
		for key := range e.revisions {
			if _, ok := changed[key]; !ok {
				records = append(records, Record{Key: key, Revision: revision})
			}
		}
	}
	return records
}

func (e *Etcd) holdChanges(kvs []*mvccpb.KeyValue) Update {
	u := Update{Held: map[uint64][]byte{}}
	for _, kv := range kvs {
		if id, foreign := e.holds.identify(kv); foreign {
			u.Held[id] = kv.Value
		}
	}
	for id := range e.foreign {
		if _, ok := u.Held[id]; !ok {
			u.Released = append(u.Released, id)
		}
	}
	return u
}
