// Package rig runs the real pcep-gnmid binary on loopback for end-to-end tests, and
// talks to it as any gNMI client would.
package rig

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// programsVariable passes the folder of built programs to a test binary that runs itself again.
const programsVariable = "RIG_PROGRAMS"

// Product is the package of the gateway's binary.
const Product = "github.com/pcep-gnmid/pcep-gnmid/cmd/pcep-gnmid"

// Main builds the gateway and any other main packages, calls run, and exits with its
// result. It is for TestMain, where run is m.Run or calls it.
func Main(run func() int, packages ...string) {
	if os.Getenv(programsVariable) != "" {
		os.Exit(run())
	}
	status, err := buildAndRun(run, append(packages, Product))
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		status = 1
	}
	os.Exit(status)
}

func buildAndRun(run func() int, packages []string) (int, error) {
	dir, err := os.MkdirTemp("", "rig")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // a leftover temporary folder harms nothing
	build := exec.Command("go", append([]string{"build", "-o", dir + string(filepath.Separator)}, packages...)...)
	if output, err := build.CombinedOutput(); err != nil {
		return 0, fmt.Errorf("building %v: %w\n%s", packages, err, output)
	}
	if err := os.Setenv(programsVariable, dir); err != nil {
		return 0, err
	}
	return run(), nil
}

// Program returns the path of a program that Main has built.
func Program(name string) string { return filepath.Join(os.Getenv(programsVariable), name) }

// FreeAddr returns an address on 127.0.0.1 at which nothing listens now.
func FreeAddr(tb testing.TB) string {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	defer listener.Close() //nolint:errcheck // nothing was accepted
	return listener.Addr().String()
}

// Patience bounds each wait for something that should happen. It is far above what a
// slow machine needs, since no test here measures speed.
const Patience = time.Minute

// Eventually calls check until it returns nil, and fails the test with its last error.
func Eventually(tb testing.TB, check func() error) {
	tb.Helper()
	deadline := time.Now().Add(Patience)
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, 200*time.Millisecond) {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			tb.Fatalf("after %s: %v", Patience, err)
		}
		time.Sleep(pause)
	}
}
