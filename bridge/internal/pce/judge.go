package pce

import (
	"cmp"
	"fmt"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// answerGrace is how long a router has to finish an answer that it spreads over
// several reports, before a difference counts as one.
const answerGrace = 500 * time.Millisecond

const (
	noSession          = "the head-end has no session"
	stillSynchronising = "the head-end is synchronising"
	awaitingAnswer     = "the head-end has not answered yet"
	notDelegated       = "the head-end has not delegated the LSP to this PCE"
)

var never time.Time

func waiting(reason string) verdict { return verdict{status: pending, reason: reason} }
func working(reason string) verdict { return verdict{status: pending, reason: reason, busy: true} }
func refused(reason string) verdict { return verdict{status: failed, reason: reason} }

// judge decides how an intent stands, sends the next request if one is due, and says
// when to look again if nothing else happens.
func (e *Engine) judge(it *intent) (v verdict, again time.Time) {
	r := it.router
	if it.config == nil && it.agreed.Leave {
		it.owned = false
	}
	if q := it.request; q != nil && !e.now.Before(q.deadline) {
		e.expireRequest(q)
	}
	switch {
	case it.config == nil && !it.owned:
		return verdict{}, it.deadline()
	case r.session == nil:
		e.unwatch(it)
		if it.implicit && it.tunnel() == nil {
			return e.dismiss(it), never
		}
		return waiting(noSession), never
	case !r.ready():
		return working(stillSynchronising), never
	case it.config == nil:
		e.unwatch(it)
		return e.judgeDelete(it)
	}

	in, err := model.ParseIntent(it.config)
	if err == nil {
		err = r.target.admit(in, e.settings)
	}
	t := it.tunnel()
	switch {
	case it.implicit && (err != nil || t == nil || !e.followable(r, t)):
		return e.dismiss(it), it.deadline()
	case err != nil:
		return refused(err.Error()), it.deadline()
	case in.Delegated:
		return e.judgeSteered(it, in, t)
	}
	return e.judgeOwned(it, in, t)
}

// judgeOwned is for an LSP that we are to create.
func (e *Engine) judgeOwned(it *intent, in *model.Intent, t *tunnel) (verdict, time.Time) {
	r := it.router
	it.agreed.Leave = false
	if t != nil && !it.owns(t) {
		if it.owned || !adoptable(t, in) {
			it.owned = false
			return refused(nameInUse(t)), it.deadline()
		}
		it.owned, it.adopted, it.agreed = true, true, termsOf(in)
		e.refresh(r, t)
	}
	if v, again, ok := e.route(it, in, t); !ok {
		return v, again
	}

	want := termsOf(in)
	switch {
	case t == nil && it.request == nil && e.now.Before(r.complete):
		return working(stillSynchronising), r.complete
	case t == nil:
		return e.create(it, in, want)
	case !t.delegated:
		v, again := e.takeOver(it, t)
		if want.Identity == it.agreed.Identity && it.agreed.covers(want) && e.difference(it, in, t) == "" {
			v = verdict{status: applied}
		}
		return v, again
	case want.Identity != it.agreed.Identity: // no PCUpd can change these, so the LSP is made anew
		return e.ask(it, deleteRequest, it.agreed, "", func() (pcep.Block, error) { return t.removal(), nil })
	}
	return e.converge(it, in, t, want)
}

// owns reports whether a tunnel is the one that we asked for, and not one of the
// router's own under the same name.
func (it *intent) owns(t *tunnel) bool { return it.owned && (t.created || t.ours) }

// adoptable reports whether an LSP for which we hold no claim may still be ours, as
// after the loss of a store: an orphan with the same name and end. The router has the
// last word. C alone shows nothing, since FRR sets it on paths of its own.
func adoptable(t *tunnel, in *model.Intent) bool {
	return t.created && !t.delegated && model.ParseAddress(t.entry.Destination) == in.Destination
}

func nameInUse(t *tunnel) string {
	return fmt.Sprintf("the head-end has an LSP of this name (PLSP-ID %d) that this gateway did not create; choose another name, or steer it with control delegated", t.plspID)
}

func (e *Engine) create(it *intent, in *model.Intent, want terms) (verdict, time.Time) {
	if it.request == nil && it.due(e.now) {
		it.owned, it.agreed = true, want
		switch {
		case it.claimStored() && !it.claiming:
		case e.claims.failure != nil:
			return waiting("the LSP cannot be created until the store works: " + e.claims.failure.Error()), never
		default:
			return it.meanwhile("the head-end is about to be asked", true), never
		}
	}
	return e.ask(it, createRequest, want, "", func() (pcep.Block, error) { return it.router.target.create(in) })
}

// judgeSteered is for an LSP that its router owns.
func (e *Engine) judgeSteered(it *intent, in *model.Intent, t *tunnel) (verdict, time.Time) {
	it.agreed.Leave = true
	if t != nil {
		if fault := steeringFault(in, t); fault != "" {
			return refused(fault), it.deadline()
		}
	}
	if v, again, ok := e.route(it, in, t); !ok {
		return v, again
	}
	want := termsOf(in)
	if !it.fresh && !it.owned && it.agreed.Identity == (identity{}) {
		it.agreed = want // after a restart, take it that what reports cannot show was sent
		e.refresh(it.router, t)
	}
	switch {
	case t == nil:
		return waiting("the head-end has not reported an LSP of this name"), it.deadline()
	case !t.delegated && e.difference(it, in, t) == "" && it.agreed.covers(want):
		return verdict{status: applied}, it.deadline()
	case !t.delegated && it.fresh && it.prompt && e.cluster != nil: // the gateway that took the Set could not check
		return refused(notDelegated), it.deadline()
	case !t.delegated:
		return waiting(notDelegated), it.deadline()
	}
	return e.converge(it, in, t, want)
}

// steeringFault says why an intent cannot apply to a router's own LSP, or "".
func steeringFault(in *model.Intent, t *tunnel) string {
	if !in.Flags.Explicit && t.flags.Explicit { // the draft's section 4.1
		return "the head-end reports the LSP's path as explicit (X), so it is never recomputed; give a path and path-type explicit"
	}
	if difference := identityDifference(in, t.entry); difference != "" {
		return difference + ", and a PCE cannot change that"
	}
	return ""
}

// converge is for an LSP that is delegated to us.
func (e *Engine) converge(it *intent, in *model.Intent, t *tunnel, want terms) (verdict, time.Time) {
	difference := e.difference(it, in, t)
	if q := it.request; q != nil && q.kind == updateRequest && q.heard && q.version == it.version && difference == "" {
		e.accept(q) // by a router that does not echo SRP-IDs
	}
	switch answered := it.answered == it.version; {
	case it.request != nil:
	case difference == "" && it.agreed.covers(want):
		if !it.agreed.equal(want) {
			it.agreed = want
			e.refresh(it.router, t)
		}
		it.answered, it.refusal, it.problem, it.strikes, it.fresh = 0, "", "", 0, false
		return verdict{status: applied}, never
	case answered && e.now.Before(it.answeredAt.Add(answerGrace)):
		return it.meanwhile("the head-end is answering", true), it.answeredAt.Add(answerGrace)
	case answered:
		e.setUnreflected(it, unreflected(in, t))
		return verdict{status: diverged, reason: difference}, never
	}
	return e.ask(it, updateRequest, want, difference, func() (pcep.Block, error) { return it.router.target.update(in, t, it.agreed) })
}

// judgeDelete is for an LSP that we created and that nobody wants any more.
func (e *Engine) judgeDelete(it *intent) (verdict, time.Time) {
	switch t := it.tunnel(); {
	case it.request != nil:
		return it.meanwhile(awaitingAnswer, true), it.request.deadline
	case t == nil && e.now.Before(it.router.complete):
		return working(stillSynchronising), it.router.complete
	case t == nil && (it.unanswered || it.router.lossy && it.sent.IsZero()):
		return waiting("the head-end may have the LSP without our knowing; its next synchronisation will tell"), never
	case t == nil || !it.owns(t):
		it.owned, it.agreed = false, terms{}
		return verdict{}, never
	case !t.delegated:
		return e.takeOver(it, t)
	default:
		return e.ask(it, deleteRequest, it.agreed, "", func() (pcep.Block, error) { return t.removal(), nil })
	}
}

// removal returns the request that deletes a tunnel (RFC 8281 section 5.4).
func (t *tunnel) removal() pcep.Block {
	return pcep.Block{SRP: &pcep.SRP{Remove: true, SetupType: model.SetupType(t.entry)}, LSP: t.object()}
}

// takeOver asks for an orphan (RFC 8281 section 6).
func (e *Engine) takeOver(it *intent, t *tunnel) (verdict, time.Time) {
	return e.ask(it, takeOverRequest, it.agreed, "", func() (pcep.Block, error) {
		return pcep.Block{SRP: &pcep.SRP{SetupType: model.SetupType(t.entry)}, LSP: t.object()}, nil
	})
}

// meanwhile is the verdict while there is more to do. A failed intent stays so while
// it is tried again, so that its alarm does not flap.
func (it *intent) meanwhile(reason string, busy bool) verdict {
	if it.refusal != "" {
		return refused(it.refusal)
	}
	return verdict{status: pending, reason: cmp.Or(it.problem, reason), busy: busy}
}

func (it *intent) deadline() time.Time {
	if it.request == nil {
		return never
	}
	return it.request.deadline
}
