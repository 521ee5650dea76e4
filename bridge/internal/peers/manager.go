// Package peers is everything between the sockets and the engine of a role. It listens or dials, decides who may
// connect and on what terms, runs the sessions, and publishes the peers/peer list.
//
// It never calls an engine while it holds a lock that its own methods take, and those methods do not block unless they
// take a context. So an engine may call them under its own lock.
package peers

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A Role is the engine of a PCE or of a head-end. Calls about different peers may be concurrent.
type Role interface {
	// DBVersion returns the LSP-DB version for our Open to a peer, or false to force a full synchronisation (RFC 8232
	// section 3.2). It is called after the Down of that peer's last session. What the Open carried in the end is in
	// [Session.LocalOpen].
	DBVersion(peer netip.Addr) (uint64, bool)
	// Up takes on an established session. Nothing is read from the peer until it returns.
	Up(*Session) Handler
}

// A Handler serves one session. Its methods are called one at a time.
type Handler interface {
	// Handle gets each PCErr and PCNtf; in a PCE each PCRpt and PCReq; and in a head-end each PCUpd, PCInitiate and
	// PCRep. It refuses the blocks that have an Err. Unknown messages and unknown requests have been answered already.
	Handle(pcep.Message)
	// OverloadCleared says that a PCE which was overloaded takes requests again.
	OverloadCleared()
	// Down is called once, last, and before any later Up for the same peer.
	Down()
}

// A Tree is where peers are published: a *telemetry.Tree.
type Tree interface {
	Put(entry ygot.GoStruct, at time.Time)
	PutLearned(entry ygot.GoStruct, at time.Time)
	Delete(entry ygot.GoStruct, at time.Time)
	BeforeRead(kind ygot.GoStruct, refresh func())
}

// Options holds what belongs to the process rather than to the configuration.
type Options struct {
	Role pcep.Role
	// Listen is where a PCE listens, such as ":4189".
	Listen string
	// Listener, if not nil, is served instead, without TCP-MD5. Its addresses are *net.TCPAddr. Shutdown closes it.
	Listener net.Listener
	// Allow is who may connect to a PCE, besides loopback addresses and configured peers.
	Allow []netip.Prefix
	// Source is the address from which a head-end dials. The zero Addr leaves it to the system.
	Source netip.Addr
	// Dial, if not nil, stands in for TCP. The addresses of its connections are *net.TCPAddr.
	Dial DialFunc
	TLS  TLSFiles
	// Started is the origin of RFC 9826's timestamps. The zero Time stands for now.
	Started time.Time
	Tree    Tree
	Log     *slog.Logger
}

// A DialFunc connects a head-end to a PCE.
type DialFunc func(ctx context.Context, source netip.Addr, pce netip.AddrPort, md5Key string) (net.Conn, error)

// A Manager runs all the sessions of one speaker.
type Manager struct {
	opts        Options
	credentials *credentials // nil without certificates
	dial        DialFunc
	gate        logGate
	ctx         context.Context // ends at Shutdown
	stop        context.CancelCauseFunc
	running     sync.WaitGroup
	turn        chan struct{} // full while a session has it; see takeTurn

	mu       sync.Mutex // also guards every peer and Session, apart from their atomics
	role     Role       // nil until Start
	listener listener
	entity   *gen.Entity // nil reads as the defaults
	peers    map[netip.Addr]*peer
	learned  int                 // peers that are not configured
	speakers map[string]*Session // by the peer's speaker entity identifier
	sessions int                 // in any state
	counts   Counts
}

// Counts is what a Manager has to say about itself, for metrics.
type Counts struct {
	Up          int // sessions
	Connections int // in any state, so including those of Up
	// Totals since the start.
	Established, Failed, Refused uint64
}

// New returns a Manager that does nothing on the network until [Manager.Start].
func New(opts Options) (*Manager, error) {
	opts.Log = cmp.Or(opts.Log, slog.Default())
	if opts.Started.IsZero() {
		opts.Started = time.Now()
	}
	credentials, err := loadCredentials(opts.TLS)
	if err != nil {
		return nil, err
	}
	m := &Manager{
		opts: opts, credentials: credentials, dial: pcep.Dial, turn: make(chan struct{}, 1),
		peers: map[netip.Addr]*peer{}, speakers: map[string]*Session{},
	}
	if opts.Dial != nil {
		m.dial = opts.Dial
	}
	m.ctx, m.stop = context.WithCancelCause(context.Background())
	opts.Tree.BeforeRead((*gen.Peers_Peer)(nil), m.refresh)
	return m, nil
}

