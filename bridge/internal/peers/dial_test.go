package peers

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// answer plays the PCE that is dialled next.
func (b *bench) answer() *wiretest.Script { return wiretest.Play(b.t, <-b.dialled) }

// headEnd returns a head-end with a session to r1.
func headEnd(t *testing.T) (*bench, *wiretest.Script) {
	t.Helper()
	b := inMemory(t, Options{Role: pcep.RolePCC})
	b.setPeer(r1, &gen.Peers_Peer{})
	pce := b.answer()
	pce.Establish(quietOpen)
	b.wantEvents(r1 + " up")
	return b, pce
}

func TestBackOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := inMemory(t, Options{Role: pcep.RolePCC})
		b.dialErr = errors.New("connection refused")
		b.setPeer(r1, &gen.Peers_Peer{})
		time.Sleep(4 * time.Second)
		b.wantLeaves(r1, `
			initiate-session true
			session-exists false
			session/state tcp-pending
			session/connect-retry 3
			stats/sess-setup-fail 3
			last-session-end/reason connection refused`)
		for b.Counts().Failed < 5 {
			time.Sleep(time.Second)
		}
		b.wantLeaves(r1, "session/state -") // connect-max-retry was reached
		time.Sleep(time.Minute)
		b.locked(func() {
			b.dialErr = nil
			for i, want := range []int{1, 2, 4, 8, 10, 10, 10} {
				longest := time.Duration(want) * time.Second
				if got := b.dials[i+1].Sub(b.dials[i]); got > longest || got < longest*3/4 {
					t.Errorf("pause %d was %v, want up to a quarter less than %d s", i, got, want)
				}
			}
		})

		pce := b.answer()
		pce.Establish(quietOpen)
		pce.Send(closed)
		lost := time.Now()
		if b.answer(); time.Since(lost) > time.Second {
			t.Errorf("after a good session the pause was %v", time.Since(lost))
		}
	})
}

func TestHeadEndFollowsConfiguration(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, pce := headEnd(t)
		b.onDown = func() { time.Sleep(time.Second / 2) }
		b.setPeer(r1, &gen.Peers_Peer{Port: new(uint16(14189))})
		pce.ExpectEnd(closed)
		pce = b.answer()
		pce.Establish(quietOpen)
		b.wantEvents(r1+" down", r1+" up")
		b.wantLeaves(r1, "last-session-end/reason the configuration changed the port")

		b.setPeer(r1, nil)
		pce.ExpectEnd(closed)
		time.Sleep(time.Hour)
		if entry, _ := b.published(r1); entry != nil || len(b.dialled) > 0 || len(b.peers) > 0 {
			t.Errorf("a deleted PCE is listed as %v, and was dialled %d more times", entry, len(b.dialled))
		}
	})
}

func TestOverloadedPCE(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, pce := headEnd(t)
		time.Sleep(time.Second)
		pce.Send("20050014 0c100010 00000201 00020004 0000000a")
		time.Sleep(4 * time.Second)
		b.wantLeaves(r1, "session/peer-overloaded true\nsession/peer-overloaded-timestamp 100\nsession/peer-overload-time 6")
		if !b.session().Overloaded() {
			t.Error("the session does not say that the PCE is overloaded")
		}
		time.Sleep(6 * time.Second)
		b.wantEvents(r1+" PCNtf", r1+" overload cleared")
		b.wantLeaves(r1, "session/peer-overloaded false\nsession/peer-overloaded-timestamp -\nsession/peer-overload-time 0")
	})
}

func writeTLSFiles(t *testing.T, dir string, authority *wiretest.Authority, commonName string) TLSFiles {
	t.Helper()
	certificate := authority.Issue(commonName, self)
	key, err := x509.MarshalPKCS8PrivateKey(certificate.PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	write := func(name, kind string, der []byte) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	return TLSFiles{
		Certificate: write("cert.pem", "CERTIFICATE", certificate.Leaf.Raw),
		Key:         write("key.pem", "PRIVATE KEY", key),
		CA:          write("ca.pem", "CERTIFICATE", authority.Root.Leaf.Raw),
	}
}

func TestHeadEndTLS(t *testing.T) {
	const startTLS = "200d0004"
	synctest.Test(t, func(t *testing.T) {
		authority, dir := wiretest.NewAuthority(t), t.TempDir()
		b := inMemory(t, Options{Role: pcep.RolePCC, TLS: writeTLSFiles(t, dir, authority, "old")})
		decline := func() {
			pce := b.answer()
			pce.Expect(startTLS)
			pce.Send(pcErr("1904"))
			pce.ExpectEnd()
		}

		b.setPeer(r1, &gen.Peers_Peer{Tls: &gen.Peers_Peer_Tls{Mode: gen.PcepGateway_TlsMode_optional}})
		decline()
		plain := b.answer()
		plain.Establish(quietOpen)
		b.wantLeaves(r1, "session/state session-up\nsession/protection none")

		writeTLSFiles(t, dir, authority, "renewed")
		b.setPeer(r1, &gen.Peers_Peer{Tls: &gen.Peers_Peer_Tls{Mode: gen.PcepGateway_TlsMode_required, PeerName: new("pce.example")}})
		plain.ExpectEnd(closed)
		decline()
		decline()
		pce := b.answer()
		pce.Expect(startTLS)
		pce.Send(startTLS)
		conn := tls.Server(pce.Conn, &tls.Config{
			Certificates: []tls.Certificate{authority.Issue("pce", "pce.example")},
			ClientCAs:    authority.Pool, ClientAuth: tls.RequireAndVerifyClientCert,
		})
		inside := wiretest.Play(t, conn)
		inside.Establish(quietOpen)
		b.wantLeaves(r1, "session/protection tls\nsession/peer-certificate CN=pce\ncapabilities/capability active passive")
		if got := conn.ConnectionState().PeerCertificates[0].Subject.CommonName; got != "renewed" {
			t.Errorf("the head-end showed the %s certificate", got)
		}
		b.session().Close("enough")
		inside.ExpectEnd(closed)
	})
}
