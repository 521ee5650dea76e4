package pce

import (
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/cluster"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

const (
	// handOverPoll is how often a gateway that has delegations and not the router
	// looks whether it has been passed over.
	handOverPoll = time.Second
	// splitWait tells a router that splits its own LSPs between two gateways from one
	// that is still moving them.
	splitWait = 10 * time.Second
)

// delegations is what a router has delegated to this gateway, by which a cluster picks
// its holder.
type delegations struct {
	count [cluster.Chosen + 1]int
	// deposed says that the router now delegates to another PCE, whatever count says.
	deposed bool
	offered time.Time // when the cluster was last told
}

// setDelegated comes after the tunnel's C flag is set.
func (r *router) setDelegated(t *tunnel, delegated bool) {
	r.delegations.count[t.standing] -= index(t.delegated)
	t.delegated, t.standing = delegated, cluster.Chosen
	if t.created {
		t.standing = cluster.Creator
	}
	r.delegations.count[t.standing] += index(t.delegated)
}

// noteDelegation takes in the D flag of a report. FRR delegates everything to one PCE,
// and when it changes its mind it tells the old one only as each LSP is next reported.
func (r *router) noteDelegation(t *tunnel, delegated bool) {
	r.setDelegated(t, delegated)
	if t.created {
		r.delegations.deposed = !delegated && r.target.Profile == dialect.FRR
	}
}

func (r *router) standing() cluster.Standing {
	best := cluster.Chosen
	for best > cluster.Idle && (r.delegations.count[best] == 0 || r.delegations.deposed) {
		best--
	}
	return best
}

// split reports whether a router that this gateway holds has delegated LSPs of its own
// to another.
func (e *Engine) split(r *router) bool {
	if e.cluster == nil {
		return false
	}
	rival, _ := e.cluster.Rival(r.addr)
	return rival == cluster.Chosen
}

// passedOver reports whether another gateway holds a router, and will go on doing so.
func (e *Engine) passedOver(r *router) bool {
	rival, holds := e.cluster.Rival(r.addr)
	own := r.standing()
	return holds && rival >= own && (own != cluster.Chosen || e.now.Sub(r.delegations.offered) >= splitWait)
}

// returnDelegation gives up an LSP that the holder has an intent for and cannot change.
func (e *Engine) returnDelegation(it *intent) {
	r, t := it.router, it.tunnel()
	switch {
	case t == nil || !t.delegated || !r.ready() || it.remote == nil || it.remote.Gone || it.request != nil:
		return
	case !r.target.takesReturns():
		return
	case !e.passedOver(r) || !it.due(e.now):
		if r.handOver.Timer == nil {
			e.setTimer(&r.handOver, e.now.Add(handOverPoll), func() { e.markAll(r) })
		}
		return
	}
	it.countTry(e.now, false) // in case the router delegates it to us again
	e.giveBack(r, t)
}

// takesReturns is false for FRR, which refuses the empty ERO that a return carries.
func (t *target) takesReturns() bool { return t.Profile != dialect.FRR }

// giveBack returns a delegation (RFC 8231 section 5.7.3).
func (e *Engine) giveBack(r *router, t *tunnel) {
	lsp := t.object()
	lsp.Delegate, lsp.Admin, lsp.ExtendedFlags = false, t.entry.GetAdminState(), t.flags.TLV(r.target.flags())
	block := pcep.Block{SRP: &pcep.SRP{ID: r.nextSRP(), SetupType: model.SetupType(t.entry)}, LSP: lsp, Paths: []pcep.Path{{}}}
	if r.session.Send(&pcep.PCUpd{Blocks: []pcep.Block{block}}) != nil {
		return
	}
	standing := r.standing()
	r.setDelegated(t, false)
	e.refresh(r, t)
	if r.standing() != standing {
		e.offer(r)
	}
}
