package history

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
)

// A trail is what the kept events say of one LSP now. It lets a restart tell news
// from what is already recorded.
type trail struct {
	bindings []*gen.BsidHistory_Event // the last event of each binding not yet released
	newest   *gen.BsidHistory_Event
}

// Known returns the bindings that the history shows an LSP to have.
func (l *Log) Known(lsp model.Key) []binding.State {
	l.mu.Lock()
	defer l.mu.Unlock()
	var states []binding.State
	if t := l.trails[lsp.PCC][lsp.Name]; t != nil {
		for _, entry := range t.bindings {
			states = append(states, stateOf(entry))
		}
	}
	return states
}

// Bound returns the names of a head-end's LSPs for which Known has a binding.
func (l *Log) Bound(pcc netip.Addr) []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	var names []string
	for name, t := range l.trails[pcc] {
		if len(t.bindings) > 0 {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// HeadEnds returns the head-ends of which the history tells.
func (l *Log) HeadEnds() []netip.Addr {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.SortedFunc(maps.Keys(l.trails), netip.Addr.Compare)
}

// Trimmed reports whether events had been trimmed when the history was opened, so that Known may lack bindings.
func (l *Log) Trimmed() bool { return l.trimmed }

func (l *Log) repeatsRejection(lsp model.Key, entry *gen.BsidHistory_Event) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	t := l.trails[lsp.PCC][lsp.Name]
	return t != nil && t.newest.Outcome == rejected && stateOf(t.newest) == stateOf(entry) && t.newest.GetReason() == entry.GetReason()
}

// follow brings an LSP's trail up to an event. The caller holds the lock.
func (l *Log) follow(lsp model.Key, entry *gen.BsidHistory_Event) {
	if l.trails[lsp.PCC] == nil {
		l.trails[lsp.PCC] = map[string]*trail{}
	}
	t := l.trails[lsp.PCC][lsp.Name]
	if t == nil {
		t = &trail{}
		l.trails[lsp.PCC][lsp.Name] = t
	}
	t.newest = entry
	if entry.Outcome == rejected {
		return
	}
	state := stateOf(entry)
	t.bindings = slices.DeleteFunc(t.bindings, func(old *gen.BsidHistory_Event) bool { return state.Continues(stateOf(old)) })
	if entry.Outcome != released {
		t.bindings = append(t.bindings, entry)
	}
}

// forget drops a trail along with its newest event. The caller holds the lock.
func (l *Log) forget(entry *gen.BsidHistory_Event) {
	lsp := keyOf(entry)
	if t := l.trails[lsp.PCC][lsp.Name]; t != nil && t.newest == entry {
		delete(l.trails[lsp.PCC], lsp.Name)
		if len(l.trails[lsp.PCC]) == 0 {
			delete(l.trails, lsp.PCC)
		}
	}
}

func keyOf(entry *gen.BsidHistory_Event) model.Key {
	return model.Key{PCC: model.ParseAddress(entry.PccId), Name: entry.GetName()}
}

func stateOf(entry *gen.BsidHistory_Event) binding.State {
	s := binding.State{Policy: entry.OnUnavailable}
	if r := entry.Requested; r != nil {
		s.Requested, s.Any = binding.ParseValue(r.Label, r.Srv6Sid), r.GetAny()
	}
	if a := entry.Allocated; a != nil {
		s.Allocated = binding.ParseValue(a.Label, a.Srv6Sid)
	}
	for status, outcome := range outcomes {
		if outcome == entry.Outcome {
			s.Status = status
		}
	}
	return s
}
