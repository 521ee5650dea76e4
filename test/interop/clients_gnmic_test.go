//go:build interop

package interop

import (
	"context"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/testneed"
	"github.com/pcep-gnmid/pcep-gnmid/internal/users"
	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// A gnmic is that program with the flags that reach one gateway.
type gnmic struct {
	t     *testing.T
	flags []string
}

// gnmicFor starts a gateway under the certificate that it makes, which gnmic verifies.
func gnmicFor(t *testing.T, flags ...string) (gnmic, *rig.Gateway) {
	t.Helper()
	testneed.Optional(t, "GNMIC")
	t.Parallel()
	g := rig.Serve(t, append(flags, "--insecure=false")...)
	return gnmic{t, []string{"-a", g.GNMI, "--tls-ca", filepath.Join(g.DataDir, "gnmi.crt"), "--timeout", rig.Patience.String()}}, g
}

func (g gnmic) with(flags ...string) gnmic {
	return gnmic{g.t, append(g.flags[:len(g.flags):len(g.flags)], flags...)}
}

// command takes arguments between spaces.
func (g gnmic) command(ctx context.Context, args string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, testneed.Optional(g.t, "GNMIC"), g.with(strings.Fields(args)...).flags...)
	cmd.Env = []string{"HOME=" + g.t.TempDir()} // so that the user's own settings play no part
	return cmd
}

func (g gnmic) run(args string, succeeds bool, want []string) string {
	g.t.Helper()
	ctx, cancel := context.WithTimeout(g.t.Context(), 2*rig.Patience)
	defer cancel()
	out, err := g.command(ctx, args).CombinedOutput()
	if (err == nil) != succeeds {
		g.t.Fatalf("gnmic %s: %v\n%s", args, err, out)
	}
	for _, text := range want {
		if !strings.Contains(string(out), text) {
			g.t.Fatalf("gnmic %s did not print %q:\n%s", args, text, out)
		}
	}
	return string(out)
}

func (g gnmic) prints(args string, want ...string) string {
	g.t.Helper()
	return g.run(args, true, want)
}
func (g gnmic) refused(args string, want ...string) { g.t.Helper(); g.run(args, false, want) }

func (g gnmic) stream(args string) *rig.Process {
	return rig.Spawn(g.t, g.command(context.Background(), "subscribe --format flat "+args))
}

