package pcep_test

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

func blocksOf(m pcep.Message) (blocks []pcep.Block) {
	switch m := m.(type) {
	case *pcep.PCRpt:
		return m.Blocks
	case *pcep.PCUpd:
		return m.Blocks
	case *pcep.PCInitiate:
		return m.Blocks
	case *pcep.PCReq:
		for _, r := range m.Requests {
			blocks = append(blocks, r.Block)
		}
	case *pcep.PCRep:
		for _, r := range m.Responses {
			blocks = append(blocks, r.Block)
		}
	}
	return blocks
}

// answer spells what a message calls for: each block's "ok" or PCErr, or else what is said of the whole message.
func answer(wire []byte) string {
	pair := func(c pcep.ErrorCode) string { return fmt.Sprintf("%d/%d", c.Type(), c.Value()) }
	m, err := pcep.Codec{}.Decode(wire)
	if fault, ok := errors.AsType[*pcep.Error](err); ok {
		switch {
		case fault.Close != 0 && fault.Fatal:
			return fmt.Sprintf("close %d", fault.Close)
		case fault.Fatal:
			return "fatal " + pair(fault.Code)
		default:
			return "message " + pair(fault.Code)
		}
	}
	var answers []string
	for _, b := range blocksOf(m) {
		if b.Err == nil {
			answers = append(answers, "ok")
		} else {
			answers = append(answers, pair(b.Err.Code))
		}
	}
	return strings.Join(answers, " ")
}

const (
	goodBlock = srp7 + lsp5 + emptyERO
	srv6Hop   = "2818 0002 00000001" + hex6A
	prefixHop = "0108" + hexA + "2000"
)

var (
	policyID      = tlv(31, "0000000a", hexB)
	candidatePath = tlv(57, "0a000000 00000000", hex6A, "00000001")
)

func updateWith(objects ...string) []byte {
	return msg(11, append([]string{srp7, lsp5}, objects...)...)
}
func reportWith(objects ...string) []byte {
	return msg(10, append([]string{lsp5, emptyERO}, objects...)...)
}

func srPolicy(id string, tlvs ...string) string {
	return obj(40, 0x10, append([]string{"00000000 0006", id, hexA}, tlvs...)...)
}

