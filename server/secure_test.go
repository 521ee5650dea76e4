package server

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/users"
)

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// setFunc stands in for the datastore.
type setFunc func(context.Context, config.Request) error

func (f setFunc) Set(ctx context.Context, r config.Request) error { return f(ctx, r) }

// A secureTarget is a running Server and its log.
type secureTarget struct {
	*Server
	addr string
	mu   sync.Mutex
	log  bytes.Buffer
}

func (s *secureTarget) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.Write(p)
}

func (s *secureTarget) logged() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.String()
}

func startSecure(t *testing.T, opts Options) *secureTarget {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	noError(t, err)
	s := &secureTarget{addr: l.Addr().String()}
	opts.Log = slog.New(slog.NewTextHandler(s, nil))
	if opts.Config == nil {
		opts.Config = setFunc(func(context.Context, config.Request) error { return nil })
	}
	s.Server, err = New(opts)
	noError(t, err)
	served := make(chan error)
	go func() { served <- s.Serve(l) }()
	t.Cleanup(func() {
		noError(t, s.Shutdown(context.Background()))
		noError(t, <-served)
	})
	return s
}

// dial connects in plain text if caFile is empty.
func (s *secureTarget) dial(t *testing.T, caFile string, certs ...tls.Certificate) *grpc.ClientConn {
	t.Helper()
	creds := insecure.NewCredentials()
	if caFile != "" {
		roots, err := loadAuthorities(caFile)
		noError(t, err)
		c := &tls.Config{RootCAs: roots}
		if len(certs) > 0 {
			c.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &certs[0], nil }
		}
		creds = credentials.NewTLS(c)
	}
	conn, err := grpc.NewClient(s.addr, grpc.WithTransportCredentials(creds))
	noError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// trySet sends an empty Set with the given metadata.
func trySet(t *testing.T, conn *grpc.ClientConn, md ...string) codes.Code {
	t.Helper()
	_, err := gnmi.NewGNMIClient(conn).Set(metadata.AppendToOutgoingContext(t.Context(), md...), &gnmi.SetRequest{})
	return status.Code(err)
}

// clientAuthority writes a new CA to caFile and returns its issuer.
func clientAuthority(t *testing.T, caFile string) func(commonName string, dns ...string) tls.Certificate {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	noError(t, err)
	expiry := time.Now().Add(time.Hour)
	ca := &x509.Certificate{Subject: pkix.Name{CommonName: "test CA"}, NotAfter: expiry, IsCA: true, BasicConstraintsValid: true}
	der, err := x509.CreateCertificate(rand.Reader, ca, ca, key.Public(), key)
	noError(t, err)
	noError(t, os.WriteFile(caFile+".new", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), 0o600))
	noError(t, os.Rename(caFile+".new", caFile))
	return func(commonName string, dns ...string) tls.Certificate {
		leaf := &x509.Certificate{Subject: pkix.Name{CommonName: commonName}, DNSNames: dns, NotAfter: expiry}
		der, err := x509.CreateCertificate(rand.Reader, leaf, ca, key.Public(), key)
		noError(t, err)
		return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}
	}
}

func TestSecurityCheck(t *testing.T) {
	for _, tc := range []struct {
		ip       string
		security Security
		want     []string
	}{
		{"127.0.0.1", Security{Insecure: true}, nil},
		{"::1", Security{}, nil},
		{"", Security{}, []string{"--users", "--tls-client-ca", "--allow-unauthenticated"}},
		{"0.0.0.0", Security{UsersFile: "u"}, nil},
		{"192.0.2.1", Security{ClientCAFile: "ca"}, nil},
		{"192.0.2.1", Security{AllowUnauthenticated: true}, nil},
		{"192.0.2.1", Security{Insecure: true, UsersFile: "u"}, []string{"--allow-plaintext"}},
		{"192.0.2.1", Security{Insecure: true, AllowPlaintext: true}, []string{"--allow-unauthenticated"}},
		{"192.0.2.1", Security{Insecure: true}, []string{"--allow-plaintext", "--allow-unauthenticated"}},
		{"192.0.2.1", Security{Insecure: true, AllowPlaintext: true, AllowUnauthenticated: true}, nil},
		{"127.0.0.1", Security{CertFile: "c"}, []string{"--tls-key"}},
		{"127.0.0.1", Security{Insecure: true, ClientCAFile: "ca"}, []string{"--insecure", "--tls-client-ca"}},
		{"127.0.0.1", Security{AllowUnauthenticated: true, UsersFile: "u"}, []string{"contradicts"}},
	} {
		err := tc.security.Check(&net.TCPAddr{IP: net.ParseIP(tc.ip), Port: 9339})
		if (err == nil) != (tc.want == nil) {
			t.Errorf("%+v on %q: %v, want %q", tc.security, tc.ip, err, tc.want)
			continue
		}
		for _, want := range tc.want {
			if !strings.Contains(err.Error(), want) {
				t.Errorf("%+v on %q: %v does not name %s", tc.security, tc.ip, err, want)
			}
		}
	}
}

