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

const associationRemove = 1

func (d *decoder) association(all *[]Association, o Object) {
	v, n := o.Body, addrLen(o.Type)
	if !d.holds(v, 8+n, "ASSOCIATION object") {
		return
	}
	a := Association{
		Remove: v[3]&associationRemove != 0, Type: AssociationType(be.Uint16(v[4:])), ID: be.Uint16(v[6:]),
		Source: addr(v[8 : 8+n]),
	}
	// Only the first instance of each TLV counts (RFC 9862 section 4.5).
	for typ, v := range d.tlvs(v[8+n:]) {
		switch typ {
		case tlvGlobalSource:
			d.optional32(&a.GlobalSource, v, "Global Association Source TLV")
		case tlvExtendedID:
			if a.ExtendedID == nil {
				a.ExtendedID = clone(v)
			}
		case tlvPolicyName:
			readName(&a.PolicyName, v)
		case tlvCandidatePathID:
			if a.CandidatePath == nil {
				a.CandidatePath = &CandidatePathID{}
				if err := a.CandidatePath.UnmarshalBinary(v); err != nil {
					d.invalid("%v", err)
				}
			}
		case tlvCandidatePathName:
			readName(&a.CandidatePathName, v)
		case tlvPreference:
			d.optional32(&a.Preference, v, "SRPOLICY-CPATH-PREFERENCE TLV")
		default:
			d.keep(&a.TLVs, typ, v)
		}
	}
	*all = append(*all, a)
}

func (e *encoder) associations(all []Association) {
	for i := range all {
		a := &all[i]
		typ, n := family(a.Source)
		at := e.beginObject(classAssociation, typ, false)
		e.u32(flag[uint32](a.Remove, associationRemove))
		e.u16(uint16(a.Type))
		e.u16(a.ID)
		e.addr(a.Source, n, "association source")
		e.optional32(tlvGlobalSource, a.GlobalSource)
		e.text(tlvExtendedID, string(a.ExtendedID))
		e.text(tlvPolicyName, a.PolicyName)
		if a.CandidatePath != nil {
			v, _ := a.CandidatePath.MarshalBinary() // never fails
			e.tlvs(TLV{Type: tlvCandidatePathID, Value: v})
		}
		e.text(tlvCandidatePathName, a.CandidatePathName)
		e.optional32(tlvPreference, a.Preference)
		e.tlvs(a.TLVs...)
		e.endObject(at)
	}
}
