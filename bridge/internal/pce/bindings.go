package pce

import (
	"fmt"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/alarm"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// maxHolders bounds the LSPs that are compared when they share a binding SID.
const maxHolders = 64

// mergeBindings takes in the bindings of a report. whole says that earlier ones are void.
func (e *Engine) mergeBindings(r *router, t *tunnel, block *pcep.Block, whole bool) {
	tlvs, vendor := dialect.Bindings(block), len(block.LSP.Bindings) == 0
	old := t.bindings
	if whole || t.vendorBinding { // the vendors' TLVs have no R flag, so each report says all
		old = nil
	}
	t.vendorBinding = vendor && len(tlvs) > 0
	merged := binding.Merge(old, tlvs, r.target.Negotiated.BSIDFallback && !vendor, block.LSP.Status == pcep.StatusDown)
	e.setBindings(r, t, merged[max(0, len(merged)-model.MaxBindings):])
}

// annotate adds what reports leave unsaid: the request that a value was allocated for.
// The binding that answers our own request comes first.
func annotate(states []binding.State, request binding.Request) []binding.State {
	if !request.IsSet() && !slices.ContainsFunc(states, func(s binding.State) bool { return s.Policy != binding.Fail }) {
		return states
	}
	states = slices.Clone(states)
	if i := slices.IndexFunc(states, func(s binding.State) bool { return s.Answers(request) }); i >= 0 {
		states[0], states[i] = states[i], states[0]
		if !states[0].Requested.IsSet() {
			states[0].Requested, states[0].Any = request.Value, request.Any
		}
	}
	for i, s := range states {
		if s.Policy != binding.Fail && !s.Requested.IsSet() && !s.Any { // F and D go only with a requested value
			states[i].Requested = s.Allocated
		}
	}
	return states
}

// shown is annotate, and also shows a request that the router has not heeded.
func shown(states []binding.State, request binding.Request) []binding.State {
	states = annotate(states, request)
	switch {
	case !request.IsSet():
	case len(states) == 0:
		states = []binding.State{{Requested: request.Value, Any: request.Any, Policy: request.Policy}}
	case !states[0].Requested.IsSet() && !states[0].Any:
		states[0].Requested, states[0].Any = request.Value, request.Any
	}
	return states
}

// setBindings keeps the index of who holds which value. checkConflicts follows, once
// the tunnel's entry is in place.
func (e *Engine) setBindings(r *router, t *tunnel, states []binding.State) {
	allocates := func(states []binding.State, v binding.Value) bool {
		return slices.ContainsFunc(states, func(s binding.State) bool { return s.Allocated == v })
	}
	old := t.bindings
	t.bindings = states
	for _, s := range states {
		if v := s.Allocated; v.IsSet() && !allocates(old, v) && len(r.holders[v]) < maxHolders {
			r.holders[v] = append(r.holders[v], t)
		}
	}
	for i, s := range old {
		if v := s.Allocated; v.IsSet() && !allocates(states, v) {
			r.holders[v] = slices.DeleteFunc(r.holders[v], func(h *tunnel) bool { return h == t })
			if len(r.holders[v]) == 0 {
				delete(r.holders, v)
			}
			e.checkConflicts(r, t, old[i:i+1])
		}
	}
}

// checkConflicts looks for values that a router reports for two policies, which no
// path may then use. t is the caller's to publish.
func (e *Engine) checkConflicts(r *router, t *tunnel, states []binding.State) {
	for _, s := range states {
		v, text := s.Allocated, ""
		if a, b := rivals(r.holders[v]); b != nil {
			text = fmt.Sprintf("%s is allocated both to %q and to %q, which are not candidate paths of one SR Policy", v, a.name, b.name)
		}
		if r.conflicts[v] == (text != "") {
			continue
		}
		if text != "" {
			r.conflicts[v] = true
		} else {
			delete(r.conflicts, v)
		}
		e.Alarms.Set(alarm.BindingConflict, r.addr.String()+"/"+v.String(), text)
		for _, other := range r.holders[v] {
			if other != t {
				e.refresh(r, other)
			}
		}
	}
}

// rivals returns two holders that are not of one policy. While a router synchronises,
// a value may have moved from a stale LSP, so those do not count.
func rivals(holders []*tunnel) (first, other *tunnel) {
	for _, t := range holders {
		switch {
		case t.stale || t.entry == nil:
		case first == nil:
			first = t
		case t.entry.GetDestination() != first.entry.GetDestination() || t.entry.GetColor() != first.entry.GetColor():
			return first, t
		}
	}
	return nil, nil
}
