package wiretest

import (
	"net"
	"sync"
)

// A Listener accepts the connections that a test hands it, such as those of Pipe.
type Listener struct {
	ip     string
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

// Listen returns a Listener that claims to be on port 4189 of an address.
func Listen(ip string) *Listener {
	return &Listener{ip: ip, conns: make(chan net.Conn), closed: make(chan struct{})}
}

// Offer waits until conn is accepted, and returns false if the Listener closes first.
func (l *Listener) Offer(conn net.Conn) bool {
	select {
	case l.conns <- conn:
		return true
	case <-l.closed:
		return false
	}
}

// Accept returns the next connection offered.
func (l *Listener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

// Close may be called more than once.
func (l *Listener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return nil
}

// Addr returns a *net.TCPAddr.
func (l *Listener) Addr() net.Addr { return &net.TCPAddr{IP: net.ParseIP(l.ip), Port: 4189} }
