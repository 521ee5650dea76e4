package pcep

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// EstablishWait is the length of the OpenWait and KeepWait timers, which RFC 5440 section 6.2 fixes, and of
// StartTLSWait (RFC 8253 section 3.3).
const EstablishWait = time.Minute

// The functions of the states below follow RFC 5440 appendix A. Each returns the next state, and has ended the session
// if that is StateIdle.

func (s *Session) start() SessionState {
	if s.config.TLS != nil {
		return StateStartTLSWait
	}
	return s.sendThen(s.Status().Local, StateOpenWait)
}

func (s *Session) openWait() SessionState {
	switch m := s.expect(CodeOpenWaitExpired, "an Open").(type) {
	case *Open:
		return s.judgeOpen(m)
	case *StartTLS:
		if s.config.TLS == nil && !s.openRetried {
			return s.fail(CodeTLSNotRequired, "the peer asked for TLS, which is not enabled for it") // RFC 8253 section 3.2
		}
		return s.unexpected(m, CodeInvalidOpen, "an Open")
	default:
		return s.unexpected(m, CodeInvalidOpen, "an Open")
	}
}

func (s *Session) keepWait() SessionState {
	switch m := s.expect(CodeKeepWaitExpired, "a Keepalive").(type) {
	case *Keepalive:
		s.localOK = true
		if s.remoteOK {
			return StateUp
		}
		return StateOpenWait
	case *PCErr:
		return s.judgeProposal(m)
	default:
		return s.unexpected(m, CodeInvalidOpen, "a Keepalive")
	}
}

// expect returns the next message of the initialisation phase, in which every fault is fatal. It returns nil if the
// session has ended.
func (s *Session) expect(expiry ErrorCode, what string) Message {
	m, fault := s.receive(EstablishWait, func() { s.fail(expiry, "waited %v for %s", EstablishWait, what) })
	switch {
	case fault == nil:
	case fault.Fatal && fault.Code != 0:
		s.Close(fault)
	default:
		s.fail(CodeInvalidOpen, "%s", fault.Detail)
	}
	return m
}

// unexpected ends the session over a message that its state has no use for.
func (s *Session) unexpected(m Message, code ErrorCode, wanted string) SessionState {
	switch m := m.(type) {
	case nil:
	case *Close:
		s.abandon(fmt.Errorf("the peer closed the session: %v", m.Reason))
	case *PCErr:
		s.abandon(fmt.Errorf("the peer refused the session: %s", s.errorText(m)))
	case *StartTLS:
		s.fail(CodeStartTLSAfterExchange, "got StartTLS instead of %s", wanted) // RFC 8253 section 3.2
	default:
		s.fail(code, "got %v instead of %s", m.Type(), wanted)
	}
	return StateIdle
}

func (s *Session) errorText(m *PCErr) string {
	texts := make([]string, 0, maxQuotedErrors)
	for _, failure := range m.Errors[:min(len(m.Errors), maxQuotedErrors)] {
		texts = append(texts, "PCErr "+s.codec.ErrorText(failure.Code))
	}
	return strings.Join(texts, ", ")
}

// maxQuotedErrors is how many errors of one PCErr go into the cause of a session's end.
const maxQuotedErrors = 4

func (m *PCErr) has(code ErrorCode) bool {
	return slices.ContainsFunc(m.Errors, func(f Failure) bool { return f.Code == code })
}

func (s *Session) fail(code ErrorCode, format string, args ...any) SessionState {
	s.Close(fatal(code, format, args...))
	return StateIdle
}

func (s *Session) sendThen(m Message, next SessionState) SessionState {
	if err := s.send(m); err != nil {
		s.end(fmt.Errorf("sending %v: %w", m.Type(), err), 0, 0)
		return StateIdle
	}
	return next
}

