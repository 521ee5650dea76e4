package pce

import (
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
		delete(index[k], it)
		if len(index[k]) == 0 {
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

// carrier returns the instance of a tunnel that transit traffic would take: one that is usable, if one is.
func (t *tunnel) carrier() *gen.LspDb_Lsp {
	for _, entry := range t.older {
		if entry.GetTransitUsable() && !t.entry.GetTransitUsable() {
			return entry
		}
	}
	return t.entry
}

func (t *tunnel) usable() bool { return t.carrier().GetTransitUsable() }

// legsOf returns a usable tunnel's legs: its first label and its first SRv6 SID.
func (r *router) legsOf(t *tunnel) (legs []stitch.Leg) {
	entry := t.carrier()
	if !entry.GetTransitUsable() || entry.Destination == nil {
		return nil
	}
	from := model.ParseAddress(entry.Source)
	if !from.IsValid() || from.IsUnspecified() {
		from = r.addr
	}
	for _, srv6 := range [...]bool{false, true} {
		if v := model.Allocated(entry, srv6); v.IsSet() {
			legs = append(legs, stitch.Leg{LSP: r.key(t), From: from, To: model.ParseAddress(entry.Destination), Value: v})
		}
	}
	return legs
}

// legChanged follows any change of a tunnel, and marks the intents that it may affect.
func (e *Engine) legChanged(r *router, t *tunnel) {
	for it := range e.transit.legs[r.key(t)] {
		e.mark(it)
	}
	if e.transit.graph == nil || !e.transit.update(r, t) {
		return
	}
	for _, leg := range t.legs {
		for _, node := range [...]netip.Addr{leg.From, r.addr} {
			for it := range e.transit.nodes[node] {
				e.mark(it)
			}
		}
	}
}

// update brings the graph up to date with a tunnel.
func (tr *transit) update(r *router, t *tunnel) (changed bool) {
	legs := r.legsOf(t)
	if slices.Equal(t.legs, legs) {
		return false
	}
	for _, leg := range t.legs {
		tr.graph.Remove(leg)
	}
	for _, leg := range legs {
		tr.graph.Add(leg)
	}
	t.legs = legs
	return true
}

func (e *Engine) graph() *stitch.Graph {
	if e.transit.graph == nil {
		e.transit.graph = stitch.NewGraph()
		for _, r := range e.routers {
			for _, t := range r.tunnels {
				e.transit.update(r, t)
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

// legValue returns the segment that steers into an LSP, or why there is none.
func (e *Engine) legValue(lsp model.Key, srv6 bool) (binding.Value, string) {
	t := e.tunnel(lsp)
	if t == nil {
		return binding.Value{}, "is not reported"
	}
	entry := t.carrier()
	v, bar := model.Allocated(entry, srv6), e.policy.Bar(lsp.PCC, lsp.Name, entry.GetColor())
	switch {
	case !entry.GetTransitEligible():
		return v, "is not transit-eligible"
	case bar != "":
		return v, fmt.Sprintf("is barred by transit-bar[id=%s]", bar)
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
