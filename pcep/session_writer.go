package pcep

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"sync"
	"time"
)

const (
	// maxBacklog bounds what may wait for a peer to read it: some 80,000 requests.
	maxBacklog = 16 << 20
	// roomyBacklog is the backlog below which WaitRoom returns.
	roomyBacklog = 256 << 10
	// writeChunk bytes must be taken by the peer in each maxStall.
	writeChunk = 64 << 10
	maxStall   = 2 * time.Minute
	// idleBuffer is the largest buffer that a session keeps with nothing to send.
	idleBuffer = 1 << 10
	// linger bounds each of the two steps of hanging up: writing what is left,
	// and waiting for the peer to close its side.
	linger = time.Second
)

var errNotReading = errors.New("the peer stopped reading")

// A frameWriter queues messages and writes them in batches. It has a goroutine
// only while there is something to write.
type frameWriter struct {
	failed func(error) // called, with no lock held, when a write fails

	mu        sync.Mutex
	conn      net.Conn
	queue     []byte
	writing   int // bytes that the goroutine took from the queue and has not written
	flushing  bool
	sealed    bool
	lastWrite time.Time
	progress  chan struct{} // closed when the backlog shrinks; nil if nobody waits
}

// enqueue appends what encode makes to the queue.
func (w *frameWriter) enqueue(encode func([]byte) ([]byte, error)) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.sealed {
		return ErrSessionClosed
	}
	if len(w.queue)+w.writing > maxBacklog {
		return fmt.Errorf("%w: more than %d MiB is waiting for it", errNotReading, maxBacklog>>20)
	}
	queue, err := encode(w.queue)
	if err != nil {
		return err
	}
	w.push(queue)
	return nil
}

func (w *frameWriter) push(queue []byte) {
	w.queue = queue
	if !w.flushing && len(queue) > 0 {
		w.flushing = true
		go w.flush()
	}
}

// seal queues the last bytes of the session and refuses any after them.
func (w *frameWriter) seal(last []byte) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.sealed {
		return
	}
	w.sealed = true
	_ = w.conn.SetWriteDeadline(time.Now().Add(linger)) // A closed connection fails the write too.
	w.push(append(w.queue, last...))
	w.wake()
}

// discard drops what is queued and refuses any more.
func (w *frameWriter) discard() {
	w.mu.Lock()
	w.queue = nil
	w.mu.Unlock()
	w.seal(nil)
}

func (w *frameWriter) flush() {
	var batch []byte
	for {
		if batch = w.swap(batch); batch == nil {
			return
		}
		for chunk := range slices.Chunk(batch, writeChunk) {
			if err := w.write(chunk); err != nil {
				w.failed(err)
				w.discard()
				break
			}
		}
	}
}

// swap trades a written buffer for the queue. It returns nil when that is empty.
func (w *frameWriter) swap(written []byte) []byte {
	w.mu.Lock()
	defer w.mu.Unlock()
	batch := w.queue
	w.queue, w.writing = written[:0], len(batch)
	if len(batch) > 0 {
		return batch
	}
	if cap(w.queue) > idleBuffer {
		w.queue = nil
	}
	if !w.sealed {
		_ = w.conn.SetWriteDeadline(time.Time{}) // TLS also writes while it reads.
	}
	w.flushing = false
	w.wake()
	return nil
}

func (w *frameWriter) write(chunk []byte) error {
	w.mu.Lock()
	conn := w.conn
	w.lastWrite = time.Now()
	if !w.sealed {
		_ = conn.SetWriteDeadline(w.lastWrite.Add(maxStall))
	}
	w.writing -= len(chunk)
	w.wake()
	w.mu.Unlock()

	_, err := conn.Write(chunk)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return fmt.Errorf("%w for %v", errNotReading, maxStall)
	}
	return err
}

func (w *frameWriter) wake() {
	if w.progress != nil {
		close(w.progress)
		w.progress = nil
	}
}

// await waits until done, which is called with the lock held, returns true.
func (w *frameWriter) await(ctx context.Context, done func() bool) error {
	for {
		w.mu.Lock()
		if done() {
			w.mu.Unlock()
			return nil
		}
		if w.progress == nil {
			w.progress = make(chan struct{})
		}
		progress := w.progress
		w.mu.Unlock()
		select {
		case <-progress:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (w *frameWriter) waitRoom(ctx context.Context) error {
	var sealed bool
	err := w.await(ctx, func() bool {
		sealed = w.sealed
		return sealed || len(w.queue)+w.writing < roomyBacklog
	})
	if sealed {
		return ErrSessionClosed
	}
	return err
}

// drain waits until everything is written or a write has failed. The write
// deadline bounds the wait.
func (w *frameWriter) drain() {
	_ = w.await(context.Background(), func() bool { return !w.flushing })
}

// quiet returns how long the peer has had nothing from us to read.
func (w *frameWriter) quiet() time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.flushing {
		return 0
	}
	return time.Since(w.lastWrite)
}

// redirect sends later writes to conn.
func (w *frameWriter) redirect(conn net.Conn) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.conn = conn
}
