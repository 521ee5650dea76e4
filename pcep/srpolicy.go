package pcep

import (
	"errors"
	"fmt"
	"net/netip"
)

// SRPolicyID is what an SR Policy association has as its extended ID (RFC 9862 section 4.4).
type SRPolicyID struct {
	Color    uint32
	Endpoint netip.Addr
}

// MarshalBinary returns the value of the Extended Association ID TLV.
func (id SRPolicyID) MarshalBinary() ([]byte, error) {
	if !id.Endpoint.IsValid() {
		return nil, errors.New("an SR Policy needs an end point")
	}
	return append(be.AppendUint32(make([]byte, 0, 20), id.Color), id.Endpoint.AsSlice()...), nil
}

// UnmarshalBinary reads the value of the Extended Association ID TLV.
func (id *SRPolicyID) UnmarshalBinary(v []byte) error {
	if len(v) != 4+4 && len(v) != 4+16 {
		return fmt.Errorf("an SR Policy's color and end point take 8 or 20 bytes, not %d", len(v))
	}
	*id = SRPolicyID{Color: be.Uint32(v), Endpoint: addr(v[4:])}
	return nil
}

// CandidatePathID is SRPOLICY-CPATH-ID (RFC 9862 section 4.5.2).
type CandidatePathID struct {
	Origin        uint8 // OriginPCEP, OriginBGP or OriginConfiguration
	ASN           uint32
	Originator    netip.Addr // written as zeros if unset
	Discriminator uint32
}

// The protocol origins of a candidate path (RFC 9256 section 2.3).
const (
	OriginPCEP          = 10
	OriginBGP           = 20
	OriginConfiguration = 30
)

const candidatePathIDLen = 28

// MarshalBinary returns the value of the TLV. It never fails.
func (id CandidatePathID) MarshalBinary() ([]byte, error) {
	v := make([]byte, candidatePathIDLen)
	v[0] = id.Origin
	be.PutUint32(v[4:], id.ASN)
	originator := id.Originator.AsSlice()
	copy(v[24-len(originator):], originator) // IPv4 takes the lowest 32 bits (RFC 9256 section 2.4)
	be.PutUint32(v[24:], id.Discriminator)
	return v, nil
}

// UnmarshalBinary reads the value of the TLV.
func (id *CandidatePathID) UnmarshalBinary(v []byte) error {
	if len(v) != candidatePathIDLen {
		return fmt.Errorf("a candidate path's identifier takes %d bytes, not %d", candidatePathIDLen, len(v))
	}
	originator := v[8:24]
	if [12]byte(originator) == [12]byte{} {
		originator = originator[12:]
	}
	*id = CandidatePathID{Origin: v[0], ASN: be.Uint32(v[4:]), Originator: addr(originator), Discriminator: be.Uint32(v[24:])}
	return nil
}

// checkSRPolicy applies RFC 9862 sections 4, 4.4 and 4.5 to the associations that an LSP joins.
func (d *decoder) checkSRPolicy(associations []Association) {
	joined := false
	for i := range associations {
		a := &associations[i]
		if a.Type != AssociationSRPolicy || a.Remove {
			continue
		}
		var id SRPolicyID
		switch err := id.UnmarshalBinary(a.ExtendedID); {
		case joined:
			d.fail(refuse(CodeCannotJoinAssociation, "the LSP joins two SR Policy associations"))
		case a.ExtendedID == nil:
			d.fail(refuse(CodeSRPolicyTLVMissing, "the SR Policy association has no Extended Association ID"))
		case a.CandidatePath == nil:
			d.fail(refuse(CodeSRPolicyTLVMissing, "the SR Policy association has no SRPOLICY-CPATH-ID"))
		case err != nil:
			d.fail(refuse(CodeSRPolicyIDMismatch, "%v", err))
		case a.ID != 1:
			d.fail(refuse(CodeSRPolicyIDMismatch, "the SR Policy association has ID %d, not 1", a.ID))
		case id.Color == 0:
			d.fail(refuse(CodeSRPolicyIDMismatch, "the SR Policy association has color 0"))
		}
		joined = true
	}
}
