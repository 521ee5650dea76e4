package bridge_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

const dynamicToR4 = "destination: " + r4 + ", path-type: dynamic"

var noPath = obj(3, 0x10, word(0))

func rp(id int) string { return obj(2, 0x12, word(0), word(id), tlv(28, word(1))) }

func pathRequest(id int, to string, more ...string) string {
	return pcReq(rp(id), obj(4, 0x12, ip(r1), ip(to)), strings.Join(more, ""))
}

func transit(pcc, name string) string {
	return fmt.Sprintf("transit-lsp: {pcc-id: %s, name: %s}", pcc, name)
}

// leg reports a transit-eligible LSP named after its PLSP-ID.
func leg(plspID int, from, to string, label int) string {
	return lsp(plspID, own, named(fmt.Sprint("leg", plspID)), identifiers(1, from, to), xt(flagT), bsid(label, bindA)) + ero(16000)
}

// twoDomains is the draft's example: label 100 leads from r1 to r3, and label 200 on to r4.
func (g *gateway) twoDomains() (first, second *pcc) {
	g.t.Helper()
	return g.connect(r1, drafts, leg(1, r1, r3, 100)), g.connect(r3, drafts, leg(1, r3, r4, 200))
}

// stitched creates "e2e" over twoDomains, as PLSP-ID 5.
func (g *gateway) stitched(members string, flags int) (first, second *pcc) {
	g.t.Helper()
	first, second = g.twoDomains()
	set := g.begin(putLSP(r1, "e2e", members))
	first.expect(create(1, "e2e", ero(100, 200), xt(flags)))
	first.report(srp(1), state(5, initiated, "e2e", ero(100, 200), xt(flags)))
	set.succeeds()
	g.wantStatus("e2e", "applied")
	return first, second
}

var (
	explicitLegs = "destination: " + r4 + ", " + via(transit(r1, "leg1"), transit(r3, "leg1"))
	// The second leg's news.
	relabelled = lsp(1, own, xt(flagT), bsid(200, bindA|bindR), bsid(201, bindA)) + ero(16000)
	legDown    = lsp(1, lspA, xt(flagT)) + ero(16000)
	legUp      = lsp(1, own, xt(flagT)) + ero(16000)
)

