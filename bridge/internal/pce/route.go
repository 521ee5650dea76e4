package pce

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/stitch"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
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
func (e *Engine) route(it *intent, in *model.Intent, t *tunnel) (v verdict, again time.Time, ok bool) {
	if it.implicit && !it.following {
		// It may be a path of some other kind that only begins with a binding SID.
		if legs, stopped := e.graph().Follow(e.query(it.router, in, t, nil)); legs == nil {
			e.watch(it, watches{nodes: []netip.Addr{stopped}})
			return waiting("the path is not known to be stitched"), never, false
		}
		it.following = true
	}
	found := e.resolve(it.router, in, t)
	e.watch(it, found.watches)

	settled := e.started.Add(startUp)
	switch {
	case t != nil && !it.fresh && e.now.Before(settled) && (found.broken != "" || found.moves) && it.segments == nil:
		return waiting("the head-ends of the path's transit LSPs may yet connect"), settled, false
	case found.broken != "" && (t == nil || len(t.entry.Path) == 0):
		return waiting(found.broken), it.deadline(), false
	case found.broken != "":
		return verdict{status: diverged, reason: found.broken + "; the LSP keeps the path " + model.HopsText(model.Paths(t.entry)[0])}, it.deadline(), false
	}
	if !slices.Equal(it.segments, found.segments) {
		it.segments = found.segments
		e.renew(it)
	}
	return verdict{}, never, true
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

// followable reports whether a delegated LSP that has no intent may be ours to keep
// stitched: its path begins with a binding SID of its own head-end, as in our answer
// to a PCReq, or the head-end says that it is dynamic and has none.
func (e *Engine) followable(r *router, t *tunnel) bool {
	entry := t.entry
	switch {
	case !t.delegated || t.anonymous || entry.PathType == lspflag.Explicit || entry.Destination == nil || len(entry.Path) > 1 ||
		model.SetupType(entry) == pcep.SetupRSVP:
		return false
	case len(entry.Path) == 0:
		return r.target.Negotiated.ExplicitPath && entry.GetBandwidth() == 0 && entry.Attributes == nil && entry.Metric == nil
	}
	if it := r.intents[t.name]; it != nil && it.following {
		return true
	}
	for _, path := range entry.Path {
		return slices.ContainsFunc(r.holders[model.Segment(path.Hop[1])], func(leg *tunnel) bool { return leg != t && leg.facts().usable })
	}
	return false
}

// followIfStitched makes up an intent for such an LSP, so that no stale binding SID
// stays in its path.
func (e *Engine) followIfStitched(r *router, t *tunnel) {
	if r.intents[t.name] != nil || !e.followable(r, t) {
		return
	}
	it := e.intent(r.key(t))
	it.implicit, it.following = true, len(t.entry.Path) == 0
	it.config = &gen.Lsps_Lsp{
		PccId: t.entry.PccId, Name: new(t.name), Control: gen.PcepGateway_Control_delegated, PathType: lspflag.Dynamic,
		Destination: t.entry.Destination, SetupType: gen.PcepGateway_SetupType_sr_mpls,
	}
	if source := model.ParseAddress(t.entry.Source); source.IsValid() && !source.IsUnspecified() {
		it.config.Source = t.entry.Source
	}
	if model.SetupType(t.entry) == pcep.SetupSRv6 {
		it.config.SetupType = gen.PcepGateway_SetupType_srv6
	}
	e.mark(it)
}

// dismiss ends a made-up intent.
func (e *Engine) dismiss(it *intent) verdict {
	it.config, it.implicit, it.following = nil, false, false
	return verdict{}
}
