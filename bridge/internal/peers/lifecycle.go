package peers

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"math"
	"net"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// begin gives the peer, which has none, a session on its present terms. The Manager's lock is held.
func (p *peer) begin(ctx context.Context, state gen.E_IETFPcep_SessState) (*Session, error) {
	m := p.manager
	if err := context.Cause(ctx); err != nil {
		return nil, err
	}
	if p.terms.refusal != nil {
		return nil, p.terms.refusal
	}
	if limit := m.entity.GetMaxSessions(); uint64(m.sessions) >= uint64(limit) {
		return nil, fmt.Errorf("there are already %d sessions; raise /pcep/entity/max-sessions", limit)
	}
	now := time.Now()
	s := &Session{
		peer: p, terms: p.terms, id: p.nextID, created: now, done: make(chan struct{}),
		state: state, changed: now, sync: gen.IETFPcep_SyncState_pending,
	}
	s.ctx, s.cancel = context.WithCancelCause(ctx)
	p.session = s
	m.sessions++
	p.publish()
	return s, nil
}

// run speaks PCEP over conn until the session ends, and returns why it did.
func (s *Session) run(conn net.Conn, withoutTLS bool) error {
	p, m := s.peer, s.peer.manager
	settings := pcep.SessionConfig{
		Role: m.opts.Role, Open: s.terms.open, CodePoints: s.terms.codePoints,
		Hooks: pcep.SessionHooks{
			StateChanged: s.stateChanged, CheckOpen: s.checkOpen, OverloadChanged: s.overloadChanged,
			Received: s.received, Sent: s.sent, Burst: s.takeTurn,
		},
	}
	if s.terms.tlsMode != gen.PcepGateway_TlsMode_disabled && !withoutTLS {
		settings.TLS = m.credentials.current(m.opts.Log)
		settings.TLS.PeerName = s.terms.tlsName
		settings.TLS.Optional = s.terms.tlsMode == gen.PcepGateway_TlsMode_optional
	}
	var version *uint64
	if settings.Open.IncludeDBVersion {
		if v, ok := m.role.DBVersion(p.addr); ok {
			version = &v
		}
	}

	m.mu.Lock()
	if !p.fullSync {
		settings.Open.DBVersion = version
	}
	settings.Open.SessionID = s.id
	p.nextID++
	settings.Timers = timerPolicy(m.entity)
	settings.MaxUnknownMessages = perMinute(m.entity.GetMaxUnknownMsgs())
	settings.MaxUnknownRequests = perMinute(m.entity.GetMaxUnknownReqs())
	s.local = addrPort(conn.LocalAddr()).Addr()
	s.wire = pcep.NewSession(conn, settings)
	m.mu.Unlock()
	return s.wire.Run(s.ctx, s.handle)
}

// perMinute fits a limit to the session's, in which 0 would mean the default.
func perMinute(limit uint32) uint16 { return uint16(min(max(limit, 1), math.MaxUint16)) }

// checkOpen refuses a PCC that has a session under another address (RFC 8232 section 3.3.2). PCEs are let off, since
// the gateways of a cluster share their configuration, and with it their identifier.
func (s *Session) checkOpen(open *pcep.Open) error {
	m := s.peer.manager
	if open.SpeakerID == "" || m.opts.Role != pcep.RolePCE {
		return nil
	}
	m.mu.Lock()
	other := m.speakers[open.SpeakerID]
	if other == nil {
		m.speakers[open.SpeakerID] = s
	}
	m.mu.Unlock()
	if other == nil {
		return nil
	}
	other.probe()
	return &pcep.Error{Code: pcep.CodeInvalidSpeakerID, Fatal: true,
		Detail: fmt.Sprintf("%s has a session with the same speaker entity identifier, %.255q", other.Addr(), open.SpeakerID)}
}

func (s *Session) stateChanged(state pcep.SessionState) {
	switch state {
	case pcep.StateStartTLSWait, pcep.StateOpenWait: // RFC 9826 has no state for the first.
		s.enter(gen.IETFPcep_SessState_open_wait)
	case pcep.StateKeepWait:
		s.enter(gen.IETFPcep_SessState_keep_wait)
	case pcep.StateUp:
		s.up()
	case pcep.StateIdle:
		s.finish(s.wire.Status().Err)
	}
}

func (s *Session) enter(state gen.E_IETFPcep_SessState) {
	m := s.peer.manager
	m.mu.Lock()
	defer m.mu.Unlock()
	if s.state != state {
		s.state, s.changed = state, time.Now()
	}
	s.peer.publish()
}

