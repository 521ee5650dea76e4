package datastore

import (
	"context"
	"fmt"
	"net/netip"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

var pcc = netip.MustParseAddr("192.0.2.1")

func TestSetAndRestart(t *testing.T) {
	dir := t.TempDir()
	g, disk := reopen(t, dir, nil)
	g.want(t, "apply setting @0")
	if entity := g.Get(config.Key{}).(*gen.Root).Pcep.Entity; entity.Role != gen.IETFPcep_Role_pce || entity.SetTimeout == nil {
		t.Errorf("the first root has role %v and set-timeout %v", entity.Role, entity.SetTimeout)
	}
	g.set(t, paint(1, "a", "b", "c"))
	g.set(t, paint(2, "a"))
	g.set(t, remove(lspPath("b")))
	g.want(t,
		"apply a 0>1 @1, b 0>1 @1, c 0>1 @1", "await a 0>1 @1, b 0>1 @1, c 0>1 @1",
		"apply a 1>2 @2", "await a 1>2 @2", "apply b 1>0 @3", "await b 1>0 @3")

	g.set(t, paint(2, "a"))
	g.set(t, remove(lspPath("b")))
	g.set(t, config.Request{})
	wantFault(t, g.Set(t.Context(), update(lspPath("a")+"/color", `"red"`)), config.Invalid)
	g.check = onlyOne
	wantFault(t, g.Set(t.Context(), paint(3, "d")), config.Invalid, "one too many")
	if g.want(t); disk.commits.Load() != 3 {
		t.Errorf("%d commits, want 3", disk.commits.Load())
	}

	claims := []Claim{{PCC: pcc, Name: "a", Value: []byte("old")}, {PCC: pcc, Name: "b"}, {PCC: pcc, Name: "c"}}
	must(t, g.UpdateClaims(t.Context(), claims, nil))
	must(t, g.UpdateClaims(t.Context(), []Claim{{PCC: pcc, Name: "a", Value: []byte("new")}}, []Claim{claims[0], claims[2]}))
	g.close()
	g.want(t)
	wantFault(t, g.Set(t.Context(), paint(1, "late")), config.Unavailable)

	g, _ = reopen(t, dir, nil)
	g.want(t, "apply a 0>2 @2, c 0>1 @1, setting @0", "claims +192.0.2.1/a=new, +192.0.2.1/b=")
}

func TestFirstConfiguration(t *testing.T) {
	dir := t.TempDir()
	for i, want := range []struct {
		first config.Edit
		used  bool
	}{{nil, false}, {paint(1, "a").Edit, true}, {paint(2, "b").Edit, false}} {
		g, _ := reopen(t, dir, want.first)
		if g.UsedFirst() != want.used {
			t.Errorf("start %d: UsedFirst = %v", i, g.UsedFirst())
		}
		if want.used {
			g.want(t, "apply setting @0", "apply a 0>1 @1")
			g.set(t, remove(lspPath("a")))
		}
		g.close()
	}
}

func TestLoadFillsDefaultsAndRefusesTheUnknown(t *testing.T) {
	key := config.Key{List: intents, ID: "192.0.2.1\x00a"}
	write := func(dir, value string) {
		local := openLocal(t, dir)
		shared := local.Shared()
		must(t, shared.Follow(t.Context(), func(store.Update) error { return nil }))
		_, err := shared.Commit(t.Context(), store.Txn{Records: []store.Record{
			{Key: "entry:/pcep/entity/lsps/lsp\x00192.0.2.1\x00a", Value: []byte(value)},
		}})
		must(t, err)
		must(t, local.Close())
	}
	dir := t.TempDir()
	write(dir, `{"pcc-id": "192.0.2.1", "name": "a"}`)
	g, _ := reopen(t, dir, nil)
	if g.Get(key).(*gen.Lsps_Lsp).Control == 0 {
		t.Error("control has no default")
	}
	g.close()

	write(dir, `{"pcc-id": "192.0.2.1", "name": "a", "from-the-future": 1}`)
	local := openLocal(t, dir)
	if _, err := Open(t.Context(), Options{Store: local.Shared(), Engine: &gateway{}}); err == nil {
		t.Error("an entry with an unknown leaf was loaded")
	}
	must(t, local.Close())
}

// The file is a backup made by the first release, which every later one must read.
func TestFormat1(t *testing.T) {
	dir := t.TempDir()
	must(t, store.Restore(filepath.Join("testdata", "format-1.db"), dir))
	synctest.Test(t, func(t *testing.T) { // The bubble's clock is before the commit's deadline.
		g, _ := reopen(t, dir, nil)
		g.want(t, "apply a 0>2 @6, b 0>1 @1, setting @2, setting @3", "claims +192.0.2.1/a=sent", "pending c1")
		wantFault(t, g.Set(t.Context(), config.Request{Election: &config.Election{Low: 6}}), config.NotMaster)
		g.set(t, commit(config.Request{}, "c1", config.CommitCancel, 0))
		g.want(t, "apply a 2>1 @7", "pending ", "await a 2>1 @7")
	})
}

func TestRefusalIsUndoneThoughTheClientLeaves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, _ := fresh(t)
		g.set(t, paint(1, "a"))
		g.take()
		answer := g.stall(refusedColor)
		ctx, leave := context.WithCancel(t.Context())
		result := g.begin(ctx, paint(refusedColor, "a", "b"))
		synctest.Wait()
		leave()
		synctest.Wait()
		g.want(t, "apply a 1>666 @2, b 0>666 @2", "await a 1>666 @2, b 0>666 @2")
		answer()
		wantFault(t, <-result, config.Precondition, "PCErr 24/1")
		g.want(t, "undo a 666>1 @3, b 666>0 @3", "await a 666>1 @3, b 666>0 @3")
	})
}

