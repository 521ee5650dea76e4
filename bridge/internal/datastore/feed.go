package datastore

import (
	"fmt"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

// The keys of the records in the store.
const (
	entryPrefix  = "entry:"  // the list, NUL, the ID; holds RFC 7951 JSON
	claimPrefix  = "claim:"  // the head-end, NUL, the name; holds the claim's value
	masterPrefix = "master:" // the role; holds the election ID
	pendingKey   = "commit"
	rollbackKey  = "rollback"
	undoKey      = "undo" // written by each commit that is an undo
)

// decodeChunk is how many entries one goroutine decodes at a time.
const decodeChunk = 512

func entryRecord(key config.Key, entry config.Entry) store.Record {
	r := store.Record{Key: entryPrefix + key.List + "\x00" + key.ID}
	if entry != nil {
		r.Value = config.Marshal(entry)
	}
	return r
}

// decodeEntry fills in the defaults of leaves that are newer than the data.
func decodeEntry(list string, data []byte) (config.Entry, error) {
	entry, err := config.Unmarshal(list, data)
	if err != nil {
		return nil, err
	}
	config.FillDefaults(entry)
	return entry, nil
}

// decodeEntries returns the changes that entry records make, with no Before.
func decodeEntries(records []store.Record) ([]config.Change, error) {
	changes := make([]config.Change, len(records))
	var g errgroup.Group
	g.SetLimit(runtime.GOMAXPROCS(0))
	for start := 0; start < len(records); start += decodeChunk {
		g.Go(func() (err error) {
			for i := start; i < min(start+decodeChunk, len(records)); i++ {
				r, c := records[i], &changes[i]
				c.Key.List, c.Key.ID, _ = strings.Cut(strings.TrimPrefix(r.Key, entryPrefix), "\x00")
				if c.Revision = r.Revision; r.Value == nil {
					continue
				}
				if c.After, err = decodeEntry(c.Key.List, r.Value); err != nil {
					return unreadable(r, err)
				}
			}
			return nil
		})
	}
	return changes, g.Wait()
}

func unreadable(r store.Record, err error) error {
	return fmt.Errorf("cannot read the stored record %q, perhaps because a newer release wrote it: %w", r.Key, err)
}

// news is an Update, decoded.
type news struct {
	changes           []config.Change
	claimed, released []Claim
	governance
	governed bool
}

// decode takes the entries of this gateway's own commit from its proposals.
func (d *Datastore) decode(u store.Update) (n news, err error) {
	own := d.inFlight.Load()
	if own != nil && own.txn.ID != u.ID {
		own = nil
	}
	n.governance = d.state.governance
	var (
		entries []store.Record
		undone  uint64
	)
	for _, r := range u.Records {
		switch {
		case strings.HasPrefix(r.Key, entryPrefix):
			if own == nil {
				entries = append(entries, r)
			}
		case strings.HasPrefix(r.Key, claimPrefix):
			if own == nil {
				err = n.addClaim(r)
			}
		case strings.HasPrefix(r.Key, masterPrefix):
			n.governed, err = true, n.setMaster(r)
		case r.Key == pendingKey:
			n.governed, err = true, n.setPending(r)
		case r.Key == rollbackKey:
			n.rollback = slices.Clone(r.Value)
		case r.Key == undoKey:
			undone = r.Revision
		}
		if err != nil {
			return n, unreadable(r, err)
		}
	}
	if own == nil {
		n.changes, err = decodeEntries(entries)
		for i, c := range n.changes {
			n.changes[i].Undo = undone != 0 && c.Revision == undone
		}
		return n, err
	}
	for _, p := range own.proposals {
		n.changes = stamp(n.changes, p.changes, u.Revision)
	}
	return n, nil
}

// follow receives the store's feed.
func (d *Datastore) follow(u store.Update) error {
	n, err := d.decode(u)
	if err != nil {
		return err
	}
	for id, note := range u.Held {
		d.holds.add(id, decodeTokens(note))
	}
	s := &d.state
	loading, wasPending := !s.loaded, s.pending

	s.mu.Lock()
	for i, c := range n.changes {
		if !loading {
			n.changes[i].Before = s.lookup(c.Key).entry
		}
		s.put(c)
	}
	if n.governed {
		s.settings++
	}
	s.loaded, s.revision, s.governance = true, u.Revision, n.governance
	s.mu.Unlock()

	if loading {
		n.changes = rootFirst(n.changes, s.get(config.Key{}))
	}
	// In this order, no claim is ever seen without its intent, which would read
	// as a delete that is still to be sent.
	if len(n.released) > 0 {
		d.opts.Engine.Claims(nil, n.released)
	}
	if len(n.changes) > 0 {
		d.opts.Engine.Apply(n.changes)
	}
	if len(n.claimed) > 0 {
		d.opts.Engine.Claims(n.claimed, nil)
	}
	if n.pending != wasPending {
		d.announcePending(n.pending)
	}
	for _, id := range u.Released {
		d.holds.remove(id)
	}
	return nil
}

// rootFirst begins the first load with the root, whether or not one is stored.
func rootFirst(changes []config.Change, root item) []config.Change {
	changes = slices.DeleteFunc(changes, func(c config.Change) bool { return c.Key == config.Key{} })
	return slices.Insert(changes, 0, config.Change{After: root.entry, Revision: root.revision})
}