var faultVectors = []struct {
	name string
	wire []byte
	want string
}{
	{"no header", wiretest.Hex("2002"), "close 3"},
	{"length below the header's", wiretest.Hex("20020002"), "close 3"},
	{"length beyond the bytes", wiretest.Hex("20020008"), "close 3"},
	{"version 2", wiretest.Hex("40020004"), "close 3"},
	{"object of length 0", reportWith("05100000"), "close 3"},
	{"object of length 6", reportWith("05100006 0000"), "close 3"},
	{"object beyond the message", reportWith("05100008"), "close 3"},
	{"stray bytes", reportWith("0510"), "close 3"},
	{"Close without its object", msg(7), "close 3"},
	{"PCErr without an error", msg(6, srp7), "close 3"},
	{"PCNtf without a notification", msg(5), "message 10/11"},

	{"Open header of version 2", wiretest.Hex("4001000c 01100008 201e7801"), "fatal 1/8"},
	{"OPEN object of version 2", msg(1, "01100008 401e7801"), "fatal 1/8"},
	{"no OPEN object", msg(1), "fatal 1/1"},
	{"two OPEN objects", msg(1, "01100008 201e7801 01100008 201e7801"), "fatal 1/1"},
	{"OPEN object cut short", msg(1, "0110000c 201e7801"), "fatal 1/1"},
	{"short stateful capability", openWith(tlv(16, "00")), "fatal 1/1"},
	{"two association lists", openWith(tlv(35, "0006"), tlv(35, "0001")), "fatal 1/1"},
	{"no setup types", openWith(tlv(34, "00000000")), "fatal 10/11"},
	{"short SR sub-TLV", openWith(tlv(34, "00000001 01000000", tlv(26, "00"))), "fatal 10/11"},
	{"SR without its capability", openWith(tlv(34, "00000001 01")), "fatal 10/12"},
	{"SRv6 without its capability", openWith(tlv(34, "00000001 03")), "fatal 10/34"},

	{"empty report", msg(10), "6/8"},
	{"reports without SRPs", msg(10, lsp5, emptyERO, lsp5, emptyERO, goodBlock), "ok ok ok"},
	{"report without an LSP", msg(10, goodBlock, srp7, emptyERO, lsp5, emptyERO), "ok 6/8 ok"},
	{"report without an ERO", msg(10, lsp5, goodBlock), "6/9 ok"},
	{"short LSP object", msg(10, srp7, "20100004", lsp5, emptyERO), "10/11 ok"},
	{"TLV beyond its object", msg(10, goodBlock, lspWith("00110009 00000000"), emptyERO, goodBlock), "ok 10/11 ok"},
	{"short identifiers", msg(10, lspWith(tlv(18, hexA)), emptyERO), "10/11"},
	{"empty extended flags", msg(10, lspWith(tlv(64)), emptyERO), "10/11"},
	{"creator of a router's own LSP", msg(10, lspWith(tlv(24, "61")), emptyERO), "23/2"},
	{"RSVP-TE without identifiers", msg(10, lsp5, eroOf(prefixHop)), "fatal 6/11"},
	{"SR without SRP or identifiers", msg(10, lsp5, eroOf(label16001)), "ok"},
	{"update without an SRP", msg(11, goodBlock, lsp5, emptyERO), "ok 6/10"},
	{"update without an ERO", updateWith(), "6/9"},
	{"resynchronisation without an ERO", msg(11, srp7, "20100008 00000002"), "ok"},
	{"create without an ERO", msg(12, srp7, obj(32, 0x10, "00000000", tlv(17, "61"))), "6/9"},
	{"create without a name", msg(12, srp7, "20100008 00000000", emptyERO), "10/8"},

	{"unknown class with P", reportWith("c8120004", goodBlock), "3/1 ok"},
	{"unknown class without P", reportWith("c8100004"), "ok"},
	{"unknown type with P", reportWith("06720004"), "3/2"},
	{"unsupported class with P", msg(3, rp9, endPointsP, "15120008 00010000", rp9, endPointsP), "4/1 ok"},
	{"point-to-multipoint", msg(3, rp9, obj(4, 0x32, "00000001", hexA, hexB)), "4/2"},
	{"generalised bandwidth", msg(3, rp9, endPointsP, "05320004"), "4/6"},
	{"request without an RP", msg(3, endPointsP, rp9, endPointsP), "6/1 ok"},
	{"request without end points", msg(3, rp9, rp9, endPointsP), "6/3 ok"},
	{"RP without P", msg(3, "0210000c 00000000 00000009", endPointsP), "10/1"},
	{"end points without P", msg(3, rp9, "0410000c", hexA, hexB), "10/1"},
	{"request ID 0", msg(4, "0212000c 00000000 00000000"), "8/0"},
	{"reoptimisation without an RRO", msg(3, "0212000c 00000008 00000009", endPointsP, "05100008 447a0000"), "6/2"},

	{"hop of length 0", updateWith(eroOf("24000000")), "10/11"},
	{"hop beyond its ERO", updateWith(eroOf("24080009")), "10/11"},
	{"prefix too long", updateWith(eroOf("0108", hexA, "2100")), "10/11"},
	{"SR hop with nothing", updateWith(eroOf("2404 000c")), "10/6"},
	{"recorded SR hop with nothing", reportWith(rroOf("2404 000c")), "10/7"},
	{"NAI type 7", updateWith(eroOf("2408 7001 03e81000")), "10/13"},
	{"NAI type 0 without F", updateWith(eroOf("2408 0001 03e81000")), "10/11"},
	{"NAI type 1 with F", updateWith(eroOf("2408 1009 03e81000")), "10/11"},
	{"NAI of the wrong length", updateWith(eroOf("240c 2001 03e81000", hexA)), "10/11"},
	{"M without a SID", updateWith(eroOf("2408 1005", hexA)), "10/11"},
	{"C without M", updateWith(eroOf("2408 000a 00000001")), "10/11"},
	{"loose adjacency index", updateWith(eroOf("a410 3000 00000001", hexA, hexB)), "10/11"},
	{"implicit null", updateWith(eroOf("2408 0009 00003000")), "10/2"},
	{"ERO mixes SR", updateWith(eroOf(prefixHop, label16001)), "10/5"},
	{"RRO mixes SR", reportWith(rroOf(label16001, prefixHop)), "10/10"},
	{"ERO mixes labels and indexes", updateWith(eroOf(label16001, "2408 0008 00000001")), "10/20"},
	{"RRO mixes labels and NAIs", reportWith(rroOf(label16001, "2408 1004", hexA)), "10/20"},
	{"SRv6 hop with nothing", updateWith(eroOf("2808 0003 00000000")), "10/42"},
	{"recorded SRv6 hop with nothing", reportWith(rroOf("2808 0003 00000000")), "10/35"},
	{"SRv6 hop with an IPv4 NAI", updateWith(eroOf("281c 1000 00000001", hex6A, hexA)), "10/41"},
	{"T without a structure", updateWith(eroOf("2818 0006 00000001", hex6A)), "10/11"},
	{"structure of 129 bits", updateWith(eroOf("2820 0006 00000001", hex6A, "40400100 00000000")), "10/37"},
	{"ERO mixes SRv6", updateWith(eroOf(srv6Hop, label16001)), "10/43"},
	{"RRO mixes SRv6", reportWith(rroOf(srv6Hop, prefixHop)), "10/36"},
	{"one path ID twice", updateWith(strings.Repeat("2d10000c 00000000 00000001"+emptyERO, 2)), "10/38"},
	{"path ID 0 twice", updateWith(strings.Repeat("2d10000c 00000000 00000000"+emptyERO, 2)), "ok"},
	{"PATH-ATTRIB without a path", updateWith(emptyERO, "2d10000c 00000000 00000001"), "6/9"},

	// RFC 9604 section 5 rejects the whole message.
	{"short binding", msg(10, goodBlock, lspWith(tlv(55, "02000000", hexA)), emptyERO), "10/11 10/11"},
	{"binding structure of 129 bits", msg(10, lspWith(tlv(55, "03000000", hex6A, "00000001 40400100")), emptyERO), "10/37"},
	{"one label in two types", msg(10, lspWith(tlv(55, "00000000 000640"), tlv(55, "01000000 00064000")), emptyERO, goodBlock), "32/5 32/5"},
	{"a label that changes type", msg(10, lspWith(tlv(55, "00800000 000640"), tlv(55, "01000000 00064000")), emptyERO), "ok"},
	{"binding in an SRP", msg(10, obj(33, 0x10, "00000000 00000001", tlv(55, "00000000")), lsp5, emptyERO), "close 3"},
	{"binding in a PCReq", msg(3, rp9, endPointsP, lspWith(tlv(55, "00000000"))), "close 3"},

	{"policy without its colour", reportWith(srPolicy("0001", candidatePath)), "6/21"},
	{"policy without a candidate path", reportWith(srPolicy("0001", policyID)), "6/21"},
	{"policy with ID 2", reportWith(srPolicy("0002", policyID, candidatePath)), "26/20"},
	{"policy with colour 0", reportWith(srPolicy("0001", tlv(31, "00000000", hexB), candidatePath)), "26/20"},
	{"policy without an end point", reportWith(srPolicy("0001", tlv(31, "0000000a"), candidatePath)), "26/20"},
	{"two policies", reportWith(slices.Repeat([]string{srPolicy("0001", policyID, candidatePath)}, 2)...), "26/7"},
}

