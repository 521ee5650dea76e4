// Package lab runs a small network in one process: a gateway as PCE, and head-ends that are
// gateways in the other role. They speak PCEP over TCP on 127.0.0.1, and are driven through gNMI.
package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pcep-gnmid/pcep-gnmid/bridge"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
	"github.com/pcep-gnmid/pcep-gnmid/internal/daemon"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
	"github.com/pcep-gnmid/pcep-gnmid/server"
)

const (
	// MaxRouters is how many head-ends a lab can have.
	MaxRouters = 2000
	// filesPerRouter counts its store and lock, two listeners, and both ends of two connections.
	filesPerRouter = 8
	spareFiles     = 100
	// parallelism is how many head-ends are worked on at once; most of that time is spent waiting for the disk.
	parallelism = 8

	anyLoopbackPort = "127.0.0.1:0"
)

// The routers' addresses are set aside for documentation (RFC 5737) and for benchmarks (RFC 2544).
var (
	documentation = netip.MustParsePrefix("192.0.2.0/24")
	benchmarking  = netip.MustParsePrefix("198.18.0.0/15")
)

// Address returns that of router Rn, counting from 1.
func Address(n int) netip.Addr {
	if n < 255 {
		return netip.AddrFrom4([4]byte{192, 0, 2, byte(n)})
	}
	return netip.AddrFrom4([4]byte{198, 18, byte(n >> 8), byte(n)})
}

// Options concern the PCE, as the flags of the same names do. The zero Options are fit for a test.
type Options struct {
	// GNMIListen defaults to a free port of 127.0.0.1.
	GNMIListen           string
	AllowUnauthenticated bool
	MetricsListen        string
	Version              string
	// Log takes the records of every node, and defaults to none.
	Log *slog.Logger
}

// A Lab is a running network. Its methods are called one at a time.
type Lab struct {
	PCE *Node
	// Routers has R1 first.
	Routers []*Node

	log    *slog.Logger
	folder folder
	board  *switchboard
	// lsps counts those that Populate has made.
	lsps int
}

// A Node is one gateway, with a gNMI client that is connected to it.
type Node struct {
	*client.Client
	Name string
	// Addr is the address by which the PCE knows a router.
	Addr netip.Addr
	// GNMI is where the node serves gNMI, under TLS; Metrics is where it serves HTTP, if it does.
	GNMI, Metrics string

	daemon *daemon.Daemon
}

// Start runs a PCE with no routers. The caller must Close the lab, which removes its files.
func Start(ctx context.Context, opts Options) (*Lab, error) {
	folder, err := newFolder()
	if err != nil {
		return nil, fmt.Errorf("making a temporary folder; see TMPDIR: %w", err)
	}
	l := &Lab{log: cmp.Or(opts.Log, slog.New(slog.DiscardHandler)), folder: folder, board: newSwitchboard()}
	l.PCE, err = l.startNode(ctx, "PCE", daemon.Options{
		Bridge:     bridge.Options{Listener: l.board, Allow: []netip.Prefix{documentation, benchmarking}},
		Security:   server.Security{AllowUnauthenticated: opts.AllowUnauthenticated},
		GNMIListen: cmp.Or(opts.GNMIListen, anyLoopbackPort), MetricsListen: opts.MetricsListen, Version: opts.Version,
	})
	if err != nil {
		return nil, errors.Join(err, l.Close(ctx))
	}
	return l, nil
}

// Certificate returns the file of the certificate that every node shows.
func (l *Lab) Certificate() string { return filepath.Join(l.folder.Name(), server.SelfSignedCert) }

func (l *Lab) startNode(ctx context.Context, name string, opts daemon.Options) (*Node, error) {
	opts.Bridge.DataDir, opts.Security.CertDir, opts.Log = filepath.Join(l.folder.Name(), name), l.folder.Name(), l.log.With("node", name)
	d, err := daemon.Start(ctx, opts)
	if err != nil {
		return nil, err
	}
	n := &Node{Name: name, GNMI: d.GNMIAddr(), Metrics: d.MetricsAddr(), daemon: d}
	if host, port, _ := net.SplitHostPort(n.GNMI); net.ParseIP(host).IsUnspecified() {
		n.GNMI = net.JoinHostPort("127.0.0.1", port)
	}
	n.Client, err = client.Dial(ctx, client.Options{Address: n.GNMI, CAFile: l.Certificate(), ServerName: "localhost", Timeout: time.Minute})
	if err != nil {
		return nil, errors.Join(err, d.Stop(ctx))
	}
	return n, nil
}

