package headend_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
)

func TestRefusals(t *testing.T) {
	newLSP := func(objects ...string) string {
		return pcinitiate(append([]string{srp(9), lsp(0, lspA, name("new")), endPoints}, objects...)...)
	}
	srv6Hop := "28180002 0000ffff 20010db8 00090000 00000000 00000001"
	// PLSP-ID 1 is the PCE's, with a policy; 2 is the head-end's; 3 is the head-end's and delegated.
	for title, test := range map[string]struct{ request, answer string }{
		"update of an unknown LSP":      {update(9, 7), pcerr(9, 7, 19, 3)},
		"update without delegation":     {update(9, 2), pcerr(9, 2, 19, 1)},
		"update without an ERO":         {pcupd(srp(9), lsp(1, lspD)), pcerr(9, 1, 6, 9)},
		"update of the setup type":      {pcupd(srpSRv6(9), lsp(1, lspD), object(7, srv6Hop)), pcerr(9, 1, 21, 2)},
		"removal of an unknown LSP":     {remove(9, 7), pcerr(9, 7, 19, 3)},
		"removal without delegation":    {remove(9, 2), pcerr(9, 2, 19, 1)},
		"removal of the head-end's own": {remove(9, 3), pcerr(9, 3, 19, 9)},
		"takeover of its own":           {takeOver(9, 1), pcerr(9, 1, 19, 8)},
		"takeover of the head-end's":    {takeOver(9, 2), pcerr(9, 2, 19, 9)},
		"name in use":                   {create(9, "b"), pcerr(9, 0, 23, 1)},
		"name too long":                 {create(9, strings.Repeat("n", 256)), pcerr(9, 0, 24, 1)},
		"too many labels":               {newLSP(ero(slices.Repeat([]int{16009}, 11)...)), pcerr(9, 0, 10, 3)},
		"too many SIDs":                 {pcinitiate(srpSRv6(9), lsp(0, 0, name("new")), object(7, strings.Repeat(srv6Hop, 11))), pcerr(9, 0, 10, 40)},
		"NAI alone":                     {newLSP(object(7, "24081004 c0000209")), pcerr(9, 0, 4, 4)},
		"SRv6 hop in SR-MPLS":           {newLSP(object(7, srv6Hop)), pcerr(9, 0, 19, 19)},
		"unsupported association":       {newLSP(path, object(40, "00000000 00020001 c0000201")), pcerr(9, 0, 26, 1)},
		"leaving an unknown group":      {pcupd(srp(9), lsp(1, lspD), object(40, "00000001 00030001 c0000201"), path), pcerr(9, 1, 26, 4)},
		"change of colour":              {pcupd(srp(9), lsp(1, lspD), policy(8, 1), path), pcerr(9, 1, 26, 20)},
		"change of candidate path":      {pcupd(srp(9), lsp(1, lspD), policy(7, 2), path), pcerr(9, 1, 26, 21)},
		"second of one candidate path":  {newLSP(path, policy(7, 1)), pcerr(9, 0, 26, 21)},
		"resynchronisation without T":   {pcupd(srp(9), lsp(0, lspS), ero()), pcerr(9, 0, 20, 4)},
	} {
		t.Run(title, func(t *testing.T) {
			run(t, func(r *rig) {
				p := r.connect(pceA, plain, withPolicy)
				p.exchange(pcinitiate(srp(1), lsp(0, lspA, name("a")), path, policy(7, 1)), pcrpt(srp(1), reported(1, "a", created), policy(7, 1), path))
				r.set(own("b"), explicit(), own("c"), explicit(`"control": "delegated"`))
				p.Expect(report(0, 2, "b", up), report(0, 3, "c", up|lspD))
				before := r.get("lsp-db/lsp")
				p.exchange(test.request, test.answer)
				r.want("lsp-db/lsp", before...)
			})
		})
	}
}