func TestDynamicPath(t *testing.T) {
	chapter(t, "follows a value", func(g *gateway) {
		first, second := g.stitched(dynamicToR4, 0)
		second.report(relabelled)
		first.expect(update(2, 5, "e2e", ero(100, 201), xt(0)))
	})
	chapter(t, "takes a shorter path, and not an equal one", func(g *gateway) {
		first, second := g.stitched(dynamicToR4, 0)
		second.report(leg(0x10, r3, r4, 150))
		first.expectNothing()
		first.report(leg(2, r1, r4, 101))
		first.expect(update(2, 5, "e2e", ero(101), xt(0)))
	})
	for name, news := range map[string]string{"goes down": legDown, "loses T": lsp(1, own) + ero(16000), "is removed": lsp(1, lspR)} {
		chapter(t, "when a leg "+name, func(g *gateway) {
			first, second := g.stitched(dynamicToR4, 0)
			second.report(news)
			first.expectNothing()
			g.wantStatus("e2e", "diverged", "no transit-usable LSPs lead from "+r1+" to "+r4, "keeps the path [100 200]")
			second.report(leg(2, r3, r4, 202))
			first.expect(update(2, 5, "e2e", ero(100, 202), xt(0)))
		})
	}
	chapter(t, "keeps a stale leg until state-timeout", func(g *gateway) {
		_, second := g.stitched(dynamicToR4, 0)
		second.hangUp()
		g.wantStatus("e2e", "applied")
		g.sleep(2 * time.Minute)
		g.wantStatus("e2e", "diverged", "no transit-usable")
	})
	chapter(t, "waits for a path", func(g *gateway) {
		first := g.connect(r1, drafts, leg(1, r1, r3, 100))
		g.set(putLSP(r1, "e2e", dynamicToR4))
		g.wantStatus("e2e", "pending", "no transit-usable")
		g.connect(r3, drafts, leg(1, r3, r4, 200))
		first.expect(create(1, "e2e", ero(100, 200), xt(0)))
	})
	chapter(t, "stays within the SID depth", func(g *gateway) {
		g.dial(r1, drafts, "00220010 00000001 01000000 001a0004 00000001").sync(leg(1, r1, r3, 100))
		g.connect(r3, drafts, leg(1, r3, r4, 200))
		g.set(putLSP(r1, "e2e", dynamicToR4))
		g.wantStatus("e2e", "pending", "within the SID depth of 1")
	})
	chapter(t, "never leads through itself", func(g *gateway) {
		first, _ := g.stitched(dynamicToR4+", transit-eligible: true", flagT)
		first.report(state(5, initiated, "e2e", ero(100, 200), xt(flagT), bsid(300, bindA)))
		first.report(state(6, own, "over e2e", ero(300), xt(flagT), bsid(301, bindA)))
		g.want(reported(r1, 6), "transit-usable true")
		g.wantStatus("e2e", "applied")
	})
	chapter(t, "is not moved while routers return after a restart", func(g *gateway) {
		g.stitched(dynamicToR4, 0)
		g.restart()
		first := g.connect(r1, drafts, leg(1, r1, r3, 100), leg(2, r1, r2, 101), state(5, initiated, "e2e", ero(100, 200)))
		g.connect(r2, drafts, leg(1, r2, r4, 400))
		g.wantStatus("e2e", "pending", "may yet connect")
		first.expectAfter(30*time.Second, update(1, 5, "e2e", ero(101, 400), xt(0)))
	})
	chapter(t, "SRv6", func(g *gateway) {
		leg6 := func(from, to, sid string) string {
			return lsp(1, own, named("leg"), identifiers(1, from, to), xt(flagT), bsid6(sid, bindA)) + ero6("2001:db8:f::1")
		}
		first := g.connect(r1, drafts, leg6("2001:db8::1", "2001:db8::3", "2001:db8:b::1"))
		g.connect(r3, drafts, leg6("2001:db8::3", "2001:db8::4", "2001:db8:b::3"))
		g.set(put("set-timeout", "0"), putLSP(r1, "e2e", "source: 2001:db8::1, destination: 2001:db8::4, path-type: dynamic, setup-type: srv6"))
		first.expect(pcInitiate(srpSRv6(1), lsp(0, lspA|lspD, named("e2e"), xt(0)),
			obj(4, 0x20, ip("2001:db8::1"), ip("2001:db8::4")), ero6("2001:db8:b::1", "2001:db8:b::3")))
	})
}

func TestTransitHop(t *testing.T) {
	chapter(t, "follows a value", func(g *gateway) {
		first, second := g.stitched(explicitLegs, flagX)
		second.report(relabelled)
		first.expect(update(2, 5, "e2e", ero(100, 201), xt(flagX)))
	})
	for fault, news := range map[string]string{
		"is down":                 legDown,
		"is not transit-eligible": lsp(1, own) + ero(16000),
		"is not reported":         lsp(1, lspR),
		"has no binding label":    lsp(1, own, xt(flagT), bsid(200, bindA|bindR)) + ero(16000),
		"shares its binding SID":  leg(3, r3, r2, 200),
	} {
		chapter(t, "is never rerouted when its leg "+fault, func(g *gateway) {
			_, second := g.stitched(explicitLegs, flagX)
			second.report(leg(2, r3, r4, 202), news)
			g.wantStatus("e2e", "diverged", "transit LSP "+r3+"/leg1 "+fault)
		})
	}
	chapter(t, "recovers with its leg", func(g *gateway) {
		_, second := g.stitched(explicitLegs, flagX)
		second.report(legDown)
		g.wantAlarms("intent-diverged " + r1 + "/e2e")
		second.report(legUp)
		g.wantStatus("e2e", "applied")
		g.wantAlarms()
	})
	chapter(t, "stays on a leg that makes before it breaks", func(g *gateway) {
		_, second := g.stitched(explicitLegs, flagX)
		instance := func(lspID, flags int) string {
			return lsp(1, flags, identifiers(lspID, r3, r4), xt(flagT)) + obj(7, 0x10, "0108", ip(r4), "2000")
		}
		second.report(instance(1, own), instance(2, lspA|0x40)) // going up
		g.wantStatus("e2e", "applied")
		second.report(instance(1, lspR))
		g.wantStatus("e2e", "diverged", "is going-up")
	})
	chapter(t, "waits for a leg in the same Set", func(g *gateway) {
		r := g.connect(r1, drafts)
		set := g.begin(putLSP(r1, "e2e", "destination: "+r4, via(transit(r1, "leg"))),
			putLSP(r1, "leg", to(r4, 16001), "transit-eligible: true", binds(100, "fallback")))
		r.expect(create(1, "leg", ero(16001), xt(flagX|flagT), bsid(100, bindF)))
		r.report(srp(1), state(1, initiated, "leg", ero(16001), xt(flagX|flagT), bsid(100, bindF), bsid(900, bindF|bindA)))
		r.expect(create(2, "e2e", ero(900), xt(flagX)))
		set.waits()
		r.report(srp(2), state(2, initiated, "e2e", ero(900), xt(flagX)))
		set.succeeds()
	})
	chapter(t, "cannot close a loop", func(g *gateway) {
		g.set(putLSP(r1, "a", "destination: "+r4, via(transit(r2, "b"))))
		g.begin(putLSP(r2, "b", "destination: "+r4, via(transit(r1, "a")))).fails(config.Invalid, "through itself, by way of "+r1+"/a")
	})
}

