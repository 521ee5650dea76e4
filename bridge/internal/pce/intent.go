package pce

import (
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/alarm"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/cluster"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
)

type status = gen.E_PcepGateway_IntentStatus

const (
	pending  = gen.PcepGateway_IntentStatus_pending
	applied  = gen.PcepGateway_IntentStatus_applied
	diverged = gen.PcepGateway_IntentStatus_diverged
	failed   = gen.PcepGateway_IntentStatus_failed
)

// A verdict is how an intent stands. The zero verdict is that of a delete that is done.
type verdict struct {
	status status
	reason string
	plspID uint32
	// busy says that a connected head-end has yet to answer, so a Set waits.
	busy bool
}

// An intent is the work of making one LSP what the configuration says. It outlives
// its configuration until the LSP is deleted.
type intent struct {
	router   *router
	name     string
	config   *gen.Lsps_Lsp // nil once deleted
	revision uint64        // of the commit that last changed config
	// implicit says that config is made up, to keep a stitched path that nobody
	// configured in step with its legs; following, that the path is known to be one.
	implicit, following bool
	// fresh says that config came from a Set which no head-end has answered yet;
	// prompt, that the head-end was synchronised at the time, so the Set may be waiting.
	fresh, prompt bool

	owned    bool   // we asked for the LSP's creation
	adopted  bool   // or took over an orphan, under the present config
	agreed   terms  // what the head-end last accepted
	stored   *terms // the claim in the store
	claiming bool   // the claim is being written

	segments []binding.Value // what the legs last resolved to
	watching watches

	// version counts what we want; answered is the one that the head-end last answered.
	version, answered uint32
	answeredAt        time.Time
	request           *request
	unanswered        bool   // a request was lost in this session, and may yet take effect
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
	waiter         *waiter
}

// shownAs is what the tree has of an intent.
type shownAs struct {
	config  *gen.Lsps_Lsp
	deleted bool // it is under pending-delete
	verdict verdict
}

func (it *intent) key() model.Key  { return model.Key{PCC: it.router.addr, Name: it.name} }
func (it *intent) tunnel() *tunnel { return it.router.named[it.name] }

// steers reports whether the intent is for an LSP that its router owns.
func (it *intent) steers() bool {
	return it.config != nil && it.config.Control == gen.PcepGateway_Control_delegated
}

// governs reports whether an operator's intent applies to the LSP of its name.
func (it *intent) governs() bool {
	return it != nil && it.config != nil && !it.implicit && (it.owned || it.steers())
}

func (it *intent) agreedBinding() binding.Request {
	if it == nil {
		return binding.Request{}
	}
	return it.agreed.Binding
}

// requestedBinding is what the router's next report may be answering.
func (it *intent) requestedBinding() binding.Request {
	if it != nil && it.request != nil && it.request.kind == updateRequest {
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
func (e *Engine) configure(key model.Key, config *gen.Lsps_Lsp, revision uint64) {
	it := e.intent(key)
	if it.steers() && it.owned {
		it.agreed.Leave = true
	}
	it.config, it.revision, it.implicit, it.adopted = config, revision, false, false
	it.fresh, it.prompt = e.cancel != nil, it.router.ready()
	delete(it.router.steering, it)
	if it.steers() {
		it.router.steering[it] = struct{}{}
	}
	if config == nil && !it.owned {
		it.agreed = terms{}
	}
	it.strikes = 0
	e.renew(it)
	e.refresh(it.router, it.tunnel())
}

// renew notes that something else is wanted, so that the head-end is asked at once.
func (e *Engine) renew(it *intent) {
	it.version++
	it.refusal, it.problem = "", ""
	it.backoff.reset()
	e.mark(it)
}

func (e *Engine) renewAll(r *router) {
	for _, it := range r.intents {
		it.strikes = 0
		e.renew(it)
	}
}

// newSession lets each session be asked once, unless asking is what ends them.
func (it *intent) newSession() {
	it.answered, it.unanswered, it.prompt = 0, false, false
	if it.strikes < suspectStrikes {
		it.refusal, it.problem = "", ""
		it.backoff.reset()
	}
}

// reconcile judges an intent, sends what that calls for, and publishes the outcome.
func (e *Engine) reconcile(it *intent) {
	r := it.router
	if r.intents[it.name] != it {
		return
	}
	var v verdict
	var again time.Time
	held := e.holds(r)
	if held {
		v, again = e.judge(it)
		if t := it.tunnel(); t != nil && v != (verdict{}) && (it.owned || it.steers()) {
			v.plspID = t.plspID
		}
		e.queueClaim(it)
	} else {
		v = e.judgeRemote(it)
	}
	if again.IsZero() {
		it.timer.stop()
	} else {
		e.setTimer(&it.timer, again, func() { e.mark(it) })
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
	if it.config == nil && !it.owned && it.stored == nil && !it.claiming && it.request == nil && !v.busy {
		e.unwatch(it)
		delete(r.intents, it.name)
		e.forgetIfIdle(r)
	}
}

func (e *Engine) publish(it *intent) {
	old, next := it.shown, shownAs{config: it.config, deleted: it.config == nil && it.owned, verdict: it.verdict}
	next.verdict.busy = false
	if it.implicit {
		next.config = nil
	}
	if next == old {
		return
	}
	it.shown = next
	v := next.verdict

	if old.config != nil {
		e.statuses[old.verdict.status]--
	}
	if next.config != nil {
		e.statuses[v.status]++
		entry := *next.config
		entry.State = &gen.Lsps_Lsp_State{Status: v.status}
		if v.reason != "" {
			entry.State.Reason = &v.reason
		}
		if v.plspID != 0 {
			entry.State.PlspId = &v.plspID
		}
		e.Tree.Put(&entry, e.now)
	} else if old.config != nil {
		e.Tree.Delete(old.config, e.now)
	}

	if next.deleted {
		e.Tree.Put(&gen.Lsps_PendingDelete{PccId: model.Address(it.router.addr), Name: new(it.name), Reason: &v.reason}, e.now)
	} else if old.deleted {
		e.Tree.Delete(&gen.Lsps_PendingDelete{PccId: model.Address(it.router.addr), Name: new(it.name)}, e.now)
	}

	for _, rule := range [...]struct {
		status status
		kind   alarm.Type
	}{{diverged, alarm.IntentDiverged}, {failed, alarm.IntentFailed}} {
		if v.status == rule.status {
			e.Alarms.Set(rule.kind, it.key().String(), v.reason)
		} else if old.verdict.status == rule.status {
			e.Alarms.Set(rule.kind, it.key().String(), "")
		}
	}
	if v.status != diverged {
		e.setUnreflected(it, "")
	}
}

func (e *Engine) setUnreflected(it *intent, text string) {
	if it.unreflected != (text != "") {
		it.unreflected = text != ""
		e.Alarms.Set(alarm.FlagsNotReflected, it.key().String(), text)
	}
}
