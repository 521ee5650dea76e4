package pce

import (
	"encoding/json"
	"net/netip"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/cluster"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// handOverWait is how long a gateway with delegations waits to be given the router.
const handOverWait = 10 * time.Second

// A Cluster decides which of several gateways acts on each router: a *cluster.Cluster.
type Cluster interface {
	Offer(netip.Addr, cluster.Offer)
	Withdraw(netip.Addr)
	Holds(netip.Addr) bool
	Remote(netip.Addr) (session []byte, ok bool)
	Publish(...cluster.Status)
}

// Join makes the Engine act only on the routers that it holds. It comes before the first session.
func (e *Engine) Join(c Cluster) {
	e.lock()
	defer e.unlock()
	e.cluster = c
	for _, r := range e.routers {
		e.markAll(r)
	}
}

func (e *Engine) holds(r *router) bool { return e.cluster == nil || r.held && e.cluster.Holds(r.addr) }

// offer tells the cluster of a synchronised session.
func (e *Engine) offer(r *router) {
	if e.cluster == nil || !r.ready() {
		return
	}
	session, _ := json.Marshal(r.target) // it has nothing that can fail
	e.cluster.Offer(r.addr, cluster.Offer{Delegated: r.delegated, Session: session})
	e.awaitHandOver(r)
}

// Holding notes that this gateway has begun or ceased to hold a router.
func (e *Engine) Holding(addr netip.Addr, held bool) {
	e.lock()
	defer e.unlock()
	r := e.routers[addr]
	if r == nil {
		return
	}
	r.held = held
	for _, q := range r.requests {
		e.endRequest(q)
	}
	for _, it := range r.intents {
		it.newSession()
		it.remote, it.shared = nil, cluster.Status{}
	}
	e.markAll(r)
	e.awaitHandOver(r)
}

// awaitHandOver deals with a router whose delegations are split. The holder keeps it
// while it has any, so a gateway that has some too and is passed over returns them
// (RFC 8231 section 5.7.3), for the holder to take.
func (e *Engine) awaitHandOver(r *router) {
	// FRR has one PCE at a time, and refuses the empty ERO that a return carries.
	if r.held || r.delegated == 0 || !r.ready() || r.target.Profile == dialect.FRR {
		r.handOver.stop()
		return
	}
	e.setTimer(&r.handOver, e.now.Add(handOverWait), func() {
		for _, t := range r.tunnels {
			// A status from the holder shows that there is one, and that it wants the LSP.
			if it := r.intents[t.name]; t.delegated && r.ready() && it != nil && it.remote != nil {
				lsp := t.object()
				lsp.Delegate, lsp.Admin, lsp.ExtendedFlags = false, t.entry.GetAdminState(), t.flags.TLV(r.target.flags())
				block := pcep.Block{SRP: &pcep.SRP{ID: r.nextSRP(), SetupType: model.SetupType(t.entry)}, LSP: lsp, Paths: []pcep.Path{{}}}
				if r.session.Send(&pcep.PCUpd{Blocks: []pcep.Block{block}}) == nil {
					r.setDelegated(t, false)
					e.refresh(r, t)
				}
			}
		}
		e.offer(r)
	})
}

// share tells the other gateways how an intent stands.
func (e *Engine) share(it *intent) {
	if e.cluster == nil || it.origin != configured {
		return
	}
	v := it.verdict
	s := cluster.Status{
		PCC: it.router.addr, Name: it.name, Revision: it.revision, Reason: v.reason, PLSPID: v.plspID,
		Refused: v.status == failed, Busy: v.busy, Deleting: it.config == nil && it.owned, Gone: it.config == nil && !it.owned,
	}
	if !s.Gone {
		s.Status = v.status.String()
	}
	if s != it.shared {
		it.shared = s
		e.cluster.Publish(s)
	}
}

// Statuses takes in what other gateways make of the intents for their routers.
func (e *Engine) Statuses(statuses []cluster.Status) {
	e.lock()
	defer e.unlock()
	for _, s := range statuses {
		if it := e.find(model.Key{PCC: s.PCC, Name: s.Name}); it != nil {
			it.remote = &s
			if s.Withdrawn {
				it.remote = nil
			}
			e.mark(it)
		}
	}
}

// judgeRemote is the verdict on an intent for a router that this gateway does not hold.
func (e *Engine) judgeRemote(it *intent) verdict {
	r, s := it.router, it.remote
	e.unwatch(it)
	if it.request != nil {
		e.endRequest(it.request)
	}
	it.revertToStored()
	switch {
	case it.origin == restoring, it.origin != configured && it.tunnel() == nil:
		return it.dismiss()
	case it.config == nil && !it.owned:
		return gone
	case s != nil && s.Revision >= it.revision:
		it.fresh, it.prompt = false, false
		v := verdict{status: pending, reason: s.Reason, plspID: s.PLSPID, busy: s.Busy}
		for _, known := range [...]status{applied, diverged, failed} {
			if s.Status == known.String() {
				v.status = known
			}
		}
		return v
	}
	if _, elsewhere := e.cluster.Remote(r.addr); elsewhere || r.session != nil {
		return working("no gateway has answered for the head-end yet")
	}
	return waiting(noSession)
}

// currentTarget returns a head-end's session with this gateway or another, or nil if it has none.
func (e *Engine) currentTarget(addr netip.Addr) *target {
	e.mu.Lock()
	defer e.mu.Unlock()
	r := e.routers[addr]
	if e.cluster != nil && (r == nil || !e.holds(r)) {
		var remote target
		if session, ok := e.cluster.Remote(addr); ok && json.Unmarshal(session, &remote) == nil {
			return &remote
		}
	}
	if r != nil && r.session != nil {
		return r.target
	}
	return nil
}
