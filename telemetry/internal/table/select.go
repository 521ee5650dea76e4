package table

import (
	"hash/maphash"
	"math/bits"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// maxKeys is the most keys that an outermost list may have.
const maxKeys = 6

// A mask is a set of a list's keys, by position.
type mask uint8

// A Selector picks entries by their keys. It is parallel to the list's keys, and
// a key whose value is absent or missing matches any.
type Selector []schema.Value

func (s Selector) matches(entry schema.Struct) bool {
	for i, v := range s {
		if v.Exists() && v != entry.Leaf(entry.Node().Keys[i]) {
			return false
		}
	}
	return true
}

var seed = maphash.MakeSeed()

// keys holds the keys of an entry or a selector, each hashed once.
type keys struct {
	count  int
	given  mask
	values [maxKeys]schema.Value
	hashes [maxKeys]uint64
}

func (k *keys) push(v schema.Value) {
	if v.Exists() {
		k.given |= 1 << k.count
	}
	k.values[k.count] = v
	if v.Text == "" {
		k.hashes[k.count] = maphash.Comparable(seed, v.Num)
	} else {
		k.hashes[k.count] = maphash.String(seed, v.Text)
	}
	k.count++
}

func (k *keys) read(entry schema.Struct) {
	for _, key := range entry.Node().Keys {
		k.push(entry.Leaf(key))
	}
}

func (s Selector) keys() (k keys) {
	for _, v := range s {
		k.push(v)
	}
	return k
}

func (k *keys) hash(m mask) uint32 {
	var h uint64
	for i := range k.count {
		if m&(1<<i) != 0 {
			h ^= bits.RotateLeft64(k.hashes[i], 9*i)
		}
	}
	return uint32(h)
}

// A matcher finds the selectors that match an entry with one lookup for each
// combination of keys in use, however many selectors there are.
type matcher[T comparable] struct {
	groups []matchGroup[T]
}

type matchGroup[T comparable] struct {
	mask    mask
	buckets map[uint32][]match[T]
}

type match[T comparable] struct {
	selector Selector
	value    T
}

func (m *matcher[T]) group(given mask) int {
	return slices.IndexFunc(m.groups, func(g matchGroup[T]) bool { return g.mask == given })
}

func (m *matcher[T]) add(s Selector, value T) {
	k := s.keys()
	if m.group(k.given) < 0 {
		m.groups = append(m.groups, matchGroup[T]{k.given, map[uint32][]match[T]{}})
	}
	buckets, h := m.groups[m.group(k.given)].buckets, k.hash(k.given)
	buckets[h] = append(buckets[h], match[T]{s, value})
}

func (m *matcher[T]) remove(s Selector, value T) {
	k := s.keys()
	i, h := m.group(k.given), k.hash(k.given)
	if i < 0 {
		return
	}
	buckets := m.groups[i].buckets
	if buckets[h] = slices.DeleteFunc(buckets[h], func(x match[T]) bool { return x.value == value }); len(buckets[h]) == 0 {
		delete(buckets, h)
	}
	if len(buckets) == 0 {
		m.groups = slices.Delete(m.groups, i, i+1)
	}
}

func (m *matcher[T]) each(k *keys, entry schema.Struct, visit func(T)) {
	for _, g := range m.groups {
		for _, x := range g.buckets[k.hash(g.mask)] {
			if x.selector.matches(entry) {
				visit(x.value)
			}
		}
	}
}

// A Selection is a set of selectors, numbered from zero. Once in use it is not
// modified, and may be shared.
type Selection struct {
	selectors []Selector
	matcher   matcher[int]
}

// Select returns the Selection of one selector.
func Select(s Selector) *Selection {
	sel := &Selection{}
	sel.Add(s)
	return sel
}

// Add adds a selector and returns its number.
func (s *Selection) Add(selector Selector) int {
	s.matcher.add(selector, len(s.selectors))
	s.selectors = append(s.selectors, selector)
	return len(s.selectors) - 1
}

// Each calls visit with the number of each selector that matches an entry, which
// must be one that a scan or watch of this selection gave.
func (s *Selection) Each(entry schema.Struct, visit func(int)) {
	if len(s.selectors) == 1 {
		visit(0)
		return
	}
	var k keys
	k.read(entry)
	s.matcher.each(&k, entry, visit)
}

// first reports whether selector i matches an entry and no earlier one does.
func (s *Selection) first(i int, entry schema.Struct) bool {
	if !s.selectors[i].matches(entry) {
		return false
	}
	first := true
	s.Each(entry, func(j int) { first = first && j >= i })
	return first
}
