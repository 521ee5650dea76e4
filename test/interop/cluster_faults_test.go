//go:build interop

package interop

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/relay"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// A setStream creates, changes and deletes LSPs on one head-end through one gateway.
// Every Set has a label of its own, and no name is used again after a delete, or after
// a Set that got no clear answer.
type setStream struct {
	site     *site
	answered atomic.Int64
	// labels has the outcome of the answered Sets, with 0 for a delete. doubted has
	// that of each LSP's last Set, if it may or may not have been stored.
	labels, doubted map[int]int
}

// maxStreamed is how many LSPs a setStream keeps, besides those that are in doubt.
const maxStreamed = 8

func (w *setStream) run(ctx context.Context, client gnmi.GNMIClient, first int) {
	random := rand.New(rand.NewPCG(uint64(first), 0))
	var live []int
	for next, label := first, 20000; ctx.Err() == nil; label++ {
		if len(live) < maxStreamed {
			live, next = append(live, next), next+1
		}
		i := random.IntN(len(live))
		number, outcome := live[i], label
		op := w.site.put(number, label)
		if w.labels[number] != 0 && random.IntN(4) == 0 {
			op, outcome = w.site.remove(number), 0
		}
		request := &gnmi.SetRequest{}
		op(request)
		waiting, cancel := context.WithTimeout(context.Background(), rig.Patience)
		_, err := client.Set(waiting, request)
		cancel()

		pause := 30 * time.Millisecond
		switch status.Code(err) {
		case codes.OK:
			w.labels[number] = outcome
			w.answered.Add(1)
		case codes.Unavailable:
			w.doubted[number], pause = outcome, 500*time.Millisecond
		default:
			w.site.t.Errorf("the Set of %s on %s returned %v", numberedLSP(number), w.site.pcc, err)
		}
		if err != nil || outcome == 0 {
			live = slices.Delete(live, i, i+1)
		}
		time.Sleep(pause)
	}
}

// setStreams has one setStream for each gateway and head-end.
type setStreams struct {
	t       *testing.T
	all     []*setStream
	members []*member
	sites   []*site
	stop    func()
}

func startStreams(t *testing.T, members []*member, sites ...*site) *setStreams {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	streams := &setStreams{t: t, members: members, sites: sites, stop: func() { cancel(); running.Wait() }}
	for _, s := range sites {
		for i, m := range members {
			w, client := &setStream{site: s, labels: map[int]int{}, doubted: map[int]int{}}, m.dialEagerly()
			streams.all = append(streams.all, w)
			running.Go(func() { w.run(ctx, client, 10_000*(i+1)) })
		}
	}
	t.Cleanup(streams.stop)
	return streams
}

// flow waits until each stream has had some more Sets answered.
func (ss *setStreams) flow() {
	ss.t.Helper()
	for _, w := range ss.all {
		goal := w.answered.Load() + 10
		rig.Eventually(ss.t, func() error {
			if w.answered.Load() < goal {
				return fmt.Errorf("Sets for %s are not being answered", w.site.pcc)
			}
			return nil
		})
	}
}

// verify ends the streams, and checks that each answered Set is on its head-end, and
// got there once.
func (ss *setStreams) verify() {
	t := ss.t
	t.Helper()
	ss.stop()
	for _, s := range ss.sites {
		s.settle(ss.members...)
		installed, deleted, answered := s.installed(), map[string]bool{}, int64(0)
		for _, w := range ss.all {
			if w.site != s {
				continue
			}
			answered += w.answered.Load()
			for number, label := range w.labels {
				name, got := numberedLSP(number), 0
				_, _ = fmt.Sscan(installed[name], &got) // none is 0
				doubted, inDoubt := w.doubted[number]
				if deleted[name] = label == 0 || inDoubt && doubted == 0; got != label && (!inDoubt || got != doubted) {
					t.Errorf("%s on %s has the label %d, and its last answered Set %d", name, s.pcc, got, label)
				}
			}
		}
		s.expectEachOnce(deleted)
		t.Logf("%s: %d Sets were answered, %d requests sent, and %d LSPs are left", s.pcc, answered, len(s.wire.Requests(time.Time{})), len(installed))
	}
}

