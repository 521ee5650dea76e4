package server

import (
	"context"
	"crypto/x509"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"golang.org/x/time/rate"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/internal/users"
)

const (
	// revocationInterval is how often a subscription's user is looked up again.
	revocationInterval = 5 * time.Second
	// refusalsLogged is how many refused logins are logged each second, and
	// refusalBurst how many at once. Options.Observe is told of them all.
	refusalsLogged = 5
	refusalBurst   = 50
)

// A caller is an admitted client.
type caller struct {
	users.User
	// proof is "password", "certificate" or "none".
	proof string
}

type callerKey struct{}

// callerOf returns the client of an RPC.
func callerOf(ctx context.Context) caller {
	c, _ := ctx.Value(callerKey{}).(caller)
	return c
}

// An authenticator tells who is calling (gNMI §3.1).
type authenticator struct {
	// users is nil without --users.
	users     *watched[map[string]users.User]
	passwords *passwords
	log       *slog.Logger
	logLimit  *rate.Limiter
}

func newAuthenticator(usersFile string, log *slog.Logger) (*authenticator, error) {
	a := &authenticator{passwords: newPasswords(), log: log, logLimit: rate.NewLimiter(refusalsLogged, refusalBurst)}
	if usersFile != "" {
		var err error
		a.users, err = watch(log, func() (map[string]users.User, error) { return users.Load(usersFile) }, usersFile)
		if err != nil {
			return nil, fmt.Errorf("--users: %w", err)
		}
	}
	return a, nil
}

// admit returns the caller of an RPC, or logs its refusal.
func (a *authenticator) admit(ctx context.Context, method string) (caller, error) {
	c, err := a.identify(ctx)
	if err != nil && a.logLimit.Allow() {
		a.log.Warn("gNMI client refused", "method", method, "user", c.Name, "from", addressOf(ctx), "reason", status.Convert(err).Message())
	}
	return c, err
}

// identify names the user of a failed login only if there is such a user, since
// an unknown name may be a password typed in the wrong place.
func (a *authenticator) identify(ctx context.Context) (caller, error) {
	names := certificateNames(ctx)
	if a.users == nil {
		// With --tls-client-ca, the handshake has turned strangers away.
		if len(names) > 0 {
			return caller{users.User{Name: names[0], Role: users.ReadWrite}, "certificate"}, nil
		}
		return caller{users.User{Role: users.ReadWrite}, "none"}, nil
	}

	known := a.users.get()
	name, password := firstValue(ctx, "username"), firstValue(ctx, "password")
	if password != "" {
		return caller{known[name], "password"}, a.passwords.check(ctx, addressOf(ctx), name, known[name], password)
	}
	if len(names) == 0 {
		return caller{}, status.Error(codes.Unauthenticated, "send a username and a password as metadata, or, if the gateway has --tls-client-ca, a client certificate")
	}
	if name != "" {
		if !slices.Contains(names, name) {
			return caller{}, status.Errorf(codes.Unauthenticated, "the username has no password, and is not among the certificate's names %q", names)
		}
		names = []string{name}
	}
	for _, name := range names {
		if u, ok := known[name]; ok {
			return caller{u, "certificate"}, nil
		}
	}
	return caller{}, status.Errorf(codes.PermissionDenied, "the certificate is valid, but the --users file has none of its names %q", names)
}

// endOnRevocation calls end once the caller has been removed or given another
// password. It returns when ctx ends.
func (a *authenticator) endOnRevocation(ctx context.Context, c caller, end context.CancelCauseFunc) {
	ticks := time.Tick(revocationInterval)
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
			if now, ok := a.users.get()[c.Name]; !ok || (c.proof == "password" && now.Hash != c.Hash) {
				end(status.Errorf(codes.Unauthenticated, "user %q has been removed or has a new password", c.Name))
			}
		}
	}
}

// certificateNames returns the names in a verified client certificate: the
// common name, then DNS names, URIs and e-mail addresses, or else the subject.
func certificateNames(ctx context.Context) []string {
	cert := verifiedCertificate(ctx)
	if cert == nil {
		return nil
	}
	var names []string
	if cn := cert.Subject.CommonName; cn != "" {
		names = append(names, cn)
	}
	names = append(names, cert.DNSNames...)
	for _, uri := range cert.URIs {
		names = append(names, uri.String())
	}
	if names = append(names, cert.EmailAddresses...); len(names) == 0 {
		return []string{cert.Subject.String()}
	}
	return names
}

func verifiedCertificate(ctx context.Context) *x509.Certificate {
	if p, ok := peer.FromContext(ctx); ok {
		if info, ok := p.AuthInfo.(credentials.TLSInfo); ok && len(info.State.VerifiedChains) > 0 {
			return info.State.VerifiedChains[0][0]
		}
	}
	return nil
}

// addressOf returns the client's address and port.
func addressOf(ctx context.Context) string {
	if p, ok := peer.FromContext(ctx); ok && p.Addr != nil {
		return p.Addr.String()
	}
	return ""
}

func firstValue(ctx context.Context, key string) string {
	if values := metadata.ValueFromIncomingContext(ctx, key); len(values) > 0 {
		return values[0]
	}
	return ""
}
