package datastore

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

const (
	wholeGate = math.MaxInt32
	// After politeAttempts a Set keeps this gateway's others out until it is
	// stored. After maxAttempts, which only other gateways can cause, it gives up.
	politeAttempts = 3
	maxAttempts    = 50
	retryPause     = time.Second
)

// Set carries out a request. Once the changes are stored it runs to its end,
// whatever becomes of ctx.
func (d *Datastore) Set(ctx context.Context, req config.Request) error {
	if err := d.enter(); err != nil {
		return err
	}
	defer d.work.Done()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(d.life, func() { cancel(errClosed) })()

	if err := d.opts.Store.Sync(ctx); err != nil {
		return err
	}
	if req.Election != nil {
		if _, err := d.store(ctx, func(r *reading) (*proposal, error) { return elect(r, *req.Election) }); err != nil {
			return err
		}
	}
	p, err := d.store(ctx, func(r *reading) (*proposal, error) { return d.plan(r, req) })
	if err != nil {
		return err
	}
	refusal := d.await(p)
	switch {
	case refusal == nil:
	case p.final:
		refusal = fmt.Errorf("the commit was rolled back, but a head-end did not follow: %w", refusal)
	default:
		return d.undo(p, refusal)
	}
	d.release(p)
	return refusal
}

// plan works out what a request has to store.
func (d *Datastore) plan(r *reading, req config.Request) (*proposal, error) {
	if req.Election != nil {
		if err := r.checkMaster(*req.Election); err != nil {
			return nil, err
		}
	}
	switch {
	case req.Commit != nil:
		return d.planCommit(r, *req.Commit, req.Edit)
	case req.Edit == nil: // A new master announces itself so, even while a commit is pending.
		return &proposal{}, nil
	case r.pending != nil:
		return nil, r.pending.inTheWay()
	}
	return d.edit(r, req.Edit)
}

func (d *Datastore) edit(r *reading, edit config.Edit) (*proposal, error) {
	changes, err := edit(r)
	r.wantEdited(changes)
	if err != nil {
		return nil, err
	}
	if changes, err = d.opts.Adjust(r, changes); err != nil {
		return nil, err
	}
	if changes, err = config.Complete(r, changes); err != nil {
		return nil, err
	}
	r.wantChanged(changes)
	if len(changes) > 0 {
		if err := d.opts.Engine.Check(after(r, changes), changes); err != nil {
			return nil, err
		}
	}
	return propose(changes), nil
}

// store runs plan against the configuration and stores its proposal, starting
// again if what it read has changed by then. The caller releases the proposal.
func (d *Datastore) store(ctx context.Context, plan func(*reading) (*proposal, error)) (*proposal, error) {
	for lost := 0; lost < maxAttempts; {
		weight := int64(1)
		if lost >= politeAttempts {
			weight = wholeGate
		}
		if d.gate.Acquire(ctx, weight) != nil {
			return nil, abandoned(ctx)
		}
		r := d.state.read()
		p, err := d.attempt(ctx, r, plan)
		if errors.Is(err, errHeld) && weight == wholeGate && len(r.lists) > 0 {
			// A list is never free of holds while other Sets keep coming.
			if err = d.holds.await(ctx, r.wanted); err == nil {
				r = d.state.read()
				p, err = d.attempt(ctx, r, plan)
			}
		}
		d.gate.Release(weight)

		switch {
		case errors.Is(err, errStale):
			lost++
		case errors.Is(err, errHeld):
			if len(r.lists) > 0 {
				lost++
			}
			if err := d.holds.await(ctx, r.wanted); err != nil {
				return nil, err
			}
		default:
			return p, err
		}
	}
	return nil, config.Errorf(config.Unavailable, "other Sets kept changing the same entries: try again")
}

func (d *Datastore) attempt(ctx context.Context, r *reading, plan func(*reading) (*proposal, error)) (*proposal, error) {
	p, err := plan(r)
	if err == nil && len(p.records) > 0 {
		p.read = r
		return p, d.submit(ctx, p)
	}
	// Even an answer that stores nothing must rest on what is settled.
	if unsettled := d.admit(r); unsettled != nil {
		return nil, unsettled
	}
	return p, err
}

func abandoned(ctx context.Context) error {
	return config.Errorf(config.Unavailable, "nothing was stored, as the Set was still waiting its turn: %w", context.Cause(ctx))
}

// await returns the head-ends' refusal of a stored proposal, if there is one.
func (d *Datastore) await(p *proposal) error {
	if len(p.changes) == 0 {
		return nil
	}
	err := d.opts.Engine.Await(d.life, p.changes)
	if errors.Is(err, context.Canceled) { // By Close.
		return nil // The changes are stored, and pending like those for a silent head-end.
	}
	return err
}

func (d *Datastore) release(p *proposal) {
	if p.holdID != 0 {
		d.opts.Store.Release(p.holdID)
		d.holds.remove(p.holdID)
	}
}

// undo takes back a refused proposal, releases it, and returns the Set's answer.
func (d *Datastore) undo(p *proposal, refusal error) error {
	inverse, err := d.storeInverse(p)
	if err != nil {
		d.holds.stick(p.holdID, err)
		d.work.Go(func() { d.retryUndo(p) })
		// The store's error comes first, and so gives the status code.
		return fmt.Errorf("the Set is still in force, because its undo cannot be stored yet (%w); the gateway keeps trying. It was refused: %w", err, refusal)
	}
	defer d.release(p)
	if err := d.await(inverse); err != nil {
		return fmt.Errorf("%w; the Set was undone, but a head-end refused to go back: %w", refusal, err)
	}
	return refusal
}

func (d *Datastore) retryUndo(p *proposal) {
	defer d.release(p)
	for {
		select {
		case <-d.life.Done():
			d.opts.Log.Error("stopping with a refused Set still stored; correct it with another Set", "revision", p.revision)
			return
		case <-time.After(retryPause):
		}
		if inverse, err := d.storeInverse(p); err == nil {
			d.opts.Log.Info("a refused Set has now been undone", "revision", p.revision)
			_ = d.await(inverse) // The intent's status shows the outcome.
			return
		}
	}
}

// storeInverse goes past the gate, where a Set may be waiting for p's hold.
func (d *Datastore) storeInverse(p *proposal) (*proposal, error) {
	for {
		inverse, err := d.attempt(context.Background(), d.state.read(), func(r *reading) (*proposal, error) {
			var changes []config.Change
			for _, c := range p.changes {
				// Another gateway has written the entry only if ours lost its lease.
				if now := r.item(c.Key); now.revision == p.revision || now.entry == nil && c.After == nil {
					changes = append(changes, config.Change{Key: c.Key, Before: now.entry, After: c.Before})
				}
			}
			inverse := propose(changes)
			inverse.markUndo()
			inverse.hold = nil // That of p covers it.
			if r.pending != nil && r.pending.revision == p.revision {
				inverse.endPending()
			}
			return inverse, nil
		})
		if !errors.Is(err, errStale) {
			return inverse, err
		}
	}
}
