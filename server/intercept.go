package server

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"slices"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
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
	auth    *authenticator
	log     *slog.Logger
	observe func(RPC)
	// closing ends when the server shuts down.
	closing context.Context
	// probes lets each host send one health check at a time, which bounds what
	// a client that has not logged in can make the server buffer.
	probes turns
	// begun and answered count the unary RPCs.
	begun, answered atomic.Uint64
}

// registrar puts the interceptor in front of unary methods. A
// grpc.UnaryServerInterceptor would run only once the request had been read and
// decoded, and a stranger's 64 MB should get neither.
type registrar struct {
	server *grpc.Server
	calls  *interceptor
}

func (r registrar) RegisterService(desc *grpc.ServiceDesc, impl any) {
	guarded := *desc
	guarded.Methods = slices.Clone(desc.Methods)
	for i, m := range desc.Methods {
		guarded.Methods[i].Handler = r.calls.unary("/"+desc.ServiceName+"/"+m.MethodName, m.Handler)
	}
	r.server.RegisterService(&guarded, impl)
}

func (in *interceptor) unary(method string, handle grpc.MethodHandler) grpc.MethodHandler {
	return func(srv any, ctx context.Context, decode func(any) error, next grpc.UnaryServerInterceptor) (resp any, err error) {
		in.begun.Add(1)
		defer in.answered.Add(1)
		defer in.finish(method, time.Now(), &err)
		if method == healthpb.Health_Check_FullMethodName {
			// Load balancers and Kubernetes have no password to send.
			done, err := in.probes.take(ctx, hostOf(addressOf(ctx)))
			if err != nil {
				return nil, err
			}
			defer done()
			return handle(srv, ctx, decode, next)
		}
		c, err := in.auth.admit(ctx, method)
		if err != nil {
			return nil, err
		}
		return handle(srv, context.WithValue(ctx, callerKey{}, c), decode, next)
	}
}

func (in *interceptor) stream(srv any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handle grpc.StreamHandler) (err error) {
	defer in.finish(info.FullMethod, time.Now(), &err)
	c, err := in.auth.admit(stream.Context(), info.FullMethod)
	if err != nil {
		return err
	}
	ctx, end := context.WithCancelCause(context.WithValue(stream.Context(), callerKey{}, c))
	defer end(nil)
	stop := context.AfterFunc(in.closing, func() { end(status.Error(codes.Unavailable, "the gateway is shutting down")) })
	defer stop()
	if in.auth.users != nil {
		go in.auth.endOnRevocation(ctx, c, end)
	}

	err = handle(srv, &cancellableStream{stream, ctx})
	if cause, ours := status.FromError(context.Cause(ctx)); ours && cause != nil && err != nil {
		return cause.Err()
	}
	return err
}

// finish must be deferred. It turns a panic into a failed RPC, since one bad
// request must not take the PCEP sessions down.
func (in *interceptor) finish(method string, start time.Time, err *error) {
	if p := recover(); p != nil {
		in.log.Error("gNMI handler panicked", "method", method, "panic", fmt.Sprint(p), "stack", string(debug.Stack()))
		*err = errInternal
	}
	if in.observe != nil {
		in.observe(RPC{Method: method, Code: status.Code(*err), Duration: time.Since(start)})
	}
}

var errInternal = status.Error(codes.Internal, "internal error; the gateway's log has the details")

// cancellableStream is a stream whose context the server can end.
type cancellableStream struct {
	grpc.ServerStream
	ctx context.Context
}

func (s *cancellableStream) Context() context.Context { return s.ctx }
