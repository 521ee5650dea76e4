//go:build interop

package interop

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// Pola's client creates no policy without a topology. So our gateway creates it, and Pola then takes the gateway's
// address within the redelegation timeout, and with it the delegation.
func TestPolaDeletesPoliciesOnHeadEnd(t *testing.T) {
	for _, tc := range []struct{ name, source, destination, hop, sid string }{
		{"sr-mpls", "192.0.2.1", "192.0.2.9", `"label":16009`, "16009"},
		{"srv6", "2001:db8::1", "2001:db8::9", `"srv6-sid":"2001:db8:9::"`, "2001:db8:9::"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			t.Parallel()
			const peer = "peers/peer[addr=127.0.0.1]"
			pcep, pola := startPola(t)
			gateway := rig.Serve(t)
			headEnd := headEndOf(t, gateway.PCEP, rig.Update("stateful-parameter/redelegation-timeout", "100"))
			gateway.Set(rig.Update(rig.Intent("127.0.0.1", "gold"), fmt.Sprintf(
				`{"source":%q,"destination":%q,"color":7,"preference":200,"path":[{"id":1,"hop":[{"index":1,%s}]}]}`, tc.source, tc.destination, tc.hop)))
			headEnd.ExpectReported("127.0.0.1", "gold", rig.Leaves{"initiation/enabled": "true"})

			headEnd.Set(rig.Update(peer+"/port", fmt.Sprint(netip.MustParseAddrPort(pcep).Port())))
			pola("--json session", `"IsSynced":true`)
			pola("sr-policy list", "PolicyName: gold SrcAddr: "+tc.source+" DstAddr: "+tc.destination+" Color: 7", "SegmentList: "+tc.sid)

			policy := fmt.Sprintf("{asn: 65000, srPolicy: {pcepSessionAddr: 127.0.0.1, name: gold, color: 7, dstAddr: %q}}", tc.destination)
			pola("sr-policy delete --file "+writeTemp(t, "policy.yaml", policy), "success")
			pola("sr-policy list", "No SR Policies")
			if left := headEnd.Reported("127.0.0.1"); len(left) > 0 {
				t.Errorf("the head-end still has %v", left)
			}
			headEnd.Expect(peer+"/stats", rig.Leaves{"sess-setup-ok": "2", "pcerr-sent": "0", "pcerr-rcvd": "0"})
		})
	}
}
