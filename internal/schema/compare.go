package schema

import (
	"iter"
	"slices"

	"github.com/openconfig/ygot/ygot"
)

// Equal reports whether two generated structs of one type hold the same data. An
// empty container is the same as none, unless it is a presence container.
func Equal(a, b ygot.GoStruct) bool { return StructOf(a).Equal(StructOf(b)) }

// Equal reports whether s and t both exist and hold the same data, or are both absent.
func (s Struct) Equal(t Struct) bool {
	if s.node != t.node {
		return false
	}
	for range Differences(s, t) {
		return false
	}
	return true
}

// Differences yields the leaves, leaf-lists and presence containers that differ
// between two instances of one node, once for each list element in which they do.
func Differences(a, b Struct) iter.Seq[*Node] {
	return func(yield func(*Node) bool) { differences(a, b, yield) }
}

func differences(a, b Struct, yield func(*Node) bool) bool {
	if a == b {
		return true
	}
	n := a.node
	if n == nil {
		n = b.node
	}
	if n.Presence && a.Exists() != b.Exists() && !yield(n) {
		return false
	}
	for _, child := range n.Children {
		if !a.Shares(b, child) && !childDifferences(a, b, child, yield) {
			return false
		}
	}
	return true
}

func childDifferences(a, b Struct, child *Node, yield func(*Node) bool) bool {
	switch child.Kind {
	case Leaf:
		return a.Leaf(child) == b.Leaf(child) || yield(child)
	case LeafList:
		return slices.Equal(a.AppendValues(nil, child), b.AppendValues(nil, child)) || yield(child)
	case Container:
		return differences(a.Container(child), b.Container(child), yield)
	}
	var bufA, bufB [8]Struct
	as, bs := a.AppendElements(bufA[:0], child), b.AppendElements(bufB[:0], child)
	for len(as)+len(bs) > 0 {
		a, b, as, bs = NextPair(as, bs)
		if !differences(a, b, yield) {
			return false
		}
	}
	return true
}

// NextPair takes the lowest key from two sorted versions of a list, which must
// not both be empty. It returns that key's element in each, absent in a version
// that lacks it, and what remains of both.
func NextPair(as, bs []Struct) (a, b Struct, restA, restB []Struct) {
	order := len(bs) - len(as)
	if len(as) > 0 && len(bs) > 0 {
		order = CompareKeys(as[0], bs[0])
	}
	if order <= 0 {
		a, as = as[0], as[1:]
	}
	if order >= 0 {
		b, bs = bs[0], bs[1:]
	}
	return a, b, as, bs
}
