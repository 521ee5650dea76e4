package bridge_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// These are the PCE's rules in RFC 9604 and draft-sidor-pce-binding-label-sid-extensions-02.

// bound creates "gold" as PLSP-ID 5 on a router with E, which is sent one binding TLV and answers with others.
func (g *gateway) bound(member, request string, flags int, answer ...string) *pcc {
	g.t.Helper()
	r := g.connect(r1, plain|capE)
	set := g.begin(putLSP(r1, "gold", to(r4, 16001), member))
	r.expect(create(1, "gold", ero(16001), request))
	r.report(srp(1), state(5, flags, "gold", ero(16001), answer...))
	g.sleep(time.Second)
	set.succeeds()
	return r
}

const (
	initiatedDown = initiated &^ lspUp
	anyLabel      = "00370004 00000000"
	unacceptable  = "00140004 00000004" // LSP-ERROR-CODE
)

func TestBindingOutcomes(t *testing.T) {
	chapter(t, "allocated", func(g *gateway) {
		g.bound(binds(100, "fallback"), bsid(100, bindF), initiated, bsid(100, bindF|bindA))
		g.want(reported(r1, 5)+"/binding", "requested/label 100", "allocated/label 100", "status allocated", "on-unavailable fallback")
		g.wantHistory("allocated gold 100 100")
		g.wantStatus("gold", "applied")
	})
	chapter(t, "fallback", func(g *gateway) {
		g.bound(binds(100, "fallback"), "00370007 00010000 00064000", initiated, "00370007 00010000 00064000", "00370007 00050000 000c8000")
		g.want(reported(r1, 5)+"/binding", "requested/label 100", "allocated/label 200", "status fallback", "on-unavailable fallback")
		g.wantHistory("fallback gold 100 200")
		g.want("bsid-history/event", "pcc-id "+r1, "plsp-id 5", "on-unavailable fallback", "reason 100 is unavailable; 200 was allocated instead")
		g.wantLog("outcome=fallback pcc=192.0.2.1 lsp=gold requested=100 allocated=200")
		g.wantStatus("gold", "applied")
	})
	chapter(t, "held-down", func(g *gateway) {
		r := g.bound(binds(100, "down"), bsid(100, bindD), initiatedDown, unacceptable, bsid(100, bindD))
		g.want(reported(r1, 5), "binding/requested/label 100", "binding/allocated/label -", "binding/status held-down", "operational-state down")
		g.wantStatus("gold", "applied")
		g.wantAlarms("lsp-held-down " + r1 + "/gold")

		set := g.begin(putLSP(r1, "gold", to(r4, 16002), binds(100, "down")))
		r.expect(update(2, 5, "gold", ero(16002), bsid(100, bindD)))
		r.report(srp(2), state(5, initiatedDown, "gold", ero(16002), unacceptable, bsid(100, bindD)))
		set.succeeds()

		r.report(state(5, initiated, "gold", ero(16002), bsid(100, bindD|bindA)))
		g.wantHistory("held-down gold 100 -", "allocated gold 100 100")
		g.wantAlarms()
	})
	chapter(t, "pool-exhausted", func(g *gateway) {
		r := g.bound(binds(100, "fallback"), bsid(100, bindF), initiatedDown, unacceptable, bsid(100, bindF))
		g.want(reported(r1, 5), "binding/status pool-exhausted", "last-error ~unacceptable")
		g.wantStatus("gold", "applied")
		g.wantAlarms("allocation-failure " + r1 + "/gold")
		r.report(state(5, initiated, "gold", ero(16001), bsid(100, bindF), bsid(200, bindF|bindA)))
		g.wantHistory("pool-exhausted gold 100 -", "fallback gold 100 200")
		g.wantAlarms()
	})
	chapter(t, "rejected", func(g *gateway) {
		r := g.connect(r1, plain|capE)
		set := g.begin(putLSP(r1, "gold", to(r4, 16001), binds(100, "fail")))
		r.expect(create(1, "gold", ero(16001), bsid(100, 0)))
		r.refuse(1, 32, 2)
		set.fails(config.Precondition, "32/2")
		g.wantHistory("rejected gold 100 -")
		g.wantAlarms("allocation-failure " + r1 + "/gold")
		g.sleep(5 * time.Minute)
		g.wantAlarms()
	})
	chapter(t, "any", func(g *gateway) {
		const member = "binding: {requested: {any: true}}"
		r := g.bound(member, anyLabel, initiated, bsid(900, bindA))
		g.want(reported(r1, 5)+"/binding", "requested/any true", "allocated/label 900")
		g.set(put("set-timeout", "0"), putLSP(r1, "gold", to(r4, 16002), member))
		r.expect(update(2, 5, "gold", ero(16002))) // and not for a second value
		r.report(lsp(5, lspR))
		g.wantHistory("allocated gold any 900", "released gold any 900")
	})
	chapter(t, "SRv6 fallback", func(g *gateway) {
		structured := func(sid string, flags int) string {
			return tlv(55, word(3<<24|flags<<16), ip(sid), "0000000e 20101000")
		}
		g.bound("setup-type: sr-mpls, binding: {on-unavailable: fallback, requested: {srv6-sid: 2001:db8::a, behavior: 14, block-length: 32, node-length: 16, function-length: 16}}",
			structured("2001:db8::a", bindF), initiated, structured("2001:db8::a", bindF), structured("2001:db8::b", bindF|bindA))
		g.want(reported(r1, 5)+"/binding", "allocated/srv6-sid 2001:db8::b", "allocated/behavior 14", "allocated/block-length 32", "status fallback")
		g.wantHistory("fallback gold 2001:db8::a 2001:db8::b")
		g.wantStatus("gold", "applied")
	})
}

