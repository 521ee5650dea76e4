// Package history keeps bsid-history: it turns changes of bindings into events and
// alarms, and publishes each event once it is on disk.
package history

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/alarm"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

const (
	rejected = gen.PcepBsidFallback_Outcome_rejected
	released = gen.PcepBsidFallback_Outcome_released
)

var outcomes = map[binding.Status]gen.E_PcepBsidFallback_Outcome{
	binding.Allocated: gen.PcepBsidFallback_Outcome_allocated,
	binding.FellBack:  gen.PcepBsidFallback_Outcome_fallback,
	binding.HeldDown:  gen.PcepBsidFallback_Outcome_held_down,
	binding.Exhausted: gen.PcepBsidFallback_Outcome_pool_exhausted,
}

// A Disk is where events are stored.
type Disk interface {
	Write(*store.Batch) error
	Scan(bucket string, from []byte, visit func(key, value []byte) error) error
}

// A Log is the history of one gateway. It is safe for concurrent use, and only
// Flush, Throttle and Close wait for the disk.
type Log struct {
	disk    Disk
	tree    *telemetry.Tree
	alarms  *alarm.List
	log     *slog.Logger
	wake    chan struct{}
	stop    chan struct{}
	done    chan struct{}
	trimmed bool // before Open

	mu       sync.Mutex
	progress *sync.Cond // signals each write, successful or not
	max      int
	last     uint64 // the sequence of the newest event
	stored   uint64 // that of the newest on disk
	queue    []event
	dropped  int
	failing  bool
	trails   map[netip.Addr]map[string]*trail

	kept []*gen.BsidHistory_Event // on disk, oldest first; the writer's own
}

type event struct {
	entry *gen.BsidHistory_Event
	at    time.Time
}

// A Change is the bindings of one LSP before and after something happened.
type Change struct {
	LSP           model.Key
	PLSPID        uint32
	Before, After []binding.State
	// Synchronising says that the change was found by a synchronisation, in which
	// a plain allocation that replaces nothing is not news.
	Synchronising bool
	// Unavailable is why a requested value could not be had, and Released why a
	// binding went, where the caller knows.
	Unavailable, Released string
}

// Record adds an event for each binding that went and each that is new or has a new
// outcome, and keeps the LSP's binding alarms in step.
func (l *Log) Record(c Change) {
	replaced := false
	for _, old := range c.Before {
		if old.Status != binding.Unmet && !slices.ContainsFunc(c.After, func(s binding.State) bool { return s.Continues(old) }) {
			replaced = true
			l.add(c.LSP, newEvent(c.LSP, c.PLSPID, old, released, cmp.Or(c.Released, "the binding was withdrawn")))
		}
	}
	for _, s := range c.After {
		i := slices.IndexFunc(c.Before, s.Continues)
		switch {
		case s.Status == binding.Unmet, i >= 0 && sameOutcome(c.Before[i], s):
			continue
		case s.Status == binding.Allocated && c.Synchronising && i < 0 && !replaced:
			continue
		}
		l.add(c.LSP, newEvent(c.LSP, c.PLSPID, s, outcomes[s.Status], explain(s, c.Unavailable)))
		if s.Status == binding.FellBack {
			l.alarms.Fallback(c.LSP.PCC.String())
		}
		if s.Allocated.IsSet() {
			l.alarms.Set(alarm.AllocationFailure, c.LSP.String(), "")
		}
	}
	l.SetAlarms(c)
}

// SetAlarms is the part of Record that raises and clears the alarms of an LSP that is
// down for want of a value. Called alone, it records nothing.
func (l *Log) SetAlarms(c Change) {
	for _, rule := range [...]struct {
		status binding.Status
		kind   alarm.Type
	}{{binding.HeldDown, alarm.HeldDown}, {binding.Exhausted, alarm.AllocationFailure}} {
		has := func(s binding.State) bool { return s.Status == rule.status }
		if i := slices.IndexFunc(c.After, has); i >= 0 {
			l.alarms.Set(rule.kind, c.LSP.String(), explain(c.After[i], c.Unavailable))
		} else if slices.ContainsFunc(c.Before, has) {
			l.alarms.Set(rule.kind, c.LSP.String(), "")
		}
	}
}

// A Rejection is a request for a binding that was refused with a PCErr.
type Rejection struct {
	LSP     model.Key
	PLSPID  uint32
	Request binding.Request
	Reason  string
	// Retry says that nobody asked anew, so the same refusal again is not news.
	Retry bool
}

// Reject adds an event for a refused request, and raises allocation-failure.
func (l *Log) Reject(r Rejection) {
	state := binding.State{Requested: r.Request.Value, Any: r.Request.Any, Policy: r.Request.Policy}
	entry := newEvent(r.LSP, r.PLSPID, state, rejected, r.Reason)
	if !r.Retry || !l.repeatsRejection(r.LSP, entry) {
		l.add(r.LSP, entry)
	}
	l.alarms.Refused(r.LSP.String(), fmt.Sprintf("the request for binding SID %s was refused: %s", r.Request, r.Reason))
}

func sameOutcome(a, b binding.State) bool {
	return a.Status == b.Status && (a.Status == binding.Allocated || a.Requested == b.Requested)
}

func explain(s binding.State, unavailable string) string {
	if s.Status == binding.Allocated {
		return ""
	}
	cause := "no value is free"
	if s.Requested.IsSet() {
		cause = s.Requested.String() + " is unavailable"
	}
	cause = cmp.Or(unavailable, cause)
	switch s.Status {
	case binding.FellBack:
		return fmt.Sprintf("%s; %s was allocated instead", cause, s.Allocated)
	case binding.HeldDown:
		return cause + "; the LSP is down until that changes"
	}
	return cause + "; the dynamic pools are exhausted, so the LSP is down"
}

func newEvent(lsp model.Key, plspID uint32, s binding.State, outcome gen.E_PcepBsidFallback_Outcome, reason string) *gen.BsidHistory_Event {
	entry := &gen.BsidHistory_Event{
		PccId: model.Address(lsp.PCC), Name: &lsp.Name, Outcome: outcome, OnUnavailable: s.Policy,
		Requested: (*gen.BsidHistory_Event_Requested)(model.Requested(s)),
	}
	if plspID != 0 {
		entry.PlspId = &plspID
	}
	if s.Allocated.IsSet() {
		entry.Allocated = &gen.BsidHistory_Event_Allocated{}
		entry.Allocated.Label, entry.Allocated.Srv6Sid = s.Allocated.Leaves()
	}
	if reason != "" {
		entry.Reason = &reason
	}
	return entry
}