// expectEachOnce checks the whole record: no request was carried out twice or out of
// order, and no LSP was removed unasked, made anew or given another binding SID.
func (s *site) expectEachOnce(deleted map[string]bool) {
	s.t.Helper()
	type view struct {
		pce, name string
		session   int
	}
	bindings, reached, plspIDs := map[string]uint32{}, map[string]uint32{}, map[view]uint32{}
	for _, e := range s.wire.Events(time.Time{}) {
		binding, known := bindings[e.Name]
		switch v := (view{e.PCE, e.Name, e.Session}); e.Kind {
		case relay.Create, relay.Update:
			if e.Kind == relay.Create && known || e.FirstHop <= reached[e.Name] {
				s.t.Fatalf("%s was sent %+v after it had reported the label %d", s.pcc, e, reached[e.Name])
			}
		case relay.Delete, relay.Removed:
			if !deleted[e.Name] {
				s.t.Fatalf("nobody deleted the intent, but %s has %+v", s.pcc, e)
			}
		case relay.Report:
			if known && e.Binding != binding || plspIDs[v] != 0 && plspIDs[v] != e.PLSPID {
				s.t.Fatalf("%s reported %+v, after the binding SID %d and PLSP-ID %d", s.pcc, e, binding, plspIDs[v])
			}
			bindings[e.Name], plspIDs[v], reached[e.Name] = e.Binding, e.PLSPID, max(reached[e.Name], e.FirstHop)
		}
	}
}

// takeoverTime waits until all of a head-end's LSPs are delegated to a gateway that
// holds it, and returns how long after a time the last of them was.
func (s *site) takeoverTime(since time.Time, m *member) (took time.Duration) {
	s.t.Helper()
	s.expectHolder(m, m)
	took = time.Since(since)
	s.expectDelegated(m)
	orphans := map[string]bool{}
	for _, e := range s.wire.Events(time.Time{}) {
		switch {
		case e.Kind != relay.Report:
		case e.PCE != m.name && e.Delegated:
			orphans[e.Name] = true
		case e.PCE == m.name && e.Delegated && orphans[e.Name]:
			took, orphans[e.Name] = max(took, e.At.Sub(since)), false
		}
	}
	if took > 30*time.Second {
		s.t.Errorf("the takeover of %s took %v", s.pcc, took)
	}
	return took.Round(10 * time.Millisecond)
}

// expectOnlyReturns checks that a gateway has sent nothing since a time, but to give delegations up.
func (s *site) expectOnlyReturns(m *member, since time.Time) {
	s.t.Helper()
	for _, e := range s.wire.Requests(since) {
		if e.PCE == m.name && e.Kind != relay.Return {
			s.t.Errorf("%s does not hold %s, but sent %+v", m.name, s.pcc, e)
		}
	}
}

func TestClusterUnderFaults(t *testing.T) {
	etcd, a, b := startPair(t)
	own, router := startHeadEnd(t, "127.0.1.1", a, b), startFRRSite(t, a, b)
	streams := startStreams(t, []*member{a, b}, own, router)
	streams.flow()
	own.expectHolder(a, a, b)
	router.expectHolder(a, a, b)

	t.Log("killing the acting gateway")
	killed := a.down(syscall.SIGKILL)
	t.Logf("the takeover of FRR took %v", router.takeoverTime(killed, b))
	t.Logf("the takeover of the head-end role took %v", own.takeoverTime(killed, b))
	a.up()
	streams.flow()

	t.Log("freezing the acting gateway")
	own.expectHolder(b, a, b)
	b.Signal(syscall.SIGSTOP)
	own.expectHolder(a, a)
	replaced := time.Now()
	rig.Eventually(t, func() error {
		if !slices.ContainsFunc(own.wire.Requests(replaced), func(e relay.Event) bool { return e.Kind == relay.Create }) {
			return errors.New("the new holder has created nothing")
		}
		return nil
	})
	own.expectHolder(a, a)
	thawed := time.Now()
	b.Signal(syscall.SIGCONT)
	t.Logf("after the thaw, the delegations moved in %v", own.takeoverTime(thawed, a))
	streams.flow()
	own.expectOnlyReturns(b, replaced)

	t.Log("restarting etcd")
	etcd.Stop()
	a.expectAlarm("etcd")
	b.expectAlarm("etcd")
	restarted := time.Now()
	etcd.Start()
	for _, s := range streams.sites {
		holder, _ := s.holderOf(a, b)
		t.Logf("%s was held again, by %s, %v after etcd was started", s.pcc, holder.name, time.Since(restarted).Round(10*time.Millisecond))
	}
	streams.flow()
	streams.verify()
}
