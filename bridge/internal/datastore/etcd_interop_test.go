//go:build interop

package datastore

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/etcdtest"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

func join(t *testing.T, url string) *gateway {
	t.Helper()
	local := openLocal(t, t.TempDir())
	etcd, err := store.OpenEtcd(local, store.EtcdOptions{Endpoints: []string{url}})
	must(t, err)
	g := start(t, Options{Store: etcd}, func() error { return errors.Join(etcd.Close(), local.Close()) })
	g.take()
	return g
}

func (g *gateway) eventually(t *testing.T, told string) {
	t.Helper()
	etcdtest.Eventually(t, told, func() bool { return slices.Contains(g.peek(), told) })
}

func TestSetsOnTwoGatewaysDoNotInterleave(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	one, two := join(t, server.URL), join(t, server.URL)
	answer := one.stall(refusedColor)
	first := one.begin(t.Context(), paint(refusedColor, "a"))
	two.eventually(t, "apply a 0>666 @1")
	second := two.begin(t.Context(), paint(2, "a"))
	two.set(t, paint(1, "b"))
	time.Sleep(200 * time.Millisecond)
	answer()
	wantFault(t, <-first, config.Precondition)
	must(t, <-second)
	two.want(t, "apply a 0>666 @1", "apply b 0>1 @2", "await b 0>1 @2", "undo a 666>0 @3", "apply a 0>2 @4", "await a 0>2 @4")
}

func TestNoUpdateIsLostAcrossGateways(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	gateways := []*gateway{join(t, server.URL), join(t, server.URL)}
	gateways[0].set(t, paint(1, "a"))
	key := config.Key{List: intents, ID: "192.0.2.1\x00a"}
	increment := config.Request{Edit: func(v config.View) ([]config.Change, error) {
		lsp := *v.Get(key).(*gen.Lsps_Lsp)
		lsp.Color = new(*lsp.Color + 1)
		return []config.Change{{Key: key, Before: v.Get(key), After: &lsp}}, nil
	}}
	var wg sync.WaitGroup
	for i := range 6 {
		wg.Go(func() {
			for range 20 {
				if err := gateways[i%2].Set(t.Context(), increment); err != nil {
					t.Error(err)
				}
			}
		})
	}
	wg.Wait()
	for _, g := range gateways {
		if g.set(t, config.Request{}); color(g.Get(key)) != 121 {
			t.Errorf("colour %d after 120 increments of 1", color(g.Get(key)))
		}
		g.check = onlyOne
	}
	if passed := race(t, gateways, peer); passed != 1 {
		t.Errorf("%d Sets passed, want 1", passed)
	}
}

func TestUndoAfterALostLeaseSparesLaterSets(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	link := server.NewLink()
	one, two := join(t, link.URL), join(t, server.URL)
	answer := one.stall(refusedColor)
	first := one.begin(t.Context(), paint(refusedColor, "a", "b"))
	one.eventually(t, "await a 0>666 @1, b 0>666 @1")
	link.Cut()
	two.set(t, paint(2, "a")) // It waits for the lease to expire.

	began := time.Now()
	wantFault(t, one.Set(t.Context(), paint(1, "c")), config.Unavailable)
	if took := time.Since(began); took > time.Second {
		t.Errorf("a Set took %v to fail while etcd was away", took)
	}
	answer()
	wantFault(t, <-first, config.Unavailable, "still in force")
	link.Mend()
	two.eventually(t, "undo b 666>0 @3")
	one.eventually(t, "await b 666>0 @3")
	one.set(t, paint(3, "a", "b"))
}

func TestExtensionsHoldAcrossGateways(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	one, two, three := join(t, server.URL), join(t, server.URL), join(t, server.URL)
	one.set(t, elected(commit(paint(1, "a"), "c1", config.CommitStart, time.Hour), "", 0, 2))
	wantFault(t, two.Set(t.Context(), elected(paint(2, "b"), "", 0, 1)), config.NotMaster)
	wantFault(t, two.Set(t.Context(), paint(2, "b")), config.Precondition, "c1")
	one.close()
	two.set(t, commit(config.Request{}, "c1", config.CommitSetRollback, 300*time.Millisecond))
	three.eventually(t, "apply a 1>0 @4")
	two.set(t, paint(2, "a"))
	three.eventually(t, "apply a 0>2 @5")
}

func TestClaimsNeverPrecedeTheirIntents(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	link := server.NewLink()
	one, two := join(t, server.URL), join(t, link.URL)
	one.set(t, paint(1, "a"))
	must(t, one.UpdateClaims(t.Context(), []Claim{{PCC: pcc, Name: "a", Value: []byte("v")}}, nil))
	two.set(t, config.Request{})
	two.want(t, "apply a 0>1 @1", "claims +192.0.2.1/a=v")

	link.Cut()
	wantFault(t, two.Set(t.Context(), config.Request{}), config.Unavailable)
	time.Sleep(2 * time.Second) // The watch is given up, so what follows comes as one update.
	one.set(t, remove(lspPath("a")))
	one.set(t, paint(1, "b"))
	must(t, one.UpdateClaims(t.Context(), []Claim{{PCC: pcc, Name: "b"}}, []Claim{{PCC: pcc, Name: "a"}}))
	link.Mend()
	two.eventually(t, "claims +192.0.2.1/b=")
	two.want(t, "claims -192.0.2.1/a", "apply a 1>0 @3, b 0>1 @4", "claims +192.0.2.1/b=")
}

// The gateway stops between its last look at its lease and its commit.
func TestFrozenGatewayReleasesNoClaim(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	one, two := join(t, server.URL), join(t, server.URL)
	one.set(t, paint(1, "a"))
	claim := Claim{PCC: pcc, Name: "a", Value: []byte("v")}
	must(t, one.UpdateClaims(t.Context(), []Claim{claim}, nil))

	entitled := true
	claim.Entitled = func() (was bool) {
		if was, entitled = entitled, false; was {
			if err := two.opts.Store.(*store.Etcd).Fence(t.Context()); err != nil {
				t.Error(err)
			}
		}
		return was
	}
	if err := one.UpdateClaims(t.Context(), nil, []Claim{claim}); !errors.Is(err, ErrNotEntitled) {
		t.Errorf("the release returned %v", err)
	}
	two.set(t, config.Request{})
	two.want(t, "apply a 0>1 @1", "claims +192.0.2.1/a=v")
}

func TestLargeSetArrivesWhole(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	one, two := join(t, server.URL), join(t, server.URL)
	const n = maxHeldEntries + 1
	answer := one.stall(1)
	first := one.begin(t.Context(), paint(1, names(n)...))
	etcdtest.Eventually(t, "the Set", func() bool { return len(two.peek()) > 0 })
	second := two.begin(t.Context(), paint(2, "lsp7"))
	time.Sleep(200 * time.Millisecond)
	if log := two.take(); len(log) != 1 || strings.Count(log[0], "@1") != n {
		t.Errorf("the other gateway was told %.200q, want all %d changes at once and no more", log, n)
	}
	answer()
	must(t, errors.Join(<-first, <-second))
}
