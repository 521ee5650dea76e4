// Package etcdtest runs the installed etcd on loopback for a test, and makes it
// fail in the ways that a gateway must survive.
package etcdtest

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/pcep-gnmid/pcep-gnmid/internal/testneed"
)

const startTimeout = 30 * time.Second

// A Server is one etcd, with etcd's default limits. It keeps its
// address when it is started again.
type Server struct {
	// URL is the client endpoint, in plain text.
	URL string

	tb           testing.TB
	program, dir string
	args         []string
	cmd          *exec.Cmd
	exited       chan struct{}
}

// New starts a Server on its own, which is killed when the test ends. The flags are passed
// to etcd after ours.
func New(tb testing.TB, flags ...string) *Server {
	tb.Helper()
	s := &Server{tb: tb, program: testneed.Program(tb, "etcd"), dir: tb.TempDir()}
	tb.Cleanup(s.Stop)
	var err error
	for range 3 { // Something else may take a port before etcd does.
		member := s.configure("test")
		s.args = slices.Concat(s.args, []string{"--initial-cluster", member, "--heartbeat-interval", "20", "--election-timeout", "100"}, flags)
		if err = s.launch(); err == nil {
			break
		}
	}
	s.must(err)
	return s
}

// configure picks the Server's ports, and returns its part of --initial-cluster.
func (s *Server) configure(name string) (member string) {
	s.URL = "http://" + FreeAddr(s.tb)
	peer := "http://" + FreeAddr(s.tb)
	s.args = []string{
		"--name", name, "--data-dir", s.data(), "--listen-client-urls", s.URL, "--advertise-client-urls", s.URL,
		"--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer,
	}
	return name + "=" + peer
}

// FreeAddr returns a loopback address and port on which nothing listens.
func FreeAddr(tb testing.TB) string {
	tb.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	defer l.Close() //nolint:errcheck // It has accepted nothing.
	return l.Addr().String()
}

func (s *Server) data() string { return filepath.Join(s.dir, "data") }

func (s *Server) must(err error) {
	s.tb.Helper()
	if err != nil {
		s.tb.Fatalf("etcd: %v", err)
	}
}

// Start runs a stopped Server, with flags added to those it had, and waits until it answers.
func (s *Server) Start(flags ...string) {
	s.tb.Helper()
	s.args = append(s.args, flags...)
	s.must(s.launch())
}

func (s *Server) launch() error {
	log, err := os.Create(filepath.Join(s.dir, "log"))
	s.must(err)
	defer log.Close() //nolint:errcheck // etcd has its own descriptor.
	cmd, exited := exec.Command(s.program, s.args...), make(chan struct{})
	cmd.Stdout, cmd.Stderr = log, log
	s.must(cmd.Start())
	s.cmd, s.exited = cmd, exited
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()
	for timeout := time.After(startTimeout); ; {
		select {
		case <-time.After(20 * time.Millisecond):
			// The log comes first, as it shows that the port is this etcd's.
			output, _ := os.ReadFile(log.Name())
			if bytes.Contains(output, []byte("ready to serve client requests")) && s.answers() {
				return nil
			}
			continue
		case <-exited:
		case <-timeout:
		}
		s.Stop()
		output, _ := os.ReadFile(log.Name())
		return fmt.Errorf("did not start:\n%s", output)
	}
}

func (s *Server) answers() bool {
	client := s.dial()
	defer client.Close() //nolint:errcheck // It has written nothing.
	ctx, cancel := context.WithTimeout(context.Background(), 200*time.Millisecond)
	defer cancel()
	status, err := client.Status(ctx, s.URL)
	return err == nil && status.Leader != 0
}

func (s *Server) dial() *clientv3.Client {
	client, err := clientv3.New(clientv3.Config{Endpoints: []string{s.URL}, Logger: zap.NewNop()})
	s.must(err)
	return client
}

// Client returns a client that lasts until the test ends.
func (s *Server) Client() *clientv3.Client {
	client := s.dial()
	s.tb.Cleanup(func() { _ = client.Close() })
	return client
}

// RequirePassword admits only a user who may read and write one prefix, and root.
func (s *Server) RequirePassword(user, password, prefix string) {
	s.tb.Helper()
	admin, ctx := s.Client(), s.tb.Context()
	done := func(_ any, err error) { s.must(err) }
	done(admin.RoleAdd(ctx, user))
	done(admin.RoleGrantPermission(ctx, user, prefix, clientv3.GetPrefixRangeEnd(prefix), clientv3.PermissionType(clientv3.PermReadWrite)))
	for _, name := range []string{"root", user} {
		done(admin.UserAdd(ctx, name, password))
		done(admin.UserGrantRole(ctx, name, name))
	}
	done(admin.AuthEnable(ctx))
}

// Stop kills the Server if it is running.
func (s *Server) Stop() {
	if s.cmd != nil {
		_ = s.cmd.Process.Kill()
		<-s.exited
		s.cmd = nil
	}
}

// Freeze leaves the Server's connections open, and unanswered.
func (s *Server) Freeze() { s.must(s.cmd.Process.Signal(syscall.SIGSTOP)) }

// Thaw undoes Freeze.
func (s *Server) Thaw() { s.must(s.cmd.Process.Signal(syscall.SIGCONT)) }

// Wipe restarts the Server with no data.
func (s *Server) Wipe() {
	s.Stop()
	s.must(os.RemoveAll(s.data()))
	s.Start()
}

// Snapshot restarts the Server, and returns a function that restarts it with the
// data that it had then.
func (s *Server) Snapshot() (restore func()) {
	s.Stop()
	saved := s.tb.TempDir()
	s.must(os.CopyFS(saved, os.DirFS(s.data())))
	s.Start()
	return func() {
		s.Stop()
		s.must(os.RemoveAll(s.data()))
		s.must(os.CopyFS(s.data(), os.DirFS(saved)))
		s.Start()
	}
}
