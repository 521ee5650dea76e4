package config

import (
	"strings"

	"github.com/openconfig/goyang/pkg/yang"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

const readOnly = "this is state (config false), and cannot be configured"

// validate checks the data at and below p against RFC 7950 §8.1.
func validate(p *place) error {
	for _, c := range p.node.choices {
		if err := validateChoice(p, c); err != nil {
			return err
		}
	}
	s := p.read()
	for _, n := range p.node.children {
		set := n.setIn(p.value)
		switch {
		case !n.Config && set:
			return p.invalid(n, readOnly)
		case !n.Config || n.Outermost || !set && !n.branch.selected(p.value):
			continue
		}
		if c := failing(n.whens, p); c != nil {
			if set {
				return whenError(p, n, c)
			}
			continue
		}
		if err := validateChild(p, s, n, set); err != nil {
			return err
		}
	}
	return nil
}

func whenError(p *place, n *node, c *condition) error {
	return p.invalid(n, "can be configured only when %s", c.text)
}

func validateChoice(p *place, c *choice) error {
	active := c.active(p.value)
	for _, b := range c.branches {
		if b != active && b.setIn(p.value) {
			return choiceError(p, active, b)
		}
	}
	if active == nil && c.mandatory && c.within.selected(p.value) {
		var names []string
		for _, b := range c.branches {
			names = append(names, b.name)
		}
		return p.invalid(nil, "the choice %s is mandatory; give one of %s", c.name, strings.Join(names, ", "))
	}
	return nil
}

func choiceError(p *place, a, b *branch) error {
	return p.invalid(nil, "%s and %s are cases of the choice %s; give only one", a.name, b.name, a.choice.name)
}

func validateChild(p *place, s schema.Struct, n *node, set bool) error {
	var err error
	switch field := n.in(p.value); n.Kind {
	case schema.Leaf:
		if !set {
			if n.IsKey || n.Entry.Mandatory == yang.TSTrue {
				return p.invalid(n, "is mandatory, and has no value")
			}
			return nil
		}
		if err := n.check(s.Leaf(n.Node)); err != nil {
			return p.invalid(n, "%v", err)
		}
	case schema.LeafList:
		for _, v := range s.AppendValues(nil, n.Node) {
			if err := n.check(v); err != nil {
				return p.invalid(n, "%v", err)
			}
		}
		err = validateCount(p, n, field.Len())
	case schema.Container:
		// A container without presence is there even when it is empty.
		if field.IsNil() {
			field = n.empty
		}
		err, set = validate(&place{n, p, field}), true
	case schema.List:
		err = validateCount(p, n, field.Len())
		for it := field.MapRange(); err == nil && it.Next(); {
			err = validate(&place{n, p, it.Value()})
		}
	}
	if err != nil || !set {
		return err
	}
	if c := failing(n.musts, p); c != nil {
		return mustError(p, n, c)
	}
	return nil
}

func validateCount(p *place, n *node, count int) error {
	switch limits := n.Entry.ListAttr; {
	case uint64(count) < limits.MinElements:
		return p.invalid(n, "has %d entries, and min-elements is %d", count, limits.MinElements)
	case uint64(count) > limits.MaxElements:
		return p.invalid(n, "has %d entries, and max-elements is %d", count, limits.MaxElements)
	}
	return nil
}

func mustError(p *place, n *node, c *condition) error {
	subject, rule := "the data", "must "+c.text
	if n.Kind == schema.Leaf {
		subject = n.show(p.read().Leaf(n.Node))
	}
	if c.message != "" {
		rule = c.message + " (" + rule + ")"
	}
	return p.invalid(n, "%s breaks the rule: %s", subject, rule)
}
