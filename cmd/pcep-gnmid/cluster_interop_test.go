//go:build interop

package main

import (
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/etcdtest"
)

func TestClusterImport(t *testing.T) {
	s, etcd := newShell(t), " --etcd "+etcdtest.New(t).URL
	alone := s.serve(t, "--config "+writeFile(t, oneIntent))
	s.run(t, "cluster import"+etcd, exitFailure)
	alone.stop(t)
	s.run(t, "cluster import"+etcd, 0, "at revision")

	s.serve(t, "--insecure --member-name gw2 --data-dir "+t.TempDir()+etcd)
	s.run(t, "show lsps --insecure", 0, "192.0.2.1 +gold")
	s.run(t, "show cluster --insecure --json", 0, `"local-member":"gw2"`)
}
