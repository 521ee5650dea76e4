//go:build soak

package soak

import (
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"time"
)

// A witness is a head-end's connection to the gateway. It judges all that the gateway sends.
type witness struct {
	t      *testing.T
	addr   string
	ledger *ledger

	mu       sync.Mutex
	conn     net.Conn
	up       bool
	paths    map[string]uint32 // by name, from the last request that gave a path
	requests []request
	closes   int
}

func (w *witness) fault(format string, args ...any) {
	w.t.Errorf("%s: %s; its last requests were %+v", w.addr, fmt.Sprintf(format, args...), w.requests[max(0, len(w.requests)-8):])
}

// dial connects from the head-end's address, and returns nil once ctx ends.
func (w *witness) dial(ctx context.Context, gateway string) net.Conn {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(w.addr)}}
	for sleep(ctx, 20*time.Millisecond) {
		if conn, err := dialer.DialContext(ctx, "tcp", gateway); err == nil {
			w.mu.Lock()
			w.conn = conn
			w.mu.Unlock()
			if ctx.Err() == nil {
				return conn
			}
			w.hangUp()
		}
	}
	return nil
}

func (w *witness) hangUp() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.up = false; w.conn != nil {
		_ = w.conn.Close()
	}
}

func (w *witness) hear(message []byte) {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch message[1] {
	case msgClose:
		w.closes++
	case msgError:
		if code := message[len(message)-2]; code != 9 { // A second session is refused until the first is seen to be dead.
			w.fault("the gateway sent the PCErr %x", message)
		}
	case msgInitiate, msgUpdate:
		q := parseRequest(message)
		w.requests = append(w.requests, q)
		switch {
		case !strings.HasPrefix(q.name, intentPrefix):
			w.fault("asked to %s %q, which is not the gateway's", q.kind, q.name)
		case q.kind == remove && !w.ledger.mayRemove(key{w.addr, q.name}, w.paths[q.name]):
			w.fault("asked to remove %s, which is wanted", q.name)
		case q.path != 0:
			w.paths[q.name] = q.path
		}
	}
}

// heard returns the requests so far, and the number of Closes.
func (w *witness) heard() ([]request, int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.requests, w.closes
}

// relay carries the real head-end's connections to the gateway, until the listener is closed.
func (w *witness) relay(ctx context.Context, listener net.Listener, gateway string) {
	for {
		near, err := listener.Accept()
		if err != nil {
			return
		}
		var back sync.WaitGroup
		if far := w.dial(ctx, gateway); far != nil {
			back.Go(func() {
				_, _ = io.Copy(far, near)
				w.hangUp()
			})
			for message, err := readMessage(far); err == nil; message, err = readMessage(far) {
				w.hear(message)
				_, _ = near.Write(message) // The copy finds a failure.
			}
		}
		_ = near.Close()
		back.Wait()
	}
}
