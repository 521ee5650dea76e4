package table

// pageSize is the number of elements by which a paged array grows.
const pageSize = 512

// A paged is an array that grows without being copied.
type paged[T any] struct{ pages []*[pageSize]T }

func (p *paged[T]) at(ref Ref) *T { return &p.pages[uint32(ref)/pageSize][uint32(ref)%pageSize] }

func (p *paged[T]) reach(ref Ref) {
	for int(ref)/pageSize >= len(p.pages) {
		p.pages = append(p.pages, new([pageSize]T))
	}
}

// An index chains together, oldest first, the rows for which some of the keys
// hash alike. It stores no key, so whoever walks a chain checks the rows' own.
// The index on no keys has a single chain, of all rows.
type index struct {
	mask   mask
	chains map[uint32]chain
	links  paged[link]
}

type chain struct {
	head, tail Ref
	length     int32
}

type link struct{ prev, next Ref }

func newIndex(m mask) *index { return &index{mask: m, chains: map[uint32]chain{}} }

func (x *index) add(k *keys, ref Ref) {
	h := k.hash(x.mask)
	c := x.chains[h]
	x.links.reach(ref)
	*x.links.at(ref) = link{prev: c.tail}
	if c.tail == 0 {
		c.head = ref
	} else {
		x.links.at(c.tail).next = ref
	}
	x.chains[h] = chain{c.head, ref, c.length + 1}
}

func (x *index) remove(k *keys, ref Ref) {
	h := k.hash(x.mask)
	c, l := x.chains[h], *x.links.at(ref)
	if c.length--; c.length == 0 {
		delete(x.chains, h)
		return
	}
	if l.prev == 0 {
		c.head = l.next
	} else {
		x.links.at(l.prev).next = l.next
	}
	if l.next == 0 {
		c.tail = l.prev
	} else {
		x.links.at(l.next).prev = l.prev
	}
	x.chains[h] = c
}
