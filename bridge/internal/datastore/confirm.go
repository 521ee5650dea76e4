package datastore

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

// The commit-confirmed extension. Section numbers are those of its specification.

const (
	defaultRollback   = 10 * time.Minute // 3.2.1
	maxCommitIDLength = 256
)

// A pendingCommit awaits confirmation.
type pendingCommit struct {
	ID       string    `json:"id"`
	Deadline time.Time `json:"deadline"`
	revision uint64
}

func (c *pendingCommit) inTheWay() error {
	return config.Errorf(config.Precondition, "commit %q awaits confirmation until %s: confirm or cancel it first", c.ID, c.Deadline.Format(time.RFC3339))
}

// A savedEntry is an entry's record as it was before the pending commit.
type savedEntry struct {
	Key   string          `json:"key"`
	Value json.RawMessage `json:"value,omitempty"`
}

func (g *governance) setPending(r store.Record) error {
	if r.Value == nil {
		g.pending = nil
		return nil
	}
	g.pending = &pendingCommit{revision: r.Revision}
	return json.Unmarshal(r.Value, g.pending)
}

func (p *proposal) setDeadline(id string, wait time.Duration) error {
	value, err := json.Marshal(pendingCommit{ID: id, Deadline: time.Now().Add(wait).UTC()})
	p.govern(pendingKey, value)
	return err
}

func (p *proposal) endPending() {
	p.govern(pendingKey, nil)
	p.govern(rollbackKey, nil)
}

func (d *Datastore) planCommit(r *reading, c config.Commit, edit config.Edit) (*proposal, error) {
	switch {
	case c.ID == "" || len(c.ID) > maxCommitIDLength:
		return nil, config.Errorf(config.Invalid, "a commit needs an ID of 1 to %d bytes", maxCommitIDLength)
	case c.Rollback < 0 || c.Rollback == 0 && c.Action == config.CommitSetRollback: // 3.2.4
		return nil, config.Errorf(config.Invalid, "the rollback duration must be greater than zero")
	case c.Action == config.CommitStart:
		return d.planStart(r, c, edit)
	case edit != nil: // 2
		return nil, config.Errorf(config.Invalid, "a commit cannot be amended: send no operation when you confirm it, cancel it or change its duration")
	}
	r.wanted = append(r.wanted, pendingToken)
	switch { // 3.2.2 to 3.2.4
	case r.pending == nil:
		return nil, config.Errorf(config.Precondition, "no commit awaits confirmation; %q may have been rolled back", c.ID)
	case r.pending.ID != c.ID:
		return nil, config.Errorf(config.Invalid, "the commit that awaits confirmation is %q, not %q", r.pending.ID, c.ID)
	}
	p := &proposal{}
	switch c.Action {
	case config.CommitConfirm:
		p.endPending()
		return p, nil
	case config.CommitCancel:
		return planRollback(r)
	case config.CommitSetRollback:
		return p, p.setDeadline(c.ID, c.Rollback)
	}
	return nil, config.Errorf(config.Invalid, "the commit extension has no action")
}

// planStart stores the way back in the same commit as the changes.
func (d *Datastore) planStart(r *reading, c config.Commit, edit config.Edit) (p *proposal, err error) {
	if r.pending != nil { // 3.2.1
		return nil, r.pending.inTheWay()
	}
	p = &proposal{}
	if edit != nil {
		if p, err = d.edit(r, edit); err != nil {
			return nil, err
		}
	}
	saved := make([]savedEntry, len(p.changes))
	for i, change := range p.changes {
		record := entryRecord(change.Key, change.Before)
		saved[i] = savedEntry{record.Key, record.Value}
	}
	rollback, err := json.Marshal(saved)
	p.govern(rollbackKey, rollback)
	p.hold = append(p.hold, pendingToken)
	return p, errors.Join(err, p.setDeadline(c.ID, cmp.Or(c.Rollback, defaultRollback)))
}

// planRollback does not ask the Engine, since nothing may stand in its way.
func planRollback(r *reading) (*proposal, error) {
	var saved []savedEntry
	if err := json.Unmarshal(r.rollback, &saved); err != nil {
		return nil, fmt.Errorf("cannot read the rollback of commit %q: %w", r.pending.ID, err)
	}
	records := make([]store.Record, len(saved))
	for i, s := range saved {
		records[i] = store.Record{Key: s.Key, Value: s.Value}
	}
	changes, err := decodeEntries(records)
	if err != nil {
		return nil, err
	}
	for i, c := range changes {
		changes[i].Before = r.Get(c.Key)
	}
	p := propose(changes)
	p.endPending()
	p.final = true
	return p, nil
}

func (d *Datastore) announcePending(c *pendingCommit) {
	if c == nil {
		d.opts.Pending("", time.Time{})
	} else {
		d.opts.Pending(c.ID, c.Deadline)
	}
	select {
	case d.rearm <- struct{}{}:
	default:
	}
}

// rollbackLoop runs on every gateway of a cluster. The first to store the
// rollback has made it, and the others find nothing left to do.
func (d *Datastore) rollbackLoop() {
	var notBefore time.Time
	for {
		var due <-chan time.Time
		pending := d.state.read().pending
		if pending != nil {
			due = time.After(max(time.Until(pending.Deadline), time.Until(notBefore)))
		}
		select {
		case <-d.life.Done():
			return
		case <-d.rearm:
		case <-due:
			if err := d.rollBack(pending); err != nil {
				if notBefore.IsZero() && d.life.Err() == nil {
					d.opts.Log.Error("cannot roll back an unconfirmed commit yet; will keep trying", "commit", pending.ID, "error", err)
				}
				notBefore = time.Now().Add(retryPause)
			} else {
				notBefore = time.Time{}
			}
		}
	}
}

func (d *Datastore) rollBack(expired *pendingCommit) error {
	p, err := d.store(d.life, func(r *reading) (*proposal, error) {
		if r.pending != expired {
			return &proposal{}, nil
		}
		r.wanted = append(r.wanted, pendingToken)
		return planRollback(r)
	})
	if err != nil || !p.final {
		return err
	}
	d.opts.Log.Warn("rolled back a commit that was not confirmed in time", "commit", expired.ID)
	d.work.Go(func() {
		defer d.release(p)
		if err := d.await(p); err != nil {
			d.opts.Log.Error("a head-end refused a rollback", "commit", expired.ID, "error", err)
		}
	})
	return nil
}
