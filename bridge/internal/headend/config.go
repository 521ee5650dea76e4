package headend

import (
	"cmp"
	"context"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

const poolList = "/pcep/entity/bsid-pools/pool"

// settings are the parts of the configuration that the head-end reads, other than intents.
type settings struct {
	started     bool
	entity      *gen.Entity // nil reads as the defaults
	peers       map[netip.Addr]*gen.Peers_Peer
	poolEntries map[string]*gen.BsidPools_Pool
}

// intentTerms are the settings on which every intent depends.
type intentTerms struct {
	onUnavailable    gen.E_PcepBsidFallback_OnUnavailable
	depth            uint8
	report, sr, srv6 bool
}

func (s *settings) intentTerms() intentTerms {
	return intentTerms{
		s.entity.GetDefaultOnUnavailable(), s.entity.GetHeadEnd().GetMaxSidDepth(), s.entity.GetStatefulParameter().GetRptNonPcepLsp(),
		s.entity.GetCapabilities().GetSrMpls().GetEnabled(), s.entity.GetCapabilities().GetSrv6().GetEnabled(),
	}
}

// An edit is a list of changes, sorted by what they are to the head-end.
type edit struct {
	root    *gen.Root
	pools   []config.Change
	peers   []config.Change
	intents map[model.Key]*intent // nil for one that goes
}

// readEdit needs no lock.
func readEdit(changes []config.Change) edit {
	ed := edit{intents: map[model.Key]*intent{}}
	for _, c := range changes {
		switch entry := cmp.Or(c.After, c.Before).(type) {
		case *gen.Root:
			ed.root = entry
		case *gen.BsidPools_Pool:
			ed.pools = append(ed.pools, c)
		case *gen.Peers_Peer:
			ed.peers = append(ed.peers, c)
		case *gen.Lsps_Lsp:
			var in *intent
			if c.After != nil {
				in = newIntent(entry)
			}
			ed.intents[model.KeyOf(entry)] = in
		}
	}
	return ed
}

// configure takes in an edit's root and pools. restore undoes that, once the LSPs are as they were.
func (e *Engine) configure(ed edit) (restore func(), err error) {
	old := e.settings
	if ed.root != nil {
		e.entity = ed.root.GetPcep().GetEntity()
	}
	restorePools := func() {}
	if ed.root != nil || ed.pools != nil || !e.started {
		e.poolEntries = maps.Clone(e.poolEntries)
		for _, c := range ed.pools {
			if delete(e.poolEntries, c.Key.ID); c.After != nil {
				e.poolEntries[c.Key.ID] = c.After.(*gen.BsidPools_Pool)
			}
		}
		var undo func()
		if undo, err = e.pools.Configure(slices.Collect(maps.Values(e.poolEntries)), e.entity.GetBsidPools().GetRequestable()); err == nil {
			restorePools = undo
		}
	}
	return func() {
		e.settings = old
		restorePools()
	}, err
}

// affected returns the intents that an edit removes, and those to enact: its own, or with all every one.
func (e *Engine) affected(ed edit, all bool) (gone []model.Key, intents []*intent) {
	for key, in := range ed.intents {
		if in == nil {
			gone = append(gone, key)
		} else {
			intents = append(intents, in)
		}
	}
	if all {
		for key, in := range e.intents {
			if _, changed := ed.intents[key]; !changed {
				intents = append(intents, in)
			}
		}
	}
	return gone, intents
}

// Check tries the changes and takes them back, so that a Set which cannot be carried out in
// full disturbs no LSP. The history records a binding for which it is refused.
func (e *Engine) Check(after config.View, changes []config.Change) error {
	ed := readEdit(changes)
	if ed.root == nil && ed.pools == nil && len(ed.intents) == 0 {
		return nil
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	terms, mark := e.intentTerms(), len(e.pending)
	restore, err := e.configure(ed)
	defer restore()
	if err != nil {
		return config.Errorf(config.Invalid, "%s: %w", poolList, err)
	}
	gone, intents := e.affected(ed, terms != e.intentTerms())
	if err := e.checkIntents(after, intents); err != nil {
		return err
	}

	var culprit *intent
	var refused *refusal
	e.enactAll(gone, intents, func(in *intent, v verdict) {
		if culprit == nil && v.refused != nil && in.refused == nil {
			culprit, refused = in, v.refused
		}
	})
	if ed.pools != nil {
		if v := e.pools.Trespass(); v.IsSet() {
			err = config.Errorf(config.Precondition, "%s: %s, but %s; change that LSP's binding first", poolList, e.pools.Forbids(v), e.inUse(v, &lsp{}))
		}
	}
	e.takeBack(mark)
	e.unsolved = backlog{}
	if culprit != nil {
		e.recordRefusal(culprit, refused, false)
		return culprit.errorOf(refused)
	}
	return err
}

func (in *intent) errorOf(r *refusal) error {
	path := config.KeyOf(in.entry)
	switch {
	case r.binding != nil && !r.binding.Empty:
		return config.Errorf(config.Precondition, "%s: binding SID %s; request another, or set binding/on-unavailable to fallback or down", path, r.why)
	case r.code == 0:
		return config.Errorf(config.Invalid, "%s: %s", path, r.why)
	}
	return config.Errorf(config.Precondition, "%s: %s", path, r.why)
}

// checkIntents applies the rules that need no trial. A transit-lsp hop names an LSP of this
// head-end, and leads back to its own LSP neither directly nor through others.
func (e *Engine) checkIntents(after config.View, intents []*intent) error {
	stored := func(key model.Key) *gen.Lsps_Lsp {
		entry, _ := after.Get(config.KeyOf(&gen.Lsps_Lsp{PccId: model.Address(key.PCC), Name: &key.Name})).(*gen.Lsps_Lsp)
		return entry
	}
	onPath := map[model.Key]bool{} // false once all that lies beyond is known to be free of loops
	var loops func(model.Key) bool
	loops = func(key model.Key) bool {
		if on, seen := onPath[key]; seen {
			return on
		}
		onPath[key] = true
		entry := stored(key)
		onPath[key] = entry != nil && slices.ContainsFunc(newIntent(entry).legs(), func(leg model.Leg) bool { return loops(leg.LSP) })
		return onPath[key]
	}
	for _, in := range intents {
		if err := e.checkIntent(in); err != nil {
			return in.errorOf(refuse(0, "%v", err))
		}
		for _, leg := range in.legs() {
			if l := e.names[leg.LSP.Name]; !in.shown && stored(leg.LSP) == nil && (l == nil || l.isOwn() || l.key != leg.LSP) {
				return in.errorOf(refuse(0, "transit-lsp %q is not an LSP of this head-end; only a PCE can route through another's", leg.LSP))
			}
		}
		if len(in.legs()) > 0 && loops(in.key) {
			return in.errorOf(refuse(0, "its transit-lsp hops lead round in a loop"))
		}
	}
	return nil
}

// Apply puts stored changes in force. The first call has the whole configuration.
func (e *Engine) Apply(changes []config.Change) {
	ed := readEdit(changes)
	e.update(func() {
		first, terms, policyChanged := !e.started, e.intentTerms(), false
		for _, c := range changes {
			policyChanged = e.policy.Apply(c) || policyChanged
		}
		e.applyPeers(ed.peers)
		if _, err := e.configure(ed); err != nil {
			e.opts.Log.Error("bsid-pools cannot be used, so the pools stay as they were", "error", err)
		}
		gone, intents := e.affected(ed, policyChanged || terms != e.intentTerms())
		for key, in := range ed.intents {
			e.setIntent(key, in)
		}
		if first {
			gone = e.resume()
		} else if policyChanged {
			e.applyPolicy()
		}
		e.enactAll(gone, intents, func(in *intent, v verdict) { e.note(in, v, first) })
		if ed.root != nil || ed.pools != nil {
			e.wakeAll()
			e.expire()
			if v := e.pools.Trespass(); v.IsSet() {
				e.opts.Log.Warn("an LSP keeps a value that is now reserved", "pool", e.pools.Forbids(v), "holder", e.inUse(v, &lsp{}))
			}
		}
		e.publishPools(time.Now())
	})
}

func (e *Engine) applyPeers(changes []config.Change) {
	for _, c := range changes {
		addr := model.ParseAddress(cmp.Or(c.After, c.Before).(*gen.Peers_Peer).Addr)
		if c.After != nil {
			e.peers[addr] = c.After.(*gen.Peers_Peer)
			continue
		}
		delete(e.peers, addr)
		delete(e.Synchronised, addr)
		if p := e.pces[addr]; p != nil && p.session == nil && !p.grace.isSet() {
			delete(e.pces, addr)
		}
	}
	if changes != nil {
		e.reconsiderAll()
	}
}

// localFlags returns the flags of a PCE-initiated LSP, with local policy for those that were not signalled.
func (e *Engine) localFlags(l *lsp) lspflag.Values {
	flags := lspflag.Flags{Explicit: l.flags.PathType == lspflag.Explicit, Transit: l.flags.Transit}
	return flags.Resolve(l.flags.Signalled, e.policy.Local(l.creator))
}

func (e *Engine) applyPolicy() {
	now := time.Now()
	for _, shown := range e.shown { // A transit-bar changes transit-usable, and no report.
		e.show(shown.lsp, now)
	}
	for _, old := range e.where(func(l *lsp) bool { return !l.isOwn() }) {
		next := *old
		next.flags = e.localFlags(old)
		e.put(old, &next, cause{})
	}
}

// resume publishes what was loaded, and returns the LSPs whose intents were deleted just
// before the stop. A restart orphans every PCE-initiated LSP, and for the others counts as
// the loss of each session.
func (e *Engine) resume() (gone []model.Key) {
	e.started = true
	e.later(func() {}) // for the writer to announce the version
	now := time.Now()
	loaded := e.where(func(*lsp) bool { return true })
	e.mendHistory(loaded)
	for _, old := range loaded {
		e.show(old, now)
		next := *old
		switch {
		case !old.isOwn():
			next.delegate, next.adrift, next.flags = netip.Addr{}, now, e.localFlags(old)
		case e.intents[old.key] == nil:
			gone = append(gone, old.key)
		case old.delegate.IsValid() && !e.inGrace(old):
			e.startGrace(e.pce(old.delegate))
		case !old.delegate.IsValid() && old.steered:
			next.adrift = now
		}
		e.put(old, &next, cause{})
	}
	return gone
}

// Await refuses the changes if an intent among them has failed after all, as when a PCE
// took its value after Check. Otherwise it waits, up to set-timeout, until their LSPs are
// on disk and in the tree.
func (e *Engine) Await(ctx context.Context, changes []config.Change) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, c := range changes {
		if entry, ok := c.After.(*gen.Lsps_Lsp); ok {
			if in := e.intents[model.KeyOf(entry)]; in != nil && in.refused != nil {
				return in.errorOf(in.refused)
			}
		}
	}
	ctx, cancel := context.WithTimeout(ctx, model.Seconds(e.entity.GetSetTimeout()))
	defer cancel()
	defer context.AfterFunc(ctx, func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		e.progress.Broadcast()
	})()
	for last := e.written + uint64(len(e.pending)); e.written < last && !e.closed && ctx.Err() == nil; {
		e.progress.Wait()
	}
	return nil
}
