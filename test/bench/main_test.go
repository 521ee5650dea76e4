//go:build bench && linux

// Package bench measures the real binary, with routers and subscribers outside it on
// loopback. A wrong result fails a run; a missed target is only reported. See
// docs/performance.md.
package bench

import (
	"flag"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

var (
	chosen        = flag.String("rows", "", "the rows to run, between commas (default all)")
	runs          = flag.Int("runs", 3, "how often each row is run")
	lsps          = flag.Int("lsps", 100_000, "the usual number of LSPs; every other size is in proportion")
	baselineLSPs  = flag.Int("baseline-lsps", 0, "the LSPs of the row baseline (default a fifth of -lsps)")
	lspsPerRouter = flag.Int("per-router", 500, "the usual number of LSPs on a router")
	duration      = flag.Duration("duration", 10*time.Second, "how long latency is measured; the default spans a garbage collection")
	profiles      = flag.String("profiles", "", "an existing `folder` for the gateway's CPU and heap profiles, which cost it some time")
)

// A row is one experiment. It runs once for each call, and records its figures.
type row struct {
	name string
	run  func(*testing.T, *sheet)
}

var rows = []row{
	{"sync", measureSync},
	{"baseline", measureBaseline},
	{"policies", measurePolicies},
	{"scale", measureScale},
	{"changes", measureChanges},
	{"fanout", measureFanOut},
	{"stall", measureStall},
	{"one", measureOne},
	{"set", measureSet},
	{"history", measureHistory},
	{"restart", measureRestart},
	{"pola", measurePola},
}

func TestMain(m *testing.M) {
	debug.SetGCPercent(400) // the load shares the gateway's cores
	rig.Main(m.Run, "-tags=bench", "./reference")
}

func TestBench(t *testing.T) {
	var names []string
	for _, r := range rows {
		names = append(names, r.name)
	}
	wanted := names
	if *chosen != "" {
		wanted = strings.Split(*chosen, ",")
	}
	for _, name := range wanted {
		if !slices.Contains(names, name) {
			t.Fatalf("there is no row %q; choose from %s", name, strings.Join(names, ", "))
		}
	}
	if *lsps < 1000 || *lsps%1000 != 0 {
		t.Fatal("-lsps must be a multiple of 1000")
	}

	var results sheet
	began := time.Now()
	for _, r := range rows {
		if !slices.Contains(wanted, r.name) {
			continue
		}
		results.row = r.name
		for run := range *runs {
			fmt.Fprintf(os.Stderr, "%4.0f s  %s, run %d of %d\n", time.Since(began).Seconds(), r.name, run+1, *runs)
			if !t.Run(r.name, func(t *testing.T) { r.run(t, &results) }) {
				results.note("The row `" + r.name + "` FAILED.")
				break
			}
		}
	}
	fmt.Printf("\n%s\nEach figure is the median of %d runs, with the least and the greatest.\n\n", describeMachine(t), *runs)
	results.print(os.Stdout)
}

// step runs part of a row, and ends the processes that it started.
func step[R any](t *testing.T, name string, measure func(*testing.T) R) (result R) {
	t.Helper()
	done := false
	if !t.Run(name, func(t *testing.T) { result, done = measure(t), true }) || !done {
		t.FailNow()
	}
	return result
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
