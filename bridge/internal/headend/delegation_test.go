package headend_test

import (
	"testing"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
)

const delegated = `"control": "delegated"`

// steered returns a PCE that has moved LSP "a" of the head-end's own to label 16001.
func (r *rig) steered() *pce {
	r.t.Helper()
	p := r.connect(pceA, plain)
	r.set(own("a"), explicit(delegated))
	p.Expect(report(0, 1, "a", up|lspD))
	p.exchange(pcupd(srp(1), lsp(1, lspD), ero(16001)), pcrpt(srp(1), reported(1, "a", up|lspD), ero(16001)))
	return p
}

func moved(flags int) string { return pcrpt(srp(0), reported(1, "a", flags), ero(16001)) }

func TestDelegation(t *testing.T) {
	cases(t, map[string]func(*rig){
		"moves to a better PCE once it is synchronised": func(r *rig) {
			r.set(peer(pceB)+"/delegation-pref", "7")
			p, better := r.steered(), r.accept(pceB, plain)
			better.Expect(moved(up|lspS), endOfSync(), moved(up|lspD))
			p.Expect(moved(up))
			r.want(db(1, "delegated/peer"), pceB)
		},
		"waits for the redelegation timeout": func(r *rig) {
			p, standby := r.steered(), r.accept(pceB, plain)
			standby.Expect(moved(up|lspS), endOfSync())
			p.vanish()
			standby.expectAfter(10*time.Second, moved(up), moved(up|lspD))
			standby.quiet(time.Hour)
		},
		"stays with a PCE that returns in time": func(r *rig) {
			r.steered().vanish()
			p := r.accept(pceA, plain)
			p.Expect(moved(up|lspS|lspD), endOfSync())
			p.quiet(time.Hour)
		},
		"reverts after the state timeout": func(r *rig) {
			r.steered().vanish()
			time.Sleep(119 * time.Second)
			r.want(db(1, "path/hop/label"), "16001")
			time.Sleep(2 * time.Second)
			r.want(db(1, "path/hop/label"), "16009")
		},
		"returned": func(r *rig) {
			p := r.steered()
			p.exchange(pcupd(srp(2), lsp(1, 0), ero()), pcrpt(srp(2), reported(1, "a", up), ero(16001)))
			p.expectAfter(2*time.Minute, report(0, 1, "a", up))
			r.accept(pceB, plain).Expect(report(0, 1, "a", up|lspS), endOfSync(), report(0, 1, "a", up|lspD))
		},
		"revoked": func(r *rig) {
			p := r.steered()
			r.set(own("a")+"/transit-eligible", "true")
			p.Expect(moved(up | lspD))
			r.set(own("a")+"/control", `"initiate"`)
			p.Expect(report(0, 1, "a", up))
		},
		"rpt-non-pcep-lsp": func(r *rig) {
			p := r.connect(pceA, plain)
			r.set(own("a"), explicit())
			r.set("stateful-parameter/rpt-non-pcep-lsp", "false")
			p.Expect(report(0, 1, "a", up), removed(0, 1, "a", 0))
			r.connect(pceB, plain)
			r.want("lsp-db/lsp/plsp-id", "1")
		},
	})
}

func TestOrphans(t *testing.T) {
	bound := label(bindA, 100)
	cases(t, map[string]func(*rig){
		"taken over by PLSP-ID": func(r *rig) {
			standby, p := r.connect(pceB, withE), r.seeded()
			standby.Expect(report(0, 1, "a", up|lspC, bound))
			p.vanish()
			standby.exchange(takeOver(1, 1), pcerr(1, 1, 19, 1))
			standby.expectAfter(10*time.Second, report(0, 1, "a", up|lspC, bound))
			standby.exchange(takeOver(2, 1), report(2, 1, "a", created, bound))
			standby.quiet(time.Hour)
		},
		"taken over by name": func(r *rig) {
			r.seeded()
			r.restart()
			p := r.accept(pceB, withE)
			p.Expect(report(0, 1, "a", up|lspC|lspS, bound), endOfSync())
			p.exchange(create(1, "a", label(0, 100)), report(1, 1, "a", created, bound))
			r.want(outcomes, "allocated")
		},
		"removed after the state timeout": func(r *rig) {
			p := r.seeded()
			p.exchange(pcupd(srp(2), lsp(1, 0), ero()), report(2, 1, "a", up|lspC, bound), report(0, 1, "a", up|lspC, bound))
			p.expectAfter(2*time.Minute, removed(0, 1, "a", lspC))
			r.says(reason(2), "state-timeout")
		},
		"kept under an infinite timeout": func(r *rig) {
			r.set("stateful-parameter/state-timeout", "4294967295")
			r.seeded().vanish()
			time.Sleep(time.Hour)
			r.want("lsp-db/lsp/delegated/enabled", "false")
			r.set("stateful-parameter/state-timeout", "60")
			r.want("lsp-db/lsp/plsp-id")
		},
	})
}

func TestPathRequests(t *testing.T) {
	rp := func(id int) string { return wiretest.Object(2, 0x12, "00000000", u32(id), tlv(28, "00000001")) }
	request := func(id int) string {
		return message(3, rp(id), wiretest.Object(4, 0x12, "c0000201 c0000209"), lsp(1, 0, name("a")))
	}
	down := func(flags int) string { return pcrpt(srp(0), reported(1, "a", lspA|flags), ero()) }
	dynamic := func(r *rig, control string) *pce {
		p := r.connect(pceA, plain)
		r.set(own("a"), `{"destination": "192.0.2.9", "path-type": "dynamic", "control": "`+control+`"}`)
		p.Expect(down(0), request(1))
		return p
	}
	cases(t, map[string]func(*rig){
		"a path comes before the delegation": func(r *rig) {
			p := dynamic(r, "delegated")
			r.want(own("a")+"/state/status", "pending")
			p.exchange(message(4, rp(1), path), report(0, 1, "a", up), report(0, 1, "a", up|lspD))
			r.want(own("a")+"/state/status", "applied")
			p.exchange(pcupd(srp(1), lsp(1, lspD), ero()), report(1, 1, "a", up|lspD))
		},
		"retried with back-off": func(r *rig) {
			p := dynamic(r, "initiate")
			p.Send(message(4, rp(1), object(3, "00000000")))
			r.says(own("a")+"/state/reason", "has no path")
			p.expectAfter(time.Second, request(2))
			p.expectAfter(30*time.Second, message(5, object(2, "00000000 00000002"), object(12, "00000101")))
			p.expectAfter(2*time.Second, request(3))
		},
		"delegated between attempts": func(r *rig) {
			p := dynamic(r, "delegated")
			p.exchange(message(4, rp(1), object(3, "00000000")), down(lspD), down(0), request(2))
			p.exchange(message(4, rp(2), object(3, "00000000")), down(lspD))
			p.exchange(update(1, 1), report(1, 1, "a", up|lspD))
			p.quiet(time.Hour)
		},
		"held back from an overloaded PCE": func(r *rig) {
			p := dynamic(r, "initiate")
			p.Send(message(5, object(2, "00000000 00000001"), object(12, "00000201")))
			p.quiet(time.Minute)
			p.exchange(message(5, object(12, "00000202")), request(2))
		},
		"a path that is too deep": func(r *rig) {
			r.set("head-end/max-sid-depth", "1")
			dynamic(r, "initiate").Send(message(4, rp(1), ero(16001, 16002)))
			r.says(own("a")+"/state/reason", "max-sid-depth is 1")
		},
	})
}
