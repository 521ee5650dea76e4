//go:build interop

package interop

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/internal/etcdtest"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/relay"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// A member is a gateway of a cluster.
type member struct {
	*rig.Gateway
	t    *testing.T
	name string
	// addr is the address by which head-ends know it.
	addr  string
	ports []*relay.Port
}

// startEtcd lets its test run in parallel, since every port here is a free one.
func startEtcd(t *testing.T) *etcdtest.Server {
	t.Helper()
	needNamespace(t)
	t.Parallel()
	return etcdtest.New(t)
}

func startPair(t *testing.T) (etcd *etcdtest.Server, a, b *member) {
	t.Helper()
	etcd = startEtcd(t)
	return etcd, startMember(t, "a", "--etcd="+etcd.URL), startMember(t, "b", "--etcd="+etcd.URL)
}

func startMember(t *testing.T, name string, flags ...string) *member {
	t.Helper()
	g := rig.Serve(t, append(flags, "--member-name="+name)...)
	return &member{Gateway: g, t: t, name: name, addr: fmt.Sprint("127.0.0.", 2+name[0]-'a')}
}

// down ends the gateway with a signal, and returns when that was sent.
func (m *member) down(signal syscall.Signal) time.Time {
	m.t.Helper()
	for _, port := range m.ports {
		port.Close()
	}
	sent := time.Now()
	if signal == syscall.SIGKILL {
		m.Kill()
	} else if err := m.Stop(); err != nil {
		m.t.Error(err)
	}
	return sent
}

func (m *member) up(flags ...string) {
	m.t.Helper()
	m.Start(flags...)
	for _, port := range m.ports {
		port.Open()
	}
}

// dialEagerly returns a client that outlasts restarts, and is quick to notice them.
func (m *member) dialEagerly() gnmi.GNMIClient {
	reconnect := grpc.ConnectParams{Backoff: backoff.Config{BaseDelay: 200 * time.Millisecond, Multiplier: 1, MaxDelay: time.Second}, MinConnectTimeout: rig.Patience}
	conn, err := grpc.NewClient(m.GNMI, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithConnectParams(reconnect))
	if err != nil {
		m.t.Fatal(err)
	}
	m.t.Cleanup(func() { _ = conn.Close() })
	return gnmi.NewGNMIClient(conn)
}

// expectAlarm waits until the gateway has an active alarm of the cluster's with a text
// in it, or for "", until it has none.
func (m *member) expectAlarm(text string) {
	m.t.Helper()
	rig.Eventually(m.t, func() error {
		var active string
		alarms := m.Read("alarms/alarm[type=cluster-unavailable]")
		for leaf, value := range alarms {
			if entry, ok := strings.CutSuffix(leaf, "/active"); ok && value == "true" {
				active += alarms[entry+"/text"] + "\n"
			}
		}
		if (active == "") != (text == "") || !strings.Contains(active, text) {
			return fmt.Errorf("%s has the alarms %q, want %q", m.name, active, text)
		}
		return nil
	})
}

func wantRefusal(t *testing.T, err error, code codes.Code, text string) {
	t.Helper()
	if status.Code(err) != code || !strings.Contains(err.Error(), text) {
		t.Fatalf("the Set returned %v, want %v with %q", err, code, text)
	}
}
