package bridge_test

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing/synctest"

	"github.com/pcep-gnmid/pcep-gnmid/internal/describe"
	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// Messages are spelled in hex from the RFCs' figures. Nothing here uses the codec,
// except to explain a failure.
var obj, tlv, ascii = wiretest.Object, wiretest.TLV, wiretest.Text

// The flags of STATEFUL-PCE-CAPABILITY.
const (
	capU, capS, capI, capResync, capColor = 0x1, 0x2, 0x4, 0x8, 0x800
	capT, capX, capE                      = 0x40000000, 0x20000000, 0x10000000

	plain  = capU | capI
	drafts = plain | capX | capT | capE
)

// The flags of the LSP object.
const (
	lspD, lspS, lspR, lspA, lspUp, lspC = 0x1, 0x2, 0x4, 0x8, 0x10, 0x80

	own       = lspA | lspUp // the router's own
	delegated = own | lspD
	orphan    = own | lspC
	initiated = orphan | lspD
)

// The flags of LSP-EXTENDED-FLAG, and of TE-PATH-BINDING.
const (
	flagX, flagT               = 0x2, 0x1
	bindR, bindA, bindD, bindF = 0x80, 0x04, 0x02, 0x01
)

const (
	closeMessage = "2007000c0f10000800000001"
	// allSetupTypes lists RSVP-TE, SR-MPLS with a depth of 4, and SRv6 with a depth of 3. Both resolve NAIs.
	allSetupTypes = "0022001a 00000003 00010300 001a0004 00000204 001b0006 00000002 2c030000"
)

func message(typ uint8, objects ...string) string {
	return hex.EncodeToString(wiretest.Message(typ, objects...))
}

func pcReq(objects ...string) string      { return message(3, objects...) }
func pcRep(objects ...string) string      { return message(4, objects...) }
func pcErr(objects ...string) string      { return message(6, objects...) }
func pcRpt(objects ...string) string      { return message(10, objects...) }
func pcUpd(objects ...string) string      { return message(11, objects...) }
func pcInitiate(objects ...string) string { return message(12, objects...) }

func word(n int) string     { return fmt.Sprintf("%08x", n) }
func ip(addr string) string { return hex.EncodeToString(netip.MustParseAddr(addr).AsSlice()) }

func srp(id int) string       { return obj(33, 0x10, word(0), word(id), tlv(28, word(1))) }
func srpRemove(id int) string { return obj(33, 0x10, word(1), word(id), tlv(28, word(1))) }
func srpSRv6(id int) string   { return obj(33, 0x10, word(0), word(id), tlv(28, word(3))) }

// srpBare has no setup type, which means RSVP-TE.
func srpBare(id int) string { return obj(33, 0x10, word(0), word(id)) }

func lsp(plspID, flags int, tlvs ...string) string {
	return obj(32, 0x10, word(plspID<<12|flags), strings.Join(tlvs, ""))
}

func named(name string) string { return tlv(17, ascii(name)) }
func xt(flags int) string      { return tlv(64, word(flags)) }
func version(n int) string     { return tlv(23, word(0), word(n)) }

func identifiers(lspID int, from, to string) string {
	typ := uint16(18)
	if strings.Contains(to, ":") {
		typ = 19
	}
	return tlv(typ, ip(from), word(lspID<<16|7), ip(from), ip(to))
}

func bsid(label, flags int) string { return tlv(55, word(flags<<16), fmt.Sprintf("%05x0", label)) }
func bsid6(sid string, flags int) string {
	return tlv(55, word(2<<24|flags<<16), ip(sid))
}

func ends(from, to string) string { return obj(4, 0x10, ip(from), ip(to)) }

func ero(labels ...int) string {
	hops := ""
	for _, label := range labels {
		hops += "24080009" + word(label<<12)
	}
	return obj(7, 0x10, hops)
}

func ero6(sids ...string) string {
	hops := ""
	for _, sid := range sids {
		hops += "2818 0002 0000ffff" + ip(sid)
	}
	return obj(7, 0x10, hops)
}

func failure(typ, value int, tlvs ...string) string {
	return obj(13, 0x10, word(typ<<8|value), strings.Join(tlvs, ""))
}

// create is the request for an SR-MPLS LSP from r1 to r4.
func create(srpID int, name, path string, tlvs ...string) string {
	return pcInitiate(srp(srpID), lsp(0, lspA|lspD, named(name), strings.Join(tlvs, "")), ends(r1, r4), path)
}

func update(srpID, plspID int, name, path string, tlvs ...string) string {
	return pcUpd(srp(srpID), lsp(plspID, lspA|lspD, named(name), strings.Join(tlvs, "")), path)
}

func remove(srpID, plspID int, name string) string {
	return pcInitiate(srpRemove(srpID), lsp(plspID, lspA|lspD, named(name)))
}

func takeOverGold(srpID, plspID int) string {
	return pcInitiate(srp(srpID), lsp(plspID, lspA|lspD, named("gold")))
}

