package telemetry

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/value"
	"github.com/openconfig/ygot/ygot"
	"google.golang.org/protobuf/proto"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema/schematest"
)

const (
	entity = "/pcep/entity"
	lspDB  = entity + "/lsp-db/lsp"
	events = entity + "/bsid-history/event"
	peers  = entity + "/peers/peer"
)

// leaves is a client's copy of the tree: values as text, by path.
type leaves map[string]string

func pathText(prefix, path *gnmi.Path) string {
	var b strings.Builder
	if origin := prefix.GetOrigin(); origin != "" {
		b.WriteString(origin + ":")
	}
	for _, e := range slices.Concat(prefix.GetElem(), path.GetElem()) {
		b.WriteString("/" + e.GetName())
		for _, name := range slices.Sorted(maps.Keys(e.GetKey())) {
			b.WriteString("[" + name + "=" + schema.EscapeKey(e.GetKey()[name]) + "]")
		}
	}
	return b.String()
}

func valueText(v *gnmi.TypedValue) string {
	if text := slices.Concat(v.GetJsonVal(), v.GetJsonIetfVal()); text != nil {
		return string(text)
	}
	scalar, err := value.ToScalar(v)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprintf("%T %[1]v", scalar)
}

func (l leaves) apply(notifications ...*gnmi.Notification) leaves {
	for _, n := range notifications {
		for _, d := range n.GetDelete() {
			gone := pathText(n.GetPrefix(), d)
			maps.DeleteFunc(l, func(path, _ string) bool {
				rest, below := strings.CutPrefix(path, gone)
				return below && (rest == "" || rest[0] == '/')
			})
		}
		for _, u := range n.GetUpdate() {
			l[pathText(n.GetPrefix(), u.GetPath())] = valueText(u.GetVal())
		}
	}
	return l
}

func request(tb testing.TB, encoding gnmi.Encoding, paths ...string) *gnmi.GetRequest {
	tb.Helper()
	req := &gnmi.GetRequest{Encoding: encoding}
	for _, p := range paths {
		req.Path = append(req.Path, schematest.Path(tb, p))
	}
	return req
}

func get(tb testing.TB, tree *Tree, req *gnmi.GetRequest, opts GetOptions) ([]*gnmi.Notification, error) {
	tb.Helper()
	encoded, err := tree.Get(tb.Context(), req, opts)
	resp := &gnmi.GetResponse{}
	if err := proto.Unmarshal(encoded, resp); err != nil {
		tb.Fatal(err)
	}
	return resp.GetNotification(), err
}

// list returns a PROTO subscription that treats each path as how says.
func list(tb testing.TB, mode gnmi.SubscriptionList_Mode, how *gnmi.Subscription, paths ...string) *gnmi.SubscriptionList {
	tb.Helper()
	l := &gnmi.SubscriptionList{Mode: mode, Encoding: gnmi.Encoding_PROTO}
	for _, p := range paths {
		sub := &gnmi.Subscription{Path: schematest.Path(tb, p)}
		proto.Merge(sub, how)
		l.Subscription = append(l.Subscription, sub)
	}
	return l
}

func onChange(tb testing.TB, paths ...string) *gnmi.SubscriptionList {
	tb.Helper()
	return list(tb, gnmi.SubscriptionList_STREAM, &gnmi.Subscription{Mode: gnmi.SubscriptionMode_ON_CHANGE}, paths...)
}

// A client reads a subscription in a synctest bubble, and only when told to.
type client struct {
	t         *testing.T
	responses chan *gnmi.SubscribeResponse
	ended     chan error
}

func subscribe(t *testing.T, tree *Tree, sub Subscription) *client {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	t.Cleanup(cancel)
	c := &client{t: t, responses: make(chan *gnmi.SubscribeResponse), ended: make(chan error, 1)}
	sub.Send = func(encoded []byte) error {
		resp := &gnmi.SubscribeResponse{}
		if err := proto.Unmarshal(encoded, resp); err != nil {
			t.Errorf("a response does not decode: %v", err)
		}
		select {
		case c.responses <- resp:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	go func() { c.ended <- tree.Subscribe(ctx, sub) }()
	synctest.Wait()
	return c
}

// read returns up to limit of the responses that are ready; all, if it is negative.
func (c *client) read(limit int) (got []*gnmi.SubscribeResponse) {
	for len(got) != limit {
		synctest.Wait()
		select {
		case resp := <-c.responses:
			got = append(got, resp)
		default:
			return got
		}
	}
	return got
}

// expect reads what is ready, as one line for each response. The way to the
// entry's list is left out, and times are since the start of the bubble.
func (c *client) expect(want ...string) {
	c.t.Helper()
	var got []string
	for _, resp := range c.read(-1) {
		n := resp.GetUpdate()
		if n == nil {
			got = append(got, "sync")
			continue
		}
		prefix := pathText(n.GetPrefix(), nil)
		line := fmt.Sprint(time.Unix(0, n.GetTimestamp()).Sub(second(0)).Round(time.Millisecond), " ", prefix[strings.LastIndex(prefix, "/")+1:])
		for _, d := range n.GetDelete() {
			line += " -" + pathText(nil, d)[1:]
		}
		for _, u := range n.GetUpdate() {
			_, text, _ := strings.Cut(valueText(u.GetVal()), " ")
			line += " " + pathText(nil, u.GetPath())[1:] + "=" + text + strings.Repeat("'", int(u.GetDuplicates()))
		}
		got = append(got, line)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		c.t.Errorf("responses (-want +got):\n%s", diff)
	}
}

// end returns the result of a subscription that should be over.
func (c *client) end() error {
	c.t.Helper()
	synctest.Wait()
	if len(c.ended) == 0 {
		c.t.Fatal("the subscription has not ended")
	}
	return <-c.ended
}

// second returns a time relative to that at which a bubble starts.
func second(n int) time.Time { return time.Date(2000, 1, 1, 0, 0, n, 0, time.UTC) }

func peer(addr, description string, errorsSent uint32) *gen.Peers_Peer {
	return &gen.Peers_Peer{Addr: &addr, Description: &description, Stats: &gen.Peers_Peer_Stats{PcerrSent: &errorsSent}}
}

func event(sequence uint64) ygot.GoStruct { return &gen.BsidHistory_Event{Sequence: &sequence} }

func bareLSP(pcc string, plspID uint32) *gen.LspDb_Lsp {
	return &gen.LspDb_Lsp{PccId: &pcc, PlspId: &plspID, LspId: new(uint16(0))}
}
