package pcep

import "net/netip"

// MaxLabel is the highest MPLS label.
const MaxLabel = 1<<20 - 1

// HopKind says what a hop is, and so which of its fields count.
type HopKind uint8

// The kinds of hop.
const (
	HopLabel      HopKind = iota // SR-MPLS: Value is a label (RFC 8664)
	HopIndex                     // SR-MPLS: Value is a SID index
	HopNAI                       // SR-MPLS: no SID, only Detail.NAI
	HopSRv6                      // SRv6: Addr is the SID, or unset if there is only Detail.NAI (RFC 9603)
	HopPrefix                    // RSVP-TE: Addr and PrefixLen (RFC 3209)
	HopUnnumbered                // RSVP-TE: Addr is a router ID and Value an interface ID (RFC 3477)
	HopRSVPLabel                 // RSVP-TE: Value is the label at the hop before (RFC 3209, RFC 3473)
	HopAS                        // RSVP-TE: Value is a two-byte AS number (RFC 3209)
	HopUnknown                   // Value is the subobject's type, and Detail.Raw what follows its length
)

// SetupType returns the path setup type whose paths have such hops.
func (k HopKind) SetupType() SetupType {
	switch k {
	case HopLabel, HopIndex, HopNAI:
		return SetupSR
	case HopSRv6:
		return SetupSRv6
	default:
		return SetupRSVP
	}
}

// A Hop is one subobject of an ERO, RRO or IRO. Hop{Value: 16001} is a strict SR-MPLS label.
type Hop struct {
	Kind      HopKind
	Loose     bool // L; a recorded hop has none
	PrefixLen uint8
	Flags     uint8 // of an RSVP-TE hop: the recorded protection flags, or a label's flags
	Value     uint32
	Addr      netip.Addr
	Behavior  uint16       // SRv6 endpoint behaviour; 0xffff if not known
	Structure SIDStructure // SRv6; absent if zero
	Verify    bool         // SRv6 V
	Detail    *HopDetail   // nil unless the hop has any of it
}

// HopDetail holds the parts of a hop that most hops lack.
type HopDetail struct {
	NAI   NAI
	Entry *LabelEntry // of a HopLabel with the C flag
	Raw   []byte      // of a HopUnknown
}

// NAI returns the hop's node or adjacency identifier, whose Type is NAIAbsent if it has none.
func (h *Hop) NAI() NAI {
	if h.Detail == nil {
		return NAI{}
	}
	return h.Detail.NAI
}

// LabelEntry is the rest of an MPLS label stack entry, after the label (RFC 3032).
type LabelEntry struct {
	TC     uint8 // 3 bits
	Bottom bool
	TTL    uint8
}

// SIDStructure gives the lengths in bits of an SRv6 SID's parts (RFC 9603 section 4.3.1.1).
type SIDStructure struct {
	Block, Node, Function, Argument uint8
}

// Subobject types.
const (
	subIPv4       = 1
	subIPv6       = 2
	subLabel      = 3
	subUnnumbered = 4
	subAS         = 32
	subSR         = 36
	subSRv6       = 40

	subLoose = 0x80

	labelCType = 1 // a plain MPLS label (RFC 3209 section 4.1)
)