func TestBindingChange(t *testing.T) {
	chapter(t, "another value", func(g *gateway) {
		r := g.bound(binds(100, "fallback"), bsid(100, bindF), initiated, bsid(100, bindF), bsid(200, bindF|bindA))
		set := g.begin(putLSP(r1, "gold", to(r4, 16001), binds(101, "down")))
		r.expect(update(2, 5, "gold", ero(16001), bsid(100, bindR), bsid(101, bindD)))
		r.report(srp(2), state(5, initiated, "gold", ero(16001), bsid(200, bindR|bindA), bsid(101, bindD|bindA)))
		set.succeeds()
		g.wantStatus("gold", "applied")
		g.wantHistory("fallback gold 100 200", "released gold 100 200", "allocated gold 101 101")
	})
	chapter(t, "a withdrawal", func(g *gateway) {
		r := g.bound(binds(100, "fail"), bsid(100, 0), initiated, bsid(100, bindA))
		set := g.begin(putLSP(r1, "gold", to(r4, 16001)))
		r.expect(update(2, 5, "gold", ero(16001), bsid(100, bindR)))
		r.report(srp(2), state(5, initiated, "gold", ero(16001))) // which leaves the binding in place
		g.sleep(time.Second)
		set.succeeds()
		g.wantStatus("gold", "diverged", "still reports binding SID 100")
		r.report(state(5, initiated, "gold", ero(16001), bsid(100, bindR|bindA)))
		g.wantStatus("gold", "applied")
		g.wantNone(reported(r1, 5) + "/binding")
	})
	chapter(t, "a value whose allocation we never heard of is withdrawn all the same", func(g *gateway) {
		r := g.withGold()
		g.set(put("set-timeout", "0"), put(intent(r1, "gold")+"/binding/requested/label", "100"))
		r.expect(update(2, 5, "gold", ero(16001), bsid(100, 0)))
		r.hangUp()
		g.restart()
		g.set(del(intent(r1, "gold") + "/binding"))
		r = g.connect(r1, plain, state(5, initiated, "gold", ero(16001), bsid(100, 0)))
		r.expect(update(1, 5, "gold", ero(16001), bsid(100, bindR)))
	})
	chapter(t, "several, without E", func(g *gateway) {
		r := g.connect(r1, plain, state(1, own, "a", ero(16), bsid(100, 0), bsid6("2001:db8::a", 0)))
		g.want(reported(r1, 1)+"/binding", "allocated/label 100", "requested/label -", "additional[index=1]/allocated/srv6-sid 2001:db8::a")
		r.report(lsp(1, own, bsid(100, bindR)), ero(16))
		g.want(reported(r1, 1)+"/binding", "allocated/label -", "allocated/srv6-sid 2001:db8::a")
		g.wantHistory("released a - 100")
	})
	chapter(t, "a fallback meets a request for any value", func(g *gateway) {
		r := g.connect(r1, drafts, state(1, delegated, "own", ero(16), bsid(100, bindF), bsid(200, bindF|bindA)))
		g.set(put("set-timeout", "0"), putLSP(r1, "own", steered, to(r4, 16), "binding: {requested: {any: true}}"))
		r.expect(update(1, 1, "own", ero(16), xt(0)))
		r.report(srp(1), state(1, delegated, "own", ero(16)))
		g.wantStatus("own", "applied")
	})
	chapter(t, "values are paired only where they belong together", func(g *gateway) {
		g.connect(r1, drafts, state(1, own, "a", ero(16), bsid(102, bindF|bindA), bsid(103, bindF), bsid(202, bindF|bindA)),
			state(2, lspA, "b", ero(16), bsid(104, bindF), bsid(105, bindD|bindA)))
		g.want(reported(r1, 1)+"/binding", "status allocated", "additional[index=1]/requested/label 103", "additional[index=1]/allocated/label 202")
		g.want(reported(r1, 2)+"/binding", "status pool-exhausted", "additional[index=1]/allocated/label 105")
	})
	chapter(t, "a path for an LSP that is held down, without E", func(g *gateway) {
		r := g.connect(r1, plain, state(1, lspA|lspD, "own", ero(16), unacceptable))
		set := g.begin(putLSP(r1, "own", steered, to(r4, 17)))
		r.expect(update(1, 1, "own", ero(17)))
		r.report(srp(1), state(1, lspA|lspD, "own", ero(17), unacceptable))
		set.succeeds()
	})
}

