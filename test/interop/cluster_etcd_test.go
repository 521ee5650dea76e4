//go:build interop

package interop

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc/codes"

	"github.com/pcep-gnmid/pcep-gnmid/internal/etcdtest"
	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// runGateway runs a command to its end, and checks whether it succeeded and what it said.
func runGateway(t *testing.T, succeeds bool, text string, args ...string) {
	t.Helper()
	p := rig.Spawn(t, exec.Command(rig.Program("pcep-gnmid"), args...))
	if err := p.Wait(); (err == nil) != succeeds || !strings.Contains(p.Output(), text) {
		t.Fatalf("pcep-gnmid %q ended with %v, want success %t and %q", args, err, succeeds, text)
	}
}

func serveArguments(dataDir string, flags ...string) []string {
	return append([]string{"serve", "--insecure", "--gnmi-listen=127.0.0.1:0", "--pcep-listen=127.0.0.1:0", "--data-dir=" + dataDir}, flags...)
}

func TestClusterWhileEtcdIsAway(t *testing.T) {
	etcd, a, b := startPair(t)
	a.Set(waitLong)
	s := startHeadEnd(t, "127.0.1.1", a, b)
	b.Set(s.put(1, 16001), s.put(2, 16002))
	s.settle(a, b)

	for i, outage := range []struct{ begin, end func() }{{etcd.Stop, func() { etcd.Start() }}, {etcd.Freeze, etcd.Thaw}} {
		stream, err := b.Subscribe(t.Context(), gnmi.SubscriptionList_STREAM, "lsps", "lsp-db/lsp")
		if err != nil {
			t.Fatal(err)
		}
		began := time.Now()
		outage.begin()
		for _, m := range []*member{a, b} {
			m.expectAlarm("acts on no router")
			wantRefusal(t, m.TrySet(s.remove(1)), codes.Unavailable, "etcd")
		}

		// A subscriber hears of the head-end's own changes, and of nothing else.
		name := []string{"during-stop", "during-freeze"}[i]
		s.own.Set(rig.Replace(rig.Intent(s.pcc, name), `{"destination":"192.0.2.8","color":1,`+rig.LabelPath(16008)+`}`))
		for synced, heard := false, false; !heard; {
			response, err := stream.Recv()
			if err != nil {
				t.Fatal(err)
			}
			heard = strings.Contains(response.String(), name)
			if synced && !heard {
				t.Errorf("the outage showed as %v", response)
			}
			synced = synced || response.GetSyncResponse()
		}
		if i == 0 { // It starts from its copy.
			b.down(syscall.SIGKILL)
			b.up()
			s.expectSession(b)
		}
		s.settle(a, b)
		s.expectSent(began)

		outage.end()
		a.expectAlarm("")
		b.expectAlarm("")
		s.expectHolder(a, a, b)
		b.Set(s.put(3+i, 16003))
		s.expectSent(began, "a create "+numberedLSP(3+i))
	}
	if sessions := s.wire.Sessions("a"); sessions != 1 {
		t.Errorf("the head-end had %d sessions with a", sessions)
	}
}

func TestClusterSurvivesCompaction(t *testing.T) {
	etcd := startEtcd(t)
	link, client := etcd.NewLink(), etcd.Client()
	a, b := startMember(t, "a", "--etcd="+link.URL), startMember(t, "b", "--etcd="+etcd.URL)
	b.Set(waitLong)
	s := startHeadEnd(t, "127.0.1.1", a, b)
	b.Set(s.put(1, 16001), s.put(2, 16001), s.put(3, 16001))
	s.expectHolder(a, a, b)

	// The holder misses some commits, and etcd forgets where its watches stood.
	began := time.Now()
	link.Cut()
	b.Set(rig.Update("set-timeout", "0"))
	b.Set(s.put(1, 16002), s.remove(2))
	put, err := client.Put(t.Context(), "/elsewhere", "")
	if err == nil {
		_, err = client.Compact(t.Context(), put.Header.Revision, clientv3.WithCompactPhysical())
	}
	if err != nil {
		t.Fatal(err)
	}
	link.Mend()
	a.Expect(s.intent(2), rig.Leaves{"name": ""})
	s.settle(a, b)
	s.expectInstalled(map[string]string{"lsp1": "16002", "lsp3": "16001"})
	s.expectEachOnce(map[string]bool{"lsp2": true})
	if sent := s.wire.Requests(began); len(sent) < 2 {
		t.Errorf("the head-end was sent only %v", sent)
	}
}

