package pcep

import (
	"cmp"
	"slices"
)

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

const (
	rpPriority        = 7
	noPathConstraints = 0x80
)

func (rp *RP) bits() []namedBit {
	return []namedBit{{1 << 3, &rp.Reoptimize}, {1 << 4, &rp.Bidirectional}, {1 << 5, &rp.Loose}}
}

// rp reads the RP object of a request or response (RFC 5440 section 7.4).
func (d *decoder) rp(o Object) *RP {
	if !d.holds(o.Body, 8, "RP object") {
		return nil
	}
	rp := &RP{ID: be.Uint32(o.Body[4:]), Priority: o.Body[3] & rpPriority}
	rp.OtherFlags = unpack(be.Uint32(o.Body)&^rpPriority, rp.bits())
	rp.SetupType, rp.TLVs = d.requestTLVs(o.Body[8:])
	if !o.Required {
		d.fail(refuse(CodePFlagNotSet, "the RP object of request %d has the P flag clear", rp.ID))
	}
	if rp.ID == 0 {
		d.fail(refuse(CodeUnknownRequest, "the request ID is 0"))
	}
	return rp
}

// rp writes an RP object, with P set only in a PCReq or PCRep.
func (e *encoder) rp(rp *RP) {
	if rp == nil {
		e.fail("a request or response has no RP")
		return
	}
	at := e.beginObject(classRP, 1, e.in == TypePCReq || e.in == TypePCRep)
	e.u32(pack(rp.OtherFlags&^rpPriority|e.fit(uint32(rp.Priority), 3, "request priority"), rp.bits()))
	e.u32(rp.ID)
	e.requestTLVs(rp.SetupType, rp.TLVs)
	e.endObject(at)
}

// exchanges reads the body of a PCReq or PCRep. A request has the shape of a response without NO-PATH.
func (d *decoder) exchanges(body []byte) (sets []SVEC, all []Response) {
	all = make([]Response, 1)
	last := &all[0]
	r := blockReader{Block: &last.Block}
	for o := range d.objects(body) {
		switch {
		case o.is(classRP, 1):
			if r.begun {
				d.endExchange(last.RP, &r)
				all = append(all, Response{})
				last = &all[len(all)-1]
				r = blockReader{Block: &last.Block}
			}
			last.RP, r.begun = d.rp(o), true
		case o.is(classSVEC, 1) && d.in == TypePCReq:
			d.svec(&sets, o)
		case o.is(classNoPath, 1) && d.in == TypePCRep:
			last.NoPath, r.begun = cmp.Or(last.NoPath, d.noPath(o.Body)), true
		default:
			d.blockObject(&r, o)
		}
	}
	d.endExchange(last.RP, &r)
	return sets, all
}

// endExchange looks for what RFC 5440 sections 6.4, 6.5 and 7.4.2 make mandatory.
func (d *decoder) endExchange(rp *RP, r *blockReader) {
	switch {
	case rp == nil:
		d.fail(refuse(CodeRPMissing, "the %v has no RP object", d.in))
	case d.in == TypePCRep:
	case r.EndPoints == nil:
		d.fail(refuse(CodeEndPointsMissing, "request %d has no END-POINTS object", rp.ID))
	case rp.Reoptimize && r.Recorded == nil && r.Bandwidth != nil && r.Bandwidth.BytesPerSecond != 0:
		d.fail(refuse(CodeRROMissing, "request %d reoptimises an LSP with bandwidth, but has no RRO", rp.ID))
	}
	d.endBlock(r)
}

func (d *decoder) pcreq(body []byte) *PCReq {
	sets, all := d.exchanges(body)
	m := &PCReq{Sets: sets, Requests: make([]Request, len(all))}
	for i := range all {
		m.Requests[i] = Request{RP: all[i].RP, Block: all[i].Block}
	}
	return m
}

func (d *decoder) pcrep(body []byte) *PCRep {
	_, all := d.exchanges(body)
	return &PCRep{Responses: all}
}

func (d *decoder) svec(sets *[]SVEC, o Object) {
	if !d.holds(o.Body, 4, "SVEC object") {
		return
	}
	set := SVEC{Flags: be.Uint32(o.Body) & 0xffffff, Required: o.Required}
	for id := range slices.Chunk(o.Body[4:], 4) {
		set.RequestIDs = append(set.RequestIDs, be.Uint32(id))
	}
	*sets = append(*sets, set)
}

func (d *decoder) noPath(body []byte) *NoPath {
	if !d.holds(body, 4, "NO-PATH object") {
		return nil
	}
	n := &NoPath{Nature: body[0], Constraints: body[1]&noPathConstraints != 0}
	for typ, v := range d.tlvs(body[4:]) {
		if typ == tlvNoPathVector && d.sized(v, 4, "NO-PATH-VECTOR TLV") {
			n.Vector |= be.Uint32(v)
		}
	}
	return n
}

// pcreq writes the objects in the order of RFC 8697 section 6.3.2.
func (e *encoder) pcreq(m *PCReq) {
	if len(m.Requests) == 0 {
		e.fail("it has no request")
	}
	for _, set := range m.Sets {
		at := e.beginObject(classSVEC, 1, set.Required)
		e.u32(e.fit(set.Flags, 24, "SVEC flags"))
		for _, id := range set.RequestIDs {
			e.u32(id)
		}
		e.endObject(at)
	}
	for i := range m.Requests {
		r := &m.Requests[i]
		e.rp(r.RP)
		e.endPoints(r.EndPoints)
		e.lsp(r.LSP)
		e.attributes(&r.Block)
		e.associations(r.Associations)
		e.paths(classERO, r.Paths...)
		e.paths(classRRO, r.Recorded...)
		e.bandwidth(bandwidthActual, r.ActualBandwidth)
		e.trailer(&r.Block)
	}
}

// pcrep writes the objects in the order of RFC 8697 section 6.3.3, with the attributes after the paths.
func (e *encoder) pcrep(m *PCRep) {
	if len(m.Responses) == 0 {
		e.fail("it has no response")
	}
	for i := range m.Responses {
		r := &m.Responses[i]
		e.rp(r.RP)
		e.lsp(r.LSP)
		if n := r.NoPath; n != nil {
			at := e.beginObject(classNoPath, 1, false)
			e.bytes(n.Nature, flag[byte](n.Constraints, noPathConstraints), 0, 0)
			if n.Vector != 0 {
				e.tlv32(tlvNoPathVector, n.Vector)
			}
			e.endObject(at)
		}
		e.associations(r.Associations)
		e.endPoints(r.EndPoints)
		e.paths(classERO, r.Paths...)
		e.actualPath(&r.Block)
		e.attributes(&r.Block)
		e.trailer(&r.Block)
	}
}
