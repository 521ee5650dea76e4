package datastore

import (
	"iter"
	"sync"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// intents is the list whose entries do not bear on each other unless a Set reads them.
const intents = "/pcep/entity/lsps/lsp"

// An item is an entry and the commit that wrote it. It is zero for an absent one.
type item struct {
	entry    config.Entry
	revision uint64
}

type list struct {
	items map[string]item
	// version counts the changes to the list.
	version uint64
}

// governance is what decides whether a Set is let in. Its parts are immutable.
type governance struct {
	pending  *pendingCommit
	rollback []byte
	masters  map[string]electionID
}

// state is the content of the store. Only the feed writes it.
type state struct {
	mu       sync.RWMutex
	loaded   bool
	revision uint64
	lists    map[string]*list
	governance
	// settings counts the changes to anything but intents and claims.
	settings uint64
}

func (s *state) init() { s.lists = map[string]*list{} }

func (s *state) get(key config.Key) item {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.lookup(key)
}

func (s *state) lookup(key config.Key) item {
	if l := s.lists[key.List]; l != nil {
		return l.items[key.ID]
	}
	return item{}
}

func (s *state) version(name string) uint64 {
	if l := s.lists[name]; l != nil {
		return l.version
	}
	return 0
}

// all returns a copy of a list.
func (s *state) all(name string) (entries iter.Seq2[config.Key, config.Entry], version uint64) {
	type pair struct {
		id    string
		entry config.Entry
	}
	var pairs []pair
	s.mu.RLock()
	defer s.mu.RUnlock()
	if l := s.lists[name]; l != nil {
		pairs = make([]pair, 0, len(l.items))
		for id, it := range l.items {
			pairs = append(pairs, pair{id, it.entry})
		}
	}
	return func(yield func(config.Key, config.Entry) bool) {
		for _, p := range pairs {
			if !yield(config.Key{List: name, ID: p.id}, p.entry) {
				return
			}
		}
	}, s.version(name)
}

func (s *state) put(c config.Change) {
	l := s.lists[c.Key.List]
	if l == nil {
		l = &list{items: map[string]item{}}
		s.lists[c.Key.List] = l
	}
	if c.After == nil {
		delete(l.items, c.Key.ID)
	} else {
		l.items[c.Key.ID] = item{c.After, c.Revision}
	}
	l.version++
	if c.Key.List != intents {
		s.settings++
	}
}

// A reading is a config.View that remembers what was read, so that a commit can
// be made to depend on exactly that. Every reading depends on all the settings.
type reading struct {
	state    *state
	revision uint64
	settings uint64
	governance
	// wanted has the tokens that nobody may hold if the Set is to go ahead.
	wanted []token

	mu    sync.Mutex
	items map[config.Key]item
	lists map[string]uint64
}

func (s *state) read() *reading {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return &reading{
		state: s, revision: s.revision, settings: s.settings, governance: s.governance,
		items: map[config.Key]item{}, lists: map[string]uint64{},
	}
}

func (r *reading) item(key config.Key) item {
	r.mu.Lock()
	defer r.mu.Unlock()
	it, ok := r.items[key]
	if !ok {
		it = r.state.get(key)
		r.items[key] = it
	}
	return it
}

func (r *reading) Get(key config.Key) config.Entry { return r.item(key).entry }

func (r *reading) All(name string) iter.Seq2[config.Key, config.Entry] {
	r.mu.Lock()
	defer r.mu.Unlock()
	entries, version := r.state.all(name)
	if _, ok := r.lists[name]; !ok {
		r.lists[name] = version
	}
	return entries
}

// fresh reports whether all that was read is still so.
func (r *reading) fresh() bool {
	s := r.state
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.settings != r.settings {
		return false
	}
	for name, version := range r.lists {
		if s.version(name) != version {
			return false
		}
	}
	for key, it := range r.items {
		if s.lookup(key).revision != it.revision {
			return false
		}
	}
	return true
}

// An overlay is a View with changes made.
type overlay struct {
	base    config.View
	changed func() map[config.Key]config.Entry
}

func after(base config.View, changes []config.Change) overlay {
	return overlay{base, sync.OnceValue(func() map[config.Key]config.Entry {
		changed := make(map[config.Key]config.Entry, len(changes))
		for _, c := range changes {
			changed[c.Key] = c.After
		}
		return changed
	})}
}

func (o overlay) Get(key config.Key) config.Entry {
	if entry, ok := o.changed()[key]; ok {
		return entry
	}
	return o.base.Get(key)
}

func (o overlay) All(name string) iter.Seq2[config.Key, config.Entry] {
	return func(yield func(config.Key, config.Entry) bool) {
		changed := o.changed()
		for key, entry := range o.base.All(name) {
			if _, ok := changed[key]; !ok && !yield(key, entry) {
				return
			}
		}
		for key, entry := range changed {
			if key.List == name && entry != nil && !yield(key, entry) {
				return
			}
		}
	}
}
