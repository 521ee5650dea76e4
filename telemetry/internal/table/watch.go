package table

import (
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// MaxUnreadEvents is how many events a watch keeps after the journal has dropped them.
const MaxUnreadEvents = 100_000

// A Watch is the set of entries of a selection that have changed since its reader
// last took them. It holds at most one item for each entry that the reader has or
// that the table has, however far the reader falls behind. One goroutine reads it.
type Watch struct {
	table     *Table
	selection *Selection
	wake      chan<- struct{}
	batch     []Change

	// The table's lock guards the rest.
	pending pendingSet
	queue   pending  // the ends of a ring, in the order of the first change
	spare   *pending // items to use again, linked by next
	spares  int
	serial  uint64 // the last change noted, since several selectors may match one
	unread  int    // events that only this watch still holds
	lost    bool
}

// Watch starts to note changes to a selection. A reader that wants every change
// promptly gives a wake channel, with room for one signal. It is signalled when
// the watch ceases to be empty, merged changes are counted, and events are kept
// until they are read. A reader that samples gives nil.
func (t *Table) Watch(sel *Selection, wake chan<- struct{}) *Watch {
	w := &Watch{table: t, selection: sel, wake: wake}
	w.queue.prev, w.queue.next = &w.queue, &w.queue
	t.eachSelector(sel, func(s Selector) { t.watches.add(s, w) })
	return w
}

func (t *Table) eachSelector(sel *Selection, locked func(Selector)) {
	for some := range slices.Chunk(sel.selectors, batchSize) {
		t.mu.Lock()
		for _, s := range some {
			locked(s)
		}
		t.mu.Unlock()
	}
}

// Close ends the watch and lets go of what it held.
func (w *Watch) Close() {
	w.table.eachSelector(w.selection, func(s Selector) { w.table.watches.remove(s, w) })
	for more := true; more; {
		_, more = w.Take()
	}
}

// Baseline is like Scan, but yields the versions from which the changes still to
// be taken start. Together they leave neither a gap nor an overlap.
func (w *Watch) Baseline() Batches {
	return w.table.scan(w.selection, func(batch []Change, ref Ref) []Change {
		p := w.pending.get(ref)
		if p == nil {
			return w.table.appendCurrent(batch, ref)
		}
		if p.before.Exists() {
			batch = append(batch, Change{Row: ref, After: p.before, At: p.at})
		}
		return batch
	})
}

// Sweep is like Scan, but takes the change to each entry as it passes, deletions
// included. An entry that has not changed comes with no Before.
func (w *Watch) Sweep() Batches {
	return w.table.scan(w.selection, func(batch []Change, ref Ref) []Change {
		if p := w.pending.get(ref); p != nil {
			return w.take(batch, p)
		}
		return w.table.appendCurrent(batch, ref)
	})
}

// Take removes a batch of the oldest changes, valid until the next call, and
// reports whether more remain.
func (w *Watch) Take() (batch []Change, more bool) {
	clear(w.batch)
	w.batch = w.batch[:0]
	w.table.mu.Lock()
	defer w.table.mu.Unlock()
	for len(w.batch) < batchSize && w.queue.next != &w.queue {
		w.batch = w.take(w.batch, w.queue.next)
	}
	return w.batch, w.queue.next != &w.queue
}

// Backlog returns the number of changes waiting, and whether events were lost
// because more than MaxUnreadEvents had to be kept.
func (w *Watch) Backlog() (changes int, lost bool) {
	w.table.mu.Lock()
	defer w.table.mu.Unlock()
	return w.pending.count, w.lost
}

func (w *Watch) take(batch []Change, p *pending) []Change {
	r := w.table.rows.at(p.ref)
	c := Change{Row: p.ref, Before: p.before, After: r.current(), At: r.at, Merged: p.merged}
	if r.deleted && !p.before.Exists() {
		// An event that was dropped before it was read: it comes, and then it goes.
		batch = append(batch, Change{Row: p.ref, After: r.data, At: p.at})
		c.Before = r.data
		w.unread--
	}
	w.forget(p)
	return append(batch, c)
}

func (w *Watch) forget(p *pending) {
	p.prev.next, p.next.prev = p.next, p.prev
	w.pending.remove(p.ref)
	w.table.unpin(p.ref)
	if w.spares < 8*batchSize {
		*p = pending{next: w.spare}
		w.spare = p
		w.spares++
	}
}

// notify tells the watches of a row that it is no longer what it was.
func (t *Table) notify(k *keys, ref Ref, was *row) {
	t.serial++
	t.watches.each(k, t.rows.at(ref).data, func(w *Watch) {
		if w.serial == t.serial {
			return
		}
		w.serial = t.serial
		if p := w.pending.get(ref); p != nil {
			w.merge(p, was)
		} else {
			w.note(ref, was)
		}
	})
}

func (w *Watch) note(ref Ref, was *row) {
	p := w.spare
	if p == nil {
		p = new(pending)
	} else {
		w.spare = p.next
		w.spares--
	}
	r := w.table.rows.at(ref)
	*p = pending{ref: ref, before: was.current(), at: was.at, prev: w.queue.prev, next: &w.queue}
	if was.deleted {
		p.at = r.at
	}
	p.prev.next, w.queue.prev = p, p
	r.pins++
	w.pending.add(p)
	if w.pending.count == 1 {
		select {
		case w.wake <- struct{}{}:
		default:
		}
	}
}

func (w *Watch) merge(p *pending, was *row) {
	t, r := w.table, w.table.rows.at(p.ref)
	if !p.before.Exists() {
		keepsEvents := t.Journal && w.wake != nil
		switch {
		case was.deleted:
			w.unread--
		case !r.deleted:
		case keepsEvents && w.unread < MaxUnreadEvents:
			w.unread++
			return
		default:
			w.lost = w.lost || keepsEvents
			w.forget(p)
			return
		}
	}
	if w.wake == nil {
		return
	}
	if p.merged == nil {
		p.merged = make([]uint32, t.Node.Leaves)
		t.edits[0].count(p.merged, p.before, was.current())
	}
	t.edits[1].count(p.merged, was.current(), r.current())
}

// An edit remembers the leaves in which two versions differ, so that the watches
// that merge the same change compare them only once.
type edit struct {
	from, to schema.Struct
	leaves   []int
}

func (e *edit) count(counts []uint32, from, to schema.Struct) {
	if e.from != from || e.to != to {
		e.from, e.to, e.leaves = from, to, e.leaves[:0]
		for n := range schema.Differences(from, to) {
			if n.IsLeaf() && !slices.Contains(e.leaves, n.Ordinal) {
				e.leaves = append(e.leaves, n.Ordinal)
			}
		}
	}
	for _, leaf := range e.leaves {
		counts[leaf]++
	}
}
