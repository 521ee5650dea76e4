// Package schematest generates data for any part of the schema, and builds paths,
// for tests.
package schematest

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/goyang/pkg/yang"
	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// Path parses a path as gnmic does: "origin:/a/b[k=v]", the origin being optional.
func Path(tb testing.TB, text string) *gnmi.Path {
	tb.Helper()
	origin, rest, found := strings.Cut(text, ":/")
	if !found || strings.Contains(origin, "/") {
		origin, rest = "", text
	}
	p, err := ygot.StringToStructuredPath(rest)
	if err != nil {
		tb.Fatal(err)
	}
	p.Origin = origin
	return p
}

// A Generator makes entries whose leaves have valid values of their types. Each
// leaf has only a few, so keys recur and changes are often undone.
type Generator struct{ *rand.Rand }

// New returns a Generator that is the same for the same seed.
func New(seed uint64) Generator { return Generator{rand.New(rand.NewPCG(seed, 0))} }

// Entry returns a new element of an outermost list, or a root without those lists.
func (g Generator) Entry(owner *schema.Node) ygot.GoStruct {
	return g.fresh(owner).Interface().(ygot.GoStruct)
}

// Change returns another version of an entry, which shares what did not change.
func (g Generator) Change(entry ygot.GoStruct) ygot.GoStruct {
	return g.changed(schema.NodeOf(entry), reflect.ValueOf(entry)).Interface().(ygot.GoStruct)
}

func (g Generator) fresh(n *schema.Node) reflect.Value {
	s := reflect.New(n.StructType)
	for _, child := range n.Children {
		if !child.Outermost && (child.IsKey || child.HoldsEntries || g.IntN(2) == 0) {
			s.Elem().FieldByIndex(child.Field.Index).Set(g.field(child))
		}
	}
	return s
}

func (g Generator) changed(n *schema.Node, old reflect.Value) reflect.Value {
	s := reflect.New(n.StructType)
	s.Elem().Set(old.Elem())
	for _, child := range n.Children {
		f := s.Elem().FieldByIndex(child.Field.Index)
		switch dice := g.IntN(12); {
		case child.IsKey || child.Outermost:
		case dice == 0:
			f.SetZero()
		case dice == 1:
			f.Set(g.field(child))
		case child.IsLeaf() || f.IsNil() || dice > 8:
		case child.Kind == schema.Container:
			f.Set(g.changed(child, f))
		default:
			list := reflect.MakeMap(f.Type())
			for _, element := range schema.StructOf(old.Interface().(ygot.GoStruct)).AppendElements(nil, child) {
				for _, was := range f.Seq2() {
					if schema.StructOf(was.Interface().(ygot.GoStruct)) == element {
						insert(list, child, g.changed(child, was))
					}
				}
			}
			f.Set(list)
		}
	}
	return s
}

func (g Generator) field(n *schema.Node) reflect.Value {
	t := n.Field.Type
	switch {
	case n.Kind == schema.Container:
		return g.fresh(n)
	case n.Kind == schema.List:
		list := reflect.MakeMap(t)
		for range g.IntN(4) {
			insert(list, n, g.fresh(n))
		}
		return list
	case n.Kind == schema.LeafList:
		return reflect.Append(reflect.Zero(t), g.scalar(n, t.Elem(), 0), g.scalar(n, t.Elem(), 1+g.IntN(2)))
	case t.Kind() == reflect.Pointer:
		p := reflect.New(t.Elem())
		p.Elem().Set(g.scalar(n, t.Elem(), g.IntN(3)))
		return p
	}
	return g.scalar(n, t, g.IntN(3))
}

// scalar returns the i'th of the three values that a leaf takes.
func (g Generator) scalar(n *schema.Node, t reflect.Type, i int) reflect.Value {
	v := reflect.New(t).Elem()
	switch n.Type {
	case schema.String:
		v.SetString(text(n, i))
	case schema.Bool, schema.Empty:
		v.SetBool(i > 0)
	case schema.Uint, schema.Uint64:
		r := n.YANGType.Range
		v.SetUint([]uint64{r[0].Min.Value, min(r[0].Min.Value+1, r[0].Max.Value), r[len(r)-1].Max.Value}[i])
	case schema.Int, schema.Int64:
		v.SetInt(int64(i - 1))
	case schema.Decimal:
		v.SetFloat(1.5 * float64(i))
	case schema.Binary:
		v.SetBytes([]byte{0xff, byte(i)})
	case schema.Enum, schema.Identity:
		for known := gen.ΛEnum[t.Name()]; known[v.Int()].Name == ""; {
			v.SetInt(g.Int64N(256))
		}
	}
	return v
}

func text(n *schema.Node, i int) string {
	name := n.YANGType.Name
	switch {
	case strings.HasPrefix(name, "ipv6-prefix"):
		return fmt.Sprintf("2001:db8:%d::/48", i+1)
	case strings.HasPrefix(name, "ipv6-address"), n.YANGType.Kind == yang.Yunion && i == 2:
		return fmt.Sprintf("2001:db8::%d", i+1)
	case n.YANGType.Kind == yang.Yunion:
		return fmt.Sprintf("192.0.2.%d", i+1)
	case name == "date-and-time":
		return fmt.Sprintf("2026-01-0%dT00:00:00Z", i+1)
	case name == "hex-string":
		return fmt.Sprintf("0a:0%d", i)
	case n.Name == "capability":
		return "" // bits, with none set
	}
	return []string{"blue", `a/b] "é" \`, strings.Repeat("long", 40)}[i]
}

func insert(list reflect.Value, n *schema.Node, element reflect.Value) {
	key := reflect.New(list.Type().Key()).Elem()
	for _, leaf := range n.Keys {
		value := reflect.Indirect(element.Elem().FieldByIndex(leaf.Field.Index))
		if len(n.Keys) == 1 {
			key.Set(value)
		} else {
			key.FieldByName(leaf.Field.Name).Set(value)
		}
	}
	list.SetMapIndex(key, element)
}

// Assemble returns the whole tree that entries make up, as ygot wants it. Of two
// entries with the same keys, the later one counts.
func Assemble(tb testing.TB, entries ...ygot.GoStruct) *gen.Root {
	tb.Helper()
	root := &gen.Root{}
	for _, entry := range entries {
		if r, ok := entry.(*gen.Root); ok {
			clone, err := ygot.DeepCopy(r)
			if err != nil {
				tb.Fatal(err)
			}
			root = clone.(*gen.Root)
		}
	}
	for _, entry := range entries {
		if n := schema.NodeOf(entry); n.Outermost {
			insert(create(reflect.ValueOf(root), n), n, reflect.ValueOf(entry))
		}
	}
	return root
}

// create returns the container or list n of root, making it and its ancestors.
func create(root reflect.Value, n *schema.Node) reflect.Value {
	if n.Parent == nil {
		return root
	}
	f := create(root, n.Parent).Elem().FieldByIndex(n.Field.Index)
	switch {
	case !f.IsNil():
	case n.Kind == schema.List:
		f.Set(reflect.MakeMap(f.Type()))
	default:
		f.Set(reflect.New(n.StructType))
	}
	return f
}
