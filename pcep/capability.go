package pcep

import "slices"

// Capabilities is what a speaker advertises in its Open.
type Capabilities struct {
	// Stateful says that there is a STATEFUL-PCE-CAPABILITY TLV (RFC 8231). The flags that follow need it.
	Stateful             bool
	Update               bool   // U (RFC 8231)
	Instantiation        bool   // I (RFC 8281)
	IncludeDBVersion     bool   // S (RFC 8232)
	TriggeredResync      bool   // T (RFC 8232)
	DeltaSync            bool   // D (RFC 8232)
	TriggeredInitialSync bool   // F (RFC 8232)
	Color                bool   // C (RFC 9863)
	ExplicitPath         bool   // X (draft-sidor-pce-lsp-state-reporting-extensions)
	TransitEligible      bool   // T (draft-sidor-pce-lsp-state-reporting-extensions)
	BSIDFallback         bool   // E (draft-sidor-pce-binding-label-sid-extensions)
	OtherFlags           uint32 // the TLV's remaining bits, in place

	// SetupTypes is the list in PATH-SETUP-TYPE-CAPABILITY (RFC 8408), nil without that TLV. Older routers leave it
	// out, so ask [Capabilities.Supports].
	SetupTypes       []SetupType
	SR               *SRCapability
	SRv6             *SRv6Capability
	AssociationTypes []AssociationType // ASSOC-Type-List (RFC 8697)
	SRPolicy         *SRPolicyCapability
	Multipath        *MultipathCapability
}

// Supports reports whether the speaker advertised a path setup type, in any of the ways that routers do.
func (c *Capabilities) Supports(t SetupType) bool {
	if t == SetupSR && c.SR != nil {
		return true
	}
	if len(c.SetupTypes) == 0 {
		return t == SetupRSVP // RFC 8408 section 3
	}
	return slices.Contains(c.SetupTypes, t)
}

// SetupType is a path setup type (RFC 8408).
type SetupType uint8

// The path setup types whose paths the codec reads.
const (
	SetupRSVP SetupType = 0
	SetupSR   SetupType = 1
	SetupSRv6 SetupType = 3
)

var setupNames = map[SetupType]string{SetupRSVP: "RSVP-TE", SetupSR: "SR-MPLS", 2: "PCECC", SetupSRv6: "SRv6", 4: "native IP"}

func (t SetupType) String() string { return nameOf(setupNames, t, "setup type") }

// SRCapability is SR-PCE-CAPABILITY (RFC 8664 section 4.1.2). A PCE sets UnlimitedMSD alone.
type SRCapability struct {
	ResolvesNAI  bool // N
	UnlimitedMSD bool // X
	MSD          uint8
	// TopLevel says that the TLV is in the OPEN object itself, as before RFC 8664. It is also written in
	// PATH-SETUP-TYPE-CAPABILITY whenever SetupTypes holds SetupSR.
	TopLevel bool
}

// SRv6Capability is SRv6-PCE-CAPABILITY (RFC 9603 section 4.1.1). A PCE leaves it zero.
type SRv6Capability struct {
	ResolvesNAI bool // N
	MSDs        []MSD
}

// An MSD is one limit on the depth of a segment list.
type MSD struct {
	Type, Value uint8
}

// The SRv6 MSD types (RFC 9352 section 4).
const (
	MSDSegmentsLeft = 41
	MSDEndPop       = 42
	MSDHeadEncaps   = 44
	MSDEndDecap     = 45
)

// SRPolicyCapability is SRPOLICY-CAPABILITY (RFC 9862 section 5.1). It goes with [AssociationSRPolicy].
type SRPolicyCapability struct {
	ComputationPriority bool // P
	ExplicitNull        bool // E
	Invalidation        bool // I
	Stateless           bool // L: the speaker takes PCReq and PCRep for SR Policies
}

