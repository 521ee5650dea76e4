package etcdtest

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/pcep-gnmid/pcep-gnmid/internal/testneed"
)

// NewCluster starts Servers that form one etcd, with etcd's default timers.
func NewCluster(tb testing.TB, size int) []*Server {
	tb.Helper()
	program, servers := testneed.Program(tb, "etcd"), make([]*Server, size)
	var members []string
	for i := range servers {
		s := &Server{tb: tb, program: program, dir: tb.TempDir()}
		tb.Cleanup(s.Stop)
		servers[i], members = s, append(members, s.configure(fmt.Sprint("member", i)))
	}
	var starting errgroup.Group // None answers until most have started.
	for _, s := range servers {
		s.args = append(s.args, "--initial-cluster", strings.Join(members, ","))
		starting.Go(s.launch)
	}
	servers[0].must(starting.Wait())
	return servers
}

// Leads reports whether the Server is the leader of its cluster.
func (s *Server) Leads() bool {
	client := s.dial()
	defer client.Close() //nolint:errcheck // It has written nothing.
	ctx, cancel := context.WithTimeout(context.Background(), startTimeout)
	defer cancel()
	status, err := client.Status(ctx, s.URL)
	return err == nil && status.Leader == status.Header.MemberId
}
