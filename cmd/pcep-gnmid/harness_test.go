package main

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

const patience = 30 * time.Second

// An output can be read while a command writes it.
type output struct {
	mu      sync.Mutex
	buffer  bytes.Buffer
	written chan struct{}
}

func (o *output) Write(b []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	select {
	case o.written <- struct{}{}:
	default:
	}
	return o.buffer.Write(b)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buffer.String()
}

// await returns the last group of the pattern's first match, once there is one.
func (o *output) await(t *testing.T, pattern string) string {
	t.Helper()
	for deadline := time.After(patience); ; {
		if m := regexp.MustCompile(pattern).FindStringSubmatch(o.String()); m != nil {
			return m[len(m)-1]
		}
		select {
		case <-o.written:
		case <-deadline:
			t.Fatalf("no %q in:\n%s", pattern, o)
		}
	}
}

// A shell runs commands with an environment and a home folder of its own.
type shell struct {
	env   map[string]string
	stdin string
}

func newShell(t *testing.T) *shell {
	t.Helper()
	return &shell{env: map[string]string{"HOME": t.TempDir()}}
}

type job struct {
	stdout, stderr *output
	signals        chan os.Signal
	wait           func() int
}

func (s *shell) start(t *testing.T, line string) *job {
	t.Helper()
	j := &job{stdout: &output{written: make(chan struct{}, 1)}, stderr: &output{written: make(chan struct{}, 1)}, signals: make(chan os.Signal, 2)}
	env, status := maps.Clone(s.env), make(chan int, 1)
	p := &process{
		stdin: strings.NewReader(s.stdin), stdout: j.stdout, stderr: j.stderr,
		getenv:  func(name string) string { return env[name] },
		signals: func(...os.Signal) <-chan os.Signal { return j.signals },
	}
	go func() { status <- p.run(t.Context(), strings.Fields(line)) }()
	j.wait = sync.OnceValue(func() int { return <-status })
	t.Cleanup(func() { j.wait() })
	return j
}

// run checks a command's status, and that its output matches each pattern.
func (s *shell) run(t *testing.T, line string, want int, patterns ...string) string {
	t.Helper()
	j := s.start(t, line)
	status := j.wait()
	all := j.stdout.String() + j.stderr.String()
	if status != want {
		t.Errorf("%s: status %d, want %d:\n%s", line, status, want, all)
	}
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(all) {
			t.Errorf("%s: no %q in:\n%s", line, pattern, all)
		}
	}
	return j.stdout.String()
}

func (j *job) stop(t *testing.T) {
	t.Helper()
	j.signals <- syscall.SIGTERM
	if status := j.wait(); status != 0 {
		t.Errorf("status %d after SIGTERM:\n%s", status, j.stderr)
	}
}

type gateway struct {
	*job
	GNMI, PCEP, Metrics, Data string
}

// serve starts a PCE, and points the shell's clients at it.
func (s *shell) serve(t *testing.T, flags string) gateway {
	t.Helper()
	g := gateway{job: s.start(t, "serve --gnmi-listen 127.0.0.1:0 --pcep-listen 127.0.0.1:0 --log-format json "+flags)}
	if err := json.Unmarshal([]byte(g.stderr.await(t, `(?m)^.*"msg":"(?:ready|failed)".*\n`)), &g); err != nil || g.GNMI == "" {
		t.Fatalf("not ready: %v\n%s", err, g.stderr)
	}
	s.env["PCEP_GNMID_ADDRESS"] = g.GNMI
	return g
}

func writeFile(t *testing.T, text string) string {
	t.Helper()
	path := t.TempDir() + "/file.yaml"
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
