package pce

import (
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/cluster"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// An intent is the work of making one LSP what the configuration says. It outlives
// its configuration until the LSP is deleted.
type intent struct {
	router   *router
	name     string
	config   *gen.Lsps_Lsp // nil once deleted
	revision uint64        // of the commit that last changed config
	origin   origin
	// fresh says that config came from a Set which no head-end has answered yet;
	// prompt, that the head-end was synchronised at the time, so the Set may be waiting.
	fresh, prompt bool
	undo          undo

	owned     bool            // we asked for the LSP's creation, or adopted it
	inDoubt   bool            // the router may have it although no report says so
	agreed    terms           // what the head-end last accepted
	withdrawn []binding.Value // by that request, until reports show them gone
	stored    *terms          // the claim in the store
	claiming  bool            // the claim is being written
	overtaken bool            // by another gateway's change, since that write began

	segments []binding.Value // what the legs last resolved to
	watching watches

	// version counts what we want; answered is the one that the head-end last answered.
	version, answered uint32
	answeredAt        time.Time
	request           *request
	refusal           string // of the present version
	problem           string // with the last request, short of a refusal
	backoff
	timer timer

	marked, queued bool
	verdict        verdict
	shown          shownAs
	unreflected    bool
	shared         cluster.Status  // what we last told the other gateways
	remote         *cluster.Status // what the holder last told us
	contested      uint32          // the version for which another gateway may have had the delegation
	waiter         *waiter
}

// An origin is where an intent's config came from. The tree shows only the operator's.
type origin uint8

const (
	configured origin = iota // by the operator
	probing                  // made up for a delegated LSP whose path may be stitched
	following                // the same, once the path is known to be
	restoring                // made up to undo a Set
)

// An undo is what it takes to reverse a Set, beyond putting the old config back.
type undo struct {
	adopted bool           // the LSP was there before the Set, and is to be left
	disown  bool           // this is the undo of such a Set
	before  *gen.LspDb_Lsp // the LSP as it was before the Set began to steer it
}

func (it *intent) key() model.Key  { return model.Key{PCC: it.router.addr, Name: it.name} }
func (it *intent) tunnel() *tunnel { return it.router.named[it.name] }

// steers reports whether the intent is for an LSP that its router owns.
func (it *intent) steers() bool {
	return it.config != nil && it.config.Control == gen.PcepGateway_Control_delegated
}

// governs reports whether an operator's intent applies to the LSP of its name.
func (it *intent) governs() bool {
	return it != nil && it.config != nil && it.origin == configured && (it.owned || it.steers())
}

func (it *intent) agreedBinding() binding.Request {
	if it == nil {
		return binding.Request{}
	}
	return it.agreed.Binding
}

// requestedBinding is what the router's next report may be answering.
func (it *intent) requestedBinding() binding.Request {
	if it.awaits(updateRequest) {
		return it.request.terms.Binding
	}
	return it.agreedBinding()
}

func (e *Engine) find(key model.Key) *intent {
	if r := e.routers[key.PCC]; r != nil {
		return r.intents[key.Name]
	}
	return nil
}

func (e *Engine) intent(key model.Key) *intent {
	r := e.router(key.PCC)
	it := r.intents[key.Name]
	if it == nil {
		it = &intent{router: r, name: key.Name, version: 1}
		r.intents[key.Name] = it
	}
	return it
}

// configure gives an intent a new configuration, or nil for none.
func (e *Engine) configure(key model.Key, entry *gen.Lsps_Lsp, change config.Change) {
	it := e.intent(key)
	r, last, wasConfigured := it.router, it.undo, it.config != nil && it.origin == configured
	if it.steers() || change.Undo && last.adopted {
		it.agreed.Leave = true
	}
	it.config, it.revision, it.origin, it.undo = entry, change.Revision, configured, undo{disown: change.Undo && last.adopted}
	it.fresh, it.prompt, it.strikes = e.running(), r.ready(), 0

	delete(r.steering, it)
	if it.steers() {
		r.steering[it] = struct{}{}
		if t := it.tunnel(); t != nil && !wasConfigured {
			it.undo.before = t.entry
		}
	}
	if entry == nil && change.Undo {
		it.restore(last.before)
	}
	if it.config == nil && !it.owned {
		it.agreed = terms{}
	}
	e.renew(it)
	e.refresh(r, it.tunnel())
}

// dismiss ends a made-up intent.
func (it *intent) dismiss() verdict {
	it.config = nil
	return gone
}

// renew notes that something else is wanted, so that the head-end is asked at once.
func (e *Engine) renew(it *intent) {
	it.version++
	it.refusal, it.problem = "", ""
	it.resetPause()
	e.mark(it)
}

func (e *Engine) renewAll(r *router) {
	e.markAll(r)
	for _, it := range r.intents {
		it.strikes = 0
		e.renew(it)
	}
}

// newSession lets each session be asked once, unless asking is what ends them.
func (it *intent) newSession() {
	it.answered, it.prompt = 0, false
	if it.strikes < suspectStrikes {
		it.refusal, it.problem = "", ""
		it.resetPause()
	}
}

// reconcile judges an intent, sends what that calls for, and publishes the outcome.
func (e *Engine) reconcile(it *intent) {
	r := it.router
	if r.intents[it.name] != it {
		return
	}
	held := e.holds(r)
	var v verdict
	if held {
		v = e.judge(it)
		if t := it.tunnel(); t != nil && v != gone && (it.owned || it.steers()) {
			v.plspID = t.plspID
		}
		e.queueClaim(it)
	} else {
		v = e.judgeRemote(it)
	}
	if w := it.waiter; w != nil {
		w.update(it, v)
		e.waiters = append(e.waiters, w)
	}
	it.verdict = v
	e.publish(it)
	if held {
		e.share(it)
	}

	if it.config == nil && !it.owned && it.stored == nil && !it.claiming && it.request == nil {
		e.forget(it)
	} else {
		e.setTimer(&it.timer, e.nextLook(it), func() { e.mark(it) })
	}
}

// forget drops an intent of which nothing is left. Its LSP may be, on a stitched path.
func (e *Engine) forget(it *intent) {
	r := it.router
	it.timer.stop()
	e.unwatch(it)
	delete(r.intents, it.name)
	if t := it.tunnel(); t != nil && r.ready() && it.origin != probing && it.origin != following {
		e.followIfStitched(r, t)
	}
	e.forgetIfIdle(r)
}