func TestClusterRecoversFromAnEmptyEtcd(t *testing.T) {
	etcd, a, b := startPair(t)
	a.Set(waitLong)
	s := startHeadEnd(t, "127.0.1.1", a, b)
	b.Set(s.put(1, 16001), s.put(2, 16002))
	restore := etcd.Snapshot()
	for _, m := range []*member{a, b} {
		rig.Eventually(t, func() error { return m.TrySet(s.put(3, 16003)) })
	}
	s.settle(a, b)
	s.expectDelegated(a)
	began, want := time.Now(), s.installed()

	refuses := func(text string) {
		t.Helper()
		for _, m := range []*member{a, b} {
			m.expectAlarm(text)
			wantRefusal(t, m.TrySet(s.remove(1)), codes.Unavailable, "cluster import")
		}
		s.settle(a, b)
	}
	recoverFrom := func(m *member) {
		t.Helper()
		m.down(syscall.SIGTERM)
		runGateway(t, true, "", "cluster", "import", "--data-dir="+m.DataDir, "--etcd="+etcd.URL)
		a.expectAlarm("")
		m.up()
		s.expectHolder(a, a, b)
		s.settle(a, b)
		s.expectInstalled(want)
	}

	t.Log("etcd comes back empty")
	etcd.Wipe()
	refuses("highest revision")
	recoverFrom(b)

	t.Log("etcd comes back older")
	restore()
	refuses("highest revision")
	recoverFrom(b)

	t.Log("etcd comes back empty, and a new gateway starts a cluster in it")
	etcd.Wipe()
	c := startMember(t, "c", "--etcd="+etcd.URL)
	c.Set(rig.Update("description", `"new"`))
	refuses("remove")
	c.down(syscall.SIGTERM)
	if _, err := etcd.Client().Delete(t.Context(), "/pcep-gnmid/", clientv3.WithPrefix()); err != nil {
		t.Fatal(err)
	}
	recoverFrom(b)

	s.expectSent(began)
	b.Set(s.remove(1))
	s.expectSent(began, "a delete lsp1")
}

func TestClusterImportsASingleGateway(t *testing.T) {
	etcd := startEtcd(t)
	where := []string{"--etcd=" + etcd.URL, "--etcd-prefix=/east/"}
	a := &member{Gateway: rig.Serve(t), t: t, name: "a", addr: "127.0.0.2"}
	s := startHeadEnd(t, "127.0.1.1", a)
	a.Set(waitLong, s.put(1, 16001), s.put(2, 16002))
	began, importing := time.Now(), append([]string{"cluster", "import", "--data-dir=" + a.DataDir}, where...)
	runGateway(t, false, "in use", importing...)
	a.down(syscall.SIGTERM)
	runGateway(t, false, "cluster import", serveArguments(a.DataDir, where...)...)
	runGateway(t, true, "", importing...)

	a.up(append(where, "--member-name=a")...)
	b := startMember(t, "b", where...)
	s.peerWith(b, 0)
	s.expectHolder(a, a, b)
	s.settle(a, b)
	s.expectDelegated(a)
	s.expectSent(began)
	b.Set(s.remove(1), s.put(2, 16003))
	s.expectSent(began, "a delete lsp1", "a update lsp2")

	// Another prefix is another cluster, and a gateway can leave with its copy.
	if other := s.configured(startMember(t, "c", "--etcd="+etcd.URL)); len(other) > 0 {
		t.Errorf("another prefix has %v", other)
	}
	b.down(syscall.SIGTERM)
	alone := &member{Gateway: rig.Serve(t, "--data-dir="+b.DataDir), t: t, name: "b"}
	s.expectInstalled(s.configured(alone))
}

