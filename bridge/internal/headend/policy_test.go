package headend_test

import (
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
)

// pathID is the value of SRPOLICY-CPATH-ID for discriminator 1 of PCE 192.0.2.101.
const pathID = "0a000000 00000000 00000000 00000000 00000000 c0000265 00000001"

func TestPolicies(t *testing.T) {
	const capColor = 0x800
	color := func(n int) string { return tlv(67, u32(n)) }
	cases(t, map[string]func(*rig){
		"attributes that an update leaves out go": func(r *rig) {
			p := r.connect(pceA, plain, withPolicy)
			full := object(40, "00000000 00060001 c0000201", tlv(31, "00000007 c0000209"),
				tlv(56, wiretest.Text("gold")), tlv(57, pathID), tlv(58, wiretest.Text("west")), tlv(59, "000000c8"))
			p.exchange(pcinitiate(srp(1), lsp(0, lspD, name("a")), endPoints, path, full), pcrpt(srp(1), reported(1, "a", created), full, path))
			p.exchange(update(2, 1), pcrpt(srp(2), reported(1, "a", created), full, path))
			p.exchange(pcupd(srp(3), lsp(1, lspD), policy(7, 1), path), pcrpt(srp(3), reported(1, "a", created), policy(7, 1), path))
		},
		"LSP-IDENTIFIERS gives the destination before the policy does": func(r *rig) {
			colorOnly := object(40, "00000000 00060001 c0000201", tlv(31, "00000007 00000000"), tlv(57, pathID))
			r.connect(pceA, plain, withPolicy).exchange(
				pcinitiate(srp(1), lsp(0, lspD, name("a"), identifiers(0, 0)), path, colorOnly),
				pcrpt(srp(1), reported(1, "a", created), colorOnly, path))
		},
		"color 0 is for RSVP-TE alone": func(r *rig) {
			p := r.connect(pceA, plain|capColor)
			p.exchange(create(1, "a", color(0)), pcerr(1, 0, 19, 31))
			down := func(srpID, n int) string { return pcrpt(srpRSVP(srpID), reported(1, "a", held, color(n)), ero()) }
			p.exchange(pcinitiate(srpRSVP(2), lsp(0, lspD, name("a"), color(7)), endPoints, ero()), down(2, 7))
			p.exchange(pcupd(srpRSVP(3), lsp(1, lspD, color(0)), ero()), down(3, 0))
		},
		"Juniper's association": func(r *rig) {
			older := func(preference int) string {
				return object(40, "00000000 ffe10000 c0000201", tlv(65507, "00000007 c0000209"), tlv(65508, pathID), tlv(65509, u32(preference)))
			}
			standard, p := r.connect(pceB, plain, withPolicy), r.connect(pceA, plain, tlv(35, "ffe1"))
			r.want(peer(pceA)+"/active-profile", "juniper")
			p.exchange(pcinitiate(srp(1), lsp(0, lspD, name("a")), endPoints, path, older(200)), pcrpt(srp(1), reported(1, "a", created), older(200), path))
			standard.Expect(pcrpt(srp(0), reported(1, "a", up|lspC),
				object(40, "00000000 00060001 c0000201", tlv(31, "00000007 c0000209"), tlv(57, pathID), tlv(59, "000000c8")), path))
			p.exchange(pcupd(srp(2), lsp(1, lspD), older(300), path), pcrpt(srp(2), reported(1, "a", created), older(300), path))
			r.want(db(1, "preference"), "300")
		},
		"no weight to a PCE without W": func(r *rig) {
			unweighted, p := r.connect(pceB, plain, tlv(60, "00080000")), r.connect(pceA, plain, tlv(60, "00080001"))
			weight := tlv(61, "00000003")
			p.exchange(pcinitiate(srp(1), lsp(0, lspD, name("a")), endPoints, object(45, "00000000 00000001", weight), path),
				pcrpt(srp(1), reported(1, "a", created), object(45, "00000001 00000001", weight), path))
			unweighted.Expect(pcrpt(srp(0), reported(1, "a", up|lspC), object(45, "00000001 00000001"), path))
			r.want(db(1, "path/weight"), "3")
		},
	})
}