// Start listens or begins to dial. It comes after the first [Manager.Configure], so that no peer gets in without its
// key. The context bounds only the call.
func (m *Manager) Start(ctx context.Context, role Role) error {
	if m.opts.Role == pcep.RolePCE {
		return m.listen(ctx, role)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.role = role
	for _, p := range m.peers {
		p.redial()
	}
	return nil
}

// Addr returns the address on which a started PCE listens, and otherwise the zero AddrPort.
func (m *Manager) Addr() netip.AddrPort {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.listener == nil {
		return netip.AddrPort{}
	}
	return addrPort(m.listener.Addr())
}

// Shutdown closes every session with a Close message, and waits until each Handler is down or ctx ends.
func (m *Manager) Shutdown(ctx context.Context) error {
	m.mu.Lock()
	m.stop(errors.New("the gateway is shutting down"))
	listener := m.listener
	m.mu.Unlock()
	if listener != nil {
		_ = listener.Close() // It fails only when closed already.
	}
	done := make(chan struct{})
	go func() {
		m.running.Wait()
		close(done)
	}()
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Configure puts changes to the root and to peers in force, and passes over any others. It restarts just the sessions
// whose terms have changed.
func (m *Manager) Configure(changes []config.Change) { m.logKeyFailure(m.configure(changes)) }

func (m *Manager) configure(changes []config.Change) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	changed := map[netip.Addr]*peer{}
	for _, change := range changes {
		switch change.Key.List {
		case "":
			m.entity = entityOf(change.After)
			maps.Copy(changed, m.peers)
		case peerList:
			if addr, err := netip.ParseAddr(change.Key.ID); err == nil {
				entry, _ := change.After.(*gen.Peers_Peer)
				changed[addr] = m.peer(addr)
				changed[addr].setConfig(entry)
			}
		}
	}
	rekey := false
	for _, p := range changed {
		key := p.terms.md5Key
		p.revise()
		rekey = rekey || key != p.terms.md5Key
	}
	if rekey && m.listener != nil && m.ctx.Err() == nil {
		return m.listener.SetKeys(m.md5Keys())
	}
	return nil
}

// Reset closes the session with a peer. The next one synchronises in full.
func (m *Manager) Reset(addr netip.Addr) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	p := m.peers[addr]
	if p == nil || p.session == nil {
		return config.Errorf(config.Precondition, "there is no session with %s to reset", addr)
	}
	p.fullSync = true
	p.session.cancel(errors.New("an operator reset the session"))
	return nil
}

// Counts returns the numbers of sessions and connections.
func (m *Manager) Counts() Counts {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.counts
}

// FillEntity sets the entity's state leaves that concern sessions: oper-status, the fixed timers, msd and capability.
// They change only through Configure, Start and Shutdown. It modifies e itself, and nothing to which e points.
func (m *Manager) FillEntity(e *gen.Entity) {
	e.OperStatus = m.OperStatus()
	e.OpenWaitTimer = new(uint16(pcep.EstablishWait / time.Second))
	e.KeepWaitTimer = e.OpenWaitTimer
	if depth := e.GetHeadEnd().GetMaxSidDepth(); m.opts.Role == pcep.RolePCC && depth > 0 {
		e.Msd = &depth
	}
	capabilities := *cmp.Or(e.Capabilities, &gen.Capabilities{})
	capabilities.Capability = capabilityBits(&pcep.Capabilities{Stateful: true, Update: true})
	e.Capabilities = &capabilities
}

// OperStatus returns the entity's oper-status.
func (m *Manager) OperStatus() gen.E_IETFPcep_OperStatus {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case m.ctx.Err() != nil && m.sessions > 0:
		return gen.IETFPcep_OperStatus_oper_status_going_down
	case m.ctx.Err() != nil || !enabled(m.entity):
		return gen.IETFPcep_OperStatus_oper_status_down
	case m.role == nil:
		return gen.IETFPcep_OperStatus_oper_status_going_up
	}
	return gen.IETFPcep_OperStatus_oper_status_up
}

// refresh publishes the counters that have moved, for a reader that is about to look.
func (m *Manager) refresh() {
	m.mu.Lock()
	peers := slices.Collect(maps.Values(m.peers))
	m.mu.Unlock()
	for _, p := range peers {
		p.publishIfDirty()
	}
}

func addrPort(addr net.Addr) netip.AddrPort {
	tcp, _ := addr.(*net.TCPAddr)
	return netip.AddrPortFrom(tcp.AddrPort().Addr().Unmap().WithZone(""), tcp.AddrPort().Port())
}
