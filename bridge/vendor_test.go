package bridge_test

import (
	"strings"
	"testing"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// Apart from FRR's, these habits come from other people's reports.

func vendorLabel(typ uint16, label int) string { return tlv(typ, "0000", word(label<<12)) }
func ciscoObject(subTLVs ...string) string     { return obj(34, 0x10, word(9), strings.Join(subTLVs, "")) }

const ciscoOpen, juniperOpen = "00230002 00140000", "00230002 ffe10000"

func TestFRR(t *testing.T) {
	colour := ciscoObject(tlv(1, word(10)))
	gold := func(label int) op { return putLSP(r1, "gold", to(r4, 16001), "color: 10", binds(label, "fail")) }
	chapter(t, "a binding is changed by creating the LSP anew", func(g *gateway) {
		g.set(put(peer(r1)+"/profile", "frr"))
		r := g.connect(r1, plain)
		set := g.begin(gold(100))
		r.expect(create(1, "gold", ero(16001)+colour, vendorLabel(65505, 100)))
		r.report(srp(1), state(5, initiated, "gold", ero())) // it answers in several reports, and stays going-up
		set.waits()
		r.report(srp(1), state(5, initiatedDown|0x40, "gold", ero(16001), vendorLabel(65505, 100)))
		set.succeeds()
		g.wantStatus("gold", "applied")

		set = g.begin(gold(101))
		r.expect(remove(2, 5, "gold"))
		r.report(srpRemove(2), lsp(5, lspR))
		r.expect(create(3, "gold", ero(16001)+colour, vendorLabel(65505, 101)))
		r.report(srp(3), state(6, initiated, "gold", ero(16001), vendorLabel(65505, 999)))
		g.sleep(time.Hour) // and only once
		set.succeeds()
		g.wantStatus("gold", "diverged", "999, not 101")
	})
	chapter(t, "what the profile cannot say is refused", func(g *gateway) {
		g.connect(r1, plain, state(1, delegated, "own", ero(16)))
		frr := put(peer(r1)+"/profile", "frr")
		g.begin(frr, putLSP(r1, "a", to(r4, 16), "color: 10, preference: 5")).fails(config.Precondition, "profile to cisco")
		g.begin(frr, putLSP(r1, "a", to(r4, 16), "binding: {requested: {any: true}}")).fails(config.Precondition, "profile to standard")
		g.begin(frr, putLSP(r1, "own", steered, to(r4, 16), binds(100, "fail"))).fails(config.Precondition, "ignores a binding SID in an update")
	})
	chapter(t, "left on auto", func(g *gateway) {
		r := g.connect(r1, plain)
		set := g.begin(putLSP(r1, "gold", to(r4, 16001), binds(100, "fail")))
		r.expect(create(1, "gold", ero(16001), bsid(100, 0)))
		r.report(srp(1), state(5, initiated, "gold", ero(16001)))
		g.sleep(time.Second)
		set.succeeds()
		g.wantStatus("gold", "diverged", "no binding SID", "set the peer's profile to frr")
		g.set(put(peer(r1)+"/profile", "frr"))
		r.expect(remove(2, 5, "gold"))
	})
}

func TestCisco(t *testing.T) {
	const plspID = 0x80001
	chapter(t, "its encodings", func(g *gateway) {
		policy := ciscoObject(tlv(1, word(10)), tlv(3, word(200)))
		r := g.dial(r1, plain, ciscoOpen).sync()
		g.want(peer(r1), "active-profile cisco")
		g.sleep(3 * time.Second)
		set := g.begin(putLSP(r1, "gold", to(r4, 16001), "color: 10, preference: 200", binds(100, "fail")))
		r.expect(create(1, "gold", ero(16001)+policy, vendorLabel(65505, 100)))
		r.report(srp(1), state(plspID, initiated, "gold\x00", ero(16001), vendorLabel(31, 100)), "05500008 00000000", policy)
		set.succeeds()
		g.want(reported(r1, plspID), "symbolic-path-name gold", "binding/allocated/label 100", "color 10", "preference 200")
		g.wantStatus("gold", "applied")
	})
	chapter(t, "reports after end-of-sync", func(g *gateway) {
		r := g.withGold()
		late := state(1, own, "late", ero(16), bsid(100, 0))
		r.report(late, state(2, own, "gone", ero(16), bsid(101, 0)))
		r.hangUp()
		g.wantHistory("allocated late - 100", "allocated gone - 101")
		g.set(putLSP(r1, "missing", to(r4, 16002)))

		r = g.dial(r1, plain, ciscoOpen).sync()
		g.sleep(time.Second)
		r.report(state(plspID, initiated, "gold", ero(16001)), late)
		g.wantStatus("gold", "applied")
		r.expectAfter(2*time.Second, create(2, "missing", ero(16002)))
		g.wantHistory("released gone - 101")
	})
}

func TestIOSXE(t *testing.T) {
	instance := func(lspID, flags, label int) string { return lsp(5, flags, identifiers(lspID, r1, r4)) + ero(label) }
	chapter(t, "a delete confirmed under the create's SRP-ID", func(g *gateway) {
		r := g.withGold()
		set := g.begin(del(intent(r1, "gold")))
		r.expect(remove(2, 5, "gold"))
		r.report(srp(1), instance(1, lspC|lspR, 16001))
		set.succeeds()
		g.wantNone("lsps/pending-delete")
	})
	chapter(t, "an update answered with R", func(g *gateway) {
		r := g.withGold()
		set := g.begin(putLSP(r1, "gold", to(r4, 16002)))
		r.expect(update(2, 5, "gold", ero(16002)))
		r.report(srp(2), instance(1, initiated|lspR, 16001))
		set.succeeds()
		g.wantStatus("gold", "pending", "removed the LSP")
		r.report(instance(2, initiated, 16002))
		g.wantStatus("gold", "applied")
		g.sleep(time.Hour)
	})
	chapter(t, "the old LSP-ID removed under the same PLSP-ID", func(g *gateway) {
		r := g.withGold()
		r.report(instance(2, initiated, 16001), instance(1, initiated|lspR, 16001))
		g.want(reported(r1, 5), "lsp-id 2")
		g.wantStatus("gold", "applied")
	})
}

func TestJuniper(t *testing.T) {
	story(t, func(g *gateway) {
		policy := obj(40, 0x10, word(0), "ffe1 0000", ip(r1), tlv(65507, word(10), ip(r4)), tlv(65508, candidatePathID("gold")), tlv(65509, word(200)))
		g.set(putLSP(r1, "gold", to(r4, 16001), "color: 10, preference: 200"))
		r := g.dial(r1, plain, juniperOpen).sync()
		r.expect(create(1, "gold", ero(16001)+policy))
		r.report(srp(1), state(5, initiated, "gold", policy+ero(16001)))
		g.want(reported(r1, 5), "color 10", "preference 200")
		g.wantStatus("gold", "applied")
		r.hangUp()

		r = g.dial(r1, plain, juniperOpen).sync() // it removed the LSP meanwhile
		r.expect(create(2, "gold", ero(16001)+policy))
	})
}

func TestRequestThatEndsSessionsIsNotSentInALoop(t *testing.T) {
	story(t, func(g *gateway) {
		g.set(putLSP(r1, "gold", to(r4, 16001)))
		for srpID := 1; srpID <= 2; srpID++ {
			r := g.connect(r1, plain)
			r.expect(create(srpID, "gold", ero(16001)))
			r.hangUp()
		}
		for i, pause := range []int{5, 20, 80} {
			r := g.connect(r1, plain)
			g.wantStatus("gold", "failed", "ended its session", "check its profile")
			r.expectAfter(time.Duration(pause)*time.Second, create(3+i, "gold", ero(16001)))
			r.hangUp()
		}
	})
}

func TestNamesStayText(t *testing.T) {
	story(t, func(g *gateway) {
		r := g.connect(r1, plain, state(1, delegated, "a\xff\x00\x1b[2J", ero(16)), state(2, own, "a\xfe\x00\x1b[2J", ero(16)), lsp(3, own)+ero(16))
		g.want(reported(r1, 1), `symbolic-path-name a\xff\x00\x1b[2J`)
		g.want(reported(r1, 2), `symbolic-path-name a\xfe\x00\x1b[2J`)
		g.want(reported(r1, 3), "symbolic-path-name -", "stale false")
		g.set(put("set-timeout", "0"), putLSP(r1, `a\\xff\\x00\\x1b[2J`, steered, via("label: 17")))
		r.expect(pcUpd(srp(1), lsp(1, lspA|lspD), ero(17)))
	})
}
