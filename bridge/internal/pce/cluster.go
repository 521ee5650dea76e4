package pce

import (
	"encoding/json"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/cluster"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
)

// frrReportLag covers the 3 s after which FRR tells one PCE what it has done for another.
const frrReportLag = 3500 * time.Millisecond

// A Cluster decides which of several gateways acts on each router: a *cluster.Cluster.
type Cluster interface {
	Offer(netip.Addr, cluster.Offer)
	Withdraw(netip.Addr)
	Holds(netip.Addr) bool
	Rival(netip.Addr) (standing cluster.Standing, holds bool)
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

// A tenure is one unbroken time for which this gateway holds a router.
type tenure struct {
	ended atomic.Bool
	// catchingUp says that the router may yet report what the last holder asked for.
	catchingUp bool
}

func (r *router) catchingUp() bool { return r.tenure != nil && r.tenure.catchingUp }

func (r *router) endTenure() {
	r.handOver.stop()
	if r.tenure != nil {
		r.tenure.ended.Store(true)
		r.tenure = nil
	}
}

func (e *Engine) holds(r *router) bool {
	return e.cluster == nil || r.tenure != nil && e.cluster.Holds(r.addr)
}

// entitlement returns a function that reports, without the lock, whether the present
// tenure lasts. A gateway on its own needs none.
func (e *Engine) entitlement(r *router) func() bool {
	c, t := e.cluster, r.tenure
	if c == nil {
		return nil
	}
	return func() bool { return t != nil && c.Holds(r.addr) && !t.ended.Load() }
}

// offer tells the cluster of a synchronised session.
func (e *Engine) offer(r *router) {
	if e.cluster == nil || !r.ready() {
		return
	}
	session, _ := json.Marshal(r.target) // it has nothing that can fail
	r.delegations.offered = e.now
	e.cluster.Offer(r.addr, cluster.Offer{Standing: r.standing(), Session: session})
}

// Holding notes that this gateway has begun or ceased to hold a router. Requests that
// are on their way stay so, or a gateway that soon holds it again would repeat them.
func (e *Engine) Holding(addr netip.Addr, held bool) {
	e.lock()
	defer e.unlock()
	r := e.routers[addr]
	if r == nil {
		return
	}
	if r.endTenure(); held {
		r.tenure, e.claims.failure = new(tenure), nil // it is won by a write to the store
		if r.ready() && r.target.Profile == dialect.FRR {
			r.tenure.catchingUp = true
			e.setTimer(&r.handOver, e.now.Add(frrReportLag), func() {
				r.tenure.catchingUp = false
				e.markAll(r)
			})
		}
	}
	for _, it := range r.intents {
		it.newSession()
		it.remote, it.shared = nil, cluster.Status{}
	}
	e.markAll(r)
}

// share tells the other gateways how an intent stands.
func (e *Engine) share(it *intent) {
	if e.cluster == nil || it.origin == probing || it.origin == following {
		return
	}
	v, deleted := it.verdict, it.config == nil || it.origin == restoring
	s := cluster.Status{
		PCC: it.router.addr, Name: it.name, Revision: it.revision, Reason: v.reason, PLSPID: v.plspID,
		Refused: v.status == failed, Busy: v.busy, Deleting: deleted && it.owned, Gone: deleted && !it.owned,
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
	e.unwatch(it)
	if q := it.request; q != nil && !e.now.Before(q.deadline) {
		e.expireRequest(q)
	}
	s := it.remote
	current := s != nil && s.Revision >= it.revision
	it.revertToStored()
	if current && s.Gone { // the release of the claim is on its way
		it.owned = false
	}
	e.returnDelegation(it)

	_, elsewhere := e.cluster.Remote(it.router.addr)
	switch {
	case it.origin == restoring, it.origin != configured && it.tunnel() == nil:
		return it.dismiss()
	case it.config == nil && !it.owned:
		return gone
	case current:
		it.fresh, it.prompt = it.fresh && s.Status == pending.String(), false
		return verdictOf(s)
	case s == nil && e.seenApplied(it):
		return verdict{status: applied, plspID: it.tunnel().plspID}
	case elsewhere || it.router.session != nil:
		return working("no gateway has answered for the head-end yet")
	}
	return waiting(noSession)
}

func verdictOf(s *cluster.Status) verdict {
	v := verdict{status: pending, reason: s.Reason, plspID: s.PLSPID, busy: s.Busy}
	for _, known := range [...]status{applied, diverged, failed} {
		if s.Status == known.String() {
			v.status = known
		}
	}
	return v
}

// seenApplied judges by this gateway's own session while no holder speaks, so that a
// takeover or an outage of etcd does not make every intent pending. A stitched path is
// left to the holder, which watches its legs.
func (e *Engine) seenApplied(it *intent) bool {
	r, t := it.router, it.tunnel()
	if t == nil || t.stale || !r.ready() || !it.governs() || !it.steers() && !it.owns(t) {
		return false
	}
	in, err := e.parse(it)
	switch {
	case err != nil || !in.Flags.Explicit || len(in.Legs) > 0:
		return false
	case it.steers() && !it.fresh:
		return difference(it, in, t) == ""
	}
	return identityOf(in) == it.agreed.Identity && it.matches(in, t)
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
