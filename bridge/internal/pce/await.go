package pce

import (
	"context"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// A waiter is a Set that waits for the head-ends of its intents.
type waiter struct {
	busy    int
	refusal error
	done    chan struct{} // nil once closed
}

// update takes in an intent's new verdict, before it replaces the old.
func (w *waiter) update(it *intent, v verdict) {
	w.busy += index(v.busy) - index(it.verdict.busy)
	if v.status == failed && w.refusal == nil {
		key := config.KeyOf(&gen.Lsps_Lsp{PccId: model.Address(it.router.addr), Name: &it.name})
		w.refusal = config.Errorf(config.Precondition, "%s: %s", key, v.reason)
	}
}

// finishIfDone is called only when nothing is left to settle, since an intent that
// is idle for want of a leg becomes busy the moment that leg is reported.
func (w *waiter) finishIfDone() {
	if w.done != nil && (w.busy == 0 || w.refusal != nil) {
		close(w.done)
		w.done = nil
	}
}

// Await waits up to set-timeout for the connected head-ends to answer a Set's
// intents, and returns the first refusal.
func (e *Engine) Await(ctx context.Context, changes []config.Change) error {
	done := make(chan struct{})
	w := &waiter{done: done}
	var intents []*intent

	e.mu.Lock()
	timeout := model.Seconds(e.settings.GetSetTimeout())
	for _, change := range changes {
		if entry, ok := changed(change).(*gen.Lsps_Lsp); ok && timeout > 0 {
			if it := e.find(model.KeyOf(entry)); it != nil {
				it.waiter, intents = w, append(intents, it)
				w.busy += index(it.verdict.busy)
				w.update(it, it.verdict)
			}
		}
	}
	w.finishIfDone()
	e.mu.Unlock()
	if len(intents) == 0 {
		return nil
	}

	deadline := time.NewTimer(timeout)
	defer deadline.Stop()
	select {
	case <-done:
	case <-deadline.C:
	case <-ctx.Done():
	}

	e.mu.Lock()
	refusal := w.refusal
	for _, it := range intents {
		if it.waiter == w {
			it.waiter = nil
		}
	}
	e.mu.Unlock()
	e.History.Flush() // so that the caller finds the events of its Set
	return refusal
}
