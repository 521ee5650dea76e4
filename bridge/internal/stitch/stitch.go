// Package stitch finds paths made of the binding SIDs of transit LSPs
// (draft-sidor-pce-lsp-state-reporting-extensions-06 section 4.2).
package stitch

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
)

// A Leg is a transit-usable LSP: at From, its Value leads to To.
type Leg struct {
	LSP      model.Key
	From, To netip.Addr
	Value    binding.Value
}

type legSet map[Leg]struct{}

type segment struct {
	at    netip.Addr
	value binding.Value
}

// A Graph is a set of legs. It is not safe for concurrent use.
type Graph struct {
	out      map[netip.Addr]map[netip.Addr]legSet // by From, then To
	segments map[segment][]Leg                    // candidate paths of one SR Policy share a value
	sources  map[netip.Addr]map[netip.Addr]int    // by head-end, how many of its legs leave each address
}

// NewGraph returns an empty Graph.
func NewGraph() *Graph {
	return &Graph{out: map[netip.Addr]map[netip.Addr]legSet{}, segments: map[segment][]Leg{}, sources: map[netip.Addr]map[netip.Addr]int{}}
}

// Add adds a leg that is not in the graph.
func (g *Graph) Add(leg Leg) {
	if g.out[leg.From] == nil {
		g.out[leg.From] = map[netip.Addr]legSet{}
	}
	if g.out[leg.From][leg.To] == nil {
		g.out[leg.From][leg.To] = legSet{}
	}
	g.out[leg.From][leg.To][leg] = struct{}{}
	g.segments[segment{leg.From, leg.Value}] = append(g.segments[segment{leg.From, leg.Value}], leg)
	if g.sources[leg.LSP.PCC] == nil {
		g.sources[leg.LSP.PCC] = map[netip.Addr]int{}
	}
	g.sources[leg.LSP.PCC][leg.From]++
}

// Remove removes a leg that is in the graph.
func (g *Graph) Remove(leg Leg) {
	delete(g.out[leg.From][leg.To], leg)
	if len(g.out[leg.From][leg.To]) == 0 {
		deleteInner(g.out, leg.From, leg.To)
	}
	s := segment{leg.From, leg.Value}
	g.segments[s] = slices.DeleteFunc(g.segments[s], func(l Leg) bool { return l == leg })
	if len(g.segments[s]) == 0 {
		delete(g.segments, s)
	}
	g.sources[leg.LSP.PCC][leg.From]--
	if g.sources[leg.LSP.PCC][leg.From] == 0 {
		deleteInner(g.sources, leg.LSP.PCC, leg.From)
	}
}

func deleteInner[V any](m map[netip.Addr]map[netip.Addr]V, outer, inner netip.Addr) {
	delete(m[outer], inner)
	if len(m[outer]) == 0 {
		delete(m, outer)
	}
}

// Behind returns the legs into which a value steers at a node.
func (g *Graph) Behind(at netip.Addr, value binding.Value) []Leg {
	return g.segments[segment{at, value}]
}

// A Query asks for a path.
type Query struct {
	// HeadEnd imposes the path, so the first leg must be its own.
	HeadEnd             netip.Addr
	Source, Destination netip.Addr
	SRv6                bool
	// MaxSegments is the head-end's SID depth.
	MaxSegments int
	// Current is the path in use, which is kept unless there is a shorter one.
	Current []binding.Value
	// Allow, if not nil, can keep legs out of the path.
	Allow func(Leg) bool
}

// A Result answers a Query.
type Result struct {
	// Legs is empty when there is no path.
	Legs []Leg
	// TooDeep says that the search stopped at MaxSegments.
	TooDeep bool
	// Watch holds the nodes at which a new leg could give a path, or a shorter one.
	Watch []netip.Addr
}

// Find returns a path with the fewest segments. Equal paths are chosen between by
// address and name, so every gateway chooses the same.
func (g *Graph) Find(q Query) Result {
	current, _ := g.Follow(q)
	limit := q.MaxSegments
	if len(current) > 0 && len(current) <= limit {
		limit = len(current) - 1
	} else {
		current = nil
	}

	frontier := g.starts(q)
	via := map[netip.Addr]Leg{}
	for _, start := range frontier {
		via[start] = Leg{}
	}
	var watch []netip.Addr
	for depth := 0; depth < limit && len(frontier) > 0; depth++ {
		for _, at := range frontier {
			if last, ok := q.best(g.out[at][q.Destination], depth); ok {
				legs := []Leg{last}
				for leg := via[at]; leg != (Leg{}); leg = via[leg.From] {
					legs = append(legs, leg)
				}
				slices.Reverse(legs)
				return Result{Legs: legs, Watch: watch}
			}
		}
		watch = append(watch, frontier...)
		frontier = g.expand(q, frontier, depth, via)
	}
	return Result{Legs: current, TooDeep: current == nil && len(frontier) > 0, Watch: watch}
}

func (g *Graph) expand(q Query, frontier []netip.Addr, depth int, via map[netip.Addr]Leg) (next []netip.Addr) {
	for _, at := range frontier {
		for to, parallel := range g.out[at] {
			if _, seen := via[to]; seen {
				continue
			}
			if leg, ok := q.best(parallel, depth); ok {
				via[to], next = leg, append(next, to)
			}
		}
	}
	slices.SortFunc(next, netip.Addr.Compare)
	return next
}

// Follow traces q.Current through the graph. It returns the legs if they are allowed
// and lead to the destination, and otherwise the node at which the trace stopped.
func (g *Graph) Follow(q Query) (legs []Leg, stopped netip.Addr) {
	for _, stopped = range g.starts(q) {
		legs = nil
		for depth, value := range q.Current {
			behind := g.Behind(stopped, value)
			i := slices.IndexFunc(behind, func(leg Leg) bool { return q.admits(leg, depth) })
			if i < 0 {
				break
			}
			legs, stopped = append(legs, behind[i]), behind[i].To
		}
		if len(legs) == len(q.Current) && stopped == q.Destination {
			return legs, netip.Addr{}
		}
	}
	return nil, stopped
}

// starts returns where a path may begin. A router often speaks PCEP from another
// address than the source of its LSPs, so where the query's source is only the
// session's address and nothing leaves it, the router's own sources stand in.
func (g *Graph) starts(q Query) []netip.Addr {
	source := cmp.Or(q.Source, q.HeadEnd)
	if own := g.sources[q.HeadEnd]; source == q.HeadEnd && own[source] == 0 {
		return append(slices.SortedFunc(maps.Keys(own), netip.Addr.Compare), source)
	}
	return []netip.Addr{source}
}

func (q Query) admits(leg Leg, depth int) bool {
	return leg.Value.IsSRv6() == q.SRv6 && (depth > 0 || leg.LSP.PCC == q.HeadEnd) && (q.Allow == nil || q.Allow(leg))
}

func (q Query) best(parallel legSet, depth int) (best Leg, found bool) {
	for leg := range parallel {
		better := !found || cmp.Or(cmp.Compare(leg.LSP.Name, best.LSP.Name), leg.LSP.PCC.Compare(best.LSP.PCC)) < 0
		if better && q.admits(leg, depth) {
			best, found = leg, true
		}
	}
	return best, found
}
