//go:build interop

package store

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/etcdtest"
)

type member struct {
	*follower
	etcd  *Etcd
	alarm atomic.Pointer[error]
}

func at(url string) EtcdOptions { return EtcdOptions{Endpoints: []string{url}} }

func join(t *testing.T, dir string, opts EtcdOptions) *member {
	t.Helper()
	m := &member{}
	l, closeLocal := openLocal(t, Options{Dir: dir})
	opts.Health = func(err error) { m.alarm.Store(&err) }
	e, err := OpenEtcd(l, opts)
	must(t, err)
	closeIt := sync.OnceFunc(func() {
		must(t, e.Close())
		closeLocal()
	})
	t.Cleanup(closeIt)
	m.etcd, m.follower = e, follow(t, e, l, closeIt)
	return m
}

// tryJoin returns why a gateway does not start.
func tryJoin(t *testing.T, dir, role string, opts EtcdOptions) error {
	t.Helper()
	l, err := Open(Options{Dir: dir, Role: role})
	must(t, err)
	defer func() { must(t, l.Close()) }()
	e, err := OpenEtcd(l, opts)
	if err != nil {
		return err
	}
	return errors.Join(e.Follow(t.Context(), func(Update) error { return nil }), e.Close())
}

func importFrom(t *testing.T, dir string, opts EtcdOptions) error {
	t.Helper()
	l, err := Open(Options{Dir: dir})
	must(t, err)
	_, err = Import(t.Context(), l, opts)
	return errors.Join(err, l.Close())
}

// awaitAlarm waits for an alarm with some text, or for none if that is empty.
func (m *member) awaitAlarm(t *testing.T, text string) {
	t.Helper()
	etcdtest.Eventually(t, fmt.Sprintf("the alarm %q", text), func() bool {
		err := m.alarm.Load()
		if err == nil || *err == nil {
			return text == ""
		}
		return text != "" && strings.Contains((*err).Error(), text)
	})
}

func (m *member) synced(t *testing.T) *member {
	t.Helper()
	etcdtest.Eventually(t, "etcd", func() bool { return m.Sync(t.Context()) == nil })
	return m
}

func (m *member) held() map[uint64]string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.holds)
}

func countKeys(t *testing.T, client *clientv3.Client, prefix string) int64 {
	t.Helper()
	resp, err := client.Get(t.Context(), DefaultPrefix+prefix, clientv3.WithPrefix(), clientv3.WithCountOnly())
	must(t, err)
	return resp.Count
}

func TestEtcd(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	testShared(t, func(t *testing.T, dir string) *follower {
		t.Helper()
		return join(t, dir, EtcdOptions{Endpoints: []string{server.URL}, Prefix: t.Name()}).follower
	})
}

