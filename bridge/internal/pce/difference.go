package pce

import (
	"fmt"
	"maps"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// difference says how a reported LSP first differs from an intent, or "" if it does
// not. Routers leave attributes out of their reports, so only those that they give count.
func difference(it *intent, in *model.Intent, t *tunnel) string {
	for _, differ := range [...]func() string{
		func() string { return identityDifference(in, t.entry) },
		func() string { return pathDifference(in.Paths, t.entry) },
		func() string { return bindingDifference(it, in, t) },
		func() string { return flagDifference(it.router, in, t) },
		func() string { return attributeDifference(in, t.entry) },
	} {
		if text := differ(); text != "" {
			return text
		}
	}
	return ""
}

func reports[T any](what string, got, want T) string {
	return fmt.Sprintf("the head-end reports %s %v, not %v", what, got, want)
}

func identityDifference(in *model.Intent, entry *gen.LspDb_Lsp) string {
	switch destination := model.ParseAddress(entry.Destination); {
	case model.SetupType(entry) != in.Setup && len(entry.Path) > 0:
		return reports("setup-type", model.SetupName(model.SetupType(entry)), model.SetupName(in.Setup))
	case in.Destination.IsValid() && destination.IsValid() && !destination.IsUnspecified() && destination != in.Destination:
		return reports("destination", destination, in.Destination)
	case in.Policy.HasColor && entry.Color != nil && *entry.Color != in.Policy.Color:
		return reports("color", *entry.Color, in.Policy.Color)
	}
	return ""
}

func pathDifference(want []pcep.Path, entry *gen.LspDb_Lsp) string {
	got := model.Paths(entry)
	switch {
	case len(got) == 0:
		return "the head-end reports no path"
	case len(got) != len(want):
		return fmt.Sprintf("the head-end reports %d paths, not %d", len(got), len(want))
	}
	for i, path := range want {
		hops := make([]*model.Hop, len(path.Hops))
		for j := range path.Hops {
			hops[j] = model.NewHop(uint32(j+1), &path.Hops[j])
		}
		if !slices.EqualFunc(got[i], hops, model.Satisfies) {
			return reports("the path", model.HopsText(got[i]), model.HopsText(hops))
		}
		if path.Attrib != nil {
			id := slices.Sorted(maps.Keys(entry.Path))[i]
			if weight := max(entry.Path[id].GetWeight(), 1); weight != path.Attrib.Weight {
				return reports(fmt.Sprintf("for path %d the weight", path.Attrib.ID), weight, path.Attrib.Weight)
			}
		}
	}
	return ""
}

// meets reports whether a binding is what was asked for, which may be a fallback or a held-down LSP.
func meets(s binding.State, want binding.Request) bool {
	switch {
	case !s.Answers(want):
		return false
	case s.Status == binding.Allocated, want.Any && s.Allocated.IsSet():
		return true
	case s.Status == binding.HeldDown:
		return want.Policy == binding.Down
	default:
		return s.Status != binding.Unmet && want.Policy == binding.Fallback
	}
}

func bindingDifference(it *intent, in *model.Intent, t *tunnel) string {
	want := in.Binding
	if want.IsSet() && !slices.ContainsFunc(t.bindings, func(s binding.State) bool { return meets(s, want) }) {
		text := "the head-end reports no binding SID, not " + want.String()
		if len(t.bindings) > 0 && t.bindings[0].Allocated.IsSet() {
			text = reports("binding SID", t.bindings[0].Allocated.String(), want.String())
		}
		if target := it.router.target; target.Auto && !target.Negotiated.BSIDFallback && len(t.bindings) == 0 {
			text += "; " + target.Profile.BindingHint()
		}
		return text
	}
	for _, s := range t.bindings {
		if it.unwanted(in, s) {
			return fmt.Sprintf("the head-end still reports binding SID %s", binding.Request{Value: s.Value(), Any: !s.Value().IsSet()})
		}
	}
	return unreflected(in, t)
}

// unreflected says so if a head-end does not report the F and D that it was sent,
// as it must for an LSP that a PCE created (the draft's section 5).
func unreflected(in *model.Intent, t *tunnel) string {
	for _, s := range t.bindings {
		if !in.Delegated && !in.Binding.Any && s.Answers(in.Binding) && s.Policy != in.Binding.Policy {
			return reports("binding/on-unavailable", s.Policy, in.Binding.Policy)
		}
	}
	return ""
}

func flagDifference(r *router, in *model.Intent, t *tunnel) string {
	switch want := in.Flags.Within(r.target.flags()); {
	case in.Delegated: // a router keeps its own flags
	case t.flags.Explicit != want.Explicit:
		return reports("path-type", t.flags.Values().PathType, want.Values().PathType)
	case t.flags.Transit != want.Transit:
		return reports("transit-eligible", t.flags.Transit, want.Transit)
	}
	return ""
}

func attributeDifference(in *model.Intent, entry *gen.LspDb_Lsp) string {
	bandwidth, lspa := model.Constraints(entry)
	switch {
	case in.Policy.HasPreference && entry.Preference != nil && *entry.Preference != in.Policy.Preference:
		return reports("preference", *entry.Preference, in.Policy.Preference)
	case in.Bandwidth != nil && bandwidth != nil && bandwidth.BytesPerSecond != in.Bandwidth.BytesPerSecond:
		return reports("bandwidth", *entry.Bandwidth, uint64(in.Bandwidth.BytesPerSecond)*8)
	case in.LSPA != nil && lspa != nil && attributesText(lspa) != attributesText(in.LSPA):
		return reports("attributes", attributesText(lspa), attributesText(in.LSPA))
	}
	for _, a := range in.Associations {
		if entry.AssociationList[model.AssociationKey(a)] == nil {
			return fmt.Sprintf("the head-end does not report the LSP in association %s %d", model.AssociationType(a.Type), a.ID)
		}
	}
	return ""
}

func attributesText(a *pcep.LSPA) string {
	return fmt.Sprintf("{setup-priority %d, hold-priority %d, exclude-any %#x, include-any %#x, include-all %#x, local-protection %t}",
		a.SetupPriority, a.HoldingPriority, a.ExcludeAny, a.IncludeAny, a.IncludeAll, a.LocalProtection)
}