func TestClusterOverTLSWithAPassword(t *testing.T) {
	etcd, dir, authority := startEtcd(t), t.TempDir(), wiretest.NewAuthority(t)
	write := func(name string, content []byte) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	files := func(name string, c tls.Certificate) (cert, key string) {
		der, err := x509.MarshalPKCS8PrivateKey(c.PrivateKey)
		if err != nil {
			t.Fatal(err)
		}
		return write(name, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: c.Leaf.Raw})),
			write(name+"-key", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
	}
	ca, _ := files("ca", authority.Root)
	stranger, _ := files("stranger", wiretest.NewAuthority(t).Root)
	serverCert, serverKey := files("etcd", authority.Issue("etcd", "127.0.0.1"))
	cert, key := files("client", authority.Issue("nobody"))
	secure := "https://" + etcdtest.FreeAddr(t)
	etcd.Stop()
	etcd.Start("--listen-client-urls", etcd.URL+","+secure, "--bcrypt-cost", "4",
		"--cert-file", serverCert, "--key-file", serverKey, "--trusted-ca-file", ca, "--client-cert-auth")
	etcd.RequirePassword("gateway", "right", "/pcep-gnmid/")

	flags := []string{"--etcd=" + secure, "--etcd-ca=" + ca, "--etcd-cert=" + cert, "--etcd-key=" + key,
		"--etcd-user=gateway", "--etcd-password-file=" + write("password", []byte("right\n"))}
	a, b := startMember(t, "a", slices.Clip(flags)...), startMember(t, "b", slices.Clip(flags)...)
	s := startHeadEnd(t, "127.0.1.1", a)
	b.Set(waitLong)
	s.expectHolder(a, b)
	b.Set(s.put(1, 16001))
	s.expectInstalled(map[string]string{"lsp1": "16001"})

	for flag, text := range map[string]string{
		"--etcd-password-file=" + write("wrong", []byte("wrong")): "authentication failed",
		"--etcd-ca=" + stranger:                                   "certificate",
		"--etcd-prefix=/not-ours/":                                "permission denied",
	} {
		runGateway(t, false, text, serveArguments(t.TempDir(), append(slices.Clip(flags), flag)...)...)
	}

	etcd.Stop() // It forgets the tokens that it gave out.
	a.expectAlarm("etcd")
	etcd.Start()
	rig.Eventually(t, func() error { return b.TrySet(s.put(1, 16002)) })
	s.settle(a, b)
}

func TestClusterOnThreeEtcds(t *testing.T) {
	needNamespace(t)
	t.Parallel()
	etcds := etcdtest.NewCluster(t, 3)
	var endpoints []string
	for _, etcd := range etcds {
		endpoints = append(endpoints, "--etcd="+etcd.URL)
	}
	a, b := startMember(t, "a", slices.Clip(endpoints)...), startMember(t, "b", slices.Clip(endpoints)...)
	s := startHeadEnd(t, "127.0.1.1", a, b)
	streams := startStreams(t, []*member{a, b}, s)
	streams.flow()

	for _, fault := range []struct {
		name       string
		begin, end func(*etcdtest.Server)
	}{
		{"killed", (*etcdtest.Server).Stop, func(s *etcdtest.Server) { s.Start() }},
		{"frozen", (*etcdtest.Server).Freeze, (*etcdtest.Server).Thaw},
	} {
		leader := -1
		etcdtest.Eventually(t, "a leader", func() bool {
			leader = slices.IndexFunc(etcds, (*etcdtest.Server).Leads)
			return leader >= 0
		})
		began := time.Now()
		fault.begin(etcds[leader])
		streams.flow()
		t.Logf("Sets flowed again %v after the leader was %s", time.Since(began).Round(10*time.Millisecond), fault.name)
		fault.end(etcds[leader])
	}

	t.Log("losing the majority")
	etcds[0].Stop()
	etcds[1].Stop()
	a.expectAlarm("etcd")
	b.expectAlarm("etcd")
	etcds[0].Start()
	streams.flow()
	streams.verify()
}
