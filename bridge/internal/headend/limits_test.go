package headend_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
)

func TestLimits(t *testing.T) {
	// A path of 255 labels takes 2,056 bytes with its PATH-ATTRIB, so 25 fit.
	const hops, mostPaths = 255, 25
	cases(t, map[string]func(*rig){
		"bytes of a PCE's paths": func(r *rig) {
			r.set("head-end/max-sid-depth", fmt.Sprint(hops))
			paths := func(n, status int) (objects string) {
				for id := 1; id <= n; id++ {
					objects += object(45, u32(status), u32(id)) + ero(slices.Repeat([]int{16009}, hops)...)
				}
				return objects
			}
			p := r.connect(pceA, plain, tlv(60, "00200001"))
			p.exchange(pcinitiate(srp(1), lsp(0, lspD, name("a")), endPoints, paths(mostPaths, 0)), pcrpt(srp(1), reported(1, "a", created), paths(mostPaths, 1)))
			p.exchange(pcupd(srp(2), lsp(1, lspD), paths(mostPaths+1, 0)), pcerr(2, 1, 24, 1))
		},
		"bytes of an intent's paths": func(r *rig) {
			r.set("head-end/max-sid-depth", fmt.Sprint(hops))
			list := func(n int, format string) string {
				items := make([]string, n)
				for i := range items {
					items[i] = fmt.Sprintf(format, i+1)
				}
				return "[" + strings.Join(items, ",") + "]"
			}
			intent := func(paths int) string {
				return `{"destination": "192.0.2.9", "path": ` + list(paths, `{"id": %d, "hop": `+list(hops, `{"index": %d, "label": 16009}`)+"}") + "}"
			}
			r.refused("has room for 52000", own("a"), intent(mostPaths+1))
			r.set(own("a"), intent(mostPaths))
			r.want(own("a")+"/state/status", "applied")
		},
		"reports waiting for a PCE": func(r *rig) {
			const lsps, most = 4999, 100 // With its marker, each synchronisation is 5,000 reports.
			r.set("capabilities/trigger-resync", "true", "lsps", intents(0, lsps))
			p := r.accept(pceA, plain|capResync) // It never reads, so the first synchronisation sticks.
			synctest.Wait()
			trigger := pcupd(srp(1), lsp(0, lspS), ero())
			for range most + 1 {
				p.Send(trigger)
			}
			r.want(peer(pceA)+"/session-exists", "true")
			p.Send(trigger)
			r.says(peer(pceA)+"/last-session-end/reason", "too far behind")
		},
	})
}
