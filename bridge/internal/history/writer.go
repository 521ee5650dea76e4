package history

import (
	"context"
	"encoding/binary"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/alarm"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

const (
	bucket    = "history"
	eventList = "/pcep/entity/bsid-history/event"

	// busyQueue is the backlog at which Throttle holds reports back.
	busyQueue = 20_000
	// maxQueue is how many events wait for a disk that fails. Later ones are lost, and counted in the log.
	maxQueue = 500_000
	// retryInterval is the pause after a failed write.
	retryInterval = time.Second
)

// Open publishes the stored events and starts the writer. Nothing is trimmed until SetMax.
func Open(disk Disk, tree *telemetry.Tree, alarms *alarm.List, log *slog.Logger) (*Log, error) {
	l := &Log{
		disk: disk, tree: tree, alarms: alarms, log: log,
		wake: make(chan struct{}, 1), stop: make(chan struct{}), done: make(chan struct{}),
		trails: map[netip.Addr]map[string]*trail{},
	}
	l.progress = sync.NewCond(&l.mu)
	if err := disk.Scan(bucket, nil, l.load); err != nil {
		return nil, fmt.Errorf("reading bsid-history: %w", err)
	}
	l.stored, l.trimmed = l.last, l.last > uint64(len(l.kept))
	go l.run()
	return l, nil
}

func (l *Log) load(_, value []byte) error {
	decoded, err := config.Unmarshal(eventList, value)
	if err != nil {
		return err
	}
	entry := decoded.(*gen.BsidHistory_Event)
	at, err := time.Parse(time.RFC3339Nano, entry.GetTime())
	if err != nil {
		return err
	}
	l.last, l.kept = entry.GetSequence(), append(l.kept, entry)
	l.follow(keyOf(entry), entry)
	l.tree.Put(entry, at)
	return nil
}

// SetMax sets how many events are kept.
func (l *Log) SetMax(events uint32) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.max = int(events)
	l.wakeWriter()
}

// Flush waits until the events so far are on disk and published, unless the disk fails.
func (l *Log) Flush() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for last := l.last; l.stored < last && !l.failing; {
		l.progress.Wait()
	}
}

// Throttle waits while events come faster than a working disk takes them. Sessions
// call it between messages, with no lock held.
func (l *Log) Throttle() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.queue) >= busyQueue && !l.failing {
		l.progress.Wait()
	}
}

// Stored returns the sequence of the newest event on disk.
func (l *Log) Stored() uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.stored
}

// Close writes what is queued and stops the writer.
func (l *Log) Close() {
	close(l.stop)
	<-l.done
}

func (l *Log) add(lsp model.Key, entry *gen.BsidHistory_Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.queue) >= maxQueue {
		l.dropped++
		return
	}
	now := time.Now()
	l.last++
	entry.Sequence, entry.Time = new(l.last), model.Time(now)
	l.queue = append(l.queue, event{entry, now})
	l.follow(lsp, entry)
	l.wakeWriter()
}

func (l *Log) wakeWriter() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

func (l *Log) run() {
	defer close(l.done)
	var retry <-chan time.Time
	for wake, stopping := l.wake, false; !stopping; {
		select {
		case <-wake:
		case <-retry:
		case <-l.stop:
			stopping = true
		}
		wake, retry = l.wake, nil
		if !l.write() {
			wake, retry = nil, time.After(retryInterval)
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.failing = true // so that nobody waits for a writer that has gone
	l.progress.Broadcast()
}

// write stores the queue and trims the oldest events in one transaction, then
// publishes both. The store reports its own failures.
func (l *Log) write() (ok bool) {
	l.mu.Lock()
	queued, limit := l.queue, l.max
	l.mu.Unlock()

	kept := l.kept
	var batch store.Batch
	for _, e := range queued {
		kept = append(kept, e.entry)
		batch.Append(bucket, sequenceKey(e.entry), config.Marshal(e.entry))
	}
	var trimmed []*gen.BsidHistory_Event
	if limit > 0 && len(kept) > limit {
		trimmed, kept = kept[:len(kept)-limit], kept[len(kept)-limit:]
		batch.DeleteBefore(bucket, sequenceKey(kept[0]))
	}
	ok = batch.Len() == 0 || l.disk.Write(&batch) == nil
	if ok {
		l.publish(queued, trimmed)
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	defer l.progress.Broadcast()
	l.failing = !ok
	if l.failing {
		return false
	}
	l.stored += uint64(len(queued))
	l.queue = append([]event(nil), l.queue[len(queued):]...)
	for _, entry := range trimmed {
		l.forget(entry)
	}
	clear(trimmed)
	l.kept = kept
	if l.dropped > 0 {
		l.log.Error("binding events were lost while the store could not be written", "events", l.dropped)
		l.dropped = 0
	}
	return true
}

func (l *Log) publish(stored []event, trimmed []*gen.BsidHistory_Event) {
	for _, e := range stored {
		l.tree.Put(e.entry, e.at)
		l.logEvent(e.entry)
	}
	now := time.Now()
	for _, entry := range trimmed {
		l.tree.Delete(entry, now)
	}
}

func (l *Log) logEvent(entry *gen.BsidHistory_Event) {
	level := slog.LevelInfo
	if entry.Outcome == released || entry.Outcome == gen.PcepBsidFallback_Outcome_allocated {
		level = slog.LevelDebug
	}
	if ctx := context.Background(); l.log.Enabled(ctx, level) {
		s := stateOf(entry)
		l.log.Log(ctx, level, "binding SID", "outcome", entry.Outcome.String(), "pcc", entry.GetPccId(), "lsp", entry.GetName(),
			"requested", binding.Request{Value: s.Requested, Any: s.Any}.String(), "allocated", s.Allocated.String(), "reason", entry.GetReason())
	}
}

func sequenceKey(entry *gen.BsidHistory_Event) []byte {
	return binary.BigEndian.AppendUint64(nil, entry.GetSequence())
}
