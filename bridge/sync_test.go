package bridge_test

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

func TestSynchronisation(t *testing.T) {
	a, b := state(1, own, "a", ero(16), bsid(100, 0)), state(2, own, "b", ero(17), bsid(101, 0))
	chapter(t, "stale LSPs stay until state-timeout", func(g *gateway) {
		g.connect(r1, plain, a).hangUp()
		g.sleep(119 * time.Second)
		g.want(reported(r1, 1), "stale true")
		g.sleep(time.Second)
		g.wantNone("lsp-db/lsp")
		g.wantHistory()
	})
	chapter(t, "a change of state-timeout applies at once", func(g *gateway) {
		g.connect(r1, plain, a).hangUp()
		g.set(put("stateful-parameter/state-timeout", "4294967295"))
		g.sleep(1000 * time.Hour)
		g.want(reported(r1, 1), "stale true")
		g.set(put("stateful-parameter/state-timeout", "60"))
		g.wantNone("lsp-db/lsp")
	})
	chapter(t, "what is not reported again is purged", func(g *gateway) {
		g.connect(r1, plain, a, b).hangUp()
		r := g.dial(r1, plain)
		r.report(state(7, own|lspS, "a", ero(16), bsid(100, 0)))
		g.want(peer(r1)+"/sessions/session", "lspdb-sync ongoing")
		g.want(reported(r1, 7), "stale false")
		g.wantNone(reported(r1, 1))
		g.want(reported(r1, 2), "stale true")
		r.report(endOfSync)
		g.wantNone(reported(r1, 2))
		g.wantHistory("released b - 101")
	})
	chapter(t, "PLSP-IDs may be swapped", func(g *gateway) {
		g.connect(r1, plain, a, b).hangUp()
		g.connect(r1, plain, state(1, own, "b", ero(17), bsid(101, 0)), state(2, own, "a", ero(16), bsid(100, 0)))
		g.want(reported(r1, 1), "symbolic-path-name b", "binding/allocated/label 101")
		g.want(reported(r1, 2), "symbolic-path-name a", "binding/allocated/label 100")
		g.wantHistory()
		g.wantAlarms()
	})
	chapter(t, "a speaker comes back from another address", func(g *gateway) {
		g.dial(r1, plain, tlv(24, ascii("pe1"))).sync(a).hangUp()
		g.dial(r2, plain, tlv(24, ascii("pe1"))).sync(a)
		g.wantNone(reported(r1, 1))
		g.want(reported(r2, 1), "stale false")
	})
	for name, marker := range map[string]string{"bare": lsp(0, 0), "empty ERO": endOfSync, "zeroed": lsp(0, 0, tlv(18, strings.Repeat("00", 16))) + ero()} {
		chapter(t, "end-of-sync, "+name, func(g *gateway) {
			g.dial(r1, plain).report(marker)
			g.want(peer(r1)+"/sessions/session", "lspdb-sync finished")
		})
	}
}

// versioned returns r1 with two LSPs at version 42 of RFC 8232.
func (g *gateway) versioned() *pcc {
	g.t.Helper()
	r := g.dial(r1, plain|capS|capResync)
	r.report(state(1, own|lspS, "a", ero(16), version(42)), state(2, own|lspS, "b", ero(17), version(42)), lsp(0, 0, version(42)), ero())
	return r
}

func (r *pcc) wantOfferedVersion(want bool) {
	r.g.t.Helper()
	if got := strings.Contains(r.open, version(42)); got != want {
		r.g.t.Errorf("the gateway's Open has version 42: %t, want %t", got, want)
	}
}

