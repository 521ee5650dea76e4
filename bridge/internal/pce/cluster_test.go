package pce

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"testing"
	"testing/synctest"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/alarm"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/cluster"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/datastore"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

// leased is a Cluster whose lease never runs out, and in which no other gateway speaks.
type leased struct{ Cluster }

func (leased) Holds(netip.Addr) bool            { return true }
func (leased) Remote(netip.Addr) ([]byte, bool) { return nil, false }
func (leased) Publish(...cluster.Status)        {}

// A slowStore shows each release of a claim, and then waits to be told the outcome.
type slowStore struct {
	releases chan datastore.Claim
	outcomes chan error
}

func (s slowStore) UpdateClaims(ctx context.Context, _, release []datastore.Claim) error {
	s.releases <- release[0]
	select {
	case err := <-s.outcomes:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// A claim that leaves its LSP, and has no intent, is released with no session.
var spentClaim = datastore.Claim{PCC: netip.MustParseAddr("192.0.2.1"), Name: "a", Value: terms{Leave: true}.marshal()}

// releasing returns an Engine that is in the middle of releasing spentClaim.
func releasing(t *testing.T) (*Engine, slowStore, datastore.Claim) {
	t.Helper()
	tree, log := telemetry.NewTree(), slog.New(slog.DiscardHandler)
	alarms := alarm.NewList(tree, log)
	t.Cleanup(alarms.Close)
	e, store := New(Options{Tree: tree, Alarms: alarms, Log: log}), slowStore{make(chan datastore.Claim, 1), make(chan error)}
	e.Join(leased{})
	e.Start(store)
	t.Cleanup(e.Close)
	e.Claims([]datastore.Claim{spentClaim}, nil)
	if synctest.Wait(); len(store.releases) > 0 {
		t.Fatal("a claim was released by a gateway that does not hold the router")
	}
	e.Holding(spentClaim.PCC, true)
	return e, store, <-store.releases
}

func TestReleaseDoesNotOutliveItsTenure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, store, release := releasing(t)
		if !release.Entitled() {
			t.Error("the holder may not release a claim")
		}
		e.Holding(spentClaim.PCC, false)
		e.Holding(spentClaim.PCC, true)
		if release.Entitled() {
			t.Error("a release is still good, although another gateway may have held the router since")
		}
		store.outcomes <- datastore.ErrNotEntitled
		if synctest.Wait(); len(store.releases) == 0 || !(<-store.releases).Entitled() {
			t.Error("the release was not made afresh at once")
		}
	})
}

func TestLateAnswerOfTheStoreHidesNoNewerClaim(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, store, _ := releasing(t)
		e.Holding(spentClaim.PCC, false)
		e.Claims([]datastore.Claim{spentClaim}, nil)
		store.outcomes <- nil
		synctest.Wait()
		e.Holding(spentClaim.PCC, true)
		if synctest.Wait(); len(store.releases) == 0 {
			t.Error("the claim that another gateway wrote after our release was forgotten")
		}
	})
}

// A create would otherwise be put off, and its Set answered without waiting.
func TestOutageOfTheStoreIsForgottenOnHolding(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, store, _ := releasing(t)
		e.Holding(spentClaim.PCC, false)
		store.outcomes <- errors.New("etcd is away")
		synctest.Wait()
		e.Holding(spentClaim.PCC, true)
		e.mu.Lock()
		defer e.mu.Unlock()
		if e.claims.failure != nil {
			t.Errorf("the store is still thought to fail with %q", e.claims.failure)
		}
	})
}
