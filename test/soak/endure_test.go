//go:build soak

package soak

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// What a process may gain without its being a leak: its maps and buffers keep the size of
// their busiest moment, and the store grows by whole steps.
const (
	heapSlack  = 512 << 10
	storeSlack = 1 << 20
	// A head-end also remembers the PLSP-IDs that it has freed, up to 65,536, at this cost for each.
	restingBytes = 64
)

// usage is what a process holds.
type usage struct{ Goroutines, Files, Heap, Store int64 }

// endure keeps one gateway and one head-end busy, and compares what they hold after the
// first quarter of the time with what they hold at the end.
func (l *lab) endure(d time.Duration) {
	processes := map[string]*rig.Gateway{"gateway": l.gateway, "head-end": l.head}
	l.work(d / 4)
	before, serial, events := map[string]usage{}, l.ledger.serial, l.history.newest
	for name, g := range processes {
		before[name] = l.measure(g)
	}
	earlier, _ := l.witnesses[2].heard()
	l.work(d - d/4)
	for name, g := range processes {
		var now usage
		slack := int64(heapSlack)
		if heard, _ := l.witnesses[2].heard(); g == l.head {
			slack += restingBytes * int64(min(len(heard)-len(earlier), 1<<16))
		}
		rig.Eventually(l.t, func() error {
			was := before[name]
			if now = l.measure(g); now.Goroutines > was.Goroutines || now.Files > was.Files || now.Heap > was.Heap+slack || now.Store > was.Store+storeSlack {
				return fmt.Errorf("the %s held %+v, and now holds %+v:\n%s", name, was, now, l.fetch(g, "/debug/pprof/goroutine?debug=1"))
			}
			return nil
		})
		l.t.Logf("over %d Sets and %d events, the %s went from %+v to %+v", l.ledger.serial-serial, l.history.newest-events, name, before[name], now)
	}
}

// work adds to the usual load clients that subscribe and vanish, and ends with the network converged.
func (l *lab) work(d time.Duration) {
	l.busy(func() {
		for end := time.Now().Add(d); time.Now().Before(end) && !l.t.Failed(); {
			visitor := rig.Dial(l.t, l.gateway.GNMI)
			ctx, cancel := context.WithCancel(l.t.Context())
			if _, err := visitor.Subscribe(ctx, gnmi.SubscriptionList_STREAM, ""); err != nil {
				l.t.Error(err)
			}
			l.disturb(jitter(l.random, 400))
			visitor.Close()
			cancel()
		}
	})
	l.checkStored()
	for _, r := range l.routers { // A new session ends the back-off after their refusals.
		r.setFlaky(false)
		r.hangUp()
	}
	l.converge()
}

func (l *lab) measure(g *rig.Gateway) usage {
	figure := func(text, name string) int64 {
		match := regexp.MustCompile(`(?m)^` + name + ` (\S+)$`).FindStringSubmatch(text)
		if match == nil {
			l.t.Fatalf("there is no %s in\n%s", name, text)
		}
		value, err := strconv.ParseFloat(match[1], 64)
		l.must(err)
		return int64(value)
	}
	file, err := os.Stat(filepath.Join(g.DataDir, "store.db"))
	l.must(err)
	l.fetch(g, "/debug/pprof/heap?gc=1") // It takes two collections to empty a sync.Pool.
	heap, metrics := l.fetch(g, "/debug/pprof/heap?gc=1&debug=1"), l.fetch(g, "/metrics")
	return usage{figure(metrics, "go_goroutines"), figure(metrics, "process_open_fds"), figure(heap, "# HeapAlloc ="), file.Size()}
}

func (l *lab) fetch(g *rig.Gateway, path string) string {
	response, err := http.Get("http://" + g.Metrics + path)
	if err != nil {
		l.t.Fatal(err)
	}
	defer response.Body.Close() //nolint:errcheck // It is only read.
	body, err := io.ReadAll(response.Body)
	l.must(err)
	return string(body)
}
