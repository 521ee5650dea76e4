package bridge_test

import (
	"fmt"
	"hash/crc32"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

const v6A, v6B = "2001:db8::1", "2001:db8::2"

// Each hop is asked for in these bytes, and the same bytes in a report give the same leaves.
func TestHops(t *testing.T) {
	const interfaces = ", interface-id: 1, remote-interface-id: 2"
	pair4, pair6 := "address: "+r2+", remote-address: "+r3, "address: "+v6A+", remote-address: "+v6B
	srps := map[string]func(int) string{"sr-mpls": srp, "srv6": srpSRv6, "rsvp-te": srpBare}
	for name, tc := range map[string]struct{ setup, hop, wire string }{
		"loose label":     {"sr-mpls", "label: 16001, loose: true", "a408 0009 03e81000"},
		"index":           {"sr-mpls", "sid-index: 101", "2408 0008 00000065"},
		"IPv4 node":       {"sr-mpls", "label: 16001, address: " + r2, "240c 1001 03e81000" + ip(r2)},
		"IPv6 node":       {"sr-mpls", "address: " + v6A, "2414 2004" + ip(v6A)},
		"IPv4 adjacency":  {"sr-mpls", pair4, "240c 3004" + ip(r2) + ip(r3)},
		"IPv6 adjacency":  {"sr-mpls", pair6, "2424 4004" + ip(v6A) + ip(v6B)},
		"unnumbered":      {"sr-mpls", pair4 + interfaces, "2414 5004" + ip(r2) + word(1) + ip(r3) + word(2)},
		"link-local":      {"sr-mpls", pair6 + interfaces, "242c 6004" + ip(v6A) + word(1) + ip(v6B) + word(2)},
		"SRv6 SID":        {"srv6", "srv6-sid: " + v6A, "2818 0002 0000ffff" + ip(v6A)},
		"SRv6 node":       {"srv6", "address: " + v6B, "2818 2001 0000ffff" + ip(v6B)},
		"SRv6 adjacency":  {"srv6", "srv6-sid: " + v6A + ", behavior: 5, " + pair6, "2838 4000 00000005" + ip(v6A) + ip(v6A) + ip(v6B)},
		"SRv6 link-local": {"srv6", pair6 + interfaces, "2830 6001 0000ffff" + ip(v6A) + word(1) + ip(v6B) + word(2)},
		"uSID": {"srv6", "srv6-sid: " + v6A + ", behavior: 48, block-length: 32, node-length: 16, function-length: 0, argument-length: 80",
			"2820 0006 00000030" + ip(v6A) + "20100050 00000000"},
		"RSVP strict":     {"rsvp-te", "address: " + r2, "0108" + ip(r2) + "2000"},
		"RSVP loose":      {"rsvp-te", "address: " + v6A + ", prefix-length: 64, loose: true", "8214" + ip(v6A) + "4000"},
		"RSVP unnumbered": {"rsvp-te", "address: " + r2 + ", interface-id: 9", "040c 0000" + ip(r2) + word(9)},
		"RSVP AS":         {"rsvp-te", "as-number: 65000", "2004 fde8"},
	} {
		chapter(t, name, func(g *gateway) {
			r, path := g.connect(r1, plain), obj(7, 0x10, tc.wire)
			set := g.begin(putLSP(r1, "gold", "destination: "+r4, "setup-type: "+tc.setup, via(tc.hop)))
			r.expect(pcInitiate(srps[tc.setup](1), lsp(0, lspA|lspD, named("gold")), ends(r1, r4), path))
			r.report(srps[tc.setup](1), state(5, initiated, "gold", path))
			set.succeeds()
			g.wantStatus("gold", "applied")
			if diff := cmp.Diff(g.get(intent(r1, "gold")+"/path"), g.get(reported(r1, 5)+"/path")); diff != "" {
				g.t.Errorf("path (-intent +reported):\n%s", diff)
			}
		})
	}
}

func TestIPv6DestinationOverIPv4Session(t *testing.T) {
	story(t, func(g *gateway) {
		g.set(putLSP(r1, "gold", "destination: "+v6B, via("srv6-sid: "+v6A)))
		g.connect(r1, plain).expect(pcInitiate(srpSRv6(1), lsp(0, lspA|lspD, named("gold")), obj(4, 0x20, ip("::"), ip(v6B)), ero6(v6A)))
	})
}

func TestConstraints(t *testing.T) {
	story(t, func(g *gateway) {
		const lspa, bandwidth, bound = "09100014 00000001 00000002 00000004 03020100", "05100008 447a0000", "0610000c 00000102 41f00000"
		r := g.connect(r1, plain)
		set := g.begin(putLSP(r1, "gold", to(r4, 16001), "bandwidth: 8000", "metric: [{type: te, bound: 30}]",
			"attributes: {exclude-any: 1, include-any: 2, include-all: 4, setup-priority: 3, hold-priority: 2, local-protection: true}"))
		r.expect(create(1, "gold", ero(16001)+lspa+bandwidth+bound))
		r.report(srp(1), state(5, initiated, "gold", ero(16001)), lspa, bandwidth, bound)
		set.succeeds()
		g.want(reported(r1, 5), "bandwidth 8000", "attributes/setup-priority 3", "attributes/include-all 4", "metric[type=te]/bound 30")

		r.report(state(5, initiated, "gold", ero(16001)), lspa, "05100008 44fa0000")
		g.wantStatus("gold", "diverged", "bandwidth 16000, not 8000")
		r.report(state(5, initiated, "gold", ero(16001)), "09100014 00000001 00000002 00000004 07020100")
		g.wantStatus("gold", "diverged", "setup-priority 7")
		r.report(state(5, initiated, "gold", ero(16001))) // silence is no difference
		g.wantStatus("gold", "applied")
	})
}

func TestMakeBeforeBreak(t *testing.T) {
	story(t, func(g *gateway) {
		hop := func(addr string) string { return "0108" + ip(addr) + "2000" }
		instance := func(lspID, flags int, addr string) string {
			return lsp(1, flags, named("te"), identifiers(lspID, r1, r4)) + obj(7, 0x10, hop(addr)) + obj(8, 0x10, hop(addr), "0308 0101 000493e0")
		}
		old, next := reported(r1, 1)+"[lsp-id=1]", reported(r1, 1)+"[lsp-id=2]"
		r := g.connect(r1, plain, instance(1, delegated, r2))
		g.want(old, "recorded-route/hop[index=1]/address "+r2, "recorded-route/hop[index=2]/label 300000", "tunnel-id 7", "pst ~rsvp")

		set := g.begin(putLSP(r1, "te", steered, "setup-type: rsvp-te", via("address: "+r3)))
		r.expect(pcUpd(srpBare(1), lsp(1, lspA|lspD, named("te")), obj(7, 0x10, hop(r3))))
		r.report(srpBare(1), instance(2, delegated, r3))
		set.succeeds()
		r.report(instance(1, lspA|lspD|0x30, r2))
		g.want(old, "operational-state going-down", "path[id=1]/hop[index=1]/address "+r2)
		g.want(next, "operational-state up", "path[id=1]/hop[index=1]/address "+r3)
		g.wantStatus("te", "applied")

		r.report(instance(1, lspD|lspR, r2))
		g.wantNone(old)
		g.wantStatus("te", "applied")
		for lspID := 3; lspID <= 10; lspID++ { // a router that never breaks
			r.report(instance(lspID, delegated, r3))
		}
		g.wantNone(next)
		r.report(lsp(1, lspR, tlv(18, strings.Repeat("00", 16))))
		g.wantNone("lsp-db/lsp")
	})
}

func TestMultipath(t *testing.T) {
	paths := func(weight int) string {
		return obj(45, 0x10, word(0), word(1), tlv(61, word(weight))) + ero(16) + obj(45, 0x10, word(0), word(2)) + ero(17)
	}
	for name, limit := range map[string]string{"two": "0002", "no limit as 0": "0000", "no limit as 255": "00ff"} {
		chapter(t, name, func(g *gateway) {
			r := g.dial(r1, drafts, tlv(60, limit, "0001")).sync()
			set := g.begin(putLSP(r1, "gold", "destination: "+r4, "path: [{id: 1, weight: 3, "+hopList("label: 16")+"}, {id: 2, "+hopList("label: 17")+"}]"))
			r.expect(create(1, "gold", paths(3), xt(flagX))) // one path type for both
			r.report(srp(1), state(5, initiated, "gold", paths(3), xt(flagX)))
			set.succeeds()
			g.want(reported(r1, 5), "path[id=1]/weight 3", "path[id=2]/hop[index=1]/label 17", "path-type explicit")
			r.report(state(5, initiated, "gold", paths(2), xt(flagX)))
			g.wantStatus("gold", "diverged", "weight 2, not 3")
		})
	}
}

func TestAssociations(t *testing.T) {
	story(t, func(g *gateway) {
		group := func(flags, id int) string {
			return obj(40, 0x10, word(flags), word(3<<16|id), ip(r1), tlv(30, word(65000)), tlv(31, "0a0b0c0d"))
		}
		member := func(id int) string {
			return fmt.Sprintf("association: [{type: policy, id: %d, source: %s, global-source: 65000, extended-id: '0a:0b:0c:0d'}]", id, r1)
		}
		members := func(id int) string { return fmt.Sprintf("lsp-db/association-list[id=%d]/lsp", id) }
		r := g.dial(r1, plain, tlv(35, "0003")).sync()
		set := g.begin(putLSP(r1, "gold", to(r4, 16001), member(8)))
		r.expect(create(1, "gold", ero(16001)+group(0, 8)))
		r.report(srp(1), state(5, initiated, "gold", group(0, 8)+ero(16001)))
		set.succeeds()
		r.report(state(5, initiated, "gold", ero(16001))) // membership lasts until it is removed
		g.want(members(8), "plsp-id 5", "pcc-id "+r1)
		g.want(reported(r1, 5)+"/association-list", "type ~policy", "id 8", "source "+r1)

		set = g.begin(putLSP(r1, "gold", to(r4, 16001), member(9)))
		r.expect(update(2, 5, "gold", group(0, 9)+group(1, 8)+ero(16001)))
		r.report(srp(2), state(5, initiated, "gold", group(0, 9)+group(1, 8)+ero(16001)))
		set.succeeds()
		g.wantNone(members(8))
		g.want(members(9), "plsp-id 5")

		r.report(state(5, initiated, "gold", group(1, 0xffff)+ero(16001)))
		g.wantNone("lsp-db/association-list")
		g.wantStatus("gold", "diverged", "association policy 9")
	})
}

func TestLargeAssociationIsPublishedAtAPace(t *testing.T) {
	story(t, func(g *gateway) {
		var states []string
		for n := 1; n <= 100; n++ {
			states = append(states, state(n, own, fmt.Sprint(n), obj(40, 0x10, word(0), "0003 0008", ip(r1), tlv(31, "0a0b0c0d"))+ero(16)))
		}
		g.connect(r1, plain, states...)
		const last = "lsp-db/association-list[extended-id=0a:0b:0c:0d]/lsp[plsp-id=100]"
		g.wantNone(last)
		g.sleep(200 * time.Millisecond)
		g.want(last, "pcc-id "+r1)
	})
}

// candidatePathID is the value of TLV 57, as this gateway makes it for a name.
func candidatePathID(name string) string {
	return "0a000000 00000000" + strings.Repeat("00", 12) + ip(self) + word(int(crc32.ChecksumIEEE([]byte(name))))
}

func TestSRPolicy(t *testing.T) {
	advertised := tlv(35, "0006") + tlv(71, word(0))
	policy := func(id string, preference int) string {
		return obj(40, 0x10, word(0), "0006 0001", ip(r1), tlv(31, word(10), ip(r4)), tlv(56, ascii("p")), tlv(57, id), tlv(59, word(preference)))
	}
	chapter(t, "candidate paths", func(g *gateway) {
		r := g.dial(r1, plain, advertised).sync(state(1, own, "with no association", ero(16)))
		set := g.begin(putLSP(r1, "a", to(r4, 16), "color: 10, policy-name: p, preference: 200", binds(100, "fail")),
			putLSP(r1, "b", to(r4, 17), "color: 10, policy-name: p, preference: 50", binds(100, "fail")))
		a, b := policy(candidatePathID("a"), 200), policy(candidatePathID("b"), 50)
		r.expect(create(1, "a", ero(16)+a, bsid(100, 0)), create(2, "b", ero(17)+b, bsid(100, 0)))
		r.report(srp(1), state(5, initiated, "a", a+ero(16), bsid(100, 0)), srp(2), state(6, initiated, "b", b+ero(17), bsid(100, 0)))
		set.succeeds()
		g.want(reported(r1, 5), "color 10", "preference 200", "policy-name p", "originator/protocol 10", "originator/address "+self)
		g.want(reported(r1, 1), "color -", "stale false")
		g.wantAlarms()
	})
	chapter(t, "steering keeps the candidate path's identity", func(g *gateway) {
		id := "1e000000 0000fde8" + strings.Repeat("00", 12) + ip(r1) + word(4)
		r := g.dial(r1, plain, advertised).sync(state(1, delegated, "own", policy(id, 100)+ero(16)))
		g.set(put("set-timeout", "0"), putLSP(r1, "own", steered, via("label: 17")))
		r.expect(update(1, 1, "own", policy(id, 100)+ero(17)))
	})
	chapter(t, "the colour TLV", func(g *gateway) {
		g.set(putLSP(r1, "gold", to(r4, 16), "color: 10"))
		g.connect(r1, plain|capColor).expect(create(1, "gold", ero(16), tlv(67, word(10))))
	})
}
