//go:build interop

package interop

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/testneed"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// The tutorial's sh blocks are run as written, and its text blocks must be in what they print.
func TestTutorial(t *testing.T) {
	tools := t.TempDir()
	if err := os.Symlink(testneed.Optional(t, "GNMIC"), filepath.Join(tools, "gnmic")); err != nil {
		t.Fatal(err)
	}
	needNamespace(t)
	testneed.Program(t, "vtysh")
	page, err := os.ReadFile(filepath.Join(testneed.Repository(t), "docs", "tutorial.md"))
	if err != nil {
		t.Fatal(err)
	}
	blocks := map[string]string{}
	for _, block := range regexp.MustCompile("(?s)```(\\w+)\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		blocks[block[1]] += block[2]
	}

	ctx, cancel := context.WithTimeout(t.Context(), 2*rig.Patience)
	defer cancel()
	shell := exec.CommandContext(ctx, "bash", "-c", blocks["sh"])
	shell.Dir, shell.WaitDelay = testneed.Repository(t), time.Second
	shell.Env = append(os.Environ(), "PATH="+tools+":"+rig.Program("")+":"+os.Getenv("PATH"))
	// In a PID namespace, whatever the shell started ends with it.
	shell.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWPID}
	output, err := shell.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}

	squeeze := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	shown := strings.FieldsFunc(strings.ReplaceAll(blocks["text"], "...", "\n"), func(r rune) bool { return r == '\n' })
	if len(shown) == 0 {
		t.Fatal("the tutorial shows no output")
	}
	for _, part := range shown {
		if !strings.Contains(squeeze(string(output)), squeeze(part)) {
			t.Errorf("the tutorial shows %q, which is not in:\n%s", part, output)
		}
	}
}
