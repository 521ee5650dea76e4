package table

import (
	"iter"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// A Change takes a reader from the version of an entry that it has to a later one.
type Change struct {
	Row Ref
	// Before is absent if the reader has no version, and After if the entry is gone.
	Before, After schema.Struct
	At            int64
	Learned       bool
	// Merged is nil unless several changes were made into this one. It then says,
	// by the Ordinal of each leaf, how many of them altered that leaf.
	Merged []uint32
}

// Entry returns whichever version exists, for its keys.
func (c *Change) Entry() schema.Struct {
	if c.After.Exists() {
		return c.After
	}
	return c.Before
}

// Batches is a sequence of changes. A batch is valid until the next is asked
// for, and no lock is held while it is in use.
type Batches = iter.Seq[[]Change]

// Scan yields the entries of a selection as they are when it reaches them. It
// yields each once, those of one selector in the order in which they were added.
func (t *Table) Scan(sel *Selection) Batches { return t.scan(sel, t.appendCurrent) }

func (t *Table) appendCurrent(batch []Change, ref Ref) []Change {
	if r := t.rows.at(ref); !r.deleted {
		batch = append(batch, Change{Row: ref, After: r.data, At: r.at, Learned: r.learned})
	}
	return batch
}

// scan calls read, under the lock, for each row of a selection, deleted or not.
func (t *Table) scan(sel *Selection, read func([]Change, Ref) []Change) Batches {
	return func(yield func([]Change) bool) {
		var batch []Change
		var c cursor
		defer c.close(t)
		for i, selector := range sel.selectors {
			for c.open(t, selector); c.next != 0; {
				batch = batch[:0]
				c.advance(t, func(ref Ref) {
					if sel.first(i, t.rows.at(ref).data) {
						batch = read(batch, ref)
					}
				})
				if len(batch) > 0 && !yield(batch) {
					return
				}
			}
		}
	}
}

// A cursor walks a chain as far as the row that was last when it set out. It pins
// that row and the next to read, so that both stay in the chain between batches.
type cursor struct {
	index      *index
	next, last Ref
}

// open starts on the shortest chain that holds every match of s.
func (c *cursor) open(t *Table, s Selector) {
	k := s.keys()
	t.mu.Lock()
	defer t.mu.Unlock()
	var shortest chain
	c.index = nil
	for _, x := range t.indexes {
		if x.mask&^k.given == 0 {
			if found := x.chains[k.hash(x.mask)]; c.index == nil || found.length < shortest.length {
				c.index, shortest = x, found
			}
		}
	}
	if c.next, c.last = shortest.head, shortest.tail; c.next != 0 {
		t.rows.at(c.next).pins++
		t.rows.at(c.last).pins++
	}
}

func (c *cursor) advance(t *Table, visit func(Ref)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	start := c.next
	for range batchSize {
		ref := c.next
		c.next = c.index.links.at(ref).next
		visit(ref)
		if ref == c.last {
			c.next = 0
			break
		}
	}
	if c.next == 0 {
		t.unpin(c.last)
	} else {
		t.rows.at(c.next).pins++
	}
	t.unpin(start)
}

func (c *cursor) close(t *Table) {
	if c.next == 0 {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.unpin(c.next)
	t.unpin(c.last)
}
