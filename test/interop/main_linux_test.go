//go:build interop

// Package interop tests the gateway against other people's programs.
package interop

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// TestMain runs the tests in a network namespace of their own where it can make one,
// so that they can use well-known ports and reach nothing but each other.
func TestMain(m *testing.M) {
	rig.Main(func() int {
		if os.Getenv(isolatedVariable) == "" && os.Geteuid() == 0 {
			if status, err := runIsolated(); err == nil {
				return status
			}
		}
		return m.Run()
	}, gnmiCLIPackage)
}

func runIsolated() (status int, err error) {
	if _, err := exec.LookPath("ip"); err != nil {
		return 0, err
	}
	// FRR does not dial until it has a router ID of each family.
	const setUp = "ip link set lo up && ip addr add 192.0.2.1/32 dev lo && ip addr add 2001:db8::1/128 dev lo && exec \"$@\""
	again := exec.Command("sh", append([]string{"-c", setUp, "sh"}, os.Args...)...)
	again.Env = append(os.Environ(), isolatedVariable+"=1")
	again.Stdout, again.Stderr = os.Stdout, os.Stderr
	again.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	var exit *exec.ExitError
	if err = again.Run(); errors.As(err, &exit) {
		return max(exit.ExitCode(), 1), nil
	} else if err != nil {
		fmt.Println("no network namespace:", err)
	}
	return 0, err
}
