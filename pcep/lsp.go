package pcep

import "net/netip"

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
	PLSPID        uint32 // 20 bits
	Delegate      bool   // D
	Sync          bool   // S
	Remove        bool   // R
	Admin         bool   // A
	Status        Status // O
	Create        bool   // C (RFC 8281)
	PCEAllocation bool   // P (RFC 9604)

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

// Status is the operational status of an LSP or a path.
type Status uint8

// The values of the O field (RFC 8231 section 7.3).
const (
	StatusDown Status = iota
	StatusUp
	StatusActive
	StatusGoingDown
	StatusGoingUp
)

var statusNames = map[Status]string{
	StatusDown: "down", StatusUp: "up", StatusActive: "active", StatusGoingDown: "going-down", StatusGoingUp: "going-up",
}

func (s Status) String() string { return nameOf(statusNames, s, "status") }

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

// ExtendedFlags is LSP-EXTENDED-FLAG (RFC 9357), with the flags of draft-sidor-pce-lsp-state-reporting-extensions.
type ExtendedFlags struct {
	Explicit        bool   // X
	TransitEligible bool   // T
	Other           []byte // the remaining bits, in place; nil if none is set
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
