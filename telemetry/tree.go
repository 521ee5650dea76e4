// Package telemetry holds the tree that the gateway publishes, and answers gNMI
// reads of it. It is generic over the schema, and knows nothing of PCEP.
//
// The unit of publishing is the entry: a generated struct that is an element of
// an outermost list, or the root with those lists left empty. The tree keeps the
// struct itself, so nobody may modify it, or anything that it points to, once it
// is published. Versions of an entry that share memory are quicker to compare.
package telemetry

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/table"
)

// journalPath is the list whose entries are events.
const journalPath = "/pcep/entity/bsid-history/event"

// A Tree is the published data. It is safe for concurrent use, and no reader,
// however slow, holds up a writer.
type Tree struct {
	tables []*table.Table // by the Ordinal of their nodes

	subscribers, notifications, bytes, merged atomic.Uint64
	cachedBytes                               atomic.Int64

	mu        sync.Mutex
	refresh   map[*schema.Node][]func()
	refreshed map[*schema.Node]time.Time
	caches    map[cacheKey]*cache
}

// Stats counts the work of a tree's subscriptions.
type Stats struct {
	Subscribers   int    // subscriptions in progress
	Notifications uint64 // sent since the tree was made
	Bytes         uint64 // in those notifications
	Merged        uint64 // times that a subscriber was sent several changes to an entry as one
}

// Stats returns the current counts.
func (t *Tree) Stats() Stats {
	return Stats{int(t.subscribers.Load()), t.notifications.Load(), t.bytes.Load(), t.merged.Load()}
}

// NewTree returns an empty tree.
func NewTree() *Tree {
	t := &Tree{
		refresh:   map[*schema.Node][]func(){},
		refreshed: map[*schema.Node]time.Time{},
		caches:    map[cacheKey]*cache{},
	}
	for _, n := range schema.Owners() {
		t.tables = append(t.tables, table.New(n, n.Path == journalPath))
	}
	return t
}

// Put publishes an entry that changed at the given time, in place of any with the
// same type and keys. Keys must be canonical, as netip prints an address. History
// events must be put in the order of their sequence numbers.
func (t *Tree) Put(entry ygot.GoStruct, at time.Time) {
	s := schema.StructOf(entry)
	t.tableOf(entry, s.Node()).Put(s, at.UnixNano(), false)
}

// PutLearned is Put for an entry that nobody configured. All of it is state: a Get
// of CONFIG leaves it out, and a Get of STATE returns its every leaf.
func (t *Tree) PutLearned(entry ygot.GoStruct, at time.Time) {
	s := schema.StructOf(entry)
	t.tableOf(entry, s.Node()).Put(s, at.UnixNano(), true)
}

// Delete withdraws the entry that has the type and keys of the one given, if any.
func (t *Tree) Delete(entry ygot.GoStruct, at time.Time) {
	s := schema.StructOf(entry)
	t.tableOf(entry, s.Node()).Delete(s, at.UnixNano())
}

// BeforeRead has refresh called before a Get, a snapshot, a poll or a sample reads
// entries of the same type as kind, which may be a nil pointer. It lets counters
// be published only when somebody looks. Readers call refresh concurrently, with
// no lock held.
func (t *Tree) BeforeRead(kind ygot.GoStruct, refresh func()) {
	n := t.tableOf(kind, schema.NodeOf(kind)).Node
	t.mu.Lock()
	defer t.mu.Unlock()
	t.refresh[n] = append(t.refresh[n], refresh)
}

func (t *Tree) tableOf(entry ygot.GoStruct, n *schema.Node) *table.Table {
	if n == nil || n.Owner != n {
		panic(fmt.Sprintf("telemetry: a %T is nil, or is neither the root nor an element of an outermost list", entry))
	}
	return t.tables[n.Ordinal]
}

// fresh returns the table of a list, with counters that are no older than maxAge.
func (t *Tree) fresh(n *schema.Node, maxAge time.Duration) *table.Table {
	var hooks []func()
	t.mu.Lock()
	if maxAge == 0 || time.Since(t.refreshed[n]) > maxAge {
		hooks, t.refreshed[n] = t.refresh[n], time.Now()
	}
	t.mu.Unlock()
	for _, refresh := range hooks {
		refresh()
	}
	return t.tables[n.Ordinal]
}