// hop reads one subobject, whose length is at least 4, of an object of the given class.
func (d *decoder) hop(h *Hop, class uint8, sub []byte) {
	typ, v := sub[0], sub[2:]
	recorded := class == classRRO
	if !recorded {
		h.Loose, typ = typ&subLoose != 0, typ&^subLoose
	}
	switch {
	case typ == subSR:
		d.srHop(h, recorded, sub)
	case typ == subSRv6:
		d.srv6Hop(h, recorded, sub)
	case typ == subIPv4 || typ == subIPv6:
		h.Kind = HopPrefix
		n := addrLen(typ)
		if d.sized(sub, n+4, "prefix subobject") {
			h.Addr, h.PrefixLen, h.Flags = addr(v[:n]), v[n], flag(recorded, v[n+1])
			if int(h.PrefixLen) > 8*n {
				d.invalid("hop %v has a prefix length of %d", h.Addr, h.PrefixLen)
			}
		}
	case typ == subUnnumbered:
		h.Kind = HopUnnumbered
		if d.sized(sub, 12, "unnumbered interface subobject") {
			h.Flags, h.Addr, h.Value = flag(recorded, v[0]), addr(v[2:6]), be.Uint32(v[6:])
		}
	case typ == subLabel && len(sub) == 8 && v[1] == labelCType:
		h.Kind, h.Flags, h.Value = HopRSVPLabel, v[0], be.Uint32(v[2:])
	case typ == subAS && len(sub) == 4:
		h.Kind, h.Value = HopAS, uint32(be.Uint16(v))
	default:
		h.Kind, h.Value, h.Detail = HopUnknown, uint32(typ), &HopDetail{Raw: clone(v)}
	}
}

func (e *encoder) hop(h *Hop, class uint8) {
	at, recorded := len(e.buf), class == classRRO
	e.bytes(0, 0)
	var typ uint8
	switch h.Kind {
	case HopLabel, HopIndex, HopNAI:
		typ = subSR
		e.srHop(h)
	case HopSRv6:
		typ = subSRv6
		e.srv6Hop(h)
	case HopPrefix:
		var n int
		typ, n = family(h.Addr)
		e.addr(h.Addr, n, "hop's address")
		if int(h.PrefixLen) > 8*n {
			e.fail("hop %v has a prefix length of %d", h.Addr, h.PrefixLen)
		}
		e.bytes(h.PrefixLen, flag(recorded, h.Flags))
	case HopUnnumbered:
		typ = subUnnumbered
		e.bytes(flag(recorded, h.Flags), 0)
		e.addr(h.Addr, ipv4Len, "unnumbered hop's router ID")
		e.u32(h.Value)
	case HopRSVPLabel:
		typ = subLabel
		e.bytes(h.Flags, labelCType)
		e.u32(h.Value)
	case HopAS:
		typ = subAS
		e.u16(uint16(e.fit(h.Value, 16, "AS number")))
	case HopUnknown:
		typ = uint8(e.fit(h.Value, pick(recorded, 8, 7), "subobject type"))
		if h.Detail != nil {
			e.bytes(h.Detail.Raw...)
		}
	default:
		e.fail("hop kind %d is not defined", h.Kind)
	}
	length := len(e.buf) - at
	if length > 255 || length%4 != 0 {
		e.fail("a subobject of type %d has %d bytes, and must have a multiple of 4 below 256", typ, length)
	}
	e.buf[at], e.buf[at+1] = typ|flag[uint8](h.Loose && !recorded, subLoose), byte(length)
}

func splitLabelEntry(word uint32) (label uint32, rest LabelEntry) {
	return word >> 12, LabelEntry{TC: uint8(word >> 9 & 7), Bottom: word&(1<<8) != 0, TTL: uint8(word)}
}

func (e *encoder) labelEntry(label uint32, rest LabelEntry) uint32 {
	return e.fit(label, 20, "label")<<12 | e.fit(uint32(rest.TC), 3, "traffic class")<<9 |
		flag[uint32](rest.Bottom, 1<<8) | uint32(rest.TTL)
}

func readStructure(v []byte) SIDStructure {
	return SIDStructure{Block: v[0], Node: v[1], Function: v[2], Argument: v[3]}
}

func (s SIDStructure) bits() int {
	return int(s.Block) + int(s.Node) + int(s.Function) + int(s.Argument)
}

func (e *encoder) structure(s SIDStructure) {
	// A PCErr may quote the binding that it refuses.
	if s.bits() > 128 && e.in != TypePCErr {
		e.fail("a SID structure adds up to %d bits, more than 128", s.bits())
	}
	e.bytes(s.Block, s.Node, s.Function, s.Argument)
}
