//go:build interop

package interop

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/internal/testneed"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/frr"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// The addresses of examples/frr/pathd.conf.
const (
	frrAddr   = "127.0.0.1"
	frrPeer   = "peers/peer[addr=" + frrAddr + "]"
	frrListen = "--pcep-listen=127.0.0.2:4189"
)

func exampleFRR(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testneed.Repository(t), "examples", "frr", "pathd.conf"))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// serveFRR starts a gateway with settings for the router, which it does not start.
func serveFRR(t *testing.T, peer string) *rig.Gateway {
	t.Helper()
	needNamespace(t)
	g := rig.Serve(t, frrListen)
	g.Set(rig.Update(frrPeer, peer))
	return g
}

func awaitSync(g *rig.Gateway) {
	g.Expect(frrPeer, rig.Leaves{"sessions/session[initiator=remote]/lspdb-sync": "finished"})
}

func gold(members ...string) rig.Op {
	return rig.Replace(rig.Intent(frrAddr, "gold"), `{"destination":"192.0.2.9",`+strings.Join(members, ",")+`}`)
}

func bindingLabel(label int) string {
	return fmt.Sprintf(`"binding":{"requested":{"label":%d}}`, label)
}

// expectPath waits until FRR reports an LSP with just these labels.
func expectPath(g *rig.Gateway, name string, labels ...int) {
	want := rig.Leaves{fmt.Sprintf("path[id=1]/hop[index=%d]/label", len(labels)+1): ""}
	for i, label := range labels {
		want[fmt.Sprintf("path[id=1]/hop[index=%d]/label", i+1)] = fmt.Sprint(label)
	}
	g.ExpectReported(frrAddr, name, want)
}

func expectStatus(g *rig.Gateway, name, status string) {
	g.Expect(rig.Intent(frrAddr, name), rig.Leaves{"state/status": status})
}

// gnmiCLI runs the reference client, under the TLS that serve has by default.
func gnmiCLI(addr string, args ...string) *exec.Cmd {
	return exec.Command(rig.Program("gnmi_cli"), append([]string{"-logtostderr", "-address", addr, "-tls_skip_verify"}, args...)...)
}

// No code of ours is at either far end here: gnmi_cli sets and subscribes, vtysh and
// FRR's own reports show the result, and tshark reads the wire.
func TestFRRIsSteeredByGnmiCLI(t *testing.T) {
	needNamespace(t)
	wire := capturePCEP(t)
	addr := rig.FreeAddr(t)
	rig.Spawn(t, exec.Command(rig.Program("pcep-gnmid"), "serve", frrListen, "--gnmi-listen", addr, "--data-dir", t.TempDir())).Await("ready")
	const entity = `elem{name:"pcep"} elem{name:"entity"} `
	const goldPath = entity + `elem{name:"lsps"} elem{name:"lsp" key{key:"pcc-id" value:"` + frrAddr + `"} key{key:"name" value:"gold"}}`
	set := func(format string, args ...any) {
		t.Helper()
		if output, err := gnmiCLI(addr, "-set", "-proto", fmt.Sprintf(format, args...)).CombinedOutput(); err != nil {
			t.Fatalf("gnmi_cli: %v\n%s", err, output)
		}
	}
	set(`update{path{%s elem{name:"peers"} elem{name:"peer" key{key:"addr" value:%q}} elem{name:"profile"}} val{string_val:"frr"}}`, entity, frrAddr)
	subscriber := rig.Spawn(t, gnmiCLI(addr, "-query_type", "streaming", "-display_type", "single", "-query", "pcep/entity/lsp-db,pcep/entity/lsps"))
	sees := func(list, leaf, value string) { subscriber.Await("/"+list+"/", "/"+leaf+", ", " "+value+"}") }

	router := frr.Start(t, exampleFRR(t))
	sees("lsp-db", "symbolic-path-name", "red-fixed")
	sees("lsp-db", "binding/allocated/label", "1111")

	set(`update{path{%s} val{json_ietf_val:%q}}`, goldPath, `{"destination":"192.0.2.9","color":77,`+bindingLabel(2222)+`,`+rig.LabelPath(16001, 16002)+`}`)
	router.Expect(1, "Endpoint: 192.0.2.9 Color: 77 Name: gold BSID: 2222")
	sees("lsp-db", "binding/allocated/label", "2222")
	sees("lsp-db", "hop/2/label", "16002")
	sees("lsps/lsp/gold", "state/status", "applied")

	set(`replace{path{%s elem{name:"path" key{key:"id" value:"1"}}} val{json_ietf_val:%q}}`, goldPath, `{"hop":[{"index":1,"label":16003}]}`)
	sees("lsp-db", "hop/1/label", "16003")
	router.Expect(1, "Endpoint: 192.0.2.9 Color: 77 Name: gold BSID: 2222")

	// gnmi_cli shows a delete only as a protobuf.
	deletes := rig.Spawn(t, gnmiCLI(addr, "-query_type", "streaming", "-display_type", "shortproto", "-query", "pcep/entity/lsp-db"))
	deletes.Await("sync_response")
	set(`delete{%s}`, goldPath)
	router.Expect(0, "Color: 77")
	deletes.Await("delete", `"plsp-id"`)
	router.Expect(1, "Name: red BSID: 1111")

	wire.expectWellFormed(t, "127.0.0.2", map[string]int{"Open": 1, "PCRep": 1, "PCInitiate": 2, "PCUpd": 1})
}