// publicListener is on loopback, but says that it is not.
type publicListener struct{ net.Listener }

func (publicListener) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1), Port: 9339} }

func TestServeRefusesAnOpenAddress(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	noError(t, err)
	s := startSecure(t, Options{Security: Security{Insecure: true}})
	if err := s.Serve(publicListener{l}); err == nil || !strings.Contains(err.Error(), "--allow-plaintext") {
		t.Errorf("Serve = %v", err)
	}
}

func TestSelfSignedIsMadeOnce(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "tls")
	ca := filepath.Join(dir, SelfSignedCert)
	first := startSecure(t, Options{Security: Security{CertDir: dir}})
	startSecure(t, Options{Security: Security{CertDir: dir}})
	if n := strings.Count(first.logged(), "self-signed"); n != 1 {
		t.Errorf("the certificate was announced %d times", n)
	}
	if code := trySet(t, first.dial(t, ca)); code != codes.OK || strings.Contains(first.logged(), "reloaded") {
		t.Errorf("under TLS: %v, with the log\n%s", code, first.logged())
	}
	if code := trySet(t, first.dial(t, "")); code != codes.Unavailable {
		t.Errorf("in plain text: %v", code)
	}
	pair, err := tls.LoadX509KeyPair(ca, filepath.Join(dir, selfSignedKey))
	noError(t, err)
	for _, name := range []string{"localhost", "127.0.0.1", "::1"} {
		noError(t, pair.Leaf.VerifyHostname(name))
	}
	if info, _ := os.Stat(filepath.Join(dir, selfSignedKey)); info.Mode().Perm() != 0o600 {
		t.Errorf("the key has mode %v", info.Mode())
	}
}

func TestCertificateReloads(t *testing.T) {
	quiet := slog.New(slog.DiscardHandler)
	certFile, keyFile, err := selfSigned(t.TempDir(), quiet)
	noError(t, err)
	nextCert, nextKey, err := selfSigned(t.TempDir(), quiet)
	noError(t, err)
	s := startSecure(t, Options{Security: Security{CertFile: certFile, KeyFile: keyFile}})

	noError(t, os.Rename(nextKey, keyFile))
	if code := trySet(t, s.dial(t, certFile)); code != codes.OK || !strings.Contains(s.logged(), "unusable") {
		t.Errorf("half way through a renewal: %v, with the log\n%s", code, s.logged())
	}
	if code := trySet(t, s.dial(t, nextCert)); code != codes.Unavailable {
		t.Errorf("trusting only the next certificate: %v", code)
	}
	noError(t, os.Rename(nextCert, certFile))
	if code := trySet(t, s.dial(t, certFile)); code != codes.OK {
		t.Errorf("after the renewal: %v", code)
	}
}

func TestClientCertificates(t *testing.T) {
	dir := t.TempDir()
	ca, clientCA := filepath.Join(dir, SelfSignedCert), filepath.Join(dir, "clients.crt")
	issue := clientAuthority(t, clientCA)
	s := startSecure(t, Options{Security: Security{CertDir: dir, ClientCAFile: clientCA}})
	if code := trySet(t, s.dial(t, ca, issue("controller"))); code != codes.OK || !strings.Contains(s.logged(), "user=controller auth=certificate") {
		t.Errorf("with a certificate: %v, with the log\n%s", code, s.logged())
	}
	if code := trySet(t, s.dial(t, ca)); code != codes.Unavailable {
		t.Errorf("without one: %v", code)
	}
	issueNext := clientAuthority(t, clientCA)
	if code := trySet(t, s.dial(t, ca, issue("controller"))); code != codes.Unavailable {
		t.Errorf("from the replaced authority: %v", code)
	}
	if code := trySet(t, s.dial(t, ca, issueNext("controller"))); code != codes.OK {
		t.Errorf("from the new authority: %v", code)
	}
}

