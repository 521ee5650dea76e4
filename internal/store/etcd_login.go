package store

import (
	"context"
	"errors"
	"sync/atomic"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
)

// A login adds a user's token to each call. The client can do that itself, but it
// then cannot be made while etcd is away, and it sends its old token when it asks
// for a new one, which etcd 3.4 refuses after a restart.
type login struct {
	user, password string
	token          atomic.Pointer[string]
}

func (l *login) dialOptions() []grpc.DialOption {
	return []grpc.DialOption{grpc.WithChainUnaryInterceptor(l.unary), grpc.WithChainStreamInterceptor(l.stream)}
}

func (l *login) authorise(ctx context.Context, cc *grpc.ClientConn) (context.Context, error) {
	token := l.token.Load()
	if token == nil {
		resp, err := etcdserverpb.NewAuthClient(cc).Authenticate(ctx,
			&etcdserverpb.AuthenticateRequest{Name: l.user, Password: l.password}, grpc.WaitForReady(true))
		if err != nil && !errors.Is(rpctypes.Error(err), rpctypes.ErrAuthNotEnabled) {
			return nil, err
		}
		token = new(resp.GetToken())
		l.token.Store(token)
	}
	if *token == "" {
		return ctx, nil
	}
	return metadata.AppendToOutgoingContext(ctx, rpctypes.TokenFieldNameGRPC, *token), nil
}

func (l *login) unary(ctx context.Context, method string, req, reply any, cc *grpc.ClientConn, invoke grpc.UnaryInvoker, opts ...grpc.CallOption) error {
	if _, ok := req.(*etcdserverpb.AuthenticateRequest); ok {
		return invoke(ctx, method, req, reply, cc, opts...)
	}
	for first := true; ; first = false {
		authorised, err := l.authorise(ctx, cc)
		if err != nil {
			return err
		}
		if err = invoke(authorised, method, req, reply, cc, opts...); err == nil {
			return nil
		}
		// After any failure, since an etcd that has lost data hangs on an old token.
		l.token.Store(nil)
		if !first || !staleToken(rpctypes.Error(err)) {
			return err
		}
	}
}

func staleToken(err error) bool {
	return errors.Is(err, rpctypes.ErrInvalidAuthToken) || errors.Is(err, rpctypes.ErrAuthOldRevision) || errors.Is(err, rpctypes.ErrUserEmpty)
}

func (l *login) stream(ctx context.Context, desc *grpc.StreamDesc, cc *grpc.ClientConn, method string, open grpc.Streamer, opts ...grpc.CallOption) (grpc.ClientStream, error) {
	authorised, err := l.authorise(ctx, cc)
	if err != nil {
		return nil, err
	}
	return open(authorised, desc, cc, method, opts...)
}
