package describe

import (
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

var msg, obj, tlv = wiretest.Message, wiretest.Object, wiretest.TLV

const sid = "20010db8000000000000000000000001"

var streams = []struct {
	name    string
	wire    []byte
	want    string
	wantErr string
}{
	{"open and keepalive", slices.Concat(msg(1, obj(1, 0x10, "201e7801", tlv(16, "70004005"),
		tlv(34, "00000002 01030000", tlv(26, "0000000a"), tlv(27, "00000000 2c05")), tlv(35, "0006 0014"), tlv(60, "00080001"))), msg(2)), `
Open
  keepalive 30 s, dead timer 120 s, session ID 1
  stateful: update (U), instantiation (I), explicit-path (X), transit-eligible (T), bsid-fallback (E), other flags 0x4000
  setup types: SR-MPLS, SRv6
  SR-MPLS: MSD 10
  SRv6: MSD type 44 is 5
  association types: SR Policy, association type 20
  marks profile: cisco
  multipath: 8 paths, weights (W)
Keepalive
`, ""},
	{"report", msg(10, obj(33, 0x10, "00000000 00000007", tlv(28, "00000001")),
		obj(32, 0x10, "00005099", tlv(17, wiretest.Text("a\x1b[2J\n\xff")), tlv(64, "00000003"), tlv(55, "00010000 000640"),
			tlv(55, "00050000 000c80"), tlv(65505, "0000 00457000"), tlv(68, "80000000")),
		obj(7, 0x10, "2408 0009 03e81000", "a410 3001 03e82000 c0000201 c0000202"), "05100008 4cee6b28",
		obj(34, 0x10, "00000009 00010004 0000000a")), `
PCRpt
  report 1
    SRP: ID 7, SR-MPLS
    LSP: PLSP-ID 5, up, delegate (D), admin-up (A), create (C)
      name: "a\x1b[2J\n\xff"
      extended flags: explicit (X), transit-eligible (T)
      binding: label 100, fallback (F)
      binding: label 200, allocated (A), fallback (F)
      binding in vendor TLV 65505: label 1111
      TLV 68 (COMPUTATION-PRIORITY): 80000000
    ERO
      1: label 16001
      2: label 16002, adjacency 192.0.2.1 to 192.0.2.2, loose
    BANDWIDTH: 125000000 bytes/s
    VENDOR-INFORMATION: enterprise 9, 000100040000000a
      policy: color 10
`, ""},
	{"SRv6 policy", msg(11, obj(33, 0x10, "00000000 00000007", tlv(28, "00000003")), obj(32, 0x10, "00005000", tlv(55, "02020000")),
		obj(40, 0x20, "00000000 0006 0001", sid, tlv(31, "0000000a", sid), tlv(56, "70"), tlv(57, "0a000000 00000001", sid, "00000002")),
		obj(45, 0x10, "00000000 00000001", tlv(61, "00000003")), obj(7, 0x10, "2820 0006 00000030", sid, "20100050 00000000")), `
PCUpd
  update 1
    SRP: ID 7, SRv6
    LSP: PLSP-ID 5, down
      binding: any SRv6 SID, down if unavailable (D)
    ASSOCIATION: SR Policy, ID 1, source 2001:db8::1
      policy: color 10, end point 2001:db8::1
      policy name: "p"
      candidate path: origin 10, AS 1, originator 2001:db8::1, discriminator 2
    PATH-ATTRIB: ID 1, weight 3, down
    ERO
      1: SID 2001:db8::1, behavior 48, structure 32/16/0/80
`, ""},
	{"draft's error", msg(6, "2110000c 00000000 00000007", "0d100008 00000af2"), `
PCErr
  error 10/242 (Reception of an invalid object: Mutually exclusive F and D flags are both set)
    SRP IDs: 7
`, ""},
	{"faults", slices.Concat(msg(10, "20100008 00005000", "20100008 00000000"), msg(7), msg(2)), `
PCRpt
  report 1
    LSP: PLSP-ID 5, down
    FAULT: PLSP-ID 5 has no ERO
      answer: PCErr 6/9 (Mandatory Object missing: ERO object missing)
  report 2: end of synchronisation
    LSP: PLSP-ID 0, down
Close
  FAULT: the Close message has no CLOSE object
    answer: Close 3 (reception of a malformed PCEP message), and end the session
Keepalive
`, "2 of 3 messages had a fault"},
	{"cut short", wiretest.Hex("20020004 200a0010"), "\nKeepalive\n", "the input ends inside message 2, which starts at byte 4"},
}

func TestStream(t *testing.T) {
	for _, tc := range streams {
		var out strings.Builder
		var gotErr string
		if err := Stream(&out, pcep.Codec{}, tc.wire); err != nil {
			gotErr = err.Error()
		}
		if diff := cmp.Diff(tc.want[1:], out.String()); diff != "" || gotErr != tc.wantErr {
			t.Errorf("%s: error %q, want %q (-want +got):\n%s", tc.name, gotErr, tc.wantErr, diff)
		}
	}
}

// FuzzMessage checks that nothing a peer sends can reach a terminal as anything but printable text.
func FuzzMessage(f *testing.F) {
	for _, tc := range streams {
		f.Add(tc.wire[:int(tc.wire[2])<<8|int(tc.wire[3])])
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		m, err := pcep.Codec{}.Decode(wire)
		if err != nil {
			return
		}
		text := Message(pcep.Codec{}, m)
		if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
			t.Errorf("%x is described as %q", wire, text)
		}
	})
}