func TestPathRequest(t *testing.T) {
	depth := func(float string) string { return obj(6, 0x12, "0000010b", float) }
	for name, tc := range map[string]struct{ request, want string }{
		"stitched":             {pathRequest(9, r4), pcRep(rp(9), ero(100, 200))},
		"with its LSP":         {pathRequest(9, r4, lsp(8, 0)), pcRep(rp(9), lsp(8, 0), ero(100, 200))},
		"unreachable":          {pathRequest(9, r2), pcRep(rp(9), noPath)},
		"a bound on depth":     {pathRequest(9, r4, depth("3f800000")), pcRep(rp(9), noPath)},
		"over the Open's":      {pathRequest(9, r4, depth("40a00000")), pcErr(obj(2, 0x10, word(0), word(9)), failure(10, 9))},
		"bandwidth is needed":  {pathRequest(9, r4, "05120008 447a0000"), pcRep(rp(9), noPath)},
		"bandwidth is welcome": {pathRequest(9, r4, "05100008 447a0000"), pcRep(rp(9), ero(100, 200))},
		"no end points":        {pcReq(rp(9)), pcErr(obj(2, 0x10, word(0), word(9)), failure(6, 3))},
	} {
		chapter(t, name, func(g *gateway) {
			first, _ := g.twoDomains()
			first.send(tc.request)
			first.expect(tc.want)
		})
	}
}

func TestDelegatedLSPFollowsItsLegs(t *testing.T) {
	chapter(t, "after a PCReq", func(g *gateway) {
		first, second := g.twoDomains()
		first.send(pathRequest(9, r4))
		first.expect(pcRep(rp(9), ero(100, 200)))
		first.report(state(5, delegated, "asked", ero(100, 200)))
		second.report(relabelled)
		first.expect(update(1, 5, "asked", ero(100, 201), xt(0)))
		first.report(srp(1), state(5, delegated, "asked", ero(100, 201)))
		g.wantNone("lsps/lsp")

		second.report(legDown)
		g.wantAlarms("intent-diverged " + r1 + "/asked")
		first.report(lsp(5, lspR))
		g.wantAlarms()
	})
	chapter(t, "after its intent is deleted", func(g *gateway) {
		first, second := g.twoDomains()
		first.report(state(5, delegated, "own", ero(100, 200)))
		g.set(putLSP(r1, "own", steered, dynamicToR4))
		g.set(del(intent(r1, "own")))
		second.report(relabelled)
		first.expect(update(1, 5, "own", ero(100, 201), xt(0)))
	})
	chapter(t, "unless it only begins with a binding SID", func(g *gateway) {
		first, second := g.twoDomains()
		first.report(state(5, delegated, "other", ero(100, 16004)))
		second.report(relabelled)
		g.sleep(time.Hour)
		g.wantAlarms()
	})
}
