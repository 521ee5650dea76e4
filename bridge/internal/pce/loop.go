package pce

import (
	"cmp"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/stitch"
)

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
			at = model.Reaches(hop)
			if len(behind) > 0 {
				at = behind[0].To
			}
		}
	}
	return false
}
