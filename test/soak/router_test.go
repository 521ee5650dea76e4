//go:build soak

package soak

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"slices"
	"time"
)

type owner int

const (
	ownerGateway owner = iota
	ownerRouter
	ownerOtherPCE
)

type routerLSP struct {
	name                               string
	owner                              owner
	plspID, path, requested, allocated uint32
	fallback, delegated                bool
}

// A router is a head-end that is awkward within the RFCs: it renumbers its LSPs between
// sessions, and while it is flaky it drops them, refuses requests and loses its answers.
type router struct {
	*witness
	random     *rand.Rand
	lsps       map[string]*routerLSP
	lastPLSPID uint32
	lastLabel  uint32
	flaky      bool
}

func newRouter(w *witness, random *rand.Rand) *router {
	r := &router{witness: w, random: random, lsps: map[string]*routerLSP{}}
	for i := range 3 {
		r.add(&routerLSP{name: fmt.Sprint("own-", i), owner: ownerRouter, path: 16, delegated: i == 0})
		r.add(&routerLSP{name: fmt.Sprint("foreign-", i), owner: ownerOtherPCE, path: 16})
	}
	return r
}

func (r *router) add(l *routerLSP) {
	r.lastPLSPID++
	l.plspID, r.lsps[l.name] = r.lastPLSPID, l
}

func (r *router) sorted() (lsps []*routerLSP) {
	for _, name := range slices.Sorted(maps.Keys(r.lsps)) {
		lsps = append(lsps, r.lsps[name])
	}
	return lsps
}

// run keeps a session with the gateway until ctx ends.
func (r *router) run(ctx context.Context, gateway string) {
	for conn := r.dial(ctx, gateway); conn != nil; conn = r.dial(ctx, gateway) {
		r.converse(conn)
		r.hangUp()
	}
}

func (r *router) converse(conn net.Conn) {
	r.send(open)
	for synchronised := false; ; {
		message, err := readMessage(conn)
		if err != nil {
			return
		}
		r.hear(message)
		r.mu.Lock()
		switch kind := message[1]; {
		case kind == msgKeepalive && !synchronised:
			r.synchronise()
			synchronised = true
		case kind == msgOpen, kind == msgKeepalive:
			r.send(keepalive)
		case kind == msgInitiate, kind == msgUpdate:
			r.serve(parseRequest(message))
		case kind == msgClose:
			_ = conn.Close()
		}
		r.mu.Unlock()
	}
}

// send leaves a failure for the reader to find.
func (r *router) send(message []byte) { _, _ = r.conn.Write(message) }

func (r *router) synchronise() {
	lsps := r.sorted()
	if r.random.IntN(2) == 0 { // Most PLSP-IDs then pass to another LSP.
		r.random.Shuffle(len(lsps), func(i, j int) { lsps[i], lsps[j] = lsps[j], lsps[i] })
		r.lastPLSPID = 0
		for _, l := range lsps {
			r.add(l)
		}
	}
	orphaned := r.flaky && r.random.IntN(2) == 0 // The redelegation timeout has run out.
	for _, l := range lsps {
		l.delegated = l.delegated && (l.owner != ownerGateway || !orphaned)
		r.send(l.report(0, lspSync, ""))
	}
	r.send(endOfSync)
	r.up = true
}

func (r *router) serve(q request) {
	var l *routerLSP
	for _, candidate := range r.lsps {
		if candidate.plspID == q.plspID {
			l = candidate
		}
	}
	switch {
	case q.kind == create && r.lsps[q.name] != nil:
		r.fault("%s was created twice", q.name)
	case q.kind != create && l == nil: // Its removal crossed the request.
		r.send(refusal(q, 19, 3))
	case q.kind != create && l.name != q.name:
		r.fault("a request to %s %s has the PLSP-ID of %s", q.kind, q.name, l.name)
	case q.kind != create && l.delegated == (q.kind == takeOver):
		r.fault("asked to %s %s, whose D flag is %t", q.kind, q.name, l.delegated)
	case q.label == forbiddenLabel:
		r.send(refusal(q, 32, 2))
	case q.kind != remove && r.flaky && r.random.IntN(25) == 0:
		r.send(refusal(q, 24, 2))
	default:
		answer := r.carryOut(q, l)
		if r.flaky && r.random.IntN(200) == 0 {
			_ = r.conn.Close()
		}
		r.send(answer)
	}
}

func (r *router) carryOut(q request, l *routerLSP) (answer []byte) {
	switch q.kind {
	case remove:
		delete(r.lsps, l.name)
		return l.report(q.srpID, lspRemove, "")
	case takeOver:
		l.delegated = true
		return l.report(q.srpID, 0, "")
	case create:
		l = &routerLSP{name: q.name, delegated: true}
		r.add(l)
	}
	withdrawn := ""
	if q.withdrawn != 0 {
		if q.withdrawn != l.requested && q.withdrawn != l.allocated {
			r.fault("asked to withdraw %d from %+v", q.withdrawn, l)
		}
		withdrawn, l.requested, l.allocated = l.bindingTLVs(bindingRemove), 0, 0
	}
	if q.label != 0 && q.label != l.requested {
		if l.requested != 0 {
			r.fault("asked for a second binding, %d, on %+v", q.label, l)
		}
		r.bind(l, q.label)
	}
	l.path, l.fallback = q.path, q.fallback
	return l.report(q.srpID, 0, withdrawn)
}

// bind gives an LSP a label if that is free, and otherwise a fallback.
func (r *router) bind(l *routerLSP, label uint32) {
	l.requested, l.allocated, l.fallback = label, label, true
	for _, other := range r.lsps {
		if other != l && other.allocated == label {
			r.lastLabel = (r.lastLabel + 1) % 500_000
			l.allocated = 500_000 + r.lastLabel
			return
		}
	}
}

// churn changes the binding of an LSP that is not the gateway's, or on occasion drops one that is.
func (r *router) churn() {
	r.mu.Lock()
	defer r.mu.Unlock()
	lsps := r.sorted()
	var report []byte
	switch l := lsps[r.random.IntN(len(lsps))]; {
	case l.owner != ownerGateway:
		withdrawn := l.bindingTLVs(bindingRemove)
		r.bind(l, uint32(100+r.random.IntN(10)))
		report = l.report(0, 0, withdrawn)
	case r.random.IntN(50) == 0:
		delete(r.lsps, l.name)
		report = l.report(0, lspRemove, "")
	}
	if r.up {
		r.send(report)
	}
}

func (r *router) setFlaky(flaky bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.flaky = flaky
}

// installed returns the gateway's LSPs.
func (r *router) installed() map[string]spec {
	r.mu.Lock()
	defer r.mu.Unlock()
	specs := map[string]spec{}
	for name, l := range r.lsps {
		if l.owner == ownerGateway && l.delegated {
			specs[name] = spec{l.path, l.requested}
		} else if l.owner == ownerGateway {
			specs[name] = spec{}
		}
	}
	return specs
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
