package telemetry

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/table"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/view"
)

const (
	once, poll, stream = gnmi.SubscriptionList_ONCE, gnmi.SubscriptionList_POLL, gnmi.SubscriptionList_STREAM

	// peerA is the first notification of the peer that withPeer puts.
	peerA = "peer[addr=::a] addr=::a description=one stats/pcerr-sent=0"
)

// withPeer returns a tree with one peer, put a second before a bubble starts.
func withPeer() *Tree {
	tree := NewTree()
	tree.Put(peer("::a", "one", 0), second(-1))
	return tree
}

func TestOnChange(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tree := withPeer()
		c := subscribe(t, tree, Subscription{List: onChange(t, peers)})
		c.expect("-1s "+peerA, "sync")
		tree.Put(peer("::a", "one", 0), second(1))
		c.expect()
		tree.Put(peer("::a", "two", 0), second(2))
		c.expect("2s peer[addr=::a] description=two")
		tree.Put(&gen.Peers_Peer{Addr: new("::a")}, second(1))
		c.expect("2s peer[addr=::a] -description -stats")
		tree.Delete(peer("::a", "", 0), second(4))
		c.expect("4s peers -peer[addr=::a]")
		if got := tree.Stats(); got.Subscribers != 1 || got.Notifications != 4 {
			t.Errorf("Stats() = %+v", got)
		}
	})
}

func TestLeavesOfOneEntryShareANotification(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tree := withPeer()
		c := subscribe(t, tree, Subscription{List: onChange(t, peers+"/description", peers+"[addr=*]/stats/pcerr-sent", peers+"/stats")})
		c.expect("-1s peer[addr=::a] description=one stats/pcerr-sent=0", "sync")
		tree.Delete(peer("::a", "", 0), second(1))
		c.expect("1s peer[addr=::a] -description -stats")
	})
}

func TestSlowSubscriberGetsMergedChanges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tree := withPeer()
		c := subscribe(t, tree, Subscription{List: onChange(t, peers)})
		tree.Put(peer("::a", "flap", 0), second(1))
		tree.Put(peer("::a", "flap again", 0), second(2))
		tree.Put(peer("::a", "one", 1), second(3))
		tree.Put(peer("::b", "never seen", 0), second(4))
		tree.Delete(peer("::b", "", 0), second(5))
		c.expect("-1s "+peerA, "sync", "3s peer[addr=::a] description=one'' stats/pcerr-sent=1")
	})
}

func TestSample(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tree := withPeer()
		c := subscribe(t, tree, Subscription{List: list(t, stream, &gnmi.Subscription{Mode: gnmi.SubscriptionMode_SAMPLE, SampleInterval: 2e9}, peers)})
		c.expect("0s "+peerA, "sync")
		time.Sleep(2 * time.Second)
		c.expect("2s " + peerA)
		tree.Delete(peer("::a", "", 0), time.Now())
		c.expect()
		time.Sleep(2 * time.Second)
		c.expect("4s peers -peer[addr=::a]")
	})
}

func TestSuppressRedundantWithHeartbeat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tree := withPeer()
		l := list(t, stream, &gnmi.Subscription{Mode: gnmi.SubscriptionMode_SAMPLE, SampleInterval: 1e9, SuppressRedundant: true, HeartbeatInterval: 3e9}, peers)
		l.UpdatesOnly = true
		c := subscribe(t, tree, Subscription{List: l})
		c.expect("sync")
		tree.Put(peer("::a", "one", 5), time.Now())
		for _, want := range [][]string{{"1s peer[addr=::a] stats/pcerr-sent=5"}, nil, {"3s peer[addr=::a] addr=::a description=one stats/pcerr-sent=5"}} {
			time.Sleep(time.Second)
			c.expect(want...)
		}
	})
}

func TestCountersAreReadLive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tree := withPeer()
		count := uint32(0)
		tree.BeforeRead(&gen.Peers_Peer{}, func() {
			count++
			tree.Put(peer("::a", "one", count), time.Now())
		})
		t.Log("TARGET_DEFINED samples them")
		c := subscribe(t, tree, Subscription{List: list(t, stream, &gnmi.Subscription{}, peers)})
		c.expect("0s peer[addr=::a] addr=::a description=one", "0s peer[addr=::a] stats/pcerr-sent=1", "sync")
		time.Sleep(counterSampleInterval)
		c.expect("10s peer[addr=::a] stats/pcerr-sent=2")
		tree.Put(peer("::a", "two", 2), second(9))
		c.expect("10s peer[addr=::a] description=two")

		t.Log("ON_CHANGE looks at them every second")
		c = subscribe(t, tree, Subscription{List: onChange(t, peers+"/stats")})
		c.expect("10s peer[addr=::a] stats/pcerr-sent=3", "sync")
		time.Sleep(counterRefreshInterval)
		c.expect("11s peer[addr=::a] stats/pcerr-sent=4")
	})
}

