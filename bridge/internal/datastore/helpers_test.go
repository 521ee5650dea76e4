package datastore

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func wantFault(t *testing.T, err error, fault config.Fault, texts ...string) {
	t.Helper()
	e, ok := errors.AsType[*config.Error](err)
	if !ok || e.Fault != fault || slices.ContainsFunc(texts, func(s string) bool { return !strings.Contains(err.Error(), s) }) {
		t.Fatalf("error = %v, want fault %d with %q", err, fault, texts)
	}
}

func gnmiPath(path string) *gnmi.Path {
	p, err := ygot.StringToStructuredPath("/pcep/entity/" + path)
	if err != nil {
		panic(err)
	}
	return p
}

func editOf(req *gnmi.SetRequest) config.Edit {
	edit, err := config.FromSet(req)
	if err != nil {
		panic(err)
	}
	return edit
}

// update takes pairs of a path under the entity and its JSON.
func update(pairs ...string) config.Request {
	req := &gnmi.SetRequest{}
	for i := 0; i < len(pairs); i += 2 {
		req.Update = append(req.Update, &gnmi.Update{
			Path: gnmiPath(pairs[i]), Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: []byte(pairs[i+1])}},
		})
	}
	return config.Request{Edit: editOf(req)}
}

func remove(path string) config.Request {
	return config.Request{Edit: editOf(&gnmi.SetRequest{Delete: []*gnmi.Path{gnmiPath(path)}})}
}

func lspPath(name string) string { return "lsps/lsp[pcc-id=192.0.2.1][name=" + name + "]" }

// paint gives each named LSP a colour, making it if need be.
func paint(color int, names ...string) config.Request {
	var pairs []string
	for _, name := range names {
		pairs = append(pairs, lspPath(name), fmt.Sprintf(`{"destination": "192.0.2.9", "color": %d,
			"path": [{"id": 1, "hop": [{"index": 1, "label": 16001}, {"index": 2, "label": 16002},
				{"index": 3, "label": 16003}, {"index": 4, "label": 16004}]}]}`, color))
	}
	return update(pairs...)
}

func color(entry config.Entry) uint32 {
	lsp, _ := entry.(*gen.Lsps_Lsp)
	return lsp.GetColor()
}

// describe words a change to an LSP as "name 1>2", by its colours.
func describe(c config.Change) string {
	if c.Key.List != intents {
		return "setting"
	}
	_, name, _ := strings.Cut(c.Key.ID, "\x00")
	return fmt.Sprintf("%s %d>%d", name, color(c.Before), color(c.After))
}

var errRefused = config.Errorf(config.Precondition, "PCErr 24/1")

// refusedColor is the colour that a gateway's head-ends refuse.
const refusedColor = 666

// A gateway is a Datastore with an Engine that writes down what it is told.
type gateway struct {
	*Datastore
	close func()
	// check and await, if set, run within the Engine's methods.
	check func(config.View, []config.Change) error
	await func(context.Context, []config.Change)

	mu  sync.Mutex
	log []string
}

func (g *gateway) note(verb string, words []string) {
	slices.Sort(words)
	g.mu.Lock()
	defer g.mu.Unlock()
	g.log = append(g.log, verb+" "+strings.Join(words, ", "))
}

func (g *gateway) noteChanges(verb string, changes []config.Change) {
	var words []string
	for _, c := range changes {
		words = append(words, fmt.Sprintf("%s @%d", describe(c), c.Revision))
	}
	if verb == "apply" && changes[0].Undo {
		verb = "undo"
	}
	g.note(verb, words)
}

func (g *gateway) Check(after config.View, changes []config.Change) error {
	if g.check == nil {
		return nil
	}
	return g.check(after, changes)
}

func (g *gateway) Apply(changes []config.Change) { g.noteChanges("apply", changes) }

func (g *gateway) Claims(written, released []Claim) {
	var words []string
	for _, c := range written {
		words = append(words, fmt.Sprintf("+%v/%s=%s", c.PCC, c.Name, c.Value))
	}
	for _, c := range released {
		words = append(words, fmt.Sprintf("-%v/%s", c.PCC, c.Name))
	}
	g.note("claims", words)
}

