package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/client/pkg/v3/transport"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/status"
)

// DefaultPrefix is the start of the keys in etcd unless another is given.
const DefaultPrefix = "/pcep-gnmid/"

// EtcdOptions say how to reach etcd.
type EtcdOptions struct {
	// Endpoints are URLs, all http or all https, or else host:port.
	Endpoints []string
	Prefix    string
	// Any of the three files turns TLS on.
	CAFile, CertFile, KeyFile string
	User, PasswordFile        string
	// Health, if set, is called with the reason when etcd becomes unusable, and
	// with nil when it is back. It must not block.
	Health func(error)
	Log    *slog.Logger
}

// A conn reads and writes the keys of one cluster.
type conn struct {
	client *clientv3.Client
	keys   keys
	role   string
	where  string
	log    *slog.Logger
	// lastFailure is gRPC's account of the last call, if it failed. The client
	// reports a refused connection or a bad certificate as a bare timeout.
	lastFailure atomic.Pointer[string]
	// recovered is set when etcd is back, perhaps without the leases that it had.
	recovered atomic.Bool
}

func dial(opts EtcdOptions, role string) (*conn, error) {
	cfg, err := opts.clientConfig()
	if err != nil {
		return nil, err
	}
	c := &conn{keys: DefaultPrefix, role: role, where: strings.Join(opts.Endpoints, ", "), log: opts.Log}
	if opts.Prefix != "" {
		c.keys = keys(strings.TrimSuffix(opts.Prefix, "/") + "/")
	}
	if c.log == nil {
		c.log = slog.New(slog.DiscardHandler)
	}
	reconnect := backoff.DefaultConfig
	reconnect.BaseDelay, reconnect.MaxDelay = 100*time.Millisecond, time.Second
	cfg.DialOptions = append(cfg.DialOptions,
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: writeTimeout}),
		grpc.WithChainUnaryInterceptor(c.noteFailure),
	)
	if c.client, err = clientv3.New(cfg); err != nil {
		return nil, c.explain(err)
	}
	return c, nil
}

func (opts EtcdOptions) clientConfig() (clientv3.Config, error) {
	cfg := clientv3.Config{
		Endpoints: opts.Endpoints, Logger: zap.NewNop(),
		DialTimeout: writeTimeout, DialKeepAliveTime: 10 * time.Second, DialKeepAliveTimeout: 3 * time.Second,
	}
	secure := opts.CAFile != "" || opts.CertFile != "" || opts.KeyFile != ""
	if err := checkEndpoints(opts.Endpoints, secure); err != nil {
		return cfg, err
	}
	if (opts.CertFile == "") != (opts.KeyFile == "") {
		return cfg, errors.New("--etcd-cert and --etcd-key go together")
	}
	if (opts.User == "") != (opts.PasswordFile == "") {
		return cfg, errors.New("--etcd-user and --etcd-password-file go together")
	}
	if secure {
		// The client certificate is read again for each connection.
		info := transport.TLSInfo{TrustedCAFile: opts.CAFile, CertFile: opts.CertFile, KeyFile: opts.KeyFile}
		var err error
		if cfg.TLS, err = info.ClientConfig(); err != nil {
			return cfg, fmt.Errorf("cannot load the TLS files for etcd: %w", err)
		}
	}
	if opts.PasswordFile != "" {
		password, err := os.ReadFile(opts.PasswordFile)
		if err != nil {
			return cfg, fmt.Errorf("--etcd-password-file: %w", err)
		}
		l := &login{user: opts.User, password: strings.TrimRight(string(password), "\r\n")}
		if l.password == "" {
			return cfg, fmt.Errorf("--etcd-password-file: %s is empty", opts.PasswordFile)
		}
		cfg.DialOptions = l.dialOptions()
	}
	return cfg, nil
}

// checkEndpoints refuses what the client would quietly send in plain text.
func checkEndpoints(endpoints []string, secure bool) error {
	if len(endpoints) == 0 {
		return errors.New("pass --etcd with the URL of etcd")
	}
	for _, endpoint := range endpoints {
		if strings.Contains(endpoint, "@") {
			return errors.New("--etcd takes no credentials in its URL: pass --etcd-user and --etcd-password-file")
		}
		if !strings.Contains(endpoint, "://") {
			continue
		}
		switch u, err := url.Parse(endpoint); {
		case err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https":
			return fmt.Errorf("--etcd %q is not a URL such as https://etcd.example.net:2379", endpoint)
		case u.Scheme == "http" && secure:
			return fmt.Errorf("--etcd %s is plain text, but TLS files were given: use https", endpoint)
		case (u.Scheme == "https") != strings.HasPrefix(endpoints[0], "https:") && !secure:
			return errors.New("--etcd mixes http and https: use one for all endpoints")
		}
	}
	return nil
}

func (c *conn) noteFailure(ctx context.Context, method string, req, reply any, cc *grpc.ClientConn, invoke grpc.UnaryInvoker, opts ...grpc.CallOption) error {
	err := invoke(ctx, method, req, reply, cc, opts...)
	if err == nil {
		c.lastFailure.Store(nil)
	} else {
		c.lastFailure.Store(new(status.Convert(err).Message()))
	}
	return err
}

// get is a small linearisable read.
func (c *conn) get(ctx context.Context, key string, opts ...clientv3.OpOption) (resp *clientv3.GetResponse, err error) {
	for range 2 {
		try, cancel := context.WithTimeout(ctx, readTimeout)
		resp, err = c.client.Get(try, key, opts...)
		cancel()
		if err == nil || ctx.Err() != nil {
			break
		}
	}
	return resp, err
}

// txn runs ops if all of the conditions hold.
func (c *conn) txn(ctx context.Context, conditions []clientv3.Cmp, ops ...clientv3.Op) (*clientv3.TxnResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	return c.client.Txn(ctx).If(conditions...).Then(ops...).Commit()
}
