package headend

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

const (
	// busyJournal is the backlog at which PCEs' messages are left unread until the disk catches up.
	busyJournal = 20_000
	// retryInterval is the pause after a failed write.
	retryInterval = time.Second
)

// A journal is what has happened in memory and is not yet on disk, and what is.
type journal struct {
	pending  []*change
	progress *sync.Cond // signals each write, successful or not
	writing  bool       // the writer is running
	failing  bool
	// written counts the changes that have left the journal, so that Await can tell when its own have.
	written uint64
	// Only the writer uses these: the last version given to DBVersionChanged, and the last summary stored.
	announced uint64
	onDisk    summary

	summary    // as of the last change that has left
	shown      map[uint32]shown
	shownPools map[string]shownPool
}

// A change is one step of one LSP, or an action that must keep its place among them.
type change struct {
	before, after *lsp
	cause
	// news says that the LSP-DB is different, so that the change has a version of its own.
	news    bool
	version uint64
	// action runs under the lock once everything before it is on disk.
	action func()
}

// A cause is why an LSP changed.
type cause struct {
	// session and srpID are the request that the report answers, if there is one.
	session *session
	srpID   uint32
	// released is what the history says of a binding that goes.
	released string
}

// A backlog is what may follow from the changes since the lock was taken. Each item is
// only a reason to look, so it does no harm if its change was taken back.
type backlog struct {
	freed   []binding.Value
	own     []uint32    // LSPs of our own, whose path or delegation may be due
	intents []model.Key // to be enacted again
	room    bool        // a value or a name has become free
}

// put makes next the latest version of old. A nil old creates the LSP, and a nil next removes it.
func (e *Engine) put(old, next *lsp, why cause) {
	if next != nil && next.setup == pcep.SetupRSVP && next.isUp() && (next.instance == 0 || old != nil && !old.samePaths(&next.route)) {
		next.instance = max(next.instance+1, 1) // make-before-break (RFC 8231 section 6.2)
	}
	news := old == nil || next == nil || !old.sameAs(next)
	if !news && why.session == nil && old.adrift.Equal(next.adrift) {
		return
	}
	e.pending = append(e.pending, &change{before: old, after: next, cause: why, news: news})
	freed := e.swap(old, next, false)

	todo := &e.unsolved
	todo.freed = append(todo.freed, freed...)
	todo.room = todo.room || len(freed) > 0 || next == nil
	l := cmp.Or(next, old)
	if l.isOwn() {
		todo.own = append(todo.own, l.id)
	}
	if news {
		todo.intents = slices.AppendSeq(todo.intents, maps.Keys(e.riders[l.key]))
	}
	if next != nil && !next.adrift.IsZero() {
		e.watchExpiry(next)
	}
}

// later runs an action once the changes so far are on disk.
func (e *Engine) later(action func()) { e.pending = append(e.pending, &change{action: action}) }

// takeBack undoes what has been added since the journal had a length, under this hold of the lock.
func (e *Engine) takeBack(length int) {
	for _, c := range slices.Backward(e.pending[length:]) {
		if c.before != c.after {
			e.swap(c.after, c.before, true)
		}
	}
	e.pending = slices.Delete(e.pending, length, len(e.pending))
}

// settle does what follows from the changes so far, until nothing does.
func (e *Engine) settle() {
	for todo := &e.unsolved; todo.room || len(todo.freed)+len(todo.own)+len(todo.intents) > 0; {
		now := *todo
		*todo = backlog{}
		e.wake(now.freed)
		if now.room {
			now.intents = slices.AppendSeq(now.intents, maps.Keys(e.failed))
		}
		e.enactAgain(now.intents)
		for _, id := range now.own {
			e.reconsider(id)
		}
	}
}

func (e *Engine) startWriter() {
	if !e.writing && len(e.pending) > 0 {
		e.writing = true
		e.running.Go(e.write)
	}
}

// write stores the journal, one transaction for all that has gathered, until it is empty.
func (e *Engine) write() {
	e.mu.Lock()
	defer e.mu.Unlock()
	defer func() { e.writing = false }()
	for len(e.pending) > 0 {
		changes, next := slices.Clip(e.pending), e.copySummary()
		e.mu.Unlock()
		for _, c := range changes {
			if c.news {
				next.Version++
			}
			c.version = next.Version
		}
		err := e.store(changes, next) // The store reports its own failures.
		if err == nil && e.opts.DBVersionChanged != nil && next.Version != e.announced {
			e.opts.DBVersionChanged(next.Version)
			e.announced = next.Version
		}
		e.mu.Lock()
		if e.failing = err != nil; !e.failing {
			e.pending = slices.Clone(e.pending[len(changes):])
			e.commit(changes)
		} else {
			for _, s := range e.ranked(func(s *session) bool { return !s.begun }) {
				s.begin() // PCEs can still learn what is stored.
			}
		}
		if !e.closed {
			e.settle()
		}
		e.progress.Broadcast()
		if e.failing && !e.pause() {
			return
		}
	}
}

// pause waits, without the lock, to try the disk again. It returns false once the Engine is closed.
func (e *Engine) pause() bool {
	e.mu.Unlock()
	defer e.mu.Lock()
	select {
	case <-time.After(retryInterval):
		return true
	case <-e.closing:
		return false
	}
}

// commit makes stored changes known.
func (e *Engine) commit(changes []*change) {
	now := time.Now()
	for _, c := range changes {
		e.Version = c.version
		switch {
		case c.action != nil:
			c.action()
		case c.before != nil || c.after != nil:
			e.publish(c, now)
			e.report(c)
		}
	}
	e.written += uint64(len(changes))
	e.publishPools(now)
}

// throttle holds a session back while changes come faster than a working disk takes them.
func (e *Engine) throttle() {
	e.opts.History.Throttle()
	e.mu.Lock()
	defer e.mu.Unlock()
	for len(e.pending) >= busyJournal && !e.failing && !e.closed {
		e.progress.Wait()
	}
}