func TestOnlySetsOfTheSameEntriesWait(t *testing.T) {
	for name, tc := range map[string]struct {
		req  config.Request
		want []string
	}{
		"change":   {paint(2, "a"), []string{"apply a 0>2 @5", "await a 0>2 @5"}},
		"repeat":   {paint(refusedColor, "a"), []string{"apply a 0>666 @5", "await a 0>666 @5", "undo a 666>0 @6", "await a 666>0 @6"}},
		"wildcard": {remove("lsps"), []string{"apply b 1>0 @5", "await b 1>0 @5"}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				g, _ := fresh(t)
				answer := g.stall(refusedColor)
				first := g.begin(t.Context(), paint(refusedColor, "a"))
				synctest.Wait()
				second := g.begin(t.Context(), tc.req)
				synctest.Wait()

				impatient, cancel := context.WithTimeout(t.Context(), time.Second)
				defer cancel()
				wantFault(t, g.Set(impatient, tc.req), config.Unavailable, "nothing was stored")
				g.set(t, paint(1, "b"))
				g.set(t, update("set-timeout", "9"))
				g.want(t, "apply a 0>666 @1", "await a 0>666 @1", "apply b 0>1 @2", "await b 0>1 @2", "apply setting @3", "await setting @3")

				answer()
				_, _ = <-first, <-second
				g.want(t, append([]string{"undo a 666>0 @4", "await a 666>0 @4"}, tc.want...)...)
			})
		})
	}
}

func TestRulesAcrossEntriesSurviveARace(t *testing.T) {
	for name, req := range map[string]func(int) config.Request{
		"settings": peer,
		"intents":  func(n int) config.Request { return paint(1, fmt.Sprint(n)) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				g, disk := fresh(t)
				disk.latency = time.Millisecond
				g.check = func(after config.View, changes []config.Change) error {
					defer time.Sleep(time.Millisecond) // All are checked before any is stored.
					return onlyOne(after, changes)
				}
				if passed := race(t, []*gateway{g}, req); passed != 1 {
					t.Errorf("%d Sets passed, want 1", passed)
				}
			})
		})
	}
}

func TestUndoCannotBreakARuleAcrossSettings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, _ := fresh(t)
		g.set(t, peer(1))
		answer := g.stall(refusedColor)
		first := g.begin(t.Context(), config.Request{Edit: func(v config.View) ([]config.Change, error) {
			refused, err := paint(refusedColor, "a").Edit(v)
			removal, _ := remove("peers/peer[addr=192.0.2.1]").Edit(v)
			return append(refused, removal...), err
		}})
		synctest.Wait()
		g.check = onlyOne
		second := g.begin(t.Context(), peer(2))
		synctest.Wait()
		answer()
		wantFault(t, <-first, config.Precondition)
		wantFault(t, <-second, config.Invalid, "one too many")
	})
}

