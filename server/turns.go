package server

import (
	"context"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// maxWaiting bounds one queue. It lets a new connection open all its streams at
// once.
const maxWaiting = maxStreamsPerConnection

// turns is a set of queues, each of which lets one caller through at a time. A
// queue exists only while it is in use.
type turns struct {
	mu     sync.Mutex
	queues map[string]*queue
}

type queue struct {
	turn   chan struct{}
	length int
}

// take waits for a turn in the named queue, which lasts until done is called.
func (t *turns) take(ctx context.Context, name string) (done func(), err error) {
	q := t.join(name)
	if q == nil {
		return nil, status.Error(codes.ResourceExhausted, "too many calls from this host are waiting to be admitted; try again later")
	}
	select {
	case q.turn <- struct{}{}:
		return func() { <-q.turn; t.leave(name, q) }, nil
	case <-ctx.Done():
		t.leave(name, q)
		return nil, status.FromContextError(ctx.Err()).Err()
	}
}

func (t *turns) join(name string) *queue {
	t.mu.Lock()
	defer t.mu.Unlock()
	q := t.queues[name]
	if q == nil {
		if t.queues == nil {
			t.queues = map[string]*queue{}
		}
		q = &queue{turn: make(chan struct{}, 1)}
		t.queues[name] = q
	}
	if q.length == maxWaiting {
		return nil
	}
	q.length++
	return q
}

func (t *turns) leave(name string, q *queue) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if q.length--; q.length == 0 {
		delete(t.queues, name)
	}
}
