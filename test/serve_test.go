package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

func TestServeUsesTLSWithACertificateMadeOnce(t *testing.T) {
	t.Parallel()
	dir, roots := t.TempDir(), x509.NewCertPool()
	for start := range 2 {
		p := rig.Spawn(t, exec.Command(rig.Program("pcep-gnmid"),
			"serve", "--log-format=json", "--data-dir="+dir, "--gnmi-listen=127.0.0.1:0", "--pcep-listen=127.0.0.1:0"))
		var ready struct{ GNMI string }
		must(t, json.Unmarshal([]byte(p.Await(`"msg":"ready"`)), &ready))
		if start == 0 {
			certificate, err := os.ReadFile(filepath.Join(dir, "gnmi.crt"))
			must(t, err)
			roots.AppendCertsFromPEM(certificate)
		}

		conn, err := grpc.NewClient(ready.GNMI, grpc.WithTransportCredentials(credentials.NewTLS(&tls.Config{RootCAs: roots})))
		must(t, err)
		client := rig.Client{RPC: gnmi.NewGNMIClient(conn)}
		leaves, err := client.TryRead("role")
		must(t, err)
		must(t, leaves.Holds(rig.Leaves{"role": "pce"}))
		must(t, conn.Close())
		if leaves, err := rig.Dial(t, ready.GNMI).TryRead("role"); err == nil {
			t.Errorf("a client read %v in plain text", leaves)
		}
		must(t, p.Stop())
	}
}

func TestIPv6(t *testing.T) {
	t.Parallel()
	needAddress(t, "::1")
	g := rig.Serve(t, "--gnmi-listen=[::1]:0", "--pcep-listen=[::1]:0")
	createGold(t, g, connect(t, g, "::1"), "::1")
	g.Expect(reported("::1", 1), rig.Leaves{"symbolic-path-name": "gold", "path[id=1]/hop[index=1]/label": "16009"})
	g.Expect(rig.Intent("::1", "gold"), rig.Leaves{"state/status": "applied"})
}
