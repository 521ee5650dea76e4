package bridge_test

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

func TestRestart(t *testing.T) {
	chapter(t, "a converged router is sent nothing", func(g *gateway) {
		r := g.withGold()
		r.report(state(1, delegated, "own", ero(16001)))
		set := g.begin(putLSP(r1, "own", steered, to(r4, 16001), "bandwidth: 8000"))
		r.expect(update(2, 1, "own", ero(16001)+"05100008 447a0000"))
		r.report(srp(2), state(1, delegated, "own", ero(16001)))
		set.succeeds()

		g.restart()
		g.wantStatus("gold", "pending", "no session")
		g.connect(r1, plain, state(5, initiated, "gold", ero(16001)), state(1, delegated, "own", ero(16001)))
		g.wantStatus("gold", "applied")
		g.wantStatus("own", "applied")
		g.sleep(time.Hour)
	})
	chapter(t, "an orphan is taken back by name", func(g *gateway) {
		g.withGold()
		g.restart()
		g.set(putLSP(r1, "gold", to(r4, 16002)))
		r := g.connect(r1, plain, state(5, own, "other", ero(16001)), state(9, orphan, "gold", ero(16001)))
		r.expect(takeOverGold(1, 9))
		r.refuse(1, 19, 8) // its redelegation timer is still running
		g.wantStatus("gold", "pending", "another PCE may have it")
		g.begin(putLSP(r1, "gold", to(r4, 16003))).fails(config.Precondition, "another PCE may have it")
		r.expectAfter(time.Second, takeOverGold(2, 9))
		r.report(srp(2), state(9, initiated, "gold", ero(16001)))
		r.expect(update(3, 9, "gold", ero(16002)))
	})
	chapter(t, "an orphan is kept although its path is broken", func(g *gateway) {
		r := g.connect(r1, drafts, leg(1, r1, r4, 100))
		g.set(put("set-timeout", "0"), putLSP(r1, "gold", "destination: "+r4, via(transit(r1, "leg1"))))
		r.expect(create(1, "gold", ero(100), xt(flagX)))
		g.restart()
		g.connect(r1, drafts, state(5, orphan, "gold", ero(100), xt(flagX))).expect(takeOverGold(1, 5))
	})
	chapter(t, "an unanswered create is not repeated", func(g *gateway) {
		r := g.connect(r1, plain)
		g.set(put("set-timeout", "0"), putLSP(r1, "gold", to(r4, 16001)))
		r.expect(create(1, "gold", ero(16001)))
		g.restart()
		g.connect(r1, plain, state(5, initiated, "gold", ero(16001)))
		g.wantStatus("gold", "applied")
	})
	chapter(t, "a missing LSP is created", func(g *gateway) {
		g.withGold()
		g.restart()
		g.connect(r1, plain).expect(create(1, "gold", ero(16001)))
	})
	chapter(t, "a delete is remembered", func(g *gateway) {
		g.withGold().hangUp()
		g.set(del(intent(r1, "gold")))
		g.restart()
		g.want("lsps/pending-delete", "name gold", "reason ~no session")
		r := g.connect(r1, plain, state(8, orphan, "gold", ero(16001)))
		r.expect(takeOverGold(1, 8))
		r.report(srp(1), state(8, initiated, "gold", ero(16001)))
		r.expect(remove(2, 8, "gold"))
		r.report(srpRemove(2), lsp(8, lspR))
		g.restart()
		g.wantNone("lsps/pending-delete")
	})
	chapter(t, "a delete spares the router's own LSP of that name", func(g *gateway) {
		g.withGold().hangUp()
		g.set(del(intent(r1, "gold")))
		g.connect(r1, plain, state(5, delegated, "gold", ero(16001)))
		g.wantNone("lsps/pending-delete")
	})
	chapter(t, "LSPs with C that are not ours are left alone", func(g *gateway) {
		g.set(putLSP(r1, "frr", to(r4, 16002)))
		g.connect(r1, plain, state(1, orphan, "another PCE's", ero(16001)), state(2, initiated, "frr", ero(16001)))
		g.wantStatus("frr", "failed", "did not create")
		g.set(del("lsps"))
		g.sleep(time.Hour)
	})
	chapter(t, "an orphan of another colour is not adopted", func(g *gateway) {
		g.connect(r1, plain|capColor, state(5, orphan, "gold", ero(16001), tlv(67, word(7))))
		g.begin(putLSP(r1, "gold", to(r4, 16001), "color: 8")).fails(config.Precondition, "did not create")
	})
	chapter(t, "history is not repeated, and its numbers carry on", func(g *gateway) {
		fellBack, held := state(1, own, "a", ero(16), bsid(100, bindF), bsid(200, bindF|bindA)), state(2, lspA, "b", ero(16), bsid(101, bindD))
		g.connect(r1, drafts, fellBack, held).report(state(3, own, "c", ero(16), bsid(102, bindA)))
		g.wantHistory("fallback a 100 200", "held-down b 101 -", "allocated c - 102")
		g.restart()
		g.want("bsid-history/event[sequence=1]", "outcome fallback")
		r := g.connect(r1, drafts, fellBack, held)
		g.wantHistory("released c - 102")
		g.wantAlarms("lsp-held-down " + r1 + "/b")
		r.hangUp()
		g.connect(r1, drafts, fellBack, held)
		g.wantHistory()
	})
}

// The file is a backup that the first release made, which every later one must read.
func TestStoreOfFormat1(t *testing.T) {
	restore := func(opts *bridge.Options) {
		if err := store.Restore(filepath.Join("testdata", "format-1.db"), opts.DataDir); err != nil {
			t.Fatal(err)
		}
	}
	story(t, func(g *gateway) {
		g.want(peer(r2), "profile frr")
		g.want(intent(r1, "gold"), "binding/requested/label 100", "binding/on-unavailable fallback", "bandwidth 8000")
		g.want("lsps/pending-delete", "name old")
		g.wantHistory("fallback gold 100 200")

		// The claims say that gold is ours and has its terms, and that old is to go.
		gold := state(5, initiated, "gold", ero(16001), xt(flagX), bsid(100, bindF), bsid(200, bindF|bindA))
		g.connect(r1, drafts, gold, state(6, initiated, "old", ero(16002), xt(flagX))).expect(remove(1, 6, "old"))
		g.wantStatus("gold", "applied")
		g.wantHistory()
	}, restore)
}
