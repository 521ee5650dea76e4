//go:build bench && linux

package bench

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"

	"github.com/pcep-gnmid/pcep-gnmid/test/bench/internal/raw"
)

const intentStatus = "/pcep/entity/lsps/lsp/state/status"

func jsonValue(text string) *gnmi.TypedValue {
	return &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: []byte(text)}}
}

func (l *lsp) intentPath() string {
	return fmt.Sprintf("/pcep/entity/lsps/lsp[pcc-id=%s][name=%s]", l.router.id, l.name())
}

// A spelling is a way to write an LSP's intent in a Set.
type spelling func(testing.TB, *lsp) []*gnmi.Update

func asJSON(tb testing.TB, l *lsp) []*gnmi.Update {
	tb.Helper()
	var hops []string
	for i, label := range l.hops {
		hops = append(hops, fmt.Sprintf(`{"index":%d,"label":%d}`, i+1, label))
	}
	return []*gnmi.Update{{Path: parsePath(tb, l.intentPath()), Val: jsonValue(fmt.Sprintf(
		`{"destination":"%s","setup-type":"sr-mpls","path-type":"explicit","transit-eligible":true,`+
			`"binding":{"requested":{"label":%d}},"path":[{"id":1,"hop":[%s]}]}`, l.destination(), l.binding, strings.Join(hops, ",")))}}
}

func asLeaves(tb testing.TB, l *lsp) (updates []*gnmi.Update) {
	tb.Helper()
	leaves := []leaf{
		{"/destination", `"` + l.destination().String() + `"`}, {"/setup-type", `"sr-mpls"`}, {"/path-type", `"explicit"`},
		{"/transit-eligible", "true"}, {"/binding/requested/label", decimal(l.binding)}, {"/path[id=1]/id", "1"},
	}
	for i, label := range l.hops {
		leaves = append(leaves, leaf{hopPaths[i][1], decimal(label)})
	}
	for _, each := range leaves {
		updates = append(updates, &gnmi.Update{Path: parsePath(tb, l.intentPath()+each.path), Val: jsonValue(each.value)})
	}
	return updates
}

// An operator sets intents on a gateway whose routers began with no LSP.
type operator struct {
	*server
	network    *network
	conn       *grpc.ClientConn
	disconnect func()
}

func newOperator(tb testing.TB, n *network) *operator {
	tb.Helper()
	g := startGateway(tb)
	o := &operator{g, n, dial(tb, g.gnmi), n.connect(tb, g.pcep, make(script, len(n.routers)).thenEndOfSync())}
	awaitValues(tb, g, "/pcep/entity/peers/peer/sessions/session/lspdb-sync", "finished", len(n.routers))
	return o
}

// awaitValues waits for a number of leaves under a path to have had a value.
func awaitValues(tb testing.TB, g *server, path, want string, count int) {
	tb.Helper()
	var s stream
	entries := map[string]bool{}
	s.start(tb, g.gnmi, path, gnmi.Encoding_PROTO, func(response raw.Message) error {
		notification := notificationOf(response)
		if _, value := splitUpdate(notification.Get(notificationUpdate).Bytes, nil); string(value) == want {
			entries[string(notification.Get(notificationPrefix).Bytes)] = true
		}
		return nil
	})
	s.await(tb, path+" to be "+want, func() bool { return len(entries) == count })
	s.cancel()
}

// prepare returns a function that makes one Set. That requires the routers to have
// confirmed each LSP, since a Set also succeeds once it has waited long enough.
func (o *operator) prepare(tb testing.TB, some []lsp, spell spelling) (set func()) {
	tb.Helper()
	var updates []*gnmi.Update
	for i := range some {
		updates = append(updates, spell(tb, &some[i])...)
	}
	request, before := marshal(tb, &gnmi.SetRequest{Update: updates}), o.network.requests()
	return func() {
		call(tb, o.conn, gnmi.GNMI_Set_FullMethodName, request)
		if done := o.network.requests() - before; done != len(some) {
			tb.Fatalf("a Set of %d LSPs returned when the routers had carried out %d requests", len(some), done)
		}
	}
}