func TestTargetDefinedSamplesCountersAsAsked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tree := NewTree()
		tree.Put(peer("::a", "one", 1), time.Now())
		c := subscribe(t, tree, Subscription{List: list(t, stream, &gnmi.Subscription{SampleInterval: 2e9}, peers)})
		c.expect("0s peer[addr=::a] addr=::a description=one", "0s peer[addr=::a] stats/pcerr-sent=1", "sync")
		time.Sleep(2 * time.Second)
		c.expect("2s peer[addr=::a] stats/pcerr-sent=1")
	})
}

func TestOnceAndPoll(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tree := withPeer()
		c := subscribe(t, tree, Subscription{List: list(t, once, &gnmi.Subscription{}, peers, lspDB+"[plsp-id=1]")})
		c.expect("-1s "+peerA, "sync")
		if err := c.end(); err != nil {
			t.Error(err)
		}

		polls := make(chan struct{}, 1)
		c = subscribe(t, tree, Subscription{List: list(t, poll, &gnmi.Subscription{}, peers), Polls: polls})
		c.expect("0s "+peerA, "sync")
		tree.Put(&gen.Peers_Peer{Addr: new("::a"), Description: new("one")}, time.Now())
		time.Sleep(time.Second)
		c.expect()
		polls <- struct{}{}
		close(polls)
		c.expect("1s peer[addr=::a] -stats addr=::a description=one", "sync")
		if err := c.end(); err != nil || tree.Stats().Subscribers != 0 || len(tree.caches) != 0 {
			t.Errorf("%v, with %+v and %d caches left", err, tree.Stats(), len(tree.caches))
		}
	})
}

func TestLargeEntryIsSplit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const members = 5000
		group := &gen.LspDb_AssociationList{Id: new(uint16(1))}
		for i := range uint32(members) {
			group.GetOrCreateLsp(i, "192.0.2.1", 0)
		}
		tree := NewTree()
		tree.Put(group, second(0))
		got := leaves{}
		for _, resp := range subscribe(t, tree, Subscription{List: onChange(t, "/")}).read(-1) {
			if size := proto.Size(resp); size > view.SplitBytes+1000 {
				t.Errorf("a response has %d bytes", size)
			}
			got.apply(resp.GetUpdate())
		}
		if len(got) != 1+3*members {
			t.Errorf("got %d leaves", len(got))
		}
	})
}

func eventLine(sequence int) string {
	return fmt.Sprintf("%ds event[sequence=%[1]d] sequence=%[1]d", sequence)
}

func TestEventsSurviveTrimming(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tree := NewTree()
		c := subscribe(t, tree, Subscription{List: onChange(t, events)})
		tree.Put(event(1), second(1))
		tree.Put(event(2), second(2))
		tree.Delete(event(1), second(3))
		c.expect("sync", eventLine(1), "3s bsid-history -event[sequence=1]", eventLine(2))

		tree.Put(event(3), second(3))
		synctest.Wait()
		for i := range uint64(table.MaxUnreadEvents + 1) {
			tree.Put(event(4+i), second(4))
			tree.Delete(event(4+i), second(4))
		}
		c.expect(eventLine(3))
		if err := c.end(); status.Code(err) != codes.ResourceExhausted {
			t.Errorf("a subscriber that lost events ended with %v", err)
		}
	})
}

func span(start, end int64) *gnmi_ext.History {
	return &gnmi_ext.History{Request: &gnmi_ext.History_Range{Range: &gnmi_ext.TimeRange{Start: start, End: end}}}
}

func moment(at int64) *gnmi_ext.History {
	return &gnmi_ext.History{Request: &gnmi_ext.History_SnapshotTime{SnapshotTime: at}}
}

func TestHistory(t *testing.T) {
	at := func(n int) int64 { return second(n).UnixNano() }
	for name, c := range map[string]struct {
		mode        gnmi.SubscriptionList_Mode
		history     *gnmi_ext.History
		updatesOnly bool
		past, live  []string
		stillOpen   bool
	}{
		"snapshot":     {mode: once, history: moment(at(2)), past: []string{eventLine(1), eventLine(2), "sync"}},
		"range":        {history: span(at(2), at(3)), past: []string{eventLine(1), "sync", eventLine(2)}},
		"until later":  {history: span(at(3), at(12)), updatesOnly: true, past: []string{"sync", eventLine(3)}, live: []string{eventLine(11)}},
		"without end":  {history: span(at(3), math.MaxInt64), updatesOnly: true, past: []string{"sync", eventLine(3)}, live: []string{eventLine(11), eventLine(12)}, stillOpen: true},
		"starts later": {history: span(at(12), at(13)), updatesOnly: true, past: []string{"sync"}, live: []string{eventLine(12)}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				tree := NewTree()
				for i := 1; i <= 3; i++ {
					tree.Put(event(uint64(i)), second(i))
				}
				time.Sleep(10 * time.Second)
				l := list(t, c.mode, &gnmi.Subscription{}, entity+"/bsid-history")
				l.UpdatesOnly = c.updatesOnly
				client := subscribe(t, tree, Subscription{List: l, History: c.history})
				client.expect(c.past...)
				tree.Put(event(11), second(11))
				tree.Put(event(12), second(12))
				client.expect(c.live...)
				time.Sleep(time.Minute)
				if c.stillOpen {
					client.expect()
					if len(client.ended) > 0 {
						t.Errorf("ended with %v", client.end())
					}
				} else if err := client.end(); err != nil {
					t.Error(err)
				}
			})
		})
	}
}

