package pce

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/history"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// maxInFlight is how many requests one head-end may have yet to answer. The rest wait their turn.
const maxInFlight = 256

type requestKind uint8

const (
	createRequest requestKind = iota
	updateRequest
	deleteRequest
	takeOverRequest
)

func (k requestKind) String() string {
	return [...]string{"create", "update", "delete", "delegate"}[k]
}

// A request is a PCInitiate or PCUpd that has not been answered. An intent has at
// most one, and each goes in a message of its own: FRR reads only the first of
// several, and RFC 9604 refuses them all for one bad binding.
type request struct {
	intent   *intent
	kind     requestKind
	srpID    uint32
	version  uint32
	terms    terms
	deadline time.Time
	heard    bool // the LSP has been reported since, under another SRP-ID
}

// ask sends a request, unless it has to wait for an earlier one, for its back-off
// or for room. difference is what an update is to mend.
func (e *Engine) ask(it *intent, kind requestKind, want terms, difference string, build func() (pcep.Block, error)) (verdict, time.Time) {
	r := it.router
	switch {
	case it.request != nil:
		return it.meanwhile(awaitingAnswer, true), it.request.deadline
	case !it.due(e.now) && difference != "" && it.refusal == "" && it.problem == "":
		return verdict{status: diverged, reason: difference}, it.notBefore
	case !it.due(e.now):
		return it.meanwhile("the head-end is about to be asked again", false), it.notBefore
	case len(r.requests) >= maxInFlight:
		if !it.queued {
			it.queued, r.queue = true, append(r.queue, it)
		}
		return it.meanwhile(awaitingAnswer, true), never
	}

	block, err := build()
	if err != nil {
		return refused(err.Error()), never
	}
	block.SRP.ID = r.nextSRP()
	var message pcep.Message = &pcep.PCInitiate{Blocks: []pcep.Block{block}}
	if kind == updateRequest {
		message = &pcep.PCUpd{Blocks: []pcep.Block{block}}
	}
	if err := r.session.Send(message); err != nil {
		if errors.Is(err, pcep.ErrSessionClosed) {
			return waiting(noSession), never
		}
		return refused(err.Error()), never
	}
	q := &request{
		intent: it, kind: kind, srpID: block.SRP.ID, version: it.version, terms: want,
		deadline: e.now.Add(model.Seconds(e.settings.GetRequestTimer())),
	}
	it.request, r.requests[q.srpID] = q, q
	it.backoff.count(e.now, kind == takeOverRequest)
	return it.meanwhile(awaitingAnswer, true), q.deadline
}

func (e *Engine) endRequest(q *request) {
	it, r := q.intent, q.intent.router
	it.request = nil
	delete(r.requests, q.srpID)
	if len(r.queue) > 0 {
		e.freed = append(e.freed, r)
	}
	e.mark(it)
}

// accept ends a request that the head-end has carried out.
func (e *Engine) accept(q *request) {
	it := q.intent
	e.endRequest(q)
	it.problem, it.strikes = "", 0
	switch q.kind {
	case createRequest, updateRequest:
		it.agreed, it.answered, it.answeredAt = q.terms, q.version, e.now
		if q.version == it.version {
			it.refusal, it.fresh = "", false
		}
	default: // a step toward the next request, which need not wait
		it.notBefore = never
	}
}

// handleAnswer matches a report of an LSP that exists to the request that it answers.
func (e *Engine) handleAnswer(it *intent, t *tunnel, block *pcep.Block) {
	if it == nil {
		return
	}
	e.mark(it)
	it.unanswered = false
	q := it.request
	if q == nil {
		if it.owned && !t.delegated && block.SRPID() == 0 {
			it.hasten() // it may just have become an orphan
		}
		return
	}
	switch echoed := block.SRPID() == q.srpID; {
	case q.kind == createRequest && (echoed || t.created):
		t.ours = true
		e.accept(q)
	case q.kind == takeOverRequest && t.delegated:
		e.accept(q)
	case q.kind == takeOverRequest && echoed:
		e.endRequest(q)
		it.problem = notDelegated
	case q.kind == updateRequest && echoed && block.LSP.ErrorCode != 0 && refusesUpdate(block, t):
		e.reject(q, "LSP error code "+block.LSP.ErrorCode.String())
	case q.kind == updateRequest && echoed:
		e.accept(q)
	default:
		q.heard = true
	}
}

// refusesUpdate tells a refusal by LSP-ERROR-CODE (RFC 8231 section 5.8.3) from an
// LSP that is down for want of a binding SID, or for a fault that came after.
func refusesUpdate(block *pcep.Block, t *tunnel) bool {
	refusals := []pcep.LSPErrorCode{pcep.LSPErrorLimitReached, pcep.LSPErrorTooManyUpdates, pcep.LSPErrorUnacceptable, pcep.LSPErrorInternal}
	for _, s := range t.bindings {
		if !s.Allocated.IsSet() {
			return false
		}
	}
	return slices.Contains(refusals, block.LSP.ErrorCode)
}

// handleLoss notes that an intent's LSP is gone from its router.
func (e *Engine) handleLoss(it *intent) {
	it.answered = 0
	if q := it.request; q != nil && q.kind == deleteRequest {
		e.accept(q) // under whatever SRP-ID: IOS XE is reported to use the create's
		return
	}
	if it.request != nil {
		e.endRequest(it.request)
	}
	if it.router.ready() && it.config != nil {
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
		case failure.Code == pcep.CodeNameInUse && t == nil:
			it.owned = false
			e.reject(q, text)
		default:
			if q.terms.Binding.IsSet() && q.kind != deleteRequest && r.isBindingError(failure.Code) {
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

// reject ends a request that the head-end has refused.
func (e *Engine) reject(q *request, why string) {
	it := q.intent
	e.endRequest(q)
	it.strikes = 0
	if q.version == it.version {
		it.refusal, it.fresh = fmt.Sprintf("the head-end refused to %s the LSP: %s", q.kind, why), false
	}
	e.refresh(it.router, it.tunnel())
}

func (e *Engine) expireRequest(q *request) {
	it := q.intent
	e.endRequest(q)
	it.unanswered = true
	it.problem = fmt.Sprintf("the head-end did not answer a request to %s the LSP within request-timer", q.kind)
	it.notBefore = e.now.Add(it.notBefore.Sub(it.sent))
	e.refresh(it.router, it.tunnel())
}

// blameOldestRequest counts a session that its router ended against the request that
// the router had got to, so that one which ends sessions is not sent in a loop.
func (e *Engine) blameOldestRequest(r *router) {
	var oldest *request
	for _, q := range r.requests {
		if oldest == nil || q.srpID < oldest.srpID {
			oldest = q
		}
	}
	if oldest == nil || oldest.version != oldest.intent.version || !r.session.ClosedByPeer() {
		return
	}
	if it := oldest.intent; it.strike(e.now) {
		it.refusal = fmt.Sprintf("the head-end ended its session %d times in a row when asked to %s the LSP; check its profile", it.strikes, oldest.kind)
	}
}
