//go:build interop

package cluster

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/ygot/ygot"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/etcdtest"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

var _ Tree = (*telemetry.Tree)(nil)

// A gateway records what a Cluster tells it.
type gateway struct {
	*Cluster
	etcd *store.Etcd

	mu  sync.Mutex
	log record
}

type record struct {
	revision uint64
	// holding has, for each call of Holding, the revision reached, or -1 for false.
	holding  []int
	statuses []Status
	shown    map[string]string
	alarm    string
}

func (g *gateway) note(change func(*record)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	change(&g.log)
}

func (g *gateway) seen() (r record) {
	g.note(func(log *record) { r = *log; r.shown = maps.Clone(log.shown) })
	return r
}

func describe(entry ygot.GoStruct) (key, value string) {
	if m, ok := entry.(*gen.Cluster_Member); ok {
		return m.GetName(), m.GetGnmiAddress()
	}
	h := entry.(*gen.Cluster_HeadEnd)
	return h.GetPccId(), fmt.Sprint(h.GetHolder(), h.ConnectedTo)
}

func (g *gateway) PutLearned(entry ygot.GoStruct, _ time.Time) {
	key, value := describe(entry)
	g.note(func(r *record) { r.shown[key] = value })
}

func (g *gateway) Delete(entry ygot.GoStruct, _ time.Time) {
	key, _ := describe(entry)
	g.note(func(r *record) { delete(r.shown, key) })
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T, name, url string) *gateway {
	t.Helper()
	g := &gateway{log: record{shown: map[string]string{}}}
	local, err := store.Open(store.Options{Dir: t.TempDir(), Role: "pce"})
	must(t, err)
	g.etcd, err = store.OpenEtcd(local, store.EtcdOptions{Endpoints: []string{url}})
	must(t, err)
	must(t, g.etcd.Follow(t.Context(), func(u store.Update) error {
		time.Sleep(20 * time.Millisecond) // A slow feed shows up whoever does not wait for it.
		g.note(func(r *record) { r.revision = u.Revision })
		return nil
	}))
	g.Cluster, err = Join(Options{
		Store: g.etcd, Name: name, GNMIAddress: name + ":9339", Tree: g,
		Holding: func(_ netip.Addr, held bool) {
			g.note(func(r *record) { r.holding = append(r.holding, map[bool]int{true: int(r.revision), false: -1}[held]) })
		},
		Statuses: func(statuses []Status) {
			g.note(func(r *record) {
				if s := statuses[len(statuses)-1]; s.Revision > r.revision {
					t.Errorf("a status for revision %d came at %d", s.Revision, r.revision)
				}
				r.statuses = append(r.statuses, statuses...)
			})
		},
		Health: func(err error) { g.note(func(r *record) { r.alarm = strings.TrimPrefix(fmt.Sprint(err), "<nil>") }) },
	})
	must(t, err)
	t.Cleanup(func() {
		g.Close()
		must(t, g.etcd.Close())
		must(t, local.Close())
	})
	return g
}

func (g *gateway) commit(t *testing.T) uint64 {
	t.Helper()
	revision, err := g.etcd.Commit(t.Context(), store.Txn{ID: store.NewID()})
	must(t, err)
	return revision
}

func (g *gateway) awaitShown(t *testing.T, want map[string]string) {
	t.Helper()
	etcdtest.Eventually(t, fmt.Sprint(want), func() bool { return maps.Equal(want, g.seen().shown) })
}

// awaitHolder waits for one gateway to hold r1, and checks that both never do.
func awaitHolder(t *testing.T, next, other *gateway) time.Duration {
	t.Helper()
	began := time.Now()
	etcdtest.Eventually(t, next.opts.Name+" to hold the router", func() bool {
		held, calls := next.Holds(r1), next.seen().holding
		if held && other.Holds(r1) {
			t.Fatal("two gateways hold the router")
		}
		return held && len(calls)%2 == 1
	})
	return time.Since(began)
}

