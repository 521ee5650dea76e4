//go:build interop

package interop

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/describe"
	"github.com/pcep-gnmid/pcep-gnmid/internal/testneed"
	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// capturedFacts holds, for each message of each file, the phrases that its description must have in order, parted by
// "|". A message has a fault only if its phrases say so.
var capturedFacts = map[string][]string{
	"cisco-2013-open-endofsync.hex": {"Open|MSD 180, at the top level", "Keepalive", "PCRpt|end of synchronisation"},
	"cisco-pcc-report-bsid65505.hex": {
		`PCRpt|SR-MPLS|PLSP-ID 524303|name: "cfg_R6-to-R1"|vendor TLV 65505: label 24023|ERO: empty|BANDWIDTH: 0|` +
			"METRIC: TE 0|METRIC: aggregate bandwidth consumption 16, bound|object 5/5",
	},
	"cisco-pce-initiate.hex": {"PCInitiate|TLV 7 (VENDOR-INFORMATION): 00000009|ERO: empty|object 36/1|0000014d|object 37/1|00000064"},
	"cisco-pce-open-update.hex": {
		"Open|keepalive 60 s, dead timer 120 s|at the top level",
		"PCUpd|TLV 7 (VENDOR-INFORMATION): 00000009|1: label 18005, node 10.10.10.5|2: label 18002|3: label 18001",
	},
	"esnet-pcc-open-sync-close.hex": {
		"Open|update (U), instantiation (I), other flags 0x1c0|MSD 11|speaker: |TLV 101|TLV 6|TLV 114|TLV 103",
		"Keepalive", "PCRpt|end of synchronisation", "PCNtf|notification 2/1", "Close|reason 2",
	},
	"frr-8.4.4-session.hex": {
		"Open|setup types: SR-MPLS|MSD 4", "Keepalive",
		`PCRpt|sync (S)|"red-CP1"|label 1111|1: label 16010|2: label 16020`, "PCRpt|end of synchronisation",
		"PCReq|RP: ID 1, SR-MPLS|127.0.0.1 to 192.0.2.3", `PCRpt|going-up|"red-CP1"`,
		`SRP: ID 1|PLSP-ID 3, down|create (C)|"gw1"|label 16001|label 16002`, `SRP: ID 1|going-up|"gw1"`,
		`SRP: ID 2|down|"gw1"|1: label 16003`, `SRP: ID 2|going-up|"gw1"`, `SRP: ID 3, SR-MPLS, remove (R)|remove (R)|"gw1"`,
	},
	"frr-sync-bsid65505.hex": {
		"PCRpt|SRP: ID 0|going-up|vendor TLV 65505: label 1111|1: label 16010", "PCRpt|end of synchronisation",
	},
	"junos-open.hex": {"Open|keepalive 30 s, dead timer 120 s|update (U), instantiation (I)\n  SR-MPLS: MSD 5, at the top level"},
	"odl-open-initiate.hex": {
		"Open|(U)|(I)|(S)|(T)|(D)|(F)|at the top level", "PCInitiate|RSVP-TE|1: 10.0.1.1/24|2: 10.0.7.4/24",
	},
	"odl-vectors-base.hex": {
		"Open|keepalive 1 s, dead timer 4 s", "Keepalive", "PCReq|RP: ID 1|127.0.0.1 to 127.0.0.1",
		"PCReq|SVEC: requests [1]|RP: ID 10|METRIC: IGP|IRO|AS 65535", "PCRep|RP: ID 10", "PCRep|response 2|NO-PATH",
		"PCRep|NO-PATH|LSPA|METRIC|IRO", "PCNtf|1/1|request IDs: 10\n|1/1|request IDs: 10 10|1/1|the same",
		"PCErr|error 19/1|SRP IDs: 3", "PCErr|error 3/1|proposed Open", "PCErr|error 3/1|request IDs: 10", "Close|reason 1",
	},
	"odl-vectors-stateful.hex": {
		"PCReq|RP: ID 10|PLSP-ID 0", "PCRpt|AS 65535|RRO|router 0.17.34.51 interface 16711935|LSPA|METRIC|METRIC",
		"PCRpt|report 1|report 2|RRO", "PCUpd|AS 65535|LSPA", "PCUpd|update 1|update 2|LSPA",
		"PCInitiate|FAULT|PCErr 10/8", // it has no name (RFC 8281 section 5.3)
	},
	"pcepparser-open-assoc20.hex": {"Open|MSD 10, at the top level|association type 20|profile: cisco"},
}

func TestCapturedMessagesDecode(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(testneed.Shared(t, "pcep-messages"), "*.hex"))
	if err != nil || len(files) != len(capturedFacts) {
		t.Fatalf("found %d files (%v), and have facts for %d", len(files), err, len(capturedFacts))
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			content, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			lines, facts := strings.Fields(string(content)), capturedFacts[filepath.Base(file)]
			if len(lines) != len(facts) {
				t.Fatalf("it has %d messages, and there are facts for %d", len(lines), len(facts))
			}
			for i, line := range lines {
				checkCaptured(t, wiretest.Hex(line), facts[i])
			}
		})
	}
}

func checkCaptured(t *testing.T, wire []byte, facts string) {
	t.Helper()
	var codec pcep.Codec
	m, err := codec.Decode(wire)
	if err != nil {
		t.Fatalf("%x: %v", wire, err)
	}
	text := describe.Message(codec, m)
	if strings.Contains(text, "FAULT") != strings.Contains(facts, "FAULT") {
		t.Errorf("want %q, got\n%s", facts, text)
	}
	rest := text
	for phrase := range strings.SplitSeq(facts, "|") {
		var found bool
		if _, rest, found = strings.Cut(rest, phrase); !found {
			t.Fatalf("%q is missing or out of order in\n%s", phrase, text)
		}
	}
	again, err := codec.Append(nil, m)
	if err != nil {
		t.Fatalf("writing %x again: %v", wire, err)
	}
	if m2, err := codec.Decode(again); err != nil || !reflect.DeepEqual(m, m2) {
		t.Errorf("%x became %x, which reads differently (%v)", wire, again, err)
	}
}