func (g *gateway) Await(ctx context.Context, changes []config.Change) error {
	g.noteChanges("await", changes)
	if g.await != nil {
		g.await(ctx, changes)
	}
	if slices.ContainsFunc(changes, func(c config.Change) bool { return color(c.After) == refusedColor }) {
		return errRefused
	}
	return ctx.Err()
}

func (g *gateway) peek() []string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Clone(g.log)
}

func (g *gateway) take() (log []string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	log, g.log = g.log, nil
	return log
}

// want checks what the Engine was told since the last time.
func (g *gateway) want(t *testing.T, log ...string) {
	t.Helper()
	if diff := cmp.Diff(log, g.take(), cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("the engine was told (-want +got):\n%s", diff)
	}
}

func (g *gateway) set(tb testing.TB, req config.Request) {
	tb.Helper()
	must(tb, g.Set(tb.Context(), req))
}

func (g *gateway) begin(ctx context.Context, req config.Request) <-chan error {
	result := make(chan error, 1)
	go func() { result <- g.Set(ctx, req) }()
	return result
}

// stall makes the head-ends silent about changes to a colour, until the returned
// function is called.
func (g *gateway) stall(stalled uint32) (answer func()) {
	answered := make(chan struct{})
	g.await = func(ctx context.Context, changes []config.Change) {
		if color(changes[0].After) == stalled {
			select {
			case <-answered:
			case <-ctx.Done():
			}
		}
	}
	return func() { close(answered) }
}

func setRole(_ config.View, changes []config.Change) ([]config.Change, error) {
	for _, c := range changes {
		if root, ok := c.After.(*gen.Root); ok && c.Before == nil {
			root.GetOrCreatePcep().GetOrCreateEntity().Role = gen.IETFPcep_Role_pce
		}
	}
	return changes, nil
}

func openLocal(tb testing.TB, dir string) *store.Local {
	tb.Helper()
	local, err := store.Open(store.Options{Dir: dir, Role: "pce"})
	must(tb, err)
	return local
}

// start opens a gateway on opts.Store, and closes the stores after it.
func start(tb testing.TB, opts Options, closeStores func() error) *gateway {
	tb.Helper()
	g := &gateway{}
	opts.Engine, opts.Adjust = g, setRole
	opts.Pending = func(id string, _ time.Time) { g.note("pending", []string{id}) }
	var err error
	g.Datastore, err = Open(tb.Context(), opts)
	must(tb, err)
	g.close = sync.OnceFunc(func() {
		g.Close()
		must(tb, closeStores())
	})
	tb.Cleanup(g.close)
	return g
}

// A disk is a store whose commits can be made to fail, or take time.
type disk struct {
	store.Shared
	full    atomic.Bool
	latency time.Duration
	commits atomic.Int32
}

func (d *disk) Commit(ctx context.Context, txn store.Txn) (uint64, error) {
	time.Sleep(d.latency)
	if d.full.Load() {
		return 0, config.Errorf(config.Exhausted, "the disk is full")
	}
	d.commits.Add(1)
	return d.Shared.Commit(ctx, txn)
}

func reopen(tb testing.TB, dir string, first config.Edit) (*gateway, *disk) {
	tb.Helper()
	local := openLocal(tb, dir)
	d := &disk{Shared: local.Shared()}
	return start(tb, Options{Store: d, First: first}, local.Close), d
}

// fresh returns a gateway that has nothing stored.
func fresh(tb testing.TB) (*gateway, *disk) {
	tb.Helper()
	g, d := reopen(tb, tb.TempDir(), nil)
	g.take()
	return g, d
}

func names(n int) []string {
	all := make([]string, n)
	for i := range all {
		all[i] = fmt.Sprint("lsp", i)
	}
	return all
}

func peer(n int) config.Request { return update(fmt.Sprintf("peers/peer[addr=192.0.2.%d]", n), "{}") }

// onlyOne is a rule that spans entries: a list may have one.
func onlyOne(after config.View, changes []config.Change) error {
	n := 0
	for range after.All(changes[0].Key.List) {
		n++
	}
	if n > 1 {
		return config.Errorf(config.Invalid, "one too many")
	}
	return nil
}
