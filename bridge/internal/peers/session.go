package peers

import (
	"context"
	"errors"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A Session is one session with a peer. An engine sees it once it is up, and may use it from any goroutine, even after
// it is down.
type Session struct {
	peer    *peer
	terms   terms
	id      uint8
	created time.Time
	ctx     context.Context
	cancel  context.CancelCauseFunc
	done    chan struct{} // closed once the peer is free for another session

	// Under the Manager's lock.
	wire    *pcep.Session // nil while dialling
	state   gen.E_IETFPcep_SessState
	changed time.Time
	retries uint32
	sync    gen.E_IETFPcep_SyncState

	// Fixed by the time that the session is up.
	local               netip.Addr
	localOpen, peerOpen *pcep.Open
	negotiated          pcep.Capabilities
	detected            dialect.Profile

	stats     stats
	requests  requestLog
	dbVersion atomic.Uint64              // 0, which RFC 8232 reserves, for none
	lastFault atomic.Pointer[pcep.Error] // explains the PCErr that is about to be sent

	closedByUs atomic.Bool

	calling sync.Mutex // makes calls to the handler one at a time; no method for engines takes it
	handler Handler
}

// Addr returns the peer's address.
func (s *Session) Addr() netip.Addr { return s.peer.addr }

// LocalAddr returns our address on the connection.
func (s *Session) LocalAddr() netip.Addr { return s.local }

// LocalOpen returns the Open of ours that the peer accepted. It must not be modified.
func (s *Session) LocalOpen() *pcep.Open { return s.localOpen }

// PeerOpen returns the peer's Open. It must not be modified.
func (s *Session) PeerOpen() *pcep.Open { return s.peerOpen }

// Negotiated returns the flags and the setup types that both sides advertised. Depths and association types are in
// each side's Open. It must not be modified.
func (s *Session) Negotiated() *pcep.Capabilities { return &s.negotiated }

// CodePoints returns the drafts' code points on this session.
func (s *Session) CodePoints() pcep.CodePoints { return s.terms.codePoints }

// ErrorText returns an error's numbers and words, the drafts' errors included.
func (s *Session) ErrorText(code pcep.ErrorCode) string { return s.terms.codec().ErrorText(code) }

// Profile returns the dialect in which to write, and whether it was picked from the Open for want of a setting. A Set
// can change it during the session.
func (s *Session) Profile() (profile dialect.Profile, auto bool) {
	if profile, ok := profiles[s.peer.config.Load().GetProfile()]; ok {
		return profile, false
	}
	return s.detected, true
}

// Overloaded reports whether the peer, a PCE, has asked for no more requests.
func (s *Session) Overloaded() bool { return s.wire.Status().PeerOverload.Active() }

// Context returns a context that ends with the session, before [Handler.Down]. Its cause says why.
func (s *Session) Context() context.Context { return s.ctx }

// Send queues a message. It fails with [pcep.ErrSessionClosed], or because the message cannot be encoded.
func (s *Session) Send(m pcep.Message) error {
	request, ok := m.(*pcep.PCReq)
	if !ok {
		return s.wire.Send(m)
	}
	s.awaitReplies(request) // first, since a reply can come before Send returns
	err := s.wire.Send(m)
	if err != nil {
		s.withdraw(request)
	}
	return err
}

// WaitRoom waits until the peer has read most of what was sent. It is not for a Handler, nor for use under a lock.
func (s *Session) WaitRoom(ctx context.Context) error { return s.wire.WaitRoom(ctx) }

// Refuse sends and counts a PCErr about one block of a PCRpt, PCUpd or PCInitiate. The tree shows why.
func (s *Session) Refuse(in pcep.MessageType, block *pcep.Block, code pcep.ErrorCode, why string, offending ...pcep.Binding) {
	s.countRefusal(in, code)
	s.SendError(block.Refusal(code, offending...), why)
}

// RefuseRequest sends a PCErr about one request of a PCReq. The tree shows why.
func (s *Session) RefuseRequest(request *pcep.Request, code pcep.ErrorCode, why string) {
	s.SendError(request.Refusal(code), why)
}

// SendError sends any other PCErr. The tree shows why.
func (s *Session) SendError(m *pcep.PCErr, why string) {
	code := m.Errors[0].Code
	s.lastFault.Store(&pcep.Error{Code: code, Detail: why})
	if profile, _ := s.Profile(); profile == dialect.FRR {
		// FRR reads nothing more from a session after a PCErr that begins with an SRP or RP object.
		m.Errors[0].SRPIDs, m.Errors[0].RequestIDs = nil, nil
	}
	if err := s.Send(m); err != nil && !errors.Is(err, pcep.ErrSessionClosed) {
		_ = s.Send(pcep.NewPCErr(code)) // What it echoed of the peer's message could not be encoded.
	}
}

// Close ends the session, after what is queued, with a Close message. Down follows on another goroutine, or when the
// current call of Handle has returned.
func (s *Session) Close(why string) { s.close(errors.New(why)) }

// Fail is like Close, and sends a PCErr first.
func (s *Session) Fail(code pcep.ErrorCode, why string) {
	s.close(&pcep.Error{Code: code, Fatal: true, Detail: why})
}

func (s *Session) close(cause error) {
	if s.wire.Status().Err == nil {
		s.closedByUs.Store(true)
	}
	s.wire.Close(cause)
}

// ClosedByPeer reports, from [Handler.Down] on, whether the peer closed the session, vanished or broke the protocol. It
// is false after Close, Fail, a reset, a change of configuration and a shutdown.
func (s *Session) ClosedByPeer() bool { return !s.closedByUs.Load() }

// SetSync sets lspdb-sync, which begins as pending.
func (s *Session) SetSync(state gen.E_IETFPcep_SyncState) {
	m := s.peer.manager
	m.mu.Lock()
	defer m.mu.Unlock()
	if s.sync != state {
		s.sync = state
		s.peer.publish()
	}
}

// SetDBVersion sets recv-db-ver, which begins as what the peer's Open carried. It is cheap enough for every report.
func (s *Session) SetDBVersion(version uint64) {
	s.dbVersion.Store(version)
	s.peer.touch()
}

var profiles = map[gen.E_PcepGateway_Profile]dialect.Profile{
	gen.PcepGateway_Profile_standard: dialect.Standard,
	gen.PcepGateway_Profile_cisco:    dialect.Cisco,
	gen.PcepGateway_Profile_juniper:  dialect.Juniper,
	gen.PcepGateway_Profile_frr:      dialect.FRR,
	gen.PcepGateway_Profile_nokia:    dialect.Nokia,
}
