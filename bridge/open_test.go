package bridge_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

func TestRoleAndAddressMirrorTheFlags(t *testing.T) {
	story(t, func(g *gateway) {
		g.want("", "role pce", "addr ["+self+"]", "oper-status ~up")
		g.set(put("role", "pce"), put("addr", "["+self+"]"))
		g.begin(put("role", "pcc")).fails(config.Invalid, "--role")
		g.begin(put("addr", "["+r1+"]")).fails(config.Invalid, "--pcep-listen")
		g.begin(put(peer(r1)+"/role", "pce")).fails(config.Invalid, "a peer is a pcc")
		g.set(del(""))
		g.want("", "role pce", "addr ["+self+"]")
	})
}

func configFile(t *testing.T, entity string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "first.yaml")
	if err := os.WriteFile(file, []byte("pcep:\n  entity:\n    "+entity+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

func TestFirstConfiguration(t *testing.T) {
	file := configFile(t, "lsps: {lsp: [{pcc-id: "+r1+", name: gold, "+to(r4, 16001)+"}]}")
	story(t, func(g *gateway) {
		g.wantStatus("gold", "pending", "no session")
		g.set(del(intent(r1, "gold")))
		g.restart()
		g.wantNone("lsps/lsp")
		g.wantLog("--config was passed over")
	}, func(opts *bridge.Options) { opts.ConfigFile = file })
}

func TestCheckOfAFile(t *testing.T) {
	for entity, want := range map[string]string{
		"set-timeout: 9":         "",
		"set-timeout: never":     "first.yaml:3",
		"role: pcc":              "--role",
		"actions: {backup: now}": "not in a file",
		"lsps: {lsp: [{pcc-id: " + r1 + ", name: gold, destination: " + r4 + "}]}": "there is no path",
	} {
		dir := filepath.Join(t.TempDir(), "data")
		err := bridge.Check(t.Context(), bridge.Options{DataDir: dir, ConfigFile: configFile(t, entity)})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got error %v, want %q", entity, err, want)
		}
		if _, err := os.Stat(dir); err == nil {
			t.Errorf("%s: the data folder was made", entity)
		}
	}
}

func TestOptionsThatAreRefused(t *testing.T) {
	for want, opts := range map[string]bridge.Options{
		"give --data-dir":          {},
		"is not ADDR:PORT":         {DataDir: t.TempDir(), Listen: "4189"},
		"--etcd is for --role pce": {DataDir: t.TempDir(), Role: pcep.RolePCC, Etcd: bridge.Etcd{Endpoints: []string{"never dialled"}}},
	} {
		if _, err := bridge.Open(t.Context(), opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want %q", err, want)
		}
	}
}

// withFullDisk makes every write to the store fail, through the kernel's limit on the
// size of files. That binds the whole process, so the test has one to itself.
func (g *gateway) withFullDisk(meanwhile func()) {
	g.t.Helper()
	var limit syscall.Rlimit
	g.must(syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	g.must(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 8192, Max: limit.Max}))
	defer func() { g.must(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit)) }()
	meanwhile()
}

func TestFailingDisk(t *testing.T) {
	if os.Getenv("TEST_FAILING_DISK") == "" {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestFailingDisk$")
		child.Env = append(os.Environ(), "TEST_FAILING_DISK=1")
		if output, err := child.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		return
	}
	story(t, func(g *gateway) {
		g.set(putLSP(r1, "earlier", to(r4, 16001)))
		var r *pcc
		g.withFullDisk(func() {
			g.begin(putLSP(r1, "gold", to(r4, 16001))).fails(config.Exhausted)
			g.wantNone(intent(r1, "gold"))
			g.wantAlarms("store-failure store")

			r = g.connect(r1, plain)
			r.report(state(1, own, "a", ero(16), bsid(100, 0)))
			g.sleep(5 * time.Second)
			g.want(reported(r1, 1), "binding/allocated/label 100")
			g.wantHistory() // an event is on disk before it is streamed
			g.wantStatus("earlier", "pending", "until the store works")
			r.expectNothing()
		})
		g.sleep(time.Second)
		g.wantAlarms()
		g.wantHistory("allocated a - 100")
		r.expect(create(1, "earlier", ero(16001)))
	})
}
