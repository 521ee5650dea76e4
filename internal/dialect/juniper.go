package dialect

import "github.com/pcep-gnmid/pcep-gnmid/pcep"

// Older Junos has the association of RFC 9862 at experimental code points, with ID 0, for IPv4 only.
const (
	juniperAssociation pcep.AssociationType = 65505

	tlvJuniperPolicyID      = 65507
	tlvJuniperCandidatePath = 65508
	tlvJuniperPreference    = 65509
)

func readJuniper(a *pcep.Association) Policy {
	policy := Policy{Headend: a.Source, Name: a.PolicyName, CandidatePathName: a.CandidatePathName}
	for _, t := range a.TLVs {
		switch {
		case t.Type == tlvJuniperPolicyID:
			policy.readID(t.Value)
		case t.Type == tlvJuniperCandidatePath:
			_ = policy.CandidatePath.UnmarshalBinary(t.Value) // one of another length is ignored, as an unknown TLV is
		case t.Type == tlvJuniperPreference && len(t.Value) == 4:
			policy.Preference, policy.HasPreference = be.Uint32(t.Value), true
		}
	}
	return policy
}

func (p Peer) writeJuniper(b *pcep.Block, policy Policy) error {
	id, err := policy.id()
	if err != nil {
		return err
	}
	if !policy.Headend.Is4() || !policy.Endpoint.Is4() {
		return p.cannot("an SR Policy with IPv6 addresses", "association type 65505 is for IPv4",
			"if the router follows RFC 9862, set the peer's profile to standard")
	}
	candidatePath, err := policy.CandidatePath.MarshalBinary()
	if err != nil {
		return err
	}
	tlvs := []pcep.TLV{{Type: tlvJuniperPolicyID, Value: id}, {Type: tlvJuniperCandidatePath, Value: candidatePath}}
	if policy.HasPreference {
		tlvs = append(tlvs, pcep.TLV{Type: tlvJuniperPreference, Value: be.AppendUint32(nil, policy.Preference)})
	}
	b.Associations = append(b.Associations, pcep.Association{Type: juniperAssociation, Source: policy.Headend, TLVs: tlvs})
	return nil
}
