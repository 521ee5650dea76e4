package headend_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/value"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/alarm"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/datastore"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/headend"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/history"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspdb"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/peers"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema/schematest"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

const (
	self  = "192.0.2.1"
	pceA  = "192.0.2.101"
	pceB  = "192.0.2.102"
	under = "/pcep/entity/"
)

// A rig is a head-end with its real store, Set pipeline and sessions, over connections in memory.
type rig struct {
	t       testing.TB
	dir     string
	dialled map[string]chan net.Conn
	version atomic.Uint64

	tree        *telemetry.Tree
	disk        *disk
	historyDisk *disk
	events      *history.Log
	engine      *headend.Engine
	manager     *peers.Manager
	data        *datastore.Datastore
	stop        func()
	// checked runs between a Set's Check and its Apply.
	checked func()
}

// A disk can make writes wait or fail.
type disk struct {
	*store.Local
	gate   atomic.Pointer[chan struct{}]
	broken atomic.Bool
}

func (d *disk) Write(b *store.Batch) error {
	if gate := d.gate.Load(); gate != nil {
		<-*gate
	}
	if d.broken.Load() {
		return errors.New("no space left on device")
	}
	return d.Local.Write(b)
}

// run runs a test in a bubble, with a head-end that dials two PCEs and sends no Keepalives.
func run(t *testing.T, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(newRig(t)) })
}

// cases runs each test as by run.
func cases(t *testing.T, tests map[string]func(*rig)) {
	t.Helper()
	for name, test := range tests {
		t.Run(name, func(t *testing.T) { run(t, test) })
	}
}

func newRig(tb testing.TB) *rig {
	tb.Helper()
	r := &rig{t: tb, dir: tb.TempDir(), dialled: map[string]chan net.Conn{pceA: make(chan net.Conn), pceB: make(chan net.Conn)}}
	r.start()
	tb.Cleanup(func() { r.stop() })
	r.set("", `{"role": "pcc", "keepalive-timer": 0, "dead-timer": 0, "connect-timer": 65535,
		"peers": {"peer": [{"addr": "`+pceA+`"}, {"addr": "`+pceB+`"}]}}`)
	return r
}

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) start() {
	log := slog.New(slog.DiscardHandler)
	local, err := store.Open(store.Options{Dir: r.dir, Role: "pcc", Log: log})
	r.must(err)
	r.tree, r.disk, r.historyDisk = telemetry.NewTree(), &disk{Local: local}, &disk{Local: local}
	alarms := alarm.NewList(r.tree, log)
	r.events, err = history.Open(r.historyDisk, r.tree, alarms, log)
	r.must(err)
	r.engine, err = headend.New(headend.Options{
		Source: netip.MustParseAddr(self), Disk: r.disk, Tree: r.tree, Table: lspdb.New(r.tree),
		History: r.events, Alarms: alarms, Log: log, DBVersionChanged: r.version.Store,
	})
	r.must(err)
	r.manager, err = peers.New(peers.Options{Role: pcep.RolePCC, Tree: r.tree, Log: log, Dial: r.dial})
	r.must(err)
	shared := local.Shared()
	r.data, err = datastore.Open(context.Background(), datastore.Options{Store: shared, Engine: r, Log: log})
	r.must(err)
	r.must(r.manager.Start(context.Background(), r.engine))
	r.stop = sync.OnceFunc(func() {
		r.must(r.manager.Shutdown(context.Background()))
		r.data.Close()
		r.engine.Close()
		r.events.Close()
		alarms.Close()
		r.must(local.Close())
	})
}

func (r *rig) restart() {
	r.stop()
	r.start()
}

func (r *rig) dial(ctx context.Context, _ netip.Addr, to netip.AddrPort, _ string) (net.Conn, error) {
	ours, theirs := wiretest.Pipe(self, to.Addr().String())
	select {
	case r.dialled[to.Addr().String()] <- theirs:
		return ours, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (r *rig) Check(after config.View, changes []config.Change) error {
	err := r.engine.Check(after, changes)
	if r.checked != nil {
		r.checked()
		r.checked = nil
	}
	return err
}

func (r *rig) Apply(changes []config.Change) {
	r.manager.Configure(changes)
	r.engine.Apply(changes)
}

func (r *rig) Await(ctx context.Context, changes []config.Change) error {
	return r.engine.Await(ctx, changes)
}

func (*rig) Claims(_, _ []datastore.Claim) {}

func (r *rig) path(text string) *gnmi.Path {
	return schematest.Path(r.t, strings.TrimSuffix(under+text, "/"))
}

// try makes one Set of pairs of a path and JSON to merge there. Empty JSON deletes the path.
func (r *rig) try(pairs ...string) error {
	req := &gnmi.SetRequest{}
	for i := 0; i < len(pairs); i += 2 {
		if path := r.path(pairs[i]); pairs[i+1] == "" {
			req.Delete = append(req.Delete, path)
		} else {
			val := &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: []byte(pairs[i+1])}}
			req.Update = append(req.Update, &gnmi.Update{Path: path, Val: val})
		}
	}
	edit, err := config.FromSet(req)
	if err != nil {
		return err
	}
	return r.data.Set(context.Background(), config.Request{Edit: edit})
}

