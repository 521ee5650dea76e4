package schema

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/openconfig/goyang/pkg/yang"
	"github.com/openconfig/ygot/util"
	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	model "github.com/pcep-gnmid/pcep-gnmid/yang"
)

// A compiler builds the nodes. Its input is generated code, so it panics on
// what it cannot handle, and every test of the project notices.
type compiler struct {
	root    *Node
	owners  []*Node
	modules []string
	byPath  map[string]*Node
	byType  map[reflect.Type]*Node
}

var compiled = sync.OnceValue(func() *compiler {
	t := reflect.TypeFor[gen.Root]()
	root := &Node{Config: true, Entry: gen.SchemaTree[t.Name()]}
	root.Owner = root
	c := &compiler{
		root:   root,
		owners: []*Node{root},
		byPath: map[string]*Node{"": root},
		byType: map[reflect.Type]*Node{},
	}
	for _, m := range model.Modules() {
		c.modules = append(c.modules, m.Name)
	}
	c.compileStruct(root, t)
	return c
})

func (c *compiler) compileStruct(n *Node, t reflect.Type) {
	n.StructType = t
	n.byName = map[string]*Node{}
	c.byType[reflect.PointerTo(t)] = n
	for f := range t.Fields() {
		if !util.IsYgotAnnotation(f) {
			child := c.compileField(n, f)
			n.byName[child.Name] = child
			n.Children = append(n.Children, child)
			n.HoldsEntries = n.HoldsEntries || child.Outermost || child.HoldsEntries
		}
	}
	for name := range strings.FieldsSeq(n.Entry.Key) {
		key := n.byName[name]
		key.IsKey = true
		n.Keys = append(n.Keys, key)
	}
	rest := slices.DeleteFunc(n.Children, func(child *Node) bool { return child.IsKey })
	slices.SortFunc(rest, func(a, b *Node) int { return cmp.Compare(a.Name, b.Name) })
	n.Children = slices.Concat(n.Keys, rest)
}

func (c *compiler) compileField(parent *Node, f reflect.StructField) *Node {
	name := f.Tag.Get("path")
	n := &Node{
		Name:   name,
		Module: f.Tag.Get("module"),
		Path:   parent.Path + "/" + name,
		Parent: parent,
		Owner:  parent.Owner,
		Entry:  dataChild(parent.Entry, name),
		Field:  f,
	}
	n.Config = !n.Entry.ReadOnly()
	c.byPath[n.Path] = n
	switch {
	case n.Entry.IsList():
		if f.Type.Kind() != reflect.Map {
			panic(fmt.Sprintf("schema: the list %s has no key, or is ordered by the user", n))
		}
		n.Kind = List
		if n.Owner == c.root {
			n.Outermost, n.Owner, n.Ordinal = true, n, len(c.owners)
			c.owners = append(c.owners, n)
		}
		c.compileStruct(n, f.Type.Elem().Elem())
	case n.Entry.IsDir():
		n.Kind = Container
		n.Presence = util.IsYangPresence(f)
		c.compileStruct(n, f.Type.Elem())
	default:
		compileLeaf(n)
	}
	return n
}

// dataChild finds a child of e, looking through choices and cases.
func dataChild(e *yang.Entry, name string) *yang.Entry {
	if child := e.Dir[name]; child != nil && !util.IsChoiceOrCase(child) {
		return child
	}
	for _, child := range e.Dir {
		if util.IsChoiceOrCase(child) {
			if found := dataChild(child, name); found != nil {
				return found
			}
		}
	}
	return nil
}

func compileLeaf(n *Node) {
	target, err := util.ResolveIfLeafRef(n.Entry)
	if err != nil {
		panic(fmt.Sprintf("schema: %s: %v", n, err))
	}
	n.YANGType = target.Type
	n.Ordinal = n.Owner.Leaves
	n.Owner.Leaves++
	n.Counter = isCounter(n)
	n.address = isAddress(n.YANGType)

	t := n.Field.Type
	if n.Entry.IsLeafList() {
		n.Kind, t = LeafList, t.Elem()
	} else {
		n.Kind, n.layout = Leaf, layoutOf(t)
	}
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if n.Type = typeOf(t); n.Type == Absent {
		panic(fmt.Sprintf("schema: the leaf %s has the unsupported type %s", n, t))
	}
	switch n.Type {
	case Enum:
		n.enums = enumValues(t)
		if n.YANGType.Kind == yang.Yidentityref {
			n.Type = Identity
		}
	case Union:
		for _, member := range gen.ΛEnumTypes[util.SchemaTreePathNoModule(n.Entry)] {
			n.enums = append(n.enums, enumValues(member)...)
		}
	case String, Binary:
		n.Secret = strings.Contains(n.Path, "/auth/")
	}
}

// isCounter counts response times too, which move with every request.
func isCounter(n *Node) bool {
	t := n.YANGType.Name
	return strings.HasSuffix(t, "counter32") || strings.HasSuffix(t, "counter64") ||
		n.Module == "ietf-pcep-stats" && t != "timestamp"
}

func isAddress(t *yang.YangType) bool {
	switch strings.TrimSuffix(t.Name, "-no-zone") {
	case "ip-address", "ipv4-address", "ipv6-address":
		return true
	}
	return len(t.Type) > 0 && !slices.ContainsFunc(t.Type, func(member *yang.YangType) bool { return !isAddress(member) })
}

// typeOf returns the Type that the generator wrote as t.
func typeOf(t reflect.Type) Type {
	if t.Kind() == reflect.Interface {
		return Union
	}
	if t.Implements(reflect.TypeFor[ygot.GoEnum]()) {
		return Enum
	}
	switch t.Kind() {
	case reflect.String:
		return String
	case reflect.Bool:
		if t.Name() == ygot.EmptyTypeName {
			return Empty
		}
		return Bool
	case reflect.Int8, reflect.Int16, reflect.Int32:
		return Int
	case reflect.Int64:
		return Int64
	case reflect.Uint8, reflect.Uint16, reflect.Uint32:
		return Uint
	case reflect.Uint64:
		return Uint64
	case reflect.Float64:
		return Decimal
	case reflect.Slice:
		return Binary
	}
	return Absent
}

// enumValues returns the values of a generated enumeration, indexed by its constants.
func enumValues(t reflect.Type) []Value {
	var values []Value
	for constant, def := range gen.ΛEnum[t.Name()] {
		if missing := int(constant) + 1 - len(values); missing > 0 {
			values = append(values, make([]Value, missing)...)
		}
		values[constant] = enumValue(def)
	}
	return values
}

func enumValue(def ygot.EnumDefinition) Value {
	if def.DefiningModule == "" {
		return Value{Type: Enum, Text: def.Name}
	}
	return Value{Type: Identity, Text: def.DefiningModule + ":" + def.Name, Num: uint64(len(def.DefiningModule) + 1)}
}
