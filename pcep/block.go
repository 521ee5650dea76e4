package pcep

// PCRpt reports the state of LSPs (RFC 8231 section 6.1).
type PCRpt struct{ Blocks []Block }

// PCUpd asks for changes to delegated LSPs (RFC 8231 section 6.2).
type PCUpd struct{ Blocks []Block }

// PCInitiate asks to create, delete or take over LSPs (RFC 8281 section 5.1).
type PCInitiate struct{ Blocks []Block }

// A Block is the run of objects about one LSP: a state report, an update request or an initiate request, or the body
// of a path request or response. An absent object is nil. The codec puts the objects in each message's order.
type Block struct {
	SRP          *SRP
	LSP          *LSP // never nil in a decoded PCRpt, PCUpd or PCInitiate unless Err is set
	EndPoints    *EndPoints
	Associations []Association

	// Paths is the intended path, one for each ERO. An empty ERO is one Path with no hops.
	Paths []Path
	// Recorded is the actual path, one for each RRO.
	Recorded []Path

	LSPA      *LSPA
	Bandwidth *Bandwidth // requested: object type 1
	Metrics   []Metric
	Include   *Path // IRO

	ActualBandwidth *Bandwidth // in use: object type 2
	ActualMetrics   []Metric   // of the recorded path, in a PCRpt that has one

	Vendor  []VendorInfo
	Unknown []Object

	// Err is why a decoded block must be refused; it is never fatal. The block then holds what could be read of its
	// SRP and LSP, and nothing else in it should be trusted.
	Err *Error
}

// IsEndOfSync reports whether a state report is the end-of-synchronisation marker (RFC 8231 section 5.6). Routers
// send it as a bare LSP object, with an empty ERO, or with zeroed identifiers as well.
func (b *Block) IsEndOfSync() bool {
	return b.LSP != nil && b.LSP.PLSPID == 0 && !b.LSP.Sync && len(b.Hops()) == 0
}

// Hops returns the hops of the first intended path, if there is one.
func (b *Block) Hops() []Hop {
	if len(b.Paths) == 0 {
		return nil
	}
	return b.Paths[0].Hops
}

// SRPID returns the SRP-ID-number, which is 0 without an SRP (RFC 8231 section 6.1).
func (b *Block) SRPID() uint32 {
	if b.SRP == nil {
		return 0
	}
	return b.SRP.ID
}

// SetupType returns the path setup type in the SRP. Some routers report SR paths with no SRP, so then the hops decide.
func (b *Block) SetupType() SetupType {
	if b.SRP != nil {
		return b.SRP.SetupType
	}
	if hops := b.Hops(); len(hops) > 0 {
		return hops[0].Kind.SetupType()
	}
	return SetupRSVP
}

// Refusal returns the PCErr that refuses the block: its SRP-ID, the error with any offending bindings (RFC 9604
// section 5), and an LSP object that identifies the LSP.
func (b *Block) Refusal(code ErrorCode, offending ...Binding) *PCErr {
	f := Failure{Code: code, Bindings: offending}
	if b.SRP != nil {
		f.SRPIDs = []uint32{b.SRP.ID}
	}
	if b.LSP != nil && b.LSP.PLSPID != 0 {
		f.LSP = &LSP{PLSPID: b.LSP.PLSPID}
	}
	return &PCErr{Errors: []Failure{f}}
}
