package telemetry

import (
	"slices"
	"time"

	"golang.org/x/time/rate"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/table"
)

// A stream that is woken more often than this waits between turns, and sends more
// changes in each. Waking and writing cost several times what a change does.
const (
	turnsPerSecond = 2000
	unpacedTurns   = 200
)

// A task is something that a stream does at intervals.
type task struct {
	period time.Duration
	due    time.Time
	run    func(*feed) error
	feed   *feed
}

func (s *subscriber) tasks() []*task {
	var tasks []*task
	now := time.Now()
	for _, f := range s.feeds {
		every := func(period time.Duration, run func(*feed) error) {
			if period > 0 && len(f.sources) > 0 {
				tasks = append(tasks, &task{period, now.Add(period), run, f})
			}
		}
		every(f.heartbeat, s.sweep)
		switch {
		case f.suppress:
			every(f.interval, s.sampleChanges)
		case f.interval > 0:
			every(f.interval, s.sweep)
		case slices.ContainsFunc(f.sources, func(src source) bool { return src.Counters }):
			every(counterRefreshInterval, s.refreshCounters)
		}
	}
	return tasks
}

// stream sends changes, samples and heartbeats until end fires, if it is not nil.
func (s *subscriber) stream(end <-chan time.Time) error {
	tasks := s.tasks()
	timer := time.NewTimer(0)
	defer timer.Stop()
	pace := rate.NewLimiter(turnsPerSecond, unpacedTurns)
	for {
		more, err := s.sendChanges()
		if err != nil {
			return err
		}
		if more {
			select {
			case s.wake <- struct{}{}:
			default:
			}
		} else {
			time.Sleep(pace.Reserve().Delay())
		}
		select {
		case <-s.ctx.Done():
			return s.ended()
		case <-s.wake:
		case <-end:
			return s.sampleChanges(s.feeds[0])
		case <-timer.C:
			if err := runDue(tasks, timer); err != nil {
				return err
			}
		}
	}
}

// runDue runs the tasks whose time has come, and sets timer for the next. A task
// that overruns its period skips the turns that it missed.
func runDue(tasks []*task, timer *time.Timer) error {
	for _, t := range tasks {
		if time.Now().Before(t.due) {
			continue
		}
		if err := t.run(t.feed); err != nil {
			return err
		}
		t.due = t.due.Add(time.Since(t.due).Truncate(t.period) + t.period)
	}
	if len(tasks) > 0 {
		timer.Reset(time.Until(slices.MinFunc(tasks, func(a, b *task) int { return a.due.Compare(b.due) }).due))
	}
	return nil
}

// sendChanges sends one batch from each list that is watched for changes, so that
// a busy list does not starve the others. It reports whether more are waiting.
func (s *subscriber) sendChanges() (more bool, err error) {
	for src := range s.sources {
		if !src.feed.onChange() {
			continue
		}
		if src.table.Journal {
			if _, lost := src.watch.Backlog(); lost {
				return false, errEventsLost
			}
		}
		batch, left := src.watch.Take()
		if len(batch) > 0 {
			if err := s.send(src, batch, false); err != nil {
				return false, err
			}
		}
		more = more || left
	}
	return more, nil
}

var errEventsLost = status.Errorf(codes.ResourceExhausted,
	"more than %d history events were trimmed before this subscriber read them; subscribe again with the history extension, and raise max-events",
	table.MaxUnreadEvents)

// sweep sends all that a feed selects, and deletes for what has gone.
func (s *subscriber) sweep(f *feed) error {
	for i := range f.sources {
		src := &f.sources[i]
		s.tree.fresh(src.Node, 0)
		for batch := range src.watch.Sweep() {
			if err := s.send(src, batch, true); err != nil {
				return err
			}
			// A large sample takes seconds, and changes should not wait for it.
			if _, err := s.sendChanges(); err != nil {
				return err
			}
		}
	}
	return nil
}

// sampleChanges sends what has changed in a feed, but does not chase the changes
// that arrive meanwhile.
func (s *subscriber) sampleChanges(f *feed) error {
	for i := range f.sources {
		src := &f.sources[i]
		s.tree.fresh(src.Node, 0)
		left, _ := src.watch.Backlog()
		for more := left > 0; more && left > 0; {
			var batch []table.Change
			batch, more = src.watch.Take()
			left -= len(batch)
			if err := s.send(src, batch, false); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *subscriber) refreshCounters(f *feed) error {
	for _, src := range f.sources {
		if src.Counters {
			s.tree.fresh(src.Node, counterRefreshInterval/2)
		}
	}
	return nil
}
