package pce

import (
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/cluster"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/history"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/stitch"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// maxOlderInstances bounds the LSP-IDs that a router leaves behind in make-before-break.
const maxOlderInstances = 7

// A tunnel is what a router reports under one PLSP-ID.
type tunnel struct {
	name     string
	entry    *gen.LspDb_Lsp   // as published: the newest LSP-ID
	older    []*gen.LspDb_Lsp // the others, while RSVP-TE makes before it breaks
	bindings []binding.State  // as signalled, without what our intent adds
	legs     []stitch.Leg     // what the graph has of it

	plspID, srpID, epoch uint32
	flags                lspflag.Flags // as signalled

	stale, delegated, created bool
	anonymous                 bool // the router gave no name
	vendorBinding             bool
	standing                  cluster.Standing // under which the router counts it
	// ours says that the router created it at our request, but did not set C.
	ours bool
}

func (r *router) key(t *tunnel) model.Key { return model.Key{PCC: r.addr, Name: t.name} }

// index is 1 for true, for counting and for choosing between two.
func index(b bool) int {
	if b {
		return 1
	}
	return 0
}

// putInstance publishes a report. whole says that earlier ones are void.
func (e *Engine) putInstance(r *router, t *tunnel, block *pcep.Block, whole bool) {
	slot := t.slotFor(block)
	previous := *slot
	if whole {
		for _, old := range take(&t.older) {
			e.Table.Replace(old, nil, e.now)
		}
		slot, previous = &t.entry, nil
	}
	entry, replaced := model.NewEntry(r.addr, t.reportedName(), block, previous), *slot
	if previous != nil && makesBeforeBreak(previous, entry) {
		if len(t.older) == maxOlderInstances {
			e.removeInstance(t, *t.older[0].LspId)
		}
		t.older, replaced = append(t.older, previous), nil
	}
	*slot = entry
	e.checkConflicts(r, t, t.bindings)
	e.decorate(r, t, entry)
	e.Table.Replace(replaced, entry, e.now)
	e.refreshInstances(r, t, entry)
}

// makesBeforeBreak reports whether an instance stands beside the previous one, and not in its place.
func makesBeforeBreak(previous, next *gen.LspDb_Lsp) bool {
	return model.SetupType(next) == pcep.SetupRSVP && *previous.LspId != 0 && *next.LspId != *previous.LspId
}

// outlives reports whether a tunnel remains when an LSP-ID is removed, as in
// make-before-break. IOS XE is reported to do that for SR too.
func (t *tunnel) outlives(lspID uint16) bool {
	newest := *t.entry.LspId
	return lspID != 0 && (len(t.older) > 0 || newest != 0 && newest != lspID)
}

func (t *tunnel) reportedName() string {
	if t.anonymous {
		return ""
	}
	return t.name
}

// slotFor returns the place of the instance with a report's LSP-ID, or else of the newest.
func (t *tunnel) slotFor(block *pcep.Block) **gen.LspDb_Lsp {
	for i, entry := range t.older {
		if id := block.LSP.Identifiers; id != nil && id.LSPID == *entry.LspId {
			return &t.older[i]
		}
	}
	return &t.entry
}

// removeInstance removes one LSP-ID of a tunnel that has several.
func (e *Engine) removeInstance(t *tunnel, lspID uint16) {
	all := append(t.older, t.entry) //nolint:gocritic // split again below
	if i := slices.IndexFunc(all, func(entry *gen.LspDb_Lsp) bool { return *entry.LspId == lspID }); i >= 0 && len(all) > 1 {
		e.Table.Replace(all[i], nil, e.now)
		all = slices.Delete(all, i, i+1)
	}
	t.older, t.entry = all[:len(all)-1], all[len(all)-1]
}

// refresh publishes a tunnel again after a change in something other than its reports.
func (e *Engine) refresh(r *router, t *tunnel) {
	if t == nil || t.entry == nil {
		return
	}
	e.refreshInstances(r, t, nil)
	e.legChanged(r, t)
}

// refreshInstances publishes each instance anew, except one that is up to date.
func (e *Engine) refreshInstances(r *router, t *tunnel, except *gen.LspDb_Lsp) {
	refreshed := func(old *gen.LspDb_Lsp) *gen.LspDb_Lsp {
		if old == except {
			return old
		}
		next := *old
		e.decorate(r, t, &next)
		e.Table.Replace(old, &next, e.now)
		return &next
	}
	t.entry = refreshed(t.entry)
	for i, old := range t.older {
		t.older[i] = refreshed(old)
	}
}

// decorate fills in the leaves that all of a tunnel's instances share.
func (e *Engine) decorate(r *router, t *tunnel, entry *gen.LspDb_Lsp) {
	it := r.intents[t.name]
	entry.Stale = model.Bool(t.stale)
	entry.Delegated, entry.Initiation = &r.delegation[index(t.delegated)], &r.initiation[index(t.created)]
	if t.srpID != 0 {
		entry.Delegated = &gen.LspDb_Lsp_Delegated{Enabled: entry.Delegated.Enabled, Peer: entry.Delegated.Peer, SrpId: new(t.srpID)}
	}
	entry.Binding = model.Binding(shown(t.bindings, it.requestedBinding()))
	bound := slices.ContainsFunc(t.bindings, func(s binding.State) bool { return s.Allocated.IsSet() && !r.conflicts[s.Allocated] })
	model.SetFlags(entry, e.flagValues(r, t, it), bound, e.policy, r.key(t))
}

// flagValues takes X and T from PCEP where they were negotiated, and otherwise from
// our intent or else local policy.
func (e *Engine) flagValues(r *router, t *tunnel, it *intent) lspflag.Values {
	local := e.policy.Local(r.addr)
	if !it.governs() {
		return t.flags.Resolve(r.target.flags(), local)
	}
	own := lspflag.Values{PathType: it.config.GetPathType(), Transit: it.config.GetTransitEligible()}
	if it.steers() {
		own.Transit = own.Transit || local.Transit
	}
	values := t.flags.Resolve(r.target.flags(), own)
	if it.steers() && it.config.GetTransitEligible() && !values.Transit {
		// A PCE may only echo T on a router's own LSP, so the gateway honours the intent itself.
		values.Transit, values.Signalled.Transit = true, false
	}
	return values
}

// removeTunnel forgets an LSP that its router no longer has.
func (e *Engine) removeTunnel(r *router, t *tunnel, why string) {
	it := r.intents[t.name]
	e.History.Record(history.Change{LSP: r.key(t), PLSPID: t.plspID, Before: annotate(t.bindings, it.agreedBinding()), Released: why})
	e.dropTunnel(r, t)
	if it != nil && it.tunnel() == nil {
		e.handleLoss(it)
	}
}

// dropTunnel forgets an LSP of which we no longer know.
func (e *Engine) dropTunnel(r *router, t *tunnel) {
	e.History.SetAlarms(history.Change{LSP: r.key(t), Before: t.bindings})
	for _, entry := range append(take(&t.older), t.entry) {
		e.Table.Replace(entry, nil, e.now)
	}
	t.entry = nil
	e.setBindings(r, t, nil)
	r.setDelegated(t, false)
	delete(r.tunnels, t.plspID)
	if r.named[t.name] == t {
		delete(r.named, t.name)
	}
	e.lsps--
	e.legChanged(r, t)
	e.mark(r.intents[t.name])
}
