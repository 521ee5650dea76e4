package pcep

import "cmp"

// Open proposes a session's characteristics (RFC 5440 section 7.3).
type Open struct {
	Keepalive uint8 // seconds; 0 means that the sender sends none
	DeadTimer uint8 // seconds
	SessionID uint8
	Capabilities
	DBVersion *uint64 // LSP-DB-VERSION (RFC 8232)
	SpeakerID string  // SPEAKER-ENTITY-ID (RFC 8232): raw bytes, empty if absent
	TLVs      []TLV   // all others
}

// openMessage reads an Open, in which every fault is fatal (RFC 5440 section 6.2).
func (d *decoder) openMessage(body []byte) *Open {
	var m *Open
	count := 0
	for o := range d.objects(body) {
		if o.is(classOpen, 1) {
			m = d.open(o.Body)
			count++
		}
	}
	if count != 1 {
		d.invalid("the Open message has %d OPEN objects", count)
	}
	switch {
	case d.ending != nil && d.ending.Code == 0:
		d.ending = fatal(CodeInvalidOpen, "%s", d.ending.Detail)
	case d.fault != nil:
		d.fail(fatal(CodeInvalidOpen, "%s", d.fault.Detail))
	}
	return m
}

func (d *decoder) open(body []byte) *Open {
	if !d.holds(body, 4, "OPEN object") {
		return nil
	}
	if v := body[0] >> 5; v != version {
		d.fail(fatal(CodeVersionNotSupported, "the OPEN object has version %d", v))
	}
	m := &Open{Keepalive: body[1], DeadTimer: body[2], SessionID: body[3]}
	var topLevelSR *SRCapability
	associationLists := 0
	for typ, v := range d.tlvs(body[4:]) {
		switch typ {
		case tlvStateful:
			d.stateful(&m.Capabilities, v)
		case tlvSetupTypes:
			d.setupTypes(&m.Capabilities, v)
		case tlvSRCapability:
			d.srCapability(&topLevelSR, v)
		case tlvAssociationTypes:
			m.AssociationTypes = d.associationTypes(v)
			associationLists++
		case tlvSRPolicyCapability:
			d.srPolicyCapability(&m.Capabilities, v)
		case tlvMultipath:
			d.multipathCapability(&m.Capabilities, v)
		case tlvDBVersion:
			d.dbVersion(&m.DBVersion, v)
		case tlvSpeakerID:
			m.SpeakerID = cmp.Or(m.SpeakerID, string(v))
		default:
			d.keep(&m.TLVs, typ, v)
		}
	}
	if associationLists > 1 { // RFC 8697 section 4.1.1
		d.invalid("the OPEN object has %d ASSOC-Type-List TLVs", associationLists)
	}
	if topLevelSR != nil {
		m.SR = cmp.Or(m.SR, topLevelSR)
		m.SR.TopLevel = true
	}
	if m.Supports(SetupSR) && m.SR == nil { // RFC 8664 section 5.1
		d.fail(fatal(CodeSRCapabilityMissing, "the Open lists SR-MPLS without SR-PCE-CAPABILITY"))
	}
	if m.Supports(SetupSRv6) && m.SRv6 == nil { // RFC 9603 section 5.1
		d.fail(fatal(CodeSRv6CapabilityMissing, "the Open lists SRv6 without SRv6-PCE-CAPABILITY"))
	}
	return m
}

func (e *encoder) open(m *Open) {
	at := e.beginObject(classOpen, 1, false)
	e.bytes(version<<5, m.Keepalive, m.DeadTimer, m.SessionID)
	e.capabilities(&m.Capabilities)
	e.dbVersion(m.DBVersion)
	e.text(tlvSpeakerID, m.SpeakerID)
	e.tlvs(m.TLVs...)
	e.endObject(at)
}
