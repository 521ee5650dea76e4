package pce

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/stitch"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
)

// startUp is how long after the gateway's start a missing leg is put down to a router
// that has yet to connect, and so moves no path.
const startUp = 30 * time.Second

// transit links intents to the LSPs on which their paths depend, so that a change
// costs work for its dependants alone.
type transit struct {
	// graph is nil until a path is first computed, since most networks never need it.
	graph *stitch.Graph
	legs  map[model.Key]map[*intent]struct{}
	nodes map[netip.Addr]map[*intent]struct{} // at which a new leg could give a better path
}

func newTransit() transit {
	return transit{legs: map[model.Key]map[*intent]struct{}{}, nodes: map[netip.Addr]map[*intent]struct{}{}}
}

// watches are an intent's entries in transit.
type watches struct {
	used   []model.Key // the legs of the path that we want
	passed []model.Key // those that were left out because they lead through the intent's own LSP
	nodes  []netip.Addr
}

func (e *Engine) watch(it *intent, w watches) {
	link(e.transit.legs, it, slices.Concat(it.watching.used, it.watching.passed), slices.Concat(w.used, w.passed))
	link(e.transit.nodes, it, it.watching.nodes, w.nodes)
	it.watching = w
}

func (e *Engine) unwatch(it *intent) { e.watch(it, watches{}) }

func link[K comparable](index map[K]map[*intent]struct{}, it *intent, old, next []K) {
	if slices.Equal(old, next) {
		return
	}
	for _, k := range old {
		if delete(index[k], it); len(index[k]) == 0 {
			delete(index, k)
		}
	}
	for _, k := range next {
		if index[k] == nil {
			index[k] = map[*intent]struct{}{}
		}
		index[k][it] = struct{}{}
	}
}

// facts are what the paths through a tunnel depend on.
type facts struct {
	entry  *gen.LspDb_Lsp // an instance that is usable, if one is
	usable bool
}

func (t *tunnel) facts() facts {
	for _, entry := range t.older {
		if entry.GetTransitUsable() && !t.entry.GetTransitUsable() {
			return facts{entry, true}
		}
	}
	return facts{t.entry, t.entry.GetTransitUsable()}
}

// legs returns a usable tunnel's legs: its first label and its first SRv6 SID.
func (f facts) legs(r *router, name string) (legs []stitch.Leg) {
	if !f.usable || f.entry.Destination == nil {
		return nil
	}
	from := model.ParseAddress(f.entry.Source)
	if !from.IsValid() || from.IsUnspecified() {
		from = r.addr
	}
	for _, srv6 := range [...]bool{false, true} {
		if v := model.Allocated(f.entry, srv6); v.IsSet() {
			legs = append(legs, stitch.Leg{LSP: model.Key{PCC: r.addr, Name: name}, From: from, To: model.ParseAddress(f.entry.Destination), Value: v})
		}
	}
	return legs
}

// legChanged follows any change of a tunnel, and marks the intents that it may affect.
func (e *Engine) legChanged(r *router, t *tunnel, before facts) {
	for it := range e.transit.legs[r.key(t)] {
		e.mark(it)
	}
	if e.transit.graph == nil {
		return
	}
	old, next := before.legs(r, t.name), t.facts().legs(r, t.name)
	if slices.Equal(old, next) {
		return
	}
	for _, leg := range old {
		e.transit.graph.Remove(leg)
	}
	for _, leg := range next {
		e.transit.graph.Add(leg)
		for _, node := range [...]netip.Addr{leg.From, r.addr} {
			for it := range e.transit.nodes[node] {
				e.mark(it)
			}
		}
	}
}

func (e *Engine) graph() *stitch.Graph {
	if e.transit.graph == nil {
		e.transit.graph = stitch.NewGraph()
		for _, r := range e.routers {
			for _, t := range r.tunnels {
				for _, leg := range t.facts().legs(r, t.name) {
					e.transit.graph.Add(leg)
				}
			}
		}
	}
	return e.transit.graph
}

