//go:build interop

package server

import (
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema/schematest"
	"github.com/pcep-gnmid/pcep-gnmid/internal/testneed"
)

func TestYanglintAcceptsAGeneratedTree(t *testing.T) {
	yanglint, published := testneed.Program(t, "yanglint"), testneed.Shared(t, "yang")
	target, g := newReadTarget(t), schematest.New(1)
	for _, owner := range slices.Repeat(schema.Owners(), 10) {
		target.tree.Put(g.Entry(owner), time.Now())
	}
	resp, err := target.dial(t).Get(t.Context(), &gnmi.GetRequest{Encoding: gnmi.Encoding_JSON_IETF})
	if err != nil {
		t.Fatal(err)
	}
	document := filepath.Join(t.TempDir(), "tree.json")
	if err := os.WriteFile(document, resp.GetNotification()[0].GetUpdate()[0].GetVal().GetJsonIetfVal(), 0o600); err != nil {
		t.Fatal(err)
	}
	ours := filepath.Join(testneed.Repository(t), "yang")
	args := []string{"-i", "-t", "get", "-p", published, "-p", ours}
	for _, pattern := range []string{published + "/ietf-te-types@*", published + "/ietf-pcep@*", published + "/ietf-pcep-stats@*", ours + "/*.yang"} {
		modules, _ := filepath.Glob(pattern)
		args = append(args, modules...)
	}
	if out, err := exec.CommandContext(t.Context(), yanglint, append(args, document)...).CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, out)
	}
}

func TestGnmicReads(t *testing.T) {
	gnmic, target := testneed.Optional(t, "GNMIC"), newReadTarget(t)
	target.report(2)
	target.tree.Put(&gen.BsidHistory_Event{Sequence: new(uint64(1)), Name: new("policy-1")}, time.Unix(1000, 0))
	const name = lspDBPath + "[pcc-id=10.0.0.0][plsp-id=2]/symbolic-path-name"
	for _, encoding := range []string{"json", "json_ietf", "proto"} {
		for _, command := range []string{
			"get --path /",
			"get --type state --depth 1 --path " + lspDBPath,
			"get --prefix ietf-pcep:/pcep/entity --target pce1 --path /lsp-db/lsp[pcc-id=\"10.0.0.0\"]",
			"subscribe --mode once --path /ietf-pcep:pcep/.../symbolic-path-name",
			"subscribe --path " + name,
			"subscribe --stream-mode on-change --updates-only --heartbeat-interval 100ms --path " + name,
			"subscribe --stream-mode sample --updates-only --sample-interval 100ms --path " + name,
			"subscribe --mode once --history-snapshot 2020-01-01T00:00:00Z --path /pcep/entity/bsid-history",
			"subscribe --updates-only --history-start 1970-01-01T00:00:01Z --history-end 2200-01-01T00:00:00Z --path /pcep/entity/bsid-history",
		} {
			t.Run(encoding+" "+command, func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
				defer cancel()
				cmd := exec.CommandContext(ctx, gnmic, append([]string{"-a", target.addr, "--insecure", "-e", encoding}, strings.Fields(command)...)...)
				cmd.Stderr = t.Output()
				out, err := cmd.StdoutPipe()
				if err == nil {
					err = cmd.Start()
				}
				if err != nil {
					t.Fatal(err)
				}
				for printed := json.NewDecoder(out); ; {
					var message json.RawMessage
					if err := printed.Decode(&message); err != nil {
						t.Errorf("gnmic did not print the name: %v", err)
						break
					}
					if strings.Contains(string(message), `"policy-1"`) {
						break
					}
				}
				cancel()
				_ = cmd.Wait() // a stream ends only by being killed
			})
		}
	}
}
