// Package server serves the gateway's tree over gNMI, with TLS, client
// authentication, gRPC health and reflection.
package server

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/encoding"
	_ "google.golang.org/grpc/encoding/gzip" // for clients that compress, as gnmic --gzip does
	"google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

const (
	// maxRequestBytes admits a Set of 10,000 LSPs written leaf by leaf.
	maxRequestBytes = 64 << 20
	// maxMetadataBytes bounds the headers of one RPC.
	maxMetadataBytes = 64 << 10
	// maxStreamsPerConnection bounds the RPCs in progress on one connection.
	// gRPC clients queue the rest.
	maxStreamsPerConnection = 1024
	// writeBufferBytes takes all that a stream may have queued in one system call.
	// A connection borrows the buffer only while it writes.
	writeBufferBytes = 128 << 10
	// handshakeTimeout is how long a new connection has for TLS and HTTP/2.
	handshakeTimeout = 20 * time.Second

	// minClientPing is below the 10 s floor of gRPC's own clients. The default
	// of five minutes would disconnect a collector that has keepalives on.
	minClientPing = 5 * time.Second
	// pingInterval and pingTimeout free what a vanished collector held.
	pingInterval = time.Minute
	pingTimeout  = 20 * time.Second

	// lastWords is the least time that a client has, at a shutdown, to read what it has been sent.
	lastWords = time.Second
)

// Options configures a Server.
type Options struct {
	// Tree is what Get and Subscribe read. Nil means an empty tree.
	Tree *telemetry.Tree
	// MaxGetBytes bounds the response to a Get. Zero means
	// telemetry.DefaultMaxGetBytes; more suits only clients that accept more.
	MaxGetBytes int
	// Config carries out Sets. Without it the server is read-only.
	Config interface {
		Set(context.Context, config.Request) error
	}
	// Security says how clients are admitted.
	Security Security
	// Log receives the audit log and faults. Nil means slog.Default().
	Log *slog.Logger
	// Observe, if not nil, is told of each RPC as it ends, refused ones
	// included. It must not block.
	Observe func(RPC)
}

// A Server is a gNMI target.
type Server struct {
	security Security
	grpc     *grpc.Server
	health   *health.Server
	calls    *interceptor
	// endStreams cancels the context of every streaming RPC.
	endStreams context.CancelFunc
}

// service holds the gNMI RPCs, so that they are not part of Server's API.
type service struct {
	gnmi.UnimplementedGNMIServer
	opts Options
	log  *slog.Logger
	// streams counts the Subscribe RPCs in progress.
	streams atomic.Int32
}

// New returns a Server whose health is NOT_SERVING until SetReady says otherwise.
func New(opts Options) (*Server, error) {
	if opts.Log == nil {
		opts.Log = slog.Default()
	}
	if opts.Tree == nil {
		opts.Tree = telemetry.NewTree()
	}
	if err := opts.Security.consistent(); err != nil {
		return nil, err
	}
	transport, err := opts.Security.transport(opts.Log)
	if err != nil {
		return nil, err
	}
	auth, err := newAuthenticator(opts.Security.UsersFile, opts.Log)
	if err != nil {
		return nil, err
	}
	closing, endStreams := context.WithCancel(context.Background())
	calls := &interceptor{auth: auth, log: opts.Log, observe: opts.Observe, closing: closing}
	s := &Server{security: opts.Security, health: health.NewServer(), calls: calls, endStreams: endStreams}
	s.grpc = grpc.NewServer(
		grpc.Creds(transport),
		grpc.StreamInterceptor(calls.stream),
		grpc.ForceServerCodecV2(codec{encoding.GetCodecV2(proto.Name)}),
		grpc.WriteBufferSize(writeBufferBytes),
		grpc.MaxRecvMsgSize(maxRequestBytes),
		grpc.MaxHeaderListSize(maxMetadataBytes),
		grpc.MaxConcurrentStreams(maxStreamsPerConnection),
		grpc.ConnectionTimeout(handshakeTimeout),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: minClientPing, PermitWithoutStream: true}),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: pingInterval, Timeout: pingTimeout}),
	)
	guarded := registrar{s.grpc, calls}
	gnmi.RegisterGNMIServer(guarded, &service{opts: opts, log: opts.Log})
	healthpb.RegisterHealthServer(guarded, s.health)
	reflection.Register(s.grpc)
	s.SetReady(false)
	return s, nil
}

// Serve answers clients on l until Shutdown, and then returns nil. It closes l.
// It refuses an address that Security.Check refuses.
func (s *Server) Serve(l net.Listener) error {
	if err := s.security.Check(l.Addr()); err != nil {
		return errors.Join(err, l.Close())
	}
	if err := s.grpc.Serve(l); !errors.Is(err, grpc.ErrServerStopped) {
		return err
	}
	return nil
}

// SetReady sets what the gRPC health service answers, for the server as a whole
// and for gnmi.gNMI. It does not hold back any RPC.
func (s *Server) SetReady(ready bool) {
	status := healthpb.HealthCheckResponse_NOT_SERVING
	if ready {
		status = healthpb.HealthCheckResponse_SERVING
	}
	s.health.SetServingStatus("", status)
	s.health.SetServingStatus(gnmi.GNMI_ServiceDesc.ServiceName, status)
}

// Shutdown stops accepting RPCs, ends subscriptions with UNAVAILABLE and lets
// Gets and Sets finish. It does not wait for a subscriber that has stopped reading.
// When ctx ends first, it cuts the connections that remain and returns ctx's error.
func (s *Server) Shutdown(ctx context.Context) error {
	s.health.Shutdown()
	s.endStreams()
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		s.grpc.GracefulStop()
	}()
	err := s.awaitAnswers(ctx, stopped)
	s.grpc.Stop()
	<-stopped
	return err
}

// awaitAnswers returns once the server has stopped, or has had no unary RPC in hand for lastWords.
func (s *Server) awaitAnswers(ctx context.Context, stopped <-chan struct{}) error {
	for {
		answered := s.calls.answered.Load()
		select {
		case <-stopped:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(lastWords):
		}
		if s.calls.begun.Load() == answered {
			return nil
		}
	}
}
