package bridge

import (
	"context"
	"path/filepath"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/datastore"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// Set carries out a gNMI Set: it is checked, stored and sent to the head-ends, and
// undone if one of them refuses. It makes a Bridge the Config of package server, which
// alone can build the request.
func (b *Bridge) Set(ctx context.Context, req config.Request) error {
	var actions *gen.Actions
	if edit := req.Edit; edit != nil {
		req.Edit = func(view config.View) (changes []config.Change, err error) {
			changes, err = edit(view)
			if err == nil {
				actions, err = b.takeActions(view, changes)
			}
			return changes, err
		}
	}
	if err := b.data.Set(ctx, req); err != nil || actions == nil {
		return err
	}
	return b.act(actions)
}

// takeActions removes the action leaves from a Set. An action cannot be undone, so it
// may not share a Set, which is all or nothing.
func (b *Bridge) takeActions(view config.View, changes []config.Change) (*gen.Actions, error) {
	for _, change := range changes {
		root, _ := change.After.(*gen.Root)
		entity := root.GetPcep().GetEntity()
		if countActions(entity.GetActions()) == 0 {
			continue
		}
		actions := entity.Actions
		entity.Actions = nil
		rest, err := b.flags.mirror(view, changes)
		if err == nil {
			rest, err = config.Complete(view, rest)
		}
		if err == nil && (len(rest) > 0 || countActions(actions) > 1) {
			err = config.Errorf(config.Invalid, "/pcep/entity/actions: an action goes in a Set of its own")
		}
		return actions, err
	}
	return nil, nil
}

func countActions(a *gen.Actions) (n int) {
	for _, value := range [...]string{a.GetBackup(), a.GetResetSession(), a.GetResynchronize()} {
		if value != "" {
			n++
		}
	}
	return n
}

func (b *Bridge) act(a *gen.Actions) error {
	switch {
	case a.Backup != nil:
		b.history.Flush()
		return b.local.Backup(filepath.Join(b.opts.DataDir, "backups", *a.Backup+".db"))
	case a.ResetSession != nil:
		return b.peers.Reset(model.ParseAddress(a.ResetSession))
	case b.pce == nil:
		return config.Errorf(config.Invalid, "/pcep/entity/actions/resynchronize: only a PCE can ask for that; use reset-session")
	}
	return b.pce.Resynchronize(model.ParseAddress(a.Resynchronize))
}

// An engine hands the datastore's changes to each part that they concern.
type engine struct{ *Bridge }

func (e engine) Check(after config.View, changes []config.Change) error {
	if err := e.peers.Check(after, changes); err != nil {
		return err
	}
	return e.role.Check(after, changes)
}

func (e engine) Apply(changes []config.Change) {
	e.peers.Configure(changes) // first, so that the role finds a session's new profile
	for _, change := range changes {
		switch entry := change.After.(type) {
		case *gen.Root:
			entity := entry.GetPcep().GetEntity()
			e.alarms.Configure(entity.GetAlarms())
			e.history.SetMax(entity.GetBsidHistory().GetMaxEvents())
			e.root.update(func() { e.root.config = entity })
		case *gen.LocalPolicy_TransitBar:
			e.opts.Tree.Put(entry, time.Now())
		case nil:
			if bar, ok := change.Before.(*gen.LocalPolicy_TransitBar); ok {
				e.opts.Tree.Delete(bar, time.Now())
			}
		}
	}
	e.role.Apply(changes)
}

func (e engine) Claims(written, released []datastore.Claim) {
	if e.pce != nil {
		e.pce.Claims(written, released)
	}
}

func (e engine) Await(ctx context.Context, changes []config.Change) error {
	return e.role.Await(ctx, changes)
}