func (e *Engine) tunnel(key model.Key) *tunnel {
	if r := e.routers[key.PCC]; r != nil {
		return r.named[key.Name]
	}
	return nil
}

// A loopFinder tells which LSPs lead, directly or not, through one LSP.
type loopFinder struct {
	e    *Engine
	self model.Key
	in   *model.Intent
	own  *tunnel // nil if it does not exist yet
	seen map[model.Key]bool
}

func (e *Engine) newLoopFinder(in *model.Intent) *loopFinder {
	return &loopFinder{e: e, self: in.Key, in: in, own: e.tunnel(in.Key), seen: map[model.Key]bool{}}
}

func (f *loopFinder) through(lsp model.Key) bool {
	if known, ok := f.seen[lsp]; ok {
		return known
	}
	f.seen[lsp] = false // ends the walk in a loop that is not ours
	t := f.e.tunnel(lsp)
	found := lsp == f.self || t != nil && (f.isSibling(lsp, t) || f.reportedThrough(lsp, t))
	if it := f.e.find(lsp); it != nil && !found { // a path that we are about to give it counts too
		found = slices.ContainsFunc(it.watching.used, f.through)
	}
	f.seen[lsp] = found
	return found
}

// isSibling reports whether a tunnel is a candidate path of the same SR Policy,
// whose binding SID would lead back to this one.
func (f *loopFinder) isSibling(lsp model.Key, t *tunnel) bool {
	return lsp.PCC == f.self.PCC && (slices.ContainsFunc(t.bindings, func(s binding.State) bool { return f.isOwn(s.Allocated) }) ||
		f.in.Policy.HasColor && t.entry.GetColor() == f.in.Policy.Color && model.ParseAddress(t.entry.Destination) == f.in.Destination)
}

func (f *loopFinder) isOwn(v binding.Value) bool {
	return v.IsSet() && f.own != nil && slices.ContainsFunc(f.own.bindings, func(s binding.State) bool { return s.Allocated == v })
}

// reportedThrough walks a tunnel's reported paths. A label means something only at
// one node, so the walk tracks where it is; once it cannot know, any segment equal to
// our own binding SID counts.
func (f *loopFinder) reportedThrough(lsp model.Key, t *tunnel) bool {
	for _, hops := range model.Paths(t.entry) {
		at := cmp.Or(model.ParseAddress(t.entry.Source), lsp.PCC)
		for _, hop := range hops {
			segment := model.Segment(hop)
			behind := f.e.graph().Behind(at, segment)
			here := !at.IsValid() || segment.IsSRv6() || at == f.in.Source || at == f.self.PCC ||
				f.own != nil && at == model.ParseAddress(f.own.entry.Source)
			if here && f.isOwn(segment) || slices.ContainsFunc(behind, func(leg stitch.Leg) bool { return f.through(leg.LSP) }) {
				return true
			}
			if at = model.Reaches(hop); len(behind) > 0 {
				at = behind[0].To
			}
		}
	}
	return false
}

// legValue returns the segment that steers into an LSP, or why there is none.
func (e *Engine) legValue(lsp model.Key, srv6 bool) (binding.Value, string) {
	t := e.tunnel(lsp)
	if t == nil {
		return binding.Value{}, "is not reported"
	}
	entry := t.facts().entry
	switch v := model.Allocated(entry, srv6); {
	case !entry.GetTransitEligible():
		return v, "is not transit-eligible"
	case e.policy.Bar(lsp.PCC, lsp.Name, entry.GetColor()) != "":
		return v, fmt.Sprintf("is barred by transit-bar[id=%s]", e.policy.Bar(lsp.PCC, lsp.Name, entry.GetColor()))
	case !model.IsUp(entry):
		return v, "is " + entry.OperationalState.String()
	case !v.IsSet() && srv6:
		return v, "has no SRv6 binding SID"
	case !v.IsSet():
		return v, "has no binding label"
	case !entry.GetTransitUsable():
		return v, "shares its binding SID with another policy"
	default:
		return v, ""
	}
}
