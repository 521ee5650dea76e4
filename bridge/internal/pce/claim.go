package pce

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/datastore"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
)

// claimRetry is the pause after the store has refused claims.
const claimRetry = time.Second

// A ClaimStore makes claims durable. A claim is written before the PCInitiate that
// creates an LSP, and released once the LSP is gone. So a claim with no intent is a
// delete to be carried out, and an LSP with no claim is never deleted.
type ClaimStore interface {
	UpdateClaims(ctx context.Context, write, release []datastore.Claim) error
}

type claimQueue struct {
	intents []*intent
	wake    chan struct{}
	failure error // of the last write
}

// Claims takes in the stored claims at the start, and after that other gateways' changes.
func (e *Engine) Claims(written, released []datastore.Claim) {
	e.lock()
	defer e.unlock()
	for _, claim := range released {
		if it := e.find(model.Key{PCC: claim.PCC, Name: claim.Name}); it != nil {
			it.owned, it.stored, it.overtaken = false, nil, true
			e.mark(it)
		}
	}
	for _, claim := range written {
		stored := &terms{}
		if err := json.Unmarshal(claim.Value, stored); err != nil {
			e.Log.Error("a stored claim cannot be read, so its LSP is left alone", "pcc", claim.PCC, "lsp", claim.Name, "error", err)
			continue
		}
		it := e.intent(model.Key{PCC: claim.PCC, Name: claim.Name})
		it.owned, it.stored, it.agreed, it.overtaken = true, stored, *stored, true
		e.refresh(it.router, it.tunnel())
		e.mark(it)
	}
}

// claimStored reports whether the store says what the intent does.
func (it *intent) claimStored() bool {
	if it.owned {
		return it.stored != nil && it.stored.equal(it.agreed)
	}
	return it.stored == nil
}

func (e *Engine) queueClaim(it *intent) {
	if it.claiming || it.claimStored() {
		return
	}
	it.claiming = true
	e.claims.intents = append(e.claims.intents, it)
	select {
	case e.claims.wake <- struct{}{}:
	default:
	}
}

func (e *Engine) writeClaims(ctx context.Context, store ClaimStore) {
	for {
		select {
		case <-e.claims.wake:
		case <-ctx.Done():
			return
		}
		if e.writeQueuedClaims(ctx, store) != nil {
			select {
			case <-time.After(claimRetry):
			case <-ctx.Done():
			}
		}
	}
}

// revertToStored leaves the claim to the gateway that holds the router.
func (it *intent) revertToStored() {
	it.owned, it.agreed = false, terms{}
	if it.stored != nil {
		it.owned, it.agreed = true, *it.stored
	}
}

// A claimChange is the claim that an intent is to have in the store, or nil for none.
type claimChange struct {
	intent   *intent
	value    *terms
	entitled func() bool
}

func (e *Engine) writeQueuedClaims(ctx context.Context, store ClaimStore) (err error) {
	changes := e.takeClaimChanges()
	var write, release []datastore.Claim
	for _, c := range changes {
		claim := datastore.Claim{PCC: c.intent.router.addr, Name: c.intent.name, Entitled: c.entitled}
		if c.value == nil {
			release = append(release, claim)
		} else {
			claim.Value = c.value.marshal()
			write = append(write, claim)
		}
	}
	if len(changes) > 0 {
		err = store.UpdateClaims(ctx, write, release)
	}

	e.lock()
	defer e.unlock()
	stored := err == nil
	if errors.Is(err, datastore.ErrNotEntitled) {
		err = nil // the claims for the routers that are still held are queued again at once
	}
	e.claims.failure = err
	for _, c := range changes {
		c.intent.claiming = false
		if stored && !c.intent.overtaken {
			c.intent.stored = c.value
		}
		e.mark(c.intent)
	}
	return err
}

// takeClaimChanges empties the queue, and returns what in it is still to be written.
func (e *Engine) takeClaimChanges() (changes []claimChange) {
	e.lock()
	defer e.unlock()
	for _, it := range take(&e.claims.intents) {
		it.overtaken = false
		if !e.holds(it.router) {
			it.revertToStored()
		}
		switch {
		case it.claimStored():
			it.claiming = false
			e.mark(it)
		case it.owned:
			changes = append(changes, claimChange{it, new(it.agreed), e.entitlement(it.router)})
		default:
			changes = append(changes, claimChange{it, nil, e.entitlement(it.router)})
		}
	}
	return changes
}
