package server

import (
	"errors"
	"fmt"
	"net"
)

// Security says how clients are admitted. Each field stands for the flag of
// pcep-gnmid that errors name. Files are read again when they change.
type Security struct {
	// Insecure serves plain text instead of TLS (--insecure).
	Insecure bool
	// CertDir holds the self-signed certificate, which is made on first use
	// unless Insecure or CertFile is set.
	CertDir string
	// CertFile and KeyFile are the server's certificate chain and key in PEM
	// (--tls-cert, --tls-key).
	CertFile, KeyFile string
	// ClientCAFile holds the authorities of client certificates (--tls-client-ca).
	ClientCAFile string
	// UsersFile holds user names, roles and password hashes (--users).
	UsersFile string
	// AllowUnauthenticated admits anyone who can reach an address that is not
	// loopback (--allow-unauthenticated).
	AllowUnauthenticated bool
	// AllowPlaintext permits Insecure off loopback (--allow-plaintext).
	AllowPlaintext bool
}

// Check reports whether the settings agree with each other and are safe for
// listening on addr. It reads no file.
func (s Security) Check(addr net.Addr) error {
	if err := s.consistent(); err != nil {
		return err
	}
	if tcp, ok := addr.(*net.TCPAddr); !ok || tcp.IP.IsLoopback() {
		return nil
	}
	var plaintext, open error
	if s.Insecure && !s.AllowPlaintext {
		plaintext = fmt.Errorf("gNMI on %s would cross the network in plain text: "+
			"drop --insecure, or accept that with --allow-plaintext", addr)
	}
	if !s.authenticates() && !s.AllowUnauthenticated {
		open = fmt.Errorf("gNMI on %s would let anyone who can reach it change paths: "+
			"give --users or --tls-client-ca, or accept that with --allow-unauthenticated", addr)
	}
	return errors.Join(plaintext, open)
}

func (s Security) consistent() error {
	switch {
	case s.Insecure && (s.CertFile != "" || s.KeyFile != "" || s.ClientCAFile != ""):
		return errors.New("--insecure turns TLS off, so it cannot go with --tls-cert, --tls-key or --tls-client-ca")
	case (s.CertFile == "") != (s.KeyFile == ""):
		return errors.New("--tls-cert and --tls-key go together: give both, or neither for a self-signed certificate")
	case s.AllowUnauthenticated && s.authenticates():
		return errors.New("--allow-unauthenticated contradicts --users and --tls-client-ca, which admit only known clients")
	}
	return nil
}

func (s Security) authenticates() bool { return s.UsersFile != "" || s.ClientCAFile != "" }
