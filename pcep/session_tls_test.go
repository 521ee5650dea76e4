package pcep_test

import (
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

func withTLS(role pcep.Role, optional bool) func(*pcep.SessionConfig) {
	return func(c *pcep.SessionConfig) { c.Role, c.TLS = role, &pcep.TLSConfig{Optional: optional} }
}

func TestSessionStartTLS(t *testing.T) {
	strictPCE, strictPCC := withTLS(pcep.RolePCE, false), withTLS(pcep.RolePCC, false)
	playAll(t, nil, []dialogue{
		{"no downgrade at a PCE", strictPCE, []string{">" + usualOpen, "<" + pcErr("0101")}, "TLS, which is required"},
		{"no downgrade at a PCC", strictPCC, []string{"<" + startTLS, ">" + usualOpen, "<" + pcErr("0101")}, "TLS, which is required"},
		{"another message", strictPCE, []string{">" + keepalive, "<" + pcErr("1902")}, "instead of StartTLS"},
		{"nothing", strictPCE, []string{"<" + pcErr("1905")}, "waited 1m0s for StartTLS"},
		{"no handshake", strictPCE, []string{">" + startTLS, "<" + startTLS}, "handshake failed"},
		{"plain text after StartTLS", strictPCE, []string{">" + startTLS + usualOpen, "<" + startTLS}, "handshake failed"},
		{"optional at a PCE", withTLS(pcep.RolePCE, true), []string{">" + usualOpen + keepalive, "<" + usualOpen, "<" + keepalive}, ""},
	})
}

func TestSessionTLSDeclined(t *testing.T) {
	for _, test := range []struct {
		answer         string
		optional, want bool
	}{
		{pcErr("1904"), true, true},
		{pcErr("0101"), true, true},
		{usualOpen, true, true},
		{pcErr("1903"), true, false},
		{pcErr("1904"), false, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			config := usualConfig(pcep.RolePCC)
			withTLS(pcep.RolePCC, test.optional)(&config)
			tr := begin(t, config)
			tr.Expect(startTLS)
			tr.Send(test.answer)
			tr.ExpectEnd()
			if err := <-tr.result; errors.Is(err, pcep.ErrTLSDeclined) != test.want {
				t.Errorf("%+v: Run returned %v", test, err)
			}
		})
	}
}

// The peer here is crypto/tls with its own checks, at 192.0.2.2.
func TestSessionTLSIdentity(t *testing.T) {
	tests := []struct {
		name, peerName string
		certificate    []string // the common name, then alternatives
		foreign, pin   bool
		want           string
	}{
		{name: "address", certificate: []string{"r1", "192.0.2.2"}},
		{name: "address as common name", certificate: []string{"192.0.2.2"}},
		{name: "DNS name", peerName: "r1.example", certificate: []string{"r1", "r1.example"}},
		{name: "DNS name as common name", peerName: "r1.example", certificate: []string{"R1.example"}},
		{name: "fingerprint", certificate: []string{"r1"}, foreign: true, pin: true},
		{name: "another address", certificate: []string{"192.0.2.2", "192.0.2.3"}, want: `does not name "192.0.2.2"`},
		{name: "another name", peerName: "r1.example", certificate: []string{"r1.example", "r2.example", "192.0.2.2"}, want: "does not name"},
		{name: "another authority", certificate: []string{"r1", "192.0.2.2"}, foreign: true, want: "not trusted"},
	}
	for _, test := range tests {
		for role, side := range map[pcep.Role]string{pcep.RolePCE: "PCE", pcep.RolePCC: "PCC"} {
			t.Run(test.name+" at a "+side, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					authority := wiretest.NewAuthority(t)
					issuer := authority
					if test.foreign {
						issuer = wiretest.NewAuthority(t)
					}
					theirs := issuer.Issue(test.certificate[0], test.certificate[1:]...)
					config := usualConfig(role)
					config.TLS = &pcep.TLSConfig{Certificate: authority.Issue("us", "192.0.2.1"), CAs: authority.Pool, PeerName: test.peerName}
					if test.pin {
						config.TLS.Fingerprints = append(config.TLS.Fingerprints, sha256.Sum256(theirs.Leaf.Raw))
					}
					tr := begin(t, config)
					conn := tr.startTLS(role, authority, theirs)
					if test.want != "" {
						if _, err := conn.Read(make([]byte, 1)); err == nil {
							t.Error("the peer could read from the session")
						}
						_ = tr.wantResult(test.want)
						return
					}
					inside := wiretest.Play(t, conn)
					inside.Establish(usualOpen)
					tr.wantUp()
					if got := tr.session.Status().Certificate; !got.Equal(theirs.Leaf) {
						t.Errorf("the status has the certificate of %v", got.Subject)
					}
					takes(t, 2*time.Minute, func() { inside.ExpectEnd(keepalive, keepalive, keepalive, keepalive, closing("02")) })
				})
			})
		}
	}
}

func TestSessionTLSNeedsClientCertificate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		authority := wiretest.NewAuthority(t)
		config := usualConfig(pcep.RolePCE)
		config.TLS = &pcep.TLSConfig{Certificate: authority.Issue("us", "192.0.2.1"), CAs: authority.Pool}
		tr := begin(t, config)
		if _, err := tr.startTLS(pcep.RolePCE, authority, tls.Certificate{}).Read(make([]byte, 1)); err == nil {
			t.Error("the peer could read from the session")
		}
		_ = tr.wantResult("certificate")
	})
}

// startTLS exchanges StartTLS with a session in the given role, and returns the script's side of TLS.
func (tr *trial) startTLS(role pcep.Role, authority *wiretest.Authority, certificate tls.Certificate) *tls.Conn {
	tr.t.Helper()
	tr.Send(startTLS)
	tr.Expect(startTLS)
	if role == pcep.RolePCC {
		return tls.Server(tr.Conn, &tls.Config{
			Certificates: []tls.Certificate{certificate}, ClientCAs: authority.Pool, ClientAuth: tls.RequireAndVerifyClientCert,
		})
	}
	return tls.Client(tr.Conn, &tls.Config{
		RootCAs: authority.Pool, ServerName: "192.0.2.1",
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &certificate, nil },
	})
}
