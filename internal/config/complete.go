package config

import (
	"reflect"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// Complete makes changes to view ready for storing. It fills in defaults, checks
// every rule of the schema, and drops the changes that change nothing. It adds
// those that follow from a change to the root, such as to the defaults of peers
// under a new role. It modifies nothing that it is given.
func Complete(view View, changes []Change) ([]Change, error) {
	c := completer{view: view}
	var done []Change
	pending := changes
	// The root goes first, since conditions in the other entries read it.
	if i := slices.IndexFunc(changes, func(change Change) bool { return change.Key == Key{} }); i >= 0 {
		root, changed, err := c.complete(changes[i])
		if err != nil {
			return nil, err
		}
		c.root = reflect.ValueOf(root.After)
		pending = slices.Concat(changes[:i], changes[i+1:])
		if changed {
			done = append(done, root)
			pending = append(pending, dependants(view, root, pending)...)
		}
	}
	for _, change := range pending {
		change, changed, err := c.complete(change)
		if err != nil {
			return nil, err
		}
		if changed {
			done = append(done, change)
		}
	}
	return done, nil
}

type completer struct {
	view View
	// root is the root after the changes. It is read from view only when needed.
	root reflect.Value
}

func (c *completer) complete(change Change) (_ Change, changed bool, err error) {
	n := nodeOf(schema.Find(change.Key.List))
	if change.After == nil && n.Outermost {
		return change, change.Before != nil, nil
	}
	before := n.valueOf(change.Before)
	p := &place{node: n, value: n.clone(n.valueOf(change.After))}
	if n.Outermost {
		p.up = c.placeOf(n.parent, len(n.reads) > 0)
		if err := validatePlacement(p); err != nil {
			return change, false, err
		}
	}
	n.prune(p.value) // an emptied container must not select its case
	n.fillChildren(p.value)
	if n.hasWhen {
		settle(p, before)
		n.prune(p.value)
	}
	if err := validate(p); err != nil {
		return change, false, err
	}
	change.After = p.value.Interface().(Entry)
	return change, before.IsNil() || !n.share(before, p.value), nil
}

// placeOf returns the place of a container of the root, with its data if wanted.
func (c *completer) placeOf(n *node, withData bool) *place {
	p := &place{node: n, value: n.empty}
	if n.parent != nil {
		p.up = c.placeOf(n.parent, withData)
		if n.setIn(p.up.value) {
			p.value = n.in(p.up.value)
		}
	} else if withData {
		if !c.root.IsValid() {
			c.root = n.valueOf(c.view.Get(Key{}))
		}
		p.value = c.root
	}
	return p
}

// validatePlacement checks the conditions on the list of an entry and above it.
func validatePlacement(entry *place) error {
	if !entry.node.Config {
		return entry.invalid(nil, readOnly)
	}
	for p := entry; p.up != nil; p = p.up {
		if c := failing(p.node.whens, p.up); c != nil {
			return whenError(p.up, p.node, c)
		}
	}
	if c := failing(entry.node.musts, entry.up); c != nil {
		return mustError(entry.up, entry.node, c)
	}
	return nil
}

// dependants returns, as changes that change nothing yet, the entries outside
// pending whose conditions read a leaf that differs in the new root.
func dependants(view View, root Change, pending []Change) []Change {
	before, after := schema.StructOf(root.Before), schema.StructOf(root.After)
	differs := func(n *node) bool {
		return descend(before, n.Parent).Leaf(n.Node) != descend(after, n.Parent).Leaf(n.Node)
	}
	var more []Change
	for _, list := range compiled().lists {
		if !slices.ContainsFunc(list.reads, differs) {
			continue
		}
		touched := map[Key]bool{}
		for _, change := range pending {
			if change.Key.List == list.Path {
				touched[change.Key] = true
			}
		}
		for key, entry := range view.All(list.Path) {
			if !touched[key] {
				more = append(more, Change{Key: key, Before: entry, After: entry})
			}
		}
	}
	return more
}

// share makes after point to the parts of before that are equal, which saves
// memory and lets later comparisons stop at the pointers. It reports whether
// the two are equal throughout.
func (n *node) share(before, after reflect.Value) bool {
	same := true
	for _, child := range n.children {
		old, field := child.in(before), child.in(after)
		switch {
		case old.IsZero() || field.IsZero():
			same = same && old.IsZero() && field.IsZero()
		case child.shareField(old, field):
			field.Set(old)
		default:
			same = false
		}
	}
	return same
}

func (n *node) shareField(old, field reflect.Value) bool {
	switch n.Kind {
	case schema.Leaf:
		return reflect.Indirect(old).Equal(reflect.Indirect(field))
	case schema.LeafList:
		return reflect.DeepEqual(old.Interface(), field.Interface())
	case schema.Container:
		return n.share(old, field)
	}
	same := old.Len() == field.Len()
	for it := field.MapRange(); it.Next(); {
		key := it.Key()
		if element := old.MapIndex(key); element.IsValid() && n.share(element, it.Value()) {
			field.SetMapIndex(key, element)
		} else {
			same = false
		}
	}
	return same
}