func TestFaults(t *testing.T) {
	for _, tc := range faultVectors {
		if got := answer(tc.wire); got != tc.want {
			t.Errorf("%s: the answer to %x is %q, want %q", tc.name, tc.wire, got, tc.want)
		}
	}
}

func TestRefusedBlockKeepsItsIdentity(t *testing.T) {
	b := blocksOf(decoded(t, pcep.Codec{}, msg(11, srp7, lspWith(tlv(17, "61"), tlv(20, "00")), emptyERO)))[0]
	const want = "the LSP-ERROR-CODE TLV has 1 bytes, not 4: PCErr 10/11 (Reception of an invalid object: Malformed object)"
	if b.SRPID() != 7 || b.LSP.PLSPID != 5 || b.LSP.Name != "a" || b.Err.Error() != want {
		t.Errorf("got SRP-ID %d, LSP %+v and error %v", b.SRPID(), b.LSP, b.Err)
	}
}

// FuzzDecode checks that Decode never panics, and that a message without a fault survives being written and read again.
func FuzzDecode(f *testing.F) {
	for _, v := range slices.Concat(exactVectors, liberalVectors) {
		f.Add(v.wire)
	}
	for _, v := range faultVectors {
		f.Add(v.wire)
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		var codec pcep.Codec
		m, err := codec.Decode(wire)
		if err != nil && len(wire) >= 4 { // most mutations change the length
			wire = msg(wire[1], fmt.Sprintf("%x", wire[4:min(len(wire), pcep.MaxMessageLen)]))
			m, err = codec.Decode(wire)
		}
		if err != nil {
			if fault, ok := errors.AsType[*pcep.Error](err); !ok || fault.Code == 0 && fault.Close == 0 || m != nil {
				t.Fatalf("Decode = %v, %v; want no message, and an error with an answer", m, err)
			}
			return
		}
		for _, b := range blocksOf(m) {
			if b.Err == nil {
				continue
			}
			if _, err := codec.Append(nil, b.Refusal(b.Err.Code)); err != nil || b.Err.Fatal {
				t.Fatalf("cannot answer the block's error %+v: %v", b.Err, err)
			}
			return
		}
		again, err := codec.Append(nil, m)
		if errors.Is(err, pcep.ErrTooLong) {
			return // the form that we write can be longer than the one that we read
		} else if err != nil {
			t.Fatalf("%x decodes, but: %v", wire, err)
		}
		if m2 := decoded(t, codec, again); !reflect.DeepEqual(m, m2) { // the quick check, which NaN fails
			if diff := diffMessages(m, m2); diff != "" {
				t.Fatalf("%x became %x (-first +second):\n%s", wire, again, diff)
			}
		}
	})
}
