// Package client is a plain gNMI client of the gateway, which hands back what it reads
// as generated structs.
package client

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"
)

// DefaultTimeout is gnmic's.
const DefaultTimeout = 10 * time.Second

// pingInterval lets a quiet subscription notice that the gateway has vanished.
const pingInterval = 30 * time.Second

// Options say how to reach a gateway. Errors name each by its flag.
type Options struct {
	// Address is HOST:PORT.
	Address string
	// Insecure is plain text; SkipVerify is TLS with any certificate.
	Insecure, SkipVerify bool
	// CAFile holds the only authorities that are trusted. Without it they are the
	// system's, and those of AlsoTrust that can be read.
	CAFile    string
	AlsoTrust []string
	// CertFile and KeyFile are the client's certificate and key.
	CertFile, KeyFile  string
	ServerName         string
	Username, Password string
	// Timeout bounds connecting, and each silence within a snapshot.
	Timeout time.Duration
}

// A Client is a connection to a gateway. It is safe for concurrent use.
type Client struct {
	opts Options
	conn *grpc.ClientConn
	gnmi gnmi.GNMIClient
}

// Dial connects, logs in, and makes sure that the target is a gateway.
func Dial(ctx context.Context, opts Options) (*Client, error) {
	opts.Timeout = cmp.Or(opts.Timeout, DefaultTimeout)
	transport, err := opts.transport()
	if err != nil {
		return nil, err
	}
	conn, err := grpc.NewClient("passthrough:///"+opts.Address,
		grpc.WithTransportCredentials(transport),
		grpc.WithPerRPCCredentials(login{opts.Username, opts.Password}),
		grpc.WithNoProxy(),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: pingInterval, Timeout: opts.Timeout}),
	)
	if err != nil {
		return nil, fmt.Errorf("--address %q: %w", opts.Address, err)
	}
	c := &Client{opts: opts, conn: conn, gnmi: gnmi.NewGNMIClient(conn)}
	if err := c.greet(ctx); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Client) greet(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, c.opts.Timeout)
	defer cancel()
	capabilities, err := c.gnmi.Capabilities(ctx, &gnmi.CapabilityRequest{})
	if err != nil {
		return c.explain(err)
	}
	if !slices.ContainsFunc(capabilities.GetSupportedModels(), func(m *gnmi.ModelData) bool { return m.GetName() == "pcep-gateway" }) {
		return fmt.Errorf("%s speaks gNMI, but lacks the model pcep-gateway; give a gateway's --address", c.opts.Address)
	}
	return nil
}

// Close ends the connection.
func (c *Client) Close() { _ = c.conn.Close() } // It fails only if it has been closed before.

func (o Options) transport() (credentials.TransportCredentials, error) {
	if o.Insecure {
		return insecure.NewCredentials(), nil
	}
	roots, err := o.authorities()
	if err != nil {
		return nil, err
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: roots, ServerName: o.ServerName, InsecureSkipVerify: o.SkipVerify}
	if o.CertFile != "" {
		certificate, err := tls.LoadX509KeyPair(o.CertFile, o.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return credentials.NewTLS(config), nil
}

func (o Options) authorities() (*x509.CertPool, error) {
	pool := x509.NewCertPool()
	if o.CAFile != "" {
		data, err := os.ReadFile(o.CAFile)
		if err == nil && !pool.AppendCertsFromPEM(data) {
			err = fmt.Errorf("%s holds no PEM certificate", o.CAFile)
		}
		if err != nil {
			return nil, fmt.Errorf("--tls-ca: %w", err)
		}
		return pool, nil
	}
	if system, err := x509.SystemCertPool(); err == nil {
		pool = system
	}
	for _, file := range o.AlsoTrust {
		if data, err := os.ReadFile(file); err == nil {
			pool.AppendCertsFromPEM(data)
		}
	}
	return pool, nil
}

// A login travels in the metadata of each call (gNMI section 3.1).
type login struct{ username, password string }

func (login) RequireTransportSecurity() bool { return false }

func (l login) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	if l.username == "" {
		return nil, nil
	}
	return map[string]string{"username": l.username, "password": l.password}, nil
}

// remedies are chosen by text, since gRPC keeps nothing else of a failure to connect.
var remedies = []struct{ symptom, fault, remedy string }{
	{"connection refused", "nothing is listening", "start 'pcep-gnmid serve' or 'pcep-gnmid demo', or give --address"},
	{"does not look like a TLS handshake", "the answer was not TLS", "if the gateway runs with --insecure, give that here too"},
	{"x509: certificate is valid for", "", "give one of those names with --tls-server-name"},
	{"x509: cannot validate certificate for", "", "give a name that is in the certificate with --tls-server-name"},
	{"x509: certificate signed by unknown authority", "the certificate is not trusted",
		"give its authority with --tls-ca (for a self-signed one, gnmi.crt in the gateway's --data-dir), or --skip-verify"},
	{"tls: certificate required", "the gateway wants a client certificate", "give --tls-cert and --tls-key"},
	{"error reading server preface", "", "leave out --insecure if the gateway uses TLS, as it does by default; give --tls-cert and --tls-key if it asks for a certificate"},
}

// explain puts a gRPC error in the operator's words.
func (c *Client) explain(err error) error {
	s := status.Convert(err)
	switch s.Code() {
	case codes.DeadlineExceeded:
		return c.silence()
	case codes.Canceled:
		return context.Canceled
	case codes.Unauthenticated:
		return fmt.Errorf("%s: %s; see --username and --password", c.opts.Address, s.Message())
	case codes.Unavailable:
		for _, r := range remedies {
			if strings.Contains(s.Message(), r.symptom) {
				return fmt.Errorf("%s: %s; %s", c.opts.Address, cmp.Or(r.fault, s.Message()), r.remedy)
			}
		}
		return fmt.Errorf("%s: %s", c.opts.Address, s.Message())
	}
	return errors.New(s.Message())
}

func (c *Client) silence() error {
	return fmt.Errorf("%s: no answer within %v; see --address and --timeout", c.opts.Address, c.opts.Timeout)
}
