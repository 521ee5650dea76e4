package pce

import (
	"fmt"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
)

// judgeOwned is for an LSP that we are to create (RFC 8281). t has its name, or is nil.
func (e *Engine) judgeOwned(it *intent, t *tunnel) verdict {
	in, err := e.parse(it)
	if err != nil {
		e.keepOrphan(it, t)
		return refused(err.Error())
	}
	if t != nil && !it.owns(t) {
		if it.owned || !adoptable(t, in) {
			it.owned = false
			return refused(nameInUse(t))
		}
		it.owned, it.undo.adopted = true, true
		e.agree(it, termsOf(in))
	}
	if v, routed := e.route(it, in, t); !routed {
		e.keepOrphan(it, t)
		return v
	}

	sameLSP := identityOf(in) == it.agreed.Identity
	switch {
	case t == nil:
		return e.create(it, in)
	case !t.delegated && sameLSP && it.matches(in, t):
		e.keepOrphan(it, t)
		return verdict{status: applied}
	case !t.delegated:
		return e.ask(it, takeOverRequest, nil)
	case !sameLSP, it.needsNewBinding(in, t): // no PCUpd can change that, so the LSP is deleted, and then created anew
		return e.ask(it, deleteRequest, nil)
	default:
		return e.converge(it, in, t)
	}
}

// needsNewBinding reports whether an LSP has the wrong binding on a router that takes
// one only when it creates the LSP, and that has not just been asked.
func (it *intent) needsNewBinding(in *model.Intent, t *tunnel) bool {
	return it.router.target.bindsOnlyAtCreation() && it.answered != it.version && bindingDifference(it, in, t) != ""
}

// create asks for an LSP, once the store holds our claim to it.
func (e *Engine) create(it *intent, in *model.Intent) verdict {
	if it.request == nil && it.due(e.now) {
		it.owned, it.agreed = true, termsOf(in)
		claimed := it.claimStored() && !it.claiming
		if !claimed && e.claims.failure != nil {
			return waiting("the LSP cannot be created until the store works: " + e.claims.failure.Error())
		}
		if !claimed {
			return it.meanwhile(working("the head-end is about to be asked"))
		}
	}
	return e.ask(it, createRequest, in)
}

// keepOrphan asks for an orphan of ours whatever the verdict on its intent, since
// its router will otherwise remove it (RFC 8281 section 6).
func (e *Engine) keepOrphan(it *intent, t *tunnel) {
	if t != nil && !t.delegated && it.owns(t) && it.router.target.Negotiated.Instantiation {
		e.ask(it, takeOverRequest, nil)
	}
}

// judgeDelete is for an LSP that we created and that nobody wants any more.
func (e *Engine) judgeDelete(it *intent, t *tunnel) verdict {
	switch {
	case it.request != nil:
		return it.meanwhile(working(awaitingAnswer))
	case t == nil && it.inDoubt:
		return waiting("the head-end may have the LSP without our knowing; its next synchronisation will tell")
	case t == nil || !it.owns(t):
		it.owned, it.agreed = false, terms{}
		return gone
	case !t.delegated:
		return e.ask(it, takeOverRequest, nil)
	default:
		return e.ask(it, deleteRequest, nil)
	}
}

// letGo is for a deleted intent whose LSP is not ours to delete. If an undone Set had
// adopted the LSP, it becomes an orphan again, and is not left delegated to us for good.
func (e *Engine) letGo(it *intent, t *tunnel) verdict {
	r := it.router
	if it.undo.disown && it.request == nil && t != nil && t.delegated && r.ready() && r.target.takesReturns() {
		e.giveBack(r, t)
	}
	return gone
}

// owns reports whether a tunnel is the one that we asked for, and not one of the
// router's own under the same name.
func (it *intent) owns(t *tunnel) bool { return it.owned && (t.created || t.ours) }

// adoptable reports whether an LSP for which we hold no claim may still be ours, as
// after the loss of a store: an orphan with the same name and end. The router has the
// last word. C alone shows nothing, since FRR sets it on paths of its own.
func adoptable(t *tunnel, in *model.Intent) bool {
	return t.created && !t.delegated && model.ParseAddress(t.entry.Destination) == in.Destination && identityDifference(in, t.entry) == ""
}

func nameInUse(t *tunnel) string {
	return fmt.Sprintf("the head-end has an LSP of this name (PLSP-ID %d) that this gateway did not create; choose another name, or steer it with control delegated", t.plspID)
}

// takeOverRefused reports whether the head-end turned down our last request for the LSP.
func (it *intent) takeOverRefused() bool { return strings.HasPrefix(it.problem, notDelegated) }
