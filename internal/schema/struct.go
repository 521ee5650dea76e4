package schema

// This file holds all of the package's use of unsafe. A Struct is only ever made
// from a typed pointer or from a field of another Struct, it carries its node,
// and field checks that node before it applies an offset.

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
	"unsafe"

	"github.com/openconfig/ygot/ygot"
)

// A Struct is a read-only handle on a generated struct. The zero Struct is an
// absent one, all of whose children are absent. Two Structs are == when they
// are the same struct in memory.
type Struct struct {
	node *Node
	ptr  unsafe.Pointer
}

// StructOf returns the handle on s, which is absent if s is nil.
func StructOf(s ygot.GoStruct) Struct {
	n := NodeOf(s)
	if n == nil {
		return Struct{}
	}
	return newStruct(n, reflect.ValueOf(s).UnsafePointer())
}

func newStruct(n *Node, ptr unsafe.Pointer) Struct {
	if ptr == nil {
		return Struct{}
	}
	return Struct{n, ptr}
}

// Exists reports whether there is a struct.
func (s Struct) Exists() bool { return s.ptr != nil }

// Node returns the container or list of which s is an instance, or nil if s is absent.
func (s Struct) Node() *Node { return s.node }

func (s Struct) field(child *Node) unsafe.Pointer {
	if child.Parent != s.node {
		panic("schema: a node was read from a struct that is not its parent")
	}
	return unsafe.Add(s.ptr, child.Field.Offset)
}

func (s Struct) reflectField(child *Node) reflect.Value {
	s.field(child)
	return reflect.NewAt(s.node.StructType, s.ptr).Elem().Field(child.Field.Index[0])
}

// Container returns a child container.
func (s Struct) Container(child *Node) Struct {
	if s.ptr == nil || child.Kind != Container {
		return Struct{}
	}
	return newStruct(child, *(*unsafe.Pointer)(s.field(child)))
}

// Shares reports whether a child is known to be the same in s and t without
// reading it: both lack it, or both point to the same memory.
func (s Struct) Shares(t Struct, child *Node) bool {
	switch {
	case child.layout == inlineEnum:
		return s.constant(child) == t.constant(child)
	case child.layout == reflected && child.IsLeaf():
		return false
	}
	return s.pointer(child) == t.pointer(child)
}

// constant reads a field that is a generated enumeration.
func (s Struct) constant(child *Node) uint64 {
	if s.ptr == nil {
		return 0
	}
	return *(*uint64)(s.field(child))
}

// pointer reads a field that is a pointer or a map.
func (s Struct) pointer(child *Node) unsafe.Pointer {
	if s.ptr == nil {
		return nil
	}
	return *(*unsafe.Pointer)(s.field(child))
}

// AppendElements appends the elements of a child list, in the order of their keys.
func (s Struct) AppendElements(dst []Struct, list *Node) []Struct {
	if list.Kind != List || s.pointer(list) == nil {
		return dst
	}
	start := len(dst)
	var it reflect.MapIter
	for it.Reset(s.reflectField(list)); it.Next(); {
		if ptr := it.Value().UnsafePointer(); ptr != nil {
			dst = append(dst, Struct{list, ptr})
		}
	}
	slices.SortFunc(dst[start:], CompareKeys)
	return dst
}

// AppendValues appends the values of a child leaf-list.
func (s Struct) AppendValues(dst []Value, leafList *Node) []Value {
	if s.ptr == nil {
		return dst
	}
	values := s.reflectField(leafList)
	for i := range values.Len() {
		dst = append(dst, reflectedValue(values.Index(i)))
	}
	return dst
}

// A layout is the way in which a leaf is held in its field.
type layout uint8

const (
	reflected layout = iota // rare types, read through package reflect
	inlineEnum
	toString
	toBool
	toUint8
	toUint16
	toUint32
	toUint64
)

func layoutOf(t reflect.Type) layout {
	if typeOf(t) == Enum && t.Kind() == reflect.Int64 {
		return inlineEnum
	}
	return map[reflect.Type]layout{
		reflect.TypeFor[*string](): toString,
		reflect.TypeFor[*bool]():   toBool,
		reflect.TypeFor[*uint8]():  toUint8,
		reflect.TypeFor[*uint16](): toUint16,
		reflect.TypeFor[*uint32](): toUint32,
		reflect.TypeFor[*uint64](): toUint64,
	}[t]
}

// Leaf returns the value of a child leaf, which is the zero Value if it is not set.
func (s Struct) Leaf(leaf *Node) Value {
	if s.ptr == nil {
		return Value{}
	}
	field := s.field(leaf)
	switch leaf.layout {
	case reflected:
		return reflectedValue(s.reflectField(leaf))
	case inlineEnum:
		if constant := s.constant(leaf); constant < uint64(len(leaf.enums)) {
			return leaf.enums[constant]
		}
		return Value{}
	}
	ptr := *(*unsafe.Pointer)(field)
	if ptr == nil {
		return Value{}
	}
	switch leaf.layout {
	case toString:
		return Value{Type: String, Text: *(*string)(ptr)}
	case toBool:
		return boolValue(*(*bool)(ptr))
	case toUint8:
		return Value{Type: Uint, Num: uint64(*(*uint8)(ptr))}
	case toUint16:
		return Value{Type: Uint, Num: uint64(*(*uint16)(ptr))}
	case toUint32:
		return Value{Type: Uint, Num: uint64(*(*uint32)(ptr))}
	default:
		return Value{Type: Uint64, Num: *(*uint64)(ptr)}
	}
}

// CompareKeys orders two elements of one list.
func CompareKeys(a, b Struct) int {
	for _, key := range a.node.Keys {
		x, y := a.Leaf(key), b.Leaf(key)
		if x != y {
			return cmp.Or(cmp.Compare(x.Num, y.Num), strings.Compare(x.Text, y.Text), cmp.Compare(x.Type, y.Type))
		}
	}
	return 0
}

// ID returns the key values of a list element in canonical text, joined by NUL.
func (s Struct) ID() string {
	id := make([]byte, 0, 64)
	for i, key := range s.node.Keys {
		if i > 0 {
			id = append(id, 0)
		}
		id = s.Leaf(key).AppendText(id)
	}
	return string(id)
}
