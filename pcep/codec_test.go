package pcep_test

import (
	"bytes"
	"errors"
	"io"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

func diffMessages(want, got pcep.Message) string {
	return cmp.Diff(want, got, cmpopts.EquateComparable(netip.Addr{}), cmpopts.EquateNaNs())
}

func decoded(t *testing.T, codec pcep.Codec, wire []byte) pcep.Message {
	t.Helper()
	m, err := codec.Decode(wire)
	if err != nil {
		t.Fatalf("Decode(%x): %v", wire, err)
	}
	return m
}

func checkDecodes(t *testing.T, codec pcep.Codec, v vector) {
	t.Helper()
	wire := slices.Clone(v.wire)
	got := decoded(t, codec, wire)
	clear(wire) // shows up any value that aliases the input
	if diff := diffMessages(v.want, got); diff != "" {
		t.Errorf("Decode (-want +got):\n%s", diff)
	}
}

func checkEncodes(t *testing.T, codec pcep.Codec, v vector) {
	t.Helper()
	const before = "odd" // so that padding cannot be counted from the start of dst
	got, err := codec.Append([]byte(before), v.want)
	if want := append([]byte(before), v.wire...); err != nil || !bytes.Equal(got, want) {
		t.Errorf("Append = %v\n got %x\nwant %x", err, got, want)
	}
}

func TestDecode(t *testing.T) {
	for _, v := range slices.Concat(exactVectors, liberalVectors) {
		t.Run(v.name, func(t *testing.T) { checkDecodes(t, pcep.Codec{}, v) })
	}
}

func TestAppend(t *testing.T) {
	for _, v := range slices.Concat(exactVectors, []vector{
		lspVector("identifiers left unset", tlv(18, "00000000 00000000 00000000", hexB), pcep.LSP{Identifiers: &pcep.Identifiers{Endpoint: ipB}}),
		{"an error about nothing goes first", msg(6, "0d100008 00000200", "2110000c 00000000 00000007", "0d100008 00001303"), &pcep.PCErr{
			Errors: []pcep.Failure{{Code: pcep.CodeUnknownPLSPID, SRPIDs: []uint32{7}}, {Code: pcep.CodeCapabilityNotSupported}},
		}},
		{"refusal of a block", msg(6, "2110000c 00000000 00000007", "0d100014 00002002 00370007 00000000 00064000", lsp5),
			typicalReport.want.(*pcep.PCRpt).Blocks[0].Refusal(pcep.CodeBindingUnavailable, pcep.Binding{Label: 100})},
		{"refusal of a request", msg(6, "0210000c 00000000 00000009", "0d100008 00000603"),
			(&pcep.Request{RP: &pcep.RP{ID: 9}}).Refusal(pcep.CodeEndPointsMissing)},
		{"refusal of a response with no RP", msg(6, "0d100008 00000601"), new(pcep.Response).Refusal(pcep.CodeRPMissing)},
	}) {
		t.Run(v.name, func(t *testing.T) { checkEncodes(t, pcep.Codec{}, v) })
	}
}

func TestAppendRefuses(t *testing.T) {
	lsp := func(l pcep.LSP) pcep.Message { return &pcep.PCRpt{Blocks: []pcep.Block{{LSP: &l}}} }
	hop := func(h pcep.Hop) pcep.Message { return reportOf(pcep.Block{Paths: pathOf(h)}) }
	binding := func(b pcep.Binding) pcep.Message { return lsp(pcep.LSP{Bindings: []pcep.Binding{b}}) }
	for want, m := range map[string]pcep.Message{
		"<nil> that does not point":          nil,
		"*pcep.Open that does not point":     (*pcep.Open)(nil),
		"no block":                           &pcep.PCUpd{},
		"block 1 has no LSP":                 &pcep.PCUpd{Blocks: []pcep.Block{{}}},
		"no RP":                              &pcep.PCRep{Responses: []pcep.Response{{}}},
		"reports nothing":                    &pcep.PCErr{},
		"request priority 8":                 &pcep.PCReq{Requests: []pcep.Request{{RP: &pcep.RP{Priority: 8}}}},
		"SetupSR in SetupTypes":              openOf(pcep.Capabilities{SR: &pcep.SRCapability{}}),
		"SetupSRv6 in SetupTypes":            openOf(pcep.Capabilities{SetupTypes: []pcep.SetupType{pcep.SetupSRv6}}),
		"PLSP-ID 1048576 does not fit in 20": lsp(pcep.LSP{PLSPID: 1 << 20}),
		"operational status 8":               lsp(pcep.LSP{Status: 8}),
		"sender address 192.0.2.1 is not":    lsp(pcep.LSP{Identifiers: &pcep.Identifiers{Sender: ipA, Endpoint: ip6B}}),
		"label 1048576":                      hop(pcep.Hop{Value: 1 << 20}),
		"its kind is SR-MPLS":                hop(pcep.Hop{Addr: ipA}),
		"an SR hop needs":                    hop(pcep.Hop{Kind: pcep.HopNAI}),
		"NAI type 7":                         hop(pcep.Hop{Detail: naiOf(pcep.NAI{Type: 7})}),
		"remote address is not set":          hop(pcep.Hop{Detail: naiOf(pcep.NAI{Type: 3, Local: ipA})}),
		"SRv6 SID 192.0.2.1":                 hop(pcep.Hop{Kind: pcep.HopSRv6, Addr: ipA}),
		"cannot have NAI type 1":             hop(pcep.Hop{Kind: pcep.HopSRv6, Detail: naiOf(pcep.NAI{Type: 1, Local: ipA})}),
		"adds up to 129":                     hop(pcep.Hop{Kind: pcep.HopSRv6, Addr: ip6A, Structure: pcep.SIDStructure{Block: 128, Node: 1}}),
		"prefix length of 33":                hop(pcep.Hop{Kind: pcep.HopPrefix, Addr: ipA, PrefixLen: 33}),
		"AS number 65536":                    hop(pcep.Hop{Kind: pcep.HopAS, Value: 65536}),
		"has 256 bytes":                      hop(pcep.Hop{Kind: pcep.HopUnknown, Detail: &pcep.HopDetail{Raw: make([]byte, 254)}}),
		"label 2000000":                      binding(pcep.Binding{Label: 2000000}),
		"traffic class 8":                    binding(pcep.Binding{Type: pcep.BindingLabelEntry, Entry: pcep.LabelEntry{TC: 8}}),
		"needs an SRv6 binding type":         binding(pcep.Binding{SID: ip6A}),
		"binding type 4":                     binding(pcep.Binding{Type: 4}),
		"destination is not set":             reportOf(pcep.Block{EndPoints: &pcep.EndPoints{}}),
		"not a multiple of 4":                reportOf(pcep.Block{Vendor: []pcep.VendorInfo{{Data: []byte{1}}}}),
		"actual metrics":                     reportOf(pcep.Block{ActualMetrics: []pcep.Metric{{}}}),
	} {
		got, err := pcep.Codec{}.Append([]byte("kept"), m)
		if err == nil || !strings.Contains(err.Error(), want) || string(got) != "kept" {
			t.Errorf("Append = %q, %v; want dst unchanged and an error with %q", got, err, want)
		}
	}
}

func TestAppendLongest(t *testing.T) {
	const longestName = 65532 - 20 // the headers of the message, LSP, TLV and ERO, and the LSP's first word
	named := func(n int) pcep.Message { return reportOf(pcep.Block{LSP: &pcep.LSP{Name: strings.Repeat("n", n)}}) }
	if wire, err := (pcep.Codec{}).Append(nil, named(longestName)); err != nil || len(wire) != 65532 {
		t.Errorf("the longest message has %d bytes and error %v", len(wire), err)
	}
	for _, n := range []int{longestName + 1, 1 << 16} {
		if _, err := (pcep.Codec{}).Append(nil, named(n)); !errors.Is(err, pcep.ErrTooLong) {
			t.Errorf("a name of %d bytes gives %v, want ErrTooLong", n, err)
		}
	}
}

func TestEndOfSync(t *testing.T) {
	for name, tc := range map[string]struct {
		objects string
		want    bool
	}{
		"bare LSP object":    {"20100008 00000000", true},
		"empty ERO":          {"20100008 00000000" + emptyERO, true},
		"zeroed identifiers": {obj(32, 0x12, "00000000", tlv(18, strings.Repeat("00", 16))) + emptyERO, true},
		"S flag set":         {"20100008 00000002" + emptyERO, false},
		"an LSP":             {lsp5 + emptyERO, false},
	} {
		b := decoded(t, pcep.Codec{}, msg(10, tc.objects)).(*pcep.PCRpt).Blocks[0]
		if b.IsEndOfSync() != tc.want || b.Err != nil {
			t.Errorf("%s: IsEndOfSync = %v with error %v, want %v", name, b.IsEndOfSync(), b.Err, tc.want)
		}
		if ids := b.LSP.Identifiers; ids != nil && !ids.IsZero() {
			t.Errorf("%s: identifiers %+v are not zero", name, ids)
		}
	}
}

func TestSupports(t *testing.T) {
	for name, tc := range map[string]struct {
		tlvs string
		want []pcep.SetupType
	}{
		"nothing said":        {"", []pcep.SetupType{pcep.SetupRSVP}},
		"SR at the top level": {tlv(26, "00000005"), []pcep.SetupType{pcep.SetupRSVP, pcep.SetupSR}},
		"SR alone in TLV 34":  {tlv(34, "00000001 01000000", tlv(26, "00000005")), []pcep.SetupType{pcep.SetupSR}},
	} {
		open := decoded(t, pcep.Codec{}, openWith(tc.tlvs)).(*pcep.Open)
		got := slices.DeleteFunc([]pcep.SetupType{0, 1, 2, 3}, func(s pcep.SetupType) bool { return !open.Supports(s) })
		if !slices.Equal(got, tc.want) {
			t.Errorf("%s: supports %v, want %v", name, got, tc.want)
		}
	}
}

func TestReadFrame(t *testing.T) {
	keepalive := wiretest.Hex("20020004")
	stream := slices.Concat(typicalReport.wire, keepalive)
	for name, r := range map[string]io.Reader{"joined": bytes.NewReader(stream), "split": iotest.OneByteReader(bytes.NewReader(stream))} {
		for _, want := range [][]byte{typicalReport.wire, keepalive} {
			if got, err := pcep.ReadFrame(r, make([]byte, 8)); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%s: ReadFrame = %x, %v; want %x", name, got, err, want)
			}
		}
		if _, err := pcep.ReadFrame(r, nil); !errors.Is(err, io.EOF) {
			t.Errorf("%s: at the end, got %v", name, err)
		}
	}
	for _, cut := range []int{2, 4, 9} {
		if _, err := pcep.ReadFrame(bytes.NewReader(stream[:cut]), nil); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("cut after %d bytes: got %v", cut, err)
		}
	}
	_, err := pcep.ReadFrame(strings.NewReader("GET / HTTP/1.1\r\n"), nil)
	if fault, ok := errors.AsType[*pcep.Error](err); !ok || fault.Close != pcep.CloseMalformed {
		t.Errorf("another protocol gives %v, want a malformed message", err)
	}
}

func TestTypicalReportIsCheap(t *testing.T) {
	if size := reflect.TypeFor[pcep.Hop]().Size(); size > 48 {
		t.Errorf("a Hop has grown to %d bytes", size)
	}
	// The bound leaves room for what the race detector adds.
	if n := testing.AllocsPerRun(10, func() { _, _ = pcep.Codec{}.Decode(typicalReport.wire) }); n > 10 {
		t.Errorf("decoding takes %v allocations", n)
	}
}

func BenchmarkDecodeReport(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		if _, err := (pcep.Codec{}).Decode(typicalReport.wire); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkAppendReport(b *testing.B) {
	b.ReportAllocs()
	buf := make([]byte, 0, 256)
	for b.Loop() {
		if _, err := (pcep.Codec{}).Append(buf, typicalReport.want); err != nil {
			b.Fatal(err)
		}
	}
}
