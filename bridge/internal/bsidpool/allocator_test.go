package bsidpool

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
)

func labels(name string, first, last uint32) *gen.BsidPools_Pool {
	return &gen.BsidPools_Pool{Name: &name, LabelRange: &gen.BsidPools_Pool_LabelRange{First: &first, Last: &last}}
}

func sids(first, last string, argument uint8) *gen.BsidPools_Pool {
	return &gen.BsidPools_Pool{Name: new("sids"), Srv6Range: &gen.BsidPools_Pool_Srv6Range{First: &first, Last: &last, ArgumentLength: &argument}}
}

func reserved(p *gen.BsidPools_Pool) *gen.BsidPools_Pool {
	p.Reserved = new(true)
	return p
}

func TestConfigure(t *testing.T) {
	for _, test := range []struct {
		pools []*gen.BsidPools_Pool
		want  string
	}{
		{[]*gen.BsidPools_Pool{labels("a", 100, 199), labels("b", 200, 299), sids("::64", "::c7", 0)}, ""},
		{[]*gen.BsidPools_Pool{reserved(sids("2001:db8::", "2001:db9::", 0))}, ""},
		{[]*gen.BsidPools_Pool{labels("a", 100, 200), reserved(labels("b", 200, 299))}, `"a" (100 to 200) and "b" (200 to 299) overlap`},
		{[]*gen.BsidPools_Pool{reserved(labels("a", 16, 900_000))}, "default goes once"},
		{[]*gen.BsidPools_Pool{reserved(labels("default", 16, 17))}, "name is taken"},
		{[]*gen.BsidPools_Pool{sids("2001:db8::2", "2001:db8::1", 0)}, "below first"},
		{[]*gen.BsidPools_Pool{sids("ff02::1", "ff02::2", 0)}, "not unicast"},
		{[]*gen.BsidPools_Pool{sids("2001:db8::", "2001:db8::1", 1)}, "low bits"},
		{[]*gen.BsidPools_Pool{sids("2001:db8::", "2001:db9::", 0)}, "at most 4294967295"},
		{slices.Repeat([]*gen.BsidPools_Pool{labels("a", 16, 16)}, MaxPools+1), "limit"},
	} {
		if _, err := New().Configure(test.pools, nil); (err == nil) != (test.want == "") || !strings.Contains(fmt.Sprint(err), test.want) {
			t.Errorf("Configure returned %v, want %q", err, test.want)
		}
	}
}

// TestAgainstModel compares random operations with a map that is searched value by value.
func TestAgainstModel(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		srv6 := seed%2 == 1
		value := func(n uint32) binding.Value {
			if srv6 {
				return binding.Value{SID: netip.MustParseAddr(fmt.Sprintf("2001:db8:%x::", n))}
			}
			return binding.Value{Label: n}
		}
		a, holders := New(), map[binding.Value][]uint32{}
		var members []binding.Value
		var justFreed binding.Value
		for step := range uint32(3000) {
			v := value(100 + random.Uint32N(200))
			switch choice := random.IntN(100); {
			case choice == 0 || step == 0:
				first := 100 + random.Uint32N(100)
				last := first + random.Uint32N(100)
				pool := labels("p", first, last)
				if srv6 {
					pool = sids(value(first).String(), value(last).String(), 80)
				}
				restore, err := a.Configure([]*gen.BsidPools_Pool{pool}, nil)
				if err != nil {
					t.Fatal(err)
				}
				if step > 0 && random.IntN(2) == 0 {
					restore()
					break
				}
				for members, justFreed = nil, (binding.Value{}); first <= last; first++ {
					members = append(members, value(first))
				}
			case choice < 25:
				free := slices.DeleteFunc(slices.Clone(members), func(v binding.Value) bool { return len(holders[v]) > 0 })
				if v = a.Next(srv6); v.IsSet() != (len(free) > 0) || v.IsSet() && (!slices.Contains(free, v) || v == justFreed && len(free) > 1) {
					t.Fatalf("seed %d, step %d: Next is %s, with %v free and %s just freed", seed, step, v, free, justFreed)
				}
				if !v.IsSet() {
					break
				}
				fallthrough
			case choice < 35:
				a.Hold(v, step)
				holders[v] = append(holders[v], step)
			case len(holders[v]) > 0:
				freed := a.Release(v, holders[v][0], true)
				if holders[v] = holders[v][1:]; freed != (len(holders[v]) == 0) {
					t.Fatalf("seed %d, step %d: Release of %s is %t, with holders %v left", seed, step, v, freed, holders[v])
				}
				if freed && slices.Contains(members, v) {
					justFreed = v
				}
			}
			held := slices.DeleteFunc(slices.Clone(members), func(v binding.Value) bool { return len(holders[v]) == 0 })
			if allocated, size := a.Pools()[0].Use(); int(allocated) != len(held) || int(size) != len(members) || !slices.Equal(a.Holders(v), holders[v]) {
				t.Fatalf("seed %d, step %d: use is %d of %d, want %d of %d; %s has holders %v, want %v",
					seed, step, allocated, size, len(held), len(members), v, a.Holders(v), holders[v])
			}
		}
	}
}

func TestRestingIsBounded(t *testing.T) {
	n := NewNumbers(math.MaxUint32)
	for want := range uint32(maxResting + 1) {
		if got, ok := n.Next(); got != want || !ok {
			t.Fatalf("Next is %d, want %d", got, want)
		}
		n.Take(want)
		n.Free(want, true)
	}
	if got, _ := n.Next(); got != 0 {
		t.Errorf("Next is %d, want the number that has rested longest", got)
	}
}

func BenchmarkFullMillion(b *testing.B) {
	a := New()
	if _, err := a.Configure([]*gen.BsidPools_Pool{labels("all", 16, 1_000_015)}, nil); err != nil {
		b.Fatal(err)
	}
	for v := a.Next(false); v.IsSet(); v = a.Next(false) {
		a.Hold(v, 1)
	}
	random := rand.New(rand.NewPCG(1, 0))
	for b.Loop() {
		a.Release(binding.Value{Label: 16 + random.Uint32N(1_000_000)}, 1, true)
		a.Hold(a.Next(false), 1)
	}
}
