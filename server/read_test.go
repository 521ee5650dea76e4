package server

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema/schematest"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

const lspDBPath = "/pcep/entity/lsp-db/lsp"

// A readTarget serves a tree in plain text on loopback.
type readTarget struct {
	*Server
	tree *telemetry.Tree
	addr string
}

func newReadTarget(tb testing.TB) *readTarget {
	tb.Helper()
	tree := telemetry.NewTree()
	s, err := New(Options{Tree: tree, Security: Security{Insecure: true}, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		tb.Fatal(err)
	}
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	served := make(chan error)
	go func() { served <- s.Serve(l) }()
	tb.Cleanup(func() {
		_ = s.Shutdown(tb.Context()) // the context has ended, so this cuts the connections
		if err := <-served; err != nil {
			tb.Error(err)
		}
	})
	return &readTarget{s, tree, l.Addr().String()}
}

func (r *readTarget) dial(tb testing.TB, opts ...grpc.DialOption) gnmi.GNMIClient {
	tb.Helper()
	conn, err := grpc.NewClient(r.addr, append(opts, grpc.WithTransportCredentials(insecure.NewCredentials()))...)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = conn.Close() })
	return gnmi.NewGNMIClient(conn)
}

// openSubscribe starts a Subscribe RPC, and sends it requests.
func openSubscribe(tb testing.TB, client gnmi.GNMIClient, requests ...*gnmi.SubscribeRequest) gnmi.GNMI_SubscribeClient {
	tb.Helper()
	ctx, cancel := context.WithTimeout(tb.Context(), 5*time.Minute)
	tb.Cleanup(cancel)
	stream, err := client.Subscribe(ctx)
	if err != nil {
		tb.Fatal(err)
	}
	for _, req := range requests {
		_ = stream.Send(req) // a refusal comes through Recv
	}
	return stream
}

func subscribeTo(tb testing.TB, mode gnmi.SubscriptionList_Mode, path string) *gnmi.SubscribeRequest {
	tb.Helper()
	return &gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: &gnmi.SubscriptionList{
		Mode:         mode,
		Encoding:     gnmi.Encoding_PROTO,
		Subscription: []*gnmi.Subscription{{Path: schematest.Path(tb, path), Mode: gnmi.SubscriptionMode_ON_CHANGE}},
	}}}
}

// readUntilSync returns the notifications that precede the next sync_response.
func readUntilSync(stream gnmi.GNMI_SubscribeClient) (got []*gnmi.Notification, err error) {
	for {
		resp, err := stream.Recv()
		if err != nil || resp.GetSyncResponse() {
			return got, err
		}
		got = append(got, resp.GetUpdate())
	}
}

// reportedLSP returns the i'th LSP of a network with 500 on each router. It has
// four hops, a binding SID and both flags: 30 leaves.
func reportedLSP(i int) *gen.LspDb_Lsp {
	pcc := fmt.Sprintf("10.0.%d.%d", i/500/256, i/500%256)
	lsp := &gen.LspDb_Lsp{
		PccId: &pcc, PlspId: new(uint32(i%500 + 1)), LspId: new(uint16(0)),
		Source: &pcc, Destination: new("192.0.2.200"), SymbolicPathName: new(fmt.Sprint("policy-", i)),
		AdminState: new(true), OperationalState: 2, Pst: 1, Color: new(uint32(100)), Stale: new(false),
		PathType: 1, PathTypeSource: 1, TransitEligible: new(true), TransitEligibleSource: 1, TransitUsable: new(true),
	}
	lsp.GetOrCreateDelegated().Enabled = new(true)
	lsp.GetOrCreateInitiation().Enabled = new(false)
	lsp.GetOrCreateBinding().Status = 1
	lsp.Binding.GetOrCreateAllocated().Label = new(uint32(24000 + i%500))
	for hop := range uint32(4) {
		lsp.GetOrCreatePath(1).GetOrCreateHop(hop).Label = new(16001 + hop)
	}
	lsp.Path[1].Weight = new(uint32(1))
	return lsp
}

func (r *readTarget) report(lsps int) {
	for i := range lsps {
		r.tree.Put(reportedLSP(i), time.Now())
	}
}