func TestUsersAndRoles(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	ca, clientCA, file := filepath.Join(dir, SelfSignedCert), filepath.Join(dir, "clients.crt"), filepath.Join(dir, "users")
	issue := clientAuthority(t, clientCA)
	noError(t, users.Add(file, "netops", users.ReadWrite, "hunter2"))
	noError(t, users.Add(file, "telegraf", users.ReadOnly, "hunter3"))
	noError(t, users.Add(file, "ctl.example.net", users.ReadWrite, ""))
	s := startSecure(t, Options{Security: Security{CertDir: dir, ClientCAFile: clientCA, UsersFile: file}})
	login := func(name, password string) []string { return []string{"username", name, "password", password} }
	plain := s.dial(t, ca)

	var calls sync.WaitGroup
	for name, tc := range map[string]struct {
		conn *grpc.ClientConn
		md   []string
		want codes.Code
	}{
		"nothing":                     {plain, nil, codes.Unauthenticated},
		"name alone":                  {plain, login("netops", ""), codes.Unauthenticated},
		"password":                    {plain, login("netops", "hunter2"), codes.OK},
		"read-only password":          {plain, login("telegraf", "hunter3"), codes.PermissionDenied},
		"another's password":          {plain, login("netops", "hunter3"), codes.Unauthenticated},
		"password as name":            {plain, login("hunter2", "netops"), codes.Unauthenticated},
		"user with no password":       {plain, login("ctl.example.net", "x"), codes.Unauthenticated},
		"certificate by DNS name":     {s.dial(t, ca, issue("Controller", "ctl.example.net")), nil, codes.OK},
		"read-only certificate":       {s.dial(t, ca, issue("telegraf")), nil, codes.PermissionDenied},
		"unlisted certificate":        {s.dial(t, ca, issue("collector")), nil, codes.PermissionDenied},
		"certificate, another's name": {s.dial(t, ca, issue("telegraf")), login("netops", ""), codes.Unauthenticated},
	} {
		calls.Go(func() {
			if got := trySet(t, tc.conn, tc.md...); got != tc.want {
				t.Errorf("%s: %v, want %v", name, got, tc.want)
			}
		})
	}
	calls.Wait()

	noError(t, users.Add(file, "telegraf", users.ReadWrite, "hunter4"))
	if got := trySet(t, plain, login("telegraf", "hunter4")...); got != codes.OK {
		t.Errorf("after a promotion: %v", got)
	}
	if log := s.logged(); strings.Contains(log, "hunter") || !strings.Contains(log, `msg="gNMI client refused" method=/gnmi.gNMI/Set user=netops`) {
		t.Errorf("the log should have the refusals and no password:\n%s", log)
	}
}

func TestHealthIsOpenAndReflectionIsNot(t *testing.T) {
	file := filepath.Join(t.TempDir(), "users")
	noError(t, users.Add(file, "telegraf", users.ReadOnly, "hunter2"))
	s := startSecure(t, Options{Security: Security{Insecure: true, UsersFile: file}})
	conn := s.dial(t, "")
	for _, want := range []healthpb.HealthCheckResponse_ServingStatus{healthpb.HealthCheckResponse_NOT_SERVING, healthpb.HealthCheckResponse_SERVING} {
		resp, err := healthpb.NewHealthClient(conn).Check(t.Context(), &healthpb.HealthCheckRequest{Service: "gnmi.gNMI"})
		if resp.GetStatus() != want {
			t.Errorf("health = %v, %v; want %v", resp, err, want)
		}
		s.SetReady(true)
	}

	list := func(ctx context.Context) (string, error) {
		stream, err := reflectionpb.NewServerReflectionClient(conn).ServerReflectionInfo(ctx)
		noError(t, err)
		// A refusal shows in Recv.
		_ = stream.Send(&reflectionpb.ServerReflectionRequest{MessageRequest: &reflectionpb.ServerReflectionRequest_ListServices{}})
		resp, err := stream.Recv()
		return resp.String(), err
	}
	if _, err := list(t.Context()); status.Code(err) != codes.Unauthenticated {
		t.Errorf("reflection for a stranger: %v", err)
	}
	if got, err := list(metadata.AppendToOutgoingContext(t.Context(), "username", "telegraf", "password", "hunter2")); !strings.Contains(got, "gnmi.gNMI") {
		t.Errorf("reflection = %s, %v", got, err)
	}
}

func TestShutdownEndsStreamsAndFinishesSets(t *testing.T) {
	entered, release := make(chan struct{}), make(chan struct{})
	s := startSecure(t, Options{Security: Security{Insecure: true}, Config: setFunc(func(ctx context.Context, _ config.Request) error {
		close(entered)
		<-release
		return ctx.Err()
	})})
	conn := s.dial(t, "")
	stream, err := healthpb.NewHealthClient(conn).Watch(t.Context(), &healthpb.HealthCheckRequest{})
	noError(t, err)
	_, err = stream.Recv()
	noError(t, err)
	set, shutdown := make(chan codes.Code), make(chan error)
	go func() { set <- trySet(t, conn) }()
	<-entered
	go func() { shutdown <- s.Shutdown(t.Context()) }()

	for err == nil {
		_, err = stream.Recv()
	}
	if status.Code(err) != codes.Unavailable || !strings.Contains(err.Error(), "shutting down") {
		t.Errorf("the stream ended with %v", err)
	}
	close(release)
	if code := <-set; code != codes.OK {
		t.Errorf("the Set ended with %v", code)
	}
	noError(t, <-shutdown)
}