func TestSynchronisationAvoidance(t *testing.T) {
	const capabilities = plain | capS | capResync
	chapter(t, "equal versions skip", func(g *gateway) {
		g.versioned().hangUp()
		g.set(putLSP(r1, "gold", to(r4, 16001)))
		r := g.dial(r1, capabilities, version(42))
		r.wantOfferedVersion(true)
		g.want(reported(r1, 1), "stale false")
		r.expect(create(1, "gold", ero(16001)))
		r.report(srp(1), state(5, initiated, "gold", ero(16001), version(43)))
		g.want(peer(r1)+"/sessions/session", "lspdb-sync finished", "recv-db-ver 43")
	})
	chapter(t, "the router may synchronise anyway", func(g *gateway) {
		g.versioned().hangUp()
		g.dial(r1, capabilities, version(42)).report(state(1, own|lspS, "a", ero(16), version(42)), lsp(0, 0, version(42)))
		g.wantNone(reported(r1, 2))
	})
	chapter(t, "different versions do not", func(g *gateway) {
		g.versioned().hangUp()
		r := g.dial(r1, capabilities, version(46))
		g.want(reported(r1, 1), "stale true")
		r.report(state(1, own, "a", ero(16), version(47)))
		r.expectEnd(pcErr(failure(20, 2)))
	})
	chapter(t, "nor do other capabilities", func(g *gateway) {
		g.versioned().hangUp()
		g.dial(r1, capabilities|capX, version(42)).expectEnd()
		g.dial(r1, capabilities|capX, version(42)).wantOfferedVersion(false)
	})
	chapter(t, "nor after a refused report", func(g *gateway) {
		r := g.versioned()
		r.report(state(3, own, "c", "", version(43)))
		r.expect(pcErr(failure(6, 9), lsp(3, 0)))
		r.hangUp()
		g.dial(r1, capabilities, version(43)).wantOfferedVersion(false)
	})
	chapter(t, "nor after state-timeout", func(g *gateway) {
		g.versioned().hangUp()
		g.sleep(2 * time.Minute)
		g.dial(r1, capabilities, version(42)).wantOfferedVersion(false)
	})
}

func TestActions(t *testing.T) {
	resynchronize, trigger := put("actions/resynchronize", r1), pcUpd(srpBare(1), lsp(0, lspS), ero())
	chapter(t, "resynchronize", func(g *gateway) {
		r := g.versioned()
		g.set(resynchronize)
		r.expect(trigger)
		g.begin(resynchronize).fails(config.Precondition, "already")
		r.report(srp(1), state(1, own|lspS, "a", ero(18), version(42)), srp(1), lsp(0, 0, version(42)), ero())
		g.want(reported(r1, 1), "path[id=1]/hop[index=1]/label 18")
		g.wantNone(reported(r1, 2))
		g.wantNone("actions/resynchronize")
	})
	chapter(t, "resynchronize, which the router cannot", func(g *gateway) {
		r := g.versioned()
		g.set(resynchronize)
		r.expect(trigger)
		r.refuse(1, 20, 5)
		g.want(peer(r1)+"/sessions/session", "lspdb-sync finished")
		g.want(reported(r1, 2), "stale false")
	})
	chapter(t, "refusals", func(g *gateway) {
		g.begin(resynchronize).fails(config.Precondition, "no synchronised session")
		g.connect(r1, plain)
		g.begin(resynchronize).fails(config.Precondition, "use reset-session")
		g.begin(put("actions/reset-session", r1), put("description", "x")).fails(config.Invalid, "a Set of its own")
		g.begin(put("actions/reset-session", r1), resynchronize).fails(config.Invalid, "a Set of its own")
	})
	chapter(t, "reset-session", func(g *gateway) {
		r := g.versioned()
		g.set(put("actions/reset-session", r1))
		r.expectEnd()
		g.dial(r1, plain|capS, version(42)).wantOfferedVersion(false)
	})
	chapter(t, "backup", func(g *gateway) {
		g.withGold()
		g.set(put("actions/backup", "monday"))
		g.stop()
		backup := filepath.Join(g.opts.DataDir, "backups", "monday.db")
		g.opts.DataDir = g.t.TempDir()
		g.must(store.Restore(backup, g.opts.DataDir))
		g.start()
		g.connect(r1, plain, state(5, initiated, "gold", ero(16001)))
		g.wantStatus("gold", "applied")
	})
}
