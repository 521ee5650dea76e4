package config

import (
	"reflect"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// A draft is a configuration being edited. It holds copies of the entries that
// have been touched, and reads the view for no others.
type draft struct {
	view  View
	slots map[Key]*slot
	order []*slot
	lists map[*node]*draftList
	// chosen remembers the cases that this request has set.
	chosen map[choiceAt]*branch
	// visits counts the entries that wildcards have matched.
	visits int
}

type choiceAt struct {
	choice *choice
	in     Entry
}

// A slot is one touched entry.
type slot struct {
	node   *node
	key    Key
	before Entry
	// after is the draft's own copy. It is invalid while the entry does not exist.
	after reflect.Value
	// secrets is the version from which omitted secrets are taken.
	secrets reflect.Value
}

func newDraft(view View) *draft {
	return &draft{view: view, slots: map[Key]*slot{}, lists: map[*node]*draftList{}, chosen: map[choiceAt]*branch{}}
}

// slot returns the slot of an entry, which is a copy of the view's at first if
// keep is set, and absent if not.
func (d *draft) slot(n *node, key Key, keep bool) *slot {
	s := d.slots[key]
	if s == nil {
		s = &slot{node: n, key: key, before: d.view.Get(key)}
		s.secrets = n.valueOf(s.before)
		d.slots[key], d.order = s, append(d.order, s)
		if keep && s.before != nil {
			d.put(s, n.clone(s.secrets))
		}
	}
	if !keep {
		s.after = reflect.Value{}
	}
	return s
}

func (d *draft) put(s *slot, v reflect.Value) {
	list := d.list(s.node)
	s.after, list.written = v, append(list.written, s)
}

func (d *draft) top() *place { return &place{node: compiled().root} }

// open returns the struct at p for writing, and makes it if need be. Until then
// a container is only a name on the way, so a Set of an LSP leaves the root alone.
func (d *draft) open(p *place) (reflect.Value, error) {
	switch {
	case p.value.IsValid():
	case p.up == nil:
		p.value = d.root()
	default:
		field, err := d.field(p.up, p.node)
		if err != nil {
			return field, err
		}
		if field.IsNil() {
			field.Set(reflect.New(p.node.StructType))
		}
		p.value = field
	}
	return p.value, nil
}

func (d *draft) root() reflect.Value {
	s := d.slot(compiled().root, Key{}, true)
	if !s.after.IsValid() {
		s.after = reflect.New(s.node.StructType)
	}
	return s.after
}

// field returns the field of a child of p for writing. That clears the other
// cases of the child's choices (RFC 7950 §7.9), unless this request set them.
func (d *draft) field(p *place, n *node) (reflect.Value, error) {
	v, err := d.open(p)
	if err != nil {
		return v, err
	}
	for b := n.branch; b != nil; b = b.choice.within {
		at := choiceAt{b.choice, v.Interface().(Entry)}
		if earlier := d.chosen[at]; earlier != nil && earlier != b {
			return v, choiceError(p, earlier, b)
		}
		d.chosen[at] = b
		for _, other := range b.choice.branches {
			if other != b {
				for _, member := range other.members {
					member.in(v).SetZero()
				}
			}
		}
	}
	return n.in(v), nil
}

// element returns the place of the element of a list under p that has the given
// keys, and makes it if need be.
func (d *draft) element(p *place, list *node, keys []schema.Value) (*place, error) {
	if list.Outermost {
		s := d.slot(list, entryKey(list, keys), true)
		if !s.after.IsValid() {
			d.put(s, list.newElement(keys))
		}
		return &place{list, p, s.after}, nil
	}
	field, err := d.field(p, list)
	if err != nil {
		return nil, err
	}
	element := list.newElement(keys)
	if existing := field.MapIndex(list.mapKey(element)); existing.IsValid() {
		element = existing
	} else {
		list.insert(field, element)
	}
	return &place{list, p, element}, nil
}

func (n *node) newElement(keys []schema.Value) reflect.Value {
	v := reflect.New(n.StructType)
	for i, key := range n.keys() {
		key.assign(key.in(v), keys[i])
	}
	return v
}

func entryKey(list *node, keys []schema.Value) Key {
	id := make([]byte, 0, 64)
	for i, v := range keys {
		if i > 0 {
			id = append(id, 0)
		}
		id = v.AppendText(id)
	}
	return Key{List: list.Path, ID: string(id)}
}

// forgetDeletedSecrets runs between the deletes and the replaces, so that only
// what a replace omits is kept.
func (d *draft) forgetDeletedSecrets() {
	for _, s := range d.order {
		if s.secrets = s.node.empty; s.node.hasSecret && s.after.IsValid() {
			s.secrets = s.node.clone(s.after)
		}
	}
}

// keepSecrets copies the secrets that after lacks from before, into containers
// that have other data. No Get returns a secret, and what a Get returns must
// change nothing when it is put back.
func (n *node) keepSecrets(before, after reflect.Value) {
	for _, child := range n.children {
		switch field := child.in(after); {
		case !child.hasSecret || child.Outermost:
		case child.Kind == schema.Container && !field.IsNil() && child.prune(field):
			child.keepSecrets(child.in(before), field)
		case child.Kind == schema.Leaf && field.IsZero() && !child.branch.displaced(after):
			field.Set(child.in(before))
		}
	}
}

// displaced reports whether another case has taken the place of b or of a case
// around it.
func (b *branch) displaced(v reflect.Value) bool {
	for ; b != nil; b = b.choice.within {
		if active := b.choice.active(v); active != nil && active != b {
			return true
		}
	}
	return false
}

// changes returns the touched entries, in the order in which they were touched.
func (d *draft) changes() []Change {
	changes := make([]Change, 0, len(d.order))
	for _, s := range d.order {
		change := Change{Key: s.key, Before: s.before}
		if s.after.IsValid() {
			if s.node.hasSecret {
				s.node.keepSecrets(s.secrets, s.after)
			}
			change.After = s.after.Interface().(Entry)
		}
		if change.Before != nil || change.After != nil {
			changes = append(changes, change)
		}
	}
	return changes
}
