package model

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
)

func TestParseIntentRefusals(t *testing.T) {
	const destination, sid = `"destination": "192.0.2.4", `, `"srv6-sid": "2001:db8::1"`
	path := func(hops ...string) string {
		for i, hop := range hops {
			hops[i] = fmt.Sprintf(`{"index": %d, %s}`, i+1, hop)
		}
		return `"path": [{"id": 1, "hop": [` + strings.Join(hops, ", ") + `]}]`
	}
	hop := func(setup, hop string) string { return destination + `"setup-type": "` + setup + `", ` + path(hop) }
	with := func(members string) string { return destination + path(`"label": 16`) + ", " + members }
	group := func(kind string) string {
		return with(`"association": [{"type": "` + kind + `", "id": 1, "source": "192.0.2.1"}]`)
	}

	for _, tc := range []struct{ members, want string }{
		{path(`"label": 16`), "destination is missing"},
		{`"control": "delegated", "path-type": "dynamic"`, "destination is missing"},
		{with(`"source": "2001:db8::1"`), "different address families"},
		{with(`"preference": 1`), "set color too"},
		{with(`"path-type": "dynamic"`), "remove path"},
		{destination + `"color": 1`, "there is no path"},
		{destination + `"path": [{"id": 1}]`, "path[id=1] has no hop"},
		{destination + `"path": [{"id": 0}, {"id": 1}]`, "start at 1"},
		{destination + path(`"label": 16`, `"sid-index": 1`), "hop[index=2]: the hops of one path are all"},
		{destination + path(`"label": 16`, sid), "does not belong in a path of setup-type sr-mpls"},
		{hop("sr-mpls", `"loose": true`), "it needs a label"},
		{hop("sr-mpls", `"label": 3`), "implicit null"},
		{hop("sr-mpls", `"as-number": 1`), "need setup-type rsvp-te"},
		{hop("sr-mpls", `"label": 16, "behavior": 1`), "need an srv6-sid"},
		{hop("sr-mpls", `"address": "192.0.2.1", "interface-id": 1`), "an adjacency by interface needs"},
		{hop("sr-mpls", `"address": "192.0.2.1", "remote-address": "2001:db8::1"`), "of one address family"},
		{hop("sr-mpls", `"transit-lsp": {"name": "a"}`), "both pcc-id and name"},
		{hop("sr-mpls", `"loose": true, "transit-lsp": {"name": "a", "pcc-id": "192.0.2.1"}`), "is strict"},
		{hop("srv6", `"address": "192.0.2.1"`), "is IPv6"},
		{hop("srv6", sid+`, "block-length": 100, "node-length": 29`), "add up to 129 bits"},
		{hop("rsvp-te", `"label": 16`), "has no SID"},
		{hop("rsvp-te", `"loose": true`), "either address or as-number"},
		{hop("rsvp-te", `"as-number": 1, "interface-id": 1`), "not with as-number"},
		{hop("rsvp-te", `"address": "2001:db8::1", "interface-id": 1`), "IPv4 router ID"},
		{hop("rsvp-te", `"address": "192.0.2.1", "prefix-length": 33`), "longer than the address"},
		{with(`"binding": {"requested": {"any": true}, "on-unavailable": "down"}`), "in place of any"},
		{with(`"binding": {"requested": {"srv6-sid": "ff02::1"}}`), "not a unicast address"},
		{with(`"binding": {"requested": {` + sid + `, "block-length": 32}}`), "needs a behavior"},
		{with(`"metric": [{"type": "te"}]`), "asks for nothing"},
		{group("sr-policy"), "by setting color"},
		{group("disjoint"), "needs parameters"},
	} {
		entry := &gen.Lsps_Lsp{}
		if err := gen.Unmarshal([]byte(`{"pcc-id": "192.0.2.1", "name": "a", `+tc.members+`}`), entry); err != nil {
			t.Fatalf("%s: %v", tc.members, err)
		}
		if _, err := ParseIntent(entry); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%s: got error %v, want %q", tc.members, err, tc.want)
		}
	}
}
