package telemetry

import (
	"slices"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/table"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/view"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/wire"
)

// namesOneContainer reports whether p can only ever match one container, which is
// then worth an answer of {} when it is empty.
func namesOneContainer(p schema.Path) bool {
	return p.Node().Kind == schema.Container &&
		!slices.ContainsFunc(p.Steps, func(s schema.Step) bool { return s.Given() < len(s.Node.Keys) })
}

// appendJSON appends an update for each instance of the node that steps lead to,
// with all that is below it as one value (gNMI §2.3.1).
func (g *getter) appendJSON(b []byte, steps []schema.Step, evenEmpty bool) []byte {
	w := &schema.JSONWriter{IETF: g.encoding == gnmi.Encoding_JSON_IETF, Keep: g.keeps, Omit: g.omit, Depth: g.depth}
	w.Entries = func(b []byte, list *schema.Node, level int) []byte { return g.appendArray(b, w, list, level) }
	n := schema.Path{Steps: steps}.Node()
	return g.instances(b, steps, func(b, path []byte, s schema.Struct) []byte {
		mark := len(b)
		b, update := wire.Begin(b, wire.Update)
		b, val := wire.Begin(wire.AppendPath(b, wire.Path, path, nil), wire.Val)
		b, text := wire.Begin(b, wire.JSONTag(g.encoding))
		var shown bool
		if n.IsLeaf() {
			b, shown = w.AppendLeaf(b, n, s)
			shown = shown && g.keeps(n)
		} else {
			b, shown = w.AppendObject(b, n, s)
			shown = shown || evenEmpty && !n.Presence
		}
		if !shown {
			return b[:mark]
		}
		return wire.End(wire.End(wire.End(b, text), val), update)
	})
}

// appendArray writes the elements of an outermost list, which the root does not hold.
func (g *getter) appendArray(b []byte, w *schema.JSONWriter, list *schema.Node, level int) []byte {
	start := len(b)
	b = g.appendEntries(b, list, table.Select(nil), func(b []byte, entry schema.Struct) []byte {
		if longer, shown := w.AppendElement(b, entry, level); shown {
			return append(longer, ',')
		}
		return b
	})
	return b[:max(start, len(b)-1)]
}

// A visitor appends something for an instance, given its encoded path. The struct
// is the instance, absent for an empty container, or else the parent of a leaf.
type visitor func(b, path []byte, s schema.Struct) []byte

// instances visits each instance of the node that steps lead to.
func (g *getter) instances(b []byte, steps []schema.Step, visit visitor) []byte {
	i := view.EntryStep(steps)
	if i < 0 {
		var root schema.Struct
		g.appendEntries(nil, schema.Root(), table.Select(nil), func(b []byte, entry schema.Struct) []byte {
			root = entry
			return b
		})
		return g.descend(b, nil, root, steps, visit)
	}
	head := make([]byte, 0, 256)
	for j := range i {
		head = wire.AppendElem(head, &steps[j], schema.Struct{})
	}
	return g.appendEntries(b, steps[i].Node, table.Select(view.Selector(steps[i])), func(b []byte, entry schema.Struct) []byte {
		return g.descend(b, wire.AppendElem(head, &steps[i], entry), entry, steps[i+1:], visit)
	})
}

func (g *getter) descend(b, path []byte, s schema.Struct, steps []schema.Step, visit visitor) []byte {
	if g.omit.Element(s) {
		return b
	}
	if len(steps) == 0 {
		return visit(b, path, s)
	}
	step := &steps[0]
	switch n := step.Node; n.Kind {
	case schema.List:
		for _, element := range s.AppendElements(nil, n) {
			if step.Matches(element) {
				b = g.descend(b, wire.AppendElem(path, step, element), element, steps[1:], visit)
			}
		}
		return b
	case schema.Container:
		if s = s.Container(n); n.Presence && !s.Exists() && !n.HoldsEntries {
			return b
		}
	}
	return g.descend(b, wire.AppendElem(path, step, s), s, steps[1:], visit)
}
