package server

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// An RPC describes one finished call, for metrics.
type RPC struct {
	// Method is the full name, such as "/gnmi.gNMI/Set".
	Method   string
	Code     codes.Code
	Duration time.Duration
}

// interceptor does what is common to all RPCs.
type interceptor struct {
	log     *slog.Logger
	observe func(RPC)
	// closing ends when the server shuts down.
	closing context.Context
}

func (in *interceptor) unary(ctx context.Context, req any, info *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (resp any, err error) {
	defer in.finish(info.FullMethod, time.Now(), &err)
	return handle(ctx, req)
}

func (in *interceptor) stream(srv any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handle grpc.StreamHandler) (err error) {
	defer in.finish(info.FullMethod, time.Now(), &err)
	ctx, cancel := context.WithCancel(stream.Context())
	defer cancel()
	defer context.AfterFunc(in.closing, cancel)()
	err = handle(srv, &cancellableStream{stream, ctx})
	if err != nil && in.closing.Err() != nil {
		return status.Error(codes.Unavailable, "the gateway is shutting down")
	}
	return err
}

// finish must be deferred. It turns a panic into a failed RPC, since one bad
// request must not take the PCEP sessions down.
func (in *interceptor) finish(method string, start time.Time, err *error) {
	if p := recover(); p != nil {
		in.log.Error("gNMI handler panicked", "method", method, "panic", fmt.Sprint(p), "stack", string(debug.Stack()))
		*err = status.Error(codes.Internal, "internal error; the gateway's log has the details")
	}
	if in.observe != nil {
		in.observe(RPC{Method: method, Code: status.Code(*err), Duration: time.Since(start)})
	}
}

// cancellableStream is a stream whose context the server can end.
type cancellableStream struct {
	grpc.ServerStream
	ctx context.Context
}

func (s *cancellableStream) Context() context.Context { return s.ctx }