// state is the objects that report an SR-MPLS LSP from r1 to r4.
func state(plspID, flags int, name, path string, tlvs ...string) string {
	return lsp(plspID, flags, named(name), identifiers(1, r1, r4), strings.Join(tlvs, "")) + path
}

var endOfSync = lsp(0, 0) + ero()

// A pcc is a scripted router. It reads all that it is sent, so that tests can say what it was not.
type pcc struct {
	g     *gateway
	addr  string
	conn  net.Conn
	inbox chan string // without Keepalives
	open  string      // the gateway's
	gone  bool
}

// dial sets up a session, with no timers. tlvs are those of the Open after the
// capability flags, and include allSetupTypes unless they begin with their own.
func (g *gateway) dial(addr string, capabilities int, tlvs ...string) *pcc {
	g.t.Helper()
	ours, theirs := wiretest.Pipe(self, addr)
	r := &pcc{g: g, addr: addr, conn: theirs, inbox: make(chan string, 1000)}
	g.routers = append(g.routers, r)
	go r.read()
	if !g.pipes.Offer(ours) {
		g.t.Fatal("the gateway is not listening")
	}
	r.open = <-r.inbox
	rest := strings.Join(tlvs, "")
	if !strings.HasPrefix(rest, "0022") {
		rest = allSetupTypes + rest
	}
	r.send(message(1, obj(1, 0x10, "20000001", tlv(16, word(capabilities)), rest)), wiretest.Keepalive)
	return r
}

// connect sets up a session, and synchronises LSPs.
func (g *gateway) connect(addr string, capabilities int, states ...string) *pcc {
	g.t.Helper()
	return g.dial(addr, capabilities).sync(states...)
}

func (r *pcc) read() {
	defer close(r.inbox)
	defer func() { _ = r.conn.Close() }()
	for {
		m := make([]byte, 4)
		if _, err := io.ReadFull(r.conn, m); err != nil {
			return
		}
		m = append(m, make([]byte, binary.BigEndian.Uint16(m[2:])-4)...)
		if _, err := io.ReadFull(r.conn, m[4:]); err != nil {
			return
		}
		if text := hex.EncodeToString(m); text != wiretest.Keepalive {
			r.inbox <- text
		}
	}
}

// send returns when the gateway has done all that follows.
func (r *pcc) send(messages ...string) {
	r.g.t.Helper()
	_, err := r.conn.Write(wiretest.Hex(messages...))
	r.g.must(err)
	synctest.Wait()
}

func (r *pcc) report(objects ...string) {
	r.g.t.Helper()
	r.send(pcRpt(objects...))
}

func (r *pcc) refuse(srpID, typ, value int) {
	r.g.t.Helper()
	r.send(pcErr(srp(srpID), failure(typ, value)))
}

// sync reports LSPs, in whose LSP objects it sets S, and then the end of synchronisation.
func (r *pcc) sync(states ...string) *pcc {
	r.g.t.Helper()
	for _, s := range states {
		objects := wiretest.Hex(s)
		objects[7] |= lspS
		r.report(hex.EncodeToString(objects))
	}
	r.report(endOfSync)
	return r
}

func (r *pcc) unread() (messages []string) {
	synctest.Wait()
	for len(r.inbox) > 0 {
		messages = append(messages, <-r.inbox)
	}
	return messages
}

// expect checks all that the router has been sent since the last call.
func (r *pcc) expect(want ...string) {
	r.g.t.Helper()
	if got := r.unread(); !slices.Equal(got, want) {
		r.g.t.Fatalf("%s was sent %s\nwant %s", r.addr, explain(got...), explain(want...))
	}
}

func (r *pcc) expectNothing() {
	r.g.t.Helper()
	r.expect()
}

// expectEnd is expect, followed by a Close.
func (r *pcc) expectEnd(want ...string) {
	r.g.t.Helper()
	r.expect(append(want, closeMessage)...)
	r.gone = true
}

// hangUp cuts the connection.
func (r *pcc) hangUp() {
	r.g.t.Helper()
	r.expectNothing()
	r.gone = true
	r.g.must(r.conn.Close())
	synctest.Wait()
}

func explain(messages ...string) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d messages", len(messages))
	for _, m := range messages[:min(len(messages), 4)] {
		fmt.Fprintf(&text, "\n%s\n", m)
		_ = describe.Stream(&text, pcep.Codec{}, wiretest.Hex(m)) // the hex is there in any case
	}
	return text.String()
}

// withGold returns r1, on which the gateway has created "gold" as PLSP-ID 5 with SRP-ID 1, by way of label 16001.
func (g *gateway) withGold() *pcc {
	g.t.Helper()
	r := g.connect(r1, plain)
	set := g.begin(putLSP(r1, "gold", to(r4, 16001)))
	r.expect(create(1, "gold", ero(16001)))
	r.report(srp(1), state(5, initiated, "gold", ero(16001)))
	set.succeeds()
	return r
}
