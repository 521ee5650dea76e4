package terminal

import (
	"cmp"
	"context"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
)

// HistoryStatuses are the values of View.Status for History: the outcomes.
var HistoryStatuses = []string{"allocated", "fallback", "held-down", "pool-exhausted", "rejected", "released"}

var (
	eventList = client.Entity("bsid-history/event")
	poolList  = client.Entity("bsid-pools/pool")
)

var eventListing = listing[*gen.BsidHistory_Event]{
	what: "binding SID events",
	columns: []column{
		{title: "SEQ", spare: 1}, {title: "TIME"}, {title: "ROUTER"}, {title: "LSP", kind: nameColumn},
		{title: "REQUESTED"}, {title: "ALLOCATED"}, {title: "OUTCOME", kind: statusColumn}, {title: "REASON", kind: remarkColumn},
	},
	row: func(e *gen.BsidHistory_Event) []string {
		return []string{
			leaf(e.Sequence), clock(e.GetTime()), e.GetPccId(), e.GetName(),
			requested(e.Requested), allocated(e.Allocated), word(e.Outcome), e.GetReason(),
		}
	},
}

// History shows what has happened to binding SIDs, oldest first.
func (v View) History(ctx context.Context) error {
	events, err := client.List[*gen.BsidHistory_Event](ctx, v.Gateway, eventList)
	if err != nil {
		return err
	}
	events = slices.DeleteFunc(events, func(e *gen.BsidHistory_Event) bool {
		return v.Router != "" && e.GetPccId() != v.Router || v.LSP != "" && e.GetName() != v.LSP || !v.admits(word(e.Outcome))
	})
	slices.SortFunc(events, func(a, b *gen.BsidHistory_Event) int { return cmp.Compare(a.GetSequence(), b.GetSequence()) })
	if total := uint(len(events)); v.Last > 0 && total > v.Last {
		defer v.note("These are the last %d of %d events; --last 0 shows them all.", v.Last, total)
		events = events[total-v.Last:]
	}
	return eventListing.show(v, events)
}

var poolListing = listing[*gen.BsidPools_Pool]{
	what: "pools", hint: "Only a gateway in --role pcc has them.",
	columns: []column{
		{title: "POOL", kind: nameColumn}, {title: "KIND"}, {title: "FIRST"}, {title: "LAST"}, {title: "PREFERENCE", spare: 2},
		{title: "SIZE", spare: 3}, {title: "ALLOCATED"}, {title: "USE"}, {title: "THRESHOLD", spare: 1},
	},
	row: func(p *gen.BsidPools_Pool) []string {
		first, last, use := p.GetSrv6Range().GetFirst(), p.GetSrv6Range().GetLast(), cmp.Or(p.Use, &gen.BsidPools_Pool_Use{})
		if labels := p.LabelRange; labels != nil {
			first, last = leaf(labels.First), leaf(labels.Last)
		}
		return []string{
			p.GetName(), cmp.Or(when(p.GetReserved(), "reserved"), "dynamic"), first, last, leaf(p.Preference),
			leaf(use.Size), leaf(use.Allocated), percent(use.Percent), percent(p.Threshold),
		}
	},
}

func percent(p *uint8) string { return when(p != nil, leaf(p)+"%") }

// Pools shows a head-end's pools of binding SIDs and their use.
func (v View) Pools(ctx context.Context) error {
	pools, err := client.List[*gen.BsidPools_Pool](ctx, v.Gateway, poolList)
	if err != nil {
		return err
	}
	slices.SortFunc(pools, func(a, b *gen.BsidPools_Pool) int { return cmp.Compare(a.GetName(), b.GetName()) })
	return poolListing.show(v, pools)
}
