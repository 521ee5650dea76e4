package peers

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync/atomic"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

const (
	tlsFlags = "--pcep-tls-cert, --pcep-tls-key and --pcep-tls-ca"
	// rereadAfter is the age at which the files are read again for a new session, which picks up a renewal.
	rereadAfter = time.Second
)

// TLSFiles names the PEM files for PCEPS: all three, or none.
type TLSFiles struct {
	Certificate, Key string
	// CA holds the authorities that vouch for peers, or the peers' own self-signed certificates.
	CA string
}

// credentials holds the last good contents of the files.
type credentials struct {
	files  TLSFiles
	latest atomic.Pointer[pcep.TLSConfig]
	readAt atomic.Pointer[time.Time]
}

// loadCredentials returns nil if there are no files.
func loadCredentials(files TLSFiles) (*credentials, error) {
	if files == (TLSFiles{}) {
		return nil, nil
	}
	if files.Certificate == "" || files.Key == "" || files.CA == "" {
		return nil, errors.New("PCEP over TLS needs all of " + tlsFlags)
	}
	c := &credentials{files: files}
	return c, c.read()
}

func (c *credentials) read() error {
	c.readAt.Store(new(time.Now()))
	certificate, err := tls.LoadX509KeyPair(c.files.Certificate, c.files.Key)
	if err != nil {
		return fmt.Errorf("--pcep-tls-cert and --pcep-tls-key: %w", err)
	}
	authorities, err := os.ReadFile(c.files.CA)
	if err != nil {
		return fmt.Errorf("--pcep-tls-ca: %w", err)
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(authorities) {
		return fmt.Errorf("--pcep-tls-ca: %s holds no PEM certificate", c.files.CA)
	}
	c.latest.Store(&pcep.TLSConfig{Certificate: certificate, CAs: pool})
	return nil
}

// current returns a configuration that the caller may modify. It can read the disk.
func (c *credentials) current(log *slog.Logger) *pcep.TLSConfig {
	if time.Since(*c.readAt.Load()) >= rereadAfter {
		if err := c.read(); err != nil {
			log.Error("keeping the previous PCEP certificates", "error", err)
		}
	}
	return new(*c.latest.Load())
}