// Fits reports whether the process may open the files that so many routers need.
func Fits(routers int) error {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit); err != nil {
		return err
	}
	if need := uint64(routers)*filesPerRouter + spareFiles; need > limit.Cur {
		return fmt.Errorf("%d routers need %d open files, and the limit is %d; ask for fewer, or raise it with ulimit -n", routers, need, limit.Cur)
	}
	return nil
}

// Grow adds routers until there are so many, and returns when the PCE shows them all synchronised.
func (l *Lab) Grow(ctx context.Context, routers int) error {
	first := len(l.Routers)
	added := make([]*Node, max(routers-first, 0))
	err := forEach(ctx, len(added), func(ctx context.Context, i int) (err error) {
		added[i], err = l.startRouter(ctx, first+i+1)
		return err
	})
	l.Routers = append(l.Routers, slices.DeleteFunc(added, func(n *Node) bool { return n == nil })...)
	if err != nil {
		return err
	}
	return eventually(ctx, patience+time.Duration(routers)*10*time.Millisecond, func() error {
		sessions, err := l.sessions(ctx)
		if err == nil && len(sessions) < len(l.Routers) {
			return fmt.Errorf("%d of %d routers have synchronised with the PCE", len(sessions), len(l.Routers))
		}
		return err
	})
}

// startRouter returns the node even with an error, if there is one to stop.
func (l *Lab) startRouter(ctx context.Context, number int) (*Node, error) {
	port, err := l.board.open(Address(number))
	if err != nil {
		return nil, err
	}
	n, err := l.startNode(ctx, fmt.Sprint("R", number), daemon.Options{Bridge: bridge.Options{Role: pcep.RolePCC}, GNMIListen: anyLoopbackPort})
	if err != nil {
		return nil, err
	}
	n.Addr = Address(number)
	return n, n.Set(ctx,
		client.Update{Path: client.Entity("peers/peer").Key("addr", "127.0.0.1"), JSON: fmt.Sprintf(`{"port": %d}`, port)},
		client.Update{
			Path: client.Entity("bsid-pools/pool").Key("name", "dynamic"),
			JSON: fmt.Sprintf(`{"label-range": {"first": %d, "last": %d}}`, firstDynamicLabel, lastDynamicLabel),
		})
}

// sessions returns those that the PCE shows as synchronised.
func (l *Lab) sessions(ctx context.Context) (synchronised []*gen.Peers_Peer_Sessions_Session, err error) {
	paths := client.Entity("peers/peer/sessions/session").Children("lspdb-sync", "capability-flags/negotiated")
	peers, err := client.List[*gen.Peers_Peer](ctx, l.PCE.Client, paths...)
	for _, peer := range peers {
		if s := peer.GetSessions().GetSession(gen.IETFPcep_Initiator_remote); s.GetLspdbSync() == gen.IETFPcep_SyncState_finished {
			synchronised = append(synchronised, s)
		}
	}
	return synchronised, err
}

func forEach(ctx context.Context, n int, do func(ctx context.Context, i int) error) error {
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(parallelism)
	for i := 0; i < n && groupCtx.Err() == nil; i++ {
		group.Go(func() error { return do(groupCtx, i) })
	}
	return cmp.Or(group.Wait(), context.Cause(ctx))
}

// Close stops every node, waiting until ctx ends for them to do so in good order, and removes the files.
func (l *Lab) Close(ctx context.Context) error {
	// The PCE goes first, or its subscribers would be sent every LSP turning stale.
	errs := make([]error, len(l.Routers))
	pceErr := l.PCE.stop(ctx)
	var stopping sync.WaitGroup
	for i, router := range l.Routers {
		stopping.Go(func() { errs[i] = router.stop(ctx) })
	}
	stopping.Wait()
	return errors.Join(pceErr, cmp.Or(errs...), l.board.Close(), l.folder.remove())
}

func (n *Node) stop(ctx context.Context) error {
	if n == nil {
		return nil
	}
	n.Close()
	return n.daemon.Stop(ctx)
}
