package headend

import (
	"fmt"
	"math"
	"net/netip"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// The pause before a path is requested again doubles from the first of these to the second.
const (
	firstQueryPause = time.Second
	maxQueryPause   = 30 * time.Second
)

// A query is the search for the path of a dynamic LSP of our own.
type query struct {
	plspID uint32
	digest string // of the intent's route, whose constraints the requests carry
	// asked and requestID are the request that is outstanding, if there is one.
	asked     *session
	requestID uint32
	// clock is request-timer while a request is outstanding, and otherwise the pause before the next.
	clock    alarmClock
	attempts int
	outcome  string // of the last attempt
}

// seekPath sends a PCReq if one is due, and reports whether one is outstanding.
func (e *Engine) seekPath(l *lsp) bool {
	q := e.queries[l.id]
	if q == nil || q.digest != l.digest {
		e.dropQuery(l.id)
		q = &query{plspID: l.id, digest: l.digest}
		if e.queries[l.id] = q; l.steered {
			e.pauseQuery(q, "the PCE withdrew the path")
		}
	}
	if q.clock.isSet() || e.inGrace(l) {
		return q.asked != nil
	}
	able := e.ranked(func(s *session) bool { return s.computes(l) })
	if len(able) == 0 {
		return false
	}
	e.handOver(l, netip.Addr{}, time.Now(), cause{})
	s := able[q.attempts%len(able)]
	s.lastRequestID = s.lastRequestID%math.MaxUint32 + 1
	q.asked, q.requestID, s.queries[s.lastRequestID] = s, s.lastRequestID, q
	request := s.pathRequest(l, q.requestID)
	s.inTurn(func() { s.send(request) })
	e.after(&q.clock, model.Seconds(e.entity.GetRequestTimer()), func() {
		q.cancel()
		e.pauseQuery(q, fmt.Sprintf("PCE %s did not answer the path request", s.Addr()))
	})
	return true
}

// computes reports whether the PCE may be asked for an LSP's path (RFC 8231 section 5.6,
// RFC 5440 section 7.14, RFC 9862 section 5.1).
func (s *session) computes(l *lsp) bool {
	policy := s.PeerOpen().SRPolicy
	return s.synchronised && s.supports(l.setup) && !s.Overloaded() && (policy == nil || policy.Stateless || l.policyID() == policyID{})
}

func (s *session) pathRequest(l *lsp, id uint32) *pcep.PCReq {
	v := s.view()
	block := l.objects(0)
	block.LSP, block.EndPoints = &pcep.LSP{PLSPID: l.id, Name: l.name}, &pcep.EndPoints{Source: l.source, Destination: l.destination}
	block.Associations = v.associations(nil, l)
	v.ReportPolicy(&block, l.policy)
	block.SRP, block.Paths = nil, nil
	if !s.sees(l) {
		block.LSP = nil
	}
	return &pcep.PCReq{Requests: []pcep.Request{{RP: &pcep.RP{ID: id, SetupType: l.setup}, Block: block}}}
}

// forget leaves no request outstanding.
func (q *query) forget() {
	if q.asked != nil {
		delete(q.asked.queries, q.requestID)
		q.asked = nil
	}
	q.clock.stop()
}

// cancel is like forget, and tells the PCE (RFC 5440 section 7.14).
func (q *query) cancel() {
	if s := q.asked; s != nil {
		notice := &pcep.PCNtf{Notifications: []pcep.Notification{{Kind: pcep.NotifyPCCCancels, RequestIDs: []uint32{q.requestID}}}}
		s.inTurn(func() { s.send(notice) })
	}
	q.forget()
}

func (e *Engine) dropQuery(id uint32) {
	if q := e.queries[id]; q != nil {
		q.cancel()
		delete(e.queries, id)
	}
}

// pauseQuery ends an attempt that gave no path. Until the next, the LSP may be delegated,
// so that a PCE can send a path as soon as it has one.
func (e *Engine) pauseQuery(q *query, outcome string) {
	q.forget()
	reconsider := func() { e.unsolved.own = append(e.unsolved.own, q.plspID) }
	e.after(&q.clock, min(firstQueryPause<<min(q.attempts, 8), maxQueryPause), reconsider)
	reconsider()
	q.attempts++
	if l := e.lsps[q.plspID]; l != nil && outcome != q.outcome {
		e.later(func() { e.publishIntent(l.key, time.Now()) })
	}
	q.outcome = outcome
}

// giveUp ends the requests that a PCErr or a PCNtf names.
func (s *session) giveUp(requestIDs []uint32, what string) {
	for _, id := range requestIDs {
		if q := s.queries[id]; q != nil {
			s.engine.pauseQuery(q, fmt.Sprintf("PCE %s %s", s.Addr(), what))
		}
	}
}

func (s *session) takeResponse(response *pcep.Response) {
	e := s.engine
	var q *query
	if response.RP != nil {
		q = s.queries[response.RP.ID]
	}
	var refused *refusal
	switch {
	case response.Err != nil:
		refused = refuse(response.Err.Code, "%s", response.Err.Detail)
	case q == nil: // It was cancelled.
	case response.NoPath != nil || len(forward(response.Paths)) == 0:
		e.pauseQuery(q, fmt.Sprintf("PCE %s has no path", s.Addr()))
	default:
		refused = s.takeComputed(q, response)
	}
	if refused == nil {
		return
	}
	s.ended = s.ended || refused.fatal
	s.inTurn(func() {
		if s.SendError(response.Refusal(refused.code), refused.why); refused.fatal {
			s.Close(refused.why)
		}
	})
	if q != nil {
		e.pauseQuery(q, fmt.Sprintf("the path from PCE %s was refused: %s", s.Addr(), refused.why))
	}
}

func (s *session) takeComputed(q *query, response *pcep.Response) *refusal {
	old := s.engine.lsps[q.plspID]
	if response.RP.SetupType != old.setup { // RFC 8408 section 5
		r := refuse(pcep.CodeMismatchedSetupType, "the response has another path setup type than the request")
		r.fatal = true
		return r
	}
	next, block := *old, response.Block
	if s.PeerOpen().Multipath == nil { // Several paths are then alternatives (RFC 5440 section 6.5).
		block.Paths = forward(block.Paths)[:1]
	}
	block.LSP = &pcep.LSP{}
	if oversize := model.Oversize(&block); oversize != "" {
		return refuse(pcep.CodeUnsupportedParameter, "%s", oversize)
	}
	if r := s.takePaths(&next, &block); r != nil {
		return r
	}
	if err := next.seal(); err != nil {
		return refuse(pcep.CodeUnsupportedParameter, "the LSP could not be reported: %v", err)
	}
	q.forget()
	s.engine.put(old, &next, cause{})
	return nil
}
