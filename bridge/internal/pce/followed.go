package pce

import (
	"net/netip"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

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
	if it := r.intents[t.name]; it != nil && it.origin == following {
		return true
	}
	for _, path := range entry.Path {
		return slices.ContainsFunc(r.holders[model.Segment(path.Hop[1])], func(leg *tunnel) bool { return leg != t && leg.usable() })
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
	it.origin = probing
	if len(t.entry.Path) == 0 {
		it.origin = following
	}
	it.config = &gen.Lsps_Lsp{
		PccId: t.entry.PccId, Name: new(t.name), Control: gen.PcepGateway_Control_delegated, PathType: lspflag.Dynamic,
		Destination: t.entry.Destination, SetupType: model.SetupLeaf(model.SetupType(t.entry)),
	}
	if source := model.ParseAddress(t.entry.Source); source.IsValid() && !source.IsUnspecified() {
		it.config.Source = t.entry.Source
	}
	e.mark(it)
}

// judgeFollowed is for such an intent, which lasts for as long as its LSP is followable.
func (e *Engine) judgeFollowed(it *intent, t *tunnel) verdict {
	in, err := e.parse(it)
	if err != nil || t == nil || !e.followable(it.router, t) {
		return it.dismiss()
	}
	if it.origin == probing { // it may be a path of some other kind that only begins with a binding SID
		legs, stopped := e.graph().Follow(e.query(it.router, in, t, nil))
		if legs == nil {
			e.watch(it, watches{nodes: []netip.Addr{stopped}})
			return waiting("the path is not known to be stitched")
		}
		it.origin = following
	}
	return e.judgeSteered(it, t)
}
