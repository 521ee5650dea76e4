package pce

import (
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
)

// judgeSteered is for an LSP that its router owns, and may delegate (RFC 8231 section 5.7).
func (e *Engine) judgeSteered(it *intent, t *tunnel) verdict {
	in, err := e.parse(it)
	if err != nil {
		return refused(err.Error())
	}
	if fault := steeringFault(it.router.target, in, t); fault != "" {
		return refused(fault)
	}
	if v, routed := e.route(it, in, t); !routed {
		return v
	}
	if it.inherited() {
		e.agree(it, termsOf(in))
	}

	switch {
	case t == nil:
		return waiting("the head-end has not reported an LSP of this name")
	case t.delegated:
		return e.converge(it, in, t)
	case it.matches(in, t):
		return verdict{status: applied}
	case it.fresh && (it.contested == it.version || e.split(it.router)): // the gateway that has the delegation is about to return it
		it.contested = it.version
		return working(notDelegated)
	case it.fresh && it.prompt && e.cluster != nil: // the gateway that took the Set could not check
		return refused(notDelegated)
	default:
		return waiting(notDelegated)
	}
}

// inherited reports whether a steering intent dates from before a restart, or from
// another gateway's time. What reports cannot show is then taken to have been sent.
func (it *intent) inherited() bool {
	return !it.fresh && !it.owned && it.sent.IsZero() && it.agreed.Identity == identity{}
}

// steeringFault says why an intent cannot apply to a router's own LSP, or "".
func steeringFault(headEnd *target, in *model.Intent, t *tunnel) string {
	if t == nil {
		return ""
	}
	if !in.Flags.Explicit && t.flags.Explicit { // the state-reporting draft's section 4.1
		return "the head-end reports the LSP's path as explicit (X), so it is never recomputed; give a path and path-type explicit"
	}
	if difference := identityDifference(in, t.entry); difference != "" {
		return difference + ", and a PCE cannot change that"
	}
	if headEnd.bindsOnlyAtCreation() && in.Binding.IsSet() && !slices.ContainsFunc(t.bindings, func(s binding.State) bool { return s.Answers(in.Binding) }) {
		return "under profile frr the head-end ignores a binding SID in an update; configure it on the router, and remove binding here"
	}
	return ""
}

// restore undoes a refused Set that began to steer an LSP. Deleting the intent would
// leave the LSP on the new path, so a made-up one steers it back.
func (it *intent) restore(before *gen.LspDb_Lsp) {
	if before != nil && len(before.Path) > 0 {
		it.config, it.origin = model.SteeringTo(before), restoring
	}
}

// judgeRestoring gives the head-end one chance to take its earlier path back.
func (e *Engine) judgeRestoring(it *intent, t *tunnel) verdict {
	if in, err := e.parse(it); err == nil && t != nil && it.request == nil && difference(it, in, t) == "" {
		return it.dismiss()
	}
	if v := e.judgeSteered(it, t); v.busy {
		return v
	}
	return it.dismiss()
}
