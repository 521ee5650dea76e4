package config

import (
	"reflect"
	"slices"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// maxWildcardVisits bounds the work of the deletes in one Set. It allows ten
// passes over 200,000 entries.
const maxWildcardVisits = 2_000_000

// A draftList is what a draft knows of one outermost list.
type draftList struct {
	// written are the slots that have been given an entry since the list was
	// last emptied.
	written []*slot
	emptied bool
	// all holds the keys of the view's entries, and byKey holds them for each
	// value of each key leaf. The view is scanned once, however many deletes
	// have a wildcard.
	all   []Key
	byKey []map[string][]Key
}

func (d *draft) list(n *node) *draftList {
	if d.lists[n] == nil {
		d.lists[n] = &draftList{}
	}
	return d.lists[n]
}

// delete removes all that a path matches. What does not exist is no error
// (gNMI §3.4.6).
func (d *draft) delete(path schema.Path) error {
	n := nodeOf(path.Node())
	i := slices.IndexFunc(path.Steps, func(step schema.Step) bool { return step.Node.Outermost })
	if i < 0 || n.Outermost && path.Steps[i].Given() == 0 {
		d.deleteAbove(n, path.Steps)
		return nil
	}
	list, below := nodeOf(path.Steps[i].Node), path.Steps[i+1:]
	keys, err := d.matching(list, path.Steps[i])
	for _, key := range keys {
		if s := d.slot(list, key, len(below) > 0); s.after.IsValid() {
			deleteWithin(s.after, below)
		}
	}
	return err
}

// deleteAbove removes a node of the root, with the outermost lists in it.
func (d *draft) deleteAbove(n *node, steps []schema.Step) {
	switch {
	case len(steps) == 0:
		d.root().Elem().SetZero()
	case n.hasConfig && !n.Outermost:
		deleteWithin(d.root(), steps)
	}
	for _, list := range compiled().lists {
		if !list.within(n) {
			continue
		}
		state := d.list(list)
		if !state.emptied {
			for key := range d.view.All(list.Path) {
				state.all = append(state.all, key)
			}
			for _, key := range state.all {
				d.slot(list, key, false)
			}
		}
		for _, s := range state.written {
			s.after = reflect.Value{}
		}
		*state = draftList{emptied: true}
	}
}

// matching returns the keys of the entries that a step may name. Only deletes
// have wildcards, and they come before anything is added to the view's entries.
func (d *draft) matching(list *node, step schema.Step) ([]Key, error) {
	if step.Given() == len(list.Keys) {
		return []Key{entryKey(list, keyValues(step))}, nil
	}
	state := d.list(list)
	if state.emptied {
		return nil, nil
	}
	if state.byKey == nil {
		state.index(d.view, list)
	}
	candidates := state.all
	for i, key := range step.Keys {
		if with := state.byKey[i][key.Value.String()]; key.Value.Exists() && len(with) < len(candidates) {
			candidates = with
		}
	}
	if d.visits += len(candidates); d.visits > maxWildcardVisits {
		return nil, Errorf(Exhausted, "the wildcards of this Set match more than %d entries in all; split it", maxWildcardVisits)
	}
	return slices.DeleteFunc(slices.Clone(candidates), func(candidate Key) bool {
		values := strings.Split(candidate.ID, "\x00")
		for i, key := range step.Keys {
			if key.Value.Exists() && key.Value.String() != values[i] {
				return true
			}
		}
		return false
	}), nil
}

func (l *draftList) index(view View, list *node) {
	for range list.Keys {
		l.byKey = append(l.byKey, map[string][]Key{})
	}
	for key := range view.All(list.Path) {
		l.all = append(l.all, key)
		for i, value := range strings.Split(key.ID, "\x00") {
			l.byKey[i][value] = append(l.byKey[i][value], key)
		}
	}
}

func keyValues(step schema.Step) []schema.Value {
	values := make([]schema.Value, len(step.Keys))
	for i, key := range step.Keys {
		values[i] = key.Value
	}
	return values
}

// deleteWithin removes what steps match below the struct that v points to.
func deleteWithin(v reflect.Value, steps []schema.Step) {
	step, below := steps[0], steps[1:]
	n := nodeOf(step.Node)
	field := n.in(v)
	remove := func(key, element reflect.Value) {
		if len(below) == 0 {
			field.SetMapIndex(key, reflect.Value{})
		} else {
			deleteWithin(element, below)
		}
	}
	switch {
	case field.IsZero():
	case len(below) == 0 && step.Given() == 0:
		field.SetZero()
	case n.Kind == schema.Container:
		deleteWithin(field, below)
	case step.Given() == len(n.Keys):
		key := n.mapKey(n.newElement(keyValues(step)))
		if element := field.MapIndex(key); element.IsValid() {
			remove(key, element)
		}
	default:
		for it := field.MapRange(); it.Next(); {
			if step.Matches(schema.StructOf(it.Value().Interface().(Entry))) {
				remove(it.Key(), it.Value())
			}
		}
	}
}
