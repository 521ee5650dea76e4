package model

import (
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// Allocated returns a reported LSP's first binding SID of one kind, or none.
func Allocated(entry *gen.LspDb_Lsp, srv6 bool) binding.Value {
	b := entry.GetBinding()
	if b == nil {
		return binding.Value{}
	}
	for i := range len(b.Additional) + 1 {
		a := b.Allocated
		if i > 0 {
			a = (*gen.LspDb_Lsp_Binding_Allocated)(b.Additional[uint32(i)].Allocated)
		}
		if a != nil && (a.Srv6Sid != nil) == srv6 {
			return binding.ParseValue(a.Label, a.Srv6Sid)
		}
	}
	return binding.Value{}
}

// Constraints returns the BANDWIDTH and LSPA objects that an LSP was reported with.
func Constraints(entry *gen.LspDb_Lsp) (bandwidth *pcep.Bandwidth, lspa *pcep.LSPA) {
	return bandwidthObject(entry.Bandwidth), lspaObject((*gen.Lsps_Lsp_Attributes)(entry.Attributes))
}

// PolicyOf returns the SR Policy association that an LSP was reported with.
func PolicyOf(entry *gen.LspDb_Lsp) dialect.Policy {
	o := entry.GetOriginator()
	policy := dialect.Policy{
		Color: entry.GetColor(), HasColor: entry.Color != nil, Preference: entry.GetPreference(), HasPreference: entry.Preference != nil,
		Headend: ParseAddress(entry.Source), Endpoint: ParseAddress(entry.Destination),
		Name: entry.GetPolicyName(), CandidatePathName: entry.GetCandidatePathName(),
		CandidatePath: pcep.CandidatePathID{Origin: o.GetProtocol(), ASN: o.GetAsn(), Discriminator: o.GetDiscriminator()},
	}
	if o != nil {
		policy.CandidatePath.Originator = ParseAddress(o.Address)
	}
	for k := range entry.AssociationList {
		if k.Type == gen.IETFTeTypes_AssociationType_sr_policy {
			policy.Headend = ParseAddress(&k.Source)
		}
	}
	return policy
}
