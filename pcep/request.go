package pcep

// PCReq asks for paths (RFC 5440 section 6.4).
type PCReq struct {
	Sets     []SVEC
	Requests []Request
}

// PCRep answers a PCReq (RFC 5440 section 6.5).
type PCRep struct{ Responses []Response }

// A Request asks for one path. Once decoded it has an RP and EndPoints, unless Err is set.
type Request struct {
	RP *RP
	Block
}

// A Response answers one Request, with Paths or NoPath. Once decoded it has an RP, unless Err is set.
type Response struct {
	RP     *RP
	NoPath *NoPath
	Block
}

// Refusal returns the PCErr that refuses the request.
func (r *Request) Refusal(code ErrorCode) *PCErr { return r.RP.refusal(code) }

// Refusal returns the PCErr that refuses the response.
func (r *Response) Refusal(code ErrorCode) *PCErr { return r.RP.refusal(code) }

func (rp *RP) refusal(code ErrorCode) *PCErr {
	f := Failure{Code: code}
	if rp != nil {
		f.RequestIDs = []uint32{rp.ID}
	}
	return &PCErr{Errors: []Failure{f}}
}

// RP is the request parameters object (RFC 5440 section 7.4).
type RP struct {
	ID            uint32
	Priority      uint8     // 0 to 7
	Reoptimize    bool      // R
	Bidirectional bool      // B
	Loose         bool      // O
	OtherFlags    uint32    // the remaining bits, in place
	SetupType     SetupType // PATH-SETUP-TYPE (RFC 8408)
	TLVs          []TLV     // all others
}

// NoPath says that no path was found (RFC 5440 section 7.5).
type NoPath struct {
	Nature      uint8  // 0: none meets the constraints; 1: the PCE chain is broken
	Constraints bool   // C: the response's attributes are the constraints that were not met
	Vector      uint32 // NO-PATH-VECTOR; absent if 0
}

// The bits of [NoPath.Vector].
const (
	NoPathUnavailable        = 1 << 0
	NoPathUnknownDestination = 1 << 1
	NoPathUnknownSource      = 1 << 2
)

// SVEC names requests that are to be computed together (RFC 5440 section 7.13).
type SVEC struct {
	Flags      uint32 // 24 bits: 1 link diverse, 2 node diverse, 4 SRLG diverse
	RequestIDs []uint32
	Required   bool // P
}
