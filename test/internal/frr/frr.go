// Package frr runs FRRouting's pathd as a real head-end. It needs root, and a network
// namespace of the test's own, since it adds addresses and dials from port 4189.
package frr

import (
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/testneed"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// A Router is zebra and pathd.
type Router struct {
	tb  testing.TB
	dir string
}

// Start runs a router until the test ends, with a configuration as vtysh takes it.
func Start(tb testing.TB, configuration string) *Router {
	tb.Helper()
	testneed.Root(tb)
	testneed.Program(tb, "vtysh")
	r := &Router{tb, ownFolder(tb)}
	for _, daemon := range [][]string{{"zebra"}, {"pathd", "-M", "pcep"}} {
		name, args := daemon[0], daemon[1:]
		args = append(args, "-P", "0", "-f", os.DevNull, "--log", "stdout",
			"-z", filepath.Join(r.dir, "zserv.api"), "-i", filepath.Join(r.dir, name+".pid"), "--vty_socket", r.dir)
		rig.Spawn(tb, exec.Command(testneed.Program(tb, "/usr/lib/frr/"+name), args...))
		rig.Eventually(tb, func() error {
			_, err := os.Stat(filepath.Join(r.dir, name+".vty"))
			return err
		})
	}
	r.Configure(configuration)
	return r
}

// ownFolder is not the test's own, which the daemons could not reach once they run as frr.
func ownFolder(tb testing.TB) string {
	tb.Helper()
	account, err := user.Lookup("frr")
	if err != nil {
		tb.Fatal(err)
	}
	dir, err := os.MkdirTemp("", "frr")
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = os.RemoveAll(dir) })
	uid, _ := strconv.Atoi(account.Uid) // numeric on every system that has FRR
	if err := os.Chown(dir, uid, -1); err != nil {
		tb.Fatal(err)
	}
	return dir
}

// Configure adds lines to the running configuration.
func (r *Router) Configure(lines string) {
	r.tb.Helper()
	file := filepath.Join(r.dir, "added.conf")
	if err := os.WriteFile(file, []byte(lines), 0o644); err != nil {
		r.tb.Fatal(err)
	}
	r.vtysh("-f", file)
}

// Show returns the output of a command, with each run of white space as one space.
func (r *Router) Show(command string) string {
	r.tb.Helper()
	return strings.Join(strings.Fields(r.vtysh("-c", "show "+command)), " ")
}

// Policies returns "show sr-te policy detail", as Show does.
func (r *Router) Policies() string { return r.Show("sr-te policy detail") }

// Expect waits until Policies has a text a number of times.
func (r *Router) Expect(times int, text string) {
	r.tb.Helper()
	rig.Eventually(r.tb, func() error {
		if policies := r.Policies(); strings.Count(policies, text) != times {
			return fmt.Errorf("vtysh does not show %q %d times in: %s", text, times, policies)
		}
		return nil
	})
}

func (r *Router) vtysh(args ...string) string {
	r.tb.Helper()
	output, err := exec.Command("vtysh", append([]string{"--vty_socket", r.dir}, args...)...).CombinedOutput()
	if err != nil {
		r.tb.Fatalf("vtysh %q: %v\n%s", args, err, output)
	}
	return string(output)
}
