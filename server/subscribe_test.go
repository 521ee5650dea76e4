package server

import (
	"context"
	"errors"
	"io"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema/schematest"
)

var pollRequest = &gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Poll{Poll: &gnmi.Poll{}}}

func TestSubscribeStreamsUntilShutdown(t *testing.T) {
	target := newReadTarget(t)
	req := subscribeTo(t, gnmi.SubscriptionList_STREAM, "rfc7951:/ietf-pcep:pcep/entity/lsp-db/lsp/pcep-gateway:color")
	req.GetSubscribe().Prefix = &gnmi.Path{Target: "pce1"}
	stream := openSubscribe(t, target.dial(t), req)
	// Some clients close their side once they have asked.
	if err := stream.CloseSend(); err != nil {
		t.Fatal(err)
	}
	if got, err := readUntilSync(stream); err != nil || len(got) > 0 {
		t.Fatalf("the snapshot is %v, %v", got, err)
	}

	target.tree.Put(reportedLSP(0), time.Unix(1, 2))
	got, err := stream.Recv()
	want := &gnmi.Notification{
		Timestamp: 1_000_000_002,
		Prefix:    schematest.Path(t, "rfc7951:/ietf-pcep:pcep/entity/lsp-db/lsp[plsp-id=1][pcc-id=10.0.0.0][lsp-id=0]"),
		Update:    []*gnmi.Update{{Path: schematest.Path(t, "pcep-gateway:color"), Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_UintVal{UintVal: 100}}}},
	}
	want.Prefix.Target = "pce1"
	if diff := cmp.Diff(want, got.GetUpdate(), protocmp.Transform()); diff != "" || err != nil {
		t.Errorf("%v (-want +got):\n%s", err, diff)
	}

	if err := target.Shutdown(t.Context()); err != nil {
		t.Error(err)
	}
	if _, err := stream.Recv(); status.Code(err) != codes.Unavailable || target.tree.Stats().Subscribers != 0 {
		t.Errorf("the stream ended with %v, leaving %+v", err, target.tree.Stats())
	}
}

func TestShutdownDoesNotWaitForAStalledSubscriber(t *testing.T) {
	t.Parallel()
	target := newReadTarget(t)
	target.report(2000)
	stream := openSubscribe(t, target.dial(t), subscribeTo(t, gnmi.SubscriptionList_STREAM, lspDBPath))
	if _, err := stream.Recv(); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if err := target.Shutdown(ctx); err != nil || target.tree.Stats().Subscribers != 0 {
		t.Errorf("Shutdown returned %v, leaving %+v", err, target.tree.Stats())
	}
}

func TestSubscribeAnswersEveryPoll(t *testing.T) {
	target := newReadTarget(t)
	target.report(3)
	stream := openSubscribe(t, target.dial(t), subscribeTo(t, gnmi.SubscriptionList_POLL, lspDBPath), pollRequest, pollRequest)
	if err := stream.CloseSend(); err != nil {
		t.Fatal(err)
	}
	for range 3 {
		if got, err := readUntilSync(stream); err != nil || len(got) != 3 || len(got[2].GetUpdate()) != 30 {
			t.Fatalf("got %v, %v", got, err)
		}
	}
	if _, err := stream.Recv(); !errors.Is(err, io.EOF) {
		t.Errorf("the stream ended with %v", err)
	}
}

func TestSubscribeRefusals(t *testing.T) {
	client := newReadTarget(t).dial(t)
	streaming := subscribeTo(t, gnmi.SubscriptionList_STREAM, lspDBPath)
	extended := func(e *gnmi_ext.Extension) []*gnmi.SubscribeRequest {
		return []*gnmi.SubscribeRequest{{Request: streaming.GetRequest(), Extension: []*gnmi_ext.Extension{e}}}
	}
	for name, c := range map[string]struct {
		requests []*gnmi.SubscribeRequest
		code     codes.Code
	}{
		"nothing":         {nil, codes.InvalidArgument},
		"poll first":      {[]*gnmi.SubscribeRequest{pollRequest}, codes.InvalidArgument},
		"second list":     {[]*gnmi.SubscribeRequest{streaming, streaming}, codes.InvalidArgument},
		"poll of STREAM":  {[]*gnmi.SubscribeRequest{streaming, pollRequest}, codes.InvalidArgument},
		"empty history":   {extended(&gnmi_ext.Extension{Ext: &gnmi_ext.Extension_History{History: &gnmi_ext.History{}}}), codes.InvalidArgument},
		"other extension": {extended(&gnmi_ext.Extension{Ext: &gnmi_ext.Extension_RegisteredExt{RegisteredExt: &gnmi_ext.RegisteredExtension{}}}), codes.Unimplemented},
	} {
		stream := openSubscribe(t, client, c.requests...)
		err := stream.CloseSend()
		for err == nil {
			_, err = stream.Recv()
		}
		if status.Code(err) != c.code {
			t.Errorf("%s: got %v, want %v", name, err, c.code)
		}
	}
}

func TestSubscriberLimit(t *testing.T) {
	client := newReadTarget(t).dial(t)
	for i := range maxSubscribers + 1 {
		want := codes.OK
		if i == maxSubscribers {
			want = codes.ResourceExhausted
		}
		_, err := readUntilSync(openSubscribe(t, client, subscribeTo(t, gnmi.SubscriptionList_STREAM, lspDBPath)))
		if status.Code(err) != want {
			t.Fatalf("subscriber %d: got %v, want %v", i+1, err, want)
		}
	}
}

func TestStalledSubscriberHarmsNoOne(t *testing.T) {
	const lsps = 1000 // many times what flow control lets through
	target := newReadTarget(t)
	req := subscribeTo(t, gnmi.SubscriptionList_STREAM, lspDBPath)
	stalled := openSubscribe(t, target.dial(t, grpc.WithStaticStreamWindowSize(64<<10)), req)
	prompt := openSubscribe(t, target.dial(t), req)
	for _, stream := range []gnmi.GNMI_SubscribeClient{stalled, prompt} {
		if _, err := readUntilSync(stream); err != nil {
			t.Fatal(err)
		}
	}
	awaitColor := func(stream gnmi.GNMI_SubscribeClient, color uint64) (notifications int) {
		for seen := 0; seen < lsps; notifications++ {
			resp, err := stream.Recv()
			if err != nil {
				t.Fatal(err)
			}
			for _, u := range resp.GetUpdate().GetUpdate() {
				if u.GetPath().GetElem()[0].GetName() == "color" && u.GetVal().GetUintVal() == color {
					seen++
				}
			}
		}
		return notifications
	}
	for color := range uint32(4) {
		for i := range lsps {
			lsp := reportedLSP(i)
			lsp.Color = &color
			target.tree.Put(lsp, time.Now())
		}
		awaitColor(prompt, uint64(color))
	}
	if got := awaitColor(stalled, 3); got > 2*lsps {
		t.Errorf("the stalled subscriber was sent %d notifications, which were not merged", got)
	}
}
