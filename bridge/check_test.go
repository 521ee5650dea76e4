package bridge_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

func TestSetIsCheckedAgainstTheSession(t *testing.T) {
	const srOnly = "00220010 00000001 01000000 001a0004 00000004" // a depth of 4, and no NAI resolution
	gold, twoPaths := to(r4, 16001), "destination: "+r4+", path: [{id: 1, weight: 2, "+hopList("label: 16")+"}, {id: 2, "+hopList("label: 17")+"}]"
	for name, tc := range map[string]struct {
		capabilities int
		open, lsp    string
		members      string
		want         string
	}{
		"no instantiation": {capU, "", "new", gold, "instantiation (I) capability, which the head-end did not advertise"},
		"no update":        {capI, "", "new", gold, "update (U)"},
		"fallback":         {plain, "", "new", gold + ", " + binds(100, "fallback"), "bsid-fallback (E)"},
		"down":             {plain, "", "new", gold + ", " + binds(100, "down"), "bsid-fallback (E)"},
		"setup type":       {plain, srOnly, "new", "destination: " + r4 + ", " + via("srv6-sid: 2001:db8::1"), "setup-type srv6"},
		"SID depth":        {plain, "", "new", to(r4, 16, 17, 18, 19, 20), "maximum SID depth is 4"},
		"SRv6 depth":       {plain, "", "new", "destination: " + r4 + ", " + via(slices.Repeat([]string{"srv6-sid: 2001:db8::1"}, 4)...), "maximum SID depth is 3"},
		"NAI alone":        {plain, srOnly, "new", "destination: " + r4 + ", " + via("address: "+r2), "nai capability"},
		"no multipath":     {plain, "", "new", twoPaths, "multipath capability"},
		"too many paths":   {plain, tlv(60, "00010001"), "new", twoPaths, "at most 1"},
		"no weights":       {plain, tlv(60, "00020000"), "new", twoPaths, "weights"},
		"association":      {plain, "", "new", gold + ", association: [{type: policy, id: 1, source: " + r1 + "}]", "association type"},
		"colour":           {plain, "", "new", gold + ", color: 10", "set the peer's profile to frr, cisco or juniper"},
		"policy name":      {plain | capColor, "", "new", gold + ", color: 10, policy-name: p", "policy-name"},
		"name in use":      {plain, "", "kept", gold, "did not create"},
		"not delegated":    {plain, "", "kept", gold + ", " + steered, "has not delegated"},
		"other end point":  {plain, "", "lent", to(r3, 16001) + ", " + steered, "a PCE cannot change that"},
	} {
		chapter(t, name, func(g *gateway) {
			r := g.dial(r1, tc.capabilities, tc.open).sync(state(1, own, "kept", ero(16001)))
			if tc.capabilities&capU != 0 {
				r.report(state(2, delegated, "lent", ero(16001)))
			}
			g.connect(r2, plain)
			g.begin(putLSP(r2, "fine", gold), putLSP(r1, tc.lsp, tc.members)).fails(config.Precondition, "name="+tc.lsp, tc.want)
			g.wantNone("lsps/lsp")
		})
	}
}

func TestSetIsCheckedWithNoSession(t *testing.T) {
	var paths []string
	for id := range 32 {
		paths = append(paths, fmt.Sprintf("{id: %d, %s}", id+1, hopList(slices.Repeat([]string{"srv6-sid: 2001:db8::1"}, 100)...)))
	}
	story(t, func(g *gateway) {
		for want, o := range map[string]op{
			"destination is missing":        putLSP(r1, "a", via("label: 16")),
			"needs setup-type sr-mpls":      putLSP(r1, "a", "destination: "+r4, "path-type: dynamic", "setup-type: rsvp-te"),
			"not the address of a router":   putLSP("0.0.0.0", "a", to(r4, 16)),
			"leads through itself":          putLSP(r1, "a", "destination: "+r4, via(transit(r1, "a"))),
			"does not fit in a PCEP":        putLSP(r1, "a", "destination: "+r4, "path: ["+strings.Join(paths, ", ")+"]"),
			"255":                           putLSP(r1, "a", to(r4, slices.Repeat([]int{16}, 256)...)),
			"the name has 400 bytes":        putLSP(r1, strings.Repeat("é", 200), to(r4, 16)),
			"the name a\\xe2\\x80\\xae has": putLSP(r1, "a\u202e", to(r4, 16)),
		} {
			g.begin(o).fails(config.Invalid, want)
		}
		g.wantNone("lsps/lsp")
	})
}

func TestIntentThatTheSessionCannotCarryFails(t *testing.T) {
	story(t, func(g *gateway) {
		g.set(putLSP(r1, "gold", to(r4, 16001), binds(100, "fallback")))
		g.connect(r1, plain)
		g.wantStatus("gold", "failed", "bsid-fallback (E)")
		g.wantAlarms("intent-failed " + r1 + "/gold")
		g.set(del(intent(r1, "gold")))
		g.wantAlarms()
	})
}

