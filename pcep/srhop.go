package pcep

// Flags of the SR-ERO and SR-RRO subobjects (RFC 8664 section 4.3.1).
const (
	srLabel = 1 << iota // M
	srEntry             // C
	srNoSID             // S
	srNoNAI             // F
)

// Flags of the SRv6-ERO and SRv6-RRO subobjects (RFC 9603 section 4.3.1).
const (
	srv6NoSID     = 1 << iota // S
	srv6NoNAI                 // F
	srv6Structure             // T
	srv6Verify                // V
)

const implicitNull = 3

// naiType returns the type of the NAI that follows, and whether NT and F agree. The RFCs ask only a PCC to check
// that, so a report may name a type and leave the NAI out.
func (d *decoder) naiType(sub []byte, noNAI bool) (t NAIType, consistent bool) {
	t = NAIType(sub[2] >> 4)
	if noNAI {
		return NAIAbsent, t == NAIAbsent || !d.fromPCE()
	}
	return t, t != NAIAbsent
}

// srHop reads an SR-MPLS subobject, and checks it as RFC 8664 sections 5.2.1 and 5.3 say.
func (d *decoder) srHop(h *Hop, recorded bool, sub []byte) {
	flags := sub[3]
	hasSID, isLabel, hasEntry := flags&srNoSID == 0, flags&srLabel != 0, flags&srEntry != 0
	nai, consistent := d.naiType(sub, flags&srNoNAI != 0)
	switch {
	case !hasSID && flags&srNoNAI != 0:
		d.fail(refuse(pick(recorded, CodeEmptyRecordedSRHop, CodeEmptySRHop), "an SR hop has neither SID nor NAI"))
		return
	case !nai.registered():
		d.fail(refuse(CodeUnsupportedNAI, "an SR hop has NAI type %d", nai))
		return
	case !consistent, len(sub) != pick(hasSID, 8, 4)+nai.size(), isLabel && !hasSID, hasEntry && !isLabel:
		d.invalid("an SR hop's NAI type %d, flags %#x and length %d do not agree", sub[2]>>4, flags, len(sub))
		return
	}
	if nai != NAIAbsent || hasEntry {
		h.Detail = &HopDetail{}
	}
	if nai != NAIAbsent {
		h.Detail.NAI = readNAI(nai, sub[len(sub)-nai.size():])
	}
	switch {
	case !hasSID:
		h.Kind = HopNAI
	case isLabel:
		label, entry := splitLabelEntry(be.Uint32(sub[4:]))
		h.Kind, h.Value = HopLabel, label
		if hasEntry {
			h.Detail.Entry = new(entry)
		}
		if label == implicitNull && d.fromPCE() {
			d.fail(refuse(CodeBadLabel, "an SR hop is label 3, Implicit NULL"))
		}
	default:
		h.Kind, h.Value = HopIndex, be.Uint32(sub[4:])
		if h.Loose && naiLayouts[nai].ends == 2 && d.fromPCE() {
			d.invalid("an SR hop with the index of an adjacency SID is loose")
		}
	}
}

func (e *encoder) srHop(h *Hop) {
	nai := h.NAI()
	nt, flags := byte(nai.Type)<<4, flag[byte](nai.Type == NAIAbsent, srNoNAI)
	switch {
	case h.Addr.IsValid():
		e.fail("hop %v has an address, but its kind is SR-MPLS", h.Addr)
	case h.Kind == HopNAI && nai.Type == NAIAbsent:
		e.fail("an SR hop needs a SID or an NAI")
	case h.Kind == HopNAI:
		e.bytes(nt, flags|srNoSID)
	case h.Kind == HopIndex:
		e.bytes(nt, flags)
		e.u32(h.Value)
	case h.Detail != nil && h.Detail.Entry != nil:
		e.bytes(nt, flags|srLabel|srEntry)
		e.u32(e.labelEntry(h.Value, *h.Detail.Entry))
	default:
		e.bytes(nt, flags|srLabel)
		e.u32(e.labelEntry(h.Value, LabelEntry{}))
	}
	e.nai(nai)
}

// srv6Hop reads an SRv6 subobject, and checks it as RFC 9603 sections 5.2.1 and 5.3 say.
func (d *decoder) srv6Hop(h *Hop, recorded bool, sub []byte) {
	h.Kind = HopSRv6
	flags := sub[3]
	hasSID, hasStructure := flags&srv6NoSID == 0, flags&srv6Structure != 0
	nai, consistent := d.naiType(sub, flags&srv6NoNAI != 0)
	naiAt := pick(hasSID, 8+ipv6Len, 8)
	switch {
	case !hasSID && flags&srv6NoNAI != 0:
		d.fail(refuse(pick(recorded, CodeEmptyRecordedSRv6Hop, CodeEmptySRv6Hop), "an SRv6 hop has neither SID nor NAI"))
		return
	case !nai.suitsSRv6():
		d.fail(refuse(CodeUnsupportedSRv6NAI, "an SRv6 hop has NAI type %d", nai))
		return
	case !consistent, len(sub) != naiAt+nai.size()+pick(hasStructure, 8, 0), hasStructure && !hasSID:
		d.invalid("an SRv6 hop's NAI type %d, flags %#x and length %d do not agree", sub[2]>>4, flags, len(sub))
		return
	}
	h.Behavior, h.Verify = be.Uint16(sub[6:]), flags&srv6Verify != 0 && !recorded
	h.Addr = addr(sub[8:naiAt])
	if nai != NAIAbsent {
		h.Detail = &HopDetail{NAI: readNAI(nai, sub[naiAt:])}
	}
	if hasStructure {
		h.Structure = readStructure(sub[len(sub)-8:])
		if bits := h.Structure.bits(); bits > 128 {
			d.fail(refuse(CodeInvalidSIDStructure, "the structure of SID %v adds up to %d bits", h.Addr, bits))
		}
	}
}

func (e *encoder) srv6Hop(h *Hop) {
	nai, hasSID, hasStructure := h.NAI(), h.Addr.IsValid(), h.Structure != SIDStructure{}
	switch {
	case !hasSID && nai.Type == NAIAbsent:
		e.fail("an SRv6 hop needs a SID or an NAI")
	case !hasSID && hasStructure:
		e.fail("an SRv6 hop with a structure needs a SID")
	case !nai.Type.suitsSRv6():
		e.fail("an SRv6 hop cannot have NAI type %d", nai.Type)
	}
	e.bytes(byte(nai.Type)<<4, flag[byte](!hasSID, srv6NoSID)|flag[byte](nai.Type == NAIAbsent, srv6NoNAI)|
		flag[byte](hasStructure, srv6Structure)|flag[byte](h.Verify, srv6Verify))
	e.u32(uint32(h.Behavior))
	if hasSID {
		e.addr(h.Addr, ipv6Len, "SRv6 SID")
	}
	e.nai(nai)
	if hasStructure {
		e.structure(h.Structure)
		e.u32(0)
	}
}

func pick[T any](first bool, a, b T) T {
	if first {
		return a
	}
	return b
}
