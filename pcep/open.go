package pcep

import "slices"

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
	Paths      uint16 // how many paths one LSP can have
	Weights    bool   // W
	OtherFlags uint16 // the remaining bits, in place
}
