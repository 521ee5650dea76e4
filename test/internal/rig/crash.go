package rig

import (
	"os/exec"
	"time"
)

// KillWhileStarting starts a gateway that is stopped, and kills it after a delay, ready or not.
func (g *Gateway) KillWhileStarting(delay time.Duration) {
	g.tb.Helper()
	g.Process = Spawn(g.tb, exec.Command(Program("pcep-gnmid"), g.flags...))
	time.Sleep(delay)
	if g.Exited() {
		g.tb.Fatalf("the gateway did not start: %s", g.Output())
	}
	g.Kill()
}
