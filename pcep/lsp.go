package pcep

import (
	"cmp"
	"net/netip"
)

// SRP is the stateful request parameters object (RFC 8231 section 7.2).
type SRP struct {
	ID        uint32
	Remove    bool      // R (RFC 8281)
	SetupType SetupType // PATH-SETUP-TYPE (RFC 8408)
	TLVs      []TLV     // all others
}

// MaxPLSPID is the highest PLSP-ID that an LSP can have; the next, like 0, is reserved (RFC 8231 section 7.3).
const MaxPLSPID = 0xffffe

// LSP is the LSP object (RFC 8231 section 7.3) with its TLVs.
type LSP struct {
	PLSPID        uint32     // 20 bits
	Delegate      bool       // D
	Sync          bool       // S
	Remove        bool       // R
	Admin         bool       // A
	Status        OperStatus // O
	Create        bool       // C (RFC 8281)
	PCEAllocation bool       // P (RFC 9604)

	Name          string // raw bytes less any trailing NULs; empty if absent
	Identifiers   *Identifiers
	ErrorCode     LSPErrorCode // 0 if absent
	RSVPError     []byte       // RSVP-ERROR-SPEC: an RSVP object with its header
	DBVersion     *uint64      // RFC 8232
	SpeakerID     string       // the PCE that created the LSP (RFC 8281 section 5.3.2)
	ExtendedFlags *ExtendedFlags
	Bindings      []Binding
	Color         *uint32 // RFC 9863
	TLVs          []TLV   // all others
}

// OperStatus is the operational status of an LSP or a path.
type OperStatus uint8

// The values of the O field (RFC 8231 section 7.3).
const (
	StatusDown OperStatus = iota
	StatusUp
	StatusActive
	StatusGoingDown
	StatusGoingUp
)

var statusNames = map[OperStatus]string{
	StatusDown: "down", StatusUp: "up", StatusActive: "active", StatusGoingDown: "going-down", StatusGoingUp: "going-up",
}

func (s OperStatus) String() string { return nameOf(statusNames, s, "status") }

// Identifiers is IPV4-LSP-IDENTIFIERS or IPV6-LSP-IDENTIFIERS (RFC 8231 section 7.3.1). Its addresses are of one
// family; one left unset is written as zeros.
type Identifiers struct {
	Sender           netip.Addr
	Endpoint         netip.Addr
	ExtendedTunnelID netip.Addr
	LSPID            uint16
	TunnelID         uint16
}

// IsZero reports whether the identifiers are all zeros, which stands for every path of a PLSP-ID.
func (id *Identifiers) IsZero() bool {
	zero := func(a netip.Addr) bool { return !a.IsValid() || a.IsUnspecified() }
	return id.LSPID == 0 && id.TunnelID == 0 && zero(id.Sender) && zero(id.Endpoint) && zero(id.ExtendedTunnelID)
}

// LSPErrorCode says why an LSP is down or an update failed (RFC 8231 section 7.3.3).
type LSPErrorCode uint32

// The registered LSP error codes.
const (
	LSPErrorUnknown         LSPErrorCode = 1
	LSPErrorLimitReached    LSPErrorCode = 2
	LSPErrorTooManyUpdates  LSPErrorCode = 3
	LSPErrorUnacceptable    LSPErrorCode = 4
	LSPErrorInternal        LSPErrorCode = 5
	LSPErrorAdminDown       LSPErrorCode = 6
	LSPErrorPreempted       LSPErrorCode = 7
	LSPErrorRSVP            LSPErrorCode = 8
	LSPErrorSIDVerification LSPErrorCode = 10
)

var lspErrorNames = map[LSPErrorCode]string{
	LSPErrorUnknown:         "unknown reason",
	LSPErrorLimitReached:    "limit reached for PCE-controlled LSPs",
	LSPErrorTooManyUpdates:  "too many pending LSP update requests",
	LSPErrorUnacceptable:    "unacceptable parameters",
	LSPErrorInternal:        "internal error",
	LSPErrorAdminDown:       "LSP administratively brought down",
	LSPErrorPreempted:       "LSP preempted",
	LSPErrorRSVP:            "RSVP signaling error",
	9:                       "unsupported color",
	LSPErrorSIDVerification: "SID verification fails",
}

func (c LSPErrorCode) String() string { return nameOf(lspErrorNames, c, "LSP error") }

const srpRemove = 1

// Flags of the LSP object.
const (
	lspDelegate      = 1 << 0
	lspSync          = 1 << 1
	lspRemove        = 1 << 2
	lspAdmin         = 1 << 3
	lspStatusShift   = 4
	lspCreate        = 1 << 7
	lspPCEAllocation = 1 << 11
)

// srp reads an SRP object into s, and returns s unless the object is too short to have an ID.
func (d *decoder) srp(s *SRP, body []byte) *SRP {
	if !d.holds(body, 8, "SRP object") {
		return nil
	}
	s.ID, s.Remove = be.Uint32(body[4:]), body[3]&srpRemove != 0
	s.SetupType, s.TLVs = d.requestTLVs(body[8:])
	return s
}

// requestTLVs reads the TLVs of an SRP or RP object. Only the first PATH-SETUP-TYPE counts (RFC 8408 section 4).
func (d *decoder) requestTLVs(b []byte) (setup SetupType, others []TLV) {
	seen := false
	for typ, v := range d.tlvs(b) {
		if typ != tlvSetupType {
			d.keep(&others, typ, v)
		} else if !seen && d.sized(v, 4, "PATH-SETUP-TYPE TLV") {
			setup, seen = SetupType(v[3]), true
		}
	}
	return setup, others
}

