package pcep

import (
	"context"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// ErrSessionClosed is returned for a message sent on a session that is not up.
var ErrSessionClosed = errors.New("the PCEP session is not up")

// Role is the part that a speaker plays in a session.
type Role uint8

// The roles of RFC 5440.
const (
	RolePCE Role = iota
	RolePCC
)

// SessionState is a state of the machine in RFC 5440 appendix A, from the point at which TCP is connected.
type SessionState uint8

// The states, in the order in which a session first reaches them.
const (
	StateIdle         SessionState = iota // not yet running, or ended
	StateStartTLSWait                     // exchanging StartTLS and shaking hands (RFC 8253)
	StateOpenWait
	StateKeepWait
	StateUp
)

var stateNames = map[SessionState]string{
	StateIdle: "Idle", StateStartTLSWait: "StartTLSWait", StateOpenWait: "OpenWait", StateKeepWait: "KeepWait", StateUp: "UP",
}

func (s SessionState) String() string { return nameOf(stateNames, s, "state") }

// SessionConfig says how to run one session. Its zero value is a stateless PCE that sends no Keepalives.
type SessionConfig struct {
	Role Role
	// Open is our proposal. Its timers may be changed by negotiation.
	Open       Open
	CodePoints CodePoints
	Timers     TimerPolicy
	// TLS turns on PCEPS.
	TLS *TLSConfig
	// MaxUnknownMessages and MaxUnknownRequests are how many of each within a minute end the session (RFC 5440
	// sections 6.9 and 7.4.2). Zero stands for the recommended 5.
	MaxUnknownMessages, MaxUnknownRequests uint16
	Hooks                                  SessionHooks
}

// SessionHooks follow the life of a session. Any may be nil. They are called with no lock of the session held, on the
// goroutine of [Session.Run] unless stated otherwise.
type SessionHooks struct {
	// StateChanged gets StateUp before the first message is handled, and StateIdle after the last.
	StateChanged func(SessionState)
	// CheckOpen judges an Open that the session itself would accept. An error ends the session as [Session.Close] does.
	CheckOpen func(*Open) error
	// Received sees every message before the session acts on it. The message is nil if it could not be decoded.
	Received func(Message, *Error)
	// Sent sees every message once it is queued, on the goroutine that sent it.
	Sent func(Message)
	// Burst is called before a session that is up handles a long run of messages that it has already read. It may
	// block, so that busy sessions take turns. The function that it returns is called before the session next waits
	// for its peer, or ends.
	Burst func() (done func())
	// OverloadChanged is called, on any goroutine, when either side enters or leaves overload.
	OverloadChanged func()
}

// SessionStatus is what a session knows at one moment. What it points to is never modified.
type SessionStatus struct {
	State SessionState
	// Local is our latest Open. Peer is the peer's, or nil until one has been accepted.
	Local, Peer *Open
	// Certificate is the peer's, or nil without TLS.
	Certificate *x509.Certificate
	// LocalOverload is what we have told the peer, and PeerOverload what it has told us.
	LocalOverload, PeerOverload Overload
	// Err is why the session ended, or nil.
	Err error
}

// A Session speaks PCEP over one connection. It negotiates, keeps the session alive and answers faults in whole
// messages, which leaves paths and LSPs to its user. Its methods are safe for concurrent use.
type Session struct {
	config SessionConfig
	codec  Codec
	conn   net.Conn // beneath any TLS
	in     frameReader
	out    frameWriter
	up     atomic.Bool

	// The variables of RFC 5440 appendix A, for Run's goroutine alone.
	localOK, remoteOK bool
	openRetried       bool // we have refused one Open
	openAmended       bool // the peer has refused one of ours
	unknownMessages   minuteCount

	mu              sync.Mutex // taken before out's
	status          SessionStatus
	keepaliveTimer  *time.Timer
	overloadTimer   *time.Timer
	unknownRequests minuteCount
}

// NewSession returns a session that takes conn over. Nothing happens until [Session.Run].
func NewSession(conn net.Conn, config SessionConfig) *Session {
	s := &Session{config: config, codec: Codec{CodePoints: config.CodePoints}, conn: conn}
	s.in.conn, s.out.conn = conn, conn
	s.out.failed = s.lose
	s.status.Local = &s.config.Open
	return s
}

// Run runs the session until it ends or ctx does, closes the connection, and returns why. It is called once.
//
// Each PCReq, PCRep, PCNtf, PCErr, PCRpt, PCUpd and PCInitiate that suits our role goes to handle, which may keep it,
// and which must refuse any [Block] that has an Err. Nothing is read while handle runs, so a slow handler slows the
// peer down. That time does not count towards the DeadTimer.
func (s *Session) Run(ctx context.Context, handle func(Message)) error {
	defer context.AfterFunc(ctx, func() { s.Close(context.Cause(ctx)) })()
	for state := s.start(); state != StateIdle && s.enter(state); {
		switch state {
		case StateStartTLSWait:
			state = s.startTLSWait()
		case StateOpenWait:
			state = s.openWait()
		case StateKeepWait:
			state = s.keepWait()
		case StateUp:
			state = s.established(handle)
		}
	}
	s.enter(StateIdle)
	s.hangUp()
	return s.Status().Err
}

// enter moves to a state, and reports false if the session has been ended meanwhile.
func (s *Session) enter(state SessionState) bool {
	s.mu.Lock()
	if s.status.Err != nil && state != StateIdle {
		s.mu.Unlock()
		return false
	}
	s.status.State = state
	if state == StateUp {
		s.up.Store(true)
		s.startKeepalives()
	}
	s.mu.Unlock()
	if changed := s.config.Hooks.StateChanged; changed != nil {
		changed(state)
	}
	return true
}

// Status returns the session's state and what has been agreed.
func (s *Session) Status() SessionStatus {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.status
}

// Send encodes m and queues it. It never waits for the network, so it may be called under a lock. It fails if the
// session is not up or m cannot be encoded. A peer that leaves 16 MiB unread, or stops reading for two minutes, has its
// session closed.
func (s *Session) Send(m Message) error {
	if !s.up.Load() {
		return ErrSessionClosed
	}
	return s.send(m)
}

func (s *Session) send(m Message) error {
	err := s.out.enqueue(func(queue []byte) ([]byte, error) { return s.codec.Append(queue, m) })
	if errors.Is(err, errNotReading) {
		s.abandon(err)
		return errors.Join(ErrSessionClosed, err)
	}
	if err != nil {
		return err
	}
	s.sent(m)
	if notification, ok := m.(*PCNtf); ok && s.config.Role == RolePCE {
		s.noteOverload(&s.status.LocalOverload, notification)
	}
	return nil
}

func (s *Session) sent(m Message) {
	if sent := s.config.Hooks.Sent; sent != nil {
		sent(m)
	}
}

// WaitRoom waits until little is queued for the peer. Whoever sends in bulk calls it between batches, and not from the
// handler: two speakers that both stop reading until they have written would wait for each other.
func (s *Session) WaitRoom(ctx context.Context) error { return s.out.waitRoom(ctx) }

// Close ends the session, and makes cause the result of [Session.Run]. It does not wait. What is already queued goes
// first, then the PCErr if cause is an *[Error] that has one, then a Close if the session is up.
func (s *Session) Close(cause error) {
	if cause == nil {
		cause = ErrSessionClosed
	}
	var code ErrorCode
	reason := CloseNoExplanation
	if fault, ok := errors.AsType[*Error](cause); ok {
		code, reason = fault.Code, max(fault.Close, reason)
	}
	s.end(cause, code, reason)
}

// end records the first cause, queues the last messages and stops the reader. A code or reason of 0 sends nothing.
func (s *Session) end(cause error, code ErrorCode, reason CloseReason) {
	s.mu.Lock()
	if s.status.Err != nil {
		s.mu.Unlock()
		return
	}
	s.status.Err = cause
	var last []Message
	if code != 0 {
		last = append(last, NewPCErr(code))
	}
	if s.up.Swap(false) && reason != 0 {
		last = append(last, &Close{Reason: reason})
	}
	var frames []byte
	for _, m := range last {
		frames, _ = s.codec.Append(frames, m) // Neither has a field that can overflow.
	}
	s.out.seal(frames)
	s.in.interrupted.Store(true)
	_ = s.conn.SetReadDeadline(time.Now()) // A closed connection stops the reader too.
	stopTimer(s.keepaliveTimer)
	stopTimer(s.overloadTimer)
	s.mu.Unlock()
	for _, m := range last {
		s.sent(m)
	}
}

// abandon ends the session without another word to the peer.
func (s *Session) abandon(cause error) {
	s.end(cause, 0, 0)
	s.out.discard()
}

// lose ends the session after its connection has failed.
func (s *Session) lose(err error) {
	if errors.Is(err, io.EOF) {
		err = errors.New("the peer closed the connection without a Close message")
	}
	s.end(err, 0, 0)
}

// hangUp lets the peer read our last messages. Closing with input unread would reset the connection, and could take
// them with it.
func (s *Session) hangUp() {
	s.out.drain()
	// The deadline of a TLS alert cannot be set, so a peer that does not read it is cut off instead.
	cutOff := time.AfterFunc(linger, func() { _ = s.conn.Close() })
	defer cutOff.Stop()
	if half, ok := s.in.conn.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil {
		_ = s.conn.SetReadDeadline(time.Time{})
		_, _ = io.Copy(io.Discard, s.conn)
	}
	_ = s.conn.Close()
}

// receive returns the next message, or the fault in it. Both are nil if the session has ended, as it does through
// expired when nothing comes within limit.
func (s *Session) receive(limit time.Duration, expired func()) (Message, *Error) {
	frame, err := s.in.next(limit)
	var m Message
	if err == nil {
		m, err = s.codec.Decode(frame)
	}
	fault, faulty := errors.AsType[*Error](err)
	switch {
	case errors.Is(err, errExpired):
		expired()
		return nil, nil
	case err != nil && !faulty:
		s.lose(err)
		return nil, nil
	}
	if received := s.config.Hooks.Received; received != nil {
		received(m, fault)
	}
	return m, fault
}

func stopTimer(t *time.Timer) {
	if t != nil {
		t.Stop()
	}
}
