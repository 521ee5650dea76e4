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