func (s *Session) isUp() bool { return s.state == gen.IETFPcep_SessState_session_up }

func (s *Session) up() {
	p, m, status := s.peer, s.peer.manager, s.wire.Status()
	m.mu.Lock()
	s.localOpen, s.peerOpen = status.Local, status.Peer
	s.negotiated = negotiate(&s.localOpen.Capabilities, &s.peerOpen.Capabilities)
	s.detected = dialect.Detect(s.peerOpen)
	if version := s.peerOpen.DBVersion; version != nil {
		s.dbVersion.Store(*version)
	}
	s.state, s.changed = gen.IETFPcep_SessState_session_up, time.Now()
	p.advertised, p.detected = s.peerOpen, s.detected
	p.upAt = s.changed
	p.fullSync = p.fullSync && s.ctx.Err() != nil // unless this very session is being reset
	p.stats.add(setupOK, 1)
	m.counts.Up++
	m.counts.Established++
	p.publish()
	m.mu.Unlock()

	profile, _ := s.Profile()
	p.log.Info("PCEP session up", "profile", profile.String(), "protection", s.protection(status.Certificate).String())
	if s.terms.tlsMode == gen.PcepGateway_TlsMode_optional && status.Certificate == nil {
		p.log.Warn("PCEP session is without TLS; set tls/mode to required to forbid that") // RFC 8253 section 3.2
	}
	s.calling.Lock()
	defer s.calling.Unlock()
	s.handler = m.role.Up(s)
}

func (s *Session) protection(certificate *x509.Certificate) gen.E_PcepGateway_Protection {
	switch md5 := s.terms.md5Key != ""; {
	case md5 && certificate != nil:
		return gen.PcepGateway_Protection_tls_and_tcp_md5
	case md5:
		return gen.PcepGateway_Protection_tcp_md5
	case certificate != nil:
		return gen.PcepGateway_Protection_tls
	}
	return gen.PcepGateway_Protection_none
}

func (s *Session) handle(m pcep.Message) {
	if reply, ok := m.(*pcep.PCRep); ok && !s.matchReplies(reply) {
		return
	}
	s.calling.Lock()
	defer s.calling.Unlock()
	s.handler.Handle(m)
}

// takeTurn has routers that synchronise at once do so a buffer at a time. Otherwise thousands of them queue for the
// engine's lock between any two reports, and whatever else needs it queues behind them.
func (s *Session) takeTurn() (done func()) {
	m := s.peer.manager
	m.mu.Lock()
	synchronising := s.sync != gen.IETFPcep_SyncState_finished
	m.mu.Unlock()
	if !synchronising || m.opts.Role != pcep.RolePCE {
		return func() {}
	}
	m.turn <- struct{}{}
	return func() { <-m.turn }
}

func (s *Session) overloadChanged() {
	m := s.peer.manager
	m.mu.Lock()
	s.peer.publish()
	m.mu.Unlock()
	// In a PCE the overload is its own, and this call comes from its engine's Send.
	if m.opts.Role == pcep.RolePCC && !s.Overloaded() {
		s.calling.Lock()
		defer s.calling.Unlock()
		if s.handler != nil {
			s.handler.OverloadCleared()
		}
	}
}

// finish takes the session down, and only then frees the peer for another.
func (s *Session) finish(cause error) {
	p, m := s.peer, s.peer.manager
	if s.ctx.Err() != nil {
		s.closedByUs.Store(true)
	}
	s.cancel(cause)
	s.calling.Lock()
	if s.handler != nil {
		s.handler.Down()
		s.handler = nil
	}
	s.calling.Unlock()
	s.closeRequests()
	if fault, ok := errors.AsType[*pcep.Error](cause); ok && fault.Code != 0 {
		p.errorSent.Store(describeError(s.terms.codec(), fault.Code, fault.Detail))
	}

	m.mu.Lock()
	wasUp := s.isUp()
	if s.wire != nil {
		if open := s.wire.Status().Peer; open != nil && m.speakers[open.SpeakerID] == s {
			delete(m.speakers, open.SpeakerID)
		}
	}
	p.session = nil
	m.sessions--
	if wasUp {
		m.counts.Up--
		p.downAt = time.Now()
		p.noteEnd(cause)
	} else {
		p.noteFailure(cause)
	}
	p.publish()
	m.mu.Unlock()
	close(s.done)

	switch {
	case m.ctx.Err() != nil:
	case wasUp:
		p.log.Warn("PCEP session down", "reason", cause)
	default:
		p.logFailure(cause)
	}
}
