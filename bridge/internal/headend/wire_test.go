package headend_test

import (
	"encoding/hex"
	"fmt"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
)

// Everything here is laid out from the RFCs and the drafts, and nothing comes from the codec.

// Flags of STATEFUL-PCE-CAPABILITY.
const (
	capU       = 0x01
	capVersion = 0x02
	capI       = 0x04
	capResync  = 0x08
	capE       = 0x10000000
	capX       = 0x20000000
	capT       = 0x40000000

	plain  = capU | capI
	withE  = plain | capE
	withXT = plain | capX | capT
)

// Flags of the LSP object, and what the reports of a working LSP have.
const (
	lspD  = 0x01
	lspS  = 0x02
	lspR  = 0x04
	lspA  = 0x08
	lspUp = 0x10
	lspC  = 0x80

	up      = lspA | lspUp
	created = up | lspC | lspD
	held    = lspA | lspC | lspD
)

// Flags of TE-PATH-BINDING, and of LSP-EXTENDED-FLAG.
const (
	bindF = 0x01
	bindD = 0x02
	bindA = 0x04
	bindR = 0x80

	flagT = 0x1
	flagX = 0x2
)

var (
	tlv = wiretest.TLV

	endPoints    = object(4, "c0000201 c0000209")
	path         = ero(16009)
	unacceptable = tlv(20, "00000004")
	// SR Policy needs association type 6 and SRPOLICY-CAPABILITY, here with L. Type 3 is a policy group.
	withPolicy = tlv(35, "0003 0006") + tlv(71, "00000010")
)

func u32[N int | uint32](n N) string { return fmt.Sprintf("%08x", n) }

func object(class uint8, body ...string) string { return wiretest.Object(class, 0x10, body...) }

func message(typ uint8, objects ...string) string {
	return hex.EncodeToString(wiretest.Message(typ, objects...))
}

func pcrpt(objects ...string) string      { return message(10, objects...) }
func pcupd(objects ...string) string      { return message(11, objects...) }
func pcinitiate(objects ...string) string { return message(12, objects...) }

// open offers RSVP-TE, SR-MPLS and SRv6, and no Keepalives.
func open(capabilities uint32, tlvs ...string) string {
	setupTypes := tlv(34, "00000003 00010300", tlv(26, "00000100"), tlv(27, "00000000"))
	return message(1, object(1, append([]string{"20000001", tlv(16, u32(capabilities)), setupTypes}, tlvs...)...))
}

// srp is for SR-MPLS.
func srp(id int) string       { return object(33, "00000000", u32(id), tlv(28, "00000001")) }
func srpRemove(id int) string { return object(33, "00000001", u32(id), tlv(28, "00000001")) }
func srpSRv6(id int) string   { return object(33, "00000000", u32(id), tlv(28, "00000003")) }
func srpRSVP(id int) string   { return object(33, "00000000", u32(id)) }

func lsp(plspID, flags int, tlvs ...string) string {
	return object(32, append([]string{u32(plspID<<12 | flags)}, tlvs...)...)
}

func name(text string) string { return tlv(17, wiretest.Text(text)) }

func identifiers(lspID, tunnelID int) string {
	return tlv(18, "c0000201", u32(lspID<<16|tunnelID), "c0000201 c0000209")
}

// reported is the LSP object of a report about an SR LSP.
func reported(plspID int, text string, flags int, tlvs ...string) string {
	return lsp(plspID, flags, append([]string{name(text), identifiers(0, plspID)}, tlvs...)...)
}

// ero has SR-ERO subobjects with F and M set.
func ero(labels ...int) string {
	var hops []string
	for _, label := range labels {
		hops = append(hops, "24080009"+u32(label<<12))
	}
	return object(7, hops...)
}

func label(flags, value int) string { return tlv(55, u32(flags<<16), u32(value << 12)[:6]) }
func anyLabel(flags int) string     { return tlv(55, u32(flags<<16)) }
func extended(flags int) string     { return tlv(64, u32(flags)) }
func version(n int) string          { return tlv(23, "00000000", u32(n)) }

// policy is the SR Policy association of a candidate path that PCE 192.0.2.101 originates.
func policy(color, discriminator int) string {
	id := tlv(57, "0a000000 00000000 00000000 00000000 00000000 c0000265", u32(discriminator))
	return object(40, "00000000 00060001 c0000201", tlv(31, u32(color), "c0000209"), id)
}

func create(srpID int, text string, tlvs ...string) string {
	return pcinitiate(srp(srpID), lsp(0, lspA|lspD, append([]string{name(text)}, tlvs...)...), endPoints, path)
}

func update(srpID, plspID int, tlvs ...string) string {
	return pcupd(srp(srpID), lsp(plspID, lspA|lspD, tlvs...), path)
}

func remove(srpID, plspID int) string   { return pcinitiate(srpRemove(srpID), lsp(plspID, lspD)) }
func takeOver(srpID, plspID int) string { return pcinitiate(srp(srpID), lsp(plspID, 0)) }

func report(srpID, plspID int, text string, flags int, tlvs ...string) string {
	return pcrpt(srp(srpID), reported(plspID, text, flags, tlvs...), path)
}

// removed is the report that an LSP has gone, on request unless srpID is 0.
func removed(srpID, plspID int, text string, flags int) string {
	head := srp(0)
	if srpID != 0 {
		head = srpRemove(srpID)
	}
	return pcrpt(head, reported(plspID, text, flags|lspR), ero())
}

func endOfSync(tlvs ...string) string { return pcrpt(syncMarker(tlvs...)) }

func syncMarker(tlvs ...string) string {
	return lsp(0, 0, append([]string{tlv(18, "00000000 00000000 00000000 00000000")}, tlvs...)...) + ero()
}

// pcerr refuses a request, and names the LSP unless plspID is 0.
func pcerr(srpID, plspID, errorType, errorValue int, tlvs ...string) string {
	objects := []string{srpRSVP(srpID), object(13, append([]string{u32(errorType<<8 | errorValue)}, tlvs...)...)}
	if plspID != 0 {
		objects = append(objects, lsp(plspID, 0))
	}
	return message(6, objects...)
}

// seed creates an LSP named "a" with PLSP-ID 1 and label 100, on a session with E.
func (p *pce) seed() {
	p.r.t.Helper()
	p.exchange(create(1, "a", label(0, 100)), report(1, 1, "a", created, label(bindA, 100)))
}

// seeded returns a PCE with E that has done seed.
func (r *rig) seeded() *pce {
	r.t.Helper()
	p := r.connect(pceA, withE)
	p.seed()
	return p
}
