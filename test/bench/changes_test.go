//go:build bench && linux

package bench

import (
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"golang.org/x/sys/unix"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// changeRate is the number of changes a second under which latency is measured.
const changeRate = 10_000

// flap takes an LSP down or brings it up.
func flap(l *lsp) pcep.Block {
	l.down = !l.down
	return l.report()
}

// reroute changes an LSP's first hop.
func reroute(l *lsp) pcep.Block {
	l.hops[0] = firstNodeSID + (l.hops[0]-firstNodeSID+1)%nodes
	return l.report()
}

// A trial is the result of a steady stream of changes.
type trial struct {
	cost
	changes     int
	median, p99 time.Duration
}

// flapSteadily sends evenly spaced reports about LSPs in a random order, and times each
// from before it is written until the subscriber has it. Changes that the gateway merges
// are timed from the first.
func flapSteadily(tb testing.TB, g *server, n *network, sub *subscriber, length time.Duration) trial {
	tb.Helper()
	order := rand.New(rand.NewPCG(3, 4)).Perm(len(n.lsps))
	reports := make([][]byte, int(length.Seconds()*changeRate))
	for i := range reports {
		reports[i] = appendReport(nil, flap(&n.lsps[order[i%len(order)]]))
	}

	epoch, sentAt := time.Now(), make([]atomic.Int64, len(n.lsps))
	latencies := make([]time.Duration, 0, len(reports))
	sub.Lock()
	sub.heard = func(l *lsp) {
		if sent := sentAt[l.index].Swap(0); sent != 0 {
			latencies = append(latencies, time.Since(epoch)-time.Duration(sent))
		}
	}
	sub.Unlock()

	c := g.measure(tb, func() {
		start, timed := time.Now(), 0
		for i, report := range reports {
			// Go's own timers would send the reports in bursts, a millisecond apart.
			if early := time.Duration(i)*time.Second/changeRate - time.Since(start); early > 0 {
				_ = unix.Nanosleep(new(unix.NsecToTimespec(int64(early))), nil) // a signal only ends it sooner
			}
			l := &n.lsps[order[i%len(order)]]
			if sentAt[l.index].CompareAndSwap(0, int64(time.Since(epoch))) {
				timed++
			}
			check(tb, l.router.send(report))
		}
		sub.await(tb, "every change", func() bool { return len(latencies) == timed })
	})
	sub.verify(tb)
	return trial{c, len(reports), percentile(latencies, 50), percentile(latencies, 99)}
}

func measureChanges(t *testing.T, s *sheet) {
	t.Helper()
	n, g := usualNetwork(*lsps), startGateway(t)
	sub := newSubscriber(n)
	synchronise(t, g, n, gnmi.Encoding_PROTO, sub)
	result := flapSteadily(t, g, n, sub, *duration)
	s.record(fmt.Sprintf("state changes a second, on %s LSPs", thousands(len(n.lsps))), float64(result.changes)/result.wall.Seconds(), "")
	s.time("from report to subscriber, median", result.median, "ms")
	s.time("from report to subscriber, 99th percentile", result.p99, "ms").atMost(5)
	s.time("CPU for each change", result.cpu/time.Duration(result.changes), "µs")
}

// stallRounds is how often every LSP changes before memory is read, and again after.
const stallRounds = 3

// A stall is the result of changing every LSP many times, and then of a trial.
type stall struct {
	trial
	peaks [2]int
}

// runStall has a second subscriber, if there is one, stop reading when that costs most:
// once it has a version of every LSP, which the gateway must keep to compare with.
func runStall(tb testing.TB, count int) (result stall) {
	tb.Helper()
	n, g := usualNetwork(*lsps), startGateway(tb)
	subscribers := newSubscribers(n, count)
	synchronise(tb, g, n, gnmi.Encoding_PROTO, subscribers...)
	reader, stalled := subscribers[0], subscribers[1:]
	for _, sub := range stalled {
		sub.Lock()
	}
	for i := range count { // only a stalled subscriber is asked whether memory goes on growing
		for range stallRounds {
			heard := 0
			reader.Lock()
			reader.heard = func(*lsp) { heard++ }
			reader.Unlock()
			n.play(tb, n.script(reroute))
			reader.await(tb, "every new path", func() bool { return heard >= len(n.lsps) })
		}
		result.peaks[i] = g.peak(tb)
	}
	result.trial = flapSteadily(tb, g, n, reader, *duration/2)
	for _, sub := range stalled {
		sub.Unlock()
		sub.verify(tb)
	}
	return result
}

func measureStall(t *testing.T, s *sheet) {
	t.Helper()
	without := step(t, "without", func(t *testing.T) stall { t.Helper(); return runStall(t, 1) })
	with := step(t, "with", func(t *testing.T) stall { t.Helper(); return runStall(t, 2) })
	s.record("peak memory for each LSP, all rerouted three times", ratio(without.peaks[0], *lsps*1000), " KB")
	s.record("the same after six times, while a second subscriber has stopped reading", ratio(with.peaks[1], *lsps*1000), " KB")
	s.record("against that after three times", ratio(with.peaks[1], with.peaks[0]), "×").atMost(1.25)
	s.record("the first one's median latency, against that with none stopped", ratio(with.median, without.median), "×").atMost(1.25)
	s.time("its 99th percentile", with.p99, "ms").atMost(5)
}