func TestRequests(t *testing.T) {
	closes := func(request, answer string) func(*rig) {
		return func(r *rig) {
			p := r.connect(pceA, plain)
			p.Send(request)
			p.ExpectEnd(answer, wiretest.Close("01"))
		}
	}
	cases(t, map[string]func(*rig){
		"unknown setup type":           closes(pcinitiate(object(33, "00000000 00000001", tlv(28, "00000002")), lsp(0, 0, name("a")), ero()), pcerr(1, 0, 21, 1)),
		"SR Policy without capability": closes(pcinitiate(srp(1), lsp(0, 0, name("a")), path, policy(7, 1)), pcerr(1, 0, 10, 44)),
		"allocation by the PCE":        closes(pcinitiate(srp(1), lsp(0, 0x800, name("a")), endPoints, path), pcerr(1, 0, 19, 16)),
		"without U and I": func(r *rig) {
			p := r.connect(pceA, 0)
			p.exchange(create(1, "a"), pcerr(1, 0, 2, 0))
			p.exchange(update(2, 1), pcerr(2, 1, 19, 2))
		},
		"limit on initiated LSPs": func(r *rig) {
			r.set("head-end/max-initiated-lsps", "1")
			r.seeded().exchange(create(2, "b"), pcerr(2, 0, 19, 6))
		},
		"other faults cost one request": func(r *rig) {
			r.seeded().exchange(pcupd(srp(2), lsp(7, lspD), path, srp(3), lsp(1, lspD), ero(16001, 16002)),
				pcerr(2, 7, 19, 3), pcrpt(srp(3), reported(1, "a", created, label(bindA, 100)), ero(16001, 16002)))
			r.want(db(1, "path/hop/label"), "16001", "16002")
			r.want(db(1, "delegated/srp-id"), "3")
			r.want(db(1, "initiation/peer"), pceA)
		},
		"an empty ERO takes it down": func(r *rig) {
			r.seeded().exchange(pcupd(srp(2), lsp(1, lspD), ero()), pcrpt(srp(2), reported(1, "a", held, label(bindA, 100)), ero()))
		},
		"removal of all": func(r *rig) {
			p := r.seeded()
			r.set(own("b"), explicit(`"control": "delegated"`))
			p.Expect(report(0, 2, "b", up|lspD))
			p.exchange(remove(2, 0), removed(2, 1, "a", lspC|lspD))
			r.want("lsp-db/lsp/plsp-id", "2")
		},
		"RSVP-TE makes before it breaks": func(r *rig) {
			p := r.connect(pceA, plain)
			first, second := "0108c00002092000", "0108c00002052000 8108c00002092000"
			bandwidth := object(5, "47f42400") // 125,000 bytes a second
			p.exchange(pcinitiate(srpRSVP(1), lsp(0, lspA, name("a")), object(7, first), bandwidth),
				pcrpt(srpRSVP(1), lsp(1, created, name("a"), identifiers(1, 1)), object(7, first), object(8, first), bandwidth))
			r.want(db(1, "bandwidth"), "1000000")
			p.exchange(pcupd(srpRSVP(2), lsp(1, lspD), object(7, second)), pcrpt(
				srpRSVP(2), lsp(1, created, name("a"), identifiers(2, 1)), object(7, second), object(8, "0108c00002052000", first),
				srpRSVP(0), lsp(1, lspC|lspD|lspR, name("a"), identifiers(1, 1)), ero()))
			r.want("lsp-db/lsp/lsp-id", "2")
		},
		"associations persist until they are left": func(r *rig) {
			p, other := r.connect(pceA, plain, withPolicy), r.connect(pceB, plain)
			join, leave := object(40, "00000000 00030005 c0000201"), object(40, "00000001 00030005 c0000201")
			p.exchange(pcinitiate(srp(1), lsp(0, lspA, name("a")), endPoints, path, join), pcrpt(srp(1), reported(1, "a", created), join, path))
			other.Expect(report(0, 1, "a", up|lspC))
			p.exchange(update(2, 1), pcrpt(srp(2), reported(1, "a", created), join, path))
			r.want("lsp-db/association-list/lsp/plsp-id", "1")
			p.exchange(pcupd(srp(3), lsp(1, lspD), leave, path), pcrpt(srp(3), reported(1, "a", created), leave, path))
			r.want("lsp-db/association-list/id")
		},
		"a name that is not text": func(r *rig) {
			r.connect(pceA, plain).exchange(create(1, "a\xff\n"), report(1, 1, "a\xff\n", created))
			r.restart()
			r.want(db(1, "symbolic-path-name"), `a\xff\x0a`)
			r.accept(pceA, plain).Expect(report(0, 1, "a\xff\n", up|lspC|lspS))
		},
	})
}
