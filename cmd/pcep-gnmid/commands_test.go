package main

import (
	"encoding/json"
	"os"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestDemo(t *testing.T) {
	s, temp := newShell(t), t.TempDir()
	t.Setenv("TMPDIR", temp)
	demo := s.start(t, "demo --gnmi-listen 127.0.0.1:0 --routers 6 --lsps 20")
	demo.stdout.await(t, `(?s)requested 100, allocated 200.*silver down.*\{1001, 1002\}.*\{1001, 201\}.*Ctrl-C`)
	s.env["PCEP_GNMID_ADDRESS"] = demo.stdout.await(t, `gnmic -a (\S+)`)

	s.run(t, "show peers --status up", 0, `192.0.2.6 +pcc +up +finished +U I X T E`)
	s.run(t, "show peers --status down", 0, "No peers match")
	s.run(t, "show lsps -r 192.0.2.3 --status held-down", 0, `^ROUTER.*\n192.0.2.3 +silver +192.0.2.4 +30 +down +DX +100 +- +held-down +applied\n$`)
	s.run(t, "show lsp LSP_A", 0, `(?s)Intent\n +status +applied.*Reported.*path 1 +1001 > 201`)
	s.run(t, "show lsp LSP_A -r 192.0.2.2", exitFailure, "no LSP of 192.0.2.2")
	s.run(t, "show history --status fallback --last 1", 0, `LSP_C +100 +201 +fallback`, "last 1 of 2")
	s.run(t, "show alarms -r 192.0.2.3", 0, `raised +major +lsp-held-down +192.0.2.3/silver`)
	s.run(t, "show pools -a "+demo.stdout.await(t, `show pools -a (\S+)`), 0, `dynamic +200 +999 +100 +800 +2 `)
	s.run(t, "show cluster", 0, "on its own")

	type value struct{ Label int }
	type binding struct{ Requested, Allocated value }
	var lsps []struct{ Reported []struct{ Binding binding } }
	if err := json.Unmarshal([]byte(s.run(t, "show lsps --json", 0)), &lsps); err != nil || len(lsps) != 26 {
		t.Errorf("--json gave %d LSPs, %v; want 26", len(lsps), err)
	}
	if err := json.Unmarshal([]byte(s.run(t, "show lsp gold --json", 0)), &lsps); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(binding{value{100}, value{200}}, lsps[0].Reported[0].Binding); diff != "" {
		t.Errorf("gold (-want +got):\n%s", diff)
	}
	s.start(t, "watch lsps").stdout.await(t, `lsp +192.0.2.\d lab-\d+ +\S+=\d+`)

	demo.stop(t)
	if left, _ := os.ReadDir(temp); len(left) > 0 {
		t.Errorf("the demo left %v", left)
	}
}

func TestClientVerifiesAndLogsIn(t *testing.T) {
	s, users := newShell(t), t.TempDir()+"/users"
	s.run(t, "user add --users "+users+" netops", exitFailure, "no password")
	s.stdin = "sesame\n"
	s.run(t, "user add --users "+users+" netops --read-only", 0, "netops is a read-only user")
	g := s.serve(t, "--users "+users)
	s.run(t, "show peers -u netops", 0, "There are no peers")
	s.run(t, "show peers", exitFailure, "--username")
	s.run(t, "backup b -u netops", exitFailure, "read-only")

	stranger, show := newShell(t), "show peers -u netops -p sesame -a "+g.GNMI
	stranger.run(t, show, exitFailure, "not trusted.*--tls-ca")
	stranger.run(t, show+" --skip-verify", 0)
	stranger.run(t, show+" --tls-ca "+g.Data+"/gnmi.crt", 0)
	stranger.run(t, show+" --tls-ca "+g.Data+"/gnmi.crt --tls-server-name gw.example", exitFailure, "--tls-server-name")
	s.run(t, "user remove --users "+users+" netops", 0)
	s.run(t, "user remove --users "+users+" netops", exitFailure, "no user")
}

func TestBackUpAndRestore(t *testing.T) {
	s, dir := newShell(t), t.TempDir()
	g := s.serve(t, "--config "+writeFile(t, oneIntent))
	s.run(t, "backup nightly", 0, "backups/nightly.db")
	s.run(t, "backup nightly", exitFailure, "exists already")
	backup := g.Data + "/backups/nightly.db"
	s.run(t, "restore "+backup, exitFailure)
	s.run(t, "restore --data-dir "+dir+" "+backup, 0)
	s.serve(t, "--insecure --data-dir "+dir)
	s.run(t, "show lsp gold", exitFailure, "--insecure")
	s.run(t, "show lsp gold --insecure", 0, `(?s)status +pending.*path 1 +16009.*Reported: none`)
}

func TestDecode(t *testing.T) {
	s := newShell(t)
	s.stdin = "0000   20 02 00 04                                        ...\n"
	s.run(t, "decode", 0, "^Keepalive")
	s.run(t, "decode 0x20 02:00 04", 0, "^Keepalive")
	s.run(t, "decode -f "+writeFile(t, "20020004\n20020004\n"), 0, "^Keepalive\nKeepalive")
	s.run(t, "decode 20020008", exitFailure, "ends inside message 1")
	const pcerr = "decode 2006000c0d10000800000ac8" // 10/200
	if before, after := s.run(t, pcerr, 0), s.run(t, pcerr+" --explicit-path-error 200", 0, "EXPLICIT-PATH"); before == after {
		t.Errorf("the code point changed nothing: %s", after)
	}
}

func TestYANG(t *testing.T) {
	dir := t.TempDir() + "/models"
	newShell(t).run(t, "yang "+dir, 0, "ietf.lock")
	if text, err := os.ReadFile(dir + "/pcep-gateway.yang"); err != nil || !strings.Contains(string(text), "module pcep-gateway {") {
		t.Errorf("pcep-gateway.yang: %v\n%.80s", err, text)
	}
}

func TestDescribeBuild(t *testing.T) {
	edited := []debug.BuildSetting{{Key: "vcs.revision", Value: "abc"}, {Key: "vcs.modified", Value: "true"}}
	for _, tt := range []struct {
		stamped  build
		module   string
		settings []debug.BuildSetting
		want     build
	}{
		{build{"v1.2.0", "def"}, "(devel)", edited, build{"v1.2.0", "def"}},
		{build{}, "v1.1.0", nil, build{"v1.1.0", ""}},
		{build{}, "(devel)", edited, build{"devel", "abc-dirty"}},
		{build{}, "(devel)", nil, build{"devel", ""}},
	} {
		if got := describeBuild(tt.stamped, &debug.BuildInfo{Main: debug.Module{Version: tt.module}, Settings: tt.settings}); got != tt.want {
			t.Errorf("got %v, want %v", got, tt.want)
		}
	}
}
