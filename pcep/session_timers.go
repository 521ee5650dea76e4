package pcep

import (
	"cmp"
	"math"
	"time"
)

// TimerPolicy says which timers a speaker accepts, in the peer's Open and when the peer proposes changes to its own
// (RFC 5440 section 6.2). The zero value accepts any.
type TimerPolicy struct {
	Keepalive, DeadTimer TimerRange
	// NoNegotiation refuses outright instead of making or taking a proposal.
	NoNegotiation bool
}

// A TimerRange is a range of seconds. A timer of 0 is off, and counts as longer than any other.
type TimerRange struct {
	Min uint8
	Max uint8 // 0 sets no limit
	Off bool  // the timer must be off, whatever Min and Max say
}

func (r TimerRange) nearest(timer uint8) uint8 {
	switch {
	case r.Off:
		return 0
	case r.Max != 0 && (timer == 0 || timer > r.Max):
		return r.Max
	case timer != 0 && timer < r.Min:
		return r.Min
	}
	return timer
}

func (p TimerPolicy) accepts(open *Open) bool {
	// Without Keepalives the DeadTimer is ignored (RFC 5440 section 7.3).
	return p.Keepalive.nearest(open.Keepalive) == open.Keepalive &&
		(open.Keepalive == 0 || p.DeadTimer.nearest(open.DeadTimer) == open.DeadTimer)
}

// nearest returns open with the acceptable timers that are closest to its own.
func (p TimerPolicy) nearest(open Open) *Open {
	const deadPerKeepalive = 4 // RFC 5440 section 7.3
	open.Keepalive = p.Keepalive.nearest(open.Keepalive)
	open.DeadTimer = p.DeadTimer.nearest(open.DeadTimer)
	if open.Keepalive == 0 {
		open.DeadTimer = 0
	}
	if diesWhenIdle(&open) {
		open.DeadTimer = p.DeadTimer.nearest(uint8(min(deadPerKeepalive*int(open.Keepalive), math.MaxUint8)))
	}
	if diesWhenIdle(&open) {
		open.Keepalive = p.Keepalive.nearest(max(open.DeadTimer/deadPerKeepalive, 1))
	}
	return &open
}

// diesWhenIdle reports whether the DeadTimer would expire before a Keepalive could restart it.
func diesWhenIdle(open *Open) bool { return open.DeadTimer != 0 && open.DeadTimer <= open.Keepalive }

func inSeconds[T uint8 | uint32](n T) time.Duration { return time.Duration(n) * time.Second }

// startKeepalives sends a Keepalive whenever nothing else has been sent for the agreed time (RFC 5440 section 4.2.2).
// It is called with s.mu held.
func (s *Session) startKeepalives() {
	interval := inSeconds(s.status.Local.Keepalive)
	if interval == 0 {
		return
	}
	s.keepaliveTimer = time.AfterFunc(interval, func() {
		wait := interval - s.out.quiet()
		if wait <= 0 {
			wait = interval
			defer s.reply(&Keepalive{})
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.status.Err == nil {
			s.keepaliveTimer.Reset(wait)
		}
	})
}

// A minuteCount holds the times of the events of the last minute.
type minuteCount []time.Time

// add records an event, and reports whether the rate has reached limit.
func (c *minuteCount) add(limit uint16) bool {
	const recommended = 5 // RFC 5440 appendix B
	now, recent := time.Now(), *c
	for len(recent) > 0 && now.Sub(recent[0]) >= time.Minute {
		recent = recent[1:]
	}
	if len(recent)+1 >= int(cmp.Or(limit, recommended)) {
		return true
	}
	*c = append(recent, now) //nolint:gocritic // recent is the tail of *c.
	return false
}
