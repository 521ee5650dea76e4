package server

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

const (
	// maxSubscribers bounds the Subscribe RPCs in progress, over all clients.
	maxSubscribers = 256
	// subscriptionTimeout is how long a new stream may take to say what it wants.
	subscriptionTimeout = 30 * time.Second
)

var errNoSubscription = status.Error(codes.InvalidArgument, "there is no subscription yet; the first message must be a SubscriptionList")

// Subscribe implements gNMI §3.5.
func (s *service) Subscribe(stream gnmi.GNMI_SubscribeServer) error {
	defer s.streams.Add(-1)
	if s.streams.Add(1) > maxSubscribers {
		return status.Errorf(codes.ResourceExhausted, "the gateway already has %d subscribers; put several paths in one subscription", maxSubscribers)
	}
	ctx, end := context.WithCancelCause(stream.Context())
	defer end(nil)

	// Recv cannot be interrupted, so it has a goroutine that ends with the RPC.
	first, polls := make(chan *gnmi.SubscribeRequest, 1), make(chan struct{})
	go func() {
		if err := receiveRequests(ctx, stream, first, polls); err != nil {
			end(err)
		}
	}()

	var err error
	select {
	case req := <-first:
		err = s.serveSubscription(ctx, stream, req, polls)
	case <-time.After(subscriptionTimeout):
		err = status.Errorf(codes.DeadlineExceeded, "no SubscriptionList came within %v", subscriptionTimeout)
	case <-ctx.Done():
		err = status.FromContextError(ctx.Err()).Err()
	}
	if cause := context.Cause(ctx); err != nil && cause != nil && stream.Context().Err() == nil {
		return cause
	}
	return err
}

func (s *service) serveSubscription(ctx context.Context, stream gnmi.GNMI_SubscribeServer, req *gnmi.SubscribeRequest, polls <-chan struct{}) error {
	depth, history, err := readExtensions("Subscribe", req.GetExtension())
	if err != nil {
		return err
	}
	// SendMsg has copied the bytes by the time that it returns, so one message serves.
	var resp marshalled
	return s.opts.Tree.Subscribe(ctx, telemetry.Subscription{
		List:    req.GetSubscribe(),
		Depth:   depth.GetLevel(),
		History: history,
		Polls:   polls,
		Send: func(encoded []byte) error {
			resp = encoded
			return stream.SendMsg(&resp)
		},
	})
}

// receiveRequests holds the client to gNMI §3.5.1.1: one SubscriptionList, and
// then nothing but polls. It closes polls when the client has no more to say.
func receiveRequests(ctx context.Context, stream gnmi.GNMI_SubscribeServer, first chan<- *gnmi.SubscribeRequest, polls chan<- struct{}) error {
	req, err := stream.Recv()
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if req.GetSubscribe() == nil {
		return errNoSubscription
	}
	mode := req.GetSubscribe().GetMode()
	first <- req
	for {
		req, err := stream.Recv()
		switch {
		case errors.Is(err, io.EOF):
			close(polls)
			return nil
		case err != nil:
			return err
		case req.GetPoll() == nil:
			return status.Error(codes.InvalidArgument, "a subscription cannot be changed; start another Subscribe RPC")
		case mode != gnmi.SubscriptionList_POLL:
			return status.Errorf(codes.InvalidArgument, "a subscription in mode %v cannot be polled", mode)
		case len(req.GetExtension()) > 0:
			return unsupportedExtension("a poll", req.GetExtension()[0])
		}
		select {
		case polls <- struct{}{}:
		case <-ctx.Done():
			return nil
		}
	}
}
