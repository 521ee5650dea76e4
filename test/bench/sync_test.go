//go:build bench && linux

package bench

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// synchronise measures routers connecting and reporting, until the subscribers that
// were waiting have every leaf.
func synchronise(tb testing.TB, s *server, n *network, encoding gnmi.Encoding, subscribers ...*subscriber) cost {
	tb.Helper()
	for _, sub := range subscribers {
		sub.subscribe(tb, s.gnmi, encoding).awaitSync(tb)
	}
	reports := n.synchronisation()
	return measureDelivery(tb, s, subscribers, func() { n.connect(tb, s.pcep, reports) })
}

func measureDelivery(tb testing.TB, s *server, subscribers []*subscriber, begin func()) cost {
	tb.Helper()
	c := s.measure(tb, func() {
		begin()
		for _, sub := range subscribers {
			sub.awaitAll(tb)
		}
	})
	for _, sub := range subscribers {
		sub.verify(tb)
	}
	return c
}

func newSubscribers(n *network, count int) (subscribers []*subscriber) {
	for range count {
		subscribers = append(subscribers, newSubscriber(n))
	}
	return subscribers
}

// gatewayCost is what a synchronisation costs a new gateway.
func gatewayCost(t *testing.T, n *network, encoding gnmi.Encoding, subscribers int) cost {
	t.Helper()
	return step(t, fmt.Sprint(encoding, "-", subscribers), func(t *testing.T) cost {
		t.Helper()
		return synchronise(t, startGateway(t), n, encoding, newSubscribers(n, subscribers)...)
	})
}

// record returns a file of what the gateway sends a subscriber, and how many bytes that is.
func record(t *testing.T, n *network) (file string, size int) {
	t.Helper()
	sub := newSubscriber(n)
	sub.recording = []byte{}
	step(t, "record", func(t *testing.T) cost {
		t.Helper()
		return synchronise(t, startGateway(t), n, gnmi.Encoding_PROTO, sub)
	})
	file = filepath.Join(t.TempDir(), "responses")
	check(t, os.WriteFile(file, sub.recording, 0o600))
	return file, sub.bytes
}

// floorCost is what it costs gRPC to send a recording.
func floorCost(t *testing.T, n *network, recording string, count int) cost {
	t.Helper()
	return step(t, "floor", func(t *testing.T) cost {
		t.Helper()
		floor, subscribers := startReference(t, "floor", recording), newSubscribers(n, count)
		return measureDelivery(t, floor, subscribers, func() {
			for _, sub := range subscribers {
				sub.subscribe(t, floor.gnmi, gnmi.Encoding_PROTO)
			}
		})
	})
}

func measureSync(t *testing.T, s *sheet) {
	t.Helper()
	n := usualNetwork(*lsps)
	proto := gatewayCost(t, n, gnmi.Encoding_PROTO, 1)
	s.time(fmt.Sprintf("%s LSPs from %s routers to one subscriber, PROTO", thousands(len(n.lsps)), thousands(len(n.routers))), proto.wall, "s")
	s.time("CPU for each LSP", n.perLSP(proto.cpu), "µs")
	s.record("peak memory", ratio(proto.peak, 1e6), " MB")
	for _, encoding := range []gnmi.Encoding{gnmi.Encoding_JSON, gnmi.Encoding_JSON_IETF} {
		s.record(fmt.Sprintf("CPU with %v, against PROTO", encoding), ratio(gatewayCost(t, n, encoding, 1).cpu, proto.cpu), "×").atMost(1.5)
	}
	recording, size := record(t, n)
	floor := floorCost(t, n, recording, 1)
	s.record("sent for each LSP", ratio(size, len(n.lsps)), " B")
	s.time("the floor's CPU for each LSP", n.perLSP(floor.cpu), "µs")
	s.record("our CPU, against the floor's", ratio(proto.cpu, floor.cpu), "×")
}

// measureBaseline has fewer LSPs than the other rows, for both sides, since the usual
// stack needs minutes and many gigabytes for them all.
func measureBaseline(t *testing.T, s *sheet) {
	t.Helper()
	n := usualNetwork(cmp.Or(*baselineLSPs, *lsps/5))
	ours := gatewayCost(t, n, gnmi.Encoding_PROTO, 1)
	theirs := synchronise(t, startReference(t, "baseline"), n, gnmi.Encoding_PROTO, newSubscriber(n))
	s.time(fmt.Sprintf("the usual stack's CPU for each of %s LSPs", thousands(len(n.lsps))), n.perLSP(theirs.cpu), "µs")
	s.record("its peak memory for each", ratio(theirs.peak, len(n.lsps)*1000), " KB")
	s.record("its CPU, against ours for the same LSPs", ratio(theirs.cpu, ours.cpu), "×").atLeast(20)
}

func measurePolicies(t *testing.T, s *sheet) {
	t.Helper()
	n := usualNetwork(*lsps)
	n.policies = true
	c := gatewayCost(t, n, gnmi.Encoding_PROTO, 1)
	s.time("CPU for each LSP, when each also has an SR Policy association", n.perLSP(c.cpu), "µs")
	s.record("peak memory for each", ratio(c.peak, len(n.lsps)*1000), " KB")
}

func measureFanOut(t *testing.T, s *sheet) {
	t.Helper()
	n := usualNetwork(*lsps)
	one, ten := gatewayCost(t, n, gnmi.Encoding_PROTO, 1), gatewayCost(t, n, gnmi.Encoding_PROTO, 10)
	recording, _ := record(t, n)
	floor := floorCost(t, n, recording, 10)
	s.time("CPU for each LSP with ten subscribers", n.perLSP(ten.cpu), "µs")
	s.record("against one subscriber", ratio(ten.cpu, one.cpu), "×").atMost(3)
	s.time("the floor's CPU for each LSP with ten", n.perLSP(floor.cpu), "µs")
}

// measureScale uses the shortest timers that routers commonly allow, since the usual
// ones outlast the run. A session that is lost fails it.
func measureScale(t *testing.T, s *sheet) {
	t.Helper()
	small := usualNetwork(*lsps)
	usual := gatewayCost(t, small, gnmi.Encoding_PROTO, 1)

	n, g := usualNetwork(10**lsps), startGateway(t)
	n.keepalive = 1
	timers := &gnmi.Update{Path: parsePath(t, "/pcep/entity"), Val: jsonValue(`{"keepalive-timer": 1, "dead-timer": 4}`)}
	call(t, dial(t, g.gnmi), gnmi.GNMI_Set_FullMethodName, marshal(t, &gnmi.SetRequest{Update: []*gnmi.Update{timers}}))
	large := synchronise(t, g, n, gnmi.Encoding_PROTO, newSubscriber(n))
	s.time(fmt.Sprintf("%s LSPs from %s routers, no session lost to a DeadTimer of 4 s", thousands(len(n.lsps)), thousands(len(n.routers))), large.wall, "s")
	s.record("peak memory for each LSP", ratio(large.peak, len(n.lsps)*1000), " KB").atMost(3)
	s.time("CPU for each LSP", n.perLSP(large.cpu), "µs")
	s.record("against that at "+thousands(len(small.lsps)), ratio(n.perLSP(large.cpu), small.perLSP(usual.cpu)), "×").atMost(1.5)
}
