// Package daemon runs a whole gateway: the bridge, its gNMI server, and the HTTP
// listener for metrics and health.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/server"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

// Each side has a deadline of its own, so that a stuck gNMI client cannot cost the routers their Close.
const (
	gnmiGrace = 10 * time.Second
	pcepGrace = 5 * time.Second
)

// Options are the flags of pcep-gnmid serve.
type Options struct {
	// Bridge is passed on, with its Tree and Log filled in.
	Bridge bridge.Options
	// Security is passed on. Its CertDir defaults to the data folder.
	Security    server.Security
	GNMIListen  string
	MaxGetBytes int
	// MetricsListen is where HTTP is served, if anywhere.
	MetricsListen string
	Pprof         bool
	// Version labels the build in the metrics.
	Version string
	Log     *slog.Logger
}

// A Daemon is a running gateway.
type Daemon struct {
	bridge  *bridge.Bridge
	server  *server.Server
	gnmi    net.Listener
	monitor *monitor // nil without MetricsListen
	failed  chan error
}

// setter lets the server be made, and its files checked, before there is a bridge.
type setter struct{ *Daemon }

func (s setter) Set(ctx context.Context, req config.Request) error { return s.bridge.Set(ctx, req) }

// Start returns once the gateway is serving. A wrong gNMI setting or a port in use is
// found before the store is opened. The context bounds only the call.
func Start(ctx context.Context, opts Options) (_ *Daemon, err error) {
	opts.Log = cmp.Or(opts.Log, slog.Default())
	opts.Bridge.Tree, opts.Bridge.Log = telemetry.NewTree(), opts.Log
	opts.Security.CertDir = cmp.Or(opts.Security.CertDir, opts.Bridge.DataDir)
	addr, err := opts.gnmiAddr()
	if err != nil {
		return nil, err
	}
	d := &Daemon{failed: make(chan error, 2)}
	if d.gnmi, err = net.ListenTCP("tcp", addr); err != nil {
		return nil, fmt.Errorf("cannot listen for gNMI; see --gnmi-listen: %w", err)
	}
	defer func() {
		if err != nil {
			_ = d.gnmi.Close() // Nobody has been accepted.
			d.monitor.close()
		}
	}()

	serving := server.Options{Tree: opts.Bridge.Tree, MaxGetBytes: opts.MaxGetBytes, Config: setter{d}, Security: opts.Security, Log: opts.Log}
	if opts.MetricsListen != "" {
		if d.monitor, err = startMonitor(opts, d.failed); err != nil {
			return nil, err
		}
		serving.Observe = d.monitor.metrics.observe
	}
	if d.server, err = server.New(serving); err != nil {
		return nil, err
	}
	opts.Bridge.Etcd.GNMIAddress = advertised(d.gnmi.Addr().(*net.TCPAddr))
	if d.bridge, err = bridge.Open(ctx, opts.Bridge); err != nil {
		return nil, err
	}

	d.server.SetReady(true)
	go func() {
		if err := d.server.Serve(d.gnmi); err != nil {
			d.failed <- fmt.Errorf("serving gNMI: %w", err)
		}
	}()
	if d.monitor != nil {
		d.monitor.metrics.follow(d.bridge, opts.Bridge.Tree)
		d.monitor.ready.Store(true)
	}
	return d, nil
}

// Check reports what Start would refuse in the options and the files that they name. It
// binds no port and leaves the data folder alone.
func Check(ctx context.Context, opts Options) (err error) {
	if _, err := opts.gnmiAddr(); err != nil {
		return err
	}
	if opts.Security.CertDir, err = os.MkdirTemp("", "pcep-gnmid-check"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(opts.Security.CertDir)) }()
	if _, err := server.New(server.Options{Security: opts.Security, Log: slog.New(slog.DiscardHandler)}); err != nil {
		return err
	}
	return bridge.Check(ctx, opts.Bridge)
}

// gnmiAddr returns the address to listen on, if the security settings suit it.
func (o Options) gnmiAddr() (*net.TCPAddr, error) {
	addr, err := net.ResolveTCPAddr("tcp", o.GNMIListen)
	if err != nil {
		return nil, fmt.Errorf("--gnmi-listen %q is not ADDR:PORT: %w", o.GNMIListen, err)
	}
	return addr, o.Security.Check(addr)
}

// advertised spells a bound address so that it means something on another host.
func advertised(addr *net.TCPAddr) string {
	if host, err := os.Hostname(); err == nil && addr.IP.IsUnspecified() {
		return fmt.Sprintf("%s:%d", host, addr.Port)
	}
	return addr.String()
}

// GNMIAddr returns the address on which gNMI is served.
func (d *Daemon) GNMIAddr() string { return d.gnmi.Addr().String() }

// PCEPAddr returns the address on which a PCE listens, and "" for a head-end.
func (d *Daemon) PCEPAddr() string { return d.bridge.Addr() }

// MetricsAddr returns the address on which HTTP is served, or "".
func (d *Daemon) MetricsAddr() string {
	if d.monitor == nil {
		return ""
	}
	return d.monitor.addr
}

// Failed delivers the error of a listener that has stopped by itself.
func (d *Daemon) Failed() <-chan error { return d.failed }

// Stop lets Sets finish, ends the subscriptions and then the PCEP sessions, and closes
// the store. When ctx ends it stops waiting for clients and routers. It is called once.
func (d *Daemon) Stop(ctx context.Context) error {
	if d.monitor != nil {
		d.monitor.ready.Store(false)
	}
	defer d.monitor.close()
	return errors.Join(
		within(ctx, gnmiGrace, "gNMI calls", d.server.Shutdown),
		within(ctx, pcepGrace, "PCEP sessions", d.bridge.Close),
	)
}

func within(ctx context.Context, grace time.Duration, what string, end func(context.Context) error) error {
	ctx, cancel := context.WithTimeoutCause(ctx, grace, fmt.Errorf("they had not ended after %v", grace))
	defer cancel()
	if err := end(ctx); err != nil {
		return fmt.Errorf("%s were cut short: %w", what, cmp.Or(context.Cause(ctx), err))
	}
	return nil
}