func TestRefusedSubscriptions(t *testing.T) {
	sample := func(interval uint64) *gnmi.Subscription {
		return &gnmi.Subscription{Mode: gnmi.SubscriptionMode_SAMPLE, SampleInterval: interval}
	}
	manyIntervals := &gnmi.SubscriptionList{}
	for i := range uint64(maxFeeds + 1) {
		manyIntervals.Subscription = append(manyIntervals.Subscription, sample(1e9+i))
	}
	var varied []string
	for i := range maxPaths {
		varied = append(varied, fmt.Sprintf("%s/path[id=%d]", lspDB, i))
	}
	for name, c := range map[string]struct {
		sub  Subscription
		code codes.Code
	}{
		"no path":                  {Subscription{List: onChange(t)}, codes.InvalidArgument},
		"unknown path":             {Subscription{List: onChange(t, peers, "/system")}, codes.Unimplemented},
		"malformed path":           {Subscription{List: onChange(t, entity+"[a=b]")}, codes.InvalidArgument},
		"unknown mode":             {Subscription{List: list(t, 7, sample(0), peers)}, codes.InvalidArgument},
		"short interval":           {Subscription{List: list(t, stream, sample(10), peers)}, codes.InvalidArgument},
		"short heartbeat":          {Subscription{List: list(t, stream, &gnmi.Subscription{HeartbeatInterval: 10}, peers)}, codes.InvalidArgument},
		"TARGET_DEFINED too often": {Subscription{List: list(t, stream, &gnmi.Subscription{SampleInterval: 10}, peers)}, codes.InvalidArgument},
		"too many paths":           {Subscription{List: onChange(t, slices.Repeat([]string{peers}, maxPaths+1)...)}, codes.ResourceExhausted},
		"too many wildcards":       {Subscription{List: onChange(t, slices.Repeat([]string{"/.../*"}, 200)...)}, codes.ResourceExhausted},
		"too varied":               {Subscription{List: onChange(t, varied...)}, codes.ResourceExhausted},
		"too many intervals":       {Subscription{List: manyIntervals}, codes.ResourceExhausted},
		"history of peers":         {Subscription{List: onChange(t, peers), History: span(0, 1)}, codes.Unimplemented},
		"history backwards":        {Subscription{List: onChange(t, events), History: span(1, 0)}, codes.InvalidArgument},
		"history snapshot, STREAM": {Subscription{List: onChange(t, events), History: moment(1)}, codes.InvalidArgument},
		"history range, ONCE":      {Subscription{List: list(t, once, sample(0), events), History: span(0, 1)}, codes.InvalidArgument},
		"history of the future":    {Subscription{List: list(t, once, sample(0), events), History: moment(math.MaxInt64)}, codes.Unimplemented},
	} {
		c.sub.Send = func([]byte) error { return status.Error(codes.Aborted, "it was accepted") }
		if err := NewTree().Subscribe(t.Context(), c.sub); status.Code(err) != c.code {
			t.Errorf("%s: got %v, want %v", name, err, c.code)
		}
	}
}

func TestEqualRequestsShareEncoding(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tree := withPeer()
		prompt := subscribe(t, tree, Subscription{List: onChange(t, peers)})
		slow := subscribe(t, tree, Subscription{List: onChange(t, peers)})
		prompt.expect("-1s "+peerA, "sync")
		held := func(when string, want bool) {
			t.Helper()
			synctest.Wait()
			if got := tree.cachedBytes.Load(); (got != 0) != want {
				t.Errorf("%s, the cache holds %d bytes", when, got)
			}
		}
		held("after a snapshot that only one wanted", true)
		time.Sleep(cacheLife)
		held("once that has expired", false)
		tree.Put(peer("::a", "two", 0), second(2))
		prompt.expect("2s peer[addr=::a] description=two")
		held("while one subscriber lags", true)
		slow.expect("-1s "+peerA, "sync", "2s peer[addr=::a] description=two")
		held("once both have the change", false)
	})
}
