package config

import (
	"fmt"
	"hash/maphash"
	"math"
	"reflect"
	"strings"
	"sync/atomic"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// An assigner writes a value to a field of a generated struct. It copies text,
// which may be a slice of a large request.
type assigner func(field reflect.Value, v schema.Value)

// A pool hands out one pointer for a value that recurs, such as a label or a
// head-end's address. It is a cache of fixed size, so it never needs cleaning.
type pool[T comparable] [4096]atomic.Pointer[T]

var (
	poolSeed  = maphash.MakeSeed()
	booleans  = [2]bool{false, true}
	uint8s    pool[uint8]
	uint16s   pool[uint16]
	uint32s   pool[uint32]
	uint64s   pool[uint64]
	addresses pool[string]
)

// get returns a pointer to v, or to own(v) if it has none yet.
func (p *pool[T]) get(v T, own func(T) T) *T {
	slot := &p[maphash.Comparable(poolSeed, v)%uint64(len(p))]
	shared := slot.Load()
	if shared == nil || *shared != v {
		shared = new(own(v))
		slot.Store(shared)
	}
	return shared
}

func pooled[T uint8 | uint16 | uint32 | uint64](p *pool[T]) assigner {
	return func(field reflect.Value, v schema.Value) {
		field.Set(reflect.ValueOf(p.get(T(v.Num), func(n T) T { return n })))
	}
}

var assigners = map[reflect.Type]assigner{
	reflect.TypeFor[*uint8]():  pooled(&uint8s),
	reflect.TypeFor[*uint16](): pooled(&uint16s),
	reflect.TypeFor[*uint32](): pooled(&uint32s),
	reflect.TypeFor[*uint64](): pooled(&uint64s),
	reflect.TypeFor[*bool](): func(field reflect.Value, v schema.Value) {
		field.Set(reflect.ValueOf(&booleans[v.Num]))
	},
	reflect.TypeFor[*float64](): func(field reflect.Value, v schema.Value) {
		field.Set(reflect.ValueOf(new(math.Float64frombits(v.Num))))
	},
	reflect.TypeFor[*string](): func(field reflect.Value, v schema.Value) {
		field.Set(reflect.ValueOf(new(strings.Clone(v.Text))))
	},
	reflect.TypeFor[[]string](): func(field reflect.Value, v schema.Value) {
		field.Set(reflect.Append(field, reflect.ValueOf(strings.Clone(v.Text))))
	},
}

func assignerFor(n *schema.Node, address bool) assigner {
	switch {
	case n.Kind == schema.Leaf && (n.Type == schema.Enum || n.Type == schema.Identity):
		return func(field reflect.Value, v schema.Value) { field.SetInt(n.EnumConstant(v)) }
	case n.Kind == schema.Leaf && address:
		return func(field reflect.Value, v schema.Value) {
			field.Set(reflect.ValueOf(addresses.get(v.Text, strings.Clone)))
		}
	case assigners[n.Field.Type] == nil:
		panic(fmt.Sprintf("config: %s has the unsupported type %s", n, n.Field.Type))
	}
	return assigners[n.Field.Type]
}

// mapKey returns the key under which the generated map holds a list element.
func (n *node) mapKey(element reflect.Value) reflect.Value {
	if len(n.Keys) == 1 {
		return reflect.Indirect(n.children[0].in(element))
	}
	key := reflect.New(n.Field.Type.Key()).Elem()
	for i, leaf := range n.keys() {
		key.Field(i).Set(reflect.Indirect(leaf.in(element)))
	}
	return key
}

// insert puts an element, whose keys are set, in the field of its list.
func (n *node) insert(field, element reflect.Value) {
	if field.IsNil() {
		field.Set(reflect.MakeMap(field.Type()))
	}
	field.SetMapIndex(n.mapKey(element), element)
}

// clone copies the struct that v points to and every struct, map and slice below
// it. The leaves are shared. A nil v gives an empty struct.
func (n *node) clone(v reflect.Value) reflect.Value {
	c := reflect.New(n.StructType)
	if v.IsNil() {
		return c
	}
	c.Elem().Set(v.Elem())
	for _, child := range n.children {
		if child.Kind == schema.Leaf {
			continue
		}
		switch field := child.in(c); {
		case field.IsNil():
		case child.Kind == schema.LeafList:
			field.Set(field.Slice3(0, field.Len(), field.Len())) // so that an append copies
		case child.Kind == schema.Container:
			field.Set(child.clone(field))
		default:
			elements := reflect.MakeMapWithSize(field.Type(), field.Len())
			for it := field.MapRange(); it.Next(); {
				elements.SetMapIndex(it.Key(), child.clone(it.Value()))
			}
			field.Set(elements)
		}
	}
	return c
}

// prune removes the containers below v that hold nothing, and reports whether
// anything is left.
func (n *node) prune(v reflect.Value) bool {
	for _, child := range n.children {
		if child.Kind == schema.Leaf {
			continue
		}
		switch field := child.in(v); {
		case field.IsNil():
		case child.Kind == schema.Container:
			if !child.prune(field) {
				field.SetZero()
			}
		case field.Len() == 0:
			field.SetZero()
		case child.Kind == schema.List:
			for it := field.MapRange(); it.Next(); {
				child.prune(it.Value())
			}
		}
	}
	return n.Presence || !v.Elem().IsZero()
}

// valueOf returns a pointer to an entry of n, which is nil if there is none.
func (n *node) valueOf(e Entry) reflect.Value {
	if e == nil {
		return reflect.Zero(n.empty.Type())
	}
	return reflect.ValueOf(e)
}
