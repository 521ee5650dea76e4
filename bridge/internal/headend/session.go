package headend

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/peers"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// maxOutbox is how many reports may wait for a PCE. One that is further behind loses its
// session, and catches up by synchronising.
const maxOutbox = 500_000

// A session is the head-end's side of one session. Its own fields are under the Engine's lock.
type session struct {
	*peers.Session
	engine *Engine
	pce    *pce
	ctx    context.Context // ends with the session or the Engine
	stop   context.CancelFunc

	begun         bool // its synchronisation has started, or been skipped
	synchronised  bool
	ended         bool            // it is down, or about to be closed
	declined      map[uint32]bool // the LSPs of our own that the PCE has given back
	queries       map[uint32]*query
	lastRequestID uint32

	outbox  []func() // each sends without the lock
	backlog int      // how many reports the outbox stands for
	sending bool
}

// DBVersion offers the LSP-DB version only to a PCE that has had this LSP-DB (RFC 8232
// section 3.2), and not while the version is about to change.
func (e *Engine) DBVersion(peer netip.Addr) (uint64, bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.Version, e.Synchronised[peer] != "" && !slices.ContainsFunc(e.pending, func(c *change) bool { return c.news })
}

// Up takes on a session, and synchronises it.
func (e *Engine) Up(wire *peers.Session) peers.Handler {
	s := &session{Session: wire, engine: e, declined: map[uint32]bool{}, queries: map[uint32]*query{}}
	s.ctx, s.stop = context.WithCancel(wire.Context())
	e.update(func() {
		s.pce = e.pce(s.Addr())
		s.pce.session = s
		if both := s.Negotiated(); both.Update || both.Instantiation {
			s.pce.grace.stop()
		}
		e.later(s.begin) // so that the snapshot shows no delegation that has been revoked
	})
	return s
}

// Handle serves one message.
func (s *session) Handle(m pcep.Message) {
	s.engine.throttle()
	s.engine.update(func() {
		if s.ended {
			return
		}
		switch m := m.(type) {
		case *pcep.PCUpd:
			s.serve(m.Type(), m.Blocks)
		case *pcep.PCInitiate:
			s.serve(m.Type(), m.Blocks)
		case *pcep.PCRep:
			for i := range m.Responses {
				s.takeResponse(&m.Responses[i])
				s.engine.settle()
			}
		case *pcep.PCErr:
			for _, failure := range m.Errors {
				if !lspflag.IsWarning(failure.Code, s.CodePoints()) {
					s.giveUp(failure.RequestIDs, "refused the path request with "+s.ErrorText(failure.Code))
				}
			}
		case *pcep.PCNtf:
			for _, n := range m.Notifications {
				if n.Kind == pcep.NotifyPCECancels || n.Kind == pcep.NotifyOverloaded {
					s.giveUp(n.RequestIDs, "cancelled the path request")
				}
			}
		}
	})
}

// OverloadCleared sends the path requests that were held back.
func (s *session) OverloadCleared() { s.engine.update(s.engine.reconsiderAll) }

// Down starts the redelegation timeout.
func (s *session) Down() {
	e := s.engine
	e.update(func() {
		s.ended, s.outbox, s.pce.session = true, nil, nil
		s.giveUp(slices.Sorted(maps.Keys(s.queries)), "went away before it answered the path request")
		if !s.pce.grace.isSet() && s.Negotiated().Stateful {
			e.startGrace(s.pce)
		}
	})
}

func (s *session) flags() lspflag.Flags {
	return lspflag.Flags{Explicit: s.Negotiated().ExplicitPath, Transit: s.Negotiated().TransitEligible}
}

func (s *session) supports(setup pcep.SetupType) bool {
	return slices.Contains(s.Negotiated().SetupTypes, setup)
}

// sees reports whether l, which may be nil, is reported on this session. A PCE sees what
// it has created even if its Open left RSVP-TE out.
func (s *session) sees(l *lsp) bool {
	return l != nil && s.Negotiated().Stateful && !l.hidden && (s.supports(l.setup) || l.setup == pcep.SetupRSVP && l.creator == s.Addr())
}

// report queues a stored change for the PCEs that should hear of it.
func (e *Engine) report(c *change) {
	for _, p := range e.pces {
		s := p.session
		if s == nil || !s.begun || !c.news && c.session != s {
			continue
		}
		if c.after == nil {
			delete(s.declined, c.before.id)
		}
		if s.sees(c.before) || s.sees(c.after) {
			s.queue(1, func() { s.send(&pcep.PCRpt{Blocks: s.reportsOf(c)}) })
		}
	}
}

// inTurn runs send after the reports of every change so far have gone to the session.
func (s *session) inTurn(send func()) { s.engine.later(func() { s.queue(1, send) }) }

// queue adds to the outbox something that sends a number of reports.
func (s *session) queue(reports int, send func()) {
	switch e := s.engine; {
	case e.closed || s.pce.session != s || s.ctx.Err() != nil:
	case s.backlog > maxOutbox:
		s.ended = true
		s.Close("the PCE is too far behind in reading reports")
	default:
		s.outbox, s.backlog = append(s.outbox, send), s.backlog+reports
		if !s.sending {
			s.sending = true
			e.running.Go(s.drain)
		}
	}
}

func (s *session) drain() {
	for {
		s.engine.mu.Lock()
		outbox := s.outbox
		s.outbox, s.backlog, s.sending = nil, 0, len(outbox) > 0
		s.engine.mu.Unlock()
		if len(outbox) == 0 {
			return
		}
		for i, send := range outbox {
			if !s.hasRoom() {
				break
			}
			send()
			outbox[i] = nil
		}
	}
}

// hasRoom waits for the PCE to read, and returns false if the session ends first.
func (s *session) hasRoom() bool { return s.WaitRoom(s.ctx) == nil }

// send closes the session over a message that cannot be encoded, since the PCE's LSP-DB would be wrong without it.
func (s *session) send(m pcep.Message) {
	if err := s.Send(m); err != nil && !errors.Is(err, pcep.ErrSessionClosed) {
		s.Fail(pcep.CodeCannotCompleteSync, err.Error())
	}
}