func (r *rig) set(pairs ...string) {
	r.t.Helper()
	r.must(r.try(pairs...))
}

func (r *rig) refused(want string, pairs ...string) {
	r.t.Helper()
	if err := r.try(pairs...); err == nil || !strings.Contains(err.Error(), want) {
		r.t.Fatalf("Set returned %v, want an error with %q", err, want)
	}
}

// get returns the leaves that a path matches, as text, once the head-end is quiet.
func (r *rig) get(path string) (leaves []string) {
	r.t.Helper()
	synctest.Wait()
	raw, err := r.tree.Get(context.Background(), &gnmi.GetRequest{Path: []*gnmi.Path{r.path(path)}, Encoding: gnmi.Encoding_PROTO}, telemetry.GetOptions{})
	if status.Code(err) == codes.NotFound {
		return nil
	}
	r.must(err)
	var response gnmi.GetResponse
	r.must(proto.Unmarshal(raw, &response))
	for _, n := range response.Notification {
		for _, u := range n.Update {
			scalar, err := value.ToScalar(u.Val)
			r.must(err)
			leaves = append(leaves, fmt.Sprint(scalar))
		}
	}
	return leaves
}

func (r *rig) want(path string, leaves ...string) {
	r.t.Helper()
	if diff := cmp.Diff(leaves, r.get(path)); diff != "" {
		r.t.Fatalf("%s (-want +got):\n%s", path, diff)
	}
}

func (r *rig) says(path, words string) {
	r.t.Helper()
	if got := r.get(path); len(got) != 1 || !strings.Contains(got[0], words) {
		r.t.Fatalf("%s is %q, want one leaf with %q", path, got, words)
	}
}

func db(plspID int, leaf string) string {
	return fmt.Sprintf("lsp-db/lsp[plsp-id=%d]/%s", plspID, leaf)
}
func own(name string) string    { return "lsps/lsp[pcc-id=" + self + "][name=" + name + "]" }
func peer(addr string) string   { return "peers/peer[addr=" + addr + "]" }
func raised(kind string) string { return "alarms/alarm[type=" + kind + "]/active" }

// explicit returns an intent with the path that most tests use, and more members.
func explicit(more ...string) string {
	return `{"destination": "192.0.2.9", "path": [{"id": 1, "hop": [{"index": 1, "label": 16009}]}]` + strings.Join(append([]string{""}, more...), ", ") + "}"
}

func asks(label int, onUnavailable string) string {
	return fmt.Sprintf(`"binding": {"requested": {"label": %d}, "on-unavailable": %q}`, label, onUnavailable)
}

func (r *rig) pool(name string, first, last int, more string) {
	r.t.Helper()
	r.set("bsid-pools/pool[name="+name+"]", fmt.Sprintf(`{"label-range": {"first": %d, "last": %d}%s}`, first, last, more))
}

// A pce is a scripted PCE.
type pce struct {
	*wiretest.Script
	r    *rig
	open string // the head-end's
}

// accept establishes a session, and reads nothing more.
func (r *rig) accept(addr string, capabilities uint32, tlvs ...string) *pce {
	r.t.Helper()
	p := &pce{Script: wiretest.Play(r.t, <-r.dialled[addr]), r: r}
	p.open = p.Establish(open(capabilities, tlvs...))
	return p
}

// connect establishes a session with a head-end that has no LSP.
func (r *rig) connect(addr string, capabilities uint32, tlvs ...string) *pce {
	r.t.Helper()
	p := r.accept(addr, capabilities, tlvs...)
	p.Expect(endOfSync())
	synctest.Wait()
	return p
}

func (p *pce) exchange(request string, answers ...string) {
	p.r.t.Helper()
	p.Send(request)
	p.Expect(answers...)
}

// quiet fails the test if a message comes within a time.
func (p *pce) quiet(within time.Duration) {
	p.r.t.Helper()
	p.r.must(p.Conn.SetReadDeadline(time.Now().Add(within)))
	got := make([]byte, 512)
	if n, err := p.Conn.Read(got); !errors.Is(err, os.ErrDeadlineExceeded) {
		p.r.t.Fatalf("got %x and error %v, want silence", got[:n], err)
	}
	p.r.must(p.Conn.SetReadDeadline(time.Now().Add(24 * time.Hour)))
}

// expectAfter fails the test unless the messages come after a time, to the second.
func (p *pce) expectAfter(wait time.Duration, messages ...string) {
	p.r.t.Helper()
	start := time.Now()
	p.Expect(messages...)
	if took := time.Since(start); took.Round(time.Second) != wait {
		p.r.t.Fatalf("the message came after %s, want %s", took, wait)
	}
}

func (p *pce) vanish() {
	p.r.must(p.Conn.Close())
	synctest.Wait()
}
