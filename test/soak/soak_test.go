//go:build soak

// Package soak kills the real gateway at random moments while clients and head-ends keep it
// busy, and checks against a model that nothing is lost and no LSP is disturbed. A seed
// fixes the choices that the test makes, but not their timing.
package soak

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

var (
	seed      = flag.Uint64("seed", 0, "the seed; 0 takes one from the clock")
	kills     = flag.Int("kills", 120, "how many times the gateway is killed while it is busy")
	endurance = flag.Duration("endurance", 2*time.Minute, "how long one process is then kept busy, to show leaks")
)

// killsPerCalm is how many kills come between two checks of a network that has converged.
const killsPerCalm = 8

func TestMain(m *testing.M) { rig.Main(m.Run) }

func TestSoak(t *testing.T) {
	if *seed == 0 {
		*seed = uint64(time.Now().Unix())
	}
	t.Logf("seed %d", *seed)
	started, l := time.Now(), newLab(t)
	for kill := 1; kill <= *kills; kill++ {
		l.crash()
		if kill%killsPerCalm == 0 || kill == *kills {
			l.converge()
			l.restartQuietly(kill/killsPerCalm%2 == 0)
		}
	}
	l.endure(*endurance)

	requests := 0
	for _, w := range l.witnesses {
		heard, _ := w.heard()
		requests += len(heard)
	}
	t.Logf("seed %d, in %s: %v; Sets by answer %v; %d requests to head-ends; %d history events",
		*seed, time.Since(started).Round(time.Second), l.tally, l.ledger.outcomes, requests, l.history.newest)
}

// A lab is a gateway and all that outlives it.
type lab struct {
	t             *testing.T
	random        *rand.Rand
	gateway, head *rig.Gateway
	headAddr      string
	headOwn       map[string]placed // the real head-end's own LSPs, as they first were
	routers       []*router
	witnesses     []*witness
	clients       []*client
	ledger        *ledger
	history       *chronicle
	tally         map[string]int
}

