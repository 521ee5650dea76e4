package pce

import (
	"errors"
	"fmt"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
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
	intent    *intent
	kind      requestKind
	srpID     uint32
	version   uint32
	terms     terms
	paths     []pcep.Path // of an update
	withdraws []binding.Value
	deadline  time.Time
	heard     bool // the LSP has been reported since, under another SRP-ID
}

// awaits reports whether an intent, which may be nil, has such a request in flight.
func (it *intent) awaits(kind requestKind) bool {
	return it != nil && it.request != nil && it.request.kind == kind
}

// ask sends a request, unless it has to wait for an earlier one, for its back-off
// or for room. Only a create and an update have an in.
func (e *Engine) ask(it *intent, kind requestKind, in *model.Intent) verdict {
	r := it.router
	switch {
	case it.request != nil:
	case kind == takeOverRequest && r.target.Profile == dialect.FRR: // it answers PCErr 24/2, and delegates by its own timer
		return it.meanwhile(waiting(notDelegated))
	case r.catchingUp():
		return it.meanwhile(working("the head-end is about to be asked"))
	case !it.due(e.now):
		return it.meanwhile(waiting("the head-end is about to be asked again"))
	case len(r.requests) >= maxInFlight:
		if !it.queued {
			it.queued, r.queue = true, append(r.queue, it)
		}
	default:
		err := e.send(it, kind, in)
		if errors.Is(err, pcep.ErrSessionClosed) {
			return waiting(noSession)
		}
		if err != nil {
			return refused(err.Error())
		}
	}
	return it.meanwhile(working(awaitingAnswer))
}

func (e *Engine) send(it *intent, kind requestKind, in *model.Intent) (err error) {
	r, t := it.router, it.tunnel()
	q := &request{intent: it, kind: kind, version: it.version, deadline: e.now.Add(model.Seconds(e.settings.GetRequestTimer()))}
	var block pcep.Block
	switch kind {
	case createRequest:
		block, err = r.target.create(in)
		q.terms = termsOf(in)
	case updateRequest:
		block, err = r.target.update(it, in, t)
		q.terms, q.paths, q.withdraws = termsOf(in), in.Paths, it.toWithdraw(in, t)
	default: // RFC 8281 sections 5.4 and 6
		block = pcep.Block{SRP: &pcep.SRP{Remove: kind == deleteRequest, SetupType: model.SetupType(t.entry)}, LSP: t.object()}
	}
	if err != nil {
		return err
	}
	q.srpID = r.nextSRP()
	block.SRP.ID = q.srpID

	var message pcep.Message = &pcep.PCInitiate{Blocks: []pcep.Block{block}}
	if kind == updateRequest {
		message = &pcep.PCUpd{Blocks: []pcep.Block{block}}
	}
	if err := r.session.Send(message); err != nil {
		return err
	}
	if kind == updateRequest {
		it.agreed.noteAsked(in.Binding, t.bindings)
	}
	it.request, r.requests[q.srpID] = q, q
	it.countTry(e.now, kind == takeOverRequest)
	return nil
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
		it.agreed, it.withdrawn, it.answered, it.answeredAt = q.terms, q.withdraws, q.version, e.now
		if q.version == it.version {
			it.refusal, it.fresh = "", false
		}
	default: // a step toward the next request, which need not wait
		it.notBefore = never
	}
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

// expireRequest gives up on an answer. The request may still take effect.
func (e *Engine) expireRequest(q *request) {
	it := q.intent
	e.endRequest(q)
	it.inDoubt = true
	it.problem = fmt.Sprintf("the head-end did not answer a request to %s the LSP within request-timer", q.kind)
	it.restartPause(e.now)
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
