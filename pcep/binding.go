package pcep

import "net/netip"

// BindingType is the BT field of a binding.
type BindingType uint8

// The binding types of RFC 9604 section 4.
const (
	BindingLabel          BindingType = 0 // Label
	BindingLabelEntry     BindingType = 1 // Label and Entry
	BindingSRv6           BindingType = 2 // SID
	BindingSRv6Structured BindingType = 3 // SID, Behavior and Structure
)

var bindingNames = map[BindingType]string{
	BindingLabel: "MPLS label", BindingLabelEntry: "MPLS label stack entry",
	BindingSRv6: "SRv6 SID", BindingSRv6Structured: "SRv6 SID with behavior and structure",
}

func (t BindingType) String() string { return nameOf(bindingNames, t, "binding type") }

// IsSRv6 reports whether the type's value is a SID rather than a label.
func (t BindingType) IsSRv6() bool { return t == BindingSRv6 || t == BindingSRv6Structured }

// A Binding is a TE-PATH-BINDING TLV (RFC 9604 section 4), with the flags of
// draft-sidor-pce-binding-label-sid-extensions. One of an unregistered type stays a [TLV].
type Binding struct {
	Type  BindingType
	Empty bool // no value: any will do

	Remove     bool  // R
	Allocated  bool  // A
	Down       bool  // D
	Fallback   bool  // F
	OtherFlags uint8 // the remaining bits, in place; clear them before sending a peer's binding back

	Label     uint32
	Entry     LabelEntry
	SID       netip.Addr
	Behavior  uint16
	Structure SIDStructure
}