func TestFRRKeepsAPolicyThroughARestart(t *testing.T) {
	g := serveFRR(t, `{"profile":"frr"}`)
	router := frr.Start(t, exampleFRR(t))
	awaitSync(g)
	g.Set(gold(`"color":77`, bindingLabel(2222), rig.LabelPath(16001, 16002)))
	expectStatus(g, "gold", "applied")

	for name, stop := range map[string]func(){
		"kill -9": func() { g.Kill() },
		"SIGTERM": func() {
			if err := g.Stop(); err != nil {
				t.Error(err)
			}
		},
	} {
		stop()
		router.Expect(1, "Color: 77 Name: gold BSID: 2222")
		g.Start()
		expectStatus(g, "gold", "applied")
		sent := rig.Leaves{"stats/stateful/initiation/pcc/initiate-sent": "0", "stats/stateful/pcc/upd-sent": "0"}
		if err := g.Read(frrPeer).Under(frrPeer).Holds(sent); err != nil {
			t.Errorf("after %s: %v", name, err)
		}
		router.Expect(1, "Name: gold Type:")
	}
	g.Expect("bsid-history", rig.Leaves{"event[sequence=1]/outcome": "allocated", "event[sequence=2]/outcome": ""})

	g.Set(gold(`"color":77`, bindingLabel(2222), rig.LabelPath(16003)))
	expectPath(g, "gold", 16003)
	g.Set(rig.Delete(rig.Intent(frrAddr, "gold")))
	router.Expect(0, "gold")
}

func TestFRRChangesBindingAndColor(t *testing.T) {
	g := serveFRR(t, `{"profile":"frr"}`)
	router := frr.Start(t, exampleFRR(t))
	awaitSync(g)
	for _, step := range []struct{ members, shown string }{
		{`"color":77,` + bindingLabel(2222), "Color: 77 Name: gold BSID: 2222"},
		{`"color":77,` + bindingLabel(3333), "Color: 77 Name: gold BSID: 3333"},
		{`"color":78,` + bindingLabel(3333), "Color: 78 Name: gold BSID: 3333"},
		{`"color":78`, "Color: 78 Name: gold BSID: -"},
	} {
		g.Set(gold(step.members, rig.LabelPath(16001)))
		router.Expect(1, step.shown)
		router.Expect(1, "Endpoint: 192.0.2.9")
		expectStatus(g, "gold", "applied")
	}
}

