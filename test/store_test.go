package e2e

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	bolt "go.etcd.io/bbolt"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// run runs a command of the product to its end.
func run(t *testing.T, args ...string) (string, error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), rig.Patience)
	defer cancel()
	output, err := exec.CommandContext(ctx, rig.Program("pcep-gnmid"), args...).CombinedOutput()
	return string(output), err
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return content
}

// expectNoStart checks that a gateway does not start on a folder, says why, and leaves the store as it was.
func expectNoStart(t *testing.T, dir string, texts ...string) {
	t.Helper()
	path := filepath.Join(dir, "store.db")
	before := readFile(t, path)
	output, err := run(t, "serve", "--insecure", "--data-dir="+dir, "--gnmi-listen=127.0.0.1:0", "--pcep-listen=127.0.0.1:0")
	if exit, _ := errors.AsType[*exec.ExitError](err); exit == nil || exit.ExitCode() != 1 {
		t.Errorf("serve ended with %v, want exit status 1", err)
	}
	for _, text := range append(texts, dir) {
		if !strings.Contains(output, text) {
			t.Errorf("serve wrote %q, which lacks %q", output, text)
		}
	}
	if !bytes.Equal(before, readFile(t, path)) {
		t.Error("the store was changed")
	}
}

func TestSecondProcessDoesNotStart(t *testing.T) {
	t.Parallel()
	g := rig.Serve(t)
	expectNoStart(t, g.DataDir, "in use by another process", "--data-dir")
	g.Set(goldIntent(local, 16009))
}

func TestUnusableStoreIsLeftAlone(t *testing.T) {
	t.Parallel()
	g := rig.Serve(t)
	g.Set(goldIntent(local, 16009))
	must(t, g.Stop())
	sound := readFile(t, filepath.Join(g.DataDir, "store.db"))

	for name, content := range map[string][]byte{
		"empty":           {},
		"cut short":       sound[:2*os.Getpagesize()+100],
		"not a store":     bytes.Repeat([]byte("text\n"), 20_000),
		"a changed label": bytes.ReplaceAll(sound, []byte("16009"), []byte("16008")),
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			must(t, os.WriteFile(filepath.Join(dir, "store.db"), content, 0o600))
			expectNoStart(t, dir, "is damaged", "restore a backup")
		})
	}

	t.Run("a newer format", func(t *testing.T) {
		db, err := bolt.Open(filepath.Join(g.DataDir, "store.db"), 0, nil)
		must(t, err)
		const bucket, key, value = "~meta", "identity", `{"format":2,"role":"pce"}`
		sealed := binary.BigEndian.AppendUint32([]byte(value), crc32.Checksum([]byte(bucket+key+value), crc32.MakeTable(crc32.Castagnoli)))
		must(t, errors.Join(db.Update(func(tx *bolt.Tx) error { return tx.Bucket([]byte(bucket)).Put([]byte(key), sealed) }), db.Close()))
		expectNoStart(t, g.DataDir, "has format 2", "newer release")
	})
}

func TestBackupAndRestore(t *testing.T) {
	t.Parallel()
	g := rig.Serve(t)
	router := connect(t, g, local)
	createGold(t, g, router, local)
	g.Set(rig.Update("actions/backup", `"nightly"`))
	set := inBackground(func() error { return g.TrySet(goldIntent(local, 16010)) })
	router.Expect(updateOfGold(2, 16010))
	router.Send(report(2, 1, created, 16010, gold))
	must(t, set())

	backup := filepath.Join(g.DataDir, "backups", "nightly.db")
	if output, err := run(t, "restore", "--data-dir="+g.DataDir, backup); err == nil {
		t.Errorf("a backup was restored under a running gateway: %s", output)
	}
	g.Kill()
	dir := t.TempDir()
	if output, err := run(t, "restore", "--data-dir="+dir, backup); err != nil {
		t.Fatalf("%v: %s", err, output)
	}

	// The restored gateway knows the LSP for its own, and takes it back to the path of the backup.
	g = rig.Serve(t, "--data-dir="+dir)
	router = connect(t, g, local, report(0, 1, created|synchronising, 16010, gold))
	router.Expect(updateOfGold(1, 16009))
	router.Send(report(1, 1, created, 16009, gold))
	g.Expect(rig.Intent(local, "gold"), rig.Leaves{"state/status": "applied"})
}

// commit adds the commit-confirmed extension to a Set.
func commit(extension *gnmi_ext.Commit) rig.Op {
	return func(r *gnmi.SetRequest) {
		r.Extension = append(r.Extension, &gnmi_ext.Extension{Ext: &gnmi_ext.Extension_Commit{Commit: extension}})
	}
}

func TestUnconfirmedCommitRollsBackAfterARestart(t *testing.T) {
	t.Parallel()
	g := rig.Serve(t)
	router := connect(t, g, local)
	createGold(t, g, router, local)
	start := &gnmi_ext.Commit_Commit{Commit: &gnmi_ext.CommitRequest{RollbackDuration: durationpb.New(time.Hour)}}
	set := inBackground(func() error {
		return g.TrySet(goldIntent(local, 16010), commit(&gnmi_ext.Commit{Id: "risky", Action: start}))
	})
	router.Expect(updateOfGold(2, 16010))
	router.Send(report(2, 1, created, 16010, gold))
	must(t, set())

	g.Kill()
	g.Start()
	must(t, g.Read("pending-commit").Holds(rig.Leaves{"pending-commit/id": "risky"}))
	shorten := &gnmi_ext.Commit_SetRollbackDuration{SetRollbackDuration: &gnmi_ext.CommitSetRollbackDuration{RollbackDuration: durationpb.New(time.Second)}}
	g.Set(commit(&gnmi_ext.Commit{Id: "risky", Action: shorten}))
	g.Kill()
	g.Start()

	router = connect(t, g, local, report(0, 1, created|synchronising, 16010, gold))
	router.Expect(updateOfGold(1, 16009))
	router.Send(report(1, 1, created, 16009, gold))
	g.Expect(rig.Intent(local, "gold"), rig.Leaves{"path[id=1]/hop[index=1]/label": "16009", "state/status": "applied"})
	g.Expect("pending-commit", rig.Leaves{"id": ""})
}