func newLab(t *testing.T) *lab {
	t.Helper()
	pccs := []string{"127.0.0.11", "127.0.0.12", "127.0.0.13"}
	for _, addr := range pccs {
		listener, err := net.Listen("tcp", addr+":0")
		if err != nil {
			t.Fatalf("each head-end needs an address; on macOS, run ifconfig lo0 alias %s: %v", addr, err)
		}
		_ = listener.Close()
	}
	l := &lab{
		t: t, random: rand.New(rand.NewPCG(*seed, 0)), headAddr: pccs[2], tally: map[string]int{},
		ledger:  &ledger{removals: map[key]uint32{}, outcomes: map[codes.Code]int{}},
		history: &chronicle{t: t, events: map[uint32]rig.Leaves{}},
	}
	l.gateway = l.serve()
	for _, addr := range pccs {
		l.witnesses = append(l.witnesses, &witness{t: t, addr: addr, ledger: l.ledger, paths: map[string]uint32{}})
		l.clients = append(l.clients, &client{
			name: fmt.Sprint(intentPrefix, len(l.clients), "-"), random: l.fork(), ledger: l.ledger, pccs: pccs, intents: map[key]spec{},
		})
	}

	var running sync.WaitGroup
	pcep := l.gateway.PCEP
	for _, w := range l.witnesses[:2] {
		r := newRouter(w, l.fork())
		l.routers = append(l.routers, r)
		running.Go(func() { r.run(t.Context(), pcep) })
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	running.Go(func() { l.witnesses[2].relay(t.Context(), listener, pcep) })
	t.Cleanup(func() {
		_ = listener.Close()
		for _, w := range l.witnesses {
			w.hangUp()
		}
		running.Wait()
	})
	l.startHeadEnd(listener.Addr().(*net.TCPAddr).Port)
	return l
}

// fork returns a source of choices for another goroutine.
func (l *lab) fork() *rand.Rand { return rand.New(rand.NewPCG(l.random.Uint64(), 0)) }

func jitter(random *rand.Rand, milliseconds int) time.Duration {
	return time.Duration(random.IntN(milliseconds*1000)) * time.Microsecond
}

func (l *lab) serve(flags ...string) *rig.Gateway {
	g := rig.Serve(l.t, append(flags, "--metrics-listen=127.0.0.1:0", "--pprof")...)
	g.Set(rig.Update("", fmt.Sprintf(`{"bsid-history":{"max-events":%d},"alarms":{"cleared-hold-time":1,"failure-hold-time":1,"fallback-window":1}}`, maxEvents)))
	return g
}

func (l *lab) startHeadEnd(port int) {
	l.head = l.serve("--role=pcc", "--pcep-source="+l.headAddr)
	const own = `{"destination":"192.0.2.9","control":%q,"binding":%s,%s}`
	l.head.Set(
		rig.Update("max-back-off-timer", "1"),
		rig.Update("peers/peer[addr=127.0.0.1]/port", fmt.Sprint(port)),
		rig.Update("bsid-pools/pool[name=dynamic]", `{"label-range":{"first":5000,"last":5999}}`),
		rig.Update("bsid-pools/pool[name=kept]", fmt.Sprintf(`{"label-range":{"first":%[1]d,"last":%[1]d},"reserved":true}`, forbiddenLabel)),
		rig.Update(rig.Intent(l.headAddr, "own-0"), fmt.Sprintf(own, "delegated", `{"requested":{"any":true}}`, rig.LabelPath(labelsOf(1)))),
		rig.Update(rig.Intent(l.headAddr, "own-1"), fmt.Sprintf(own, "initiate", `{"requested":{"label":100}}`, rig.LabelPath(labelsOf(1)))),
		rig.Update(rig.Intent(l.headAddr, "own-2"), fmt.Sprintf(own, "initiate", `{"requested":{"label":100},"on-unavailable":"fallback"}`, rig.LabelPath(labelsOf(1)))),
	)
	l.headOwn = placements(l.head, l.headAddr)
}

// busy keeps the gateway busy while during runs.
func (l *lab) busy(during func()) {
	ctx, stop := context.WithCancel(l.t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	gateway := l.gateway.Client
	for _, c := range l.clients {
		running.Go(func() {
			if err := c.run(ctx, gateway); err != nil {
				l.t.Error(err)
			}
		})
	}
	for _, r := range l.routers {
		r.setFlaky(true)
		random := l.fork()
		running.Go(func() {
			for sleep(ctx, jitter(random, 6)) {
				r.churn()
			}
		})
	}
	running.Go(func() { l.history.follow(ctx, gateway, gnmi.SubscriptionList_STREAM) })
	during()
}

// disturb lets some time pass, in which connections are cut.
func (l *lab) disturb(d time.Duration) {
	for end := time.Now().Add(d); time.Now().Before(end) && !l.t.Failed(); {
		time.Sleep(min(jitter(l.random, 200), time.Until(end)))
		// The real head-end is spared more often, as it takes a second to come back.
		if i := l.random.IntN(40); i < 5 {
			l.witnesses[i/2].hangUp()
			l.tally["cuts"]++
		}
	}
}

// crash kills the gateway in the midst of its work, and checks what it has after a restart.
func (l *lab) crash() {
	l.busy(func() {
		l.disturb(jitter(l.random, []int{100, 600, 2000}[l.random.IntN(3)]))
		if l.random.IntN(6) == 0 {
			l.kill(l.head, "kills of the head-end")
			l.head.Start()
			l.disturb(jitter(l.random, 300))
		}
		l.kill(l.gateway, "kills while busy")
	})
	if l.random.IntN(4) == 0 {
		l.gateway.KillWhileStarting(jitter(l.random, 150))
		l.tally["kills while starting"]++
	}
	l.gateway.Start()
	l.checkStored()
}

func (l *lab) kill(g *rig.Gateway, kind string) {
	if g.Exited() {
		l.t.Fatalf("a process ended by itself:\n%s", g.Output())
	}
	g.Kill()
	l.tally[kind]++
}

// must ends the test at an error, or if any goroutine has found a fault.
func (l *lab) must(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Error(err)
	}
	if l.t.Failed() {
		l.t.Fatalf("seed %d failed after %v", *seed, l.tally)
	}
}
