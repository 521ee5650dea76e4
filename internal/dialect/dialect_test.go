package dialect

import (
	"bytes"
	"net/netip"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

var (
	obj, tlv   = wiretest.Object, wiretest.TLV
	head, tail = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")
	addresses  = cmpopts.EquateComparable(netip.Addr{})

	candidatePath   = "0a000000 0000fde8 000000000000000000000000c0000209 00000004"
	standardObject  = obj(40, 0x10, "00000000 0006 0001 c0000201", tlv(31, "0000000a c0000202"), tlv(56, "70"), tlv(57, candidatePath), tlv(58, "63"), tlv(59, "000000c8"))
	juniperObject   = obj(40, 0x10, "00000000 ffe1 0000 c0000201", tlv(65507, "0000000a c0000202"), tlv(65508, candidatePath), tlv(65509, "000000c8"))
	ciscoObject     = obj(34, 0x10, "00000009 00010004 0000000a 00030004 000000c8")
	frrObject       = obj(34, 0x10, "00000009 00010004 0000000a")
	vendorLabel1111 = "ffe10006 0000 00457000 0000"

	colored = Policy{Color: 10, HasColor: true}
	ranked  = Policy{Color: 10, HasColor: true, Preference: 200, HasPreference: true}
	whole   = Policy{
		Color: 10, HasColor: true, Preference: 200, HasPreference: true, Headend: head, Endpoint: tail, Name: "p", CandidatePathName: "c",
		CandidatePath: pcep.CandidatePathID{Origin: pcep.OriginPCEP, ASN: 65000, Originator: netip.MustParseAddr("192.0.2.9"), Discriminator: 4},
	}

	withAssociation = pcep.Capabilities{AssociationTypes: []pcep.AssociationType{pcep.AssociationSRPolicy}, Color: true}
	withColor       = pcep.Capabilities{Color: true}
)

// report is an SR report of PLSP-ID 0x80001 with the given TLVs, and the objects before and after its ERO.
func report(tlvs, before, after string) []byte {
	return wiretest.Message(10, "21100014 00000000 00000000 001c0004 00000001", obj(32, 0x10, "80001000", tlvs), before, "07100004", after)
}

func read(t *testing.T, wire []byte) *pcep.Block {
	t.Helper()
	m, err := pcep.Codec{}.Decode(wire)
	if err != nil {
		t.Fatal(err)
	}
	b := &m.(*pcep.PCRpt).Blocks[0]
	if b.Err != nil {
		t.Fatal(b.Err)
	}
	return b
}

func checkWritten(t *testing.T, name string, b *pcep.Block, want []byte) {
	t.Helper()
	if got, err := (pcep.Codec{}).Append(nil, &pcep.PCRpt{Blocks: []pcep.Block{*b}}); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%s: error %v\n got %x\nwant %x", name, err, got, want)
	}
}

func TestProfileNames(t *testing.T) {
	for name, want := range map[string]Profile{"standard": Standard, "cisco": Cisco, "juniper": Juniper, "frr": FRR, "nokia": Nokia} {
		if got, err := ParseProfile(name); err != nil || got != want || want.String() != name {
			t.Errorf("ParseProfile(%q) = %v, %v", name, got, err)
		}
	}
	if _, err := ParseProfile("auto"); err == nil {
		t.Error("auto is taken for a profile")
	}
}

func TestDetect(t *testing.T) {
	for types, want := range map[string]Profile{"": Standard, "0006": Standard, "0002 0014": Cisco, "0001 ffe1": Juniper} {
		m, err := pcep.Codec{}.Decode(wiretest.Message(1, obj(1, 0x10, "201e7801", tlv(35, types))))
		if err != nil {
			t.Fatal(err)
		}
		if got := Detect(m.(*pcep.Open)); got != want {
			t.Errorf("association types %q mark %v, want %v", types, got, want)
		}
	}
}