func (e *encoder) srp(s *SRP) {
	at := e.beginObject(classSRP, 1, false)
	e.u32(flag[uint32](s.Remove, srpRemove))
	e.u32(s.ID)
	e.requestTLVs(s.SetupType, s.TLVs)
	e.endObject(at)
}

func (e *encoder) requestTLVs(setup SetupType, others []TLV) {
	if setup != SetupRSVP {
		e.tlv32(tlvSetupType, uint32(setup))
	}
	e.tlvs(others...)
}

// lspRoom holds an LSP and what it usually points to, so that they cost one allocation.
type lspRoom struct {
	lsp         LSP
	identifiers Identifiers
	flags       ExtendedFlags
}

func (d *decoder) lsp(room *lspRoom, body []byte) *LSP {
	if !d.holds(body, 4, "LSP object") {
		return nil
	}
	l, word := &room.lsp, be.Uint32(body)
	l.PLSPID, l.Status = word>>12, OperStatus(word>>lspStatusShift&7)
	l.Delegate, l.Sync, l.Remove = word&lspDelegate != 0, word&lspSync != 0, word&lspRemove != 0
	l.Admin, l.Create, l.PCEAllocation = word&lspAdmin != 0, word&lspCreate != 0, word&lspPCEAllocation != 0

	for typ, v := range d.tlvs(body[4:]) {
		switch typ {
		case tlvName:
			readName(&l.Name, v)
		case tlvIPv4Identifiers, tlvIPv6Identifiers:
			if l.Identifiers == nil {
				l.Identifiers = d.identifiers(&room.identifiers, typ, v)
			}
		case tlvLSPError:
			if l.ErrorCode == 0 && d.sized(v, 4, "LSP-ERROR-CODE TLV") {
				l.ErrorCode = LSPErrorCode(be.Uint32(v))
			}
		case tlvRSVPError:
			l.RSVPError = clone(v)
		case tlvDBVersion:
			d.dbVersion(&l.DBVersion, v)
		case tlvSpeakerID:
			l.SpeakerID = cmp.Or(l.SpeakerID, string(v))
		case tlvExtendedFlags:
			if l.ExtendedFlags == nil {
				l.ExtendedFlags = d.extendedFlags(&room.flags, v)
			}
		case tlvBinding:
			d.binding(&l.Bindings, &l.TLVs, v)
		case tlvColor:
			d.optional32(&l.Color, v, "COLOR TLV")
		default:
			d.keep(&l.TLVs, typ, v)
		}
	}
	d.checkBindings(l.Bindings)
	return l
}

func (e *encoder) lsp(l *LSP) {
	if l == nil {
		return
	}
	at := e.beginObject(classLSP, 1, false)
	e.u32(e.fit(l.PLSPID, 20, "PLSP-ID")<<12 | e.fit(uint32(l.Status), 3, "operational status")<<lspStatusShift |
		flag[uint32](l.Delegate, lspDelegate) | flag[uint32](l.Sync, lspSync) | flag[uint32](l.Remove, lspRemove) |
		flag[uint32](l.Admin, lspAdmin) | flag[uint32](l.Create, lspCreate) |
		flag[uint32](l.PCEAllocation, lspPCEAllocation))
	e.text(tlvName, l.Name)
	if l.Identifiers != nil {
		e.identifiers(l.Identifiers)
	}
	if l.ErrorCode != 0 {
		e.tlv32(tlvLSPError, uint32(l.ErrorCode))
	}
	e.text(tlvRSVPError, string(l.RSVPError))
	e.dbVersion(l.DBVersion)
	e.text(tlvSpeakerID, l.SpeakerID)
	if l.ExtendedFlags != nil {
		e.extendedFlags(l.ExtendedFlags)
	}
	e.bindings(l.Bindings)
	e.optional32(tlvColor, l.Color)
	e.tlvs(l.TLVs...)
	e.endObject(at)
}

func (d *decoder) identifiers(id *Identifiers, typ uint16, v []byte) *Identifiers {
	n := ipv4Len
	if typ == tlvIPv6Identifiers {
		n = ipv6Len
	}
	if !d.sized(v, 3*n+4, "LSP-IDENTIFIERS TLV") {
		return nil
	}
	id.Sender, id.LSPID, id.TunnelID = addr(v[:n]), be.Uint16(v[n:]), be.Uint16(v[n+2:])
	id.ExtendedTunnelID, id.Endpoint = addr(v[n+4:2*n+4]), addr(v[2*n+4:])
	return id
}

func (e *encoder) identifiers(id *Identifiers) {
	typ, n := uint16(tlvIPv4Identifiers), ipv4Len
	if cmp.Or(id.Endpoint, id.Sender, id.ExtendedTunnelID).Is6() {
		typ, n = tlvIPv6Identifiers, ipv6Len
	}
	at := e.beginTLV(typ)
	e.addrOrZeros(id.Sender, n, "tunnel sender address")
	e.u16(id.LSPID)
	e.u16(id.TunnelID)
	e.addrOrZeros(id.ExtendedTunnelID, n, "extended tunnel ID")
	e.addrOrZeros(id.Endpoint, n, "tunnel end point")
	e.endTLV(at)
}