func writeTemp(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// awaitRepeats waits until a process has printed a text so many times.
func awaitRepeats(t *testing.T, p *rig.Process, text string, times int) {
	t.Helper()
	rig.Eventually(t, func() error {
		if n := strings.Count(p.Output(), text); n < times {
			return fmt.Errorf("%q was printed %d times, want %d", text, n, times)
		}
		return nil
	})
}

const (
	goldIntent = "/pcep/entity/lsps/lsp[pcc-id=127.0.0.1][name=100]"
	goldYAML   = "destination: 192.0.2.9\ncolor: 7\npath: [{id: 1, hop: [{index: 1, label: 16009}]}]\nbinding: {requested: {label: 15001}}\n"
	goldColor  = "/pcep/entity/lsp-db/lsp/color"
)

// headEndOf starts a head-end that has been given ops, and dials a PCE on 127.0.0.1.
func headEndOf(t *testing.T, pce string, ops ...rig.Op) *rig.Gateway {
	t.Helper()
	headEnd := rig.Serve(t, "--role=pcc")
	headEnd.Set(append(ops, rig.Update("peers/peer[addr=127.0.0.1]/port", fmt.Sprint(netip.MustParseAddrPort(pce).Port())))...)
	return headEnd
}

// withGold connects a head-end to the gateway, and creates an LSP on it.
func (g gnmic) withGold(pce *rig.Gateway) (headEnd *rig.Gateway) {
	g.t.Helper()
	headEnd = headEndOf(g.t, pce.PCEP)
	g.prints("set --update-path " + goldIntent + " --update-file " + writeTemp(g.t, "gold.yaml", goldYAML))
	g.stream("--path " + goldIntent + "/state/status").Await("status: applied")
	return headEnd
}

func TestGnmicGetsAndSubscribes(t *testing.T) {
	for _, encoding := range []string{"json", "json_ietf", "proto"} {
		t.Run(encoding, func(t *testing.T) {
			writer, pce := gnmicFor(t)
			writer.withGold(pce)
			g := writer.with("-e", encoding)
			g.prints("capabilities", "ietf-pcep", "2025-09-12", "pcep-bsid-fallback", strings.ToUpper(encoding))
			g.prints("get --format flat --path /", "allocated/label: 15001", "status: applied")
			g.prints("get --format flat --type state --path ietf-pcep:/pcep/entity/lsps", "status: applied")
			g.prints("get --format flat --path /ietf-pcep:pcep/.../negotiated/bsid-fallback", "bsid-fallback: true")
			if out := g.prints("get --format flat --depth 1 --path "+goldIntent, "color: 7"); strings.Contains(out, "16009") {
				t.Errorf("depth 1 gave the hops:\n%s", out)
			}
			g.prints("--gzip get --format flat --path "+goldColor, "color: 7")
			g.refused("get --path /pcep/entity/lsp-bd", "Unimplemented", `"lsp-db"`)
			g.refused("get --path /pcep/entity/lsps/lsp[name=none]", "NotFound")
			g.prints("subscribe --mode once --format flat --path "+goldColor, "color: 7")

			const pathType = " --path /pcep/entity/lsp-db/lsp/path-type"
			awaitRepeats(t, g.stream("--stream-mode sample --sample-interval 100ms"+pathType), "path-type: explicit", 3)
			awaitRepeats(t, g.stream("--stream-mode on-change --heartbeat-interval 100ms"+pathType), "path-type: explicit", 3)
			awaitRepeats(t, g.stream("--sample-interval 100ms --path /pcep/entity/peers/peer/stats"), "sess-setup-ok: 1", 3)
			g.polls(pathType, "path-type: explicit")

			var streams []*rig.Process
			for _, mode := range []string{"target-defined", "on-change", "sample --sample-interval 100ms --suppress-redundant"} {
				stream := g.stream("--path /pcep/entity/lsp-db/lsp/path --stream-mode " + mode)
				stream.Await("label: 16009")
				streams = append(streams, stream)
			}
			writer.prints("set --update-path " + goldIntent + "/path[id=1]/hop[index=1]/label --update-value 16008")
			for _, stream := range streams {
				if stream.Await("label: 16008"); strings.Count(stream.Output(), "label: 16009") != 1 {
					t.Errorf("a value was repeated:\n%s", stream.Output())
				}
			}

			deletes := g.stream("--format json --updates-only --path " + goldColor)
			deletes.Await("sync-response")
			writer.prints("set --delete " + goldIntent)
			deletes.Await(`"deletes"`)
		})
	}
}

// polls presses Enter at gnmic's menus until two polls have been answered.
func (g gnmic) polls(args, want string) {
	g.t.Helper()
	cmd := g.command(context.Background(), "subscribe --format flat --mode poll"+args)
	keyboard, err := cmd.StdinPipe()
	if err != nil {
		g.t.Fatal(err)
	}
	p := rig.Spawn(g.t, cmd)
	rig.Eventually(g.t, func() error {
		if strings.Count(p.Output(), want) >= 3 {
			return nil
		}
		_, err := io.WriteString(keyboard, "\n")
		return fmt.Errorf("two polls have not given %q; writing: %w", want, err)
	})
	p.Kill()
}

func TestGnmicSets(t *testing.T) {
	for _, encoding := range []string{"json", "json_ietf"} { // gnmic has no Set in PROTO, but has typed values
		t.Run(encoding, func(t *testing.T) {
			g, pce := gnmicFor(t)
			g = g.with("-e", encoding)
			headEnd := g.withGold(pce)
			for _, text := range []string{"100", "true", "007", "1.50", "R&D"} {
				g.prints("set --update-path /pcep/entity/description --update-value " + text)
				g.prints("get --format flat --path /pcep/entity/description", "description: "+text+"\n")
			}
			g.prints("set --update "+goldIntent+"/bandwidth:::uint:::8000 --update "+goldIntent+"/transit-eligible:::bool:::true", "UPDATE")
			g.prints("set --replace-path "+goldIntent+`/path[id=1]/hop --replace-value [{"index":1,"label":16001},{"index":2,"label":16002}]`, "REPLACE")
			headEnd.ExpectReported("127.0.0.1", "100", rig.Leaves{"bandwidth": "8000", "transit-eligible": "true", "path[id=1]/hop[index=2]/label": "16002"})

			g.refused("set --update-path "+goldIntent+"/colour --update-value 3", "NotFound", `"color"`)
			g.refused("set --update-path "+goldIntent+"/binding/requested/label --update-value 3", "InvalidArgument", "16..1048575")
			g.refused("set --update-path "+goldIntent+"/state/status --update-value applied", "InvalidArgument")
			g.refused("set --union-replace-path /pcep/entity/description --union-replace-value x", "Unimplemented")

			const requests = "get --format flat --path /pcep/entity/peers/peer/stats/stateful"
			sent, configuration := g.prints(requests), g.prints("get --type config --values-only --path /")
			for _, path := range []string{"/", "/pcep/entity", "/pcep/entity/lsps/lsp", goldIntent} {
				saved := writeTemp(t, "saved.json", g.prints("get --type config --values-only --path "+path))
				g.prints("set --replace-path " + path + " --replace-file " + saved)
			}
			g.prints("get --type config --values-only --path /", configuration)
			g.prints(requests, sent)
		})
	}
}

func TestGnmicExtensions(t *testing.T) {
	g, pce := gnmicFor(t)
	began := time.Now().Format(time.RFC3339Nano)
	headEnd := g.withGold(pce)
	const (
		label    = "path[id=1]/hop[index=1]/label"
		reroute  = "set --update-path " + goldIntent + "/" + label + " --update-value "
		describe = "set --update-path /pcep/entity/description --update-value d"
	)
	installed := func(want string) { t.Helper(); headEnd.ExpectReported("127.0.0.1", "100", rig.Leaves{label: want}) }

	g.prints(reroute + "16001 --commit-id a --commit-request --rollback-duration 10m")
	installed("16001")
	g.refused(describe, "FailedPrecondition")
	g.refused("set --commit-id b --commit-confirm", "InvalidArgument")
	g.prints("set --commit-id a --commit-cancel")
	installed("16009")
	g.prints(reroute + "16002 --commit-id b --commit-request --rollback-duration 10m")
	g.prints("set --commit-id b --commit-confirm")
	g.prints(reroute + "16003 --commit-id c --commit-request --rollback-duration 10m")
	installed("16003")
	g.prints("set --commit-id c --rollback-duration 100ms")
	installed("16002")

	elect := func(id int) string {
		return "set --set-proto-request-file " + writeTemp(t, "set.txt", fmt.Sprintf(`
			update {path {elem {name: "pcep"}} val {json_val: "{}"}}
			extension {master_arbitration {election_id {low: %d}}}`, id))
	}
	g.prints(elect(2))
	g.refused(elect(1), "PermissionDenied")

	const history = " --path /pcep/entity/bsid-history/event"
	replay := g.stream("--updates-only --history-start " + began + " --history-end 2200-01-01T00:00:00Z" + history)
	replay.Await("outcome: allocated")
	before := time.Now().Format(time.RFC3339Nano)
	g.prints("set --delete " + goldIntent)
	replay.Await("outcome: released")
	if out := g.prints("subscribe --format flat --mode once --history-snapshot "+before+history, "outcome: allocated"); strings.Contains(out, "released") {
		t.Errorf("a snapshot holds a later event:\n%s", out)
	}
}

func TestGnmicLogsIn(t *testing.T) {
	file, authority := filepath.Join(t.TempDir(), "users"), wiretest.NewAuthority(t)
	for name, user := range map[string]struct {
		role     users.Role
		password string
	}{"netops": {users.ReadWrite, "netops-secret"}, "watcher": {users.ReadOnly, "watcher-secret"}, "robot": {users.ReadWrite, ""}} {
		if err := users.Add(file, name, user.role, user.password); err != nil {
			t.Fatal(err)
		}
	}
	ca, _ := wiretest.WritePEM(t, authority.Root)
	g, pce := gnmicFor(t, "--users="+file, "--tls-client-ca="+ca)
	holding := func(a *wiretest.Authority, name string) gnmic {
		cert, key := wiretest.WritePEM(t, a.Issue(name))
		return g.with("--tls-cert", cert, "--tls-key", key)
	}
	const set = "set --update-path /pcep/entity/description --update-value d"

	g.refused("capabilities", "Unauthenticated")
	g.with("-u", "netops", "-p", "mistyped").refused("capabilities", "Unauthenticated")
	g.with("-u", "netops", "-p", "netops-secret").prints(set)
	watcher := g.with("-u", "watcher", "-p", "watcher-secret")
	watcher.stream("--path /pcep/entity/description").Await("description: d")
	watcher.refused(set, "PermissionDenied")
	holding(authority, "robot").prints(set)
	holding(authority, "stranger").refused("capabilities", "PermissionDenied")
	holding(wiretest.NewAuthority(t), "robot").refused("capabilities")

	pce.Await(`"msg":"gNMI Set"`, `"user":"robot"`)
	if log := pce.Output(); strings.Contains(log, "-secret") || strings.Contains(log, "mistyped") {
		t.Error("the log holds a password")
	}
}
