package cluster

import (
	"context"
	"net/netip"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

const (
	// handoverDelay is how long another gateway must have had a higher standing
	// before the holder gives a router up.
	handoverDelay = time.Second
	// gatherTime passes before a term's first bid, so that after an outage of etcd a
	// router does not go to whichever gateway is back first.
	gatherTime = time.Second
	// bidInterval gives the watch time to show who has won a router.
	bidInterval = 500 * time.Millisecond
)

// A router is what a term knows of one head-end.
type router struct {
	// These mirror etcd.
	offers map[string]Offer // by member
	holder string
	// tenure is the revision that wrote the holder's key, if that is our own.
	tenure int64

	// written is our offer as last stored, and nil if we have none there. After a
	// failed request it is in doubt.
	written *Offer
	doubt   bool
	// acting is the offer under which the engine was told that it holds the router.
	acting *Offer
	// outbid is when another gateway was first seen to have a higher standing.
	outbid time.Time
	// givenUp is the last tenure that we ended. It is never taken up again.
	givenUp int64
	// notBefore delays the next bid, or the removal of our key.
	notBefore time.Time
}

func (t *term) router(pcc netip.Addr) *router {
	r := t.routers[pcc]
	if r == nil {
		r = &router{offers: map[string]Offer{}, notBefore: t.began.Add(gatherTime)}
		t.routers[pcc] = r
	}
	return r
}

// A step is what to do next about holding a router.
type step uint8

const (
	rest    step = iota
	wait         // look again at the next tick
	bid          // try to write the holder's key
	act          // tell the engine that it holds the router
	cease        // tell the engine that it does not
	handOff      // remove the holder's key
)

// next is the rule of holding. The session is this gateway's offer, if it has one.
func (r *router) next(self string, session *Offer, standing Standing, now time.Time) step {
	yield := false
	for name, o := range r.offers {
		yield = yield || name != self && o.Standing > standing
	}
	if !yield || r.acting == nil {
		r.outbid = time.Time{}
	} else if r.outbid.IsZero() {
		r.outbid = now
	}
	due := func(s step, at time.Time) step {
		if now.Before(at) {
			return wait
		}
		return s
	}
	switch ours := r.tenure != 0; {
	case r.acting != nil && (!ours || r.acting != session):
		return cease
	case r.acting != nil && yield:
		return due(cease, r.outbid.Add(handoverDelay))
	case r.acting != nil:
		return rest
	case ours && (r.tenure == r.givenUp || session == nil):
		return due(handOff, r.notBefore)
	case ours:
		return act
	case r.holder == "" && session != nil && !yield:
		return due(bid, r.notBefore)
	}
	return rest
}

// settle takes the next step for as many routers as one transaction has room for.
func (t *term) settle(ctx context.Context) error {
	t.mu.Lock()
	for pcc := range t.changed {
		t.unsettled[pcc] = true
	}
	clear(t.changed)
	t.mu.Unlock()

	var (
		ops     []clientv3.Op
		offered []*router
		won     []netip.Addr
		now     = time.Now()
	)
	for pcc := range t.unsettled {
		if len(ops)+2 > store.MaxTxnOps {
			t.signal()
			break
		}
		r := t.router(pcc)
		session, mine := t.ownOffer(pcc)
		op, writing := t.writeOffer(pcc, r, mine)
		if writing {
			ops, offered = append(ops, op), append(offered, r)
		}
		standing := Idle
		if mine != nil {
			standing = mine.Standing
		}
		switch r.next(t.opts.Name, session, standing, now) {
		case bid:
			r.notBefore = now.Add(bidInterval)
			ops = append(ops, t.create(t.keys.holder(pcc), t.opts.Name))
		case act:
			won = append(won, pcc)
		case cease:
			t.letGo(pcc, r)
		case handOff:
			r.givenUp, r.notBefore = r.tenure, now.Add(bidInterval)
			ops = append(ops, t.handOff(pcc, r))
		case wait:
		case rest:
			if writing {
				break
			}
			delete(t.unsettled, pcc)
			if mine == nil && len(r.offers) == 0 && r.holder == "" {
				delete(t.routers, pcc)
			}
		}
	}
	if len(ops) > 0 {
		if _, err := t.do(ctx, ops...); err != nil {
			return err
		}
		for _, r := range offered {
			r.doubt = false
		}
	}
	return t.takeUp(ctx, won)
}

// ownOffer returns the identity of this gateway's offer, and a copy of it.
func (c *Cluster) ownOffer(pcc netip.Addr) (session, value *Offer) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	if session = c.offers[pcc]; session == nil {
		return nil, nil
	}
	return session, new(*session)
}

func (t *term) writeOffer(pcc netip.Addr, r *router, mine *Offer) (op clientv3.Op, needed bool) {
	if !r.doubt && (mine == nil) == (r.written == nil) && (mine == nil || mine.equal(*r.written)) {
		return op, false
	}
	r.written, r.doubt = mine, true
	key := t.keys.offer(pcc, t.opts.Name)
	if mine == nil {
		return clientv3.OpDelete(key), true
	}
	return t.put(key, encode(*mine)), true
}

// handOff removes our key as holder, and with it the statuses that we published.
func (t *term) handOff(pcc netip.Addr, r *router) clientv3.Op {
	key := t.keys.holder(pcc)
	return clientv3.OpTxn(
		[]clientv3.Cmp{clientv3.Compare(clientv3.ModRevision(key), "=", r.tenure)},
		[]clientv3.Op{clientv3.OpDelete(key), clientv3.OpDelete(t.keys.status(pcc, ""), clientv3.WithPrefix())}, nil)
}

// takeUp tells the engine of the routers that are ours, once it has all that
// their last holders stored.
func (t *term) takeUp(ctx context.Context, won []netip.Addr) error {
	if len(won) == 0 {
		return nil
	}
	if err := t.opts.Store.Fence(ctx); err != nil {
		return err
	}
	for _, pcc := range won {
		r := t.routers[pcc]
		t.mu.Lock()
		if r.acting = t.offers[pcc]; r.acting != nil {
			t.held[pcc] = t
		}
		t.mu.Unlock()
		if r.acting != nil {
			t.opts.Log.Info("now holding a router", "pcc", pcc)
			t.opts.Holding(pcc, true)
		}
	}
	return nil
}

func (t *term) letGo(pcc netip.Addr, r *router) {
	if r.acting == nil {
		return
	}
	t.mu.Lock()
	delete(t.held, pcc)
	t.outbox.drop(pcc)
	t.mu.Unlock()
	r.acting, r.givenUp, r.notBefore = nil, r.tenure, time.Now().Add(drainTime)
	t.opts.Log.Info("no longer holding a router", "pcc", pcc)
	t.opts.Holding(pcc, false)
}
