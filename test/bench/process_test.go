//go:build bench && linux

package bench

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// A server is the gateway, or a process with which it is compared.
type server struct {
	*rig.Process
	gnmi, pcep string
	gateway    *rig.Gateway // nil for the others
}

func startGateway(tb testing.TB) *server {
	tb.Helper()
	var flags []string
	if *profiles != "" {
		flags = []string{"--metrics-listen=127.0.0.1:0", "--pprof"}
	}
	g := rig.Serve(tb, flags...)
	return &server{g.Process, g.GNMI, g.PCEP, g}
}

// restart starts a gateway that has ended, on the same ports and store.
func (s *server) restart() {
	s.gateway.Start()
	s.Process = s.gateway.Process
}

func startReference(tb testing.TB, args ...string) *server {
	tb.Helper()
	p := rig.Spawn(tb, exec.Command(rig.Program("reference"), args...))
	words := append(strings.Fields(p.Await("ready")), "")
	return &server{Process: p, gnmi: words[1], pcep: words[2]}
}

// cpu returns the user and system time of all the server's threads so far.
func (s *server) cpu(tb testing.TB) time.Duration {
	tb.Helper()
	var t unix.Timespec
	check(tb, unix.ClockGettime(int32(^s.PID()<<3|2), &t)) // as clock_getcpuclockid(3) makes it
	return time.Duration(t.Nano())
}

// peak returns the most memory that the server has had resident, in bytes.
func (s *server) peak(tb testing.TB) int {
	tb.Helper()
	return procBytes(tb, fmt.Sprintf("/proc/%d/status", s.PID()), "VmHWM")
}

// A cost is what some work took of a server.
type cost struct {
	cpu, wall time.Duration
	peak      int
}

func (s *server) measure(tb testing.TB, work func()) cost {
	tb.Helper()
	defer s.profile(tb)()
	cpu, start := s.cpu(tb), time.Now()
	work()
	return cost{wall: time.Since(start), cpu: s.cpu(tb) - cpu, peak: s.peak(tb)}
}

// profileSeconds is the length of a CPU profile. The gateway idles for what the work leaves of it.
const profileSeconds = 8

func (s *server) profile(tb testing.TB) (finish func()) {
	tb.Helper()
	if *profiles == "" || s.gateway == nil {
		return func() {}
	}
	save := func(kind, query string) error {
		resp, err := http.Get("http://" + s.gateway.Metrics + "/debug/pprof/" + query)
		if err != nil {
			return err
		}
		defer resp.Body.Close() //nolint:errcheck // only read
		profile, err := io.ReadAll(resp.Body)
		if err != nil {
			return err
		}
		name := strings.ReplaceAll(strings.TrimPrefix(tb.Name(), "TestBench/"), "/", "-")
		return os.WriteFile(filepath.Join(*profiles, name+"."+kind), profile, 0o644)
	}
	saved := make(chan error, 1)
	go func() {
		var err error
		for range 1000 { // a gateway that is starting listens soon
			if err = save("cpu", fmt.Sprint("profile?seconds=", profileSeconds)); !errors.Is(err, unix.ECONNREFUSED) {
				break
			}
			time.Sleep(5 * time.Millisecond)
		}
		saved <- err
	}()
	time.Sleep(100 * time.Millisecond) // nothing says when profiling has begun
	return func() {
		check(tb, <-saved)
		check(tb, save("heap", "heap?gc=1"))
	}
}

// procField returns the value of a line of the form "name: value".
func procField(tb testing.TB, file, name string) string {
	tb.Helper()
	text, err := os.ReadFile(file)
	check(tb, err)
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return "unknown"
}

func procBytes(tb testing.TB, file, name string) (n int) {
	tb.Helper()
	_, err := fmt.Sscanf(procField(tb, file, name), "%d kB", &n)
	check(tb, err)
	return n << 10
}

func describeMachine(tb testing.TB) string {
	tb.Helper()
	var system unix.Utsname
	check(tb, unix.Uname(&system))
	kernel, _, _ := strings.Cut(unix.ByteSliceToString(system.Release[:]), "-")
	return fmt.Sprintf("Measured on %d cores (%s, %s) and %.0f GB of memory, with Linux %s and %s.", runtime.NumCPU(),
		procField(tb, "/proc/cpuinfo", "model name"), runtime.GOARCH, ratio(procBytes(tb, "/proc/meminfo", "MemTotal"), 1e9), kernel, runtime.Version())
}
