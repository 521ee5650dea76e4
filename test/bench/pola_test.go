//go:build bench && linux

package bench

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
	"github.com/pcep-gnmid/pcep-gnmid/test/bench/internal/raw"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// What is needed of Pola's gRPC API. Each response is one repeated field.
const (
	polaSessions = "/api.pola.v1.PCEService/GetSessionList"
	polaPolicies = "/api.pola.v1.PCEService/GetSRPolicyList"

	polaSessionSynced = 4
)

// polaPace is a little faster than Pola takes messages. It reads each with one call, and
// has been seen to spin for good when all were written at once and TCP could split them.
const polaPace = 8 * time.Millisecond

func startPola(tb testing.TB, polad string) *server {
	tb.Helper()
	s, dir := &server{gnmi: rig.FreeAddr(tb), pcep: rig.FreeAddr(tb)}, tb.TempDir()
	_, pcepPort, _ := strings.Cut(s.pcep, ":")
	_, grpcPort, _ := strings.Cut(s.gnmi, ":")
	file := filepath.Join(dir, "polad.yaml")
	check(tb, os.WriteFile(file, fmt.Appendf(nil, `global:
  pcep: {address: 127.0.0.1, port: %q}
  grpcServer: {address: 127.0.0.1, port: %q}
  log: {path: %q, name: polad.log}
  ted: {enable: false}
`, pcepPort, grpcPort, dir+"/"), 0o600))
	s.Process = rig.Spawn(tb, exec.Command(polad, "-f", file))
	s.Await("listening on PCEP")
	rig.Eventually(tb, func() error {
		conn, err := net.Dial("tcp", s.gnmi)
		if err != nil {
			return err
		}
		return conn.Close()
	})
	return s
}

func measurePola(t *testing.T, s *sheet) {
	t.Helper()
	polad := os.Getenv("POLAD")
	if polad == "" {
		s.note("Pola was not measured, since POLAD does not name a binary.")
		return
	}
	n := newNetwork(1, *lsps/100)
	ours := gatewayCost(t, n, gnmi.Encoding_PROTO, 1)

	pola, reports := startPola(t, polad), bytes.NewReader(n.synchronisation()[0])
	conn := dial(t, pola.gnmi)
	theirs := pola.measure(t, func() {
		n.connect(t, pola.pcep, script{nil})
		for tick := time.Tick(polaPace); reports.Len() > 0; <-tick {
			report, err := pcep.ReadFrame(reports, nil)
			check(t, errors.Join(err, n.routers[0].send(report)))
		}
		for deadline := time.Now().Add(rig.Patience); ; time.Sleep(20 * time.Millisecond) {
			session := raw.Message(call(t, conn, polaSessions, nil)).Get(1).Bytes
			if raw.Message(session).Get(polaSessionSynced).Varint != 0 {
				return
			}
			if t.Failed() || time.Now().After(deadline) {
				t.Fatal("Pola did not synchronise")
			}
		}
	})
	policies := 0
	for range raw.Message(call(t, conn, polaPolicies, nil)).Fields {
		policies++
	}
	if policies != len(n.lsps) {
		t.Fatalf("Pola has %d policies, not %d", policies, len(n.lsps))
	}
	s.time(fmt.Sprintf("Pola synchronises %s LSPs from one router", thousands(len(n.lsps))), theirs.wall, "s")
	s.time("we do, and send them to a subscriber", ours.wall, "s")
}
