package server

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"
	"unicode"

	"github.com/pcep-gnmid/pcep-gnmid/internal/atomicfile"
)

// SelfSignedCert is the name of the self-signed certificate in Security.CertDir.
// Clients can trust that file as their authority.
const SelfSignedCert = "gnmi.crt"

const (
	selfSignedKey   = "gnmi.key"
	selfSignedYears = 10
)

// selfSigned returns the files of the certificate in dir, making them if need be.
func selfSigned(dir string, log *slog.Logger) (certFile, keyFile string, err error) {
	if dir == "" {
		return "", "", errors.New("there is no folder to keep it in; give --data-dir, --tls-cert and --tls-key, or --insecure")
	}
	certFile, keyFile = filepath.Join(dir, SelfSignedCert), filepath.Join(dir, selfSignedKey)
	if _, err := os.Stat(certFile); !errors.Is(err, fs.ErrNotExist) {
		return certFile, keyFile, err
	}
	cert, key, err := newSelfSigned()
	if err != nil {
		return "", "", err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", "", err
	}
	// The certificate is written last, so that its presence means both are there.
	if err := atomicfile.Write(keyFile, key, 0o600); err != nil {
		return "", "", err
	}
	if err := atomicfile.Write(certFile, cert, 0o644); err != nil {
		return "", "", err
	}
	log.Info("made a self-signed certificate for gNMI; give it to clients as their CA", "file", certFile)
	return certFile, keyFile, nil
}

func newSelfSigned() (certPEM, keyPEM []byte, err error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, nil, err
	}
	now := time.Now()
	template := &x509.Certificate{
		Subject:               pkix.Name{CommonName: "pcep-gnmid"},
		NotBefore:             now.AddDate(0, 0, -1), // for clients whose clocks are behind
		NotAfter:              now.AddDate(selfSignedYears, 0, 0),
		KeyUsage:              x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		IsCA:                  true,
		MaxPathLenZero:        true,
		BasicConstraintsValid: true,
		DNSNames:              []string{"localhost"},
		IPAddresses:           []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
	}
	host, _ := os.Hostname()
	if host != "" && host != "localhost" && !strings.ContainsFunc(host, func(r rune) bool { return r > unicode.MaxASCII }) {
		template.DNSNames = append(template.DNSNames, host)
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, nil, err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, nil, err
	}
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), nil
}
