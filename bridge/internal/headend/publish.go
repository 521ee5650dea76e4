package headend

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/alarm"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/bsidpool"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/history"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A shown is the version of an LSP that is on disk, and its entry in lsp-db.
type shown struct {
	lsp   *lsp
	entry *gen.LspDb_Lsp
}

// treeView makes lsp-db show what a PCE that supports everything would be told.
var treeView = view{Peer: dialect.Peer{Capabilities: pcep.Capabilities{
	Color: true, Multipath: &pcep.MultipathCapability{Weights: true}, AssociationTypes: []pcep.AssociationType{pcep.AssociationSRPolicy},
}}}

var (
	notDelegated = &gen.LspDb_Lsp_Delegated{Enabled: model.Bool(false)}
	notInitiated = &gen.LspDb_Lsp_Initiation{Enabled: model.Bool(false)}
)

// publish shows a stored change in lsp-db, in the history and in the state of its intent.
func (e *Engine) publish(c *change, at time.Time) {
	l := cmp.Or(c.after, c.before)
	if c.after == nil {
		e.opts.Table.Replace(e.shown[l.id].entry, nil, at)
		delete(e.shown, l.id)
	} else {
		e.show(l, at)
	}
	if !slices.Equal(c.before.bounds(), c.after.bounds()) {
		e.opts.History.Record(c.event())
	}
	if l.isOwn() {
		e.publishIntent(l.key, at)
	}
}

func (c *change) event() history.Change {
	l := cmp.Or(c.after, c.before)
	event := history.Change{LSP: l.key, PLSPID: l.id, Before: c.before.states(), After: c.after.states(), Released: c.released}
	for _, b := range c.after.bounds() {
		if b.Why != "" && (event.Unavailable == "" || !slices.Contains(c.before.bounds(), b)) {
			event.Unavailable = b.Why
		}
	}
	return event
}

// mendHistory records what a crash kept from the history, which is stored after the LSPs.
// Once events have been trimmed, a plain allocation that has none need not have lost it.
func (e *Engine) mendHistory(loaded []*lsp) {
	log := e.opts.History
	for _, pcc := range log.HeadEnds() {
		for _, name := range log.Bound(pcc) {
			if key, l := (model.Key{PCC: pcc, Name: name}), e.names[name]; l == nil || l.key != key {
				log.Record(history.Change{LSP: key, Before: log.Known(key), Released: "the LSP was removed just before the head-end stopped"})
			}
		}
	}
	trimmed := log.Trimmed()
	for _, l := range loaded {
		event := (&change{after: l}).event()
		event.Before, event.Synchronising = log.Known(l.key), trimmed
		log.Record(event)
	}
}

func (e *Engine) show(l *lsp, at time.Time) {
	block := treeView.report(nil, l, 0, 0)
	block.Associations = append(block.Associations, l.associations...)
	old := e.shown[l.id].entry
	var previous *gen.LspDb_Lsp
	if old != nil { // The block is complete, so only unchanged paths are worth taking over.
		previous = &gen.LspDb_Lsp{Path: old.Path}
	}
	entry := model.NewEntry(l.key.PCC, l.key.Name, &block, previous)
	entry.Binding, entry.Delegated, entry.Initiation = model.Binding(l.states()), notDelegated, notInitiated
	if l.delegate.IsValid() {
		entry.Delegated = &gen.LspDb_Lsp_Delegated{Enabled: model.Bool(true), Peer: model.Address(l.delegate)}
		if l.srpID != 0 && l.srpID != math.MaxUint32 {
			entry.Delegated.SrpId = new(l.srpID)
		}
	}
	if !l.isOwn() {
		entry.Initiation = &gen.LspDb_Lsp_Initiation{Enabled: model.Bool(true), Peer: model.Address(l.creator)}
	}
	model.SetFlags(entry, l.flags, len(l.bindings) > 0, e.policy, l.key)
	e.opts.Table.Replace(old, entry, at)
	e.shown[l.id] = shown{l, entry}
}

// publishIntent publishes an intent with its state, if there is such an intent.
func (e *Engine) publishIntent(key model.Key, at time.Time) {
	in := e.intents[key]
	if in == nil {
		return
	}
	l := e.own(key)
	stored := l != nil && e.shown[l.id].lsp == l
	if l != nil && !stored && in.shown && in.refused == nil {
		return // Its latest change is on the way to the disk.
	}
	state := &gen.Lsps_Lsp_State{Status: gen.PcepGateway_IntentStatus_pending}
	var diverged, failed string
	switch {
	case in.refused != nil:
		state.Status, state.Reason, failed = gen.PcepGateway_IntentStatus_failed, &in.refused.why, in.refused.why
	case !stored:
		state.Reason = new("the LSP is being stored")
	case in.broken != "":
		state.Status, state.Reason, diverged = gen.PcepGateway_IntentStatus_diverged, new(in.broken), in.broken
	case l.needsPath():
		state.Reason = new("waiting for a path from a PCE")
		if q := e.queries[l.id]; q != nil && q.outcome != "" {
			*state.Reason += ": " + q.outcome
		}
	default:
		state.Status = gen.PcepGateway_IntentStatus_applied
	}
	if l != nil && e.shown[l.id].lsp != nil {
		state.PlspId = new(l.id)
	}
	entry := *in.entry
	entry.State, in.shown = state, true
	e.opts.Tree.Put(&entry, at)
	e.setIntentAlarms(key, diverged, failed)
}

func (e *Engine) setIntentAlarms(key model.Key, diverged, failed string) {
	resource := key.String()
	e.opts.Alarms.Set(alarm.IntentDiverged, resource, diverged)
	e.opts.Alarms.Set(alarm.IntentFailed, resource, failed)
}

// A shownPool is what a pool's published entry was made from.
type shownPool struct {
	entry     *gen.BsidPools_Pool
	allocated uint32
}

// publishPools publishes the pools whose configuration or use has changed, with their alarms.
func (e *Engine) publishPools(at time.Time) {
	pools := e.pools.Pools()
	for _, p := range pools {
		name := p.Entry.GetName()
		allocated, size := p.Use()
		if e.shownPools[name] == (shownPool{p.Entry, allocated}) {
			continue
		}
		e.shownPools[name] = shownPool{p.Entry, allocated}
		entry, percent := *p.Entry, uint8(uint64(allocated)*100/uint64(size))
		entry.Use = &gen.BsidPools_Pool_Use{Size: &size, Allocated: &allocated, Percent: &percent}
		if p.Entry == bsidpool.Default {
			e.opts.Tree.PutLearned(&entry, at)
		} else {
			e.opts.Tree.Put(&entry, at)
		}
		text := ""
		if threshold := entry.GetThreshold(); percent >= threshold && !entry.GetReserved() {
			text = fmt.Sprintf("%d%% or more of the pool's %d values are allocated; widen it, or add another", threshold, size)
		}
		e.opts.Alarms.Set(alarm.PoolThreshold, name, text)
	}
	if len(e.shownPools) == len(pools) {
		return
	}
	for name, was := range e.shownPools {
		if !slices.ContainsFunc(pools, func(p *bsidpool.Pool) bool { return p.Entry == was.entry }) {
			delete(e.shownPools, name)
			e.opts.Tree.Delete(was.entry, at)
			e.opts.Alarms.Set(alarm.PoolThreshold, name, "")
		}
	}
}
