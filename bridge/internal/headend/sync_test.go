package headend_test

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
)

func TestSynchronisation(t *testing.T) {
	const versioned = plain | capVersion | capResync
	// synchronised leaves a PCE with LSP "a" at version 2.
	synchronised := func(r *rig) *pce {
		r.set("capabilities", `{"include-db-ver": true, "trigger-resync": true}`, own("a"), explicit())
		p := r.accept(pceA, versioned, version(2)) // It remembers another LSP-DB.
		p.Expect(report(0, 1, "a", up|lspS, version(2)), endOfSync(version(2)))
		synctest.Wait()
		return p
	}
	cases(t, map[string]func(*rig){
		"skipped, across a restart too": func(r *rig) {
			synchronised(r)
			r.restart()
			p := r.accept(pceA, versioned, version(2))
			r.want(peer(pceA)+"/sessions/session/lspdb-sync", "finished")
			r.set(own("b"), explicit())
			p.Expect(report(0, 2, "b", up, version(3)))
		},
		"in full after the redelegation timeout": func(r *rig) {
			synchronised(r).vanish()
			time.Sleep(11 * time.Second)
			r.accept(pceA, versioned, version(2)).Expect(report(0, 1, "a", up|lspS, version(3)), endOfSync(version(3)))
		},
		"in full under new capabilities": func(r *rig) {
			synchronised(r).vanish()
			r.accept(pceA, versioned|capX, version(2)).Expect(report(0, 1, "a", up|lspS, version(2), extended(flagX)))
		},
		"a change while the session opens": func(r *rig) {
			synchronised(r).vanish()
			p := wiretest.Play(r.t, <-r.dialled[pceA])
			p.Next()
			r.set(own("a"), "")
			p.Send(open(versioned, version(2)), wiretest.Keepalive)
			p.ExpectEnd(wiretest.Keepalive, wiretest.Close("01"))
			r.accept(pceA, versioned, version(2)).Expect(endOfSync(version(3)))
		},
		"triggered": func(r *rig) {
			p, trigger := synchronised(r), func(srpID, plspID int) string { return pcupd(srp(srpID), lsp(plspID, lspS), ero()) }
			p.exchange(trigger(1, 0), report(1, 1, "a", up|lspS, version(2)), pcrpt(srpRSVP(1), syncMarker(version(2))))
			p.exchange(trigger(2, 1), report(2, 1, "a", up, version(2)))
			p.exchange(trigger(3, 7), pcrpt(srpRSVP(3), lsp(7, lspR, tlv(18, strings.Repeat("00", 16)), version(2)), ero()))
		},
		"a PCE that stops reading harms no other": func(r *rig) {
			const lsps = 5000
			r.accept(pceB, plain)
			p := r.connect(pceA, plain)
			for id := 1; id <= lsps; id++ {
				p.Send(create(id, fmt.Sprintf("%0200d", id)))
			}
			for id := 1; id <= lsps; id++ {
				p.Expect(report(id, id, fmt.Sprintf("%0200d", id), created))
			}
			if got := r.engine.LSPs(); got != lsps {
				r.t.Errorf("there are %d LSPs, want %d", got, lsps)
			}
		},
	})
}

// intents returns the JSON of n intents that ask for any value.
func intents(first, n int) string {
	list := make([]string, n)
	for i := range list {
		list[i] = explicit(fmt.Sprintf(`"pcc-id": %q, "name": "lsp-%06d", "binding": {"requested": {"any": true}}`, self, first+i))
	}
	return `{"lsp": [` + strings.Join(list, ",") + "]}"
}

func BenchmarkSet10000(b *testing.B) {
	for b.Loop() {
		b.StopTimer()
		r, set := newRig(b), intents(0, 10_000)
		b.StartTimer()
		r.set("lsps", set)
	}
}

func BenchmarkSynchronise100000(b *testing.B) {
	r := newRig(b)
	for i := range 10 {
		r.set("lsps", intents(i*10_000, 10_000))
	}
	end := hex.EncodeToString(wiretest.Bytes(b, endOfSync()))
	for b.Loop() {
		b.StopTimer()
		p, reports := r.accept(pceA, withE), 0
		b.StartTimer()
		for p.Next() != end {
			reports++
		}
		if r.must(p.Conn.Close()); reports != 100_000 {
			b.Fatalf("got %d reports", reports)
		}
	}
}
