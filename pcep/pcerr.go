package pcep

// PCErr reports errors (RFC 5440 section 6.7, RFC 8231 section 6.3).
type PCErr struct {
	Errors []Failure // at least one
	Open   *Open     // session characteristics that the sender would accept
}

// A Failure is one PCEP-ERROR object and what it is about.
type Failure struct {
	Code       ErrorCode
	SRPIDs     []uint32
	RequestIDs []uint32
	LSP        *LSP
	Bindings   []Binding // the offending ones (RFC 9604 section 5)
	TLVs       []TLV     // all others
}

// NewPCErr returns a PCErr with one error that is about no request in particular.
func NewPCErr(code ErrorCode) *PCErr { return &PCErr{Errors: []Failure{{Code: code}}} }
