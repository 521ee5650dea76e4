// Package view compiles the paths that a client asked for into plans, and with
// them writes the notifications that take the client from one version of an entry
// to another.
package view

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/table"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/wire"
)

// A Filter narrows what paths select.
type Filter struct {
	// Keep chooses among the leaves.
	Keep func(*schema.Node) bool
	// Depth is that of the gNMI depth extension; zero is no limit.
	Depth int
	// LeafDeletes has leaves deleted one by one, for a client that hears about
	// their neighbours in some other way and must not lose them.
	LeafDeletes bool
}

// A List is what a client selected in one outermost list, or in the root.
type List struct {
	Node      *schema.Node
	Selection table.Selection
	// Counters is set if any selected leaf is a counter.
	Counters bool

	groups    [][]*group // by the number of their selector
	selectors map[string]int
}

// A group is the paths that can share a notification: they have the same origin
// and keys, and spell the way to the entry alike.
type group struct {
	origin string
	head   []byte      // the encoded elements above the entry
	entry  schema.Step // zero for the root
	plan   *plan
}

// A reach is the part of a path that lies in one List.
type reach struct {
	origin       string
	list         *schema.Node
	above, below []schema.Step // above ends at the entry
	depth        int
}

// A Compiler compiles the paths of one request. The zero value is ready to use.
type Compiler struct{ nodes int }

// maxPlanNodes bounds the memory of one request, at about 20 MB. Paths that
// differ only in the keys of an entry share a plan, so real use needs few.
const maxPlanNodes = 100_000

// ErrTooComplex is the error for a request whose plans would pass maxPlanNodes.
var ErrTooComplex = errors.New("the paths are too varied for one request; ask for a common ancestor, or split the request")

// Compile returns the lists in which paths select something, in the schema's order.
func (c *Compiler) Compile(paths []schema.Path, f Filter) ([]*List, error) {
	var order []string
	grouped := map[string][]reach{}
	count := 0
	for _, p := range paths {
		for _, r := range reaches(p, f.Depth) {
			if count++; count > maxPlanNodes {
				return nil, ErrTooComplex
			}
			key := r.groupKey()
			if grouped[key] == nil {
				order = append(order, key)
			}
			grouped[key] = append(grouped[key], r)
		}
	}
	lists := make([]*List, len(schema.Owners()))
	plans := map[string]*plan{}
	for _, key := range order {
		members := grouped[key]
		shape := planKey(members)
		if plans[shape] == nil {
			if plans[shape] = c.plan(members, f); c.nodes > maxPlanNodes {
				return nil, ErrTooComplex
			}
		}
		if n := members[0].list; len(plans[shape].children) > 0 {
			if lists[n.Ordinal] == nil {
				lists[n.Ordinal] = &List{Node: n, selectors: map[string]int{}}
			}
			lists[n.Ordinal].add(members[0], plans[shape])
		}
	}
	return slices.DeleteFunc(lists, func(l *List) bool { return l == nil }), nil
}

func (l *List) add(r reach, p *plan) {
	g := &group{origin: r.origin, plan: p}
	if last := len(r.above) - 1; last >= 0 {
		g.entry = r.above[last]
		for i := range last {
			g.head = wire.AppendElem(g.head, &r.above[i], schema.Struct{})
		}
	}
	canonical := schema.Path{Steps: r.above}.String()
	i, known := l.selectors[canonical]
	if !known {
		i = l.Selection.Add(Selector(g.entry))
		l.selectors[canonical] = i
		l.groups = append(l.groups, nil)
	}
	l.groups[i] = append(l.groups[i], g)
	l.Counters = l.Counters || p.counters
}

// Selector returns the selector for the keys of a step.
func Selector(step schema.Step) table.Selector {
	s := make(table.Selector, len(step.Keys))
	for i, key := range step.Keys {
		s[i] = key.Value
	}
	return s
}

// EntryStep returns the place of the outermost list among steps, or -1.
func EntryStep(steps []schema.Step) int {
	return slices.IndexFunc(steps, func(s schema.Step) bool { return s.Node.Outermost })
}

func reaches(p schema.Path, depth int) []reach {
	if i := EntryStep(p.Steps); i >= 0 {
		return []reach{{p.Origin, p.Steps[i].Node, p.Steps[:i+1], p.Steps[i+1:], depth}}
	}
	found := []reach{{p.Origin, schema.Root(), nil, p.Steps, depth}}
	var descend func(n *schema.Node, steps []schema.Step, depth int)
	descend = func(n *schema.Node, steps []schema.Step, depth int) {
		if n.Outermost {
			found = append(found, reach{p.Origin, n, steps, nil, depth})
		} else if n.HoldsEntries && depth != 1 {
			for _, child := range n.Children {
				descend(child, append(slices.Clip(steps), schema.Step{Node: child, Name: child.Name}), max(depth-1, 0))
			}
		}
	}
	descend(p.Node(), p.Steps, depth)
	return found
}

func (r reach) groupKey() string {
	key := r.origin + spell(r.above)
	for _, step := range r.below {
		if step.Given() > 0 {
			key += step.Node.Path + spell([]schema.Step{step})
		}
	}
	return key
}

// planKey is the same for groups that select the same things within an entry.
func planKey(members []reach) string {
	parts := make([]string, len(members))
	for i, r := range members {
		parts[i] = strconv.Itoa(r.depth) + spell(r.below)
	}
	slices.Sort(parts)
	return members[0].list.Path + " " + strings.Join(slices.Compact(parts), " ")
}

func spell(steps []schema.Step) string {
	var b []byte
	for _, step := range steps {
		b = append(append(b, '/'), step.Name...)
		for _, key := range step.Keys {
			if key.Value.Exists() {
				b = strconv.AppendQuote(append(append(b, '['), key.Name...), key.Text)
			}
		}
	}
	return string(b)
}