func TestDefaultOnUnavailable(t *testing.T) {
	story(t, func(g *gateway) {
		const label = "binding: {requested: {label: 100}}"
		g.set(put("default-on-unavailable", "down"), putLSP(r1, "gold", to(r4, 16001), label))
		r := g.connect(r1, plain)
		r.expect(create(1, "gold", ero(16001), bsid(100, 0)))
		r.hangUp()
		r = g.connect(r1, plain|capE)
		r.expect(create(2, "gold", ero(16001), bsid(100, bindD)))
		r.report(srp(2), state(5, initiated, "gold", ero(16001), bsid(100, bindD|bindA)))
		g.set(put("default-on-unavailable", "fallback"))
		r.expect(update(3, 5, "gold", ero(16001), bsid(100, bindF)))
	})
}

func TestBadBindingRejectsTheMessage(t *testing.T) {
	for name, tc := range map[string]struct {
		capabilities int
		tlv          string
		value        int
	}{
		"A without E":       {plain, bsid(100, bindA), 243},
		"D without E":       {plain, bsid(100, bindD), 243},
		"F without E":       {plain, bsid(100, bindF), 243},
		"F and D without E": {plain, bsid(100, bindF|bindD), 243},
		"F and D":           {drafts, bsid(100, bindF|bindD), 242},
		"reserved label":    {drafts, bsid(15, bindA), 2},
	} {
		chapter(t, name, func(g *gateway) {
			r := g.connect(r1, tc.capabilities)
			r.report(state(1, own, "good", ero(16)), state(2, own, "bad", ero(16), tc.tlv))
			r.expect(pcErr(failure(10, tc.value, tc.tlv), lsp(2, 0)))
			g.wantNone("lsp-db/lsp")
		})
	}
}