func TestFRRDelegatesADynamicPath(t *testing.T) {
	g := serveFRR(t, `{"profile":"frr"}`)
	steer := func(labels ...int) {
		g.Set(rig.Replace(rig.Intent(frrAddr, "blue-steered"), `{"control":"delegated","destination":"192.0.2.3",`+rig.LabelPath(labels...)+`}`))
	}
	steer(16005, 16006)
	router := frr.Start(t, exampleFRR(t))
	expectPath(g, "blue-steered", 16005, 16006)
	expectStatus(g, "blue-steered", "applied")
	g.Expect(frrPeer, rig.Leaves{"stats/pcc/req-rcvd-ero-sent": "1", "stats/stateful/pcc/upd-sent": "0"})

	steer(16007)
	expectPath(g, "blue-steered", 16007)
	expectStatus(g, "blue-steered", "applied")

	// FRR sets C on this path of its own, which must not make it ours to create or delete.
	g.Set(rig.Delete(rig.Intent(frrAddr, "blue-steered")))
	err := g.TrySet(rig.Replace(rig.Intent(frrAddr, "blue-steered"), `{"destination":"192.0.2.3",`+rig.LabelPath(16001)+`}`))
	if status.Code(err) != codes.FailedPrecondition || !strings.Contains(err.Error(), "did not create") {
		t.Errorf("creating an LSP of the router's name: %v", err)
	}
	g.Expect(frrPeer, rig.Leaves{"stats/stateful/initiation/pcc/initiate-sent": "0"})
	expectPath(g, "blue-steered", 16007)
	router.Expect(1, "Name: steered Type: dynamic")
}

func TestFRRLeftOnAuto(t *testing.T) {
	g := serveFRR(t, `{"description":"no profile"}`)
	router := frr.Start(t, exampleFRR(t))
	awaitSync(g)
	for _, refusal := range []struct {
		op   rig.Op
		hint string
	}{
		{gold(`"color":77`, rig.LabelPath(16001)), "frr"},
		{gold(`"binding":{"requested":{"label":2222},"on-unavailable":"fallback"}`, rig.LabelPath(16001)), "bsid-fallback"},
		{gold(rig.LabelPath(16001, 16002, 16003, 16004, 16005)), "SID depth is 4"},
	} {
		if err := g.TrySet(refusal.op); status.Code(err) != codes.FailedPrecondition || !strings.Contains(err.Error(), refusal.hint) {
			t.Errorf("got %v, want a refusal that names %q", err, refusal.hint)
		}
	}

	g.Set(rig.Replace(rig.Intent(frrAddr, "gold"), `{"destination":"192.0.2.9",`+bindingLabel(2222)+`,`+rig.LabelPath(16001)+`}`))
	expectStatus(g, "gold", "diverged")
	path := rig.Intent(frrAddr, "gold") + "/state/reason"
	if reason := g.Read(path)[path]; !strings.Contains(reason, "frr") {
		t.Errorf("the reason %q does not name the profile to try", reason)
	}
	g.Set(rig.Update(frrPeer+"/profile", `"frr"`))
	router.Expect(1, "Name: gold BSID: 2222")
	expectStatus(g, "gold", "applied")
}

func TestFRRUnderTCPMD5(t *testing.T) {
	key := func(key string) string { return fmt.Sprintf(`{"auth":{"crypto-algorithm":"md5","keystring":%q}}`, key) }
	g := serveFRR(t, key("not-the-key"))
	dropped := md5Failures(t)
	frr.Start(t, strings.Replace(exampleFRR(t), "    pce-initiated\n", "    pce-initiated\n    tcp-md5-auth the-key\n", 1))

	rig.Eventually(t, func() error {
		if md5Failures(t) < dropped+2 {
			return errors.New("the kernel has not dropped two of FRR's SYNs")
		}
		return nil
	})
	if err := g.Read(frrPeer).Under(frrPeer).Holds(rig.Leaves{"session-exists": "false", "stats/sess-setup-ok": "0"}); err != nil {
		t.Errorf("with the wrong key: %v", err)
	}

	g.Set(rig.Update(frrPeer, key("the-key")))
	g.Expect(frrPeer, rig.Leaves{"sessions/session[initiator=remote]/protection": "tcp-md5", "auth/keystring": ""})
	g.ExpectReported(frrAddr, "red-fixed", rig.Leaves{"binding/allocated/label": "1111"})
	if strings.Contains(g.Output(), "the-key") {
		t.Error("a key is in the log")
	}
}

// md5Failures counts the segments that this namespace has dropped for a wrong signature.
func md5Failures(t *testing.T) (count int) {
	t.Helper()
	output, err := exec.Command(testneed.Program(t, "nstat"), "--ignore", "--noupdate", "--zeros", "TcpExtTCPMD5Failure").Output()
	if err == nil {
		_, err = fmt.Sscanf(string(output), "#kernel\nTcpExtTCPMD5Failure %d", &count)
	}
	if err != nil {
		t.Fatalf("nstat: %v: %s", err, output)
	}
	return count
}
