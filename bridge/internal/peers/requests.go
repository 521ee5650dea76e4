package peers

import (
	"slices"
	"sync"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

const (
	// sweepEvery is the precision of request-timer.
	sweepEvery = time.Second
	// lateReply is how long after request-timer a reply is still recognised. A slow PCE would otherwise lose its
	// session for answering unknown requests.
	lateReply = 10 * time.Minute
)

// A requestLog holds the path requests that await an answer: ours in a head-end, the peer's in a PCE.
type requestLog struct {
	mu     sync.Mutex
	open   map[uint32]openRequest
	sweep  *time.Timer // nil when none is due
	closed bool
}

type openRequest struct {
	since   time.Time
	expired bool
}

// noteRequests records requests that were received.
func (s *Session) noteRequests(m *pcep.PCReq) {
	for _, request := range m.Requests {
		if request.RP != nil {
			s.count(requests, 1)
			if request.RP.ID == 0 {
				s.count(requestsUnknown, 1)
			}
		}
	}
	s.awaitReplies(m)
}

func (s *Session) awaitReplies(m *pcep.PCReq) {
	log := &s.requests
	log.mu.Lock()
	defer log.mu.Unlock()
	if log.closed {
		return
	}
	if log.open == nil {
		log.open = map[uint32]openRequest{}
	}
	for _, request := range m.Requests {
		if request.RP == nil || request.RP.ID == 0 {
			continue
		}
		if old, repeated := log.open[request.RP.ID]; !repeated || old.expired {
			s.count(requestsPending, 1)
		}
		log.open[request.RP.ID] = openRequest{since: time.Now()}
	}
	if log.sweep == nil {
		log.sweep = time.AfterFunc(sweepEvery, s.expireRequests)
	}
}

// take removes a request from the log.
func (s *Session) take(id uint32) (request openRequest, known bool) {
	log := &s.requests
	log.mu.Lock()
	defer log.mu.Unlock()
	if request, known = log.open[id]; known && !request.expired {
		s.count(requestsPending, -1)
	}
	delete(log.open, id)
	return request, known
}

// withdraw forgets requests that could not be sent.
func (s *Session) withdraw(m *pcep.PCReq) {
	for _, request := range m.Requests {
		if request.RP != nil {
			s.take(request.RP.ID)
		}
	}
}

func (s *Session) settle(ids []uint32, outcome counter) {
	for _, id := range ids {
		if _, known := s.take(id); known {
			s.count(outcome, 1)
		}
	}
}

func (s *Session) noteRefusals(m *pcep.PCErr) {
	for _, failure := range m.Errors {
		s.settle(failure.RequestIDs, requestsRefused)
	}
}

// noteCancellations follows RFC 5440 section 7.14, which ignores a cancellation in the other side's name.
func (s *Session) noteCancellations(m *pcep.PCNtf, fromPCE bool) {
	for _, n := range m.Notifications {
		switch {
		case fromPCE && (n.Kind == pcep.NotifyPCECancels || n.Kind == pcep.NotifyOverloaded):
			s.settle(n.RequestIDs, requestsCancelledByPCE)
		case !fromPCE && n.Kind == pcep.NotifyPCCCancels:
			s.settle(n.RequestIDs, requestsCancelledByPCC)
		}
	}
}

// noteResponse counts a response, in either direction, and returns the request that it answers.
func (s *Session) noteResponse(response *pcep.Response) (request openRequest, known bool) {
	if request, known = s.take(response.RP.ID); known && response.NoPath != nil {
		s.count(requestsWithNoPath, 1)
	} else if known {
		s.count(requestsWithPath, 1)
	}
	return request, known
}

// matchReplies refuses and removes the responses to unknown requests, and reports whether any others are left.
func (s *Session) matchReplies(m *pcep.PCRep) bool {
	m.Responses = slices.DeleteFunc(m.Responses, func(response pcep.Response) bool {
		if response.RP == nil {
			return false
		}
		request, known := s.noteResponse(&response)
		if !known {
			s.count(requestsUnknown, 1)
			s.wire.RefuseUnknownRequest(response.RP.ID)
			return true
		}
		took := time.Since(request.since)
		s.stats.addResponse(took)
		s.peer.stats.addResponse(took)
		return false
	})
	return len(m.Responses) > 0
}

func (s *Session) expireRequests() {
	limit := model.Seconds(s.peer.manager.currentEntity().GetRequestTimer())
	log := &s.requests
	log.mu.Lock()
	defer log.mu.Unlock()
	now := time.Now()
	for id, request := range log.open {
		switch age := now.Sub(request.since); {
		case request.expired && age >= limit+lateReply:
			delete(log.open, id)
		case !request.expired && age >= limit:
			log.open[id] = openRequest{since: request.since, expired: true}
			s.count(requestsPending, -1)
			s.count(requestsTimedOut, 1)
		}
	}
	if len(log.open) == 0 {
		log.open, log.sweep = nil, nil
		return
	}
	log.sweep.Reset(sweepEvery)
}

// closeRequests cancels what is still pending when the session ends (RFC 5440 section 6.8).
func (s *Session) closeRequests() {
	log := &s.requests
	log.mu.Lock()
	defer log.mu.Unlock()
	pending := int(s.stats.counters[requestsPending].Load())
	s.count(requestsPending, -pending)
	s.count(requestsClosed, pending)
	log.open, log.closed = nil, true
}
