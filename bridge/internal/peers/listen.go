package peers

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

const (
	// maxHalfOpen bounds the connections that carry no established session. A whole network can reconnect at once.
	maxHalfOpen = 4096
	// maxPeerConnections keeps one address from taking them all.
	maxPeerConnections = 16
	// probeWait is how long a second connection waits for the first to turn out dead.
	probeWait = 2 * time.Second
	// acceptPause follows a failure to accept, which mostly means that file descriptors have run out.
	acceptPause = 100 * time.Millisecond
)

var errSecondSession = &pcep.Error{
	Code: pcep.CodeSecondSession, Fatal: true, // RFC 5440 section 7.15
	Detail: "the peer has a session already; two speakers cannot share an address",
}

// A listener is a *pcep.Listener or a keyless one.
type listener interface {
	Accept() (conn net.Conn, md5Key string, err error)
	SetKeys(pcep.MD5Keys) error
	Addr() net.Addr
	Close() error
}

// keyless serves [Options.Listener]. The terms of a peer with a key shut it out, so there is never one to set.
type keyless struct{ net.Listener }

func (keyless) SetKeys(pcep.MD5Keys) error { return nil }

func (l keyless) Accept() (net.Conn, string, error) {
	conn, err := l.Listener.Accept()
	return conn, "", err
}

func (m *Manager) openListener(ctx context.Context) (listener, error) {
	if m.opts.Listener != nil {
		return keyless{m.opts.Listener}, nil
	}
	m.mu.Lock()
	keys := m.md5Keys()
	m.mu.Unlock()
	l, err := pcep.Listen(ctx, m.opts.Listen, keys)
	if errors.Is(err, syscall.ENOMEM) { // Serve the peers whose keys fit.
		return pcep.Listen(ctx, m.opts.Listen, nil)
	}
	return l, err
}

func (m *Manager) listen(ctx context.Context, role Role) error {
	listener, err := m.openListener(ctx)
	if err != nil {
		return fmt.Errorf("cannot listen for PCEP; see --pcep-listen: %w", err)
	}
	m.mu.Lock()
	m.role, m.listener = role, listener
	err = listener.SetKeys(m.md5Keys())
	m.running.Go(func() { m.acceptAll(listener) })
	m.mu.Unlock()
	m.logKeyFailure(err)
	return nil
}

func (m *Manager) logKeyFailure(err error) {
	if err != nil {
		m.opts.Log.Error("peers whose TCP-MD5 key could not be set are shut out", "error", err)
	}
}

func (m *Manager) md5Keys() pcep.MD5Keys {
	keys := pcep.MD5Keys{}
	for addr, p := range m.peers {
		if p.terms.md5Key != "" {
			keys[addr] = p.terms.md5Key
		}
	}
	return keys
}

func (m *Manager) acceptAll(listener listener) {
	for {
		conn, key, err := listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed) || err != nil && m.ctx.Err() != nil:
			return
		case err != nil:
			if m.gate.admits(netip.Addr{}) {
				m.opts.Log.Error("cannot accept PCEP connections; check the limit on open files", "error", err)
			}
			sleep(m.ctx, acceptPause)
		default:
			m.accept(conn, key)
		}
	}
}

// accept serves a connection on a goroutine of its own, or closes it.
func (m *Manager) accept(conn net.Conn, md5Key string) {
	addr := addrPort(conn.RemoteAddr()).Addr()
	p, err := m.admit(addr)
	if err != nil {
		m.refuse(addr, err)
		_ = conn.Close()
		return
	}
	m.running.Go(func() {
		defer p.release()
		defer m.countConnection(-1)
		s, err := p.takeOver(md5Key)
		if err == nil {
			_ = s.run(conn, false) // finish has recorded why it ended.
			return
		}
		m.refuse(addr, err)
		refusal := pcep.NewSession(conn, pcep.SessionConfig{})
		refusal.Close(err)
		_ = refusal.Run(m.ctx, nil) // It returns err.
	})
}

func (m *Manager) countConnection(n int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.counts.Connections += n
}

// admit counts a connection against the limits, if its address may connect at all.
func (m *Manager) admit(addr netip.Addr) (*peer, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.peers[addr] == nil && !m.learns(addr) {
		return nil, m.stranger(addr)
	}
	if m.counts.Connections-m.counts.Up >= maxHalfOpen {
		return nil, fmt.Errorf("%d connections have yet to complete their Open; it can try again shortly", maxHalfOpen)
	}
	p := m.peer(addr)
	if p.users >= maxPeerConnections {
		return nil, fmt.Errorf("it has %d connections open already", maxPeerConnections)
	}
	p.users++
	m.counts.Connections++
	return p, nil
}

// refuse records a connection that was given no session.
func (m *Manager) refuse(addr netip.Addr, cause error) {
	m.mu.Lock()
	m.counts.Refused++
	if p := m.peers[addr]; p != nil {
		if errors.Is(cause, errSecondSession) {
			p.stats.add(setupFailed, 1)
			p.stats.add(pcErrSent, 1)
			p.errorSent.Store(describeError(p.terms.codec(), errSecondSession.Code, errSecondSession.Detail))
		} else {
			p.noteFailure(cause)
		}
		p.touch()
		p.scheduleExpiry()
	}
	m.mu.Unlock()
	if m.ctx.Err() == nil && m.gate.admits(addr) {
		m.opts.Log.Warn("PCEP connection refused", "peer", addr.String(), "reason", cause)
	}
}

// takeOver begins a session for a new connection. An attempt still under way gives way to it. An established session
// does not (RFC 5440 section 7.15), unless it proves dead.
func (p *peer) takeOver(md5Key string) (*Session, error) {
	m := p.manager
	for {
		m.mu.Lock()
		old := p.session
		if old == nil {
			defer m.mu.Unlock()
			if md5Key != p.terms.md5Key {
				return nil, errors.New("its TCP-MD5 key changed while it was connecting")
			}
			return p.begin(m.ctx, gen.IETFPcep_SessState_open_wait)
		}
		up := old.isUp()
		m.mu.Unlock()

		if up {
			old.probe()
			if sleep(old.ctx, probeWait) && old.wire.Status().Err == nil {
				return nil, errSecondSession
			}
		} else {
			old.cancel(errors.New("the peer connected again before this attempt was complete"))
		}
		<-old.done
	}
}

// probe sends a Keepalive. A router that has rebooted answers it with a TCP reset, which ends the session long before
// the DeadTimer would, and even where there is none.
func (s *Session) probe() { _ = s.wire.Send(&pcep.Keepalive{}) }

// sleep reports whether d passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return true
	case <-ctx.Done():
		return false
	}
}
