package bridge_test

import (
	"strings"
	"testing"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// These are the PCE's rules in draft-sidor-pce-lsp-state-reporting-extensions-06.

func (r *pcc) wantAdvertised(flags int) {
	r.g.t.Helper()
	if want := tlv(16, word(flags|capS|capResync|capColor)); !strings.Contains(r.open, want) {
		r.g.t.Errorf("the gateway's Open lacks %s: %s", want, explain(r.open))
	}
}

func TestCapabilitiesAreShown(t *testing.T) {
	story(t, func(g *gateway) {
		g.set(put(peer(r1)+"/advertise/transit-eligible", "false"))
		g.connect(r1, plain|capT|capE).wantAdvertised(plain | capX | capE)
		g.want("capabilities", "explicit-path true", "transit-eligible true", "bsid-fallback true")
		g.want(peer(r1)+"/capabilities", "explicit-path false", "transit-eligible true", "bsid-fallback true")
		g.want(peer(r1)+"/sessions/session/capability-flags",
			"advertised/explicit-path true", "received/explicit-path false", "negotiated/explicit-path false",
			"advertised/transit-eligible false", "received/transit-eligible true", "negotiated/transit-eligible false",
			"advertised/bsid-fallback true", "received/bsid-fallback true", "negotiated/bsid-fallback true")
	})
}

func TestCapabilitiesCanBeSwitched(t *testing.T) {
	for leaf, flag := range map[string]int{"explicit-path": capX, "transit-eligible": capT, "bsid-fallback": capE} {
		chapter(t, leaf, func(g *gateway) {
			g.set(put(peer(r2)+"/advertise/"+leaf, "true"))
			affected, pinned := g.connect(r1, drafts), g.connect(r2, drafts)
			affected.wantAdvertised(drafts)
			g.set(put("capabilities/"+leaf, "false"))
			affected.expectEnd()
			pinned.expectNothing()
			g.connect(r1, drafts).wantAdvertised(drafts &^ flag)
		})
	}
}

func TestCodePointsCanBeMoved(t *testing.T) {
	story(t, func(g *gateway) {
		g.set(put("set-timeout", "0"), put(peer(r1)+"/code-points", "{explicit-path-capability: 5, explicit-path-flag: 20, fallback-flag: 3, transit-eligible-error: 200}"))
		r := g.connect(r1, plain|capE|0x04000000, state(1, own, "a", ero(16), xt(0x800|flagT)))
		r.expect(pcErr(failure(10, 200), lsp(1, 0)))
		g.want(reported(r1, 1), "path-type explicit")
		g.set(putLSP(r1, "gold", to(r4, 16001), binds(100, "fallback")))
		r.expect(create(1, "gold", ero(16001), xt(0x800), bsid(100, 0x10)))
	})
}

func TestFlagsAreSentOnlyIfNegotiated(t *testing.T) {
	for name, tc := range map[string]struct {
		capabilities int
		tlv          string
		x, t         string
	}{
		"neither": {plain, "", "local-policy", "local-policy"},
		"X":       {plain | capX, xt(flagX), "signalled", "local-policy"},
		"T":       {plain | capT, xt(flagT), "local-policy", "signalled"},
		"both":    {drafts, xt(flagX | flagT), "signalled", "signalled"},
	} {
		chapter(t, name, func(g *gateway) {
			r := g.connect(r1, tc.capabilities)
			set := g.begin(putLSP(r1, "gold", to(r4, 16001), "transit-eligible: true"))
			r.expect(create(1, "gold", ero(16001), tc.tlv))
			r.report(srp(1), state(5, initiated, "gold", ero(16001), tc.tlv))
			set.succeeds()
			g.wantStatus("gold", "applied")
			g.want(reported(r1, 5), "path-type explicit", "transit-eligible true", "path-type-source "+tc.x, "transit-eligible-source "+tc.t)
		})
	}
}

func TestFlagNotNegotiatedIsAnErrorAndIgnored(t *testing.T) {
	for name, tc := range map[string]struct{ capability, value int }{"X": {capX, 240}, "T": {capT, 241}} {
		chapter(t, name, func(g *gateway) {
			g.connect(r1, drafts&^tc.capability, state(1, own, "a", ero(16), xt(flagX|flagT))).expect(pcErr(failure(10, tc.value), lsp(1, 0)))
			if tc.capability == capX {
				g.want(reported(r1, 1), "path-type unknown", "transit-eligible true")
			} else {
				g.want(reported(r1, 1), "path-type explicit", "transit-eligible false")
			}
		})
	}
	chapter(t, "such an error from the router fails nothing", func(g *gateway) {
		r := g.connect(r1, drafts)
		set := g.begin(putLSP(r1, "gold", to(r4, 16001)))
		r.expect(create(1, "gold", ero(16001), xt(flagX)))
		r.refuse(1, 10, 240)
		set.waits()
		r.report(srp(1), state(5, initiated, "gold", ero(16001), xt(flagX)))
		set.succeeds()
	})
}

func TestMissingFlagsAreClear(t *testing.T) {
	story(t, func(g *gateway) {
		g.connect(r1, drafts, state(1, own, "a", ero(16), xt(flagX|flagT))).report(lsp(1, own), ero(16))
		g.want(reported(r1, 1), "path-type dynamic", "transit-eligible false", "path-type-source signalled")
	})
}

func TestLocalPolicyStandsInForFlags(t *testing.T) {
	story(t, func(g *gateway) {
		a := state(1, own, "a", ero(16))
		g.connect(r1, plain, a)
		g.connect(r2, plain, a)
		g.connect(r3, drafts, a)
		g.want(reported(r1, 1), "path-type unknown", "transit-eligible false", "path-type-source local-policy", "transit-eligible-source local-policy")
		g.set(put("local-policy", "{path-type: explicit, transit-eligible: true}"), put(peer(r2)+"/local-policy/transit-eligible", "false"))
		g.want(reported(r1, 1), "path-type explicit", "transit-eligible true")
		g.want(reported(r2, 1), "path-type explicit", "transit-eligible false")
		g.want(reported(r3, 1), "path-type dynamic", "transit-eligible false")
	})
}

func TestUpdateEchoesTheRoutersFlags(t *testing.T) {
	story(t, func(g *gateway) {
		r := g.connect(r1, drafts, state(1, delegated, "own", ero(16), xt(flagT)))
		set := g.begin(putLSP(r1, "own", steered, to(r4, 17)))
		r.expect(update(1, 1, "own", ero(17), xt(flagT)))
		r.report(srp(1), state(1, delegated, "own", ero(17), xt(flagX)))
		set.succeeds()

		set = g.begin(putLSP(r1, "own", steered, to(r4, 18), "transit-eligible: true"))
		r.expect(update(2, 1, "own", ero(18), xt(flagX)))
		r.report(srp(2), state(1, delegated, "own", ero(18), xt(flagX)))
		set.succeeds()
		g.wantStatus("own", "applied")
		g.want(reported(r1, 1), "transit-eligible true", "transit-eligible-source local-policy")
	})
}

func TestUpdateChangesOurFlags(t *testing.T) {
	story(t, func(g *gateway) {
		r, _ := g.stitched(explicitLegs, flagX)
		set := g.begin(putLSP(r1, "e2e", dynamicToR4, "transit-eligible: true"))
		r.expect(update(2, 5, "e2e", ero(100, 200), xt(flagT)))
		r.report(srp(2), state(5, initiated, "e2e", ero(100, 200), xt(flagX|flagT)))
		g.sleep(time.Second)
		set.succeeds()
		g.wantStatus("e2e", "diverged", "path-type explicit, not dynamic")
		r.report(state(5, initiated, "e2e", ero(100, 200), xt(0)))
		g.wantStatus("e2e", "diverged", "transit-eligible false, not true")
		r.report(state(5, initiated, "e2e", ero(100, 200), xt(flagT)))
		g.wantStatus("e2e", "applied")
	})
}

func TestExplicitPathIsNotRecomputed(t *testing.T) {
	story(t, func(g *gateway) {
		first, second := g.twoDomains()
		first.report(state(5, initiated, "another PCE's", ero(100, 200), xt(flagX)))
		first.report(leg(2, r1, r4, 101))
		second.report(relabelled)
		g.sleep(time.Hour)
		g.begin(putLSP(r1, "another PCE's", steered, dynamicToR4)).fails(config.Precondition, "never recomputed")
	})
}

func TestTransitBar(t *testing.T) {
	for name, bar := range map[string]string{"by head-end": "{pcc-id: " + r3 + "}", "by name": `{name: "leg*", pcc-id: ` + r3 + "}", "by colour": "{color: 7}"} {
		chapter(t, name, func(g *gateway) {
			_, second := g.stitched(explicitLegs, flagX)
			second.report(lsp(1, own, xt(flagT), tlv(67, word(7))), ero(16000))
			g.set(put("local-policy/transit-bar[id=b]", bar))
			g.want("local-policy/transit-bar", "id b")
			g.want(reported(r3, 1), "transit-eligible true", "transit-usable false")
			g.want(reported(r1, 1), "transit-usable true")
			g.wantStatus("e2e", "diverged", "barred by transit-bar[id=b]")
			g.set(del("local-policy/transit-bar[id=b]"))
			g.wantNone("local-policy/transit-bar")
			g.wantStatus("e2e", "applied")
		})
	}
}