func TestFallbackNeedsOurCapabilityToo(t *testing.T) {
	story(t, func(g *gateway) {
		g.set(put("capabilities/bsid-fallback", "false"))
		g.connect(r1, drafts, state(1, own, "a", ero(16), bsid(100, bindA))).expect(pcErr(failure(10, 243, bsid(100, bindA)), lsp(1, 0)))
		g.begin(putLSP(r1, "gold", to(r4, 16001), binds(100, "fallback"))).fails(config.Precondition, "configured not to advertise")
	})
}

func TestReportedBindingsAreChecked(t *testing.T) {
	chapter(t, "only A is allocated", func(g *gateway) {
		g.connect(r1, drafts, state(1, own, "a", ero(16), xt(flagT), bsid(100, bindF)))
		g.want(reported(r1, 1), "binding/requested/label 100", "binding/on-unavailable fallback", "binding/allocated/label -", "transit-usable false")
	})
	chapter(t, "flags not reflected", func(g *gateway) {
		r := g.bound(binds(100, "fallback"), bsid(100, bindF), initiated, bsid(100, bindA))
		g.wantAlarms("flags-not-reflected "+r1+"/gold", "intent-diverged "+r1+"/gold")
		r.report(state(5, initiated, "gold", ero(16001), bsid(100, bindF|bindA)))
		g.wantAlarms()
	})
	chapter(t, "a fallback that was not asked for", func(g *gateway) {
		g.bound(binds(100, "fail"), bsid(100, 0), initiated, bsid(100, 0), bsid(200, bindA))
		g.wantStatus("gold", "diverged", "binding SID 200, not 100")
	})
	chapter(t, "one value for two policies", func(g *gateway) {
		r := g.connect(r1, drafts, leg(1, r1, r4, 100), leg(2, r1, r4, 100))
		g.wantAlarms() // those are candidate paths of one
		r.report(leg(3, r1, r3, 100))
		g.wantAlarms("binding-conflict " + r1 + "/100")
		g.want(reported(r1, 1), "transit-usable false")
		r.report(lsp(3, lspR))
		g.wantAlarms()
		g.want(reported(r1, 1), "transit-usable true")
	})
}

func TestFrequentFallbacks(t *testing.T) {
	story(t, func(g *gateway) {
		g.set(put("alarms", "{fallback-threshold: 2, fallback-window: 60, cleared-hold-time: 10}"))
		r := g.connect(r1, drafts)
		fallBack := func(n int) {
			r.report(state(n, own, fmt.Sprint(n), ero(16), bsid(100, bindF), bsid(200+n, bindF|bindA)))
		}
		fallBack(1)
		g.sleep(time.Minute)
		fallBack(2)
		g.wantAlarms()
		g.sleep(20 * time.Second)
		fallBack(3)
		g.wantAlarms("frequent-fallbacks " + r1)
		g.wantLog(`msg="alarm raised" type=frequent-fallbacks`)
		g.sleep(40 * time.Second)
		g.want("alarms/alarm", "active false", "severity warning", "raised-time 2000-01-01T00:01:20Z", "cleared-time 2000-01-01T00:02:00Z")
		g.wantLog(`msg="alarm cleared" type=frequent-fallbacks`)
		g.sleep(10 * time.Second)
		g.wantNone("alarms/alarm")
	})
}

func TestHistoryIsTrimmed(t *testing.T) {
	story(t, func(g *gateway) {
		g.set(put("bsid-history/max-events", "3"))
		r := g.connect(r1, plain)
		for n := 1; n <= 5; n++ {
			r.report(state(n, own, fmt.Sprint("lsp", n), ero(16), bsid(100+n, 0)))
		}
		g.wantNone("bsid-history/event[sequence=2]")
		g.want("bsid-history/event[sequence=3]", "name lsp3")
		g.set(put("bsid-history/max-events", "1"))
		g.restart()
		g.want("bsid-history", "event[sequence=4]/name -", "event[sequence=5]/name lsp5")
		g.connect(r1, plain)
		g.want("bsid-history", "event[sequence=5]/name -", "event[sequence=6]/outcome released")
	})
}
