package bridge_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/value"
	"github.com/openconfig/ygot/ygot"
	"go.yaml.in/yaml/v4"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/pcep-gnmid/pcep-gnmid/bridge"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

const (
	self           = "192.0.2.100"
	r1, r2, r3, r4 = "192.0.2.1", "192.0.2.2", "192.0.2.3", "192.0.2.4"
)

// A gateway is a real PCE in a synctest bubble. Time passes only in sleep, so a test
// that does not call it also shows that nothing waited for a timer.
type gateway struct {
	*bridge.Bridge
	t       *testing.T
	opts    bridge.Options
	pipes   *wiretest.Listener
	routers []*pcc
	events  int // of the history, that the test has seen

	mu  sync.Mutex
	log strings.Builder
}

// story runs a test against a new gateway. It fails if a router is sent anything that the test did not expect.
func story(t *testing.T, tell func(g *gateway), options ...func(*bridge.Options)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		g := &gateway{t: t, opts: bridge.Options{DataDir: t.TempDir(), Allow: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}}}
		g.opts.Log = slog.New(slog.NewTextHandler(g, &slog.HandlerOptions{Level: slog.LevelDebug}))
		for _, option := range options {
			option(&g.opts)
		}
		g.start()
		defer g.stop()
		tell(g)
	})
}

// chapter is story as a subtest.
func chapter(t *testing.T, name string, tell func(g *gateway)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { story(t, tell) })
}

func (g *gateway) start() {
	g.t.Helper()
	g.pipes = wiretest.Listen(self)
	g.opts.Tree, g.opts.Listener = telemetry.NewTree(), g.pipes
	var err error
	g.Bridge, err = bridge.Open(g.t.Context(), g.opts)
	g.must(err)
}

// stop also shows that a shutdown sends each router a Close and nothing else.
func (g *gateway) stop() {
	g.t.Helper()
	synctest.Wait()
	if err := g.Close(context.Background()); err != nil {
		g.t.Error(err)
	}
	for _, r := range g.routers {
		if got := r.unread(); !g.t.Failed() && !r.gone && !slices.Equal(got, []string{closeMessage}) {
			g.t.Errorf("at the end, %s had been sent %s, want only a Close", r.addr, explain(got...))
		}
	}
	g.routers = nil
}

func (g *gateway) restart() {
	g.t.Helper()
	g.stop()
	g.start()
}

func (g *gateway) must(err error) {
	g.t.Helper()
	if err != nil {
		g.t.Fatal(err)
	}
}

func (g *gateway) sleep(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (g *gateway) Write(line []byte) (int, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.log.Write(line)
}

func (g *gateway) wantLog(words string) {
	g.t.Helper()
	synctest.Wait()
	g.mu.Lock()
	defer g.mu.Unlock()
	if !strings.Contains(g.log.String(), words) {
		g.t.Errorf("the log lacks %q:\n%s", words, &g.log)
	}
}

// Paths are given from /pcep/entity.

func intent(pcc, name string) string { return fmt.Sprintf("lsps/lsp[pcc-id=%s][name=%s]", pcc, name) }
func peer(addr string) string        { return "peers/peer[addr=" + addr + "]" }
func reported(pcc string, plspID int) string {
	return fmt.Sprintf("lsp-db/lsp[pcc-id=%s][plsp-id=%d]", pcc, plspID)
}

func (g *gateway) path(path string) *gnmi.Path {
	g.t.Helper()
	parsed, err := ygot.StringToStructuredPath(strings.TrimSuffix("/pcep/entity/"+path, "/"))
	g.must(err)
	return parsed
}

// An op is one operation of a Set. Its value is in YAML, and none deletes.
type op struct{ path, value string }

func put(path, value string) op { return op{path, value} }
func del(path string) op        { return op{path: path} }

// putLSP replaces an intent, given as YAML members.
func putLSP(pcc, name string, members ...string) op {
	return op{intent(pcc, name), "{" + strings.Join(members, ", ") + "}"}
}

// to is the members of an intent with a destination and labels.
func to(destination string, labels ...int) string {
	hops := make([]string, len(labels))
	for i, label := range labels {
		hops[i] = fmt.Sprint("label: ", label)
	}
	return "destination: " + destination + ", " + via(hops...)
}

// via is the path member of an intent, from each hop's members.
func via(hops ...string) string { return "path: [{id: 1, " + hopList(hops...) + "}]" }

func hopList(hops ...string) string {
	var list []string
	for i, hop := range hops {
		list = append(list, fmt.Sprintf("{index: %d, %s}", i+1, hop))
	}
	return "hop: [" + strings.Join(list, ", ") + "]"
}

// binds is the binding member of an intent.
func binds(label int, onUnavailable string) string {
	return fmt.Sprintf("binding: {requested: {label: %d}, on-unavailable: %s}", label, onUnavailable)
}

const steered = "control: delegated"

// A call is a Set that may not have been answered yet.
type call struct {
	g      *gateway
	result chan error
}

// begin starts a Set, and returns when it has got as far as it can.
func (g *gateway) begin(ops ...op) call {
	g.t.Helper()
	req := &gnmi.SetRequest{}
	for _, o := range ops {
		if o.value == "" {
			req.Delete = append(req.Delete, g.path(o.path))
			continue
		}
		var parsed any
		g.must(yaml.Unmarshal([]byte(o.value), &parsed))
		text, err := json.Marshal(parsed)
		g.must(err)
		req.Replace = append(req.Replace, &gnmi.Update{Path: g.path(o.path), Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: text}}})
	}
	c, b := call{g, make(chan error, 1)}, g.Bridge
	go func() {
		edit, err := config.FromSet(req)
		if err == nil {
			err = b.Set(g.t.Context(), config.Request{Edit: edit})
		}
		c.result <- err
	}()
	synctest.Wait()
	return c
}

