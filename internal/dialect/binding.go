package dialect

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// The TLVs of the LSP object that held a binding label before RFC 9604: two zero bytes, then a label stack entry.
const (
	tlvCiscoBinding = 65505
	tlvIOSXEBinding = 31
	vendorLabelLen  = 6
)

var be = binary.BigEndian

// Bindings returns a block's bindings, in whichever TLVs they came. The caller must not change the result.
func Bindings(b *pcep.Block) []pcep.Binding {
	if b.LSP == nil {
		return nil
	}
	standard := b.LSP.Bindings
	label, ok := VendorLabel(b.LSP.TLVs...)
	if !ok || slices.ContainsFunc(standard, func(s pcep.Binding) bool { return s.Label == label }) {
		return standard
	}
	return append(slices.Clip(standard), pcep.Binding{Label: label})
}

// VendorLabel returns the binding label among an LSP object's uninterpreted TLVs. These TLVs have no R flag: a new
// label replaces the one before.
func VendorLabel(tlvs ...pcep.TLV) (label uint32, ok bool) {
	for _, t := range tlvs {
		if t.Type != tlvCiscoBinding && t.Type != tlvIOSXEBinding || len(t.Value) != vendorLabelLen {
			continue
		}
		if label := be.Uint32(t.Value[2:]) >> 12; label != 0 && be.Uint16(t.Value) == 0 {
			return label, true
		}
	}
	return 0, false
}

func (p Profile) hasVendorBinding() bool { return p == Cisco || p == FRR }

// BindingHint says what to try when a peer with this profile accepts an LSP but ignores its binding.
func (p Profile) BindingHint() string {
	if p.hasVendorBinding() {
		return "if the router takes bindings as in RFC 9604, set the peer's profile to standard"
	}
	return "if the router takes bindings in TLV 65505, set the peer's profile to frr or cisco"
}

// WriteBindings adds the bindings that a request asks for, or says why the profile cannot. Whether A, D and F have been
// negotiated is for the caller to judge. TLV 65505 withdraws a label by leaving it out.
func (p Peer) WriteBindings(b *pcep.Block, bindings ...pcep.Binding) error {
	if !p.Profile.hasVendorBinding() {
		b.LSP.Bindings = append(b.LSP.Bindings, bindings...)
		return nil
	}
	var labels []uint32
	for _, binding := range bindings {
		what := beyondVendorTLV(binding)
		switch {
		case binding.Remove:
			continue
		case what == "" && len(labels) > 0:
			what = "a second binding"
		case what == "":
			labels = append(labels, binding.Label)
			continue
		}
		return p.cannot(what, "TLV 65505 holds one given MPLS label and no flags", p.Profile.BindingHint())
	}
	for _, label := range labels {
		addVendorLabel(b.LSP, label)
	}
	return nil
}

// ReportBindings adds a head-end's bindings to its report, which cannot be refused: what TLV 65505 has no room for goes
// in TLV 55, which an older PCE ignores.
func (p Peer) ReportBindings(b *pcep.Block, bindings ...pcep.Binding) {
	room := p.Profile.hasVendorBinding()
	for _, binding := range bindings {
		// A reader takes the label in TLV 65505 as allocated, and a PCE with E would miss the A flag.
		if room && !p.Capabilities.BSIDFallback && !binding.Remove && beyondVendorTLV(binding) == "" {
			addVendorLabel(b.LSP, binding.Label)
			room = false
		} else {
			b.LSP.Bindings = append(b.LSP.Bindings, binding)
		}
	}
}

// beyondVendorTLV names what TLV 65505 would lose of a binding, if anything.
func beyondVendorTLV(b pcep.Binding) string {
	switch {
	case b.Type.IsSRv6():
		return "an SRv6 binding SID"
	case b.Empty:
		return "a request for any binding value"
	case b.Fallback:
		return "on-unavailable fallback"
	case b.Down:
		return "on-unavailable down"
	case b.Label == 0 || b.Label > pcep.MaxLabel:
		return fmt.Sprintf("binding label %d", b.Label)
	default:
		return ""
	}
}

func addVendorLabel(lsp *pcep.LSP, label uint32) {
	lsp.TLVs = append(lsp.TLVs, pcep.TLV{Type: tlvCiscoBinding, Value: be.AppendUint32([]byte{0, 0}, label<<12)})
}
