package pce

import "time"

var never time.Time

// A timer runs a function as an event, unless it is stopped or set again first.
type timer struct {
	*time.Timer
	due time.Time
}

// setTimer stops the timer if due is never.
func (e *Engine) setTimer(t *timer, due time.Time, fire func()) {
	if t.Timer != nil && t.due.Equal(due) {
		return
	}
	t.stop()
	if due.IsZero() {
		return
	}
	var own *time.Timer
	own = time.AfterFunc(due.Sub(e.now), func() {
		e.lock()
		defer e.unlock()
		if t.Timer == own && !e.closed {
			t.Timer = nil
			fire()
		}
	})
	*t = timer{own, due}
}

func (t *timer) stop() {
	if t.Timer != nil {
		t.Stop()
		t.Timer = nil
	}
}
