package rig

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/value"
	"github.com/openconfig/ygot/ygot"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
)

// Entity is the path from which all paths here start.
const Entity = "/pcep/entity/"

// A Client is a gNMI client. Its paths are text, relative to /pcep/entity, with keys
// in alphabetical order: "lsps/lsp[name=a][pcc-id=192.0.2.1]/color".
type Client struct {
	RPC  gnmi.GNMIClient
	tb   testing.TB
	conn *grpc.ClientConn
}

// Dial returns a plain-text client that is closed with the test.
func Dial(tb testing.TB, addr string) *Client {
	tb.Helper()
	return dial(tb, addr, insecure.NewCredentials())
}

func dial(tb testing.TB, addr string, transport credentials.TransportCredentials) *Client {
	tb.Helper()
	conn, err := grpc.NewClient(addr, grpc.WithTransportCredentials(transport))
	if err != nil {
		tb.Fatal(err)
	}
	c := &Client{RPC: gnmi.NewGNMIClient(conn), tb: tb, conn: conn}
	tb.Cleanup(c.Close)
	return c
}

// Close may be called more than once.
func (c *Client) Close() { _ = c.conn.Close() }

// Path parses a path. A mistake in it is one in the test, and panics.
func Path(text string) *gnmi.Path {
	path, err := ygot.StringToStructuredPath(strings.TrimSuffix(Entity+text, "/"))
	if err != nil {
		panic(err)
	}
	return path
}

// Intent returns the path of an entry of lsps.
func Intent(pcc, name string) string { return fmt.Sprintf("lsps/lsp[name=%s][pcc-id=%s]", name, pcc) }

// An Op is one operation of a Set.
type Op func(*gnmi.SetRequest)

// Update merges JSON into a node.
func Update(path, json string) Op {
	return func(r *gnmi.SetRequest) { r.Update = append(r.Update, jsonUpdate(path, json)) }
}

// Replace replaces a node by JSON.
func Replace(path, json string) Op {
	return func(r *gnmi.SetRequest) { r.Replace = append(r.Replace, jsonUpdate(path, json)) }
}

// Delete deletes a node.
func Delete(path string) Op {
	return func(r *gnmi.SetRequest) { r.Delete = append(r.Delete, Path(path)) }
}

func jsonUpdate(path, json string) *gnmi.Update {
	return &gnmi.Update{Path: Path(path), Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: []byte(json)}}}
}

// LabelPath returns the JSON member for an intent's one path of labels.
func LabelPath(labels ...int) string {
	hops := make([]string, len(labels))
	for i, label := range labels {
		hops[i] = fmt.Sprintf(`{"index":%d,"label":%d}`, i+1, label)
	}
	return `"path":[{"id":1,"hop":[` + strings.Join(hops, ",") + `]}]`
}

// TrySet sends one Set.
func (c *Client) TrySet(ops ...Op) error {
	request := &gnmi.SetRequest{}
	for _, op := range ops {
		op(request)
	}
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	defer cancel()
	_, err := c.RPC.Set(ctx, request)
	return err
}

// Set is TrySet, and fails the test on an error.
func (c *Client) Set(ops ...Op) {
	c.tb.Helper()
	if err := c.TrySet(ops...); err != nil {
		c.tb.Fatal(err)
	}
}

// Leaves are values as text, by path.
type Leaves map[string]string

// Apply takes in a notification.
func (l Leaves) Apply(n *gnmi.Notification) {
	for _, path := range n.GetDelete() {
		gone := pathText(n.Prefix, path)
		maps.DeleteFunc(l, func(leaf, _ string) bool { return leaf == gone || strings.HasPrefix(leaf, gone+"/") })
	}
	for _, update := range n.GetUpdate() {
		scalar, err := value.ToScalar(update.Val)
		if err != nil {
			scalar = err
		}
		l[pathText(n.Prefix, update.Path)] = fmt.Sprint(scalar)
	}
}

func pathText(prefix, path *gnmi.Path) string {
	text, err := ygot.PathToString(&gnmi.Path{Elem: append(append([]*gnmi.PathElem{}, prefix.GetElem()...), path.GetElem()...)})
	if err != nil {
		return err.Error()
	}
	return strings.TrimPrefix(text, Entity)
}

// Under returns the leaves below a path, relative to it.
func (l Leaves) Under(path string) Leaves {
	below := Leaves{}
	for leaf, text := range l {
		if rest, ok := strings.CutPrefix(leaf, path+"/"); ok {
			below[rest] = text
		}
	}
	return below
}

// Holds says which of want is not so. An empty value stands for a leaf that is absent.
func (l Leaves) Holds(want Leaves) error {
	for leaf, text := range want {
		if l[leaf] != text {
			return fmt.Errorf("%s is %q, want %q, among %v", leaf, l[leaf], text, l)
		}
	}
	return nil
}

// Subscribe opens a subscription in PROTO, which is ON_CHANGE if it is a stream.
func (c *Client) Subscribe(ctx context.Context, mode gnmi.SubscriptionList_Mode, paths ...string) (gnmi.GNMI_SubscribeClient, error) {
	list := &gnmi.SubscriptionList{Mode: mode, Encoding: gnmi.Encoding_PROTO}
	for _, path := range paths {
		list.Subscription = append(list.Subscription, &gnmi.Subscription{Path: Path(path), Mode: gnmi.SubscriptionMode_ON_CHANGE})
	}
	stream, err := c.RPC.Subscribe(ctx)
	if err != nil {
		return nil, err
	}
	return stream, stream.Send(&gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: list}})
}

// TryRead returns the leaves that paths select, through Subscribe ONCE.
func (c *Client) TryRead(paths ...string) (Leaves, error) {
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	defer cancel()
	stream, err := c.Subscribe(ctx, gnmi.SubscriptionList_ONCE, paths...)
	leaves := Leaves{}
	for err == nil {
		var response *gnmi.SubscribeResponse
		response, err = stream.Recv()
		leaves.Apply(response.GetUpdate())
	}
	if errors.Is(err, io.EOF) {
		return leaves, nil
	}
	return nil, err
}

// Read is TryRead, and fails the test on an error.
func (c *Client) Read(paths ...string) Leaves {
	c.tb.Helper()
	leaves, err := c.TryRead(paths...)
	if err != nil {
		c.tb.Fatal(err)
	}
	return leaves
}

// Expect waits until the leaves below a path hold what is wanted.
func (c *Client) Expect(path string, want Leaves) {
	c.tb.Helper()
	Eventually(c.tb, func() error { return c.Read(path).Under(path).Holds(want) })
}

// Reported returns a head-end's entries of lsp-db by name, each with its own leaves.
func (c *Client) Reported(pcc string) map[string]Leaves {
	c.tb.Helper()
	all, byName := c.Read("lsp-db/lsp[pcc-id="+pcc+"]"), map[string]Leaves{}
	for leaf, name := range all {
		if entry, ok := strings.CutSuffix(leaf, "/symbolic-path-name"); ok {
			if byName[name] != nil {
				c.tb.Errorf("%s has two entries named %q", pcc, name)
			}
			byName[name] = all.Under(entry)
		}
	}
	return byName
}

// ExpectReported waits until a head-end's LSP of that name holds what is wanted.
func (c *Client) ExpectReported(pcc, name string, want Leaves) {
	c.tb.Helper()
	Eventually(c.tb, func() error { return c.Reported(pcc)[name].Holds(want) })
}
