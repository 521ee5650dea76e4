package binding

import (
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// Merge returns an LSP's bindings after a report, leaving old as it was. Bindings
// that the report omits persist, and R on either value of a pair removes both (RFC
// 9604 section 5). negotiated is E, and down is the LSP's reported state.
func Merge(old []State, tlvs []pcep.Binding, negotiated, down bool) []State {
	states := slices.Clone(old)
	for _, tlv := range tlvs {
		if tlv.Remove {
			states = slices.DeleteFunc(states, func(s State) bool {
				return s.Has(ValueOf(tlv)) || tlv.Empty && !s.Allocated.IsSet() && s.Any
			})
		}
	}
	for _, reported := range pair(make([]State, 0, 2), tlvs, negotiated, down) {
		states = upsert(states, reported)
	}
	for i := range states {
		states[i].Status = status(states[i], down)
	}
	return states
}

// pair joins each requested value to the allocated one that stands in for it. It
// appends to states, which is empty and lets the caller keep them off the heap.
func pair(states []State, tlvs []pcep.Binding, negotiated, down bool) []State {
	for n, tlv := range tlvs {
		allocated := tlv.Allocated || !negotiated // without E, every reported value is allocated
		if tlv.Remove || tlv.Empty && allocated {
			continue
		}
		i := -1
		if allocated {
			i = slices.IndexFunc(states, func(s State) bool { return standsIn(tlv, s) })
		} else if !down && !slices.ContainsFunc(tlvs[n:], func(later pcep.Binding) bool { return later.Allocated && !later.Remove }) {
			i = slices.IndexFunc(states, func(s State) bool { return explains(tlv, s) })
		}
		if i < 0 {
			i, states = len(states), append(states, State{Policy: Fail})
		}
		s := &states[i]
		if allocated {
			s.Allocated, s.Details = ValueOf(tlv), detailsOf(tlv)
		} else {
			s.Requested, s.Any = ValueOf(tlv), tlv.Empty
		}
		if policy := PolicyOf(tlv); policy != Fail {
			s.Policy = policy
		}
	}
	return states
}

// standsIn reports whether an allocated value is the fallback for an earlier requested one.
func standsIn(allocated pcep.Binding, s State) bool {
	return s.Requested.IsSet() && !s.Allocated.IsSet() && s.Policy != Down && !allocated.Down && s.Requested.IsSRv6() == allocated.Type.IsSRv6()
}

// explains reports whether a requested value is the one that an earlier allocated one
// stands in for. That is not the order of the draft's example, so F must be on both.
func explains(requested pcep.Binding, s State) bool {
	return !s.Requested.IsSet() && s.Allocated.IsSet() && s.Policy == Fallback && requested.Fallback && !requested.Empty &&
		s.Allocated.IsSRv6() == requested.Type.IsSRv6()
}

// upsert puts a reported state in the place of those that it is about.
func upsert(states []State, reported State) []State {
	about := func(s State) bool {
		return s.Has(reported.Requested) || reported.Allocated.IsSet() && reported.Continues(s) ||
			s.Has(reported.Allocated) || reported.Any && s.Any
	}
	i := slices.IndexFunc(states, about)
	if i < 0 {
		return append(states, reported)
	}
	// Half of a pair on its own leaves the other half in place.
	switch old := states[i]; {
	case !reported.Requested.IsSet() && reported.Allocated == old.Allocated:
		reported.Requested = old.Requested
	case !reported.Allocated.IsSet() && reported.Policy == Fallback && old.Allocated != reported.Requested:
		reported.Allocated, reported.Details = old.Allocated, old.Details
	}
	states[i] = reported
	return append(states[:i+1], slices.DeleteFunc(states[i+1:], about)...)
}

func status(s State, down bool) Status {
	switch {
	case s.Allocated.IsSet() && s.Requested.IsSet() && s.Allocated != s.Requested:
		return FellBack
	case s.Allocated.IsSet():
		return Allocated
	case down && s.Policy == Down:
		return HeldDown
	case down && s.Policy == Fallback:
		return Exhausted
	}
	return Unmet
}
