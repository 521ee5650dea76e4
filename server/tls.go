package server

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"os"
	"time"

	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
)

// transport returns the credentials that secure each connection.
func (s Security) transport(log *slog.Logger) (credentials.TransportCredentials, error) {
	if s.Insecure {
		return insecure.NewCredentials(), nil
	}
	certificate, err := s.certificate(log)
	if err != nil {
		return nil, err
	}
	var authorities *watched[*x509.CertPool]
	if s.ClientCAFile != "" {
		authorities, err = watch(log, func() (*x509.CertPool, error) { return loadAuthorities(s.ClientCAFile) }, s.ClientCAFile)
		if err != nil {
			return nil, fmt.Errorf("--tls-client-ca: %w", err)
		}
	}
	perClient := func(*tls.ClientHelloInfo) (*tls.Config, error) {
		c := &tls.Config{
			MinVersion:   tls.VersionTLS12, // gNMI §3.1
			Certificates: []tls.Certificate{certificate.get()},
			// A resumed session would outlive a change of certificates.
			SessionTicketsDisabled: true,
		}
		if authorities != nil {
			c.ClientCAs, c.ClientAuth = authorities.get(), tls.RequireAndVerifyClientCert
			if s.UsersFile != "" {
				c.ClientAuth = tls.VerifyClientCertIfGiven
			}
		}
		return c, nil
	}
	return credentials.NewTLS(&tls.Config{GetConfigForClient: perClient}), nil
}

func (s Security) certificate(log *slog.Logger) (*watched[tls.Certificate], error) {
	certFile, keyFile, origin := s.CertFile, s.KeyFile, "--tls-cert and --tls-key"
	if certFile == "" {
		var err error
		if certFile, keyFile, err = selfSigned(s.CertDir, log); err != nil {
			return nil, fmt.Errorf("making a self-signed certificate: %w", err)
		}
		origin = "self-signed certificate (remove it to have a new one made)"
	}
	return watch(log, func() (tls.Certificate, error) {
		cert, err := tls.LoadX509KeyPair(certFile, keyFile)
		if err != nil {
			return cert, fmt.Errorf("%s: %s, %s: %w", origin, certFile, keyFile, err)
		}
		if cert.Leaf != nil && time.Now().After(cert.Leaf.NotAfter) {
			log.Warn("the gNMI certificate has expired, and clients will refuse it", "file", certFile, "expired", cert.Leaf.NotAfter)
		}
		return cert, nil
	}, certFile, keyFile)
}

func loadAuthorities(path string) (*x509.CertPool, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(data) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return pool, nil
}
