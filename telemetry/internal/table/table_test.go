package table

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

func lsp(pcc, plspID, color int) schema.Struct {
	return schema.StructOf(&gen.LspDb_Lsp{
		PccId: new(fmt.Sprint("192.0.2.", pcc)), PlspId: new(uint32(plspID)), LspId: new(uint16(0)), Color: new(uint32(color)),
	})
}

func newLSPs() *Table { return New(lsp(0, 0, 0).Node(), false) }

// selector takes the keys in m from an entry.
func selector(entry schema.Struct, m mask) Selector {
	s := make(Selector, len(entry.Node().Keys))
	for i, key := range entry.Node().Keys {
		if m&(1<<i) != 0 {
			s[i] = entry.Leaf(key)
		}
	}
	return s
}

func (t *Table) rowsInUse() int { return int(t.last) - len(t.free) }

func TestEveryListFits(t *testing.T) {
	for _, n := range schema.Owners() {
		if len(n.Keys) > maxKeys {
			t.Errorf("%s has %d keys; raise maxKeys", n, len(n.Keys))
		}
	}
}

func TestKeysSpareAScan(t *testing.T) {
	table := newLSPs()
	for i := range 50 * 20 {
		table.Put(lsp(i%50, i/50, 0), 1, false)
	}
	const plspID, pccID, lspID = 1, 2, 4
	for m, want := range map[mask]int{plspID | pccID | lspID: 1, pccID: 20, plspID: 50, plspID | pccID: 1, pccID | lspID: 20, 0: 1000} {
		var c cursor
		visited := 0
		for c.open(table, selector(lsp(3, 3, 0), m)); c.next != 0; {
			c.advance(table, func(Ref) { visited++ })
		}
		if visited != want {
			t.Errorf("keys %03b: visited %d rows, want %d", m, visited, want)
		}
	}
}

func TestStalledWatchIsBounded(t *testing.T) {
	table := newLSPs()
	table.Put(lsp(0, 0, 0), 1, false)
	w := table.Watch(Select(nil), make(chan struct{}, 1))
	for i := range 10_000 {
		table.Delete(lsp(0, 0, 0), 1)
		table.Put(lsp(0, 0, i), 1, false)
		table.Put(lsp(1, i, 0), 1, false)
		table.Delete(lsp(1, i, 0), 1)
	}
	if backlog, _ := w.Backlog(); backlog != 1 || table.last != 2 {
		t.Errorf("%d changes wait, and %d rows were needed", backlog, table.last)
	}
}

// The table changes between the batches of a baseline, as it does under a slow reader.
func TestBaselineAndChangesLeaveNoGap(t *testing.T) {
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 0))
		table, truth := newLSPs(), map[string]schema.Struct{}
		churn := func(n int) {
			for range n {
				if entry := lsp(r.IntN(3), r.IntN(400), r.IntN(3)); r.IntN(3) == 0 {
					table.Delete(entry, 1)
					delete(truth, entry.ID())
				} else {
					table.Put(entry, 1, false)
					truth[entry.ID()] = entry
				}
			}
		}
		churn(2000)
		sel := &Selection{}
		for range 3 {
			sel.Add(selector(lsp(r.IntN(3), r.IntN(400), 0), mask(r.IntN(8))))
		}
		w, held := table.Watch(sel, nil), map[string]schema.Struct{}
		apply := func(batch []Change) {
			for _, c := range batch {
				id := c.Entry().ID()
				if !held[id].Equal(c.Before) {
					t.Fatalf("seed %d: a change to %q does not start from what the reader has", seed, id)
				}
				if held[id] = c.After; !c.After.Exists() {
					delete(held, id)
				}
			}
		}
		for batch := range w.Baseline() {
			apply(batch)
			churn(500)
		}
		for range table.Scan(Select(nil)) {
			churn(500)
			break
		}
		for more := true; more; {
			var batch []Change
			batch, more = w.Take()
			apply(batch)
		}
		want := maps.Clone(truth)
		maps.DeleteFunc(want, func(_ string, entry schema.Struct) bool {
			return !sel.selectors[0].matches(entry) && !sel.selectors[1].matches(entry) && !sel.selectors[2].matches(entry)
		})
		if !maps.EqualFunc(want, held, schema.Struct.Equal) {
			t.Fatalf("seed %d: the reader's %d entries are not the table's %d", seed, len(held), len(want))
		}
		churn(500)
		if w.Close(); table.rowsInUse() != len(truth) || len(table.watches.groups) != 0 {
			t.Fatalf("seed %d: %d rows are kept for %d entries", seed, table.rowsInUse(), len(truth))
		}
	}
}

func BenchmarkPutAmongOtherPaths(b *testing.B) {
	for _, paths := range []int{1, 10_000} {
		b.Run(fmt.Sprint(paths), func(b *testing.B) {
			table, sel := newLSPs(), &Selection{}
			for i := range paths {
				sel.Add(selector(lsp(1, i, 0), 3))
			}
			table.Watch(sel, nil)
			versions := []schema.Struct{lsp(0, 0, 0), lsp(0, 0, 1)}
			for i := 0; b.Loop(); i++ {
				table.Put(versions[i%2], 1, false)
			}
		})
	}
}
