package bsidpool

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
)

// MaxPools is how many pools a head-end may have.
const MaxPools = 256

// Default is the pool that exists until a dynamic one is configured.
var Default = &gen.BsidPools_Pool{
	Name:       new("default"),
	LabelRange: &gen.BsidPools_Pool_LabelRange{First: new(uint32(900_000)), Last: new(uint32(999_999))},
	Reserved:   model.Bool(false), Preference: new(uint32(100)), Threshold: new(uint8(90)),
}

// A Pool is one range of values.
type Pool struct {
	Entry *gen.BsidPools_Pool
	span
	numbers *Numbers
}

// Use returns how many of the pool's values are allocated, and how many it has.
func (p *Pool) Use() (allocated, size uint32) { return p.numbers.taken, p.numbers.size }

// A span is the values from first to last whose argument bits are zero.
type span struct {
	first, last binding.Value
	argument    uint
}

func (s span) String() string { return fmt.Sprintf("%s to %s", s.first, s.last) }

// compare puts every label before every SID.
func compare(a, b binding.Value) int {
	return cmp.Or(a.SID.Compare(b.SID), cmp.Compare(a.Label, b.Label))
}

func (s span) contains(v binding.Value) bool {
	return compare(s.first, v) <= 0 && compare(v, s.last) <= 0
}

func integer(sid netip.Addr) *big.Int { return new(big.Int).SetBytes(sid.AsSlice()) }

// number returns the place of a value that lies between first and last. It has none
// if it has argument bits, or lies beyond what can be counted.
func (s span) number(v binding.Value) (uint32, bool) {
	if !v.IsSRv6() {
		return v.Label - s.first.Label, true
	}
	n := integer(v.SID)
	aligned := n.TrailingZeroBits() >= s.argument
	n.Rsh(n.Sub(n, integer(s.first.SID)), s.argument)
	return uint32(n.Uint64()), aligned && n.IsUint64() && n.Uint64() < math.MaxUint32
}

// value is the inverse of number.
func (s span) value(number uint32) binding.Value {
	if !s.first.IsSRv6() {
		return binding.Value{Label: s.first.Label + number}
	}
	n := big.NewInt(int64(number))
	var sid [16]byte
	n.Add(n.Lsh(n, s.argument), integer(s.first.SID)).FillBytes(sid[:])
	return binding.Value{SID: netip.AddrFrom16(sid)}
}

func (s span) size() uint32 {
	if last, ok := s.number(s.last); ok {
		return last + 1
	}
	return math.MaxUint32
}

func readSpan(entry *gen.BsidPools_Pool) (span, error) {
	if r := entry.LabelRange; r != nil {
		return span{first: binding.Value{Label: r.GetFirst()}, last: binding.Value{Label: r.GetLast()}}, nil
	}
	r := cmp.Or(entry.Srv6Range, &gen.BsidPools_Pool_Srv6Range{})
	s := span{binding.ParseValue(nil, r.First), binding.ParseValue(nil, r.Last), uint(r.GetArgumentLength())}
	switch {
	case compare(s.first, s.last) > 0:
		return s, errors.New("last is below first")
	case !s.first.IsSRv6() || s.first.SID.IsUnspecified() || s.last.SID.IsMulticast():
		return s, errors.New("the range holds addresses that are not unicast")
	case min(integer(s.first.SID).TrailingZeroBits(), integer(s.last.SID).TrailingZeroBits()) < s.argument:
		return s, fmt.Errorf("argument-length is %d, so that many low bits of first and last must be zero", s.argument)
	}
	if _, ok := s.number(s.last); !ok && !entry.GetReserved() {
		return s, fmt.Errorf("a dynamic pool has at most %d SIDs; narrow the range, or set argument-length", uint32(math.MaxUint32))
	}
	return s, nil
}

// readPools returns pools in the order of their values, without their numbers.
func readPools(entries []*gen.BsidPools_Pool) ([]*Pool, error) {
	if len(entries) > MaxPools {
		return nil, fmt.Errorf("there are %d pools, and the limit is %d", len(entries), MaxPools)
	}
	remedy := ""
	if !slices.ContainsFunc(entries, func(entry *gen.BsidPools_Pool) bool { return !entry.GetReserved() }) {
		entries = append(slices.Clip(entries), Default)
		remedy = "; the pool named default goes once a dynamic pool is configured"
	}
	var pools []*Pool
	for _, entry := range entries {
		s, err := readSpan(entry)
		if err != nil {
			return nil, fmt.Errorf("pool %q: %w", entry.GetName(), err)
		}
		if remedy != "" && entry != Default && entry.GetName() == Default.GetName() {
			return nil, fmt.Errorf("pool %q: the name is taken%s", entry.GetName(), remedy)
		}
		pools = append(pools, &Pool{Entry: entry, span: s})
	}
	slices.SortFunc(pools, func(a, b *Pool) int {
		return cmp.Or(compare(a.first, b.first), cmp.Compare(a.Entry.GetName(), b.Entry.GetName()))
	})
	for i, b := range pools[1:] {
		if a := pools[i]; a.contains(b.first) {
			return nil, fmt.Errorf("pools %q (%s) and %q (%s) overlap%s", a.Entry.GetName(), a.span, b.Entry.GetName(), b.span, remedy)
		}
	}
	return pools, nil
}