func wantHolding(t *testing.T, g *gateway, want ...int) {
	t.Helper()
	if got := g.seen().holding; !slices.Equal(got, want) {
		t.Errorf("%s was told %v, want %v", g.opts.Name, got, want)
	}
}

func TestHolderFollowsDelegation(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	a, b := start(t, "a", server.URL), start(t, "b", server.URL)
	a.Offer(r1, Offer{Session: []byte("from a")})
	awaitHolder(t, a, b)
	b.Offer(r1, Offer{Session: []byte("from b")})
	b.awaitShown(t, map[string]string{"a": "a:9339", "b": "b:9339", "192.0.2.1": "a[a b]"})
	if session, _ := b.Remote(r1); string(session) != "from a" {
		t.Errorf("Remote = %q", session)
	}

	b.Offer(r1, Offer{Standing: Creator})
	etcdtest.Eventually(t, "the standing", func() bool { standing, _ := a.Rival(r1); return standing == Creator })
	b.Offer(r1, Offer{})
	if standing, holds := b.Rival(r1); standing != Idle || !holds {
		t.Errorf("the holder is shown as %d, %t", standing, holds)
	}
	time.Sleep(2 * handoverDelay)
	wantHolding(t, a, 0)

	a.commit(t)
	b.Offer(r1, Offer{Standing: Creator})
	t.Logf("handover took %v", awaitHolder(t, b, a))
	b.Withdraw(r1)
	if b.Holds(r1) {
		t.Error("a withdrawn router is held")
	}
	awaitHolder(t, a, b)
	b.Offer(r1, Offer{})
	a.commit(t)
	a.Close()
	t.Logf("takeover after leaving took %v", awaitHolder(t, b, a))
	b.awaitShown(t, map[string]string{"b": "b:9339", "192.0.2.1": "b[b]"})
	wantHolding(t, a, 0, -1, 3, -1) // Each takeover of a configuration is a commit too.
	wantHolding(t, b, 2, -1, 5)
}

func TestTakeoverFromSilentHolder(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	link := server.NewLink()
	a, b := start(t, "a", link.URL), start(t, "b", server.URL)
	a.Offer(r1, Offer{Standing: Creator})
	awaitHolder(t, a, b)
	b.Offer(r1, Offer{})
	a.Publish(Status{PCC: r1, Name: "x", Status: "applied"})
	etcdtest.Eventually(t, "the status", func() bool { return len(b.seen().statuses) == 1 })

	// Cut off, and stuck in its next callback, a is as good as frozen: only its clock runs.
	a.mu.Lock()
	b.Offer(r2, Offer{})
	time.Sleep(3 * tick)
	link.Cut()
	began := time.Now()
	etcdtest.Eventually(t, "the takeover", func() bool { return b.Holds(r1) })
	took, both := time.Since(began), a.Holds(r1)
	a.mu.Unlock()
	b.Withdraw(r2)
	if t.Logf("takeover took %v", took); took > 10*time.Second || both {
		t.Errorf("takeover took %v; the old holder still holds: %v", took, both)
	}
	if got := b.seen().statuses[1:]; !cmp.Equal(got, []Status{{PCC: r1, Name: "x", Withdrawn: true}}, addresses) {
		t.Errorf("after the takeover came %+v, want the status withdrawn", got)
	}
	etcdtest.Eventually(t, "the alarm", func() bool { return a.seen().alarm != "" })

	b.Offer(r1, Offer{Standing: Creator})
	a.Offer(r1, Offer{})
	link.Mend()
	a.awaitShown(t, map[string]string{"a": "a:9339", "b": "b:9339", "192.0.2.1": "b[a b]"})
	wantHolding(t, a, 0, -1)
	if alarm := a.seen().alarm; alarm != "" {
		t.Errorf("back in the cluster with the alarm %q", alarm)
	}
}