func TestBindings(t *testing.T) {
	for name, tc := range map[string]struct {
		wire []byte
		want []pcep.Binding
	}{
		"none":                     {report("", "", ""), nil},
		"TLV 55":                   {report(tlv(55, "00040000 004570"), "", ""), []pcep.Binding{{Label: 1111, Allocated: true}}},
		"TLV 65505":                {report(vendorLabel1111, "", ""), []pcep.Binding{{Label: 1111}}},
		"TLV 31":                   {report(tlv(31, "0000 00457000"), "", ""), []pcep.Binding{{Label: 1111}}},
		"TLV 31 in an association": {report("", obj(40, 0x10, "00000000 0002 0001 c0000201", tlv(31, "0000 00457000")), ""), nil},
		"one label in both":        {report(vendorLabel1111+tlv(55, "00040000 004570"), "", ""), []pcep.Binding{{Label: 1111, Allocated: true}}},
		"a label in each":          {report(vendorLabel1111+tlv(55, "00000000 000640"), "", ""), []pcep.Binding{{Label: 100}, {Label: 1111}}},
		"label 0":                  {report(tlv(65505, "0000 00000000"), "", ""), nil},
		"another use of 65505":     {report(tlv(65505, "00457000"), "", ""), nil},
	} {
		if diff := cmp.Diff(tc.want, Bindings(read(t, tc.wire)), addresses); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestReadPolicy(t *testing.T) {
	nameless := whole
	nameless.Name, nameless.CandidatePathName = "", ""
	for name, tc := range map[string]struct {
		wire []byte
		want Policy
	}{
		"none":                        {report("", "", ""), Policy{}},
		"association":                 {report("", standardObject, ""), whole},
		"association above the rest":  {report(tlv(67, "00000063"), juniperObject+standardObject, frrObject), whole},
		"association that is left":    {report("", obj(40, 0x10, "00000001 0006 0001 c0000201", tlv(31, "0000000a c0000202")), ""), Policy{}},
		"colour TLV":                  {report(tlv(67, "0000000a"), "", ""), colored},
		"Juniper":                     {report("", juniperObject, ""), nameless},
		"Cisco":                       {report("", "", ciscoObject), ranked},
		"Cisco with other sub-TLVs":   {report("", "", obj(34, 0x10, "00000009", tlv(2, "6162636465"), tlv(1, "0000000a"), "0009ffff 00000000")), colored},
		"another enterprise's object": {report("", "", obj(34, 0x10, "00000063 00010004 0000000a")), Policy{}},
	} {
		got, ok := ReadPolicy(read(t, tc.wire))
		if diff := cmp.Diff(tc.want, got, addresses); diff != "" || ok != tc.want.HasColor {
			t.Errorf("%s: found %v (-want +got):\n%s", name, ok, diff)
		}
	}
}

func TestReadingTheStandardAllocatesNothing(t *testing.T) {
	for _, b := range []*pcep.Block{read(t, report("", "", "")), read(t, report(tlv(55, "00000000 000640"), standardObject, ""))} {
		if n := testing.AllocsPerRun(10, func() { Bindings(b); ReadPolicy(b) }); n != 0 {
			t.Errorf("%v allocations", n)
		}
	}
}

// checkOutcome checks a block that was written, or that a refusal has the given words and left the block alone.
func checkOutcome(t *testing.T, name string, b *pcep.Block, err error, want []byte, refusal string) {
	t.Helper()
	if (err != nil) != (refusal != "") || err != nil && !strings.Contains(err.Error(), refusal) {
		t.Errorf("%s: error %v, want %q", name, err, refusal)
	}
	if want == nil {
		want = report("", "", "")
	}
	checkWritten(t, name, b, want)
}

func TestWriteBindings(t *testing.T) {
	for name, tc := range map[string]struct {
		profile  Profile
		bindings []pcep.Binding
		want     []byte
		refusal  string
	}{
		"standard":   {Standard, []pcep.Binding{{Label: 1111, Fallback: true}}, report(tlv(55, "00010000 004570"), "", ""), ""},
		"juniper":    {Juniper, []pcep.Binding{{Empty: true}}, report(tlv(55, "00000000"), "", ""), ""},
		"frr":        {FRR, []pcep.Binding{{Label: 1111}}, report(vendorLabel1111, "", ""), ""},
		"change":     {Cisco, []pcep.Binding{{Label: 100, Remove: true}, {Label: 1111}}, report(vendorLabel1111, "", ""), ""},
		"SRv6":       {Cisco, []pcep.Binding{{Type: pcep.BindingSRv6}}, nil, "profile cisco cannot send an SRv6 binding SID"},
		"any":        {FRR, []pcep.Binding{{Empty: true}}, nil, "profile to standard"},
		"fallback":   {FRR, []pcep.Binding{{Label: 100, Fallback: true}}, nil, "on-unavailable fallback"},
		"down":       {FRR, []pcep.Binding{{Label: 100, Down: true}}, nil, "on-unavailable down"},
		"two labels": {FRR, []pcep.Binding{{Label: 100}, {Label: 200}}, nil, "a second binding"},
		"21 bits":    {FRR, []pcep.Binding{{Label: 1 << 20}}, nil, "label 1048576"},
	} {
		b := read(t, report("", "", ""))
		checkOutcome(t, name, b, Peer{Profile: tc.profile}.WriteBindings(b, tc.bindings...), tc.want, tc.refusal)
	}
}

func TestWritePolicy(t *testing.T) {
	ipv6, colorZero := whole, whole
	ipv6.Endpoint, colorZero.Color = netip.MustParseAddr("2001:db8::2"), 0
	for name, tc := range map[string]struct {
		peer    Peer
		policy  Policy
		want    []byte
		refusal string
	}{
		"nothing to say":       {Peer{}, Policy{Name: "p"}, nil, ""},
		"association":          {Peer{Standard, withAssociation}, whole, report("", standardObject, ""), ""},
		"colour TLV":           {Peer{Standard, withColor}, colored, report(tlv(67, "0000000a"), "", ""), ""},
		"cisco":                {Peer{Profile: Cisco}, whole, report("", "", ciscoObject), ""},
		"frr":                  {Peer{Profile: FRR}, colored, report("", "", frrObject), ""},
		"juniper":              {Peer{Profile: Juniper}, whole, report("", juniperObject, ""), ""},
		"nokia, advertised":    {Peer{Nokia, withAssociation}, whole, report("", standardObject, ""), ""},
		"nokia":                {Peer{Profile: Nokia}, whole, nil, "SR OS may close the session"},
		"no capability":        {Peer{}, colored, nil, "profile to frr, cisco or juniper"},
		"preference, no group": {Peer{Standard, withColor}, ranked, nil, "profile to cisco or juniper"},
		"preference to frr":    {Peer{Profile: FRR}, ranked, nil, "FRR ignores it"},
		"preference alone":     {Peer{Profile: Cisco}, Policy{HasPreference: true}, nil, "needs a color"},
		"IPv6 to juniper":      {Peer{Profile: Juniper}, ipv6, nil, "profile to standard"},
		"colour 0":             {Peer{Standard, withAssociation}, colorZero, nil, "color 0"},
		"no addresses":         {Peer{Standard, withAssociation}, colored, nil, "head-end address"},
	} {
		b := read(t, report("", "", ""))
		checkOutcome(t, name, b, tc.peer.WritePolicy(b, tc.policy), tc.want, tc.refusal)
	}
}

func TestWritePolicyTakesTheBlocksEndPoints(t *testing.T) {
	want := Policy{Color: 10, HasColor: true, Headend: head, Endpoint: tail, CandidatePath: pcep.CandidatePathID{Origin: pcep.OriginPCEP}}
	for _, wire := range [][]byte{
		report("", "0410000c c0000201 c0000202", ""), report(tlv(18, "c0000201 00000000 00000000 c0000202"), "", ""),
	} {
		b := read(t, wire)
		err := Peer{Standard, withAssociation}.WritePolicy(b, colored)
		if got, _ := ReadPolicy(b); err != nil || got != want {
			t.Errorf("wrote %+v with error %v, want %+v", got, err, want)
		}
	}
}

func TestRSVPHasOnlyTheColorTLV(t *testing.T) {
	b := &pcep.Block{LSP: &pcep.LSP{PLSPID: 5}}
	if (Peer{Profile: Cisco}).WritePolicy(b, colored) == nil || (Peer{Standard, withAssociation}).WritePolicy(b, ranked) == nil {
		t.Error("a colour without the capability, or a preference, was accepted")
	}
	if err := (Peer{Cisco, withAssociation}).WritePolicy(b, colored); err != nil {
		t.Error(err)
	}
	checkWritten(t, "colour", b, wiretest.Message(10, obj(32, 0x10, "00005000", tlv(67, "0000000a"))))
}

func TestReportsSayWhatTheyCan(t *testing.T) {
	labels := tlv(55, "00040000 004570") + tlv(55, "00040000 000640")
	for name, tc := range map[string]struct {
		peer Peer
		want []byte
	}{
		"standard":     {Peer{}, report(labels, "", "")},
		"colour only":  {Peer{Standard, withColor}, report(labels+tlv(67, "0000000a"), "", "")},
		"frr":          {Peer{Profile: FRR}, report(tlv(55, "00040000 000640")+vendorLabel1111, "", frrObject)},
		"cisco with E": {Peer{Cisco, pcep.Capabilities{BSIDFallback: true}}, report(labels, "", ciscoObject)},
	} {
		b := read(t, report("", "", ""))
		tc.peer.ReportBindings(b, pcep.Binding{Label: 1111, Allocated: true}, pcep.Binding{Label: 100, Allocated: true})
		tc.peer.ReportPolicy(b, whole)
		checkWritten(t, name, b, tc.want)
	}
}
