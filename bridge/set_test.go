package bridge_test

import (
	"testing"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

func TestCreateChangeDelete(t *testing.T) {
	story(t, func(g *gateway) {
		r := g.connect(r1, plain)
		set := g.begin(putLSP(r1, "gold", to(r4, 16001)))
		r.expect(message(12,
			"21100014 00000000 00000001 001c0004 00000001", // SRP 1, SR-MPLS
			"20100010 00000009 00110004 676f6c64",          // PLSP-ID 0, A and D, "gold"
			"0410000c c0000201 c0000204",
			"0710000c 24080009 03e81000"))
		set.waits()
		g.wantStatus("gold", "pending", "has not answered")
		r.report(srp(1), state(5, initiated, "gold", ero(16001)))
		set.succeeds()
		g.want(intent(r1, "gold"), "state/status applied", "state/plsp-id 5")
		g.want(reported(r1, 5), "symbolic-path-name gold", "path[id=1]/hop[index=1]/label 16001", "operational-state up", "stale false",
			"delegated/enabled true", "delegated/srp-id 1", "initiation/enabled true", "source "+r1, "destination "+r4)

		set = g.begin(putLSP(r1, "gold", to(r4, 16002, 16003)))
		r.expect(update(2, 5, "gold", ero(16002, 16003)))
		r.report(srp(2), state(5, initiated, "gold", ero(16002, 16003)))
		set.succeeds()
		g.wantStatus("gold", "applied")

		set = g.begin(del(intent(r1, "gold")))
		r.expect(remove(3, 5, "gold"))
		set.waits()
		g.want("lsps/pending-delete", "name gold")
		r.report(srpRemove(3), state(5, lspC|lspD|lspR, "gold", ero()))
		set.succeeds()
		g.wantNone("lsps/pending-delete")
		g.wantNone("lsps/lsp")
		g.wantNone("lsp-db/lsp")
	})
}

func TestSetThatChangesNothingSendsNothing(t *testing.T) {
	story(t, func(g *gateway) {
		g.withGold()
		g.set(putLSP(r1, "gold", to(r4, 16001)))
		g.set(putLSP(r1, "gold", to(r4, 16001), "setup-type: sr-mpls", "source: "+r1))
		g.set(del(intent(r1, "absent")))
		g.sleep(time.Hour)
	})
}

func TestChangeOfDestinationCreatesAnew(t *testing.T) {
	story(t, func(g *gateway) {
		r := g.withGold()
		set := g.begin(putLSP(r1, "gold", to(r3, 16001)))
		r.expect(remove(2, 5, "gold"))
		r.report(srpRemove(2), lsp(5, lspR))
		r.expect(pcInitiate(srp(3), lsp(0, lspA|lspD, named("gold")), ends(r1, r3), ero(16001)))
		set.waits()
		r.report(srp(3), lsp(6, initiated, named("gold"), identifiers(1, r1, r3)), ero(16001))
		set.succeeds()
		g.want(intent(r1, "gold"), "state/status applied", "state/plsp-id 6")
	})
}

func TestWait(t *testing.T) {
	chapter(t, "a head-end that is away", func(g *gateway) {
		g.set(putLSP(r1, "gold", to(r4, 16001)))
		g.wantStatus("gold", "pending", "no session")
		r := g.dial(r1, plain)
		g.wantStatus("gold", "pending", "synchronising")
		r.expectNothing()
		r.sync().expect(create(1, "gold", ero(16001)))
	})
	chapter(t, "a silent head-end", func(g *gateway) {
		r := g.connect(r1, plain)
		set := g.begin(putLSP(r1, "gold", to(r4, 16001)))
		r.expect(create(1, "gold", ero(16001)))
		g.sleep(4999 * time.Millisecond)
		set.waits()
		g.sleep(time.Millisecond)
		set.succeeds()
		g.sleep(25 * time.Second)
		g.wantStatus("gold", "pending", "within request-timer")
		g.sleep(time.Second)
		r.expect(create(2, "gold", ero(16001)))
	})
	chapter(t, "a head-end that leaves", func(g *gateway) {
		r := g.connect(r1, plain)
		set := g.begin(putLSP(r1, "gold", to(r4, 16001)))
		r.expect(create(1, "gold", ero(16001)))
		r.hangUp()
		set.succeeds()
		g.wantStatus("gold", "pending", "no session")
	})
	chapter(t, "Sets of other LSPs do not wait", func(g *gateway) {
		r := g.connect(r1, plain)
		slow, quick := g.begin(putLSP(r1, "slow", to(r4, 16001))), g.begin(putLSP(r1, "quick", to(r4, 16002)))
		r.expect(create(1, "slow", ero(16001)), create(2, "quick", ero(16002)))
		r.report(srp(2), state(6, initiated, "quick", ero(16002)))
		quick.succeeds()
		slow.waits()
		r.report(srp(1), state(5, initiated, "slow", ero(16001)))
		slow.succeeds()
	})
	chapter(t, "set-timeout 0 neither waits nor undoes", func(g *gateway) {
		r := g.connect(r1, plain)
		g.set(put("set-timeout", "0"), putLSP(r1, "gold", to(r4, 16001)))
		r.expect(create(1, "gold", ero(16001)))
		r.refuse(1, 24, 1)
		g.wantStatus("gold", "failed", "24/1")
	})
	chapter(t, "a delete that is confirmed late", func(g *gateway) {
		r := g.withGold()
		set := g.begin(del(intent(r1, "gold")))
		r.expect(remove(2, 5, "gold"))
		g.sleep(30 * time.Second)
		set.succeeds()
		r.report(srpRemove(2), lsp(5, lspR))
		g.wantNone("lsps/pending-delete")
	})
}

func TestUndo(t *testing.T) {
	chapter(t, "a create", func(g *gateway) {
		r := g.connect(r1, plain)
		set := g.begin(putLSP(r1, "gold", to(r4, 16001), binds(100, "fail")))
		r.expect(create(1, "gold", ero(16001), bsid(100, 0)))
		r.refuse(1, 32, 2)
		set.fails(config.Precondition, "name=gold", "32/2", "allocate")
		g.wantNone("lsps/lsp")
		g.wantNone("lsps/pending-delete")
		g.wantHistory("rejected gold 100 -")
		g.restart()
		g.wantNone("lsps/lsp")
		g.connect(r1, plain)
	})
	chapter(t, "on several routers", func(g *gateway) {
		a, b := g.withGold(), g.connect(r2, plain)
		set := g.begin(putLSP(r1, "gold", to(r4, 16002)), putLSP(r1, "new", to(r4, 16003)), putLSP(r2, "bad", to(r4, 16004)), put("description", "x"))
		a.expect(update(2, 5, "gold", ero(16002)), create(3, "new", ero(16003)))
		b.expect(pcInitiate(srp(1), lsp(0, lspA|lspD, named("bad")), ends(r2, r4), ero(16004)))
		a.report(srp(2), state(5, initiated, "gold", ero(16002)))
		b.refuse(1, 24, 1)
		a.expect(update(4, 5, "gold", ero(16001)))
		a.report(srp(3), state(6, initiated, "new", ero(16003))) // only after the refusal
		a.expect(remove(5, 6, "new"))
		a.report(srp(4), state(5, initiated, "gold", ero(16001)), srpRemove(5), lsp(6, lspR))
		set.fails(config.Precondition, "name=bad", "24/1")
		g.want(intent(r1, "gold"), "path[id=1]/hop[index=1]/label 16001", "state/status applied")
		g.wantNone(intent(r1, "new"))
		g.wantNone("description")
		g.wantAlarms()
	})
	chapter(t, "a delete", func(g *gateway) {
		r := g.withGold()
		set := g.begin(del(intent(r1, "gold")))
		r.expect(remove(2, 5, "gold"))
		r.refuse(2, 24, 2)
		set.fails(config.Precondition, "refused to delete", "24/2")
		g.wantStatus("gold", "applied")
		g.wantNone("lsps/pending-delete")
	})
	chapter(t, "a refusal by LSP error code", func(g *gateway) {
		r := g.withGold()
		set := g.begin(putLSP(r1, "gold", to(r4, 16002)))
		r.expect(update(2, 5, "gold", ero(16002)))
		r.report(srp(2), state(5, initiated, "gold", ero(16001), tlv(20, word(4))))
		set.fails(config.Precondition, "LSP error code")
		g.wantStatus("gold", "applied")
	})
	chapter(t, "a refusal by removal", func(g *gateway) {
		r := g.connect(r1, plain)
		set := g.begin(putLSP(r1, "gold", to(r4, 16001)))
		r.expect(create(1, "gold", ero(16001)))
		r.report(srp(1), lsp(5, lspR))
		set.fails(config.Precondition, "removed")
	})
	chapter(t, "a refusal with no SRP", func(g *gateway) {
		r := g.withGold()
		for i, refusal := range []string{failure(24, 1), failure(24, 1) + lsp(5, 0)} {
			set := g.begin(putLSP(r1, "gold", to(r4, 16002)))
			r.expect(update(2+i, 5, "gold", ero(16002)))
			r.send(pcErr(refusal))
			set.fails(config.Precondition, "24/1")
		}
	})
	chapter(t, "steering", func(g *gateway) {
		r := g.connect(r1, plain, state(1, delegated, "a", ero(16001)), state(2, delegated, "b", ero(16002)))
		set := g.begin(putLSP(r1, "a", steered, to(r4, 17001)), putLSP(r1, "b", steered, to(r4, 17002)))
		r.expect(update(1, 1, "a", ero(17001)), update(2, 2, "b", ero(17002)))
		r.report(srp(1), state(1, delegated, "a", ero(17001)))
		r.refuse(2, 10, 14)
		r.expect(update(3, 1, "a", ero(16001)))
		r.report(srp(3), state(1, delegated, "a", ero(16001)))
		set.fails(config.Precondition, "name=b", "10/14")
		g.wantNone("lsps/lsp")
		r.report(state(1, delegated, "a", ero(16009))) // it is the router's again
		g.sleep(time.Minute)
	})
	chapter(t, "an adoption", func(g *gateway) {
		r := g.connect(r1, plain, state(5, orphan, "gold", ero(16001)))
		set := g.begin(putLSP(r1, "gold", to(r4, 16002)))
		r.expect(takeOverGold(1, 5))
		r.report(srp(1), state(5, initiated, "gold", ero(16001)))
		r.expect(update(2, 5, "gold", ero(16002)))
		r.refuse(2, 24, 1)
		set.fails(config.Precondition, "24/1")
		r.expect(pcUpd(srp(3), lsp(5, lspA, named("gold")), ero())) // an orphan again, and not deleted
		g.want(reported(r1, 5), "symbolic-path-name gold", "delegated/enabled false")
	})
}

func TestSteering(t *testing.T) {
	chapter(t, "deleting the intent leaves the LSP", func(g *gateway) {
		const bandwidth = "05100008 447a0000"
		r := g.connect(r1, plain, state(1, delegated, "own", ero(16001))+bandwidth)
		set := g.begin(putLSP(r1, "own", steered, via("label: 16002")))
		r.expect(update(1, 1, "own", ero(16002)+bandwidth))
		r.report(srp(1), state(1, delegated, "own", ero(16002)), bandwidth)
		set.succeeds()
		g.wantStatus("own", "applied")
		g.set(del(intent(r1, "own")))
		g.want(reported(r1, 1), "path[id=1]/hop[index=1]/label 16002")
	})
	chapter(t, "it waits for the LSP and its delegation", func(g *gateway) {
		r := g.connect(r1, plain)
		g.set(putLSP(r1, "own", steered, to(r4, 16002)))
		g.wantStatus("own", "pending", "has not reported")
		r.report(state(1, own, "own", ero(16001)))
		g.wantStatus("own", "pending", "has not delegated")
		r.report(state(1, delegated, "own", ero(16001)))
		r.expect(update(1, 1, "own", ero(16002)))
	})
	chapter(t, "it answers a PCReq", func(g *gateway) {
		r := g.connect(r1, plain)
		g.set(putLSP(r1, "own", steered, to(r4, 16002)))
		r.send(pathRequest(9, r4), pathRequest(10, r3))
		r.expect(pcRep(rp(9), ero(16002)), pcRep(rp(10), noPath))
		r.report(state(1, delegated|lspC, "own", ero(16002)))
		g.wantStatus("own", "applied")
	})
	chapter(t, "an LSP of ours can be let go", func(g *gateway) {
		g.withGold().hangUp()
		g.set(put(intent(r1, "gold")+"/control", "delegated"))
		g.set(del(intent(r1, "gold")))
		g.connect(r1, plain, state(5, initiated, "gold", ero(16001))).expectNothing()
	})
	chapter(t, "and taken back before that", func(g *gateway) {
		g.withGold().hangUp()
		g.set(put(intent(r1, "gold")+"/control", "delegated"))
		g.set(put(intent(r1, "gold")+"/control", "initiate"))
		g.set(del(intent(r1, "gold")))
		g.connect(r1, plain, state(5, initiated, "gold", ero(16001))).expect(remove(2, 5, "gold"))
	})
}
