package rig

import (
	"encoding/json"
	"os/exec"
	"slices"
	"testing"
)

// A Gateway is a running pcep-gnmid serve, and a client of it.
type Gateway struct {
	*Process
	*Client
	// The addresses on which it listens. PCEP is empty for a head-end.
	GNMI, PCEP, Metrics string
	DataDir             string

	tb    testing.TB
	flags []string
}

// Serve starts a gateway with a new data folder and plain-text gNMI on a free port. A
// PCE listens on a free port of 127.0.0.1. Flags given here override those choices.
func Serve(tb testing.TB, flags ...string) *Gateway {
	tb.Helper()
	g := &Gateway{tb: tb, DataDir: tb.TempDir()}
	g.flags = []string{"serve", "--insecure", "--log-format=json", "--gnmi-listen=127.0.0.1:0", "--data-dir=" + g.DataDir}
	if !slices.Contains(flags, "--role=pcc") {
		g.flags = append(g.flags, "--pcep-listen=127.0.0.1:0")
	}
	g.flags = append(g.flags, flags...)
	g.Start()
	// A restart keeps the ports.
	for flag, addr := range map[string]string{"--gnmi-listen=": g.GNMI, "--pcep-listen=": g.PCEP, "--metrics-listen=": g.Metrics} {
		if addr != "" {
			g.flags = append(g.flags, flag+addr)
		}
	}
	return g
}

// Start starts a gateway again after Kill or Stop, on the same ports and data folder.
// Flags are added to those that it had.
func (g *Gateway) Start(flags ...string) {
	g.tb.Helper()
	g.flags = append(g.flags, flags...)
	g.Process = Spawn(g.tb, exec.Command(Program("pcep-gnmid"), g.flags...))
	var ready struct{ GNMI, PCEP, Metrics string }
	if err := json.Unmarshal([]byte(g.Await(`"msg":"ready"`)), &ready); err != nil {
		g.tb.Fatal(err)
	}
	g.GNMI, g.PCEP, g.Metrics = ready.GNMI, ready.PCEP, ready.Metrics
	if g.Client != nil {
		g.Close()
	}
	g.Client = Dial(g.tb, g.GNMI)
}
