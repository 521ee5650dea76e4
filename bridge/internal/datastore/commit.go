package datastore

import (
	"context"
	"errors"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

// maxBatchRecords is the size past which no more proposals join a batch. With
// maxHeldEntries it keeps a batch's holds within store.MaxHoldBytes.
const maxBatchRecords = 4096

// The reasons for which a proposal has to be worked out again.
var (
	errStale = errors.New("what the Set read has changed")
	errHeld  = errors.New("another Set holds the same entries")
)

// A proposal is what one Set, undo or batch of claims wants stored.
type proposal struct {
	// read is what it depends on, if anything.
	read    *reading
	changes []config.Change
	records []store.Record
	hold    []token
	// alone is set if it changes settings, on which all other Sets depend.
	alone bool
	// void, if set, reports that it may no longer be stored.
	void func() bool
	// final is set if it is not to be undone.
	final bool

	// These are set once it is stored.
	revision uint64
	holdID   uint64
	done     chan error
}

func propose(changes []config.Change) *proposal {
	p := &proposal{changes: changes, records: make([]store.Record, len(changes)), hold: tokensHeld(changes)}
	for i, c := range changes {
		p.records[i] = entryRecord(c.Key, c.After)
		p.alone = p.alone || c.Key.List != intents
	}
	return p
}

// markUndo lets every gateway tell the proposal's changes from those of a Set.
func (p *proposal) markUndo() {
	for i := range p.changes {
		p.changes[i].Undo = true
	}
	if len(p.changes) > 0 {
		p.records, p.alone = append(p.records, store.Record{Key: undoKey, Value: []byte{1}}), true
	}
}

// govern adds a record that decides which Sets are let in.
func (p *proposal) govern(key string, value []byte) {
	p.records = append(p.records, store.Record{Key: key, Value: value})
	p.alone = true
}

func (d *Datastore) submit(ctx context.Context, p *proposal) error {
	p.done = make(chan error, 1)
	select {
	case d.proposals <- p:
		return <-p.done
	case <-ctx.Done():
		return abandoned(ctx)
	}
}

func (d *Datastore) admit(r *reading) error {
	switch {
	case r == nil:
		return nil
	case !d.holds.free(r.wanted):
		return errHeld
	case !r.fresh():
		return errStale
	}
	return nil
}

// A batch is the proposals that share one commit.
type batch struct {
	txn       store.Txn
	proposals []*proposal
}

// commitLoop makes all of this gateway's commits, so that proposals that arrive
// during one share the next.
func (d *Datastore) commitLoop(ctx context.Context) {
	var queue []*proposal
	for {
		if len(queue) == 0 {
			select {
			case p := <-d.proposals:
				queue = append(queue, p)
			case <-ctx.Done():
				return
			}
		}
		for more := true; more && len(queue) < store.MaxHolds; {
			select {
			case p := <-d.proposals:
				queue = append(queue, p)
			default:
				more = false
			}
		}
		var b batch
		for len(queue) > 0 && b.accepts(queue[0]) {
			if err := d.admit(queue[0].read); err != nil {
				queue[0].done <- err
			} else {
				d.join(&b, queue[0])
			}
			queue = slices.Delete(queue, 0, 1)
		}
		if len(b.proposals) > 0 {
			queue = append(d.commit(ctx, &b), queue...)
		}
	}
}

// accepts reports whether p can follow the proposals in b, which it has not seen.
func (b *batch) accepts(p *proposal) bool {
	if len(b.proposals) == 0 {
		return true
	}
	if p.alone || b.proposals[0].alone || len(b.txn.Records) > maxBatchRecords {
		return false
	}
	if p.read == nil {
		return true
	}
	for _, earlier := range b.proposals {
		for _, c := range earlier.changes {
			_, readEntry := p.read.items[c.Key]
			if _, readList := p.read.lists[c.Key.List]; readEntry || readList {
				return false
			}
		}
	}
	return true
}

func (d *Datastore) join(b *batch, p *proposal) {
	b.proposals = append(b.proposals, p)
	b.txn.Records = append(b.txn.Records, p.records...)
	if len(p.hold) > 0 {
		if b.txn.Holds == nil {
			b.txn.Holds = map[uint64][]byte{}
		}
		p.holdID = store.NewID()
		b.txn.Holds[p.holdID] = encodeTokens(p.hold)
		d.holds.add(p.holdID, p.hold)
	}
}

// commit answers the proposals in b, but for those it returns to be tried again.
func (d *Datastore) commit(ctx context.Context, b *batch) (again []*proposal) {
	stale := func(p *proposal) bool {
		return p.read != nil && !p.read.fresh() || p.void != nil && p.void()
	}
	b.txn.ID, b.txn.Records = store.NewID(), lastClaims(b.txn.Records)
	b.txn.Valid = func() bool { return !slices.ContainsFunc(b.proposals, stale) }
	d.inFlight.Store(b)
	revision, err := d.opts.Store.Commit(ctx, b.txn)
	d.inFlight.Store(nil)

	for _, p := range b.proposals {
		if err != nil && p.holdID != 0 {
			d.holds.remove(p.holdID)
			p.holdID = 0
		}
		switch {
		case err == nil:
			p.revision, p.changes = revision, stamp(nil, p.changes, revision)
			p.done <- nil
		case !errors.Is(err, store.ErrConflict):
			p.done <- err
		case stale(p):
			p.done <- errStale
		default:
			again = append(again, p)
		}
	}
	return again
}

// stamp appends changes to dst as made at a revision.
func stamp(dst, changes []config.Change, revision uint64) []config.Change {
	dst = slices.Grow(dst, len(changes))
	for _, c := range changes {
		c.Revision = revision
		dst = append(dst, c)
	}
	return dst
}
