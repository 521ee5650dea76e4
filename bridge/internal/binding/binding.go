// Package binding holds the rules for binding SIDs that both roles share: RFC 9604,
// and draft-sidor-pce-binding-label-sid-extensions-02, "the draft".
package binding

import (
	"cmp"
	"net/netip"
	"strconv"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// FirstLabel is the lowest label outside the reserved range (RFC 3032 section 2.1).
const FirstLabel = 16

// A Policy says what a head-end does when a requested value is unavailable.
type Policy = gen.E_PcepBsidFallback_OnUnavailable

// The policies: neither flag, F, and D.
const (
	Fail     = gen.PcepBsidFallback_OnUnavailable_fail
	Fallback = gen.PcepBsidFallback_OnUnavailable_fallback
	Down     = gen.PcepBsidFallback_OnUnavailable_down
)

// A Status says how a request was met.
type Status = gen.E_PcepBsidFallback_BindingStatus

// The statuses. Unmet is a request that has had no outcome yet.
const (
	Unmet     = gen.PcepBsidFallback_BindingStatus_UNSET
	Allocated = gen.PcepBsidFallback_BindingStatus_allocated
	FellBack  = gen.PcepBsidFallback_BindingStatus_fallback
	HeldDown  = gen.PcepBsidFallback_BindingStatus_held_down
	Exhausted = gen.PcepBsidFallback_BindingStatus_pool_exhausted
)

// A Value is a label or an SRv6 SID. The zero Value is none.
type Value struct {
	Label uint32     `json:"label,omitzero"`
	SID   netip.Addr `json:"sid,omitzero"`
}

// ValueOf returns the value in a TLV, which is none for an empty TLV.
func ValueOf(tlv pcep.Binding) Value {
	switch {
	case tlv.Empty:
		return Value{}
	case tlv.Type.IsSRv6():
		return Value{SID: tlv.SID}
	}
	return Value{Label: tlv.Label}
}

// ParseValue reads a value from its two leaves, of which at most one is set.
func ParseValue(label *uint32, sid *string) Value {
	switch {
	case label != nil:
		return Value{Label: *label}
	case sid != nil:
		addr, _ := netip.ParseAddr(*sid) // the schema has checked it
		return Value{SID: addr}
	}
	return Value{}
}

// Leaves is the inverse of ParseValue.
func (v Value) Leaves() (label *uint32, sid *string) {
	switch {
	case v.IsSRv6():
		return nil, new(v.SID.String())
	case v.IsSet():
		return new(v.Label), nil
	}
	return nil, nil
}

// IsSet reports whether v is a value at all.
func (v Value) IsSet() bool { return v != Value{} }

// IsSRv6 reports whether v is a SID.
func (v Value) IsSRv6() bool { return v.SID.IsValid() }

// Hop returns the strict segment that steers into the LSP bound to v. It has no
// NAI (RFC 9604 sections 6 and 7).
func (v Value) Hop() pcep.Hop {
	if v.IsSRv6() {
		return pcep.Hop{Kind: pcep.HopSRv6, Addr: v.SID, Behavior: UnknownBehavior}
	}
	return pcep.Hop{Kind: pcep.HopLabel, Value: v.Label}
}

// UnknownBehavior is the endpoint behaviour of an SRv6 hop that names none (RFC 9603 section 4.3.1).
const UnknownBehavior = 0xffff

func (v Value) String() string {
	switch {
	case v.IsSRv6():
		return v.SID.String()
	case v.IsSet():
		return strconv.FormatUint(uint64(v.Label), 10)
	}
	return "none"
}

// Details are what binding types 1 and 3 add to a value (RFC 9604 section 4). The zero Details say nothing.
type Details struct {
	// IsEntry says that a label is a whole stack entry, and Entry is then the rest of it.
	IsEntry bool            `json:"is-entry,omitzero"`
	Entry   pcep.LabelEntry `json:"entry,omitzero"`

	Behavior  uint16            `json:"behavior,omitzero"`
	Structure pcep.SIDStructure `json:"structure,omitzero"`
}

func detailsOf(tlv pcep.Binding) Details {
	return Details{IsEntry: tlv.Type == pcep.BindingLabelEntry, Entry: tlv.Entry, Behavior: tlv.Behavior, Structure: tlv.Structure}
}

// TLV returns the TLV that carries v, with no flag set.
func (v Value) TLV(details Details) pcep.Binding {
	switch {
	case details.IsEntry:
		return pcep.Binding{Type: pcep.BindingLabelEntry, Label: v.Label, Entry: details.Entry}
	case !v.IsSRv6():
		return pcep.Binding{Type: pcep.BindingLabel, Label: v.Label}
	case details == Details{}:
		return pcep.Binding{Type: pcep.BindingSRv6, SID: v.SID}
	}
	return pcep.Binding{Type: pcep.BindingSRv6Structured, SID: v.SID, Behavior: details.Behavior, Structure: details.Structure}
}

// A Request asks for one binding. The zero Request asks for none.
type Request struct {
	Value   Value   `json:"value,omitzero"`
	Details Details `json:"details,omitzero"`
	// Any leaves the value to the head-end, and SRv6 then says of which kind.
	Any    bool   `json:"any,omitzero"`
	SRv6   bool   `json:"srv6,omitzero"`
	Policy Policy `json:"policy,omitzero"`
}

// RequestOf returns the request in a TLV from a PCE.
func RequestOf(tlv pcep.Binding) Request {
	return Request{
		Value: ValueOf(tlv), Details: detailsOf(tlv),
		Any: tlv.Empty, SRv6: tlv.Type.IsSRv6(), Policy: PolicyOf(tlv),
	}
}

// IsSet reports whether r asks for anything.
func (r Request) IsSet() bool { return r.Any || r.Value.IsSet() }

// TLV returns the TLV that makes the request, with F or D as its policy says.
func (r Request) TLV() pcep.Binding {
	tlv := r.Value.TLV(r.Details)
	if tlv.Empty = r.Any; r.Any && r.SRv6 {
		tlv.Type = pcep.BindingSRv6
	}
	tlv.Fallback, tlv.Down = r.Policy == Fallback, r.Policy == Down
	return tlv
}

func (r Request) String() string {
	if r.Any {
		return "any"
	}
	return r.Value.String()
}

// PolicyOf returns the policy that a TLV's flags state.
func PolicyOf(tlv pcep.Binding) Policy {
	switch {
	case tlv.Fallback:
		return Fallback
	case tlv.Down:
		return Down
	}
	return Fail
}

// A State is one binding of an LSP: what was asked for, and what came of it.
type State struct {
	Requested, Allocated Value
	Details              Details // of Allocated
	Any                  bool    // the head-end was left to choose
	Policy               Policy
	Status               Status
}

// Value returns the value that names the binding: the requested one, or else the allocated.
func (s State) Value() Value { return cmp.Or(s.Requested, s.Allocated) }

// Has reports whether v is the state's requested or its allocated value.
func (s State) Has(v Value) bool { return v.IsSet() && (v == s.Requested || v == s.Allocated) }

// Answers reports whether s is what became of a request.
func (s State) Answers(r Request) bool {
	if r.Any {
		return s.Any || s.Allocated.IsSet() && s.Allocated.IsSRv6() == r.SRv6
	}
	if s.Requested.IsSet() {
		return s.Requested == r.Value
	}
	return r.Value.IsSet() && s.Allocated == r.Value
}

// Continues reports whether s is a later version of old: it keeps the allocated
// value, or, where there was none, is about the same request.
func (s State) Continues(old State) bool {
	if old.Allocated.IsSet() {
		return s.Allocated == old.Allocated
	}
	return s.Has(old.Requested) || old.Any && !old.Requested.IsSet()
}
