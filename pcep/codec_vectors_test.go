package pcep_test

import (
	"net/netip"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

var (
	msg, obj, tlv, ascii = wiretest.Message, wiretest.Object, wiretest.TLV, wiretest.Text
	ip                   = netip.MustParseAddr

	ipA, ipB   = ip("192.0.2.1"), ip("192.0.2.2")
	ip6A, ip6B = ip("2001:db8::1"), ip("2001:db8::2")
)

const (
	hexA, hexB   = "c0000201", "c0000202"
	hex6A, hex6B = "20010db8000000000000000000000001", "20010db8000000000000000000000002"

	srp7       = "21100014 00000000 00000007 001c0004 00000001" // ID 7, SR-MPLS
	lsp5       = "20100008 00005000"                            // PLSP-ID 5
	emptyERO   = "07100004"
	label16001 = "2408 0009 03e81000"
	rp9        = "0212000c 00000000 00000009"
	endPointsP = "0412000c" + hexA + hexB
)

func lspWith(tlvs ...string) string { return obj(32, 0x10, append([]string{"00005000"}, tlvs...)...) }
func eroOf(hops ...string) string   { return obj(7, 0x10, hops...) }
func rroOf(hops ...string) string   { return obj(8, 0x10, hops...) }

func openWith(tlvs ...string) []byte {
	return msg(1, obj(1, 0x10, append([]string{"20 1e 78 01"}, tlvs...)...))
}

func openOf(c pcep.Capabilities) *pcep.Open {
	return &pcep.Open{Keepalive: 30, DeadTimer: 120, SessionID: 1, Capabilities: c}
}

// reportOf completes a block as PLSP-ID 5 with an empty ERO.
func reportOf(b pcep.Block) *pcep.PCRpt {
	if b.LSP == nil {
		b.LSP = &pcep.LSP{}
	}
	b.LSP.PLSPID = 5
	if b.Paths == nil {
		b.Paths = []pcep.Path{{}}
	}
	return &pcep.PCRpt{Blocks: []pcep.Block{b}}
}

func pathOf(hops ...pcep.Hop) []pcep.Path { return []pcep.Path{{Hops: hops}} }

func naiOf(n pcep.NAI) *pcep.HopDetail { return &pcep.HopDetail{NAI: n} }

type vector struct {
	name string
	wire []byte
	want pcep.Message
}

func hopVector(name, wire string, hop pcep.Hop) vector {
	return vector{name, msg(10, lsp5, eroOf(wire)), reportOf(pcep.Block{Paths: pathOf(hop)})}
}

func lspVector(name, tlvs string, lsp pcep.LSP) vector {
	return vector{name, msg(10, lspWith(tlvs), emptyERO), reportOf(pcep.Block{LSP: &lsp})}
}

func bindingVector(name, wire string, b pcep.Binding) vector {
	return lspVector(name, wire, pcep.LSP{Bindings: []pcep.Binding{b}})
}

// typicalReport is what a PCE reads most: one SR LSP with four hops.
var typicalReport = vector{
	"typical report",
	wiretest.Hex("200a0078", srp7,
		"2010003c 000050 99", // up, C, A and D
		"00110007", ascii("to-west"), "00",
		"00120010", hexA, "0002 0003", hexA, hexB,
		"00400004 00000003",
		"00370007 00040000 000c8000",
		"07100024 2408000903e81000 2408000903e82000 2408000903e83000 2408000903e84000"),
	&pcep.PCRpt{Blocks: []pcep.Block{{
		SRP: &pcep.SRP{ID: 7, SetupType: pcep.SetupSR},
		LSP: &pcep.LSP{
			PLSPID: 5, Status: pcep.StatusUp, Create: true, Admin: true, Delegate: true, Name: "to-west",
			Identifiers:   &pcep.Identifiers{Sender: ipA, LSPID: 2, TunnelID: 3, ExtendedTunnelID: ipA, Endpoint: ipB},
			ExtendedFlags: &pcep.ExtendedFlags{Explicit: true, TransitEligible: true},
			Bindings:      []pcep.Binding{{Label: 200, Allocated: true}},
		},
		Paths: pathOf(pcep.Hop{Value: 16001}, pcep.Hop{Value: 16002}, pcep.Hop{Value: 16003}, pcep.Hop{Value: 16004}),
	}}},
}

// exactVectors, worked out from the RFCs' figures, hold in both directions.
var exactVectors = []vector{
	typicalReport,
	{"keepalive", wiretest.Hex("20020004"), &pcep.Keepalive{}},
	{"StartTLS", wiretest.Hex("200d0004"), &pcep.StartTLS{}},
	{"close", wiretest.Hex("2007000c 0f100008 00000002"), &pcep.Close{Reason: pcep.CloseDeadTimer}},
	{"unknown message", wiretest.Hex("20fc0006 abcd"), &pcep.UnknownMessage{MessageType: 252, Body: []byte{0xab, 0xcd}}},

	{"plain open", wiretest.Hex("2001000c 01100008 201e7801"), openOf(pcep.Capabilities{})},
	{"passive stateful", openWith("00100004 00000000"), openOf(pcep.Capabilities{Stateful: true})},
	{"capability X", openWith("00100004 20000001"), openOf(pcep.Capabilities{Stateful: true, Update: true, ExplicitPath: true})},
	{"capability T", openWith("00100004 40000004"), openOf(pcep.Capabilities{Stateful: true, Instantiation: true, TransitEligible: true})},
	{"capability E", openWith("00100004 10000800"), openOf(pcep.Capabilities{Stateful: true, Color: true, BSIDFallback: true})},
	{"capabilities S and D", openWith("00100004 00000012"), openOf(pcep.Capabilities{Stateful: true, IncludeDBVersion: true, DeltaSync: true})},
	{"capabilities T and F", openWith("00100004 00004028"), openOf(pcep.Capabilities{
		Stateful: true, TriggeredResync: true, TriggeredInitialSync: true, OtherFlags: 0x4000,
	})},
	{"setup types without padding in the length", openWith("00220005 00000001 00000000"), openOf(pcep.Capabilities{SetupTypes: []pcep.SetupType{0}})},
	{"SR and SRv6", openWith("0022001a 00000003 00010300 001a0004 0000020a 001b0006 00000002 2c050000"), openOf(pcep.Capabilities{
		SetupTypes: []pcep.SetupType{pcep.SetupRSVP, pcep.SetupSR, pcep.SetupSRv6},
		SR:         &pcep.SRCapability{ResolvesNAI: true, MSD: 10},
		SRv6:       &pcep.SRv6Capability{ResolvesNAI: true, MSDs: []pcep.MSD{{Type: pcep.MSDHeadEncaps, Value: 5}}},
	})},
	{"SR at the top level", openWith("001a0004 00000100"), openOf(pcep.Capabilities{SR: &pcep.SRCapability{UnlimitedMSD: true, TopLevel: true}})},
	{"SR Policy and multipath", openWith("00230002 00060000 00470004 00000011 003c0004 00080005"), openOf(pcep.Capabilities{
		AssociationTypes: []pcep.AssociationType{pcep.AssociationSRPolicy},
		SRPolicy:         &pcep.SRPolicyCapability{ComputationPriority: true, Stateless: true},
		Multipath:        &pcep.MultipathCapability{MaxPaths: 8, Weights: true, OtherFlags: 4},
	})},
	{"open with a version and a speaker", openWith("00170008 0000000100000002 00180002 72000000 03e70001 ff000000"), &pcep.Open{
		Keepalive: 30, DeadTimer: 120, SessionID: 1, DBVersion: new(uint64(1<<32 + 2)), SpeakerID: "r\x00",
		TLVs: []pcep.TLV{{Type: 999, Value: []byte{0xff}}},
	}},

	{"LSP flags P, O, R and S", msg(10, "20100008 ffffe846"), &pcep.PCRpt{Blocks: []pcep.Block{{
		LSP: &pcep.LSP{PLSPID: pcep.MaxPLSPID, PCEAllocation: true, Status: pcep.StatusGoingUp, Remove: true, Sync: true},
	}}}},
	lspVector("name that is not UTF-8", "00110003 61ff0a00", pcep.LSP{Name: "a\xff\n"}),
	lspVector("IPv6 identifiers", "00130034"+hex6A+"00010002"+hex6A+hex6B, pcep.LSP{
		Identifiers: &pcep.Identifiers{Sender: ip6A, LSPID: 1, TunnelID: 2, ExtendedTunnelID: ip6A, Endpoint: ip6B},
	}),
	lspVector("errors", "00140004 00000008 00150004 01020304", pcep.LSP{ErrorCode: pcep.LSPErrorRSVP, RSVPError: []byte{1, 2, 3, 4}}),
	lspVector("version and colour 0", "00170008 0000000000000009 00430004 00000000", pcep.LSP{DBVersion: new(uint64(9)), Color: new(uint32(0))}),
	lspVector("extended flags clear", "00400004 00000000", pcep.LSP{ExtendedFlags: &pcep.ExtendedFlags{}}),
	lspVector("flag X", "00400004 00000002", pcep.LSP{ExtendedFlags: &pcep.ExtendedFlags{Explicit: true}}),
	lspVector("flag T among others", "00400008 08000001 00010000", pcep.LSP{
		ExtendedFlags: &pcep.ExtendedFlags{TransitEligible: true, Other: []byte{8, 0, 0, 0, 0, 1, 0, 0}},
	}),
	bindingVector("binding label with F", "00370007 00010000 00064000", pcep.Binding{Label: 100, Fallback: true}),
	bindingVector("binding entry with D", "00370008 01020000 00064b40", pcep.Binding{
		Type: pcep.BindingLabelEntry, Down: true, Label: 100, Entry: pcep.LabelEntry{TC: 5, Bottom: true, TTL: 64},
	}),
	bindingVector("binding SID with R", "00370014 02800000"+hex6A, pcep.Binding{Type: pcep.BindingSRv6, Remove: true, SID: ip6A}),
	bindingVector("binding SID with structure", "0037001c 03100000"+hex6A+"0000000e 20101000", pcep.Binding{
		Type: pcep.BindingSRv6Structured, OtherFlags: 0x10, SID: ip6A, Behavior: 14,
		Structure: pcep.SIDStructure{Block: 32, Node: 16, Function: 16},
	}),
	bindingVector("empty binding", "00370004 02000000", pcep.Binding{Type: pcep.BindingSRv6, Empty: true}),
	lspVector("requested and allocated", "00370007 00010000 00064000 00370007 00050000 000c8000", pcep.LSP{
		Bindings: []pcep.Binding{{Label: 100, Fallback: true}, {Label: 200, Fallback: true, Allocated: true}},
	}),
	lspVector("unregistered binding type", "00370004 09000000", pcep.LSP{TLVs: []pcep.TLV{{Type: 55, Value: []byte{9, 0, 0, 0}}}}),

	hopVector("loose label", "a408 0009 03e81000", pcep.Hop{Loose: true, Value: 16001}),
	hopVector("label stack entry", "2408 000b 03e813ff", pcep.Hop{
		Value: 16001, Detail: &pcep.HopDetail{Entry: &pcep.LabelEntry{TC: 1, Bottom: true, TTL: 255}},
	}),
	hopVector("index", "2408 0008 00000065", pcep.Hop{Kind: pcep.HopIndex, Value: 101}),
	hopVector("IPv4 node", "240c 1001 03e81000"+hexA, pcep.Hop{Value: 16001, Detail: naiOf(pcep.NAI{Type: 1, Local: ipA})}),
	hopVector("IPv6 node", "2414 2004"+hex6A, pcep.Hop{Kind: pcep.HopNAI, Detail: naiOf(pcep.NAI{Type: 2, Local: ip6A})}),
	hopVector("IPv4 adjacency", "2410 3000 00000007"+hexA+hexB, pcep.Hop{
		Kind: pcep.HopIndex, Value: 7, Detail: naiOf(pcep.NAI{Type: 3, Local: ipA, Remote: ipB}),
	}),
	hopVector("IPv6 adjacency", "2424 4004"+hex6A+hex6B, pcep.Hop{Kind: pcep.HopNAI, Detail: naiOf(pcep.NAI{Type: 4, Local: ip6A, Remote: ip6B})}),
	hopVector("unnumbered adjacency", "2414 5004"+hexA+"00000001"+hexB+"00000002", pcep.Hop{
		Kind: pcep.HopNAI, Detail: naiOf(pcep.NAI{Type: 5, Local: ipA, LocalInterface: 1, Remote: ipB, RemoteInterface: 2}),
	}),
	hopVector("link-local adjacency", "2430 6001 03e81000"+hex6A+"00000001"+hex6B+"00000002", pcep.Hop{
		Value: 16001, Detail: naiOf(pcep.NAI{Type: 6, Local: ip6A, LocalInterface: 1, Remote: ip6B, RemoteInterface: 2}),
	}),
	hopVector("SRv6 SID", "2818 0002 0000ffff"+hex6A, pcep.Hop{Kind: pcep.HopSRv6, Addr: ip6A, Behavior: 0xffff}),
	hopVector("SRv6 node", "2818 2001 00000001"+hex6B, pcep.Hop{Kind: pcep.HopSRv6, Behavior: 1, Detail: naiOf(pcep.NAI{Type: 2, Local: ip6B})}),
	hopVector("SRv6 uSID in full", "2830 200c 00000030"+hex6A+hex6B+"20100050 00000000", pcep.Hop{
		Kind: pcep.HopSRv6, Addr: ip6A, Behavior: 48, Verify: true, Detail: naiOf(pcep.NAI{Type: 2, Local: ip6B}),
		Structure: pcep.SIDStructure{Block: 32, Node: 16, Argument: 80},
	}),
	hopVector("AS number", "2004 fde8", pcep.Hop{Kind: pcep.HopAS, Value: 65000}),
	hopVector("unknown subobject", "c004 abcd", pcep.Hop{Kind: pcep.HopUnknown, Loose: true, Value: 64, Detail: &pcep.HopDetail{Raw: []byte{0xab, 0xcd}}}),

	{
		"RSVP-TE report",
		msg(10, lspWith("00120010", hexA, "00020003", hexA, hexB),
			eroOf("0108", hexA, "2000", "8214", hex6B, "4000", "040c 0000", hexB, "00000009"),
			"05200008 447a0000", "0610000c 00000202 41f00000", rroOf("0108", hexB, "2001", "0308 0101 000493e0"),
			"09100014 00000001 00000002 00000004 07060100", "05100008 44fa0000", "0612000c 00000103 40a00000"),
		reportOf(pcep.Block{
			LSP: &pcep.LSP{Identifiers: &pcep.Identifiers{Sender: ipA, LSPID: 2, TunnelID: 3, ExtendedTunnelID: ipA, Endpoint: ipB}},
			Paths: pathOf(pcep.Hop{Kind: pcep.HopPrefix, Addr: ipA, PrefixLen: 32},
				pcep.Hop{Kind: pcep.HopPrefix, Loose: true, Addr: ip6B, PrefixLen: 64},
				pcep.Hop{Kind: pcep.HopUnnumbered, Addr: ipB, Value: 9}),
			ActualBandwidth: &pcep.Bandwidth{BytesPerSecond: 1000},
			ActualMetrics:   []pcep.Metric{{Type: pcep.MetricTE, Computed: true, Value: 30}},
			Recorded: pathOf(pcep.Hop{Kind: pcep.HopPrefix, Addr: ipB, PrefixLen: 32, Flags: 1},
				pcep.Hop{Kind: pcep.HopRSVPLabel, Flags: 1, Value: 300000}),
			LSPA:      &pcep.LSPA{ExcludeAny: 1, IncludeAny: 2, IncludeAll: 4, SetupPriority: 7, HoldingPriority: 6, LocalProtection: true},
			Bandwidth: &pcep.Bandwidth{BytesPerSecond: 2000},
			Metrics:   []pcep.Metric{{Type: pcep.MetricHops, Bound: true, Required: true, Value: 5}},
		}),
	},
	{
		"weighted paths",
		msg(10, lsp5, "2d100014 00000002 00000001 003d0004 00000003", eroOf(label16001), "2d10000c 00000008 00000002", emptyERO),
		reportOf(pcep.Block{Paths: []pcep.Path{
			{Attrib: &pcep.PathAttrib{ID: 1, Weight: 3, Status: pcep.StatusActive}, Hops: []pcep.Hop{{Value: 16001}}},
			{Attrib: &pcep.PathAttrib{ID: 2, Weight: 1, Reverse: true}},
		}}),
	},
	{
		"update that leaves a group",
		msg(11, srp7, lsp5, obj(40, 0x20, "00000001 0002 0009", hex6A, "001e0004 0000fde8"), emptyERO, "2210000c 00000009 01020304", "c8110008 0a0b0c0d"),
		&pcep.PCUpd{Blocks: []pcep.Block{{
			SRP: &pcep.SRP{ID: 7, SetupType: pcep.SetupSR}, LSP: &pcep.LSP{PLSPID: 5}, Paths: []pcep.Path{{}},
			Associations: []pcep.Association{{Type: pcep.AssociationDisjoint, ID: 9, Source: ip6A, Remove: true, GlobalSource: new(uint32(65000))}},
			Vendor:       []pcep.VendorInfo{{Enterprise: 9, Data: []byte{1, 2, 3, 4}}},
			Unknown:      []pcep.Object{{Class: 200, Type: 1, Ignored: true, Body: []byte{10, 11, 12, 13}}},
		}}},
	},
	{
		"create a candidate path, delete one and take one over",
		msg(12, srp7, "20100010 00000009 00110001 61000000", "0410000c", hexA, hexB, eroOf(label16001),
			obj(40, 0x10, "00000000 0006 0001", hexA, "001f0008 0000000a", hexB, "00380001 70000000",
				"0039001c 0a000000 0000fde8 000000000000000000000000", hexB, "00000004", "003a0001 63000000", "003b0004 000000c8"),
			"2110000c 00000001 00000008", lsp5, "2110000c 00000000 00000009", lsp5),
		&pcep.PCInitiate{Blocks: []pcep.Block{
			{
				SRP: &pcep.SRP{ID: 7, SetupType: pcep.SetupSR}, LSP: &pcep.LSP{Admin: true, Delegate: true, Name: "a"},
				EndPoints: &pcep.EndPoints{Source: ipA, Destination: ipB}, Paths: pathOf(pcep.Hop{Value: 16001}),
				Associations: []pcep.Association{{
					Type: pcep.AssociationSRPolicy, ID: 1, Source: ipA, ExtendedID: []byte{0, 0, 0, 10, 192, 0, 2, 2},
					PolicyName: "p", CandidatePathName: "c", Preference: new(uint32(200)),
					CandidatePath: &pcep.CandidatePathID{Origin: pcep.OriginPCEP, ASN: 65000, Originator: ipB, Discriminator: 4},
				}},
			},
			{SRP: &pcep.SRP{ID: 8, Remove: true}, LSP: &pcep.LSP{PLSPID: 5}},
			{SRP: &pcep.SRP{ID: 9}, LSP: &pcep.LSP{PLSPID: 5}},
		}},
	},
	{
		"requests",
		msg(3, "0b100010 00000002 00000009 0000000a", rp9, endPointsP,
			"02120014 000000ab 0000000a 001c0004 00000003", obj(4, 0x22, hex6A, hex6B), lsp5, "0a10000c 0108", hexB, "2000"),
		&pcep.PCReq{Sets: []pcep.SVEC{{Flags: 2, RequestIDs: []uint32{9, 10}}}, Requests: []pcep.Request{
			{RP: &pcep.RP{ID: 9}, Block: pcep.Block{EndPoints: &pcep.EndPoints{Source: ipA, Destination: ipB}}},
			{
				RP: &pcep.RP{ID: 10, Priority: 3, Reoptimize: true, Loose: true, OtherFlags: 0x80, SetupType: pcep.SetupSRv6},
				Block: pcep.Block{
					EndPoints: &pcep.EndPoints{Source: ip6A, Destination: ip6B}, LSP: &pcep.LSP{PLSPID: 5},
					Include: &pcep.Path{Hops: []pcep.Hop{{Kind: pcep.HopPrefix, Addr: ipB, PrefixLen: 32}}},
				},
			},
		}},
	},
	{
		"responses",
		msg(4, rp9, eroOf(label16001), "0212000c 00000010 0000000a", "03100010 01800000 00010004 00000002"),
		&pcep.PCRep{Responses: []pcep.Response{
			{RP: &pcep.RP{ID: 9}, Block: pcep.Block{Paths: pathOf(pcep.Hop{Value: 16001})}},
			{RP: &pcep.RP{ID: 10, Bidirectional: true}, NoPath: &pcep.NoPath{Nature: 1, Constraints: true, Vector: pcep.NoPathUnknownDestination}},
		}},
	},
	{
		"notifications",
		msg(5, "0c100010 00000201 00020004 0000003c", "0210000c 00000000 00000009", "0c100008 00000102"),
		&pcep.PCNtf{Notifications: []pcep.Notification{
			{Kind: pcep.NotifyOverloaded, OverloadSeconds: new(uint32(60))}, {Kind: pcep.NotifyPCECancels, RequestIDs: []uint32{9}},
		}},
	},
	{
		"error with a proposal",
		msg(6, "0d100008 00000104", "01100008 201e7801"),
		&pcep.PCErr{Errors: []pcep.Failure{{Code: pcep.CodeOpenNegotiable}}, Open: openOf(pcep.Capabilities{})},
	},
	{
		"errors about requests",
		msg(6, "2110000c 00000000 00000007 2110000c 00000000 00000008", "0d100014 00002002 00370007 00000000 00064000", lsp5,
			"0d100008 00001801", "0210000c 00000000 00000009", "0d100008 00000603"),
		&pcep.PCErr{Errors: []pcep.Failure{
			{Code: pcep.CodeBindingUnavailable, SRPIDs: []uint32{7, 8}, Bindings: []pcep.Binding{{Label: 100}}, LSP: &pcep.LSP{PLSPID: 5}},
			{Code: pcep.CodeUnacceptableParameters, SRPIDs: []uint32{7, 8}},
			{Code: pcep.CodeEndPointsMissing, RequestIDs: []uint32{9}},
		}},
	},
	{
		"error that quotes an invalid binding",
		msg(6, obj(13, 0x10, "00000a25", tlv(55, "03000000", hex6A, "00000001 80800000"))),
		&pcep.PCErr{Errors: []pcep.Failure{{Code: pcep.CodeInvalidSIDStructure, Bindings: []pcep.Binding{
			{Type: pcep.BindingSRv6Structured, SID: ip6A, Behavior: 1, Structure: pcep.SIDStructure{Block: 128, Node: 128}},
		}}}},
	},
}

// liberalVectors are forms that we read and would not write.
var liberalVectors = []vector{
	lspVector("NUL inside the name's length", tlv(17, ascii("red\x00")), pcep.LSP{Name: "red"}),
	lspVector("first of two colours", tlv(67, "00000001")+tlv(67, "00000002"), pcep.LSP{Color: new(uint32(1))}),
	lspVector("spare words of flags", tlv(64, "00000002 00000000"), pcep.LSP{ExtendedFlags: &pcep.ExtendedFlags{Explicit: true}}),
	bindingVector("binding label that counts its padding", tlv(55, "00000000 00064000"), pcep.Binding{Label: 100}),
	hopVector("TTL without the C flag", "2408 0009 03e810ff", pcep.Hop{Value: 16001}),
	hopVector("NAI type without an NAI", "2408 1009 03e81000", pcep.Hop{Value: 16001}),
	{"report that mixes labels and indexes", msg(10, lsp5, eroOf(label16001, "2408 0008 00000001")),
		reportOf(pcep.Block{Paths: pathOf(pcep.Hop{Value: 16001}, pcep.Hop{Kind: pcep.HopIndex, Value: 1})})},
	{"P set on every object", msg(10, "20120008 00005000 07120004 05520008 00000000 15120008 00010000"), reportOf(pcep.Block{Unknown: []pcep.Object{
		{Class: 5, Type: 5, Required: true, Body: []byte{0, 0, 0, 0}}, {Class: 21, Type: 1, Required: true, Body: []byte{0, 1, 0, 0}},
	}})},
	{"bandwidth of type 1 on both sides of the RRO", msg(10, lsp5, emptyERO, "05100008 447a0000", rroOf(), "05100008 44fa0000"), reportOf(pcep.Block{
		Recorded: []pcep.Path{{}}, ActualBandwidth: &pcep.Bandwidth{BytesPerSecond: 1000}, Bandwidth: &pcep.Bandwidth{BytesPerSecond: 2000},
	})},
	{"intended attributes before the RRO", msg(10, lsp5, emptyERO, "09100014 000000000000000000000000 00000000", "0610000c 00000001 00000000", rroOf()),
		reportOf(pcep.Block{Recorded: []pcep.Path{{}}, LSPA: &pcep.LSPA{}, Metrics: []pcep.Metric{{Type: pcep.MetricIGP}}})},
	{"SR listed, with its capability at the top level", openWith(tlv(26, "00000005"), tlv(34, "00000002 01010000")), openOf(pcep.Capabilities{
		SetupTypes: []pcep.SetupType{pcep.SetupSR}, SR: &pcep.SRCapability{MSD: 5, TopLevel: true},
	})},
	{"SR capability for a type that is not listed", openWith(tlv(34, "00000001 00000000", tlv(26, "00000005"))),
		openOf(pcep.Capabilities{SetupTypes: []pcep.SetupType{pcep.SetupRSVP}})},
	{"SRP and LSP after their error", msg(6, "0d100008 00001301", srp7, lsp5), &pcep.PCErr{Errors: []pcep.Failure{
		{Code: pcep.CodeNotDelegated, SRPIDs: []uint32{7}, LSP: &pcep.LSP{PLSPID: 5}},
	}}},
	{"LSP before its error", msg(6, srp7, lsp5, "0d100008 00001301"), &pcep.PCErr{Errors: []pcep.Failure{
		{Code: pcep.CodeNotDelegated, SRPIDs: []uint32{7}, LSP: &pcep.LSP{PLSPID: 5}},
	}}},
	{"error that quotes a malformed Open", msg(6, "0d100008 00000a0b", obj(1, 0x10, "201e7801", tlv(34, "00000000"))), pcep.NewPCErr(pcep.CodeMalformedObject)},
	{"RP after its notification", msg(5, "0c100008 00000101", rp9), &pcep.PCNtf{Notifications: []pcep.Notification{
		{Kind: pcep.NotifyPCCCancels, RequestIDs: []uint32{9}},
	}}},
}
