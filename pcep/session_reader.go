package pcep

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// smallRead is the buffer on which a session waits. It borrows one of
	// largeRead, which holds any message, only while input keeps coming.
	smallRead = 512
	largeRead = 1 << 16
	// burstBytes is the least input in hand that counts as a burst: some 30 reports.
	burstBytes = 4 << 10
	// lastLook is how long a read goes on after its timer has expired. The
	// timer may have expired only because this process was not running.
	lastLook = 100 * time.Millisecond
)

var largeBuffers = sync.Pool{New: func() any { return new([largeRead]byte) }}

var (
	errExpired     = errors.New("timer expired")
	errInterrupted = errors.New("read interrupted")
)

// A frameReader cuts a stream into messages. Only interrupt may be called from
// another goroutine.
type frameReader struct {
	conn        net.Conn
	interrupted atomic.Bool

	small      [smallRead]byte
	large      *[largeRead]byte // in use instead of small if not nil
	start, end int              // the unread part of the buffer
	busy       bool             // the last read suggests that more is waiting

	burst     func() (done func()) // see SessionHooks
	burstDone func()               // nil except in a burst
}

func (r *frameReader) buffer() []byte {
	if r.large != nil {
		return r.large[:]
	}
	return r.small[:]
}

// next returns one message, valid until the next call. It waits for at most
// limit, counted from now so that the caller's own delays are not held against
// the peer. A limit of zero waits for ever.
func (r *frameReader) next(limit time.Duration) ([]byte, error) {
	armed, expired := false, false
	for !r.interrupted.Load() {
		unread, need := r.buffer()[r.start:r.end], headerLen
		if len(unread) >= headerLen {
			var fault *Error
			if need, fault = frameLen(unread); fault != nil {
				return nil, fault
			}
			if len(unread) >= need {
				if r.start += need; r.end-r.start >= burstBytes && r.burst != nil && r.burstDone == nil {
					r.burstDone = r.burst()
				}
				return unread[:need], nil
			}
		}
		if !armed {
			// Going round again catches an interrupt whose deadline this overwrote.
			r.arm(limit)
			armed = true
			continue
		}
		switch err := r.fill(need); {
		case errors.Is(err, os.ErrDeadlineExceeded):
			if expired {
				return nil, errExpired
			}
			r.arm(lastLook)
			expired = true
		case err != nil:
			return nil, err
		}
	}
	return nil, errInterrupted
}

func (r *frameReader) endBurst() {
	if r.burstDone != nil {
		r.burstDone()
		r.burstDone = nil
	}
}

func (r *frameReader) arm(limit time.Duration) {
	var deadline time.Time
	if limit > 0 {
		deadline = time.Now().Add(limit)
	}
	_ = r.conn.SetReadDeadline(deadline) // A closed connection fails the read too.
}

// fill reads once, into a buffer with room for a message of need bytes.
func (r *frameReader) fill(need int) error {
	r.endBurst()
	unread, borrowed := r.buffer()[r.start:r.end], r.large
	switch {
	case need <= smallRead && !r.busy:
		r.large = nil
	case r.large == nil:
		r.large = largeBuffers.Get().(*[largeRead]byte)
	}
	buffer := r.buffer()
	r.start, r.end = 0, copy(buffer, unread)
	if borrowed != nil && r.large == nil {
		largeBuffers.Put(borrowed)
	}
	n, err := r.conn.Read(buffer[r.end:])
	r.end += n
	r.busy = r.end == len(buffer)
	if n > 0 {
		return nil
	}
	return err
}

// rest hands over the connection with whatever was read ahead.
func (r *frameReader) rest() net.Conn {
	ahead := bytes.NewReader(bytes.Clone(r.buffer()[r.start:r.end]))
	r.start = r.end
	return readAheadConn{Conn: r.conn, reader: io.MultiReader(ahead, r.conn)}
}

type readAheadConn struct {
	net.Conn
	reader io.Reader
}

func (c readAheadConn) Read(p []byte) (int, error) { return c.reader.Read(p) }
