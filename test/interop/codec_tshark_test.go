//go:build interop

package interop

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/tshark"
)

// A dissected message is one of ours, and the values that tshark must find in it, by field name less "pcep.".
type dissected struct {
	name    string
	message pcep.Message
	fields  map[string]string
}

func dissectedMessages() []dissected {
	a, b := netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")
	a6, b6 := netip.MustParseAddr("2001:db8::1"), netip.MustParseAddr("2001:db8::2")
	segment := func(label uint32, nai pcep.NAI) pcep.Hop {
		return pcep.Hop{Value: label, Detail: &pcep.HopDetail{NAI: nai}}
	}
	update := func(hops ...pcep.Hop) pcep.Message {
		return &pcep.PCUpd{Blocks: []pcep.Block{{
			SRP: &pcep.SRP{ID: 2, SetupType: pcep.SetupSR}, LSP: &pcep.LSP{PLSPID: 5}, Paths: []pcep.Path{{Hops: hops}},
		}}}
	}
	return []dissected{
		{"open", &pcep.Open{
			Keepalive: 30, DeadTimer: 120, SessionID: 9, DBVersion: new(uint64(77)), SpeakerID: "east",
			Capabilities: pcep.Capabilities{
				Stateful: true, Update: true, Instantiation: true, TriggeredResync: true,
				ExplicitPath: true, TransitEligible: true, BSIDFallback: true,
				SetupTypes: []pcep.SetupType{pcep.SetupRSVP, pcep.SetupSR}, SR: &pcep.SRCapability{UnlimitedMSD: true, MSD: 6},
				AssociationTypes: []pcep.AssociationType{pcep.AssociationDisjoint, pcep.AssociationSRPolicy},
			},
		}, map[string]string{
			"obj.open.keepalive": "30", "obj.open.deadtime": "120", "obj.open.sid": "9",
			"stateful-pce-capability.flags": "0x7000000d", "stateful-pce-capability.lsp-update": "1",
			"stateful-pce-capability.lsp-instantiation": "1", "stateful-pce-capability.triggered-resync": "1",
			"stateful-pce-capability.delta-lsp-sync": "0", "pst_capability.pst": "0 1",
			"sub-tlv.sr-pce-capability.flags.x": "1", "sub-tlv.sr-pce-capability.msd": "6", "association.type": "2 6",
			"tlv.lsp-state-db-version-number": "77", "tlv.speaker-entity-id": "east",
		}},
		{"SR Policy", &pcep.PCInitiate{Blocks: []pcep.Block{{
			SRP: &pcep.SRP{ID: 7, SetupType: pcep.SetupSR},
			LSP: &pcep.LSP{
				Delegate: true, Admin: true, Name: "to-west", ExtendedFlags: &pcep.ExtendedFlags{Explicit: true},
				Bindings: []pcep.Binding{{Label: 100, Fallback: true}},
			},
			EndPoints: &pcep.EndPoints{Source: a, Destination: b},
			Paths: []pcep.Path{{Hops: []pcep.Hop{
				{Value: 16001, Loose: true}, {Value: 16002, Detail: &pcep.HopDetail{Entry: &pcep.LabelEntry{TC: 5, Bottom: true, TTL: 64}}},
			}}},
			Associations: []pcep.Association{{
				Type: pcep.AssociationSRPolicy, ID: 1, Source: a, ExtendedID: []byte{0, 0, 0, 10, 192, 0, 2, 2},
				PolicyName: "gold", CandidatePathName: "first", Preference: new(uint32(200)),
				CandidatePath: &pcep.CandidatePathID{Origin: pcep.OriginPCEP, ASN: 65000, Originator: b, Discriminator: 4},
			}},
			Vendor: []pcep.VendorInfo{{Enterprise: 9, Data: []byte{0, 1, 0, 4, 0, 0, 0, 10}}},
		}}}, map[string]string{
			"msg": "12", "obj.srp.id-number": "7", "obj.srp.flags.remove": "0", "pst": "1", "obj.lsp.plsp-id": "0",
			"obj.lsp.flags.delegate": "1", "obj.lsp.flags.administrative": "1", "tlv.symbolic-path-name": "to-west",
			"tlv.type":                          "28 17 64 55 31 56 57 58 59",
			"obj.end_point.source_ipv4_address": "192.0.2.1", "obj.end_point.destination_ipv4_address": "192.0.2.2",
			"subobj.sr.l": "1 0", "subobj.sr.flags.m": "1 1", "subobj.sr.flags.c": "0 1", "subobj.sr.flags.f": "1 1",
			"subobj.sr.sid.label": "16001 16002", "subobj.sr.sid.tc": "0 5", "subobj.sr.sid.s": "0 1", "subobj.sr.sid.ttl": "0 64",
			"association.type": "6", "association.id": "1", "association.ipv4.source": "192.0.2.1",
			"tlv.extended_association_id.color": "10", "tlv.extended_association_id.ipv4_endpoint": "192.0.2.2",
			"tlv.sr_policy_name": "gold", "tlv.sr_policy_cpath_name": "first", "tlv.sr_policy_cpath_preference": "200",
			"tlv.sr_policy_cpath_id.proto_origin": "10", "tlv.sr_policy_cpath_id.originator_asn": "65000",
			"tlv.sr_policy_cpath_id.originator_ipv4_address": "192.0.2.2", "tlv.sr_policy_cpath_id.proto_discriminator": "4",
			"vendor-information.enterprise-number": "9",
		}},
		{"every NAI", update(
			segment(21, pcep.NAI{Type: pcep.NAIIPv4Node, Local: a}), segment(22, pcep.NAI{Type: pcep.NAIIPv6Node, Local: a6}),
			segment(23, pcep.NAI{Type: pcep.NAIIPv4Adjacency, Local: a, Remote: b}),
			segment(24, pcep.NAI{Type: pcep.NAIIPv6Adjacency, Local: a6, Remote: b6}),
			segment(25, pcep.NAI{Type: pcep.NAIUnnumbered, Local: a, LocalInterface: 1, Remote: b, RemoteInterface: 2}),
			segment(26, pcep.NAI{Type: pcep.NAILinkLocal, Local: b6, LocalInterface: 3, Remote: a6, RemoteInterface: 4}),
		), map[string]string{
			"subobj.sr.st": "1 2 3 4 5 6", "subobj.sr.sid.label": "21 22 23 24 25 26",
			"subobj.sr.nai.ipv4node": "192.0.2.1", "subobj.sr.nai.ipv6node": "2001:db8::1",
			"subobj.sr.nai.localipv4addr": "192.0.2.1", "subobj.sr.nai.remoteipv4addr": "192.0.2.2",
			"subobj.sr.nai.localipv6addr": "2001:db8::1 2001:db8::2", "subobj.sr.nai.remoteipv6addr": "2001:db8::2 2001:db8::1",
			"subobj.sr.nai.localnodeid": "3221225985", "subobj.sr.nai.remotenodeid": "3221225986",
			"subobj.sr.nai.localinterfaceid": "1 3", "subobj.sr.nai.remoteinterfaceid": "2 4",
		}},
		{"index", update(pcep.Hop{Kind: pcep.HopIndex, Value: 101}), map[string]string{"subobj.sr.flags.m": "0", "subobj.sr.sid": "101"}},
		{"no SID", update(pcep.Hop{Kind: pcep.HopNAI, Detail: &pcep.HopDetail{NAI: pcep.NAI{Type: pcep.NAIIPv4Node, Local: b}}}),
			map[string]string{"subobj.sr.flags.s": "1", "subobj.sr.sid": "", "subobj.sr.nai.ipv4node": "192.0.2.2"}},
		{"RSVP-TE", &pcep.PCRpt{Blocks: []pcep.Block{{
			LSP: &pcep.LSP{
				PLSPID: 0x80001, Sync: true, Create: true, Status: pcep.StatusActive, ErrorCode: pcep.LSPErrorPreempted,
				Identifiers: &pcep.Identifiers{Sender: a, Endpoint: b, ExtendedTunnelID: a, LSPID: 2, TunnelID: 3},
			},
			Associations: []pcep.Association{{Type: pcep.AssociationDisjoint, ID: 8, Source: a6, Remove: true, GlobalSource: new(uint32(65000))}},
			Paths: []pcep.Path{{Hops: []pcep.Hop{
				{Kind: pcep.HopPrefix, Addr: a, PrefixLen: 24, Loose: true}, {Kind: pcep.HopPrefix, Addr: b6, PrefixLen: 128},
				{Kind: pcep.HopUnnumbered, Addr: b, Value: 9},
			}}},
			Recorded: []pcep.Path{{Hops: []pcep.Hop{
				{Kind: pcep.HopPrefix, Addr: b, PrefixLen: 32, Flags: 1}, {Kind: pcep.HopRSVPLabel, Flags: 1, Value: 0x493e0},
			}}},
			LSPA:      &pcep.LSPA{ExcludeAny: 1, IncludeAny: 2, IncludeAll: 4, SetupPriority: 7, HoldingPriority: 6, LocalProtection: true},
			Bandwidth: &pcep.Bandwidth{BytesPerSecond: 2000}, ActualBandwidth: &pcep.Bandwidth{BytesPerSecond: 1000},
			ActualMetrics: []pcep.Metric{{Type: pcep.MetricTE, Computed: true, Value: 30}},
			Metrics:       []pcep.Metric{{Type: pcep.MetricHops, Bound: true, Value: 5}},
		}}}, map[string]string{
			"obj.lsp.plsp-id": "524289", "obj.lsp.flags.sync": "1", "obj.lsp.flags.create": "1", "obj.lsp.flags.remove": "0",
			"obj.lsp.flags.operational": "2", "tlv.lsp-error-code": "7", "tlv.ipv4-lsp-id.tunnel-sender-addr": "192.0.2.1",
			"tlv.ipv4-lsp-id.lsp-id": "2", "tlv.ipv4-lsp-id.tunnel-id": "3", "tlv.ipv4-lsp-id.tunnel-endpoint-addr": "192.0.2.2",
			"association.flags.r": "1", "association.type": "2", "association.id": "8", "association.ipv6.source": "2001:db8::1",
			"association.global.source": "65000", "subobj.ipv4.ipv4": "192.0.2.1 192.0.2.2", "subobj.ipv4.prefix_length": "24 32",
			"subobj.ipv4.l": "1", "subobj.flags.lpa": "1", "subobj.ipv6.ipv6": "2001:db8::2", "subobj.ipv6.prefix_length": "128",
			"subobj.unnumb_interfaceID.router_id": "192.0.2.2", "subobj.unnumb_interfaceID.interface_id": "9",
			"subobj.label.flags.gl": "1", "subobj.label_control.c_type": "1", "subobj.label_control.label": "00:04:93:e0",
			"obj.lspa.exclude_any": "0x00000001", "obj.lspa.include_any": "0x00000002", "obj.lspa.include_all": "0x00000004",
			"obj.lspa.setup_priority": "7", "obj.lspa.holding_priority": "6", "lspa.flags.l": "1",
			"obj.bandwidth.type": "2 1", "bandwidth": "1000 2000", "obj.metric.metric_value": "30 5",
			"metric.flags.c": "1 0", "metric.flags.b": "0 1",
		}},
		{"request", &pcep.PCReq{Requests: []pcep.Request{{
			RP: &pcep.RP{ID: 9, Loose: true}, Block: pcep.Block{EndPoints: &pcep.EndPoints{Source: a6, Destination: b6}},
		}}}, map[string]string{
			"obj.rp.requested_id_number": "0x00000009", "rp.flags.o": "1", "obj.hdr.flags.p": "1 1",
			"obj.end_point.source_ipv6_address": "2001:db8::1", "obj.end_point.destination_ipv6_address": "2001:db8::2",
		}},
		{"no path", &pcep.PCRep{Responses: []pcep.Response{{
			RP: &pcep.RP{ID: 9}, NoPath: &pcep.NoPath{Constraints: true, Vector: pcep.NoPathUnknownDestination},
		}}}, map[string]string{"no.path.flags.c": "1", "no_path_tlvs.unk_dest": "1", "no_path_tlvs.unk_src": "0"}},
		{"error", &pcep.PCErr{Errors: []pcep.Failure{{Code: pcep.CodeNotDelegated, SRPIDs: []uint32{7}, LSP: &pcep.LSP{PLSPID: 5}}}},
			map[string]string{"obj.srp.id-number": "7", "error.type": "19", "error.value": "1", "obj.lsp.plsp-id": "5"}},
		{"close", &pcep.Close{Reason: pcep.CloseDeadTimer}, map[string]string{"obj.close.reason": "2"}},
	}
}

