package pcep

import (
	"cmp"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"
)

// ErrTLSDeclined is wrapped in the result of [Session.Run] when a PCC for which TLS is optional finds that the PCE
// will not use it. The PCC may dial once more without TLS (RFC 8253 section 3.2).
var ErrTLSDeclined = errors.New("the PCE declined TLS")

// TLSConfig sets up PCEPS (RFC 8253), in which each side shows a certificate and checks the other's.
type TLSConfig struct {
	Certificate tls.Certificate
	// CAs are the authorities that may vouch for the peer. The system's are never used.
	CAs *x509.CertPool
	// PeerName is the DNS name or IP address that the peer's certificate must hold. If empty, it is the address of the
	// other end of the connection.
	PeerName string
	// Fingerprints are the SHA-256 sums of certificates that are trusted whoever signed them and whatever they name.
	Fingerprints [][sha256.Size]byte
	// Optional also allows a session without TLS, which anyone on the path can then force.
	Optional bool
}

// startTLSWait follows RFC 8253 section 3.2. The PCC speaks first.
func (s *Session) startTLSWait() SessionState {
	pcc, optional := s.config.Role == RolePCC, s.config.TLS.Optional
	if pcc && s.sendThen(&StartTLS{}, StateStartTLSWait) == StateIdle {
		return StateIdle
	}
	switch m := s.expect(CodeStartTLSWaitExpired, "StartTLS").(type) {
	case *StartTLS:
		if !pcc && s.sendThen(&StartTLS{}, StateStartTLSWait) == StateIdle {
			return StateIdle
		}
		return s.secure()
	case *Open:
		switch {
		case !optional:
			return s.fail(CodeInvalidOpen, "the peer began without TLS, which is required")
		case pcc:
			s.abandon(fmt.Errorf("%w by sending an Open", ErrTLSDeclined))
		case s.sendThen(s.Status().Local, StateOpenWait) != StateIdle:
			return s.judgeOpen(m)
		}
		return StateIdle
	case *PCErr:
		if pcc && optional && (m.has(CodeTLSNotRequired) || m.has(CodeInvalidOpen) || m.has(CodeCapabilityNotSupported)) {
			s.abandon(fmt.Errorf("%w with %s", ErrTLSDeclined, s.errorText(m)))
			return StateIdle
		}
		return s.unexpected(m, CodeStartTLSUnexpectedMessage, "StartTLS")
	default:
		return s.unexpected(m, CodeStartTLSUnexpectedMessage, "StartTLS")
	}
}

// secure shakes hands, and starts PCEP again inside TLS (RFC 8253 section 3.4).
func (s *Session) secure() SessionState {
	s.out.drain()
	s.mu.Lock()
	ended := s.status.Err != nil
	if !ended { // Under the lock, so as not to undo the deadline with which end interrupts.
		_ = s.conn.SetDeadline(time.Now().Add(EstablishWait))
	}
	s.mu.Unlock()
	if ended {
		return StateIdle
	}
	conn := s.tlsConn()
	if err := conn.Handshake(); err != nil {
		s.abandon(fmt.Errorf("the TLS handshake failed: %w", err))
		return StateIdle
	}
	s.in.conn = conn
	s.out.redirect(conn)
	s.mu.Lock()
	s.status.Certificate = conn.ConnectionState().PeerCertificates[0]
	s.mu.Unlock()
	return s.sendThen(s.Status().Local, StateOpenWait)
}

func (s *Session) tlsConn() *tls.Conn {
	settings := s.config.TLS
	name := cmp.Or(settings.PeerName, remoteAddr(s.conn).String())
	usage, side := x509.ExtKeyUsageClientAuth, tls.Server
	if s.config.Role == RolePCC {
		usage, side = x509.ExtKeyUsageServerAuth, tls.Client
	}
	return side(s.in.rest(), &tls.Config{
		MinVersion:             tls.VersionTLS12,
		Certificates:           []tls.Certificate{settings.Certificate},
		ServerName:             name,
		ClientAuth:             tls.RequireAnyClientCert,
		ClientCAs:              settings.CAs,
		SessionTicketsDisabled: true,
		// A PCC shows its certificate even if the PCE names other authorities, since the PCE may know its fingerprint.
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &settings.Certificate, nil },
		// The built-in check knows neither fingerprints nor common names, so both sides use this one instead.
		InsecureSkipVerify: true,
		VerifyConnection:   func(state tls.ConnectionState) error { return settings.verify(state.PeerCertificates, name, usage) },
	})
}

// verify checks the peer's identity in either of the ways of RFC 8253 section 3.4.
func (c *TLSConfig) verify(chain []*x509.Certificate, name string, usage x509.ExtKeyUsage) error {
	if len(chain) == 0 {
		return errors.New("the peer showed no certificate")
	}
	leaf := chain[0]
	if slices.Contains(c.Fingerprints, sha256.Sum256(leaf.Raw)) {
		return nil
	}
	options := x509.VerifyOptions{
		Roots:         cmp.Or(c.CAs, x509.NewCertPool()),
		Intermediates: x509.NewCertPool(),
		KeyUsages:     []x509.ExtKeyUsage{usage},
	}
	for _, intermediate := range chain[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	chains, err := leaf.Verify(options)
	if err != nil {
		return fmt.Errorf("the peer's certificate %q is not trusted: %w", leaf.Subject, err)
	}
	// Verify holds only alternative names to an authority's name constraints, so a common name must not evade them.
	if leaf.VerifyHostname(name) != nil && (!commonNameIs(leaf, name) || slices.ContainsFunc(chains[0], constrainsNames)) {
		return fmt.Errorf("the peer's certificate %q does not name %q", leaf.Subject, name)
	}
	return nil
}

// commonNameIs matches the common name, which counts only when there is no alternative name of the same kind.
func commonNameIs(cert *x509.Certificate, name string) bool {
	if want, err := netip.ParseAddr(name); err == nil {
		got, err := netip.ParseAddr(cert.Subject.CommonName)
		return len(cert.IPAddresses) == 0 && err == nil && got == want
	}
	return len(cert.DNSNames) == 0 && strings.EqualFold(cert.Subject.CommonName, name)
}

func constrainsNames(ca *x509.Certificate) bool {
	return len(ca.PermittedDNSDomains)+len(ca.ExcludedDNSDomains)+len(ca.PermittedIPRanges)+len(ca.ExcludedIPRanges) > 0
}
