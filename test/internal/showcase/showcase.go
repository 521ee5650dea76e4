// Package showcase builds small live networks that between them use the whole model.
// Each gateway has one peer, so that 127.0.0.1 is the only address needed.
package showcase

import (
	_ "embed"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// Addr is the address of every speaker.
const Addr = "127.0.0.1"

const peer = "peers/peer[addr=" + Addr + "]"

var (
	//go:embed headend.json
	headEndConfig string
	//go:embed intents.json
	intents string
)

// Pair starts a PCE and a head-end that speak PCEP over TLS. The PCE has created LSPs
// of every kind, with every outcome of a binding, and has a commit pending.
func Pair(tb testing.TB) (pce, headEnd *rig.Gateway) {
	tb.Helper()
	authority := wiretest.NewAuthority(tb)
	ca, _ := wiretest.WritePEM(tb, authority.Root)
	cert, key := wiretest.WritePEM(tb, authority.Issue("speaker", Addr))
	secure := []string{"--pcep-tls-ca=" + ca, "--pcep-tls-cert=" + cert, "--pcep-tls-key=" + key}
	pce, headEnd = rig.Serve(tb, secure...), rig.Serve(tb, append(secure, "--role=pcc", "--pcep-source="+Addr)...)

	pce.Set(rig.Update("", `{"tls":{"mode":"required"},"set-timeout":60,"local-policy":{"transit-bar":[{"id":"b","color":99}]}}`))
	headEnd.Set(rig.Update("", headEndConfig), rig.Update(peer+"/port", fmt.Sprint(netip.MustParseAddrPort(pce.PCEP).Port())))
	pce.ExpectReported(Addr, "own", rig.Leaves{"delegated/enabled": "true"})
	pce.Expect(peer, rig.Leaves{"sessions/session[initiator=remote]/lspdb-sync": "finished"})

	pce.Set(rig.Update("lsps/lsp", intents))
	for name, want := range map[string]rig.Leaves{
		"fallback":      {"binding/status": "fallback"},
		"srv6-fallback": {"binding/status": "fallback"},
		"held":          {"binding/status": "held-down"},
		"stitched":      {"path[id=1]/hop[index=1]/label": "15001"},
	} {
		pce.ExpectReported(Addr, name, want)
	}

	// A refusal leaves an error on each side, and a cleared alarm once it is put right.
	taken := func(label int) rig.Op {
		return rig.Update(rig.Intent(Addr, "refused"),
			fmt.Sprintf(`{"destination":"192.0.2.9",%s,"binding":{"requested":{"label":%d}}}`, rig.LabelPath(16009), label))
	}
	if err := pce.TrySet(taken(15001)); err == nil || !strings.Contains(err.Error(), "32/2") {
		tb.Fatalf("asking for a label that is taken: %v", err)
	}
	pce.Set(taken(15002))
	headEnd.Expect("alarms/alarm[resource="+Addr+"/refused][type=allocation-failure]", rig.Leaves{"active": "false"})

	commit := &gnmi_ext.Commit{Id: "trial", Action: &gnmi_ext.Commit_Commit{Commit: &gnmi_ext.CommitRequest{}}}
	pce.Set(rig.Update("description", `"on trial"`), func(r *gnmi.SetRequest) {
		r.Extension = []*gnmi_ext.Extension{{Ext: &gnmi_ext.Extension_Commit{Commit: commit}}}
	})
	return pce, headEnd
}
