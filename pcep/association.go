package pcep

import "net/netip"

// AssociationType is the kind of an association group (RFC 8697).
type AssociationType uint16

// The common association types.
const (
	AssociationProtection AssociationType = 1
	AssociationDisjoint   AssociationType = 2
	AssociationPolicy     AssociationType = 3
	AssociationSRPolicy   AssociationType = 6
)

var associationNames = map[AssociationType]string{
	AssociationProtection: "path protection", AssociationDisjoint: "disjoint", AssociationPolicy: "policy",
	4: "single-sided bidirectional", 5: "double-sided bidirectional", AssociationSRPolicy: "SR Policy", 7: "VN",
	8: "bidirectional SR", 9: "P2MP SR Policy",
}

func (t AssociationType) String() string { return nameOf(associationNames, t, "association type") }

// Association is an ASSOCIATION object (RFC 8697 section 6.1).
type Association struct {
	// These five identify the group.
	Type         AssociationType
	ID           uint16 // always 1 for an SR Policy
	Source       netip.Addr
	GlobalSource *uint32
	ExtendedID   []byte // see SRPolicyID

	Remove bool // R

	// These describe a candidate path of an SR Policy (RFC 9862 section 4.5). The names are raw bytes.
	PolicyName        string
	CandidatePath     *CandidatePathID
	CandidatePathName string
	Preference        *uint32

	TLVs []TLV // all others
}
