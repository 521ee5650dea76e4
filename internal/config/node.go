package config

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/openconfig/goyang/pkg/yang"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// A node is a node of the schema with what it takes to write and check its data.
type node struct {
	*schema.Node
	parent   *node
	children []*node // in the order of Node.Children, so the keys come first
	depth    int     // the number of ancestors

	leafType               // of a leaf or a leaf-list
	preset   reflect.Value // the default, as its field holds it
	whens    []*condition
	musts    []*condition
	branch   *branch   // the innermost case that the node is in
	choices  []*choice // among the children, nested choices too
	// empty stands in for an absent container, and is never written.
	empty reflect.Value

	// What there is at or below the node, short of outermost lists.
	hasConfig, hasDefault, hasWhen, hasSecret bool
	// reads, of an outermost list, are the nodes of the root on which its
	// entries' conditions depend.
	reads []*node
}

// A choice lets one of its branches hold data (RFC 7950 §7.9).
type choice struct {
	name      string
	mandatory bool
	branches  []*branch
	within    *branch
}

// A branch is one case of a choice.
type branch struct {
	name    string
	choice  *choice
	members []*node
}

// A model is the whole schema, compiled.
type model struct {
	root  *node
	lists []*node // the outermost lists that are configuration
	nodes map[*schema.Node]*node
}

// compiled panics on a rule that it cannot enforce. Its input is generated code,
// so every test of the package notices.
var compiled = sync.OnceValue(func() *model {
	m := &model{nodes: map[*schema.Node]*node{}}
	m.root = m.add(nil, schema.Root())
	if err := m.compileRules(m.root); err != nil {
		panic("config: " + err.Error())
	}
	return m
})

func nodeOf(n *schema.Node) *node { return compiled().nodes[n] }

func (n *node) keys() []*node { return n.children[:len(n.Keys)] }

// in returns n's field of the struct that parent points to, or a zero value if
// parent is nil.
func (n *node) in(parent reflect.Value) reflect.Value {
	if parent.IsNil() {
		return reflect.Zero(n.Field.Type)
	}
	return parent.Elem().Field(n.Field.Index[0])
}

// setIn reports whether the struct that parent points to has data for n.
func (n *node) setIn(parent reflect.Value) bool {
	field := n.in(parent)
	if n.Kind == schema.List || n.Kind == schema.LeafList {
		return field.Len() > 0
	}
	return !field.IsZero()
}

func (n *node) within(ancestor *node) bool {
	for n != nil && n != ancestor {
		n = n.parent
	}
	return n != nil
}

// active returns the branch that has data in the struct that v points to, or nil.
func (c *choice) active(v reflect.Value) *branch {
	for _, b := range c.branches {
		if b.setIn(v) {
			return b
		}
	}
	return nil
}

func (b *branch) setIn(v reflect.Value) bool {
	return slices.ContainsFunc(b.members, func(n *node) bool { return n.setIn(v) })
}

// selected reports whether the rules and defaults in b apply. A nil b stands
// for what is in no case.
func (b *branch) selected(v reflect.Value) bool { return b == nil || b.setIn(v) }

func (m *model) add(parent *node, from *schema.Node) *node {
	n := &node{Node: from, parent: parent}
	m.nodes[from] = n
	if parent != nil {
		n.depth = parent.depth + 1
	}
	if n.Outermost && n.Config {
		m.lists = append(m.lists, n)
	}
	if n.IsLeaf() {
		n.leafType = compileType(from)
	} else {
		n.empty = reflect.New(n.StructType)
	}
	for _, child := range from.Children {
		n.children = append(n.children, m.add(n, child))
	}
	return n
}

// compileRules fills in the rules of n and of the configuration below it.
func (m *model) compileRules(n *node) error {
	if err := errors.Join(n.supported(), n.compileDefault(), m.compileConditions(n), m.compileChoices(n, n.Entry, nil)); err != nil {
		return fmt.Errorf("%s: %w", n, err)
	}
	n.hasConfig, n.hasDefault, n.hasSecret = n.IsLeaf(), n.preset.IsValid(), n.Secret
	n.hasWhen = len(n.whens) > 0
	for _, child := range n.children {
		if !child.Config {
			continue
		}
		if err := m.compileRules(child); err != nil {
			return err
		}
		if !child.Outermost {
			n.hasConfig = n.hasConfig || child.hasConfig
			n.hasDefault = n.hasDefault || child.hasDefault
			n.hasWhen = n.hasWhen || child.hasWhen
			n.hasSecret = n.hasSecret || child.hasSecret
		}
	}
	return nil
}

// supported refuses what the checks would otherwise pass over in silence.
func (n *node) supported() error {
	limits := n.Entry.ListAttr
	switch {
	case n.Presence && n.depth > 1:
		return errors.New("a presence container below the top is not supported")
	case n.Outermost && (limits.MinElements > 0 || limits.MaxElements != math.MaxUint64):
		return errors.New("min-elements and max-elements of an outermost list are not supported")
	case len(n.Entry.Extra["unique"]) > 0:
		return errors.New("unique is not supported")
	case n.IsLeaf() && (n.Entry.Type.Kind == yang.Yleafref || n.YANGType.Kind == yang.Yunion && !n.address):
		return errors.New("leafrefs and unions are not supported")
	}
	return nil
}

func (n *node) compileDefault() error {
	if !n.IsLeaf() || n.IsKey {
		return nil
	}
	defaults := n.Entry.DefaultValues()
	if len(defaults) == 0 {
		return nil
	}
	if n.Kind == schema.LeafList {
		return errors.New("the default of a leaf-list is not supported")
	}
	text := defaults[0]
	if n.Type == schema.Identity {
		text = text[strings.IndexByte(text, ':')+1:] // a prefix, where Parse wants a module
	}
	v, err := n.convert(text)
	if err != nil {
		return err
	}
	n.preset = reflect.New(n.Field.Type).Elem()
	n.assign(n.preset, v)
	return nil
}

// compileChoices finds the choices directly under e, which is n or one of its cases.
func (m *model) compileChoices(n *node, e *yang.Entry, within *branch) error {
	for _, name := range slices.Sorted(maps.Keys(e.Dir)) {
		sub := e.Dir[name]
		if !sub.IsChoice() {
			member := m.nodes[n.Child(name)]
			for b := within; b != nil; b = b.choice.within {
				member.branch, b.members = within, append(b.members, member)
			}
			continue
		}
		c := &choice{name: name, mandatory: sub.Mandatory == yang.TSTrue, within: within}
		n.choices = append(n.choices, c)
		for _, name := range slices.Sorted(maps.Keys(sub.Dir)) {
			if len(sub.Default)+len(sub.Extra["when"])+len(sub.Dir[name].Extra["when"]) > 0 {
				return errors.New("a default case, and when on a choice or a case, are not supported")
			}
			b := &branch{name: name, choice: c}
			c.branches = append(c.branches, b)
			if err := m.compileChoices(n, sub.Dir[name], b); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *model) compileConditions(n *node) (err error) {
	if n.whens, err = conditionsOf(n, "when"); err != nil {
		return err
	}
	if n.musts, err = conditionsOf(n, "must"); err != nil {
		return err
	}
	for _, c := range slices.Concat(n.whens, n.musts) {
		for _, list := range m.lists {
			// A when above a list governs its entries too.
			if n.within(list) || list.within(n) {
				list.reads = append(list.reads, c.reads...)
			}
		}
	}
	return nil
}
