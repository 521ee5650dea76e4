package config

import (
	"reflect"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// FillDefaults gives an entry that nobody shares yet the defaults that it lacks,
// such as those of leaves that are newer than the store. It checks nothing, and
// leaves defaults under a when to Complete.
func FillDefaults(e Entry) {
	if n := nodeOf(schema.NodeOf(e)); n.Config {
		n.fillChildren(reflect.ValueOf(e))
	}
}

// fillChildren sets the defaults below v that depend on no when (RFC 7950 §7.6.1).
func (n *node) fillChildren(v reflect.Value) {
	for _, child := range n.children {
		if len(child.whens) == 0 {
			child.fill(v)
		}
	}
}

// fill sets the defaults at and below n in the struct that parent points to.
func (n *node) fill(parent reflect.Value) {
	if !n.hasDefault || n.Outermost || !n.branch.selected(parent) {
		return
	}
	switch field := n.in(parent); n.Kind {
	case schema.Leaf:
		if field.IsZero() {
			field.Set(n.preset)
		}
	case schema.Container:
		if field.IsNil() {
			field.Set(reflect.New(n.StructType))
		}
		n.fillChildren(field)
	case schema.List:
		for it := field.MapRange(); it.Next(); {
			n.fillChildren(it.Value())
		}
	}
}

// settle applies each when below p. It fills the defaults of a node whose
// condition holds, and takes back the ones that were filled in before while it
// held. Other data under a false condition stays, for validation to refuse.
func settle(p *place, before reflect.Value) {
	for _, n := range p.node.children {
		if !n.hasWhen || n.Outermost {
			continue
		}
		field := n.in(p.value)
		if failing(n.whens, p) != nil {
			if n.setIn(before) && n.onlyDefaults(p.value) {
				field.SetZero()
			}
			continue
		}
		if len(n.whens) > 0 {
			n.fill(p.value)
		}
		switch {
		case n.Kind == schema.Container && !field.IsNil():
			settle(&place{n, p, field}, n.in(before))
		case n.Kind == schema.List:
			for it := field.MapRange(); it.Next(); {
				old := n.in(before).MapIndex(it.Key())
				if !old.IsValid() {
					old = n.empty
				}
				settle(&place{n, p, it.Value()}, old)
			}
		}
	}
}

// onlyDefaults reports whether n has nothing else in the struct that parent points to.
func (n *node) onlyDefaults(parent reflect.Value) bool {
	if !n.setIn(parent) {
		return true
	}
	field := n.in(parent)
	if n.Kind != schema.Container {
		return n.preset.IsValid() && reflect.Indirect(field).Equal(reflect.Indirect(n.preset))
	}
	for _, child := range n.children {
		if !child.onlyDefaults(field) {
			return false
		}
	}
	return true
}

// failing returns the first condition that does not hold at p, or nil.
func failing(conditions []*condition, p *place) *condition {
	for _, c := range conditions {
		if !c.holds(p) {
			return c
		}
	}
	return nil
}