// MultipathCapability is MULTIPATH-CAP (draft-ietf-pce-multipath).
type MultipathCapability struct {
	MaxPaths   uint16 // of one LSP; the text of June 2025 reserves 0, and has 255 for no limit
	Weights    bool   // W
	OtherFlags uint16 // the remaining bits, in place
}

func (c *Capabilities) bits(p CodePoints) []namedBit {
	const bit0 = uint32(1 << 31)
	return []namedBit{
		{1 << 0, &c.Update}, {1 << 1, &c.IncludeDBVersion}, {1 << 2, &c.Instantiation}, {1 << 3, &c.TriggeredResync},
		{1 << 4, &c.DeltaSync}, {1 << 5, &c.TriggeredInitialSync}, {bit0 >> 20, &c.Color},
		{bit0 >> p.ExplicitPathCapability, &c.ExplicitPath},
		{bit0 >> p.TransitEligibleCapability, &c.TransitEligible},
		{bit0 >> p.BSIDFallbackCapability, &c.BSIDFallback},
	}
}

func (c *SRCapability) bits() []namedBit {
	return []namedBit{{1 << 8, &c.UnlimitedMSD}, {1 << 9, &c.ResolvesNAI}}
}

func (c *SRPolicyCapability) bits() []namedBit {
	return []namedBit{{1 << 0, &c.ComputationPriority}, {1 << 1, &c.ExplicitNull}, {1 << 2, &c.Invalidation}, {1 << 4, &c.Stateless}}
}

const (
	srv6ResolvesNAI  = 1 << 1
	multipathWeights = 1 << 0
)

// Of each capability, only the first instance counts.

func (d *decoder) stateful(c *Capabilities, v []byte) {
	if !c.Stateful && d.holds(v, 4, "STATEFUL-PCE-CAPABILITY TLV") {
		c.Stateful = true
		c.OtherFlags = unpack(be.Uint32(v), c.bits(d.points))
	}
}

// setupTypes reads PATH-SETUP-TYPE-CAPABILITY (RFC 8408 section 3).
func (d *decoder) setupTypes(c *Capabilities, v []byte) {
	if c.SetupTypes != nil {
		return
	}
	if len(v) < 4 || v[3] == 0 || 4+int(v[3]) > len(v) {
		d.fail(fatal(CodeMalformedObject, "the PATH-SETUP-TYPE-CAPABILITY TLV has no whole list of setup types"))
		return
	}
	end := 4 + int(v[3])
	for _, t := range v[4:end] {
		if !slices.Contains(c.SetupTypes, SetupType(t)) {
			c.SetupTypes = append(c.SetupTypes, SetupType(t))
		}
	}
	var inner decoder
	for typ, sub := range inner.tlvs(v[min(padded(end), len(v)):]) {
		// A sub-TLV counts only if its setup type is in the list.
		switch {
		case typ == tlvSRCapability && slices.Contains(c.SetupTypes, SetupSR):
			inner.srCapability(&c.SR, sub)
		case typ == tlvSRv6Capability && slices.Contains(c.SetupTypes, SetupSRv6):
			inner.srv6Capability(c, sub)
		}
	}
	if inner.fault != nil {
		d.fail(fatal(CodeMalformedObject, "in PATH-SETUP-TYPE-CAPABILITY, %s", inner.fault.Detail))
	}
}

func (d *decoder) srCapability(field **SRCapability, v []byte) {
	if *field == nil && d.sized(v, 4, "SR-PCE-CAPABILITY TLV") {
		*field = &SRCapability{MSD: v[3]}
		unpack(be.Uint32(v), (*field).bits())
	}
}

func (d *decoder) srv6Capability(c *Capabilities, v []byte) {
	if c.SRv6 != nil || !d.holds(v, 4, "SRv6-PCE-CAPABILITY TLV") {
		return
	}
	c.SRv6 = &SRv6Capability{ResolvesNAI: v[3]&srv6ResolvesNAI != 0}
	for pair := range slices.Chunk(v[4:], 2) {
		// Type 0 is reserved: it is padding that the sender counted.
		if d.sized(pair, 2, "last SRv6 MSD") && pair[0] != 0 {
			c.SRv6.MSDs = append(c.SRv6.MSDs, MSD{Type: pair[0], Value: pair[1]})
		}
	}
}

