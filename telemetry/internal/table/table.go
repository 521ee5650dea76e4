// Package table holds the published entries of one list, finds them by any of
// their keys, and keeps for each watcher the set of those that have changed.
//
// A table has one lock. Nothing that grows with the table is done while holding
// it: scans and watchers work in batches.
package table

import (
	"sync"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// batchSize is how many rows a reader handles each time it takes the lock.
const batchSize = 128

// A Table is safe for concurrent use.
type Table struct {
	// Node is the outermost list, or the root, which is a list of one.
	Node *schema.Node
	// Journal marks a list of events. Their times are kept exactly as given.
	Journal bool

	mu        sync.Mutex
	rows      paged[row]
	last      Ref      // the highest Ref in use so far
	free      []Ref    // Refs to use again
	indexes   []*index // the first is on all of the keys
	watches   matcher[*Watch]
	deletedAt int64   // the latest deletion, which an entry that comes back must follow
	serial    uint64  // counts changes
	edits     [2]edit // the first and the latest change of a merge
}

// A Ref is the place of a row in its table; zero is none. Rows refer to each
// other by number, which halves their size and spares the garbage collector.
type Ref int32

type row struct {
	data schema.Struct
	at   int64
	// pins counts the watches and scans that hold the row. A deleted row stays in
	// the indexes until none does.
	pins    int32
	learned bool
	deleted bool
}

func (r *row) current() schema.Struct {
	if r.deleted {
		return schema.Struct{}
	}
	return r.data
}

// New returns an empty table.
func New(n *schema.Node, journal bool) *Table {
	t := &Table{Node: n, Journal: journal}
	all := mask(1)<<len(n.Keys) - 1
	t.indexes = append(t.indexes, newIndex(all))
	if len(n.Keys) > 1 {
		for i := range n.Keys {
			t.indexes = append(t.indexes, newIndex(1<<i))
		}
	}
	if len(n.Keys) > 2 {
		// People name an LSP by plsp-id and pcc-id, and seldom know its lsp-id.
		t.indexes = append(t.indexes, newIndex(all>>1))
	}
	if len(n.Keys) > 0 {
		t.indexes = append(t.indexes, newIndex(0))
	}
	return t
}

// Put adds or replaces an entry. The time of an entry only ever increases.
func (t *Table) Put(entry schema.Struct, at int64, learned bool) {
	var k keys
	k.read(entry)
	t.mu.Lock()
	defer t.mu.Unlock()
	ref := t.find(&k)
	if ref == 0 {
		ref = t.add(&k)
	}
	r := t.rows.at(ref)
	was := *r
	r.data, r.learned, r.deleted = entry, learned, false
	switch {
	case was.current().Equal(entry):
		return
	case t.Journal && !was.data.Exists():
		r.at = at
	case was.deleted:
		r.at = max(at, t.deletedAt+1)
	default:
		r.at = max(at, was.at+1)
	}
	t.notify(&k, ref, &was)
}

// Delete removes the entry with the keys of the one given, if there is one.
func (t *Table) Delete(entry schema.Struct, at int64) {
	var k keys
	k.read(entry)
	t.mu.Lock()
	defer t.mu.Unlock()
	ref := t.find(&k)
	if ref == 0 || t.rows.at(ref).deleted {
		return
	}
	r := t.rows.at(ref)
	was := *r
	r.deleted, r.at = true, max(at, was.at+1)
	t.deletedAt = max(t.deletedAt, r.at)
	r.pins++
	t.notify(&k, ref, &was)
	t.unpin(ref)
}

func (t *Table) find(k *keys) Ref {
	primary := t.indexes[0]
	for ref := primary.chains[k.hash(primary.mask)].head; ref != 0; ref = primary.links.at(ref).next {
		if Selector(k.values[:k.count]).matches(t.rows.at(ref).data) {
			return ref
		}
	}
	return 0
}

func (t *Table) add(k *keys) Ref {
	var ref Ref
	if n := len(t.free); n > 0 {
		ref, t.free = t.free[n-1], t.free[:n-1]
	} else {
		t.last++
		ref = t.last
	}
	t.rows.reach(ref)
	*t.rows.at(ref) = row{deleted: true}
	for _, x := range t.indexes {
		x.add(k, ref)
	}
	return ref
}

func (t *Table) unpin(ref Ref) {
	r := t.rows.at(ref)
	if r.pins--; r.pins > 0 || !r.deleted {
		return
	}
	var k keys
	k.read(r.data)
	for _, x := range t.indexes {
		x.remove(&k, ref)
	}
	*r = row{}
	t.free = append(t.free, ref)
}
