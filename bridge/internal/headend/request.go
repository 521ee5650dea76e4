package headend

import (
	"slices"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/history"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// codeNoPCECC answers the P flag, with which a PCE would allocate the binding itself (RFC 9604 section 8).
const codeNoPCECC pcep.ErrorCode = 19<<8 | 16

// serve carries out the requests of a PCUpd or a PCInitiate. A fault in one request costs
// only that request, but a fault in a binding costs them all (RFC 9604 section 5).
func (s *session) serve(in pcep.MessageType, blocks []pcep.Block) {
	e := s.engine
	if e.failing { // The journal is stuck, so this answer goes round it.
		for i := range blocks {
			s.Refuse(in, &blocks[i], pcep.CodeInternalError, "the head-end cannot write its store")
		}
		return
	}
	checker := binding.Checker{Points: s.CodePoints(), Negotiated: s.Negotiated().BSIDFallback, FromPCE: true}
	for i := range blocks {
		if blocks[i].Err != nil {
			continue
		}
		if r := unreadBinding(blocks[i].LSP); r != nil {
			s.rejectMessage(in, blocks, i, r)
			return
		}
		if fault := checker.Check(dialect.Bindings(&blocks[i])); fault != nil {
			r := refuse(fault.Code, "%s", fault.Detail).over(fault.TLV)
			rate, _ := e.limits(s.pce)
			r.unrecorded = !s.pce.unavailable.admit(rate, time.Now())
			s.rejectMessage(in, blocks, i, r)
			return
		}
	}
	start := len(e.pending)
	for i := range blocks {
		block, mark := &blocks[i], len(e.pending)
		switch refused := s.serveBlock(in, block); {
		case refused == nil:
		case refused.binding != nil:
			e.takeBack(start)
			s.rejectMessage(in, blocks, i, refused)
			return
		default:
			e.takeBack(mark)
			s.refuse(in, block, refused)
			if refused.fatal {
				return
			}
		}
	}
}

// unreadBinding refuses a binding of an unregistered type, which the codec leaves among the other TLVs.
func unreadBinding(object *pcep.LSP) *refusal {
	const tlvBinding, emptyLen = 55, 4
	i := slices.IndexFunc(object.TLVs, func(t pcep.TLV) bool { return t.Type == tlvBinding })
	if i < 0 {
		return nil
	}
	value := object.TLVs[i].Value
	r := refuse(pcep.CodeInvalidBinding, "this head-end cannot allocate %v", pcep.BindingType(value[0]))
	if r.unrecorded = true; len(value) == emptyLen {
		r.code = pcep.CodeNoBindingLeft
	}
	return r
}

// refuse sends a PCErr in its turn, since one that overtook an earlier report would
// acknowledge that report's request too (RFC 8231 section 7.2).
func (s *session) refuse(in pcep.MessageType, block *pcep.Block, r *refusal) {
	s.ended = s.ended || r.fatal
	s.inTurn(func() {
		if r.binding != nil {
			s.Refuse(in, block, r.code, r.why, *r.binding)
		} else {
			s.Refuse(in, block, r.code, r.why)
		}
		if r.fatal {
			s.Close(s.ErrorText(r.code) + ": " + r.why)
		}
	})
}

// rejectMessage answers every request of a message, so that none is left unacknowledged.
// The one at fault comes last, to be the error that the tree shows.
func (s *session) rejectMessage(in pcep.MessageType, blocks []pcep.Block, faulty int, r *refusal) {
	for i := range blocks {
		if i != faulty {
			s.refuse(in, &blocks[i], refuse(r.code, "elsewhere in the message, %s", r.why))
		}
	}
	block, e := &blocks[faulty], s.engine
	s.refuse(in, block, r)
	if r.unrecorded {
		return
	}
	rejection := history.Rejection{Request: binding.RequestOf(*r.binding), Reason: r.why}
	if l := e.lsps[block.LSP.PLSPID]; l != nil {
		rejection.LSP, rejection.PLSPID = l.key, l.id
	} else if name := block.LSP.Name; name != "" && len(name) <= model.MaxNameLen {
		rejection.LSP = model.Key{PCC: s.LocalAddr(), Name: model.Text(name)}
	} else {
		return
	}
	rejection.Retry = true // A PCE that keeps trying must not fill the history.
	e.later(func() { e.opts.History.Reject(rejection) })
}

func (s *session) serveBlock(in pcep.MessageType, block *pcep.Block) *refusal {
	if block.Err != nil {
		return refuse(block.Err.Code, "%s", block.Err.Detail)
	}
	if r := s.admit(in, block); r != nil {
		return r
	}
	flags, faults := lspflag.Receive(block.LSP, s.flags(), s.CodePoints())
	for _, code := range faults {
		s.inTurn(func() { s.SendError(block.Refusal(code), "the flag was ignored, and the rest of the request stands") })
	}
	switch {
	case in == pcep.TypePCUpd && block.LSP.Sync:
		return s.resynchronise(block)
	case in == pcep.TypePCUpd:
		return s.steer(block, flags)
	case block.SRP.Remove:
		return s.remove(block)
	case block.LSP.PLSPID != 0:
		return s.takeOver(block)
	}
	return s.create(block, flags)
}

// admit checks a request against what the session negotiated, and against the limits on one LSP.
func (s *session) admit(in pcep.MessageType, block *pcep.Block) (r *refusal) {
	both, setup := s.Negotiated(), block.SetupType()
	switch oversize := model.Oversize(block); {
	case in == pcep.TypePCUpd && !both.Update && !block.LSP.Sync:
		return refuse(pcep.CodeUpdateNotAdvertised, "both Opens did not have the U flag")
	case in == pcep.TypePCInitiate && !both.Instantiation:
		return refuse(pcep.CodeCapabilityNotSupported, "both Opens did not have the I flag")
	case oversize != "":
		return refuse(pcep.CodeUnacceptableParameters, "%s", oversize)
	case block.LSP.PCEAllocation:
		r = refuse(codeNoPCECC, "the P flag is set, but this head-end allocates its bindings itself")
	case setup == pcep.SetupRSVP, slices.Contains(both.SetupTypes, setup): // The first is also what no TLV means.
		return nil
	case setup == pcep.SetupSRv6: // RFC 9603 section 5.1
		return refuse(pcep.CodeSRv6NotAdvertised, "both Opens did not have SRv6")
	default: // RFC 8408 section 5
		r = refuse(pcep.CodeUnsupportedSetupType, "both Opens did not have path setup type %d", uint8(setup))
	}
	r.fatal = true
	return r
}

func (s *session) answer(block *pcep.Block, released string) cause {
	return cause{session: s, srpID: block.SRP.ID, released: released}
}

// find returns the LSP that a request names, if the PCE has been told of it.
func (s *session) find(block *pcep.Block) (*lsp, *refusal) {
	if l := s.engine.lsps[block.LSP.PLSPID]; s.sees(l) {
		return l, nil
	}
	return nil, refuse(pcep.CodeUnknownPLSPID, "there is no LSP with PLSP-ID %d", block.LSP.PLSPID)
}

// delegated is like find, for an LSP that the PCE must control.
func (s *session) delegated(block *pcep.Block) (*lsp, *refusal) {
	l, r := s.find(block)
	if r == nil && l.delegate != s.Addr() {
		r = refuse(pcep.CodeNotDelegated, "LSP %q is not delegated to this PCE", l.key.Name)
	}
	return l, r
}
