package pce

import (
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/alarm"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
)

// shownAs is what the tree has of an intent.
type shownAs struct {
	config  *gen.Lsps_Lsp
	deleted bool // it is under pending-delete
	verdict verdict
}

// publish shows an intent and its verdict in the tree, and keeps its alarms in step.
func (e *Engine) publish(it *intent) {
	old, next := it.shown, shownAs{config: it.config, deleted: it.config == nil && it.owned, verdict: it.verdict}
	next.verdict.busy = false
	if it.origin != configured {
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
