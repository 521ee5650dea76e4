package peers

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A counter is one of ietf-pcep-stats. A speaker has one role, so what the module counts twice, once for each
// direction, is mostly counted here once.
type counter uint8

const (
	keepaliveSent counter = iota
	keepaliveReceived
	pcErrSent
	pcErrReceived
	pcNtfSent
	pcNtfReceived
	unknownReceived
	corruptReceived

	pcReqSent
	pcReqReceived
	pcRepSent
	pcRepReceived
	requests
	requestsPending
	requestsWithPath
	requestsWithNoPath
	requestsRefused
	requestsCancelledByPCC
	requestsCancelledByPCE
	requestsTimedOut
	requestsUnknown
	requestsClosed

	pcRpts
	reports
	reportsRefused
	pcUpds
	updates
	updatesRefused
	updatesUnknown
	updatesUndelegated
	pcInitiates
	initiations
	initiationsRefused

	setupOK
	setupFailed
	counterCount
)

// stats counts for one session, or for all those of one peer.
type stats struct {
	counters [counterCount]atomic.Uint32
	// Response times in milliseconds. Only the goroutine that reads from the peer writes them.
	responses, totalTime      atomic.Uint64
	shortestTime, longestTime atomic.Uint32
}

// add wraps round, as a counter32 does, so n may be negative.
func (s *stats) add(c counter, n int) { s.counters[c].Add(uint32(n)) }

func (s *stats) addResponse(took time.Duration) {
	ms := uint32(min(took.Milliseconds(), math.MaxUint32))
	s.totalTime.Add(uint64(ms))
	if s.responses.Add(1) == 1 || ms < s.shortestTime.Load() {
		s.shortestTime.Store(ms)
	}
	s.longestTime.Store(max(ms, s.longestTime.Load()))
}

func (s *Session) count(c counter, n int) {
	s.stats.add(c, n)
	s.peer.stats.add(c, n)
	s.peer.touch()
}

func (s *Session) received(m pcep.Message, fault *pcep.Error) {
	s.trace("received", m, fault)
	if fault != nil {
		s.lastFault.Store(fault)
		s.count(corruptReceived, 1)
		return
	}
	pce := s.peer.manager.opts.Role == pcep.RolePCE
	switch m := m.(type) {
	case *pcep.Keepalive:
		s.count(keepaliveReceived, 1)
	case *pcep.PCErr:
		s.peer.errorReceived.Store(describeError(s.terms.codec(), m.Errors[0].Code, ""))
		s.count(pcErrReceived, 1)
		if !pce {
			s.noteRefusals(m)
		}
	case *pcep.PCNtf:
		s.count(pcNtfReceived, 1)
		s.noteCancellations(m, !pce)
	case *pcep.PCReq:
		s.count(pcReqReceived, 1)
		if pce {
			s.noteRequests(m)
		}
	case *pcep.PCRep:
		s.count(pcRepReceived, 1)
	case *pcep.PCRpt, *pcep.PCUpd, *pcep.PCInitiate:
		if pce == (m.Type() == pcep.TypePCRpt) {
			s.countBlocks(m)
		} else {
			s.count(unknownReceived, 1)
		}
	case *pcep.UnknownMessage:
		s.count(unknownReceived, 1)
	}
}

// sent may run under an engine's lock.
func (s *Session) sent(m pcep.Message) {
	s.trace("sent", m, nil)
	pce := s.peer.manager.opts.Role == pcep.RolePCE
	switch m := m.(type) {
	case *pcep.Keepalive:
		s.count(keepaliveSent, 1)
	case *pcep.PCErr:
		s.noteErrorSent(m.Errors[0].Code)
		if pce {
			s.noteRefusals(m)
		}
	case *pcep.PCNtf:
		s.count(pcNtfSent, 1)
		s.noteCancellations(m, pce)
	case *pcep.PCReq:
		s.count(pcReqSent, 1)
		s.count(requests, len(m.Requests))
	case *pcep.PCRep:
		s.count(pcRepSent, 1)
		for i := range m.Responses {
			s.noteResponse(&m.Responses[i])
		}
	default:
		s.countBlocks(m)
	}
}

func (s *Session) noteErrorSent(code pcep.ErrorCode) {
	fault := s.lastFault.Swap(nil)
	if s.wire.Status().Err == nil || s.ctx.Err() == nil { // Otherwise finish has recorded it, with its cause.
		var why string
		if fault != nil && fault.Code == code {
			why = fault.Detail
		}
		s.peer.errorSent.Store(describeError(s.terms.codec(), code, why))
	}
	s.count(pcErrSent, 1)
}

func (s *Session) countBlocks(m pcep.Message) {
	switch m := m.(type) {
	case *pcep.PCRpt:
		s.count(pcRpts, 1)
		s.count(reports, len(m.Blocks))
	case *pcep.PCUpd:
		s.count(pcUpds, 1)
		s.count(updates, len(m.Blocks))
	case *pcep.PCInitiate:
		s.count(pcInitiates, 1)
		s.count(initiations, len(m.Blocks))
	}
}

func (s *Session) countRefusal(in pcep.MessageType, code pcep.ErrorCode) {
	switch in {
	case pcep.TypePCRpt:
		s.count(reportsRefused, 1)
	case pcep.TypePCInitiate:
		s.count(initiationsRefused, 1)
	case pcep.TypePCUpd:
		s.count(updatesRefused, 1)
		switch code {
		case pcep.CodeUnknownPLSPID:
			s.count(updatesUnknown, 1)
		case pcep.CodeNotDelegated:
			s.count(updatesUndelegated, 1)
		}
	}
}