func TestNobodyHoldsWithoutEtcd(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	g := start(t, "a", server.URL)
	g.commit(t)
	g.Offer(r1, Offer{})
	out := func() bool { return !g.Holds(r1) && g.seen().alarm != "" }
	in := func() bool { return g.Holds(r1) && g.seen().alarm == "" }
	for _, fault := range []struct{ begin, end func() }{{server.Freeze, server.Thaw}, {server.Stop, func() { server.Start() }}} {
		etcdtest.Eventually(t, "holding", in)
		fault.begin()
		etcdtest.Eventually(t, "letting go", out)
		g.awaitShown(t, map[string]string{})
		fault.end()
	}
	etcdtest.Eventually(t, "holding", in)
	server.Wipe()
	etcdtest.Eventually(t, "letting go", out)
	time.Sleep(3 * time.Second)
	if !out() {
		t.Error("holding a router on an etcd that has lost the configuration")
	}
}

func TestStatusExchange(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	a, b := start(t, "a", server.URL), start(t, "b", server.URL)
	a.Offer(r1, Offer{})
	awaitHolder(t, a, b)
	etcdtest.Eventually(t, "the offer", func() bool { _, ok := b.Remote(r1); return ok })

	revision := a.commit(t)
	want := []Status{
		{PCC: r1, Name: "x/y", Revision: revision, Status: "failed", Reason: "PCErr 24/1", PLSPID: 5, Refused: true, Deleting: true},
		{PCC: r1, Name: "x/y", Revision: revision, Gone: true},
	}
	a.Publish(append(want, Status{PCC: r2, Name: "not held"})...)
	etcdtest.Eventually(t, "two statuses", func() bool { return len(b.seen().statuses) >= 2 })
	if diff := cmp.Diff(want, b.seen().statuses, addresses); diff != "" {
		t.Errorf("statuses (-want +got):\n%s", diff)
	}

	const many = 10_000
	began := time.Now()
	for i := range many {
		a.Publish(Status{PCC: r1, Name: fmt.Sprint(i), Revision: revision, Status: "applied"})
	}
	etcdtest.Eventually(t, "all statuses", func() bool { return len(b.seen().statuses) == 2+many })
	t.Logf("%d statuses took %v", many, time.Since(began))
	late := start(t, "late", server.URL)
	etcdtest.Eventually(t, "statuses on joining", func() bool { return len(late.seen().statuses) == many })

	a.Withdraw(r1)
	etcdtest.Eventually(t, "their withdrawal", func() bool { return len(late.seen().statuses) == 2*many })
	resp, err := server.Client().Get(t.Context(), string(a.keys), clientv3.WithPrefix(), clientv3.WithCountOnly())
	must(t, err)
	if own := len(a.seen().statuses); resp.Count != 3 || own != 0 {
		t.Errorf("%d keys are left, want the three members; the holder heard %d of its own statuses", resp.Count, own)
	}
}

func TestManyRouters(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	a, b := start(t, "a", server.URL), start(t, "b", server.URL)
	var routers []netip.Addr
	for pcc := r2; len(routers) < 2000; pcc = pcc.Next() {
		routers = append(routers, pcc)
		a.Offer(pcc, Offer{})
		b.Offer(pcc, Offer{})
	}
	etcdtest.Eventually(t, "one holder for each", func() bool {
		return !slices.ContainsFunc(routers, func(pcc netip.Addr) bool { return a.Holds(pcc) == b.Holds(pcc) })
	})
	began := time.Now()
	a.Close()
	etcdtest.Eventually(t, "the takeover", func() bool {
		return !slices.ContainsFunc(routers, func(pcc netip.Addr) bool { return !b.Holds(pcc) })
	})
	t.Logf("takeover took %v", time.Since(began))
}

func TestNameInUse(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	first := start(t, "a", server.URL)
	first.awaitShown(t, map[string]string{"a": "a:9339"})
	second := start(t, "a", server.URL)
	second.Offer(r1, Offer{})
	etcdtest.Eventually(t, "the alarm", func() bool { return strings.Contains(second.seen().alarm, "--member-name") })
	wantHolding(t, second)
	first.Close()
	awaitHolder(t, second, first)
}
