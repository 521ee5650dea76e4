package bridge_test

import (
	"testing"
	"time"
)

func TestDivergedIsNotAskedAgain(t *testing.T) {
	story(t, func(g *gateway) {
		r := g.withGold()
		set := g.begin(putLSP(r1, "gold", to(r4, 16002, 16003)))
		r.expect(update(2, 5, "gold", ero(16002, 16003)))
		r.report(srp(2), state(5, initiated, "gold", ero(16002)))
		g.sleep(500 * time.Millisecond)
		set.succeeds()
		g.wantStatus("gold", "diverged", "reports the path [16002], not [16002 16003]")
		g.wantAlarms("intent-diverged " + r1 + "/gold")
		g.sleep(time.Hour)
		r.report(state(5, initiated, "gold", ero(16002)))
		g.sleep(time.Hour)
		r.expectNothing()

		r.report(state(5, initiated, "gold", ero(16002, 16003)))
		g.wantStatus("gold", "applied")
		g.wantAlarms()
	})
}

func TestAppliedNeedsNoEchoedSRPID(t *testing.T) {
	story(t, func(g *gateway) {
		r := g.withGold()
		set := g.begin(putLSP(r1, "gold", to(r4, 16002)))
		r.expect(update(2, 5, "gold", ero(16002)))
		r.report(state(5, initiated, "gold", ero(16002)))
		set.succeeds()
		g.wantStatus("gold", "applied")
	})
}

func TestDriftIsMended(t *testing.T) {
	story(t, func(g *gateway) {
		r := g.withGold()
		r.report(state(5, initiated, "gold", ero(16009)))
		g.wantStatus("gold", "diverged", "[16009]")
		r.expectAfter(time.Second, update(2, 5, "gold", ero(16001)))
	})
}

// expectAfter shows that a message comes after a pause, and no sooner.
func (r *pcc) expectAfter(pause time.Duration, want string) {
	r.g.t.Helper()
	r.g.sleep(pause - time.Millisecond)
	r.expectNothing()
	r.g.sleep(time.Millisecond)
	r.expect(want)
}

func TestDroppedLSPIsCreatedAgain(t *testing.T) {
	story(t, func(g *gateway) {
		r := g.withGold()
		for i, pause := range []int{1, 2, 4, 8} {
			r.report(lsp(5+i, lspR))
			g.wantStatus("gold", "pending", "removed the LSP")
			r.expectAfter(time.Duration(pause)*time.Second, create(2+i, "gold", ero(16001)))
			r.report(srp(2+i), state(6+i, initiated, "gold", ero(16001)))
			g.wantStatus("gold", "applied")
		}
	})
}

func TestFailedIntentIsRetriedWithoutFlooding(t *testing.T) {
	story(t, func(g *gateway) {
		g.set(putLSP(r1, "gold", to(r4, 16001), binds(100, "fail")))
		r := g.connect(r1, plain)
		r.expect(create(1, "gold", ero(16001), bsid(100, 0)))
		for i, pause := range []int{1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300} {
			r.refuse(1+i, 32, 2)
			r.expectAfter(time.Duration(pause)*time.Second, create(2+i, "gold", ero(16001), bsid(100, 0)))
			g.wantStatus("gold", "failed", "32/2")
		}
		g.wantHistory("rejected gold 100 -")
		r.refuse(12, 32, 2)
		g.wantAlarms("allocation-failure "+r1+"/gold", "intent-failed "+r1+"/gold")

		g.restart()
		r = g.connect(r1, plain)
		r.expect(create(1, "gold", ero(16001), bsid(100, 0)))
		r.refuse(1, 32, 2)
		r.expectAfter(time.Second, create(2, "gold", ero(16001), bsid(100, 0)))
		r.report(srp(2), state(5, initiated, "gold", ero(16001), bsid(100, 0)))
		g.wantStatus("gold", "applied")
		g.wantHistory("allocated gold 100 100")
		g.wantAlarms()
	})
}

func TestRefusedDeleteIsRetried(t *testing.T) {
	story(t, func(g *gateway) {
		r := g.withGold()
		g.set(put("set-timeout", "0"), del(intent(r1, "gold")))
		r.expect(remove(2, 5, "gold"))
		r.refuse(2, 24, 2)
		g.want("lsps/pending-delete", "reason ~24/2")
		r.expectAfter(time.Second, remove(3, 5, "gold"))
		r.refuse(3, 19, 3) // it is gone, then
		g.wantNone("lsps/pending-delete")
		g.wantNone("lsp-db/lsp")
		g.wantAlarms()
	})
}