func TestTsharkAgreesWithCodec(t *testing.T) {
	cases := dissectedMessages()
	var stream []byte
	for _, tc := range cases {
		var err error
		if stream, err = (pcep.Codec{}).Append(stream, tc.message); err != nil {
			t.Fatalf("%s: %v", tc.name, err)
		}
	}
	// Three copies, so that messages straddle TCP segments.
	got := tshark.Dissect(t, slices.Repeat(stream, 3))
	if complaints := slices.Concat(got.Malformed, got.Remarks); len(complaints) > 0 || len(got.Messages) != 3*len(cases) {
		t.Fatalf("tshark read %d of %d messages, and says %q", len(got.Messages), 3*len(cases), complaints)
	}
	booleans := strings.NewReplacer("True", "1", "False", "0") // as later releases spell them
	for i, tc := range cases {
		for field, want := range tc.fields {
			if values := booleans.Replace(strings.Join(got.Messages[i]["pcep."+field], " ")); values != want {
				t.Errorf("%s: tshark reads %s as %q, want %q", tc.name, field, values, want)
			}
		}
	}
}

func TestTsharkNoticesDamage(t *testing.T) {
	for name, stream := range map[string][]byte{
		"TLV beyond its message": wiretest.Message(10, "2010000c 00005000 00110040"),
		"short object":           wiretest.Message(10, "20100004"),
		"message cut short":      wiretest.Hex("200a0010 20100008"),
	} {
		if got := tshark.Dissect(t, stream); len(got.Malformed) == 0 {
			t.Errorf("%s: nothing is malformed; remarks %q", name, got.Remarks)
		}
	}
}
