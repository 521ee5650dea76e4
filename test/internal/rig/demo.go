package rig

import (
	"crypto/tls"
	"os/exec"
	"regexp"
	"testing"

	"google.golang.org/grpc/credentials"
)

// Demo starts pcep-gnmid demo, and returns its PCE once the steps have been played.
// gNMI is under TLS, and the gateway cannot be started again.
func Demo(tb testing.TB) *Gateway {
	tb.Helper()
	cmd := exec.Command(Program("pcep-gnmid"), "demo", "--gnmi-listen=127.0.0.1:0")
	cmd.Env = append(cmd.Environ(), "TMPDIR="+tb.TempDir())
	g := &Gateway{tb: tb, Process: Spawn(tb, cmd)}
	g.GNMI = regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(g.Await("serving gNMI on"))
	g.Await("Ctrl-C")
	g.Client = dial(tb, g.GNMI, credentials.NewTLS(&tls.Config{InsecureSkipVerify: true}))
	return g
}
