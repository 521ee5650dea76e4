package server

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/internal/users"
)

const (
	// failureDelay is how long a wrong password takes, and so the time between
	// two guesses at one user from one host.
	failureDelay = time.Second
	// maxRemembered bounds the cache of verified passwords, which is emptied
	// when full.
	maxRemembered = 1 << 14
)

// passwords verifies passwords, quickly when they are right and slowly when
// they are wrong.
type passwords struct {
	// attempts lets each host try one password at a time for each user.
	attempts turns
	// hashing lets one hash run at a time, so logins take one core at most.
	hashing turns

	key      string
	mu       sync.Mutex
	verified map[digest]bool
}

// A digest stands for a password in memory. Its key dies with the process.
type digest [sha256.Size]byte

func newPasswords() *passwords {
	return &passwords{key: rand.Text(), verified: map[digest]bool{}}
}

// check verifies the password that a connection sent for name. u is the zero
// User if there is no such name.
func (p *passwords) check(ctx context.Context, connection, name string, u users.User, password string) error {
	// Only a connection that has logged in may pass the queue. If any right
	// password could, a guesser would not need to wait for the wrong ones.
	here := p.digest(connection, u, password)
	if p.remembers(here) {
		return nil
	}
	done, err := p.attempts.take(ctx, hostOf(connection)+" "+name)
	if err != nil {
		return err
	}
	defer done()

	start := time.Now()
	anywhere := p.digest("", u, password)
	right := p.remembers(anywhere)
	if !right {
		right, err = p.hashMatches(ctx, u, password)
	}
	if right {
		p.remember(here, anywhere)
		return nil
	}
	// The turn is held even if the client hangs up. The delay includes the
	// hashing, so it does not tell whether the user exists.
	time.Sleep(failureDelay - time.Since(start))
	if err != nil { // the password was never tried
		return err
	}
	return status.Error(codes.Unauthenticated, "wrong username or password")
}

func (p *passwords) hashMatches(ctx context.Context, u users.User, password string) (bool, error) {
	if u.Hash == "" {
		return false, nil
	}
	done, err := p.hashing.take(ctx, "")
	if err != nil {
		return false, err
	}
	defer done()
	return u.Verify(password), nil
}

// digest covers the stored hash, so a change of password forgets the old one.
func (p *passwords) digest(connection string, u users.User, password string) digest {
	mac := hmac.New(sha256.New, []byte(p.key))
	fmt.Fprintf(mac, "%s\n%s\n%s\n%s", connection, u.Name, u.Hash, password)
	return digest(mac.Sum(nil))
}

func (p *passwords) remembers(d digest) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.verified[d]
}

func (p *passwords) remember(digests ...digest) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.verified) >= maxRemembered {
		clear(p.verified)
	}
	for _, d := range digests {
		p.verified[d] = true
	}
}

// hostOf returns the host of an address and port. An IPv6 host has a whole /64
// to choose from.
func hostOf(connection string) string {
	ap, err := netip.ParseAddrPort(connection)
	if err != nil {
		return connection
	}
	addr := ap.Addr().Unmap()
	if addr.Is4() {
		return addr.String()
	}
	return netip.PrefixFrom(addr, 64).Masked().String()
}
