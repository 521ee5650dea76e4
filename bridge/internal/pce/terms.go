package pce

import (
	"encoding/json"
	"fmt"
	"hash/fnv"
	"net/netip"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// terms are the part of a request that reports do not reliably show again. For an
// LSP that we created they are the value of its claim, so their JSON is a stored format.
type terms struct {
	Identity identity        `json:"identity"`
	Binding  binding.Request `json:"binding,omitzero"`
	Groups   []group         `json:"groups,omitempty"`
	// Options is a digest of the preference, names and constraints, or 0 for none.
	Options uint64 `json:"options,omitzero,string"`
	// Unconfirmed are bindings that were asked for since, which the router may have
	// allocated although its answer was lost.
	Unconfirmed []binding.Request `json:"unconfirmed,omitempty"`
	// Leave says that the intent now only steers the LSP, so deleting it leaves the LSP.
	Leave bool `json:"leave,omitzero"`
}

// An identity is what no PCUpd can change.
type identity struct {
	Setup       pcep.SetupType `json:"setup"`
	Source      netip.Addr     `json:"source,omitzero"`
	Destination netip.Addr     `json:"destination,omitzero"`
	Color       uint32         `json:"color,omitzero"`
}

// A group identifies an association.
type group struct {
	Type         pcep.AssociationType `json:"type"`
	ID           uint16               `json:"id"`
	Source       netip.Addr           `json:"source"`
	GlobalSource uint32               `json:"global-source,omitzero"`
	ExtendedID   string               `json:"extended-id,omitzero"` // in hex
}

func groupOf(a pcep.Association) group {
	g := group{Type: a.Type, ID: a.ID, Source: a.Source, ExtendedID: fmt.Sprintf("%x", a.ExtendedID)}
	if a.GlobalSource != nil {
		g.GlobalSource = *a.GlobalSource
	}
	return g
}

func (g group) removal() pcep.Association {
	a := pcep.Association{Type: g.Type, ID: g.ID, Source: g.Source, Remove: true}
	if g.GlobalSource != 0 {
		a.GlobalSource = &g.GlobalSource
	}
	_, _ = fmt.Sscanf(g.ExtendedID, "%x", &a.ExtendedID) // fails only on none
	return a
}

func identityOf(in *model.Intent) identity {
	return identity{in.Setup, in.Source, in.Destination, in.Policy.Color}
}

func termsOf(in *model.Intent) terms {
	t := terms{Identity: identityOf(in), Binding: in.Binding, Leave: in.Delegated}
	for _, a := range in.Associations {
		t.Groups = append(t.Groups, groupOf(a))
	}
	var text []byte
	if p := in.Policy; p.HasPreference || p.Name != "" || p.CandidatePathName != "" {
		text = fmt.Appendf(text, "policy %t %d %q %q;", p.HasPreference, p.Preference, p.Name, p.CandidatePathName)
	}
	if in.Bandwidth != nil {
		text = fmt.Appendf(text, "bandwidth %b;", in.Bandwidth.BytesPerSecond)
	}
	if a := in.LSPA; a != nil {
		text = fmt.Appendf(text, "lspa %d %d %d %d %d %t;", a.SetupPriority, a.HoldingPriority, a.ExcludeAny, a.IncludeAny, a.IncludeAll, a.LocalProtection)
	}
	for _, m := range in.Metrics {
		text = fmt.Appendf(text, "metric %d %t %b;", uint8(m.Type), m.Bound, m.Value)
	}
	if len(text) > 0 {
		digest := fnv.New64a()
		_, _ = digest.Write(text) // a hash takes anything
		t.Options = digest.Sum64()
	}
	return t
}

// covers reports whether a router that has t need not be told want, as far as the
// facts go that its reports may not show.
func (t terms) covers(want terms) bool {
	return t.Options == want.Options && slices.Equal(t.Groups, want.Groups) &&
		t.Binding.Policy == want.Binding.Policy && t.Binding.Details == want.Binding.Details
}

func (t terms) equal(other terms) bool {
	return t.covers(other) && t.Identity == other.Identity && t.Binding == other.Binding && t.Leave == other.Leave &&
		slices.Equal(t.Unconfirmed, other.Unconfirmed)
}

// maxUnconfirmed bounds a claim for a router that answers nothing.
const maxUnconfirmed = 8

// noteAsked adds a request to Unconfirmed, unless the LSP has its answer already.
func (t *terms) noteAsked(request binding.Request, has []binding.State) {
	answers := func(s binding.State) bool { return s.Answers(request) }
	if request.IsSet() && !slices.ContainsFunc(has, answers) && !slices.Contains(t.Unconfirmed, request) {
		recent := t.Unconfirmed[max(0, len(t.Unconfirmed)-maxUnconfirmed+1):]
		t.Unconfirmed = append(slices.Clip(recent), request)
	}
}

func (t terms) marshal() []byte {
	value, _ := json.Marshal(t) // it has nothing that can fail
	return value
}