func TestRequestsInFlightAreLimited(t *testing.T) {
	story(t, func(g *gateway) {
		var ops []op
		var creates []string
		for i := range 258 {
			name := fmt.Sprintf("lsp%03d", i)
			ops, creates = append(ops, putLSP(r1, name, to(r4, 16001))), append(creates, create(i+1, name, ero(16001)))
		}
		g.set(ops...)
		r := g.connect(r1, plain)
		r.expect(creates[:256]...)
		r.report(srp(1), state(1, initiated, "lsp000", ero(16001)))
		r.expect(creates[256])
		r.refuse(2, 24, 1)
		r.expect(creates[257])
		if diff := cmp.Diff(map[string]int{"applied": 1, "failed": 1, "diverged": 0, "pending": 256}, g.Stats().Intents); diff != "" {
			g.t.Errorf("intents (-want +got):\n%s", diff)
		}
	})
}

func TestBadReportCostsOnlyItself(t *testing.T) {
	for name, tc := range map[string]struct{ report, want string }{
		"too many hops":    {state(2, own, "bad", ero(slices.Repeat([]int{16}, 256)...)), failure(20, 1) + lsp(2, 0)},
		"too long a name":  {state(2, own, strings.Repeat("x", 256), ero(16)), failure(20, 1) + lsp(2, 0)},
		"reserved PLSP-ID": {state(0, own, "bad", ero(16)), failure(20, 1)},
		"no ERO":           {state(2, own, "bad", ""), failure(6, 9) + lsp(2, 0)},
	} {
		chapter(t, name, func(g *gateway) {
			r := g.dial(r1, plain)
			r.report(state(1, own|lspS, "a", ero(16)), tc.report, state(3, own|lspS, "b", ero(16)), endOfSync)
			r.expect(pcErr(tc.want))
			g.want(peer(r1)+"/sessions/session", "lspdb-sync finished")
			if n := g.Stats().LSPs; n != 2 {
				g.t.Errorf("there are %d LSPs, want 2", n)
			}
		})
	}
	chapter(t, "a rejected message still ends the synchronisation", func(g *gateway) {
		r := g.dial(r1, plain)
		r.report(state(1, own|lspS, "a", ero(16), bsid(3, 0)), endOfSync)
		r.expect(pcErr(failure(10, 2, bsid(3, 0)), lsp(1, 0)))
		g.want(peer(r1)+"/sessions/session", "lspdb-sync finished")
	})
	chapter(t, "an LSP whose report was refused is still ours", func(g *gateway) {
		r := g.connect(r1, plain)
		set := g.begin(putLSP(r1, "gold", to(r4, 16001)))
		r.expect(create(1, "gold", ero(16001)))
		r.report(srp(1), state(5, initiated, "gold", ""))
		r.expect(pcErr(srpBare(1), failure(6, 9), lsp(5, 0)))
		set.succeeds()
		g.sleep(time.Second)
		r.expect(create(2, "gold", ero(16001)))
		r.refuse(2, 23, 1)
		g.set(del(intent(r1, "gold")))
		g.want("lsps/pending-delete", "reason ~without our knowing")
		r.hangUp()
		g.connect(r1, plain, state(5, initiated, "gold", ero(16001))).expect(remove(3, 5, "gold"))
	})
}

func TestReportsThatEndTheSession(t *testing.T) {
	for name, tc := range map[string]struct {
		capabilities int
		report, want string
	}{
		"no version":       {plain | capS, state(1, own|lspS, "a", ero(16)), failure(6, 12)},
		"reserved version": {plain | capS, state(1, own|lspS, "a", ero(16), version(0)), failure(20, 6)},
		"skipped unasked":  {plain | capS, state(1, own, "a", ero(16), version(4)), failure(20, 2)},
		"PCE allocation":   {plain, state(1, own|0x800, "a", ero(16), bsid(100, 0)), failure(19, 16)},
		"setup type":       {plain, obj(33, 0x10, word(0), word(0), tlv(28, word(99))) + state(1, own, "a", ero()), failure(21, 1)},
	} {
		chapter(t, name, func(g *gateway) {
			r := g.dial(r1, tc.capabilities)
			r.report(tc.report)
			r.expectEnd(pcErr(tc.want))
			g.wantNone("lsp-db/lsp")
		})
	}
}

func TestDelegationRules(t *testing.T) {
	chapter(t, "without U", func(g *gateway) {
		g.connect(r1, 0, state(1, delegated, "a", ero(16))).expect(pcErr(failure(19, 1), lsp(1, 0)))
		g.want(reported(r1, 1), "delegated/enabled false")
	})
	chapter(t, "an initiated LSP cannot be revoked", func(g *gateway) {
		r := g.withGold()
		r.report(state(5, orphan, "gold", ero(16001)))
		r.expect(pcErr(failure(19, 7), lsp(5, 0)))
		g.sleep(time.Second)
		r.expect(takeOverGold(2, 5))
	})
}
