// Package bridge joins PCEP to the gateway's data tree. It runs one PCEP speaker, as a
// PCE or as a head-end, publishes its state to a [telemetry.Tree], and carries out the
// Sets that a gNMI server hands it:
//
//	tree := telemetry.NewTree()
//	b, err := bridge.Open(ctx, bridge.Options{DataDir: dir, Tree: tree})
//	...
//	s, err := server.New(server.Options{Tree: tree, Config: b})
package bridge

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/alarm"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/cluster"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/datastore"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/headend"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/history"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspdb"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/pce"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/peers"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/logqueue"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A Bridge is a running PCEP speaker with its store. It is safe for concurrent use.
type Bridge struct {
	opts    Options
	log     *slog.Logger
	flags   flags
	root    *root
	local   *store.Local
	etcd    *store.Etcd // nil for a gateway on its own
	alarms  *alarm.List
	history *history.Log
	peers   *peers.Manager
	role    role
	pce     *pce.Engine // the role, or nil in a head-end
	data    *datastore.Datastore
	// closers undo what Open has done so far, last first.
	closers []func()
}

// A role is the engine of a PCE or of a head-end.
type role interface {
	peers.Role
	Check(after config.View, changes []config.Change) error
	Apply(changes []config.Change)
	Await(ctx context.Context, changes []config.Change) error
	LSPs() int
	Close()
}

// Open loads the store, publishes what it holds, and starts PCEP. With etcd it waits
// until that can be reached. The context bounds only the call.
func Open(ctx context.Context, opts Options) (*Bridge, error) {
	b := &Bridge{opts: opts}
	err := b.load(ctx)
	if err == nil {
		err = b.start(ctx)
	}
	if err != nil {
		b.unwind()
		return nil, err
	}
	return b, nil
}

// Check reports whether Open would take Options.ConfigFile as its first configuration.
// It touches neither the network nor the data folder.
func Check(ctx context.Context, opts Options) error {
	scratch, err := os.MkdirTemp("", "pcep-gnmid-check")
	if err != nil {
		return err
	}
	opts.DataDir, opts.Etcd, opts.Tree, opts.Log = scratch, Etcd{}, nil, slog.New(slog.DiscardHandler)
	b := &Bridge{opts: opts}
	err = b.load(ctx)
	b.unwind()
	return errors.Join(err, os.RemoveAll(scratch))
}

func (b *Bridge) load(ctx context.Context) (err error) {
	if err := b.opts.complete(); err != nil {
		return err
	}
	if b.flags, err = newFlags(b.opts); err != nil {
		return err
	}
	var flushLog func()
	b.log, flushLog = logqueue.New(b.opts.Log)
	b.alarms = alarm.NewList(b.opts.Tree, b.log)
	b.closers = append(b.closers, flushLog, b.alarms.Close)

	started := time.Now()
	b.peers, err = peers.New(peers.Options{
		Role: b.opts.Role, Listen: b.opts.Listen, Listener: b.opts.Listener, Allow: b.opts.Allow, Source: b.opts.Source, Dial: b.opts.dial,
		TLS:     peers.TLSFiles{Certificate: b.opts.CertFile, Key: b.opts.KeyFile, CA: b.opts.CAFile},
		Started: started, Tree: b.opts.Tree, Log: b.log,
	})
	if err != nil {
		return err
	}
	b.root = &root{tree: b.opts.Tree, peers: b.peers, addr: b.flags.addr, started: started, member: b.opts.Etcd.MemberName}

	shared, err := b.openStores()
	if err != nil {
		return err
	}
	if b.history, err = history.Open(b.local, b.opts.Tree, b.alarms, b.log); err != nil {
		return err
	}
	b.closers = append(b.closers, b.history.Close)
	if err := b.newRole(); err != nil {
		return err
	}
	return b.openDatastore(ctx, shared)
}

func (b *Bridge) openStores() (_ store.Shared, err error) {
	b.local, err = store.Open(store.Options{Dir: b.opts.DataDir, Role: b.flags.role.String(), Health: b.health(alarm.StoreFailure, "store"), Log: b.log})
	if err != nil {
		return nil, err
	}
	b.closers = append(b.closers, func() { b.logFailure("closing the store", b.local.Close()) })
	if len(b.opts.Etcd.Endpoints) == 0 {
		return b.local.Shared(), nil
	}
	e := b.opts.Etcd
	b.etcd, err = store.OpenEtcd(b.local, store.EtcdOptions{
		Endpoints: e.Endpoints, Prefix: e.Prefix, CAFile: e.CAFile, CertFile: e.CertFile, KeyFile: e.KeyFile, User: e.User, PasswordFile: e.PasswordFile,
		Health: b.health(alarm.ClusterUnavailable, "etcd"), Log: b.log,
	})
	if err != nil {
		return nil, err
	}
	b.closers = append(b.closers, func() { b.logFailure("closing the connection to etcd", b.etcd.Close()) })
	return b.etcd, nil
}

