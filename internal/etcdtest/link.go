package etcdtest

import (
	"net"
	"strings"
	"sync"
	"sync/atomic"
)

// A Link is a route to a Server that can fail for one gateway alone.
type Link struct {
	// URL is used in place of the Server's.
	URL string

	deaf atomic.Bool

	mu    sync.Mutex
	cut   bool
	conns []net.Conn
}

// NewLink returns a working Link, which lasts until the test ends.
func (s *Server) NewLink() *Link {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	s.must(err)
	l := &Link{URL: "http://" + listener.Addr().String()}
	s.tb.Cleanup(func() {
		_ = listener.Close()
		l.Cut()
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			server, err := net.Dial("tcp", strings.TrimPrefix(s.URL, "http://"))
			if err != nil {
				_ = client.Close()
				continue
			}
			l.join(client, server)
		}
	}()
	return l
}

func (l *Link) join(client, server net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.cut {
		_, _ = client.Close(), server.Close()
		return
	}
	l.conns = append(l.conns, client, server)
	go relay(server, client, new(atomic.Bool))
	go relay(client, server, &l.deaf)
}

func relay(to, from net.Conn, drop *atomic.Bool) {
	defer to.Close() //nolint:errcheck // It may be closed already.
	buf := make([]byte, 64<<10)
	for {
		n, err := from.Read(buf)
		if err == nil && !drop.Load() {
			_, err = to.Write(buf[:n])
		}
		if err != nil {
			return
		}
	}
}

// Deafen lets requests through, and drops the answers.
func (l *Link) Deafen() { l.deaf.Store(true) }

// Cut closes the Link's connections, and any new ones.
func (l *Link) Cut() { l.reset(true) }

// Mend closes the Link's connections, and lets new ones work.
func (l *Link) Mend() { l.reset(false) }

func (l *Link) reset(cut bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, c := range l.conns {
		_ = c.Close()
	}
	l.cut, l.conns = cut, nil
	l.deaf.Store(false)
}
