package pce

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/stitch"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A routing is an intent's path as its legs now make it.
type routing struct {
	segments []binding.Value
	watches
	// broken says why there is no path.
	broken string
	// moves says that a dynamic path differs from the one in use because that one cannot be traced.
	moves bool
}

// route completes in.Paths from the intent's legs. If it cannot, nothing is sent: the
// LSP keeps its path, and the verdict says what is wrong with that.
func (e *Engine) route(it *intent, in *model.Intent, t *tunnel) (v verdict, routed bool) {
	found := e.resolve(it.router, in, t)
	e.watch(it, found.watches)

	inherited := t != nil && !it.fresh && it.segments == nil
	switch {
	case inherited && e.now.Before(e.started.Add(startUp)) && (found.broken != "" || found.moves):
		return waiting("the head-ends of the path's transit LSPs may yet connect"), false
	case found.broken != "" && (t == nil || len(t.entry.Path) == 0):
		return waiting(found.broken), false
	case found.broken != "":
		return differs(found.broken + "; the LSP keeps the path " + model.HopsText(model.Paths(t.entry)[0])), false
	}
	if !slices.Equal(it.segments, found.segments) {
		it.segments = found.segments
		e.renew(it)
	}
	return verdict{}, true
}

func (e *Engine) resolve(r *router, in *model.Intent, t *tunnel) routing {
	switch {
	case !in.Flags.Explicit:
		return e.compute(r, in, t)
	case len(in.Legs) > 0:
		return e.resolveLegs(in)
	}
	return routing{}
}

// resolveLegs fills in an explicit path's transit-lsp hops. The path is never
// rerouted (the draft's section 4.1), so a leg that cannot be used breaks it.
func (e *Engine) resolveLegs(in *model.Intent) (found routing) {
	loops := e.newLoopFinder(in)
	for _, leg := range in.Legs {
		value, fault := e.legValue(leg.LSP, in.Setup == pcep.SetupSRv6)
		if fault == "" && loops.through(leg.LSP) {
			fault = "leads through this LSP"
		}
		if fault != "" && found.broken == "" {
			found.broken = fmt.Sprintf("transit LSP %s %s", leg.LSP, fault)
		}
		in.Paths[leg.Path].Hops[leg.Hop] = value.Hop()
		found.segments, found.used = append(found.segments, value), append(found.used, leg.LSP)
	}
	return found
}

// compute stitches a dynamic path.
func (e *Engine) compute(r *router, in *model.Intent, t *tunnel) (found routing) {
	loops := e.newLoopFinder(in)
	q := e.query(r, in, t, func(leg stitch.Leg) bool {
		if !loops.through(leg.LSP) {
			return true
		}
		if leg.LSP != in.Key && !slices.Contains(found.passed, leg.LSP) {
			found.passed = append(found.passed, leg.LSP)
		}
		return false
	})
	result := e.graph().Find(q)
	found.nodes = result.Watch
	if len(result.Legs) == 0 {
		found.broken = fmt.Sprintf("no transit-usable LSPs lead from %s to %s", cmp.Or(in.Source, r.addr), in.Destination)
		if result.TooDeep {
			found.broken += fmt.Sprintf(" within the SID depth of %d", q.MaxSegments)
		}
		return found
	}
	hops := make([]pcep.Hop, len(result.Legs))
	for i, leg := range result.Legs {
		hops[i] = leg.Value.Hop()
		found.segments, found.used = append(found.segments, leg.Value), append(found.used, leg.LSP)
	}
	in.Paths = []pcep.Path{{Hops: hops}}
	if len(q.Current) > 0 && !slices.Equal(q.Current, found.segments) {
		traced, _ := e.graph().Follow(q)
		found.moves = traced == nil
	}
	return found
}

func (e *Engine) query(r *router, in *model.Intent, t *tunnel, allow func(stitch.Leg) bool) stitch.Query {
	q := stitch.Query{
		HeadEnd: r.addr, Source: in.Source, Destination: in.Destination,
		SRv6: in.Setup == pcep.SetupSRv6, MaxSegments: r.target.depth(in.Setup), Allow: allow,
	}
	for _, m := range in.Metrics {
		if m.Type == pcep.MetricSIDDepth && m.Bound && m.Value < float32(q.MaxSegments) { // RFC 8664 section 4.5
			q.MaxSegments = int(max(m.Value, 0))
		}
	}
	if t != nil && len(t.entry.Path) == 1 {
		for _, hop := range model.Paths(t.entry)[0] {
			q.Current = append(q.Current, model.Segment(hop))
		}
	}
	return q
}
