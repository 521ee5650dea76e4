//go:build interop

package interop

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/testneed"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// A capture is tshark reading PCEP live on loopback.
type capture struct{ *rig.Process }

func capturePCEP(t *testing.T) capture {
	t.Helper()
	tshark := rig.Spawn(t, exec.Command(testneed.Program(t, "tshark"), "-l", "-n", "-i", "lo", "-f", "tcp port 4189", "-Y", "pcep",
		"-T", "fields", "-e", "ip.src", "-e", "pcep.msg", "-e", "_ws.malformed", "-e", "_ws.expert.message"))
	t.Cleanup(func() { _ = tshark.Stop() }) // so that it ends its own child, dumpcap
	tshark.Await("Capture started")
	return capture{tshark}
}

// expectWellFormed waits until a sender has sent at least so many messages of each
// type, and fails the test if tshark complains of any.
func (c capture) expectWellFormed(t *testing.T, sender string, atLeast map[string]int) {
	t.Helper()
	names := map[string]string{"1": "Open", "4": "PCRep", "11": "PCUpd", "12": "PCInitiate"}
	rig.Eventually(t, func() error {
		seen := map[string]int{}
		for line := range strings.Lines(c.Output()) {
			fields := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
			if len(fields) != 4 || fields[0] != sender {
				continue
			}
			if fields[2] != "" || fields[3] != "" {
				t.Fatalf("tshark says of message type %s: %s %s", fields[1], fields[2], fields[3])
			}
			for number := range strings.SplitSeq(fields[1], ",") {
				seen[names[number]]++
			}
		}
		for name, want := range atLeast {
			if seen[name] < want {
				return fmt.Errorf("tshark has seen %v, want at least %v", seen, atLeast)
			}
		}
		return nil
	})
}
