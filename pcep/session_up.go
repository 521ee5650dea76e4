package pcep

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// established is the UP state of RFC 5440 appendix A.
func (s *Session) established(handle func(Message)) SessionState {
	status := s.Status()
	stateful := status.Local.Stateful && status.Peer.Stateful
	var deadTimer time.Duration
	if status.Peer.Keepalive != 0 { // RFC 5440 section 7.3
		deadTimer = inSeconds(status.Peer.DeadTimer)
	}
	dead := func() {
		s.end(fmt.Errorf("the DeadTimer expired: nothing came from the peer for %v", deadTimer), 0, CloseDeadTimer)
	}
	s.in.burst = s.config.Hooks.Burst
	defer s.in.endBurst()
	for s.up.Load() {
		switch m, fault := s.receive(deadTimer, dead); {
		case fault != nil && fault.Fatal:
			s.Close(fault)
		case fault != nil:
			s.reply(NewPCErr(fault.Code))
		case m != nil && s.screen(m, stateful):
			handle(m)
		}
	}
	return StateIdle
}

// screen deals with the session's own share of a message, and reports whether the rest is for the handler.
func (s *Session) screen(m Message, stateful bool) bool {
	if !s.config.Role.receives(m.Type()) {
		s.refuseUnknownMessage(m.Type())
		return false
	}
	switch m := m.(type) {
	case *Keepalive:
	case *Close, *StartTLS:
		s.unexpected(m, 0, "a message of an established session")
	case *Open:
		s.reply(NewPCErr(CodeSecondSession))
	case *PCRpt, *PCUpd, *PCInitiate:
		if !stateful { // RFC 8231 section 5.4
			code := CodeUpdateNotAdvertised
			if m.Type() == TypePCRpt {
				code = CodeReportNotAdvertised
			}
			s.fail(code, "got a %v on a session that is not stateful", m.Type())
		}
		return stateful
	case *PCReq:
		if slices.ContainsFunc(m.Requests, hasNoID) {
			m.Requests = s.refuseRequestsWithNoID(m.Requests)
		}
		return len(m.Requests) > 0
	case *PCNtf:
		if s.config.Role == RolePCC { // A PCE ignores a PCC's overload (RFC 5440 section 7.14).
			s.noteOverload(&s.status.PeerOverload, m)
		}
		return true
	default:
		return true
	}
	return false
}

// receives reports whether a speaker in this role has any use for a type of message.
func (r Role) receives(t MessageType) bool {
	switch t {
	case TypeOpen, TypeKeepalive, TypePCNtf, TypePCErr, TypeClose, TypeStartTLS:
		return true
	case TypePCReq, TypePCRpt:
		return r == RolePCE
	case TypePCRep, TypePCUpd, TypePCInitiate:
		return r == RolePCC
	}
	return false
}

// reply sends a message of the session's own, which can fail only once the session has ended.
func (s *Session) reply(m Message) { _ = s.Send(m) }

// refuseUnknownMessage follows RFC 5440 section 6.9.
func (s *Session) refuseUnknownMessage(t MessageType) {
	s.reply(NewPCErr(CodeCapabilityNotSupported))
	if s.unknownMessages.add(s.config.MaxUnknownMessages) {
		s.end(fmt.Errorf("the peer sent too many unknown messages in a minute, the last being %v", t), 0, CloseUnknownMessages)
	}
}

func hasNoID(r Request) bool { return r.RP != nil && r.RP.ID == 0 }

// refuseRequestsWithNoID returns the other requests (RFC 5440 section 7.4.2).
func (s *Session) refuseRequestsWithNoID(requests []Request) (rest []Request) {
	for _, request := range requests {
		if hasNoID(request) {
			s.RefuseUnknownRequest(0)
		} else {
			rest = append(rest, request)
		}
	}
	return rest
}

// RefuseUnknownRequest answers a response to a request that was never made, and ends the session when those come too
// often (RFC 5440 section 7.4.2). The session does the same by itself for a request whose ID is 0.
func (s *Session) RefuseUnknownRequest(id uint32) {
	s.reply((&RP{ID: id}).refusal(CodeUnknownRequest))
	s.mu.Lock()
	tooMany := s.unknownRequests.add(s.config.MaxUnknownRequests)
	s.mu.Unlock()
	if tooMany {
		s.end(errors.New("the peer referred to too many unknown requests in a minute"), 0, CloseUnknownRequests)
	}
}

// Overload is a PCE's notice that it wants no more requests (RFC 5440 section 7.14). The zero value is no overload.
type Overload struct {
	Since time.Time
	Until time.Time // zero if the overload lasts until further notice
}

// Active reports whether the PCE is overloaded.
func (o Overload) Active() bool { return !o.Since.IsZero() }

// noteOverload applies a PCE's notifications to one of the overloads in s.status.
func (s *Session) noteOverload(overload *Overload, m *PCNtf) {
	for _, n := range m.Notifications {
		if n.Kind != NotifyOverloaded && n.Kind != NotifyNotOverloaded {
			continue
		}
		s.updateOverload(overload, func(old Overload) (next Overload) {
			if n.Kind == NotifyNotOverloaded {
				return next
			}
			if next.Since = old.Since; !old.Active() {
				next.Since = time.Now()
			}
			if n.OverloadSeconds != nil && *n.OverloadSeconds > 0 {
				next.Until = time.Now().Add(inSeconds(*n.OverloadSeconds))
			}
			return next
		})
	}
}

func (s *Session) updateOverload(overload *Overload, update func(Overload) Overload) {
	s.mu.Lock()
	next := update(*overload)
	if next == *overload || s.status.Err != nil {
		s.mu.Unlock()
		return
	}
	*overload = next
	stopTimer(s.overloadTimer)
	if !next.Until.IsZero() {
		s.overloadTimer = time.AfterFunc(time.Until(next.Until), func() {
			s.updateOverload(overload, func(current Overload) Overload {
				if current == next {
					return Overload{}
				}
				return current
			})
		})
	}
	s.mu.Unlock()
	if changed := s.config.Hooks.OverloadChanged; changed != nil {
		changed()
	}
}