func TestGatewaysNeverInterleave(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	members := []*member{join(t, t.TempDir(), at(server.URL)), join(t, t.TempDir(), at(server.URL))}
	var wg sync.WaitGroup
	for i, m := range members {
		wg.Go(func() {
			for range 50 {
				m.increment(t)
			}
			if _, err := m.Commit(t.Context(), txnOf(bulk(10_000, byte(i))...)); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	winner := bulk(10_000, 0)
	if members[0].synced(t).content()[winner[0]] != winner[1] {
		winner = bulk(10_000, 1)
	}
	for _, m := range append(members, join(t, t.TempDir(), at(server.URL))) {
		m.synced(t).want(t, append(winner, "counter", "100")...)
	}
}

func TestDeathLeavesNoLitter(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	link, client := server.NewLink(), server.Client()
	dying, other := join(t, t.TempDir(), at(link.URL)), join(t, t.TempDir(), at(server.URL))

	txn := txnOf("a", "1")
	txn.Holds = map[uint64][]byte{1: []byte("short"), 2: []byte("long")}
	_, err := dying.Commit(t.Context(), txn)
	must(t, err)
	if got := other.synced(t).held(); len(got) != 2 || got[2] != "long" || len(dying.held()) != 0 {
		t.Errorf("holds = %v here and %v at their owner, want two and none", got, dying.held())
	}
	dying.Release(1)
	etcdtest.Eventually(t, "the release", func() bool { return len(other.held()) == 1 })

	ctx, cancel := context.WithCancel(t.Context())
	txn = txnOf(bulk(10_000, 1)...)
	txn.Valid = func() bool { // It is asked once the parts are written.
		if countKeys(t, client, "part/") < 2 {
			t.Error("the commit has no parts")
		}
		link.Cut()
		cancel()
		return true
	}
	_, err = dying.Commit(ctx, txn)
	wantFault(t, err, config.Unavailable)
	etcdtest.Eventually(t, "the leases to expire", func() bool { return len(other.held()) == 0 && countKeys(t, client, "part/") == 0 })
	other.synced(t).want(t, "a", "1")
}

func TestLostAnswerIsResolved(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	link := server.NewLink()
	m, other := join(t, t.TempDir(), at(link.URL)), join(t, t.TempDir(), at(server.URL))
	link.Deafen()
	result := make(chan error)
	go func() {
		_, err := m.Commit(t.Context(), txnOf("a", "mine"))
		result <- err
	}()
	etcdtest.Eventually(t, "the commit", func() bool { return other.content()["a"] == "mine" })
	other.set(t, "a", "later")
	link.Mend()
	must(t, <-result)
	m.synced(t).want(t, "a", "later")
	if got := m.etcd.position().Revision; got != 2 {
		t.Errorf("revision %d after two commits", got)
	}
}

func TestCompactedWatchReloads(t *testing.T) {
	t.Parallel()
	server := etcdtest.New(t)
	link, client := server.NewLink(), server.Client()
	behind, other := join(t, t.TempDir(), at(link.URL)), join(t, t.TempDir(), at(server.URL))
	other.set(t, "kept", "1", "gone", "2")
	seen := len(behind.synced(t).history())

	link.Cut()
	other.set(t, "gone", "-")
	other.set(t, bulk(3000, 1)...)
	pairs := bulk(3000, 2)
	other.set(t, pairs...)
	etcdtest.Eventually(t, "a checkpoint", func() bool { return countKeys(t, client, "store/log/") <= 1 })
	other.set(t, bulk(9000, 3)...)
	etcdtest.Eventually(t, "one checkpoint and nothing else", func() bool {
		return countKeys(t, client, "store/log/") == 0 && countKeys(t, client, "part/") == 3
	})
	resp, err := client.Get(t.Context(), "any")
	must(t, err)
	_, err = client.Compact(t.Context(), resp.Header.Revision)
	must(t, err)
	link.Mend()

	behind.synced(t).want(t, append(bulk(9000, 3), "kept", "1")...)
	if got := behind.history()[seen:]; len(got) != 1 || len(got[0].Records) != 9001 {
		t.Errorf("caught up in %d updates, the first of %d records; want one of 9001", len(got), len(got[0].Records))
	}
}

func TestEtcdAway(t *testing.T) {
	t.Parallel()
	server, dir := etcdtest.New(t), t.TempDir()
	m := join(t, dir, at(server.URL))
	m.set(t, "a", "1")

	server.Freeze()
	m.awaitAlarm(t, "does not answer")
	_, err := m.Commit(t.Context(), txnOf("b", "2"))
	wantFault(t, err, config.Unavailable)
	server.Thaw()
	m.awaitAlarm(t, "")

	m.close()
	server.Stop()
	wantError(t, tryJoin(t, t.TempDir(), "pce", at(server.URL)), "connection refused")
	m = join(t, dir, at(server.URL))
	m.want(t, "a", "1")
	wantFault(t, m.Sync(t.Context()), config.Unavailable)
	server.Start()
	m.awaitAlarm(t, "")
	m.set(t, "c", "3")
	m.want(t, "a", "1", "c", "3")
}

func TestEtcdLosesData(t *testing.T) {
	t.Parallel()
	for name, alarm := range map[string]string{"empty": "has no configuration", "older": "has gone back to revision 1"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server, dir := etcdtest.New(t), t.TempDir()
			first, second := join(t, dir, at(server.URL)), join(t, t.TempDir(), at(server.URL))
			first.set(t, "a", "1")
			lose := server.Wipe
			if name == "older" {
				lose = server.Snapshot()
			}
			first.synced(t).set(t, "b", "2")
			second.synced(t)

			lose()
			for _, m := range []*member{first, second} {
				m.awaitAlarm(t, alarm)
				_, err := m.Commit(t.Context(), txnOf("c", "3"))
				wantFault(t, err, config.Unavailable)
				m.want(t, "a", "1", "b", "2")
			}
			first.close()
			first = join(t, dir, at(server.URL))
			first.awaitAlarm(t, alarm)
			first.want(t, "a", "1", "b", "2")

			newcomer := join(t, t.TempDir(), at(server.URL))
			first.close()
			must(t, importFrom(t, dir, at(server.URL)))
			newcomer.synced(t).want(t, "a", "1", "b", "2")
			second.awaitAlarm(t, "")
			txn := txnOf("c", "3")
			txn.Holds = map[uint64][]byte{1: nil}
			_, err := second.Commit(t.Context(), txn)
			must(t, err)
			join(t, dir, at(server.URL)).want(t, "a", "1", "b", "2", "c", "3")
			join(t, t.TempDir(), at(server.URL)).want(t, "a", "1", "b", "2", "c", "3")
		})
	}
}

func TestForkedHistoryIsRefused(t *testing.T) {
	t.Parallel()
	server, dir := etcdtest.New(t), t.TempDir()
	m := join(t, dir, at(server.URL))
	restore := server.Snapshot()
	m.synced(t).set(t, "a", "1")
	m.close()
	restore()
	fresh := join(t, t.TempDir(), at(server.URL))
	fresh.set(t, "b", "2")
	fresh.set(t, "a", "-")

	m = join(t, dir, at(server.URL))
	m.awaitAlarm(t, "has since had other Sets")
	m.want(t, "a", "1")
}

func TestImport(t *testing.T) {
	t.Parallel()
	server, dir, rival := etcdtest.New(t), t.TempDir(), t.TempDir()
	pairs := bulk(10_000, 1)
	for _, d := range []string{dir, rival} {
		alone := openSingle(t, d)
		alone.set(t, pairs...)
		alone.close()
	}
	wantError(t, tryJoin(t, dir, "pce", at(server.URL)), "cluster import")
	waiting := join(t, t.TempDir(), at(server.URL))

	must(t, importFrom(t, dir, at(server.URL)))
	must(t, importFrom(t, dir, at(server.URL)))
	wantError(t, importFrom(t, rival, at(server.URL)), "already has a configuration")
	waiting.synced(t).want(t, pairs...)
	join(t, dir, at(server.URL)).want(t, pairs...)

	wantError(t, tryJoin(t, t.TempDir(), "pcc", at(server.URL)), `made for role "pce"`)
	_, err := server.Client().Put(t.Context(), DefaultPrefix+"store/head", `{"format":2,"role":"pce"}`)
	must(t, err)
	wantError(t, tryJoin(t, t.TempDir(), "pce", at(server.URL)), "has format 2")
}

func TestEtcdFull(t *testing.T) {
	t.Parallel()
	m := join(t, t.TempDir(), at(etcdtest.New(t, "--quota-backend-bytes", "400000").URL))
	for i := range 100 {
		_, err := m.Commit(t.Context(), txnOf(append(bulk(100, byte(i)), "last", fmt.Sprint(i))...))
		if err != nil {
			wantFault(t, err, config.Exhausted)
			if got := m.synced(t).content()["last"]; got != fmt.Sprint(i-1) {
				t.Errorf("commit %d was refused, and the last in force is %s", i, got)
			}
			return
		}
		time.Sleep(20 * time.Millisecond) // etcd measures its file only when it flushes.
	}
	t.Error("etcd never filled")
}

// selfSigned writes a certificate that serves as authority, server and client.
func selfSigned(t *testing.T) (certFile, keyFile string) {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	template := &x509.Certificate{
		NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature,
	}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	must(t, err)
	return tempFile(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert})),
		tempFile(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
}

