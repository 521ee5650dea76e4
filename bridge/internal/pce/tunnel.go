package pce

import (
	"fmt"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/alarm"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/history"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

const (
	// maxOlderInstances bounds the LSP-IDs that a router leaves behind in make-before-break.
	maxOlderInstances = 7
	// maxHolders bounds the LSPs that are compared when they share a binding SID.
	maxHolders = 64
)

// A tunnel is what a router reports under one PLSP-ID.
type tunnel struct {
	name     string
	entry    *gen.LspDb_Lsp   // as published: the newest LSP-ID
	older    []*gen.LspDb_Lsp // the others, while RSVP-TE makes before it breaks
	bindings []binding.State  // as signalled, without what our intent adds

	plspID, srpID, epoch uint32
	flags                lspflag.Flags // as signalled

	stale, delegated, created bool
	anonymous                 bool // the router gave no name
	vendorBinding             bool
	// ours says that the router created it at our request, whatever its C flag says.
	ours bool
}

func (r *router) key(t *tunnel) model.Key { return model.Key{PCC: r.addr, Name: t.name} }

func (r *router) setDelegated(t *tunnel, delegated bool) {
	r.delegated += index(delegated) - index(t.delegated)
	t.delegated = delegated
}

func index(b bool) int {
	if b {
		return 1
	}
	return 0
}

// putInstance publishes a report. whole says that earlier ones are void.
func (e *Engine) putInstance(r *router, t *tunnel, block *pcep.Block, whole bool) {
	if whole {
		for _, old := range take(&t.older) {
			e.Table.Replace(old, nil, e.now)
		}
	}
	slot := t.slotFor(block)
	old, previous := *slot, *slot
	if whole {
		previous = nil
	}
	name := t.name
	if t.anonymous {
		name = ""
	}
	entry := model.NewEntry(r.addr, name, block, previous)
	if !whole && *entry.LspId != *old.LspId && *old.LspId != 0 && model.SetupType(entry) == pcep.SetupRSVP {
		if len(t.older) == maxOlderInstances {
			e.removeInstance(t, *t.older[0].LspId)
		}
		t.older, old = append(t.older, old), nil
	}
	*slot = entry
	e.checkConflicts(r, t, t.bindings)
	e.decorate(r, t, entry)
	e.Table.Replace(old, entry, e.now)
	for i := range t.older {
		if slot != &t.older[i] {
			e.refreshInstance(r, t, &t.older[i])
		}
	}
	if slot != &t.entry {
		e.refreshInstance(r, t, &t.entry)
	}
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
	before := t.facts()
	e.refreshInstance(r, t, &t.entry)
	for i := range t.older {
		e.refreshInstance(r, t, &t.older[i])
	}
	e.legChanged(r, t, before)
}

func (e *Engine) refreshInstance(r *router, t *tunnel, slot **gen.LspDb_Lsp) {
	next := **slot
	e.decorate(r, t, &next)
	e.Table.Replace(*slot, &next, e.now)
	*slot = &next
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

// annotate adds what reports leave unsaid: the request that a value was allocated for.
// The binding that answers our own request comes first.
func annotate(states []binding.State, request binding.Request) []binding.State {
	if !request.IsSet() && !slices.ContainsFunc(states, func(s binding.State) bool { return s.Policy != binding.Fail }) {
		return states
	}
	states = slices.Clone(states)
	if i := slices.IndexFunc(states, func(s binding.State) bool { return s.Answers(request) }); i >= 0 {
		states[0], states[i] = states[i], states[0]
		if !states[0].Requested.IsSet() {
			states[0].Requested, states[0].Any = request.Value, request.Any
		}
	}
	for i, s := range states {
		if s.Policy != binding.Fail && !s.Requested.IsSet() && !s.Any { // F and D go only with a requested value
			states[i].Requested = s.Allocated
		}
	}
	return states
}

// shown is annotate, and also shows a request that the router has not heeded.
func shown(states []binding.State, request binding.Request) []binding.State {
	states = annotate(states, request)
	switch {
	case !request.IsSet():
	case len(states) == 0:
		states = []binding.State{{Requested: request.Value, Any: request.Any, Policy: request.Policy}}
	case !states[0].Requested.IsSet() && !states[0].Any:
		states[0].Requested, states[0].Any = request.Value, request.Any
	}
	return states
}

// setBindings keeps the index of who holds which value. checkConflicts follows, once
// the tunnel's entry is in place.
func (e *Engine) setBindings(r *router, t *tunnel, states []binding.State) {
	allocates := func(states []binding.State, v binding.Value) bool {
		return slices.ContainsFunc(states, func(s binding.State) bool { return s.Allocated == v })
	}
	old := t.bindings
	t.bindings = states
	for _, s := range states {
		if v := s.Allocated; v.IsSet() && !allocates(old, v) && len(r.holders[v]) < maxHolders {
			r.holders[v] = append(r.holders[v], t)
		}
	}
	for i, s := range old {
		if v := s.Allocated; v.IsSet() && !allocates(states, v) {
			if r.holders[v] = slices.DeleteFunc(r.holders[v], func(h *tunnel) bool { return h == t }); len(r.holders[v]) == 0 {
				delete(r.holders, v)
			}
			e.checkConflicts(r, t, old[i:i+1])
		}
	}
}

// checkConflicts looks for values that a router reports for two policies, which no
// path may then use. t is the caller's to publish.
func (e *Engine) checkConflicts(r *router, t *tunnel, states []binding.State) {
	for _, s := range states {
		v, text := s.Allocated, ""
		if a, b := rivals(r.holders[v]); b != nil {
			text = fmt.Sprintf("%s is allocated both to %q and to %q, which are not candidate paths of one SR Policy", v, a.name, b.name)
		}
		if r.conflicts[v] == (text != "") {
			continue
		}
		if r.conflicts[v] = true; text == "" {
			delete(r.conflicts, v)
		}
		e.Alarms.Set(alarm.BindingConflict, r.addr.String()+"/"+v.String(), text)
		for _, other := range r.holders[v] {
			if other != t {
				e.refresh(r, other)
			}
		}
	}
}

// rivals returns two holders that are not of one policy. While a router synchronises,
// a value may have moved from a stale LSP, so those do not count.
func rivals(holders []*tunnel) (first, other *tunnel) {
	for _, t := range holders {
		switch {
		case t.stale || t.entry == nil:
		case first == nil:
			first = t
		case t.entry.GetDestination() != first.entry.GetDestination() || t.entry.GetColor() != first.entry.GetColor():
			return first, t
		}
	}
	return nil, nil
}

// removeTunnel forgets an LSP that its router no longer has.
func (e *Engine) removeTunnel(r *router, t *tunnel, why string) {
	it := r.intents[t.name]
	e.History.Record(history.Change{LSP: r.key(t), PLSPID: t.plspID, Before: annotate(t.bindings, it.agreedBinding()), Released: why})
	e.dropTunnel(r, t)
	if it != nil {
		e.handleLoss(it)
	}
}

// dropTunnel forgets an LSP of which we no longer know.
func (e *Engine) dropTunnel(r *router, t *tunnel) {
	before := t.facts()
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
	e.legChanged(r, t, before)
	e.mark(r.intents[t.name])
}