// set is a Set that succeeds at once.
func (g *gateway) set(ops ...op) {
	g.t.Helper()
	g.begin(ops...).succeeds()
}

func (c call) answer() error {
	c.g.t.Helper()
	synctest.Wait()
	if len(c.result) == 0 {
		c.g.t.Fatal("the Set is still waiting")
	}
	return <-c.result
}

func (c call) waits() {
	c.g.t.Helper()
	synctest.Wait()
	if len(c.result) > 0 {
		c.g.t.Fatalf("the Set ended with error %v, want it to wait", <-c.result)
	}
}

func (c call) succeeds() {
	c.g.t.Helper()
	c.g.must(c.answer())
}

func (c call) fails(fault config.Fault, words ...string) {
	c.g.t.Helper()
	err := c.answer()
	if refusal, ok := errors.AsType[*config.Error](err); !ok || refusal.Fault != fault {
		c.g.t.Fatalf("the Set ended with error %#v: %[1]v, want fault %d", err, fault)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			c.g.t.Errorf("the error %q lacks %q", err, word)
		}
	}
}

// get returns the leaves under a path, by their paths from it.
func (g *gateway) get(path string) map[string]string {
	g.t.Helper()
	synctest.Wait()
	asked, leaves := g.path(path), map[string]string{}
	wire, err := g.opts.Tree.Get(g.t.Context(), &gnmi.GetRequest{Path: []*gnmi.Path{asked}, Encoding: gnmi.Encoding_PROTO}, telemetry.GetOptions{})
	if status.Code(err) == codes.NotFound {
		return leaves
	}
	g.must(err)
	var response gnmi.GetResponse
	g.must(proto.Unmarshal(wire, &response))
	for _, n := range response.GetNotification() {
		for _, update := range n.GetUpdate() {
			elems := slices.Concat(n.GetPrefix().GetElem(), update.GetPath().GetElem())
			name, err := ygot.PathToString(&gnmi.Path{Elem: elems[len(asked.Elem):]})
			g.must(err)
			scalar, err := value.ToScalar(update.GetVal())
			g.must(err)
			leaves[name[1:]] = fmt.Sprint(scalar)
		}
	}
	return leaves
}

// want checks leaves under a path, each given as "path value". The value "-" is none,
// and "~words" is any that contains them.
func (g *gateway) want(path string, leaves ...string) {
	g.t.Helper()
	all := g.get(path)
	for _, leaf := range leaves {
		name, want, _ := strings.Cut(leaf, " ")
		got, ok := all[name]
		if !ok {
			got = "-"
		}
		if words, part := strings.CutPrefix(want, "~"); got != want && (!part || !strings.Contains(got, words)) {
			g.t.Errorf("%s/%s is %q, want %q", path, name, got, want)
		}
	}
}

func (g *gateway) wantNone(path string) {
	g.t.Helper()
	if leaves := g.get(path); len(leaves) > 0 {
		g.t.Errorf("%s has %v, want nothing", path, leaves)
	}
}

// wantStatus checks the status of an intent for r1, and the words of its reason or that it has none.
func (g *gateway) wantStatus(name, status string, reason ...string) {
	g.t.Helper()
	leaves := []string{"status " + status}
	for _, words := range reason {
		leaves = append(leaves, "reason ~"+words)
	}
	if len(reason) == 0 {
		leaves = append(leaves, "reason -")
	}
	g.want(intent(r1, name)+"/state", leaves...)
}

// wantHistory checks the events since the last call, each as "outcome name requested allocated".
func (g *gateway) wantHistory(want ...string) {
	g.t.Helper()
	var got []string
	for ; ; g.events++ {
		event := g.get(fmt.Sprintf("bsid-history/event[sequence=%d]", g.events+1))
		if len(event) == 0 {
			break
		}
		either := func(container string) string {
			return max("-", event[container+"/label"]+event[container+"/srv6-sid"]+strings.Replace(event[container+"/any"], "true", "any", 1))
		}
		got = append(got, strings.Join([]string{event["outcome"], event["name"], either("requested"), either("allocated")}, " "))
	}
	if diff := cmp.Diff(want, got); diff != "" {
		g.t.Errorf("history (-want +got):\n%s", diff)
	}
}

// wantAlarms checks all the active alarms, each as "type resource", in order.
func (g *gateway) wantAlarms(want ...string) {
	g.t.Helper()
	var got []string
	leaves := g.get("alarms")
	for name := range maps.Keys(leaves) {
		if entry, ok := strings.CutSuffix(name, "/active"); ok && leaves[name] == "true" {
			got = append(got, leaves[entry+"/type"]+" "+leaves[entry+"/resource"])
		}
	}
	slices.Sort(got)
	if diff := cmp.Diff(want, got); diff != "" {
		g.t.Errorf("active alarms (-want +got):\n%s", diff)
	}
}
