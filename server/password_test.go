package server

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/crypto/bcrypt"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/internal/users"
)

func userWithPassword(t *testing.T, name, password string) users.User {
	t.Helper()
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	noError(t, err)
	return users.User{Name: name, Hash: string(hash)}
}

func TestWrongPasswordsDelayOnlyTheirUserAndHost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, netops, collector := newPasswords(), userWithPassword(t, "netops", "a"), userWithPassword(t, "collector", "b")
		timed := func(from string, u users.User, password string) time.Duration {
			start := time.Now()
			noError(t, p.check(t.Context(), from, u.Name, u, password))
			return time.Since(start)
		}
		timed("192.0.2.1:1", netops, "a")

		const guesses = 5
		var guessing sync.WaitGroup
		for i := range guesses {
			guessing.Go(func() {
				if err := p.check(t.Context(), fmt.Sprint("192.0.2.1:10", i), "netops", netops, "wrong"); status.Code(err) != codes.Unauthenticated {
					t.Errorf("wrong password: %v", err)
				}
			})
		}
		synctest.Wait()
		if d := timed("192.0.2.1:1", netops, "a") + timed("192.0.2.2:1", netops, "a") + timed("192.0.2.1:2", collector, "b"); d != 0 {
			t.Errorf("an open connection, another host and another user waited %v", d)
		}
		if d := timed("192.0.2.1:3", netops, "a"); d != guesses*failureDelay {
			t.Errorf("the right guess was answered after %v, want it to wait for the %d wrong ones", d, guesses)
		}
		guessing.Wait()
		if n := len(p.attempts.queues); n != 0 {
			t.Errorf("%d queues are left", n)
		}
	})
}

func TestVerifiedPasswordIsNotHashedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, netops := newPasswords(), userWithPassword(t, "netops", "a")
		noError(t, p.check(t.Context(), "192.0.2.1:1", "netops", netops, "a"))
		done, err := p.hashing.take(t.Context(), "")
		noError(t, err)
		noError(t, p.check(t.Context(), "192.0.2.2:1", "netops", netops, "a"))
		done()
		if p.check(t.Context(), "192.0.2.1:1", "netops", userWithPassword(t, "netops", "new"), "a") == nil {
			t.Error("the old password outlived a change")
		}
	})
}

func TestRemovedUserLosesStreams(t *testing.T) {
	file := filepath.Join(t.TempDir(), "users")
	noError(t, users.Add(file, "telegraf", users.ReadOnly, ""))
	synctest.Test(t, func(t *testing.T) {
		a, err := newAuthenticator(file, slog.New(slog.DiscardHandler))
		noError(t, err)
		ctx, end := context.WithCancelCause(t.Context())
		go a.endOnRevocation(ctx, caller{users.User{Name: "telegraf"}, "certificate"}, end)
		time.Sleep(time.Minute)
		noError(t, ctx.Err())
		noError(t, users.Remove(file, "telegraf"))
		<-ctx.Done()
		if code := status.Code(context.Cause(ctx)); code != codes.Unauthenticated {
			t.Errorf("the stream ended with %v", code)
		}
	})
}
