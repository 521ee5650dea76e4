package headend_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A follower is a PCE that builds its LSP-DB from reports alone.
type follower struct {
	*pce
	hasE bool
	mu   sync.Mutex
	lsps map[uint32][]binding.State
}

func (r *rig) follow(addr string, capabilities uint32) *follower {
	f := &follower{pce: r.accept(addr, capabilities), hasE: capabilities&capE != 0, lsps: map[uint32][]binding.State{}}
	go func() {
		for {
			frame, err := pcep.ReadFrame(f.Conn, nil)
			if err != nil {
				return
			}
			m, err := pcep.Codec{}.Decode(frame)
			if err != nil {
				r.t.Errorf("cannot decode %x: %v", frame, err)
			}
			if reports, ok := m.(*pcep.PCRpt); ok {
				f.take(reports.Blocks[0])
			}
		}
	}()
	return f
}

func (f *follower) take(block pcep.Block) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch l := block.LSP; {
	case block.Err != nil:
		f.r.t.Errorf("a report is invalid: %v", block.Err)
	case l.Remove:
		delete(f.lsps, l.PLSPID)
	case l.PLSPID != 0:
		f.lsps[l.PLSPID] = binding.Merge(f.lsps[l.PLSPID], l.Bindings, f.hasE, l.Status == pcep.StatusDown)
	}
	if values := f.values(); len(slices.Compact(slices.Clone(values))) != len(values) {
		f.r.t.Errorf("a value is reported twice among %v", values)
	}
}

func (f *follower) values() (values []string) {
	for _, states := range f.lsps {
		for _, s := range states {
			if s.Allocated.IsSet() {
				values = append(values, s.Allocated.String())
			}
		}
	}
	slices.Sort(values)
	return values
}

// TestRandomOperations never finds a value held twice, leaked, or free while an LSP waits
// for it, nor a PCE that disagrees with the tree, nor a restart that adds to the history.
func TestRandomOperations(t *testing.T) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			run(t, func(r *rig) {
				random := rand.New(rand.NewPCG(seed, 0))
				r.pool("p", 104, 108, "")
				pces := []*follower{r.follow(pceA, withE), r.follow(pceB, plain)}
				for step := 1; step <= 200 && !r.t.Failed(); step++ {
					f := pces[random.IntN(4)/3]
					if random.IntN(60) == 0 {
						events := r.get(outcomes)
						r.restart()
						r.want(outcomes, events...)
						pces = []*follower{r.follow(pceA, withE), r.follow(pceB, plain)}
					} else {
						f.act(random, step)
					}
					r.checkAgainst(pces)
				}
			})
		})
	}
}

func (f *follower) act(random *rand.Rand, step int) {
	f.mu.Lock()
	ids := append(slices.Sorted(maps.Keys(f.lsps)), 1)
	f.mu.Unlock()
	id, value, policy := int(ids[random.IntN(len(ids))]), 100+random.IntN(7), random.IntN(3)
	request, text := label(0, value), fmt.Sprint("n", random.IntN(12))
	if random.IntN(5) == 0 {
		request = anyLabel(0)
	} else if f.hasE {
		request = label([]int{0, bindF, bindD}[policy], value)
	}
	switch random.IntN(12) {
	case 0, 1, 2:
		f.Send(create(step, text, request))
	case 3:
		f.Send(update(step, id, request))
	case 4, 5:
		f.Send(update(step, id, label(bindR, 100+random.IntN(9)), request))
	case 6:
		f.Send(remove(step, id))
	case 7:
		f.Send(takeOver(step, id), pcupd(srp(step), lsp(int(ids[0]), 0), ero()))
	case 8, 9:
		_ = f.r.try(own(text), explicit(delegated, asks(value, []string{"fail", "fallback", "down"}[policy]))) // It may be refused.
	case 10:
		f.r.set(own(text), "")
	default:
		time.Sleep(40 * time.Second)
	}
}

func (r *rig) checkAgainst(pces []*follower) {
	r.t.Helper()
	values := append(r.get("lsp-db/lsp/binding/allocated/label"), r.get("lsp-db/lsp/binding/additional/allocated/label")...)
	slices.Sort(values)
	pooled := len(slices.DeleteFunc(slices.Clone(values), func(v string) bool { return v < "104" }))
	r.want("bsid-pools/pool/use/allocated", strconv.Itoa(pooled))
	for _, f := range pces {
		f.mu.Lock()
		if diff := cmp.Diff(values, f.values()); diff != "" || len(f.lsps) != r.engine.LSPs() {
			r.t.Errorf("a PCE with E %t has %d of %d LSPs, and these values (-tree +PCE):\n%s", f.hasE, len(f.lsps), r.engine.LSPs(), diff)
		}
		for id, states := range f.lsps {
			for _, s := range states {
				if !s.Allocated.IsSet() && (!slices.Contains(values, s.Requested.String()) || s.Policy == binding.Fallback && pooled < 5 && len(states) == 1) {
					r.t.Errorf("LSP %d waits for %s, with only %v allocated", id, s.Requested, values)
				}
			}
		}
		f.mu.Unlock()
	}
}