// race returns how many of 20 concurrent Sets pass.
func race(t *testing.T, gateways []*gateway, req func(int) config.Request) (passed int) {
	t.Helper()
	var results []<-chan error
	for i := range 20 {
		results = append(results, gateways[i%len(gateways)].begin(t.Context(), req(i+1)))
	}
	for _, result := range results {
		if err := <-result; err == nil {
			passed++
		} else {
			wantFault(t, err, config.Invalid, "one too many")
		}
	}
	return passed
}

func TestConcurrentSetsShareCommits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, disk := fresh(t)
		disk.latency = time.Millisecond
		passed := race(t, []*gateway{g}, func(n int) config.Request { return paint(1, fmt.Sprint(n)) })
		if commits := disk.commits.Load(); passed != 20 || commits > 2 {
			t.Errorf("%d Sets passed in %d commits, want 20 in at most 2", passed, commits)
		}
	})
}

func TestWholeListIsNotStarved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, disk := fresh(t)
		disk.latency = time.Millisecond
		g.await = func(context.Context, []config.Change) { time.Sleep(10 * time.Millisecond) }
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		for _, name := range names(4) {
			go func() {
				for n := 1; ctx.Err() == nil; n = 3 - n {
					_ = g.Set(ctx, paint(n, name))
				}
			}()
			time.Sleep(3 * time.Millisecond)
		}
		soon, cancel := context.WithTimeout(ctx, 200*time.Millisecond)
		defer cancel()
		must(t, g.Set(soon, remove("lsps")))
	})
}

func TestUndoThatCannotBeStored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, disk := fresh(t)
		g.await = func(_ context.Context, changes []config.Change) { disk.full.Store(changes[0].After != nil) }
		wantFault(t, g.Set(t.Context(), paint(refusedColor, "a")), config.Exhausted, "still in force", "PCErr 24/1")
		wantFault(t, g.Set(t.Context(), paint(1, "a")), config.Unavailable, "still to be undone")
		wantFault(t, g.Set(t.Context(), paint(1, "b")), config.Exhausted)
		time.Sleep(10*retryPause + 1)
		g.want(t, "apply a 0>666 @1", "await a 0>666 @1")

		disk.full.Store(false)
		time.Sleep(retryPause)
		g.want(t, "undo a 666>0 @2", "await a 666>0 @2")
		g.set(t, paint(1, "a"))
	})
}

func TestCloseLeavesAWaitingSetStored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		g, _ := reopen(t, dir, nil)
		g.stall(1)
		waiting := g.begin(t.Context(), paint(1, "a"))
		synctest.Wait()
		g.close()
		must(t, <-waiting)
		g, _ = reopen(t, dir, nil)
		g.want(t, "apply a 0>1 @1, setting @0")
	})
}

// quiet is an Engine that costs nothing.
type quiet struct{}

func (quiet) Check(config.View, []config.Change) error     { return nil }
func (quiet) Apply([]config.Change)                        {}
func (quiet) Claims(_, _ []Claim)                          {}
func (quiet) Await(context.Context, []config.Change) error { return nil }

func openQuiet(b *testing.B, dir string) (*Datastore, func()) {
	b.Helper()
	local := openLocal(b, dir)
	d, err := Open(b.Context(), Options{Store: local.Shared(), Engine: quiet{}})
	must(b, err)
	return d, func() {
		d.Close()
		must(b, local.Close())
	}
}

func BenchmarkDatastore(b *testing.B) {
	for _, size := range []int{100, 100_000} {
		dir := b.TempDir()
		d, closeIt := openQuiet(b, dir)
		must(b, d.Set(b.Context(), paint(1, names(size)...)))
		for _, n := range []int{1, min(size, 10_000)} {
			reqs := []config.Request{paint(2, names(n)...), paint(1, names(n)...)}
			b.Run(fmt.Sprintf("set %d of %d", n, size), func(b *testing.B) {
				for i := 0; b.Loop(); i++ {
					must(b, d.Set(b.Context(), reqs[i%2]))
				}
			})
		}
		closeIt()
		b.Run(fmt.Sprint("load ", size), func(b *testing.B) {
			for b.Loop() {
				_, closeIt := openQuiet(b, dir)
				closeIt()
			}
		})
	}
}
