//go:build interop

package interop

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/pcep-gnmid/pcep-gnmid/internal/etcdtest"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/internal/testneed"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/showcase"
)

// yanglint runs with our modules and the published ones as they are, and returns its complaints.
func yanglint(t *testing.T, flags ...string) string {
	t.Helper()
	published, ours := testneed.Shared(t, "yang"), filepath.Join(testneed.Repository(t), "yang")
	args := []string{
		"-i", "-p", published, "-p", ours,
		"-F", "ietf-pcep:stateful,sync-opt,pce-initiated,sr-mpls,association", "-F", "ietf-key-chain:hex-key-string",
	}
	for _, pattern := range []string{published + "/ietf-te-types@*", published + "/ietf-key-chain@*", published + "/ietf-pcep*", ours + "/*.yang"} {
		modules, _ := filepath.Glob(pattern)
		args = append(args, modules...)
	}
	out, err := exec.Command(testneed.Program(t, "yanglint"), append(args, flags...)...).CombinedOutput()
	if err != nil {
		return fmt.Sprintf("%v: %s", err, out)
	}
	return string(out)
}

func TestYanglintAcceptsTheModulesAndLiveTrees(t *testing.T) {
	t.Parallel()
	if complaints := yanglint(t); complaints != "" {
		t.Fatal(complaints)
	}
	document := func(g *rig.Gateway, kind gnmi.GetRequest_DataType) string {
		resp, err := g.RPC.Get(t.Context(), &gnmi.GetRequest{Type: kind, Encoding: gnmi.Encoding_JSON_IETF})
		if err != nil {
			t.Fatal(err)
		}
		return string(resp.Notification[0].Update[0].Val.GetJsonIetfVal())
	}
	pce, headEnd := showcase.Pair(t)
	for name, g := range map[string]*rig.Gateway{"PCE": pce, "head-end": headEnd, "scripted": showcase.Scripted(t), "overloaded": showcase.Overloaded(t)} {
		// The type data, unlike get, also evaluates must, when and leafrefs.
		for as, kind := range map[string]gnmi.GetRequest_DataType{"get": gnmi.GetRequest_ALL, "data": gnmi.GetRequest_ALL, "config": gnmi.GetRequest_CONFIG} {
			if complaints := yanglint(t, "-t", as, "-e", writeTemp(t, "tree.json", document(g, kind))); complaints != "" {
				t.Errorf("%s, as %s: %s", name, as, complaints)
			}
		}
	}

	// That the conditions are evaluated at all.
	valid := document(headEnd, gnmi.GetRequest_CONFIG)
	for want, broken := range map[string]string{
		"dead-timer must be larger": strings.Replace(valid, `"dead-timer":120`, `"dead-timer":1`, 1),
		"When condition":            strings.Replace(valid, `"role":"pcc"`, `"role":"pce"`, 1),
	} {
		if complaints := yanglint(t, "-t", "config", "-e", writeTemp(t, "tree.json", broken)); !strings.Contains(complaints, want) {
			t.Errorf("got %q, want %q", complaints, want)
		}
	}
}

func TestGenerateReproducesWhatIsCommitted(t *testing.T) {
	t.Parallel()
	repository, out := testneed.Repository(t), t.TempDir()
	generate := exec.Command("go", "run", "./internal/yangprep", "-ietf", testneed.Shared(t, "yang"), "-out", out)
	generate.Dir = repository
	if output, err := generate.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	for _, name := range []string{"gen/structs.go", "gen/names.go", "yang/tree.txt"} {
		committed, _ := os.ReadFile(filepath.Join(repository, name))
		if generated, err := os.ReadFile(filepath.Join(out, name)); err != nil || !bytes.Equal(generated, committed) {
			t.Errorf("%s is not what make generate writes (%v)", name, err)
		}
	}
}

func TestGnmicLoadsTheModules(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	succeeds(t, rig.Program("pcep-gnmid"), "yang", dir, "--published", testneed.Shared(t, "yang"))
	g := gnmic{t, []string{"--file", filepath.Join(dir, "gnmic")}}
	var listed, served []string
	for _, path := range strings.Fields(g.prints("path")) {
		if listed = append(listed, path); strings.HasPrefix(path, rig.Entity) {
			listed[len(listed)-1] = fmt.Sprint(showcase.NodeOf(strings.TrimPrefix(path, rig.Entity)))
		}
	}
	for _, n := range showcase.Leaves(schema.Root()) {
		served = append(served, n.Path)
	}
	if diff := cmp.Diff(served, listed, cmpopts.SortSlices(strings.Compare)); diff != "" {
		t.Errorf("(-served +listed by gnmic):\n%s", diff)
	}
	g.prints("generate path --descr", "The most LSPs that PCEs may create here")
	g.prints("generate set-request --update /pcep/entity/lsps/lsp/binding", "on-unavailable")
}

// The other state leaves are in package test/model.
func TestEveryLeafOfTheClusterIsFilled(t *testing.T) {
	t.Parallel()
	pce := rig.Serve(t, "--etcd="+etcdtest.New(t).URL)
	headEndOf(t, pce.PCEP)
	rig.Eventually(t, func() error {
		if missing := showcase.Unfilled("cluster", pce); len(missing) > 0 {
			return fmt.Errorf("nothing fills %v", missing)
		}
		return nil
	})
}
