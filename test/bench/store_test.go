//go:build bench && linux

package bench

import (
	"fmt"
	"hash/maphash"
	"net"
	"strconv"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
	"github.com/pcep-gnmid/pcep-gnmid/test/bench/internal/raw"
)

// maxEvents is the default of bsid-history/max-events.
const maxEvents = 100_000

// A historian follows bsid-history, whose events are published once they are on disk.
type historian struct {
	stream
	events, last int
	digest       uint64 // the sum of eventHash over the events
	names        pathNames
}

func eventHash(name, outcome, label string) uint64 {
	return maphash.Comparable(hashSeed, [...]string{name, outcome, label})
}

func followHistory(tb testing.TB, g *server) *historian {
	tb.Helper()
	h := &historian{names: pathNames{}}
	h.start(tb, g.gnmi, "/pcep/entity/bsid-history/event", gnmi.Encoding_PROTO, h.handle)
	h.awaitSync(tb)
	return h
}

func (h *historian) handle(response raw.Message) (err error) {
	var name, outcome, label string
	var scratch [32]byte
	for f := range notificationOf(response).Fields {
		if f.Number != notificationUpdate {
			continue
		}
		switch path, value := splitUpdate(f.Bytes, scratch[:]); h.names.of(path) {
		case "/name":
			name = string(value)
		case "/outcome":
			outcome = string(value)
		case "/allocated/label":
			label = string(value)
		case "/sequence":
			h.last, err = strconv.Atoi(string(value))
		}
	}
	if name != "" {
		h.events++
		h.digest += eventHash(name, outcome, label)
	}
	return err
}

// requireHistory requires a gateway to hold the newest of all the events that there have been.
func requireHistory(tb testing.TB, g *server, events int) {
	tb.Helper()
	h := followHistory(tb, g)
	h.Lock()
	defer h.Unlock()
	if h.last != events || h.events != min(events, maxEvents) {
		tb.Fatalf("the history has %d events up to number %d, after %d", h.events, h.last, events)
	}
}

// measureHistory moves every binding SID, which is two events, so that at the usual size
// the history is trimmed for half of the time. It then kills the gateway, to see that
// they were durable.
func measureHistory(t *testing.T, s *sheet) {
	t.Helper()
	n, g := usualNetwork(*lsps), startGateway(t)
	sub := newSubscriber(n).subscribe(t, g.gnmi, gnmi.Encoding_PROTO)
	disconnect := n.connect(t, g.pcep, n.synchronisation())
	sub.awaitAll(t)
	h := followHistory(t, g)

	events, digest := 2*len(n.lsps), uint64(0)
	moves := n.script(func(l *lsp) pcep.Block {
		old := pcep.Binding{Label: l.binding, Allocated: true, Remove: true}
		l.binding++
		digest += eventHash(l.name(), "released", decimal(old.Label)) + eventHash(l.name(), "allocated", decimal(l.binding))
		block := l.report()
		block.LSP.Bindings = append([]pcep.Binding{old}, block.LSP.Bindings...)
		return block
	})
	c := g.measure(t, func() {
		n.play(t, moves)
		h.await(t, "every event", func() bool { return h.events >= events })
	})
	if h.events != events || h.digest != digest {
		t.Fatalf("the subscriber had %d events with the digest %x, not %d with %x", h.events, h.digest, events, digest)
	}
	sub.verify(t)
	disconnect()
	g.Kill()
	g.restart()
	requireHistory(t, g, events)
	s.record("durable events a second, sent to a subscriber", float64(events)/c.wall.Seconds(), "").atLeast(20_000)
	s.time("CPU for each event", c.cpu/time.Duration(events), "µs")
}

// awaitOpen returns the time at which a PCE first sends an Open, or zero if it never does.
func awaitOpen(pce string) time.Time {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		conn, err := net.Dial("tcp", pce)
		if err != nil {
			continue
		}
		_ = conn.SetReadDeadline(deadline) // a closed connection fails the read too
		frame, err := pcep.ReadFrame(conn, nil)
		_ = conn.Close() // nothing was written
		if err == nil && pcep.MessageType(frame[1]) == pcep.TypeOpen {
			return time.Now()
		}
	}
	return time.Time{}
}

// measureRestart fills the history by creating the LSPs, each of which is allocated a binding SID.
func measureRestart(t *testing.T, s *sheet) {
	t.Helper()
	n := usualNetwork(*lsps)
	o := newOperator(t, n)
	o.fill(t)
	h := followHistory(t, o.server)
	h.await(t, "every event", func() bool { return h.last >= len(n.lsps) })
	o.disconnect()
	o.Kill()

	reports, opened := n.synchronisation(), make(chan time.Time, 1)
	finishProfile, start := o.profile(t), time.Now()
	go func() { opened <- awaitOpen(o.pcep) }()
	o.restart()
	accepting := (<-opened).Sub(start)
	if accepting < 0 {
		t.Fatal("the gateway sent no Open")
	}
	cpu := o.cpu(t)
	n.connect(t, o.pcep, reports)
	awaitValues(t, o.server, intentStatus, "applied", len(n.lsps))
	applied, peak := time.Since(start), o.peak(t)
	finishProfile()

	o.verify(t)
	requireHistory(t, o.server, len(n.lsps))
	if again := n.requests() - len(n.lsps); again != 0 {
		t.Fatalf("the routers were sent %d requests after the restart", again)
	}
	count := thousands(len(n.lsps))
	s.time(fmt.Sprintf("from start to accepting PCEP, with %s intents and %s events", count, thousands(min(len(n.lsps), maxEvents))), accepting, "s").atMost(5)
	s.time("its CPU", cpu, "s")
	s.time("from start to every intent applied", applied, "s")
	s.record("peak memory by then", ratio(peak, 1e6), " MB")
}
