package dialect

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// Policy is what a block says of the SR Policy that its LSP is a candidate path of, or just of the LSP's colour.
type Policy struct {
	Color, Preference       uint32
	HasColor, HasPreference bool

	// The rest identifies and describes. Only associations carry it, so it is unset when read from anything else, and
	// is left out when writing anything else.
	Headend, Endpoint       netip.Addr // when writing, the block's own end points by default
	Name, CandidatePathName string     // raw bytes
	CandidatePath           pcep.CandidatePathID
}

// ReadPolicy returns a block's policy from the first it has of: the SR Policy association (RFC 9862), Juniper's older
// association, Cisco's vendor object, and the colour TLV (RFC 9863). An association that the LSP leaves does not count.
func ReadPolicy(b *pcep.Block) (Policy, bool) {
	if a := joined(b, pcep.AssociationSRPolicy); a != nil {
		return readAssociation(a), true
	}
	if a := joined(b, juniperAssociation); a != nil {
		return readJuniper(a), true
	}
	policy := readCisco(b.Vendor)
	if !policy.HasColor && b.LSP != nil && b.LSP.Color != nil {
		policy.Color, policy.HasColor = *b.LSP.Color, true
	}
	return policy, policy.HasColor || policy.HasPreference
}

func joined(b *pcep.Block, t pcep.AssociationType) *pcep.Association {
	for i := range b.Associations {
		if a := &b.Associations[i]; a.Type == t && !a.Remove {
			return a
		}
	}
	return nil
}

func readAssociation(a *pcep.Association) Policy {
	policy := Policy{Headend: a.Source, Name: a.PolicyName, CandidatePathName: a.CandidatePathName}
	policy.readID(a.ExtendedID)
	if a.CandidatePath != nil {
		policy.CandidatePath = *a.CandidatePath
	}
	if a.Preference != nil {
		policy.Preference, policy.HasPreference = *a.Preference, true
	}
	return policy
}

func (p *Policy) readID(v []byte) {
	var id pcep.SRPolicyID
	if id.UnmarshalBinary(v) == nil {
		p.Color, p.HasColor, p.Endpoint = id.Color, true, id.Endpoint
	}
}

// WritePolicy adds the colour and preference that a request asks for, or says why the profile cannot. With neither, it
// adds nothing.
func (p Peer) WritePolicy(b *pcep.Block, policy Policy) error {
	isSR := b.SetupType() != pcep.SetupRSVP
	switch {
	case !policy.HasColor && !policy.HasPreference:
		return nil
	case policy.HasPreference && !isSR:
		return errors.New("an RSVP-TE LSP has no preference, which ranks the candidate paths of an SR Policy; remove it")
	case !policy.HasColor:
		return errors.New("a preference ranks the candidate paths of one SR Policy, so it needs a color")
	case !isSR:
		return p.writeColor(b, policy)
	case p.Profile == FRR && policy.HasPreference:
		return p.cannot("a preference", "FRR ignores it",
			"remove it or, if this release honours it, set the peer's profile to cisco")
	case p.Profile == Cisco || p.Profile == FRR:
		writeCisco(b, policy)
		return nil
	case p.Profile == Juniper:
		return p.writeJuniper(b, policy.completedFrom(b))
	case slices.Contains(p.Capabilities.AssociationTypes, pcep.AssociationSRPolicy):
		return writeAssociation(b, policy.completedFrom(b))
	default:
		return p.writeColor(b, policy)
	}
}

// ReportPolicy adds as much of a policy to a head-end's report as the PCE can be told.
func (p Peer) ReportPolicy(b *pcep.Block, policy Policy) {
	if p.WritePolicy(b, policy) != nil {
		policy.HasPreference = false
		_ = p.WritePolicy(b, policy) // a PCE that can read no colour still needs the report
	}
}

func (p Policy) completedFrom(b *pcep.Block) Policy {
	if ends := b.EndPoints; ends != nil {
		p.Headend, p.Endpoint = cmp.Or(p.Headend, ends.Source), cmp.Or(p.Endpoint, ends.Destination)
	}
	if ids := b.LSP.Identifiers; ids != nil {
		p.Headend, p.Endpoint = cmp.Or(p.Headend, ids.Sender), cmp.Or(p.Endpoint, ids.Endpoint)
	}
	p.CandidatePath.Origin = cmp.Or(p.CandidatePath.Origin, pcep.OriginPCEP)
	return p
}

// id returns the colour and end point as both kinds of association carry them (RFC 9862 section 4.4).
func (p Policy) id() ([]byte, error) {
	if p.Color == 0 {
		return nil, errors.New("an SR Policy cannot have color 0")
	}
	if !p.Headend.IsValid() {
		return nil, errors.New("an SR Policy needs a head-end address")
	}
	return pcep.SRPolicyID{Color: p.Color, Endpoint: p.Endpoint}.MarshalBinary()
}

func writeAssociation(b *pcep.Block, policy Policy) error {
	id, err := policy.id()
	if err != nil {
		return err
	}
	a := pcep.Association{
		Type: pcep.AssociationSRPolicy, ID: 1, Source: policy.Headend, ExtendedID: id,
		PolicyName: policy.Name, CandidatePath: new(policy.CandidatePath), CandidatePathName: policy.CandidatePathName,
	}
	if policy.HasPreference {
		a.Preference = new(policy.Preference)
	}
	b.Associations = append(b.Associations, a)
	return nil
}

// writeColor is the standard way for an LSP that cannot have the SR Policy association. RFC 9863 section 2 bars it
// for SR paths to a speaker that advertises that association, but a peer without it has no other way to hear a colour.
func (p Peer) writeColor(b *pcep.Block, policy Policy) error {
	const noAssociation = "the peer does not advertise the SR Policy association (type 6)"
	switch {
	case b.SetupType() == pcep.SetupRSVP && !p.Capabilities.Color:
		return p.cannot("a color for an RSVP-TE LSP", "the peer does not advertise the color capability",
			"no profile has another way, so remove the color")
	case !p.Capabilities.Color:
		return p.cannot("a color", noAssociation+" or the color capability", p.policyHint("frr, cisco or juniper"))
	case policy.HasPreference:
		return p.cannot("a preference", noAssociation, p.policyHint("cisco or juniper"))
	}
	b.LSP.Color = new(policy.Color)
	return nil
}

func (p Peer) policyHint(profiles string) string {
	hint := "if the router has a vendor's encoding, set the peer's profile to " + profiles
	if p.Profile == Nokia {
		return "SR OS may close the session over an association, so enable SR Policy on the router or, " + hint
	}
	return hint
}
