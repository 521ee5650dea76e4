package pce

import (
	"cmp"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
)

// answerGrace is how long a router has to finish an answer that it spreads over
// several reports, before a difference counts as one.
const answerGrace = 500 * time.Millisecond

// Reasons that several rules give.
const (
	noSession          = "the head-end has no session"
	stillSynchronising = "the head-end is synchronising"
	awaitingAnswer     = "the head-end has not answered yet"
	notDelegated       = "the head-end has not delegated the LSP to this PCE"
)

type status = gen.E_PcepGateway_IntentStatus

const (
	pending  = gen.PcepGateway_IntentStatus_pending
	applied  = gen.PcepGateway_IntentStatus_applied
	diverged = gen.PcepGateway_IntentStatus_diverged
	failed   = gen.PcepGateway_IntentStatus_failed
)

// A verdict is how an intent stands.
type verdict struct {
	status status
	reason string
	plspID uint32
	// busy says that a connected head-end has yet to answer, so a Set waits.
	busy bool
}

// gone is the verdict on a deleted intent that leaves nothing to do.
var gone verdict

func waiting(reason string) verdict { return verdict{status: pending, reason: reason} }
func working(reason string) verdict { return verdict{status: pending, reason: reason, busy: true} }
func differs(reason string) verdict { return verdict{status: diverged, reason: reason} }
func refused(reason string) verdict { return verdict{status: failed, reason: reason} }

// meanwhile is the verdict v while there is more to do, unless an earlier try went
// wrong. A failed intent stays so while it is tried again, so its alarm does not flap.
func (it *intent) meanwhile(v verdict) verdict {
	if it.refusal != "" {
		return refused(it.refusal)
	}
	v.reason = cmp.Or(it.problem, v.reason)
	return v
}

// judge decides how an intent stands, and sends the next request if one is due. It may
// be called at any time, and again with nothing changed. The rules for an LSP that we
// create are in owned.go, and those for a router's own in steered.go.
func (e *Engine) judge(it *intent) verdict {
	r, t := it.router, it.tunnel()
	if q := it.request; q != nil && !e.now.Before(q.deadline) {
		e.expireRequest(q)
	}
	if it.config != nil {
		it.agreed.Leave = it.steers()
	} else if it.agreed.Leave {
		it.owned = false
	}

	switch {
	case it.config == nil && !it.owned:
		return e.letGo(it, t)
	case r.session == nil && it.origin != configured && t == nil:
		return it.dismiss()
	case r.session == nil:
		e.unwatch(it)
		return waiting(noSession)
	case !r.hasToldOf(t):
		return working(stillSynchronising)
	case it.config == nil:
		e.unwatch(it)
		return e.judgeDelete(it, t)
	case it.origin == restoring:
		return e.judgeRestoring(it, t)
	case it.origin != configured:
		return e.judgeFollowed(it, t)
	case it.steers():
		return e.judgeSteered(it, t)
	default:
		return e.judgeOwned(it, t)
	}
}

// parse reads an intent, and checks it against its head-end's session.
func (e *Engine) parse(it *intent) (*model.Intent, error) {
	in, err := model.ParseIntent(it.config)
	if err != nil {
		return nil, err
	}
	return in, it.router.target.admit(in, e.settings)
}

// converge judges an LSP that is delegated to us, and updates it if it differs. What
// counts is the reported state, not an echoed SRP-ID.
func (e *Engine) converge(it *intent, in *model.Intent, t *tunnel) verdict {
	want, difference := termsOf(in), difference(it, in, t)
	if q := it.request; q != nil && q.kind == updateRequest && q.heard && q.version == it.version && difference == "" {
		e.accept(q) // by a router that does not echo SRP-IDs
	}
	answered := it.answered == it.version
	switch {
	case it.request != nil:
		return it.meanwhile(working(awaitingAnswer))
	case difference == "" && it.agreed.covers(want):
		e.agree(it, want)
		it.answered, it.strikes, it.fresh = 0, 0, false
		it.refusal, it.problem, it.withdrawn = "", "", nil
		return verdict{status: applied}
	case answered && e.now.Before(it.answeredAt.Add(answerGrace)):
		return it.meanwhile(working("the head-end is answering"))
	case answered: // and asking again would only bring the same answer
		e.setUnreflected(it, unreflected(in, t))
		return differs(difference)
	case difference != "" && !it.due(e.now) && it.refusal == "" && it.problem == "": // it has drifted since it was applied
		return differs(difference)
	default:
		return e.ask(it, updateRequest, in)
	}
}

// matches reports whether an LSP is all that an intent asks for.
func (it *intent) matches(in *model.Intent, t *tunnel) bool {
	return it.agreed.covers(termsOf(in)) && difference(it, in, t) == ""
}

// agree takes it that the head-end has these terms.
func (e *Engine) agree(it *intent, t terms) {
	if !it.agreed.equal(t) {
		it.agreed = t
		e.refresh(it.router, it.tunnel())
	}
}

// nextLook returns when time alone may change an intent's verdict.
func (e *Engine) nextLook(it *intent) (next time.Time) {
	if t := it.tunnel(); it.verdict.status == applied && t != nil && t.delegated {
		return never
	}
	consider := func(at time.Time) {
		if at.After(e.now) && (next.IsZero() || at.Before(next)) {
			next = at
		}
	}
	if it.request != nil {
		consider(it.request.deadline)
	} else {
		consider(it.notBefore)
		consider(it.answeredAt.Add(answerGrace))
	}
	if len(it.watching.used) > 0 || len(it.watching.nodes) > 0 {
		consider(e.started.Add(startUp))
	}
	return next
}
