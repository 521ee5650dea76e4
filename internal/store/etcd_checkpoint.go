package store

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	// The log is folded into the checkpoint when it has outgrown it, so that the
	// cost for each commit does not depend on the size of the configuration.
	minBacklog = 512 << 10
	// entryOverhead stands for what etcd spends on a key.
	entryOverhead = 256
	// maxLineage is how many commits back a checkpoint can vouch for.
	maxLineage = 4096
)

// A backlog compares the sizes of the log and the checkpoint.
type backlog struct{ checkpoint, log int }

func (b *backlog) add(m manifest) { b.log += m.size() + entryOverhead }
func (b *backlog) due() bool      { return b.log > max(minBacklog, b.checkpoint) }

func (im image) backlog() backlog {
	b := backlog{checkpoint: im.checkpoint.size()}
	for _, m := range im.log {
		b.add(m)
	}
	return b
}

// checkpoints runs on every gateway. Whichever comes first does the work.
func (e *Etcd) checkpoints(ctx context.Context) {
	for await(ctx, e.checkpointDue) && sleep(ctx, rand.N(time.Second)) {
		if err := e.writeCheckpoint(ctx); err != nil && ctx.Err() == nil {
			e.log.Warn("cannot shorten the log in etcd; will try again", "error", e.explain(err))
			sleep(ctx, loadTimeout)
		}
	}
}

func (e *Etcd) writeCheckpoint(ctx context.Context) error {
	seen := e.position()
	im, err := e.readImage(ctx)
	if b := im.backlog(); err != nil || !b.due() {
		return err
	}
	h, err := e.judge(im.head, seen)
	if err != nil {
		return err
	}
	all, _, err := e.replay(ctx, im, 0, h)
	if err != nil {
		return err
	}
	lineage := im.checkpoint.Commits
	for _, m := range im.log {
		id, _ := m.commitAt(m.Revision)
		lineage = append(lineage, id)
	}
	_, err = e.replaceCheckpoint(ctx, h.Revision, lineage[max(0, len(lineage)-maxLineage):], all.records(),
		[]clientv3.Cmp{
			clientv3.Compare(clientv3.ModRevision(e.keys.checkpoint()), "=", im.checkpointVersion),
			clientv3.Compare(clientv3.CreateRevision(e.keys.head()), "=", im.head[0].CreateRevision),
		},
		clientv3.OpDelete(e.keys.log(), clientv3.WithRange(e.keys.entry(h.Revision+1))))
	return err
}

// replaceCheckpoint writes a checkpoint along with ops, if the conditions hold.
func (c *conn) replaceCheckpoint(ctx context.Context, revision uint64, lineage []uint64, records []Record, conditions []clientv3.Cmp, ops ...clientv3.Op) (bool, error) {
	m, keep, done, err := c.stage(ctx, records)
	if err != nil {
		return false, err
	}
	defer done()
	m.Revision, m.Commits = revision, lineage
	resp, err := c.txn(ctx, conditions, slices.Concat(keep, ops, []clientv3.Op{clientv3.OpPut(c.keys.checkpoint(), string(mustJSON(m)))})...)
	if err != nil || !resp.Succeeded {
		return false, err
	}
	if err := c.sweep(ctx); err != nil && ctx.Err() == nil {
		c.log.Warn("cannot remove unused parts from etcd; the next checkpoint will", "error", c.explain(err))
	}
	return true, nil
}

// sweep deletes the parts that nothing refers to any more.
func (c *conn) sweep(ctx context.Context) error {
	im, err := c.readImage(ctx)
	if err != nil {
		return err
	}
	resp, err := c.get(ctx, c.keys.parts(), clientv3.WithPrefix(), clientv3.WithKeysOnly(), clientv3.WithRev(im.etcdRevision))
	if err != nil {
		return err
	}
	used := map[string]bool{}
	for _, m := range im.manifests() {
		used[c.keys.partsOf(m.Blob)] = true
	}
	for _, kv := range resp.Kvs {
		// A part that is still being staged has been written only once.
		if key := string(kv.Key); kv.Version > 1 && !used[key[:strings.LastIndexByte(key, '/')+1]] {
			if _, err := c.txn(ctx, nil, clientv3.OpDelete(key)); err != nil {
				return err
			}
		}
	}
	return nil
}

// Import makes the configuration and claims in a stopped gateway's store those
// of a cluster, and returns their revision. Under the prefix there must be no
// configuration, or else an older revision of that same cluster's.
func Import(ctx context.Context, local *Local, opts EtcdOptions) (uint64, error) {
	at, records, err := local.readShared()
	if err != nil {
		return 0, err
	}
	c, err := dial(opts, local.role)
	if err != nil {
		return 0, err
	}
	defer c.client.Close() //nolint:errcheck // Every request has been answered.
	resp, err := c.get(ctx, c.keys.head())
	if err != nil {
		return 0, c.explain(err)
	}
	var headVersion int64
	for _, kv := range resp.Kvs {
		h, err := c.decodeHead(kv)
		switch {
		case err != nil:
			return 0, err
		case h.position == at:
			return at.Revision, nil
		case h.Revision > 0 && (h.Cluster != at.Cluster || h.Revision >= at.Revision):
			return 0, fmt.Errorf("etcd already has a configuration under %q, at revision %d: pass another --etcd-prefix, or stop its gateways and remove it with \"etcdctl del --prefix %s\"", c.keys, h.Revision, c.keys)
		}
		headVersion = kv.ModRevision
	}
	if at.Cluster == 0 {
		at.Cluster = NewID()
	}
	// The file joins first. If what follows fails, the import can be run again.
	if err := local.writeShared(at, nil); err != nil {
		return 0, err
	}
	ok, err := c.replaceCheckpoint(ctx, at.Revision, []uint64{at.Commit}, records,
		[]clientv3.Cmp{clientv3.Compare(clientv3.ModRevision(c.keys.head()), "=", headVersion)},
		clientv3.OpDelete(c.keys.log(), clientv3.WithPrefix()),
		clientv3.OpPut(c.keys.head(), c.headAt(at)))
	if err != nil {
		return 0, c.explain(err)
	}
	if !ok {
		return 0, errors.New("a gateway wrote to etcd during the import, and nothing was imported: stop it and try again")
	}
	return at.Revision, nil
}
