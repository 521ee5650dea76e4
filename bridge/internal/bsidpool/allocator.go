// Package bsidpool keeps a head-end's binding SIDs: which LSPs hold each, which may be
// requested, and which comes next from the dynamic pools.
package bsidpool

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
)

// An Allocator is not safe for concurrent use.
type Allocator struct {
	layout
	holders map[binding.Value][]uint32
}

// A layout is what the configuration decides.
type layout struct {
	pools    []*Pool // in the order of their values
	dynamic  []*Pool // most preferred first
	labels   span
	locators []netip.Prefix
}

// New returns an Allocator with no pools.
func New() *Allocator { return &Allocator{holders: map[binding.Value][]uint32{}} }

// Configure replaces the pools and the requestable values, or changes nothing. Whoever
// holds a value keeps it. restore puts the old configuration back, and may be called only
// while the holders are as they were.
func (a *Allocator) Configure(entries []*gen.BsidPools_Pool, requestable *gen.BsidPools_Requestable) (restore func(), err error) {
	pools, err := readPools(entries)
	if err != nil {
		return nil, err
	}
	old := a.layout
	a.layout = layout{
		pools:  pools,
		labels: span{first: binding.Value{Label: requestable.GetFirstLabel()}, last: binding.Value{Label: requestable.GetLastLabel()}},
	}
	for _, text := range requestable.GetSrv6Prefix() {
		prefix, _ := netip.ParsePrefix(text) // the schema has checked it
		a.locators = append(a.locators, prefix)
	}
	fresh := map[*Pool]bool{}
	for _, p := range pools {
		if same := old.find(p.first); same != nil && same.span == p.span {
			p.numbers = same.numbers
		} else {
			p.numbers, fresh[p] = NewNumbers(p.size()), true
		}
		if !p.Entry.GetReserved() {
			a.dynamic = append(a.dynamic, p)
		}
	}
	slices.SortStableFunc(a.dynamic, func(a, b *Pool) int { return cmp.Compare(b.Entry.GetPreference(), a.Entry.GetPreference()) })
	if len(fresh) > 0 {
		for v := range a.holders {
			if p, number := a.place(v); fresh[p] {
				p.numbers.Take(number)
			}
		}
	}
	return func() { a.layout = old }, nil
}

// find returns the pool in whose range a value lies, or nil.
func (l *layout) find(v binding.Value) *Pool {
	i, _ := slices.BinarySearchFunc(l.pools, v, func(p *Pool, v binding.Value) int { return compare(p.last, v) })
	if i < len(l.pools) && l.pools[i].contains(v) {
		return l.pools[i]
	}
	return nil
}

// place returns the pool that counts a value, or nil, and its number there.
func (l *layout) place(v binding.Value) (*Pool, uint32) {
	if p := l.find(v); p != nil {
		if number, ok := p.number(v); ok {
			return p, number
		}
	}
	return nil, 0
}

// Pools returns the pools, which the caller must not modify.
func (a *Allocator) Pools() []*Pool { return a.pools }

// Holders returns the PLSP-IDs of the LSPs that have a value. The slice is valid until the next change.
func (a *Allocator) Holders(v binding.Value) []uint32 { return a.holders[v] }

// Forbids says why no LSP may be given a value, or returns "".
func (a *Allocator) Forbids(v binding.Value) string {
	if p := a.find(v); p != nil {
		if p.Entry.GetReserved() {
			return fmt.Sprintf("%s is reserved by pool %q", v, p.Entry.GetName())
		}
		if _, ok := p.number(v); !ok {
			return fmt.Sprintf("%s is out of range: it has bits set that pool %q keeps for arguments", v, p.Entry.GetName())
		}
		return ""
	}
	switch {
	case !v.IsSRv6() && !a.labels.contains(v):
		return fmt.Sprintf("%s is out of range: the requestable labels are %s", v, a.labels)
	case v.IsSRv6() && a.locators != nil && !slices.ContainsFunc(a.locators, func(p netip.Prefix) bool { return p.Contains(v.SID) }):
		return fmt.Sprintf("%s is out of range: it is in no requestable srv6-prefix", v)
	}
	return ""
}

// Trespass returns the lowest value that is held although a pool reserves it, or none.
func (a *Allocator) Trespass() (lowest binding.Value) {
	for v := range a.holders {
		if p := a.find(v); p != nil && p.Entry.GetReserved() && (!lowest.IsSet() || compare(v, lowest) < 0) {
			lowest = v
		}
	}
	return lowest
}

// Next returns the dynamic value to hold next, or none if the pools of its kind are exhausted.
func (a *Allocator) Next(srv6 bool) binding.Value {
	for _, p := range a.dynamic {
		if p.first.IsSRv6() != srv6 {
			continue
		}
		if number, ok := p.numbers.Next(); ok {
			return p.value(number)
		}
	}
	return binding.Value{}
}

// Hold adds a holder of a value. Whether it may share the value is for the caller to judge.
func (a *Allocator) Hold(v binding.Value, plspID uint32) {
	if a.holders[v] = append(a.holders[v], plspID); len(a.holders[v]) > 1 {
		return
	}
	if p, number := a.place(v); p != nil {
		p.numbers.Take(number)
	}
}

// Release undoes one Hold, and reports whether that frees the value. rest is as for [Numbers.Free].
func (a *Allocator) Release(v binding.Value, plspID uint32, rest bool) bool {
	if holders := a.holders[v]; len(holders) > 1 {
		i := slices.Index(holders, plspID)
		a.holders[v] = slices.Delete(holders, i, i+1)
		return false
	}
	delete(a.holders, v)
	if p, number := a.place(v); p != nil {
		p.numbers.Free(number, rest)
	}
	return true
}