// health returns a function that keeps an alarm in step with the errors given to it.
func (b *Bridge) health(kind alarm.Type, resource string) func(error) {
	return func(err error) {
		text := ""
		if err != nil {
			text = err.Error()
		}
		b.alarms.Set(kind, resource, text)
	}
}

func (b *Bridge) logFailure(doing string, err error) {
	if err != nil {
		b.log.Error(doing+" failed", "error", err)
	}
}

func (b *Bridge) newRole() error {
	tree, table := b.opts.Tree, lspdb.New(b.opts.Tree)
	if b.opts.Role == pcep.RolePCE {
		b.pce = pce.New(pce.Options{Tree: tree, Table: table, History: b.history, Alarms: b.alarms, Log: b.log})
		b.role = b.pce
	} else {
		engine, err := headend.New(headend.Options{
			Source: b.opts.Source, Disk: b.local, Tree: tree, Table: table, History: b.history, Alarms: b.alarms, Log: b.log,
			DBVersionChanged: b.root.setDBVersion,
		})
		if err != nil {
			return err
		}
		b.role = engine
	}
	b.closers = append(b.closers, b.role.Close)
	return nil
}

func (b *Bridge) openDatastore(ctx context.Context, shared store.Shared) (err error) {
	opts := datastore.Options{Store: shared, Engine: engine{b}, Adjust: b.flags.mirror, Pending: b.root.setPendingCommit, Log: b.log}
	file, used := b.opts.ConfigFile, false
	if file != "" {
		// The file is read only if it is needed, so a fault in it cannot stop a restart.
		opts.First = func(view config.View) ([]config.Change, error) {
			edit, err := config.FromFile(file)
			if unreadable := new(*fs.PathError); errors.As(err, unreadable) {
				return nil, fmt.Errorf("--config: %w", err)
			}
			if err != nil {
				return nil, err
			}
			changes, err := edit(view)
			used = err == nil
			return changes, err
		}
	}
	if b.data, err = datastore.Open(ctx, opts); err != nil {
		if used {
			return config.Locate(file, err)
		}
		return err
	}
	b.closers = append(b.closers, b.data.Close)
	if file != "" && !b.data.UsedFirst() {
		b.log.Warn("--config was passed over, because the store has a configuration; to apply the file, replace / with it in a gNMI Set",
			"file", file, "example", fmt.Sprintf("gnmic set --replace-path / --replace-file %s", file))
	}
	return nil
}

func (b *Bridge) start(ctx context.Context) error {
	if b.etcd != nil {
		members, err := cluster.Join(cluster.Options{
			Store: b.etcd, Name: b.opts.Etcd.MemberName, GNMIAddress: b.opts.Etcd.GNMIAddress, Tree: b.opts.Tree, Log: b.log,
			Holding: b.pce.Holding, Statuses: b.pce.Statuses, Health: b.health(alarm.ClusterUnavailable, "membership"),
		})
		if err != nil {
			return err
		}
		b.pce.Join(members)
		b.closers = append(b.closers, members.Close)
	}
	if b.pce != nil {
		b.pce.Start(b.data)
		b.closers = append(b.closers, b.pce.Close)
	}
	if err := b.peers.Start(ctx, b.role); err != nil {
		return err
	}
	b.root.update(func() {})
	return nil
}

// Addr returns the address on which a PCE listens, and "" for a head-end.
func (b *Bridge) Addr() string {
	if addr := b.peers.Addr(); addr.IsValid() {
		return addr.String()
	}
	return ""
}

// Close ends the sessions in good order, waiting for them until ctx ends, and closes
// the store. It removes no LSP from any router. It is called once.
func (b *Bridge) Close(ctx context.Context) error {
	if b.pce != nil {
		b.pce.Close()
	}
	err := b.peers.Shutdown(ctx)
	b.root.update(func() {})
	b.unwind()
	return err
}

func (b *Bridge) unwind() {
	for _, closer := range slices.Backward(b.closers) {
		closer()
	}
}

// Stats is a Bridge's account of itself, for metrics.
type Stats struct {
	// Sessions are up now.
	Sessions int
	// These count sessions since the start: set up, failed in setting up, and turned away.
	SessionsEstablished, SessionsFailed, SessionsRefused uint64
	// LSPs are in lsp-db.
	LSPs int
	// Intents are counted by status, and active Alarms by type, under the model's names.
	Intents, Alarms map[string]int
	// HistoryEvents is the sequence number of the newest stored event.
	HistoryEvents uint64
}

// Stats returns the present figures.
func (b *Bridge) Stats() Stats {
	counts := b.peers.Counts()
	stats := Stats{
		Sessions: counts.Up, SessionsEstablished: counts.Established, SessionsFailed: counts.Failed, SessionsRefused: counts.Refused,
		LSPs: b.role.LSPs(), Alarms: b.alarms.Active(), HistoryEvents: b.history.Stored(),
	}
	if b.pce != nil {
		stats.Intents = b.pce.Intents()
	}
	return stats
}
