package pcep

import (
	"cmp"
	"net/netip"
)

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

func (b *Binding) bits(p CodePoints) [4]namedBit {
	const bit0 = uint32(0x80)
	return [...]namedBit{
		{bit0, &b.Remove}, {bit0 >> p.AllocatedFlag, &b.Allocated}, {bit0 >> p.DownFlag, &b.Down},
		{bit0 >> p.FallbackFlag, &b.Fallback},
	}
}

// badBinding notes a fault that rejects the whole message (RFC 9604 section 5).
func (d *decoder) badBinding(code ErrorCode, format string, args ...any) {
	fault := refuse(code, format, args...)
	d.fail(fault)
	d.bindingFault = cmp.Or(d.bindingFault, fault)
}

// binding adds a TE-PATH-BINDING TLV to bindings, or to others if it cannot be read.
func (d *decoder) binding(bindings *[]Binding, others *[]TLV, v []byte) {
	if d.in == TypePCReq || d.in == TypePCRep { // RFC 9604 section 5
		d.fail(malformed("a TE-PATH-BINDING TLV is in a %v", d.in))
	}
	if b, ok := d.parseBinding(v); ok {
		*bindings = append(*bindings, b)
		return
	}
	*others = append(*others, TLV{Type: tlvBinding, Value: clone(v)})
	if len(v) < 4 || BindingType(v[0]) <= BindingSRv6Structured {
		d.badBinding(CodeMalformedObject, "a TE-PATH-BINDING TLV has %d bytes, which does not suit its type", len(v))
	}
}

func (d *decoder) parseBinding(v []byte) (b Binding, ok bool) {
	if len(v) < 4 || BindingType(v[0]) > BindingSRv6Structured {
		return b, false
	}
	b.Type = BindingType(v[0])
	bits := b.bits(d.points)
	b.OtherFlags = uint8(unpack(uint32(v[1]), bits[:]))
	switch v = v[4:]; {
	case len(v) == 0:
		b.Empty = true
	case b.Type == BindingLabel && (len(v) == 3 || len(v) == 4): // some senders count the padding
		b.Label = uint32(be.Uint16(v))<<4 | uint32(v[2]>>4)
	case b.Type == BindingLabelEntry && len(v) == 4:
		b.Label, b.Entry = splitLabelEntry(be.Uint32(v))
	case b.Type == BindingSRv6 && len(v) == ipv6Len:
		b.SID = addr(v)
	case b.Type == BindingSRv6Structured && len(v) == ipv6Len+8:
		b.SID, b.Behavior, b.Structure = addr(v[:16]), be.Uint16(v[18:]), readStructure(v[20:])
	default:
		return b, false
	}
	return b, true
}

// checkBindings applies RFC 9604 sections 4.1 and 5 to the bindings of one LSP object.
func (d *decoder) checkBindings(bindings []Binding) {
	type value struct {
		label uint32
		sid   netip.Addr
	}
	var types map[value]BindingType
	if len(bindings) > 1 {
		types = map[value]BindingType{}
	}
	for _, b := range bindings {
		if bits := b.Structure.bits(); bits > 128 {
			d.badBinding(CodeInvalidSIDStructure, "the structure of binding SID %v adds up to %d bits", b.SID, bits)
		}
		// A value may be withdrawn in one type and given in another.
		if types == nil || b.Empty || b.Remove {
			continue
		}
		v := value{b.Label, b.SID}
		if earlier, ok := types[v]; ok && earlier != b.Type {
			d.badBinding(CodeInconsistentBindingTypes, "one binding value has types %d and %d", earlier, b.Type)
		}
		types[v] = b.Type
	}
}

func (e *encoder) bindings(bindings []Binding) {
	for _, b := range bindings {
		at := e.beginTLV(tlvBinding)
		bits := b.bits(e.points)
		e.bytes(byte(b.Type), byte(pack(uint32(b.OtherFlags), bits[:])), 0, 0)
		switch {
		case b.Type > BindingSRv6Structured:
			e.fail("%v is not registered", b.Type)
		case b.Empty:
		case !b.Type.IsSRv6() && b.SID.IsValid():
			e.fail("binding SID %v needs an SRv6 binding type", b.SID)
		case b.Type == BindingLabel:
			word := e.labelEntry(b.Label, LabelEntry{})
			e.bytes(byte(word>>24), byte(word>>16), byte(word>>8))
		case b.Type == BindingLabelEntry:
			e.u32(e.labelEntry(b.Label, b.Entry))
		default:
			e.addr(b.SID, ipv6Len, "binding SID")
			if b.Type == BindingSRv6Structured {
				e.u32(uint32(b.Behavior))
				e.structure(b.Structure)
			}
		}
		e.endTLV(at)
	}
}
