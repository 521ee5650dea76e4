package pcep

import "cmp"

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

// pcerr reads what it can of a PCErr. That may quote the very objects at fault, and to answer it with another PCErr
// could go on for ever, so its only faults are fatal ones.
func (d *decoder) pcerr(body []byte) *PCErr {
	m := &PCErr{}
	var about subjectReader
	var earlyLSP *LSP
	for o := range d.objects(body) {
		switch {
		case o.is(classError, 1) && len(o.Body) >= 4:
			s := about.apply()
			f := Failure{Code: ErrorCode(be.Uint16(o.Body[2:])), SRPIDs: s.srps, RequestIDs: s.requests, LSP: earlyLSP}
			for typ, v := range d.tlvs(o.Body[4:]) {
				if typ == tlvBinding {
					d.binding(&f.Bindings, &f.TLVs, v)
				} else {
					d.keep(&f.TLVs, typ, v)
				}
			}
			m.Errors, earlyLSP = append(m.Errors, f), nil
		case o.is(classLSP, 1):
			// RFC 8231 puts the LSP object after its error; some put it between the SRP and the error.
			if lsp := d.lsp(new(lspRoom), o.Body); about.applied {
				m.attach(lsp)
			} else {
				earlyLSP = lsp
			}
		case o.is(classOpen, 1):
			inner := decoder{points: d.points, in: d.in}
			if open := inner.open(o.Body); inner.fault == nil && inner.ending == nil {
				m.Open = open
			}
		default:
			about.read(o)
		}
	}
	d.fault = nil
	if len(m.Errors) == 0 {
		d.fail(malformed("the PCErr has no PCEP-ERROR object"))
		return nil
	}
	m.attach(earlyLSP)
	if about.trailing() {
		s := about.apply()
		for i := range m.Errors {
			m.Errors[i].SRPIDs, m.Errors[i].RequestIDs = s.srps, s.requests
		}
	}
	return m
}

// attach gives the last error its LSP object, unless it has one.
func (m *PCErr) attach(lsp *LSP) {
	last := &m.Errors[len(m.Errors)-1]
	last.LSP = cmp.Or(last.LSP, lsp)
}

func (e *encoder) pcerr(m *PCErr) {
	subjectsOf := func(i int) subjects { return subjects{m.Errors[i].SRPIDs, m.Errors[i].RequestIDs} }
	e.bySubject(len(m.Errors), subjectsOf, func(i int) {
		f := &m.Errors[i]
		at := e.beginObject(classError, 1, false)
		e.u32(uint32(f.Code))
		e.bindings(f.Bindings)
		e.tlvs(f.TLVs...)
		e.endObject(at)
		e.lsp(f.LSP)
	})
	if m.Open != nil {
		e.open(m.Open)
	}
}