func tempFile(t *testing.T, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, data, 0o600))
	return path
}

func TestTLSAndPassword(t *testing.T) {
	t.Parallel()
	cert, key := selfSigned(t)
	server, secure := etcdtest.New(t), "https://"+etcdtest.FreeAddr(t)
	server.Stop()
	server.Start("--listen-client-urls", server.URL+","+secure, "--bcrypt-cost", "4",
		"--cert-file", cert, "--key-file", key, "--trusted-ca-file", cert, "--client-cert-auth")
	server.RequirePassword("gateway", "right", DefaultPrefix)

	opts := EtcdOptions{
		Endpoints: []string{secure}, CAFile: cert, CertFile: cert, KeyFile: key,
		User: "gateway", PasswordFile: tempFile(t, []byte("right\n")),
	}
	m, other := join(t, t.TempDir(), opts), join(t, t.TempDir(), opts)
	lease, err := m.etcd.NewLease(t.Context())
	must(t, err)
	defer lease.Close()
	m.set(t, bulk(2000, 1)...)
	other.synced(t).want(t, bulk(2000, 1)...)

	wrong := opts
	wrong.PasswordFile = tempFile(t, []byte("wrong"))
	wantError(t, tryJoin(t, t.TempDir(), "pce", wrong), "authentication failed")
	wrong = opts
	wrong.CAFile, _ = selfSigned(t)
	wantError(t, tryJoin(t, t.TempDir(), "pce", wrong), "certificate")
	if !lease.Valid() {
		t.Error("the lease was not renewed")
	}

	server.Stop() // It forgets the tokens that it gave out.
	server.Start()
	m.synced(t).set(t, "after", "1")
	other.synced(t).want(t, append(bulk(2000, 1), "after", "1")...)
}
