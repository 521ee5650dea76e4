// Package logqueue keeps a slow log destination from stalling those who log.
package logqueue

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// capacity is how many records wait for the destination. Later ones are dropped and counted.
const capacity = 1 << 16

type item struct {
	to     slog.Handler
	record slog.Record
}

type queue struct {
	mu      sync.Mutex
	items   []item
	dropped int
	writing bool
	idle    *sync.Cond
}

type handler struct {
	slog.Handler
	*queue
}

// New returns a logger that never blocks, and so can be used under a lock, and a
// function that waits until what it has taken is written.
func New(to *slog.Logger) (log *slog.Logger, flush func()) {
	q := &queue{}
	q.idle = sync.NewCond(&q.mu)
	return slog.New(handler{to.Handler(), q}), q.flush
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.Handler.WithAttrs(attrs), h.queue}
}

func (h handler) WithGroup(name string) slog.Handler {
	return handler{h.Handler.WithGroup(name), h.queue}
}

func (h handler) Handle(_ context.Context, record slog.Record) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.items) >= capacity {
		h.dropped++
		return nil
	}
	h.items = append(h.items, item{h.Handler, record.Clone()})
	if !h.writing {
		h.writing = true
		go h.write()
	}
	return nil
}

func (q *queue) write() {
	for items := q.take(); len(items) > 0; items = q.take() {
		for _, it := range items {
			_ = it.to.Handle(context.Background(), it.record) // there is nowhere to report a log that fails
		}
	}
}

func (q *queue) take() []item {
	q.mu.Lock()
	defer q.mu.Unlock()
	items := q.items
	if q.dropped > 0 {
		record := slog.NewRecord(time.Now(), slog.LevelWarn, "the log could not keep up, and records were dropped", 0)
		record.AddAttrs(slog.Int("records", q.dropped))
		items = append(items, item{items[0].to, record})
	}
	q.items, q.dropped = nil, 0
	if q.writing = len(items) > 0; !q.writing {
		q.idle.Broadcast()
	}
	return items
}

func (q *queue) flush() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.writing {
		q.idle.Wait()
	}
}
