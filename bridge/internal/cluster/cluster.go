// Package cluster decides, through etcd, which gateway acts on each router, and
// carries the status of intents from that gateway to the others.
package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

const maxNameLength = 253

// A Tree shows the members and who holds each router. *telemetry.Tree is one.
type Tree interface {
	PutLearned(entry ygot.GoStruct, at time.Time)
	Delete(entry ygot.GoStruct, at time.Time)
}

// Options configure a Cluster. The callbacks are all required. They are called
// one at a time, may call the Cluster's methods but for Close, and must not block.
type Options struct {
	// Store must be followed already.
	Store *store.Etcd
	// Name is this gateway's, and no other's.
	Name        string
	GNMIAddress string
	Tree        Tree
	// Holding says that this gateway has begun or ceased to hold a router. It
	// begins only after the store's feed has delivered all that the last holder
	// stored, and that one can store no more. The engine then
	// publishes the status of all the router's intents.
	Holding func(pcc netip.Addr, held bool)
	// Statuses gives what other gateways publish, in order, and after the store's
	// feed has delivered the revisions that they judge.
	Statuses func([]Status)
	// Health gives the reason why this gateway is out of the cluster, and so holds
	// nothing, and nil when it is back.
	Health func(error)
	Log    *slog.Logger
}

// An Offer says that this gateway has a synchronised session with a router.
type Offer struct {
	Standing Standing `json:"standing"`
	// Session describes the session to other gateways, in up to a few kilobytes.
	Session []byte `json:"session,omitempty"`
}

// A Standing is what a router has delegated to a gateway. The highest holds the router.
type Standing uint8

const (
	// Idle is nothing.
	Idle Standing = iota
	// Creator is only LSPs that PCEs created, which one PCE can pass to another.
	Creator
	// Chosen is LSPs of the router's own, whose PCE the router alone chooses.
	Chosen
)

// A Cluster is one gateway's part in the cluster. It is safe for concurrent use,
// and no method but Close blocks.
type Cluster struct {
	opts    Options
	keys    keys
	started time.Time
	wake    chan struct{}
	stop    context.CancelFunc
	done    chan struct{}

	mu sync.RWMutex
	// offers are this gateway's. A new session has a new pointer.
	offers map[netip.Addr]*Offer
	// changed has the routers whose offer the term has not yet looked at.
	changed map[netip.Addr]bool
	held    map[netip.Addr]*term
	remote  map[netip.Addr]remoteOffer
	outbox  outbox
}

// A remoteOffer is another gateway's: the holder's, or else that of the highest standing.
type remoteOffer struct {
	Offer
	holds bool
}

func (o Offer) equal(other Offer) bool {
	return o.Standing == other.Standing && bytes.Equal(o.Session, other.Session)
}

// Join returns at once, and keeps the gateway in the cluster until Close.
func Join(opts Options) (*Cluster, error) {
	if opts.Name == "" || len(opts.Name) > maxNameLength || !utf8.ValidString(opts.Name) || strings.ContainsFunc(opts.Name, unicode.IsControl) {
		return nil, fmt.Errorf("--member-name %q must be 1 to %d bytes of printable text", opts.Name, maxNameLength)
	}
	if opts.Log == nil {
		opts.Log = slog.New(slog.DiscardHandler)
	}
	ctx, stop := context.WithCancel(context.Background())
	c := &Cluster{
		opts: opts, keys: keys(opts.Store.Prefix() + "cluster/"), started: time.Now(),
		wake: make(chan struct{}, 1), stop: stop, done: make(chan struct{}),
		offers: map[netip.Addr]*Offer{}, changed: map[netip.Addr]bool{},
		held: map[netip.Addr]*term{}, remote: map[netip.Addr]remoteOffer{},
	}
	go c.run(ctx)
	return c, nil
}

// Close leaves the cluster, so that others take over without waiting for the
// lease to expire. The engine has stopped sending by then.
func (c *Cluster) Close() {
	c.stop()
	<-c.done
}

// Offer makes or updates this gateway's offer to hold a router.
func (c *Cluster) Offer(pcc netip.Addr, next Offer) {
	c.mu.Lock()
	defer c.mu.Unlock()
	current := c.offers[pcc]
	if current == nil {
		current = new(Offer)
		c.offers[pcc] = current
	} else if current.equal(next) {
		return
	}
	next.Session = bytes.Clone(next.Session)
	*current, c.changed[pcc] = next, true
	c.signal()
}

// Withdraw takes an offer back, and ends the holding at once. After the next
// Offer, Holding is called afresh.
func (c *Cluster) Withdraw(pcc netip.Addr) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.offers[pcc] != nil {
		delete(c.offers, pcc)
		delete(c.held, pcc)
		c.changed[pcc] = true
		c.signal()
	}
}

// Holds reports whether this gateway may send to a router now. It turns false by
// the local clock before the lease can have expired, and whenever it has turned
// false, it is not true again without a call of Holding.
func (c *Cluster) Holds(pcc netip.Addr) bool {
	c.mu.RLock()
	t := c.held[pcc]
	c.mu.RUnlock()
	return t != nil && t.valid()
}

// Remote returns another gateway's Offer.Session for a router, the holder's if
// that is among them. It reports false if no other gateway has a session.
func (c *Cluster) Remote(pcc netip.Addr) (session []byte, ok bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	remote, ok := c.remote[pcc]
	return remote.Session, ok
}

// Rival returns the standing of another gateway with a router: that of the holder, or
// else the highest.
func (c *Cluster) Rival(pcc netip.Addr) (standing Standing, holds bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	remote := c.remote[pcc]
	return remote.Standing, remote.holds
}

func (c *Cluster) signal() {
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

// run serves one term after another.
func (c *Cluster) run(ctx context.Context) {
	defer close(c.done)
	var (
		last     *store.Lease
		reported error
		lastIn   = time.Now()
	)
	report := func(err error) {
		if (err == nil) != (reported == nil) || errors.Is(err, errNameTaken) != errors.Is(reported, errNameTaken) {
			reported = err
			c.opts.Health(err)
		}
	}
	for {
		t, err := c.begin(ctx, last)
		if t != nil {
			last = t.lease
			if err == nil {
				report(nil)
				err = t.serve(ctx)
				lastIn = time.Now()
			}
			t.end()
		}
		if ctx.Err() == nil && (!errors.Is(err, errNameTaken) || time.Since(lastIn) > namePatience) {
			report(fmt.Errorf("this gateway is out of the cluster, and acts on no router: %w", err))
		}
		time.Sleep(drainTime) // also when leaving: the router may be answering the last request
		if t != nil {
			t.lease.Close()
		}
		if ctx.Err() != nil {
			return
		}
	}
}
