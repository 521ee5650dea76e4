package config

import (
	"slices"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// A merger writes one JSON value into a draft, as a gNMI update does.
type merger struct {
	*draft
	cursor
	// nullIsEmpty reads null as an empty container or list, which is what YAML
	// makes of a heading whose content is commented out.
	nullIsEmpty bool
	// mark is the offset of the member or element being read.
	mark int
	// visit, if not nil, is told the path of what starts at mark.
	visit func(path string)
}

// object merges an object into the container or list element at p.
func (m *merger) object(p *place) error {
	if !m.enter('{') {
		return p.invalid(nil, "takes an object, not %s", m.kind())
	}
	seen := make([]*node, 0, 16)
	for m.more() {
		m.mark = m.pos
		n, err := lookup(p, m.text())
		switch {
		case err != nil:
			return err
		case !n.Config:
			return p.invalid(n, readOnly)
		case slices.Contains(seen, n):
			return p.invalid(n, "is given twice")
		}
		seen = append(seen, n)
		if m.visit != nil {
			m.visit(p.pathOf(n))
		}
		if err := m.child(p, n); err != nil {
			return err
		}
	}
	return nil
}

func lookup(p *place, name string) (*node, error) {
	found, err := p.node.Lookup(name)
	if err == nil {
		return nodeOf(found), nil
	}
	if slices.ContainsFunc(p.node.children, func(n *node) bool { return n.Secret }) {
		// A slip in the punctuation turns a secret into a name.
		return nil, p.invalid(nil, "has a member that is none of %s", names(p.node.children))
	}
	return nil, p.invalid(nil, "%s", strings.TrimPrefix(err.Error(), p.node.String()+" "))
}

func names(nodes []*node) string {
	var all []string
	for _, n := range nodes {
		all = append(all, n.Name)
	}
	return strings.Join(all, ", ")
}

// child merges the next value into the child n of p.
func (m *merger) child(p *place, n *node) error {
	switch {
	case m.nullIsEmpty && n.Kind != schema.Leaf && m.peek() == 'n':
		m.skip()
		return nil
	case n.Kind == schema.Leaf:
		return m.leaf(p, n)
	case n.Kind == schema.LeafList:
		return m.leafList(p, n)
	case n.Kind == schema.Container:
		return m.object(&place{node: n, up: p})
	}
	if !m.enter('[') {
		return p.invalid(n, "is a list, and takes an array of objects, not %s", m.kind())
	}
	seen := map[Entry]bool{}
	for m.more() {
		element, err := m.openElement(p, n)
		if err != nil {
			return err
		}
		entry := element.value.Interface().(Entry)
		if seen[entry] {
			return element.invalid(nil, "is given twice")
		}
		seen[entry] = true
		if err := m.object(element); err != nil {
			return err
		}
	}
	return nil
}

// openElement looks ahead for the keys in the next object, and returns the place
// of the element that they name.
func (m *merger) openElement(p *place, list *node) (*place, error) {
	m.peek()
	start := m.cursor
	if m.mark = m.pos; !m.enter('{') {
		return nil, p.invalid(list, "is a list, and its entries are objects, not %s", m.kind())
	}
	keys := make([]schema.Value, len(list.Keys))
	for missing := len(keys); missing > 0; {
		if !m.more() {
			m.mark = start.pos
			absent := list.Keys[slices.Index(keys, schema.Value{})]
			return nil, p.invalid(list, "an entry lacks its key %s", absent.Name)
		}
		m.mark = m.pos
		name := m.text()
		name = name[strings.IndexByte(name, ':')+1:]
		i := slices.IndexFunc(list.Keys, func(key *schema.Node) bool { return key.Name == name })
		if i < 0 || keys[i].Exists() {
			m.skip()
			continue
		}
		if !m.atScalar() {
			return nil, p.invalid(list, "key %s: takes a single value, not %s", name, m.kind())
		}
		var err error
		if keys[i], err = list.children[i].convert(m.text()); err != nil {
			return nil, p.invalid(list, "key %s: %v", name, err)
		}
		missing--
	}
	m.cursor, m.mark = start, start.pos
	element, err := m.element(p, list, keys)
	if err == nil && m.visit != nil {
		m.visit(element.path())
	}
	return element, err
}

func (m *merger) value(p *place, n *node) (schema.Value, error) {
	if !m.atScalar() {
		return schema.Value{}, p.invalid(n, "takes a single value, not %s", m.kind())
	}
	v, err := n.convert(m.text())
	if err != nil {
		return v, p.invalid(n, "%v", err)
	}
	return v, nil
}

func (m *merger) leaf(p *place, n *node) error {
	v, err := m.value(p, n)
	if err != nil {
		return err
	}
	if n.IsKey {
		if v != p.read().Leaf(n.Node) { // gNMI §3.4.5
			return p.invalid(n, "%s differs from the key in the path", n.show(v))
		}
		return nil
	}
	field, err := m.field(p, n)
	if err == nil {
		n.assign(field, v)
	}
	return err
}

// leafList adds the values that are not there yet (gNMI §3.4.4). It takes a lone
// value as a list of one.
func (m *merger) leafList(p *place, n *node) error {
	var given []schema.Value
	array := m.enter('[')
	for array && m.more() || !array && len(given) == 0 {
		v, err := m.value(p, n)
		if err != nil {
			return err
		}
		if slices.Contains(given, v) {
			return p.invalid(n, "%s is given twice", n.show(v))
		}
		if given = append(given, v); len(given) > maxLeafListValues {
			break
		}
	}
	field, err := m.field(p, n)
	if err != nil {
		return err
	}
	had := p.read().AppendValues(nil, n.Node)
	for _, v := range given {
		if !slices.Contains(had, v) {
			n.assign(field, v)
		}
	}
	if field.Len() > maxLeafListValues {
		return p.invalid(n, "has more than %d values", maxLeafListValues)
	}
	return nil
}
