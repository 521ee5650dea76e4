//go:build interop

package interop

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/testneed"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// startPola runs the daemon that POLAD names, beside which its client, pola, must lie. It returns the daemon's PCEP
// address, and a function that runs the client until that prints all that is wanted.
func startPola(t *testing.T) (pcep string, pola func(args string, want ...string)) {
	t.Helper()
	polad := testneed.Optional(t, "POLAD")
	pcep = rig.FreeAddr(t)
	_, pcepPort, _ := strings.Cut(pcep, ":")
	_, apiPort, _ := strings.Cut(rig.FreeAddr(t), ":")
	rig.Spawn(t, exec.Command(polad, "-f", writeTemp(t, "polad.yaml", fmt.Sprintf(`global:
  pcep: {address: 127.0.0.1, port: %q}
  grpcServer: {address: 127.0.0.1, port: %q}
  log: {path: %q, name: polad.log}
  ted: {enable: false}
`, pcepPort, apiPort, t.TempDir()+"/")))).Await("listening on PCEP")
	return pcep, func(args string, want ...string) {
		t.Helper()
		rig.Eventually(t, func() error {
			out, err := exec.Command(filepath.Join(filepath.Dir(polad), "pola"), strings.Fields("--host 127.0.0.1 --port "+apiPort+" "+args)...).CombinedOutput()
			printed := strings.Join(strings.Fields(string(out)), " ")
			for _, text := range want {
				if !strings.Contains(printed, text) {
					return fmt.Errorf("pola %s did not print %q: %s", args, text, out)
				}
			}
			return err
		})
	}
}

func TestHeadEndSynchronisesWithPola(t *testing.T) {
	t.Parallel()
	pcep, pola := startPola(t)

	// With no topology, Pola ends the session at any report that it did not ask for,
	// once synchronised. So nothing is delegated or changed here.
	headEnd := headEndOf(t, pcep,
		rig.Update(rig.Intent("127.0.0.1", "gold"), `{"destination":"192.0.2.9","color":7,
			"transit-eligible":true,"binding":{"requested":{"label":15001}},`+rig.LabelPath(16001, 16009)+`}`),
		rig.Update(rig.Intent("127.0.0.1", "six"), `{"source":"2001:db8::1","destination":"2001:db8::9","color":8,
			"path":[{"id":1,"hop":[{"index":1,"srv6-sid":"2001:db8:9::"}]}]}`))
	pola("--json session", `"IsSynced":true`)
	pola("sr-policy list",
		"PolicyName: gold SrcAddr: 127.0.0.1 DstAddr: 192.0.2.9 Color: 7", "SegmentList: 16001 -> 16009",
		"PolicyName: six SrcAddr: 2001:db8::1 DstAddr: 2001:db8::9 Color: 8", "SegmentList: 2001:db8:9::")
	headEnd.Expect("peers/peer[addr=127.0.0.1]/stats", rig.Leaves{"sess-setup-ok": "1", "pcerr-sent": "0", "pcerr-rcvd": "0"})
}
