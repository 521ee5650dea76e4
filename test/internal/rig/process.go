package rig

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// A Process is a program that ends with the test. What it wrote is logged if the test fails.
type Process struct {
	tb     testing.TB
	cmd    *exec.Cmd
	output buffer
	exited chan struct{}
	err    error
}

type buffer struct {
	sync.Mutex
	bytes.Buffer
}

func (b *buffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.Buffer.Write(p)
}

// writeOnly hides ReadFrom, which io.Copy would otherwise call without the lock.
type writeOnly struct{ to *buffer }

func (w writeOnly) Write(p []byte) (int, error) { return w.to.Write(p) }

// Spawn starts a command.
func Spawn(tb testing.TB, cmd *exec.Cmd) *Process {
	tb.Helper()
	p := &Process{tb: tb, cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = writeOnly{&p.output}, writeOnly{&p.output}, time.Second
	if err := cmd.Start(); err != nil {
		tb.Fatal(err)
	}
	go func() {
		p.err = cmd.Wait()
		close(p.exited)
	}()
	tb.Cleanup(func() {
		p.Kill()
		if output := p.Output(); tb.Failed() {
			tb.Logf("%s wrote, at the end:\n%s", cmd, output[max(0, len(output)-6000):])
		}
	})
	return p
}

// PID returns the process ID.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Output returns what the process has written so far to both of its outputs.
func (p *Process) Output() string {
	p.output.Lock()
	defer p.output.Unlock()
	return p.output.String()
}

// Await returns the first whole line of output that holds all the texts.
func (p *Process) Await(texts ...string) (found string) {
	p.tb.Helper()
	Eventually(p.tb, func() error {
		exited := p.Exited()
		for line := range strings.Lines(p.Output()) {
			if found = line; strings.HasSuffix(line, "\n") && containsAll(line, texts) {
				return nil
			}
		}
		if exited {
			p.tb.Fatalf("%s ended (%v) without writing %q", p.cmd, p.err, texts)
		}
		return fmt.Errorf("%s has not written %q", p.cmd, texts)
	})
	return found
}

func containsAll(line string, texts []string) bool {
	for _, text := range texts {
		if !strings.Contains(line, text) {
			return false
		}
	}
	return true
}

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(signal os.Signal) {
	p.tb.Helper()
	if err := p.cmd.Process.Signal(signal); err != nil && !errors.Is(err, os.ErrProcessDone) {
		p.tb.Error(err)
	}
}

// Kill ends the process as kill -9 does.
func (p *Process) Kill() {
	p.Signal(os.Kill)
	<-p.exited
}

// Stop sends SIGTERM, and returns how the process ended.
func (p *Process) Stop() error {
	p.Signal(syscall.SIGTERM)
	return p.Wait()
}

// Wait returns how the process ended.
func (p *Process) Wait() error {
	select {
	case <-p.exited:
		return p.err
	case <-time.After(Patience):
		return fmt.Errorf("%s still runs after %s", p.cmd, Patience)
	}
}