func (d *decoder) associationTypes(v []byte) []AssociationType {
	var types []AssociationType
	for t := range slices.Chunk(v, 2) {
		if d.sized(t, 2, "last type in ASSOC-Type-List") {
			types = append(types, AssociationType(be.Uint16(t)))
		}
	}
	return types
}

func (d *decoder) srPolicyCapability(c *Capabilities, v []byte) {
	if c.SRPolicy == nil && d.sized(v, 4, "SRPOLICY-CAPABILITY TLV") {
		c.SRPolicy = &SRPolicyCapability{}
		unpack(be.Uint32(v), c.SRPolicy.bits())
	}
}

func (d *decoder) multipathCapability(c *Capabilities, v []byte) {
	if c.Multipath == nil && d.holds(v, 4, "MULTIPATH-CAP TLV") {
		flags := be.Uint16(v[2:])
		c.Multipath = &MultipathCapability{
			MaxPaths: be.Uint16(v), Weights: flags&multipathWeights != 0, OtherFlags: flags &^ multipathWeights,
		}
	}
}

func (e *encoder) capabilities(c *Capabilities) {
	if flags := pack(c.OtherFlags, c.bits(e.points)); c.Stateful || flags != 0 {
		e.tlv32(tlvStateful, flags)
	}
	e.setupTypes(c)
	if c.SR != nil && c.SR.TopLevel {
		e.srCapability(c.SR)
	}
	if len(c.AssociationTypes) > 0 {
		at := e.beginTLV(tlvAssociationTypes)
		for _, t := range c.AssociationTypes {
			e.u16(uint16(t))
		}
		e.endTLV(at)
	}
	if c.SRPolicy != nil {
		e.tlv32(tlvSRPolicyCapability, pack(0, c.SRPolicy.bits()))
	}
	if m := c.Multipath; m != nil {
		e.tlv32(tlvMultipath, uint32(m.MaxPaths)<<16|uint32(m.OtherFlags|flag[uint16](m.Weights, multipathWeights)))
	}
}

func (e *encoder) srCapability(c *SRCapability) {
	e.tlv32(tlvSRCapability, pack(uint32(c.MSD), c.bits()))
}

func (e *encoder) setupTypes(c *Capabilities) {
	sr, srv6 := slices.Contains(c.SetupTypes, SetupSR), slices.Contains(c.SetupTypes, SetupSRv6)
	if sr && c.SR == nil || !sr && c.SR != nil && !c.SR.TopLevel {
		e.fail("the SR capability and SetupSR in SetupTypes go together")
		return
	}
	if srv6 != (c.SRv6 != nil) {
		e.fail("the SRv6 capability and SetupSRv6 in SetupTypes go together")
		return
	}
	if len(c.SetupTypes) == 0 {
		return
	}
	at := e.beginTLV(tlvSetupTypes)
	e.u32(e.fit(uint32(len(c.SetupTypes)), 8, "number of setup types"))
	for _, t := range c.SetupTypes {
		e.bytes(byte(t))
	}
	// The length leaves out the padding of whatever comes last (RFC 8408 section 3).
	if sr {
		e.pad(at)
		e.srCapability(c.SR)
	}
	if srv6 {
		e.pad(at)
		e.u16(tlvSRv6Capability)
		e.u16(uint16(4 + 2*len(c.SRv6.MSDs)))
		e.u32(flag[uint32](c.SRv6.ResolvesNAI, srv6ResolvesNAI))
		for _, msd := range c.SRv6.MSDs {
			e.bytes(msd.Type, msd.Value)
		}
	}
	e.endTLV(at)
}
