package lab

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
)

const (
	// Each router allocates from these, so that the draft's example of a fallback gives the draft's 200.
	firstDynamicLabel = 200
	lastDynamicLabel  = 999
	// nodeSIDBase plus n is the label that leads to Rn.
	nodeSIDBase = 16000

	// patience is how long the network has to show the effect of a change. It usually needs milliseconds.
	patience = 10 * time.Second
)

// An lsp describes an intent. Routers are given by number.
type lsp struct {
	name     string
	from, to int
	colour   int
	// via are the routers between the two. With dynamic set, the PCE chooses.
	via     []int
	dynamic bool
	transit bool
	// delegated is for an LSP that a router owns, and lets the PCE steer.
	delegated bool
	// label is the binding SID to ask for, if any, and policy what to do if it is taken.
	label  int
	policy string
}

func (p lsp) update() client.Update {
	var b strings.Builder
	fmt.Fprintf(&b, `{"destination":"%s","color":%d,"transit-eligible":%t`, Address(p.to), p.colour, p.transit)
	if p.label != 0 {
		fmt.Fprintf(&b, `,"binding":{"requested":{"label":%d},"on-unavailable":%q}`, p.label, cmp.Or(p.policy, "fail"))
	}
	if p.delegated {
		b.WriteString(`,"control":"delegated"`)
	}
	if p.dynamic {
		b.WriteString(`,"path-type":"dynamic"`)
	} else {
		var hops []string
		for i, router := range append(slices.Clip(p.via), p.to) {
			hops = append(hops, fmt.Sprintf(`{"index":%d,"label":%d}`, i+1, nodeSIDBase+router))
		}
		fmt.Fprintf(&b, `,"path":[{"id":1,"hop":[%s]}]`, strings.Join(hops, ","))
	}
	return client.Update{Path: client.Entity("lsps/lsp").Key("pcc-id", Address(p.from).String()).Key("name", p.name), JSON: b.String() + "}"}
}

// An outcome is what a router has reported of an LSP.
type outcome struct {
	up                   bool
	requested, allocated uint32
	status               gen.E_PcepBsidFallback_BindingStatus
	transitUsable        bool
	labels               []uint32
}

func (o outcome) String() string {
	return fmt.Sprintf("up %t, requested %d, allocated %d, binding %s, transit-usable %t, path %v",
		o.up, o.requested, o.allocated, o.status, o.transitUsable, o.labels)
}

func outcomeOf(l *gen.LspDb_Lsp) outcome {
	o := outcome{
		up:        l.OperationalState == gen.IETFPcep_OperationalState_up || l.OperationalState == gen.IETFPcep_OperationalState_active,
		requested: l.GetBinding().GetRequested().GetLabel(), allocated: l.GetBinding().GetAllocated().GetLabel(),
		status: l.GetBinding().GetStatus(), transitUsable: l.GetTransitUsable(),
	}
	for _, id := range slices.Sorted(maps.Keys(l.Path)) {
		for _, index := range slices.Sorted(maps.Keys(l.Path[id].Hop)) {
			o.labels = append(o.labels, l.Path[id].Hop[index].GetLabel())
		}
	}
	return o
}

// await returns what the PCE's lsp-db shows of an LSP, once that is as expected.
func (l *Lab) await(ctx context.Context, p lsp, expected func(outcome) bool) (seen outcome, err error) {
	err = eventually(ctx, patience, func() error {
		all, err := client.List[*gen.LspDb_Lsp](ctx, l.PCE.Client, client.Entity("lsp-db/lsp").Key("pcc-id", Address(p.from).String()))
		if err != nil {
			return err
		}
		i := slices.IndexFunc(all, func(entry *gen.LspDb_Lsp) bool { return entry.GetSymbolicPathName() == p.name })
		if i < 0 {
			return fmt.Errorf("there is no report of %s from R%d", p.name, p.from)
		}
		if seen = outcomeOf(all[i]); !expected(seen) {
			return fmt.Errorf("the report of %s from R%d is not what it should be: %v", p.name, p.from, seen)
		}
		return nil
	})
	return seen, err
}

// eventually tries check, less and less often, until it passes. After limit it returns the last error.
func eventually(ctx context.Context, limit time.Duration, check func() error) error {
	start := time.Now()
	for {
		err := check()
		if err == nil {
			return nil
		} else if time.Since(start) > limit {
			return fmt.Errorf("after %v, %w", limit.Round(time.Second), err)
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(5*time.Millisecond + time.Since(start)/10):
		}
	}
}
