package pce

import (
	"math"
	"time"
)

// The pause before a request is repeated doubles from firstRetry to lastRetry, and
// starts again after calmPeriod without one.
const (
	firstRetry = time.Second
	lastRetry  = 5 * time.Minute
	calmPeriod = 2 * lastRetry

	// An orphan can be had only between two of its router's timers, so for the first
	// eagerTakeOvers tries the pause stays within lastTakeOverRetry.
	eagerTakeOvers    = 20
	lastTakeOverRetry = 8 * time.Second

	// After suspectStrikes sessions in a row have ended on a request, the pause outlasts
	// sessions, and grows fourfold from firstStrikeRetry to lastStrikeRetry.
	suspectStrikes   = 2
	firstStrikeRetry = 5 * time.Second
	lastStrikeRetry  = 6 * time.Hour
)

// A backoff paces the requests for one version of an intent.
type backoff struct {
	sent, notBefore time.Time
	tries, strikes  uint8
}

func (b *backoff) due(now time.Time) bool { return !now.Before(b.notBefore) }

func (b *backoff) resetPause() { b.notBefore, b.tries = never, 0 }

// countTry notes a request.
func (b *backoff) countTry(now time.Time, takeOver bool) {
	if now.Sub(b.sent) > calmPeriod {
		b.tries = 0
	}
	pause := min(firstRetry<<min(b.tries, 16), lastRetry)
	if takeOver && b.tries < eagerTakeOvers {
		pause = min(pause, lastTakeOverRetry)
	}
	b.sent, b.notBefore, b.tries = now, now.Add(pause), min(b.tries, eagerTakeOvers)+1
}

// restartPause counts the pause from now, and not from the request.
func (b *backoff) restartPause(now time.Time) {
	if b.notBefore.After(b.sent) {
		b.notBefore = now.Add(b.notBefore.Sub(b.sent))
	}
}

// hasten cuts the pause to the shortest.
func (b *backoff) hasten() {
	if soonest := b.sent.Add(firstRetry); b.strikes < suspectStrikes && soonest.Before(b.notBefore) {
		b.notBefore = soonest
	}
}

// postpone makes the pause last at least the shortest from now.
func (b *backoff) postpone(now time.Time) {
	if soonest := now.Add(firstRetry); soonest.After(b.notBefore) {
		b.notBefore = soonest
	}
}

// strike notes a session that ended on the request, and reports whether that is no accident.
func (b *backoff) strike(now time.Time) bool {
	b.strikes = min(b.strikes, math.MaxUint8-1) + 1
	if b.strikes < suspectStrikes {
		return false
	}
	b.notBefore = now.Add(min(firstStrikeRetry<<(2*min(b.strikes-suspectStrikes, 8)), lastStrikeRetry))
	return true
}
