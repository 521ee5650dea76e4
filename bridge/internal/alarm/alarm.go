// Package alarm raises and clears alarms, in the tree and in the log.
package alarm

import (
	"log/slog"
	"sync"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

// maxListed bounds the list. Further alarms are only logged.
const maxListed = 200_000

// A Type is a kind of alarm.
type Type = gen.E_PcepGateway_AlarmType

// The kinds of alarm; the model describes each.
const (
	AllocationFailure  = gen.PcepGateway_AlarmType_allocation_failure
	PoolThreshold      = gen.PcepGateway_AlarmType_pool_threshold
	FrequentFallbacks  = gen.PcepGateway_AlarmType_frequent_fallbacks
	HeldDown           = gen.PcepGateway_AlarmType_lsp_held_down
	IntentDiverged     = gen.PcepGateway_AlarmType_intent_diverged
	IntentFailed       = gen.PcepGateway_AlarmType_intent_failed
	BindingConflict    = gen.PcepGateway_AlarmType_binding_conflict
	FlagsNotReflected  = gen.PcepGateway_AlarmType_flags_not_reflected
	StoreFailure       = gen.PcepGateway_AlarmType_store_failure
	ClusterUnavailable = gen.PcepGateway_AlarmType_cluster_unavailable
)

func severity(t Type) gen.E_PcepGateway_Severity {
	switch t {
	case StoreFailure, ClusterUnavailable:
		return gen.PcepGateway_Severity_critical
	case PoolThreshold, FrequentFallbacks, FlagsNotReflected:
		return gen.PcepGateway_Severity_warning
	}
	return gen.PcepGateway_Severity_major
}

type key struct {
	kind     Type
	resource string
}

type alarm struct {
	entry *gen.Alarms_Alarm
	timer *time.Timer // clears an active alarm, or removes a cleared one
}

// A List is the alarms of one gateway. It is safe for concurrent use, and never blocks.
type List struct {
	tree *telemetry.Tree
	log  *slog.Logger

	mu        sync.Mutex
	settings  *gen.Alarms // nil gives the defaults
	alarms    map[key]*alarm
	active    map[Type]int
	fallbacks map[string][]time.Time // by head-end, the latest that count toward the threshold
}

// NewList returns an empty List.
func NewList(tree *telemetry.Tree, log *slog.Logger) *List {
	return &List{tree: tree, log: log, alarms: map[key]*alarm{}, active: map[Type]int{}, fallbacks: map[string][]time.Time{}}
}

// Configure sets the thresholds and hold times.
func (l *List) Configure(settings *gen.Alarms) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.settings = settings
}

// Set raises an alarm with a text, or clears it when the text is empty.
func (l *List) Set(kind Type, resource, text string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if text == "" {
		l.clear(key{kind, resource})
	} else {
		l.raise(key{kind, resource}, text, 0)
	}
}

// Refused raises allocation-failure for failure-hold-time, since a refused request
// leaves no LSP whose recovery would clear it.
func (l *List) Refused(resource, text string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.raise(key{AllocationFailure, resource}, text, model.Seconds(l.settings.GetFailureHoldTime()))
}

// Active counts the active alarms of each type.
func (l *List) Active() map[string]int {
	l.mu.Lock()
	defer l.mu.Unlock()
	counts := map[string]int{}
	for kind := AllocationFailure; kind <= ClusterUnavailable; kind++ {
		counts[kind.String()] = l.active[kind]
	}
	return counts
}

// Close stops the timers.
func (l *List) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, a := range l.alarms {
		l.after(a, 0, nil)
	}
}

// raise makes an alarm active, for hold or, if that is zero, until it is cleared.
func (l *List) raise(k key, text string, hold time.Duration) {
	now := time.Now()
	a := l.alarms[k]
	entry := &gen.Alarms_Alarm{Type: k.kind, Resource: &k.resource, Active: model.Bool(true), Severity: severity(k.kind), Text: &text}
	if a != nil && a.entry.GetActive() {
		entry.RaisedTime = a.entry.RaisedTime
	} else {
		l.log.Warn("alarm raised", "type", k.kind.String(), "resource", k.resource, "text", text)
		if a == nil {
			if len(l.alarms) >= maxListed {
				return
			}
			a = &alarm{}
			l.alarms[k] = a
		}
		l.active[k.kind]++
		entry.RaisedTime = model.Time(now)
	}
	a.entry = entry
	l.tree.Put(entry, now)
	l.after(a, hold, func() { l.clear(k) })
}

func (l *List) clear(k key) {
	a := l.alarms[k]
	if a == nil || !a.entry.GetActive() {
		return
	}
	l.log.Info("alarm cleared", "type", k.kind.String(), "resource", k.resource)
	l.active[k.kind]--
	now := time.Now()
	entry := *a.entry
	entry.Active, entry.ClearedTime = model.Bool(false), model.Time(now)
	a.entry = &entry
	l.tree.Put(a.entry, now)
	l.after(a, max(model.Seconds(l.settings.GetClearedHoldTime()), time.Nanosecond), func() {
		delete(l.alarms, k)
		l.tree.Delete(a.entry, time.Now())
	})
}

// after replaces an alarm's timer by one that calls act under the lock. Zero sets none.
func (l *List) after(a *alarm, wait time.Duration, act func()) {
	if a.timer != nil {
		a.timer.Stop()
		a.timer = nil
	}
	if wait == 0 {
		return
	}
	var timer *time.Timer
	timer = time.AfterFunc(wait, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if a.timer == timer {
			act()
		}
	})
	a.timer = timer
}
