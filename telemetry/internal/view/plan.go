package view

import (
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/wire"
)

// A plan is a schema node with only those descendants that a client selected.
type plan struct {
	step     schema.Step
	elem     []byte // step, encoded; a list's depends on the element
	children []*plan
	// whole is set if one delete of this node may stand for all below it.
	whole    bool
	counters bool
}

// plan returns the union of what members select within an entry.
func (c *Compiler) plan(members []reach, f Filter) *plan {
	top := &plan{step: schema.Step{Node: members[0].list}}
	type selection struct {
		plan  *plan
		depth int
	}
	done := map[selection]bool{}
	for _, r := range members {
		p := top
		for _, step := range r.below {
			p = c.child(p, step)
		}
		if !done[selection{p, r.depth}] && c.nodes <= maxPlanNodes {
			done[selection{p, r.depth}] = true
			c.selectAll(p, r.depth, f)
		}
	}
	top.finish(f)
	return top
}

func (c *Compiler) child(p *plan, step schema.Step) *plan {
	for _, child := range p.children {
		if child.step.Name == step.Name {
			return child
		}
	}
	c.nodes++
	p.children = append(p.children, &plan{step: step})
	return p.children[len(p.children)-1]
}

func (c *Compiler) selectAll(p *plan, depth int, f Filter) {
	n := p.step.Node
	// A container of the root that holds entries stays when the root drops it.
	p.whole = !f.LeafDeletes && !n.HoldsEntries
	for _, child := range n.Children {
		if child.IsLeaf() || depth != 1 && !child.Outermost {
			c.selectAll(c.child(p, schema.Step{Node: child, Name: child.Name}), max(depth-1, 0), f)
		}
	}
}

// finish prunes the branches that lead to no wanted leaf, encodes the rest, and
// reports whether anything is left.
func (p *plan) finish(f Filter) bool {
	n := p.step.Node
	p.children = slices.DeleteFunc(p.children, func(child *plan) bool { return !child.finish(f) })
	p.counters = n.Counter || slices.ContainsFunc(p.children, func(child *plan) bool { return child.counters })
	if n.Kind != schema.List {
		p.elem = wire.AppendElem(nil, &p.step, schema.Struct{})
	}
	return len(p.children) > 0 || n.IsLeaf() && f.Keep(n)
}
