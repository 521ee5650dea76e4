package lab

import (
	"errors"
	"net"
	"net/netip"
	"sync"
)

// A switchboard lets many head-ends reach a PCE where only 127.0.0.1 exists. PCEP knows a
// peer by its address, so each head-end dials a loopback port of its own, and the
// switchboard presents what arrives there as coming from that head-end's address.
type switchboard struct {
	calls  chan call
	closed chan struct{}

	mu    sync.Mutex
	ports map[netip.Addr]net.Listener
}

type call struct {
	conn net.Conn
	err  error
}

func newSwitchboard() *switchboard {
	return &switchboard{calls: make(chan call), closed: make(chan struct{}), ports: map[netip.Addr]net.Listener{}}
}

// open returns the port that stands for an address.
func (s *switchboard) open(from netip.Addr) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ports == nil {
		return 0, net.ErrClosed
	}
	port, err := net.Listen("tcp", anyLoopbackPort)
	if err != nil {
		return 0, err
	}
	s.ports[from] = port
	go s.answer(port, from)
	return port.Addr().(*net.TCPAddr).Port, nil
}

func (s *switchboard) answer(port net.Listener, from netip.Addr) {
	for {
		conn, err := port.Accept()
		c := call{err: err}
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err == nil {
			c.conn = presented{conn.(*net.TCPConn), from}
		}
		select {
		case s.calls <- c:
		case <-s.closed:
			if err == nil {
				_ = conn.Close() // Nothing has been written.
			}
			return
		}
	}
}

func (s *switchboard) Accept() (net.Conn, error) {
	select {
	case c := <-s.calls:
		return c.conn, c.err
	case <-s.closed:
		return nil, net.ErrClosed
	}
}

// Addr has no port, since there are many.
func (s *switchboard) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)} }

func (s *switchboard) Close() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ports == nil {
		return nil
	}
	close(s.closed)
	for _, port := range s.ports {
		err = errors.Join(err, port.Close())
	}
	s.ports = nil
	return err
}

// A presented connection only gives another name for its far end. Nothing is sent to that address.
type presented struct {
	*net.TCPConn
	from netip.Addr
}

func (c presented) RemoteAddr() net.Addr {
	return &net.TCPAddr{IP: c.from.AsSlice(), Port: c.TCPConn.RemoteAddr().(*net.TCPAddr).Port}
}
