package stitch

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
)

func node(n int) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, byte(n)}) }

// leg is bound to a label that spells its ends: 1 to 3 is 103.
func leg(from, to int) Leg {
	return Leg{model.Key{PCC: node(from), Name: fmt.Sprint("to-", to)}, node(from), node(to), binding.Value{Label: uint32(100*from + to)}}
}

func labels(legs []Leg) (out []uint32) {
	for _, l := range legs {
		out = append(out, l.Value.Label)
	}
	return out
}

func TestFind(t *testing.T) {
	g := NewGraph()
	for _, l := range []Leg{leg(1, 2), leg(1, 3), leg(2, 5), leg(3, 5), leg(2, 4), leg(4, 5), leg(5, 1)} {
		g.Add(l)
	}
	path := func(labels ...uint32) (values []binding.Value) {
		for _, label := range labels {
			values = append(values, binding.Value{Label: label})
		}
		return values
	}
	for _, test := range []struct {
		name    string
		change  func(*Query)
		want    []uint32
		tooDeep bool
	}{
		{name: "fewest segments", change: func(*Query) {}, want: []uint32{102, 205}},
		{name: "an equal path in use is kept", change: func(q *Query) { q.Current = path(103, 305) }, want: []uint32{103, 305}},
		{name: "a longer one is not", change: func(q *Query) { q.Current = path(102, 204, 405) }, want: []uint32{102, 205}},
		{name: "nor a broken one", change: func(q *Query) { q.Current = path(103, 999) }, want: []uint32{102, 205}},
		{name: "SID depth", change: func(q *Query) { q.MaxSegments = 1 }, tooDeep: true},
		{name: "labels are not SRv6 segments", change: func(q *Query) { q.SRv6 = true }},
		{name: "the first leg is the head-end's", change: func(q *Query) { q.HeadEnd = node(9) }},
		{
			name:   "barred legs",
			change: func(q *Query) { q.Allow = func(l Leg) bool { return l != leg(2, 5) && l != leg(1, 3) } },
			want:   []uint32{102, 204, 405},
		},
	} {
		t.Run(test.name, func(t *testing.T) {
			q := Query{HeadEnd: node(1), Source: node(1), Destination: node(5), MaxSegments: 10}
			test.change(&q)
			if got := g.Find(q); !slices.Equal(labels(got.Legs), test.want) || got.TooDeep != test.tooDeep {
				t.Errorf("got %v, too deep %t; want %v, %t", labels(got.Legs), got.TooDeep, test.want, test.tooDeep)
			}
		})
	}
}

// The answer is as short as Floyd and Warshall's, and a new leg shortens it only if it leaves a watched node.
func TestFindAgainstAllPairs(t *testing.T) {
	const nodes, far = 9, 99
	random := rand.New(rand.NewPCG(1, 2))
	g, present := NewGraph(), map[Leg]bool{}
	q := Query{HeadEnd: node(1), Source: node(1), Destination: node(nodes), MaxSegments: nodes}
	before := g.Find(q)
	for range 3000 {
		l := leg(1+random.IntN(nodes), 1+random.IntN(nodes))
		switch {
		case present[l]:
			g.Remove(l)
			delete(present, l)
		case random.IntN(5) == 0:
			g.Add(l)
			present[l] = true
		}
		var distance [nodes + 1][nodes + 1]int
		for i := range distance {
			for j := range distance {
				distance[i][j] = far
				if present[leg(i, j)] {
					distance[i][j] = 1
				}
			}
		}
		for k := range distance {
			for i := range distance {
				for j := range distance {
					distance[i][j] = min(distance[i][j], distance[i][k]+distance[k][j])
				}
			}
		}
		got := g.Find(q)
		if want := distance[1][nodes] % far; len(got.Legs) != want {
			t.Fatalf("got %v, want %d segments", labels(got.Legs), want)
		}
		improved := len(got.Legs) > 0 && (len(before.Legs) == 0 || len(got.Legs) < len(before.Legs))
		if improved && !slices.Contains(before.Watch, l.From) {
			t.Fatalf("%v improved the path, but only %v were watched", l, before.Watch)
		}
		before = got
	}
}
