package pce

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// create returns the PCInitiate request for an intent (RFC 8281 section 5.3).
func (t *target) create(in *model.Intent) (pcep.Block, error) {
	block := in.Block()
	block.SRP = &pcep.SRP{SetupType: in.Setup}
	block.LSP = &pcep.LSP{Name: in.Name, Delegate: true, Admin: true, ExtendedFlags: in.Flags.TLV(t.flags())}
	if in.Destination.IsValid() {
		block.EndPoints = &pcep.EndPoints{Source: in.Source, Destination: in.Destination}
	}
	var tlvs []pcep.Binding
	if in.Binding.IsSet() {
		tlvs = append(tlvs, in.Binding.TLV())
	}
	return block, t.finish(&block, in, nil, tlvs)
}

// update returns the PCUpd request that makes a tunnel what an intent says (RFC 8231
// section 6.2).
func (t *target) update(it *intent, in *model.Intent, lsp *tunnel) (pcep.Block, error) {
	block := in.Block()
	block.SRP = &pcep.SRP{SetupType: in.Setup}
	block.LSP = lsp.object()
	block.LSP.ExtendedFlags = in.Flags.TLV(t.flags())
	if in.Delegated {
		// The LSP is the router's: X and T are echoed (the draft's sections 4.1 and 4.2), and
		// so is what the intent is silent on, which a router might otherwise take for removed.
		block.LSP.ExtendedFlags, block.LSP.Admin = lsp.flags.TLV(t.flags()), lsp.entry.GetAdminState()
		bandwidth, lspa := model.Constraints(lsp.entry)
		block.Bandwidth, block.LSPA = cmp.Or(block.Bandwidth, bandwidth), cmp.Or(block.LSPA, lspa)
	}
	for _, g := range it.agreed.Groups {
		if !slices.ContainsFunc(in.Associations, func(a pcep.Association) bool { return groupOf(a) == g }) {
			block.Associations = append(block.Associations, g.removal())
		}
	}
	return block, t.finish(&block, in, lsp.entry, it.bindingChange(in, lsp.bindings))
}

// finish adds the parts that are written in the head-end's dialect.
func (t *target) finish(block *pcep.Block, in *model.Intent, reported *gen.LspDb_Lsp, tlvs []pcep.Binding) error {
	peer := dialect.Peer{Profile: t.Profile, Capabilities: t.Advertised}
	policy := in.Policy
	policy.CandidatePath = pcep.CandidatePathID{Origin: pcep.OriginPCEP, Originator: t.Local, Discriminator: crc32.ChecksumIEEE([]byte(in.Name))}
	if reported != nil && reported.Originator != nil {
		// What identifies a candidate path must not change, whoever updates it (RFC 9862 section 4.2).
		policy = model.PolicyOf(reported)
		if in.Policy.HasColor {
			policy.Preference, policy.HasPreference = in.Policy.Preference, in.Policy.HasPreference
			policy.Name, policy.CandidatePathName = in.Policy.Name, in.Policy.CandidatePathName
		}
	}
	if err := peer.WritePolicy(block, policy); err != nil {
		return err
	}
	if in.Policy.Name != "" || in.Policy.CandidatePathName != "" {
		if written, _ := dialect.ReadPolicy(block); written.Name != in.Policy.Name || written.CandidatePathName != in.Policy.CandidatePathName {
			return fmt.Errorf("profile %s cannot tell this head-end a policy-name or candidate-path-name; they need profile standard and the SR Policy association", t.Profile)
		}
	}
	return peer.WriteBindings(block, tlvs...)
}

// object returns the LSP object that names a tunnel in a request. D is set even in
// a delete, which FRR otherwise refuses.
func (t *tunnel) object() *pcep.LSP {
	lsp := &pcep.LSP{PLSPID: t.plspID, Delegate: true, Admin: true}
	if !t.anonymous && !strings.Contains(t.name, `\x`) { // the name is optional here, and an escaped one is not the router's
		lsp.Name = t.name
	}
	return lsp
}

// bindingChange returns the TLVs that take an LSP from the bindings that it has to
// the one that an intent asks for (RFC 9604 section 5).
func (it *intent) bindingChange(in *model.Intent, has []binding.State) (tlvs []pcep.Binding) {
	met := false
	for _, s := range has {
		if !it.unwanted(in, s) {
			met = met || s.Answers(in.Binding)
		} else if v := s.Value(); v.IsSet() {
			withdrawal := v.TLV(s.Details)
			withdrawal.Remove = true
			tlvs = append(tlvs, withdrawal)
		}
	}
	if in.Binding.Value.IsSet() || in.Binding.Any && !met { // asking again for any value might add a second
		tlvs = append(tlvs, in.Binding.TLV())
	}
	return tlvs
}

// unwanted reports whether a binding is to be withdrawn. One that the router chose
// for itself is left alone, unless we own the LSP and want a certain value.
func (it *intent) unwanted(in *model.Intent, s binding.State) bool {
	agreed := it.agreed.Binding
	switch {
	case in.Binding.Any && agreed.Value.IsSet() && s.Answers(agreed):
		return true
	case s.Answers(in.Binding):
		return false
	case s.Answers(agreed), slices.ContainsFunc(it.agreed.Unconfirmed, s.Answers), slices.Contains(it.withdrawn, s.Value()):
		return true
	default:
		return !in.Delegated && (in.Binding.Value.IsSet() || s.Policy != binding.Fail)
	}
}

// toWithdraw returns the values of a tunnel's unwanted bindings.
func (it *intent) toWithdraw(in *model.Intent, t *tunnel) (values []binding.Value) {
	for _, s := range t.bindings {
		if it.unwanted(in, s) {
			values = append(values, s.Value())
		}
	}
	return values
}
