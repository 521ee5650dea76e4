package pce

import (
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/history"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// handleAnswer matches a report of an LSP that exists to the request that it answers.
func (e *Engine) handleAnswer(it *intent, t *tunnel, block *pcep.Block) {
	if it == nil {
		return
	}
	e.mark(it)
	it.inDoubt = false
	q := it.request
	if q == nil {
		if it.owned && !t.delegated && block.SRPID() == 0 {
			it.hasten() // it may just have become an orphan
		}
		return
	}
	switch echoed := block.SRPID() == q.srpID; {
	case q.kind == createRequest && (echoed || t.created):
		t.ours = !t.created
		e.accept(q)
	case q.kind == takeOverRequest && t.delegated:
		e.accept(q)
	case q.kind == takeOverRequest && echoed:
		e.endRequest(q)
		it.problem = notDelegated
	case q.kind == updateRequest && echoed && refusesUpdate(q, block, t):
		e.reject(q, "LSP error code "+block.LSP.ErrorCode.String())
	case q.kind == updateRequest && echoed:
		e.accept(q)
	default:
		q.heard = true
	}
}

// refusesUpdate tells a refusal by LSP-ERROR-CODE (RFC 8231 section 5.8.3) from an
// LSP that is down for want of a binding SID, or for a fault that came after.
func refusesUpdate(q *request, block *pcep.Block, t *tunnel) bool {
	switch block.LSP.ErrorCode {
	case pcep.LSPErrorLimitReached, pcep.LSPErrorTooManyUpdates, pcep.LSPErrorInternal:
	case pcep.LSPErrorUnacceptable:
		// Without E, a held-down LSP has this code and no binding to explain it.
		if block.LSP.Status == pcep.StatusDown && pathDifference(q.paths, model.NewEntry(q.intent.router.addr, "", block, nil)) == "" {
			return false
		}
	default:
		return false
	}
	return !slices.ContainsFunc(t.bindings, func(s binding.State) bool { return !s.Allocated.IsSet() })
}

// handleLoss notes that an intent's LSP is gone from its router.
func (e *Engine) handleLoss(it *intent) {
	it.answered, it.inDoubt, it.withdrawn = 0, false, nil
	if it.awaits(deleteRequest) {
		e.accept(it.request) // under whatever SRP-ID: IOS XE is reported to use the create's
		return
	}
	if it.request != nil {
		e.endRequest(it.request)
	}
	if it.router.complete && it.config != nil {
		it.problem = "the head-end removed the LSP"
		it.postpone(e.now) // what looks like a removal can be half of a make-before-break
	}
}

// handleError takes in one error of a PCErr.
func (e *Engine) handleError(r *router, failure pcep.Failure) {
	switch code := failure.Code; {
	case lspflag.IsWarning(code, r.session.CodePoints()):
		return
	case r.phase == resynchronising && (code == pcep.CodeCannotCompleteSync || code == pcep.CodeTriggerNotAdvertised):
		r.abandonResync()
		return
	}
	for _, q := range r.requestsIn(failure) {
		it, t, text := q.intent, q.intent.tunnel(), "PCErr "+r.session.ErrorText(failure.Code)
		switch {
		case failure.Code == pcep.CodeUnknownPLSPID && q.kind == deleteRequest && t != nil:
			e.removeTunnel(r, t, "the head-end no longer has the LSP")
		case q.kind == takeOverRequest:
			e.endRequest(q)
			it.problem = notDelegated + ", and another PCE may have it: " + text
		case failure.Code == pcep.CodeNameInUse && t == nil && !it.inDoubt: // so the name is not ours
			it.owned = false
			e.reject(q, text)
		default:
			if q.terms.Binding.IsSet() && r.isBindingError(failure.Code) {
				rejection := history.Rejection{LSP: it.key(), Request: q.terms.Binding, Reason: text, Retry: !it.fresh}
				if t != nil {
					rejection.PLSPID = t.plspID
				}
				e.History.Reject(rejection)
			}
			e.reject(q, text)
		}
	}
}

// requestsIn returns the requests that an error is about. Not every router gives
// the SRP-ID, so the LSP or, failing that, the only request in flight stands in.
func (r *router) requestsIn(failure pcep.Failure) (found []*request) {
	named := len(failure.RequestIDs) > 0
	for _, id := range failure.SRPIDs {
		named = named || id != 0
		if q := r.requests[id]; q != nil {
			found = append(found, q)
		}
	}
	if named {
		return found
	}
	if lsp := failure.LSP; lsp != nil && (lsp.Name != "" || lsp.PLSPID != 0) {
		name := model.Text(lsp.Name)
		if t := r.tunnels[lsp.PLSPID]; t != nil {
			name = t.name
		}
		if it := r.intents[name]; it != nil && it.request != nil {
			return []*request{it.request}
		}
		return nil
	}
	if len(r.requests) == 1 {
		for _, q := range r.requests {
			found = append(found, q)
		}
	}
	return found
}

func (r *router) isBindingError(code pcep.ErrorCode) bool {
	points := r.session.CodePoints()
	return code.Type() == pcep.CodeInvalidBinding.Type() || code.Type() == pcep.CodeBadLabel.Type() &&
		slices.Contains([]uint8{points.FallbackAndDown, points.BindingFlagsNotNegotiated, points.AllocatedByPCE}, code.Value())
}
