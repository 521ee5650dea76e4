package peers

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A dialler keeps a head-end connected to one PCE, for as long as the terms stay the same.
type dialler struct {
	*peer
	ctx     context.Context
	backOff time.Duration // the last pause, or 0 after a success
}

// redial starts a dialler if the peer needs one and has none.
func (p *peer) redial() {
	m := p.manager
	if m.opts.Role != pcep.RolePCC || m.role == nil || m.ctx.Err() != nil || p.stopDial != nil || p.terms.refusal != nil {
		return
	}
	d := &dialler{peer: p}
	d.ctx, p.stopDial = context.WithCancelCause(m.ctx)
	p.users++
	m.running.Go(func() {
		defer p.release()
		for withoutTLS := false; d.ctx.Err() == nil; {
			// Where TLS is optional and declined, one attempt goes without it (RFC 8253 section 3.2).
			if withoutTLS = errors.Is(d.attempt(withoutTLS), pcep.ErrTLSDeclined); !withoutTLS {
				d.pause(d.ctx)
			}
		}
	})
}

// attempt runs one session from TCPPending to its end, and returns why it ended.
func (d *dialler) attempt(withoutTLS bool) error {
	s, err := d.next()
	if err != nil {
		if d.ctx.Err() == nil {
			d.failed(err)
		}
		return err
	}
	conn, err := d.connect(s)
	if err != nil {
		s.finish(err)
		return err
	}
	d.manager.countConnection(1)
	defer d.manager.countConnection(-1)
	err = s.run(conn, withoutTLS)
	if s.isUp() { // Only this goroutine writes the state.
		d.backOff = 0
	}
	return err
}

// next begins a session once that of an earlier dialler is down.
func (d *dialler) next() (*Session, error) {
	m := d.manager
	m.mu.Lock()
	defer m.mu.Unlock()
	for d.session != nil && d.ctx.Err() == nil {
		old := d.session
		m.mu.Unlock()
		select {
		case <-old.done:
		case <-d.ctx.Done():
		}
		m.mu.Lock()
	}
	return d.begin(d.ctx, gen.IETFPcep_SessState_tcp_pending)
}

// connect is the TCPPending state of RFC 5440 appendix A.
func (d *dialler) connect(s *Session) (net.Conn, error) {
	m := d.manager
	for {
		entity := m.currentEntity()
		ctx, cancel := context.WithTimeout(s.ctx, model.Seconds(entity.GetConnectTimer()))
		conn, err := m.dial(ctx, m.opts.Source, netip.AddrPortFrom(d.addr, s.terms.port), s.terms.md5Key)
		cancel()
		switch timeout, _ := errors.AsType[net.Error](err); {
		case err == nil:
			return conn, nil
		case s.ctx.Err() != nil:
			return nil, context.Cause(s.ctx)
		case s.terms.md5Key != "" && timeout != nil && timeout.Timeout():
			err = fmt.Errorf("%w; a PCE with another TCP-MD5 key, or none, stays silent too", err)
		}
		m.mu.Lock()
		s.retries++
		m.mu.Unlock()
		if s.retries >= entity.GetConnectMaxRetry() {
			return nil, err
		}
		d.failed(err)
		if !d.pause(s.ctx) {
			return nil, context.Cause(s.ctx)
		}
	}
}

func (d *dialler) failed(cause error) {
	d.manager.mu.Lock()
	d.noteFailure(cause)
	d.publish()
	d.manager.mu.Unlock()
	d.logFailure(cause)
}

// pause backs off exponentially (RFC 5440 section 4.2.1). It is up to a quarter short, so that head-ends which lost a
// PCE together do not come back together.
func (d *dialler) pause(ctx context.Context) bool {
	entity := d.manager.currentEntity()
	d.backOff = max(min(2*d.backOff, model.Seconds(entity.GetMaxBackOffTimer())), model.Seconds(entity.GetInitBackOffTimer()))
	return sleep(ctx, d.backOff-rand.N(d.backOff/4+1))
}

func (m *Manager) currentEntity() *gen.Entity {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.entity
}