// fill creates every LSP of the network.
func (o *operator) fill(tb testing.TB) {
	tb.Helper()
	for some := range slices.Chunk(o.network.lsps, 5000) {
		o.prepare(tb, some, asJSON)()
	}
}

// verify requires every intent to be applied, and lsp-db to be right.
func (o *operator) verify(tb testing.TB) {
	tb.Helper()
	awaitValues(tb, o.server, intentStatus, "applied", len(o.network.lsps))
	sub := newSubscriber(o.network).subscribe(tb, o.gnmi, gnmi.Encoding_PROTO)
	sub.awaitSync(tb)
	sub.verify(tb)
}

func setCost(t *testing.T, name string, count int, spell spelling) cost {
	t.Helper()
	return step(t, name, func(t *testing.T) cost {
		t.Helper()
		o := newOperator(t, newNetwork(max(*lsps/1000, 1), count))
		c := o.measure(t, o.prepare(t, o.network.lsps, spell))
		o.verify(t)
		return c
	})
}

func measureSet(t *testing.T, s *sheet) {
	t.Helper()
	count := *lsps / 10
	usual, leaves := setCost(t, "json", count, asJSON), setCost(t, "leaves", count, asLeaves)
	half, double := setCost(t, "half", count/2, asJSON), setCost(t, "double", count*2, asJSON)
	s.time(fmt.Sprintf("one Set of %s LSPs over %d routers, stored and confirmed", thousands(count), max(*lsps/1000, 1)), usual.wall, "s").atMost(3)
	s.time("its CPU for each LSP", usual.cpu/time.Duration(count), "µs")
	s.time(fmt.Sprintf("the same as %s updates of one leaf", thousands(10*count)), leaves.wall, "s").atMost(3)
	s.record(fmt.Sprintf("time for each of %s, against each of %s", thousands(count*2), thousands(count/2)), ratio(double.wall, 4*half.wall), "×").atMost(1.25)
}

// singles is how many Sets and Gets of one LSP are timed.
const singles = 300

// timeSingles returns the median times to reroute one LSP and to read it back.
func timeSingles(tb testing.TB, count int) [2]time.Duration {
	tb.Helper()
	o := newOperator(tb, usualNetwork(count))
	o.fill(tb)
	var sets, gets []time.Duration
	random := rand.New(rand.NewPCG(5, 6))
	o.measure(tb, func() {
		for range singles {
			i := random.IntN(count)
			l := &o.network.lsps[i]
			l.router.mu.Lock()
			reroute(l)
			l.router.mu.Unlock()
			set := o.prepare(tb, o.network.lsps[i:i+1], asJSON)
			path := parsePath(tb, fmt.Sprintf("%s[pcc-id=%s][plsp-id=%d]", lspDB, l.router.id, l.plspID))
			get := marshal(tb, &gnmi.GetRequest{Path: []*gnmi.Path{path}, Encoding: gnmi.Encoding_JSON_IETF})

			start := time.Now()
			set()
			between := time.Now()
			got := call(tb, o.conn, gnmi.GNMI_Get_FullMethodName, get)
			sets, gets = append(sets, between.Sub(start)), append(gets, time.Since(between))
			if !bytes.Contains(got, fmt.Appendf(nil, `"index":1,"label":%d`, l.hops[0])) {
				tb.Fatalf("a Get does not show that the first hop is now %d: %q", l.hops[0], got)
			}
		}
	})
	o.verify(tb)
	return [...]time.Duration{percentile(sets, 50), percentile(gets, 50)}
}

func measureOne(t *testing.T, s *sheet) {
	t.Helper()
	few := step(t, "few", func(t *testing.T) [2]time.Duration { t.Helper(); return timeSingles(t, 100) })
	many := step(t, "many", func(t *testing.T) [2]time.Duration { t.Helper(); return timeSingles(t, *lsps) })
	for i, rpc := range [...]string{"Set", "Get"} {
		s.time(fmt.Sprintf("a %s of one LSP among %s", rpc, thousands(*lsps)), many[i], "ms")
		s.record(fmt.Sprintf("against a %s among 100", rpc), ratio(many[i], few[i]), "×").atMost(2)
	}
}