// judgeOpen accepts the peer's Open, proposes other timers, or refuses it.
func (s *Session) judgeOpen(open *Open) SessionState {
	if fault := checkCapabilities(s.config.Role, &s.config.Open.Capabilities, &open.Capabilities); fault != nil {
		s.Close(fault)
		return StateIdle
	}
	if !s.config.Timers.accepts(open) {
		return s.counterPropose(open)
	}
	if check := s.config.Hooks.CheckOpen; check != nil {
		if err := check(open); err != nil {
			s.Close(err)
			return StateIdle
		}
	}
	s.remoteOK = true
	s.mu.Lock()
	s.status.Peer = open
	s.mu.Unlock()
	if s.localOK {
		return s.sendThen(&Keepalive{}, StateUp)
	}
	return s.sendThen(&Keepalive{}, StateKeepWait)
}

func (s *Session) counterPropose(open *Open) SessionState {
	const complaint = "the peer's Keepalive of %d s and DeadTimer of %d s are outside the accepted range"
	switch {
	case s.openRetried:
		return s.fail(CodeSecondOpenUnacceptable, complaint, open.Keepalive, open.DeadTimer)
	case s.config.Timers.NoNegotiation:
		return s.fail(CodeOpenNotNegotiable, complaint, open.Keepalive, open.DeadTimer)
	}
	s.openRetried = true
	refusal := NewPCErr(CodeOpenNegotiable)
	refusal.Open = s.config.Timers.nearest(*open)
	if s.localOK {
		return s.sendThen(refusal, StateOpenWait)
	}
	return s.sendThen(refusal, StateKeepWait)
}

// judgeProposal answers the peer's refusal of our Open. Only the timers are open to negotiation, and only once.
func (s *Session) judgeProposal(m *PCErr) SessionState {
	if !m.has(CodeOpenNegotiable) || m.Open == nil {
		return s.unexpected(m, CodeInvalidOpen, "a Keepalive")
	}
	open := *s.Status().Local
	same := open.Keepalive == m.Open.Keepalive && open.DeadTimer == m.Open.DeadTimer
	open.Keepalive, open.DeadTimer = m.Open.Keepalive, m.Open.DeadTimer
	if same {
		return s.fail(CodeProposalUnacceptable, "the peer objects to something in our Open other than its timers")
	}
	if s.openAmended || s.config.Timers.NoNegotiation || !s.config.Timers.accepts(&open) || diesWhenIdle(&open) {
		return s.fail(CodeProposalUnacceptable, "the peer wants us to use a Keepalive of %d s and a DeadTimer of %d s",
			open.Keepalive, open.DeadTimer)
	}
	s.openAmended = true
	s.mu.Lock()
	s.status.Local = &open
	s.mu.Unlock()
	if s.remoteOK {
		return s.sendThen(&open, StateKeepWait)
	}
	return s.sendThen(&open, StateOpenWait)
}

// checkCapabilities applies the rules for an Open that depend on who receives it. The codec applies the others.
func checkCapabilities(role Role, ours, theirs *Capabilities) *Error {
	shared := func(t SetupType) bool { return ours.Supports(t) && theirs.Supports(t) }
	if !shared(SetupRSVP) && !shared(SetupSR) && !slices.ContainsFunc(ours.SetupTypes, shared) {
		return fatal(CodeMismatchedSetupType, "the peer has no path setup type in common with us") // RFC 8408 section 5
	}
	if role != RolePCE {
		return nil // A PCC ignores a PCE's depths.
	}
	// RFC 8664 section 5.1. The form with no list of setup types is older than the X flag, and means no limit by 0.
	if sr := theirs.SR; shared(SetupSR) && sr != nil && len(theirs.SetupTypes) > 0 && !sr.UnlimitedMSD && sr.MSD == 0 {
		return fatal(CodeMSDZero, "the peer's SR capability has a maximum SID depth of 0")
	}
	if shared(SetupSRv6) && theirs.SRv6 != nil {
		for _, msd := range theirs.SRv6.MSDs {
			switch msd.Type {
			case MSDSegmentsLeft, MSDEndPop, MSDHeadEncaps, MSDEndDecap:
			default:
				if msd != (MSD{}) { // Zeros are padding counted into the length.
					return fatal(CodeInvalidOpen, "the peer's SRv6 capability has MSD type %d", msd.Type) // RFC 9603 section 5.1
				}
			}
		}
	}
	return nil
}
