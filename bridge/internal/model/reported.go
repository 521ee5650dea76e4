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

// SteeringTo returns the intent that would steer an LSP onto the paths that it was reported with.
func SteeringTo(entry *gen.LspDb_Lsp) *gen.Lsps_Lsp {
	intent := &gen.Lsps_Lsp{
		PccId: entry.PccId, Name: entry.SymbolicPathName, Control: gen.PcepGateway_Control_delegated,
		SetupType: SetupLeaf(SetupType(entry)), Bandwidth: entry.Bandwidth, Attributes: (*gen.Lsps_Lsp_Attributes)(entry.Attributes),
	}
	for id, reported := range entry.Path {
		path := intent.GetOrCreatePath(id)
		path.Weight, path.Hop = reported.Weight, map[uint32]*gen.Lsps_Lsp_Path_Hop{}
		for index, h := range reported.Hop {
			path.Hop[index] = &gen.Lsps_Lsp_Path_Hop{
				Index: h.Index, Loose: h.Loose, Label: h.Label, SidIndex: h.SidIndex, Srv6Sid: h.Srv6Sid, Behavior: h.Behavior,
				BlockLength: h.BlockLength, NodeLength: h.NodeLength, FunctionLength: h.FunctionLength, ArgumentLength: h.ArgumentLength,
				Address: h.Address, PrefixLength: h.PrefixLength, InterfaceId: h.InterfaceId, AsNumber: h.AsNumber,
				RemoteAddress: h.RemoteAddress, RemoteInterfaceId: h.RemoteInterfaceId,
			}
		}
	}
	return intent
}
