package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pcep-gnmid/pcep-gnmid/internal/daemon"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

const (
	defaultGNMIPort    = "9339"
	defaultGNMIAddress = "127.0.0.1:" + defaultGNMIPort

	rolePCE = "pce"
	rolePCC = "pcc"
)

var logLevels = []string{"debug", "info", "warn", "error"}

type serveFlags struct {
	daemon.Options
	role                string
	check               bool
	logFormat, logLevel string
}

func (p *process) serveCommand() *cobra.Command {
	f := &serveFlags{role: rolePCE, logFormat: "text", logLevel: "info"}
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the gateway, as a PCE or as a head-end",
		Long: `Run the gateway until SIGTERM or SIGINT. Stopping it removes no LSP from any router.

Flags hold what belongs to the process: addresses, key files and the store.
The gNMI tree holds the rest. With no flag it is a PCE on port 4189, with gNMI
on 127.0.0.1:9339 under a certificate that it makes once.`,
		Example: `  # A PCE for the routers in one prefix
  pcep-gnmid serve --pcep-allow 192.0.2.0/24

  # The same, with gNMI open to the network and metrics for Prometheus
  pcep-gnmid serve --pcep-allow 192.0.2.0/24 --gnmi-listen :9339 \
      --tls-cert gw.pem --tls-key gw-key.pem --users users --metrics-listen 127.0.0.1:9340

  # A head-end that dials the PCEs in its configuration
  pcep-gnmid serve --role pcc --gnmi-listen 127.0.0.1:9341 --config head-end.yaml

  # Check a configuration without starting
  pcep-gnmid serve --check --config gateway.yaml`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              func(cmd *cobra.Command, _ []string) error { return p.serve(cmd, f) },
	}
	f.declare(cmd)
	return cmd
}

func (f *serveFlags) declare(cmd *cobra.Command) {
	flags, b, s := cmd.Flags(), &f.Bridge, &f.Security
	flags.SortFlags = false
	b.Listen, f.GNMIListen, f.MaxGetBytes = ":4189", defaultGNMIAddress, telemetry.DefaultMaxGetBytes

	choiceFlag(cmd, &f.role, "role", "which end of PCEP to be", rolePCE, rolePCC)
	dataDirFlag(cmd, &b.DataDir)
	flags.StringVar(&b.ConfigFile, "config", "", "JSON or YAML `FILE` of the first configuration, used while the store has none")
	flags.BoolVar(&f.check, "check", false, "check the flags, --config and the key files, and exit")

	flags.Var((*listenAddress)(&b.Listen), "pcep-listen", "where a PCE listens")
	flags.Var((*prefixes)(&b.Allow), "pcep-allow", "routers that a PCE admits, besides loopback and configured peers; repeat it for more")
	flags.Var((*address)(&b.Source), "pcep-source", "the address from which a head-end dials")
	flags.StringVar(&b.CertFile, "pcep-tls-cert", "", "PEM `FILE` of the certificate for PCEP over TLS")
	flags.StringVar(&b.KeyFile, "pcep-tls-key", "", "PEM `FILE` of that certificate's key")
	flags.StringVar(&b.CAFile, "pcep-tls-ca", "", "PEM `FILE` of the authorities of the peers' certificates")

	flags.Var((*listenAddress)(&f.GNMIListen), "gnmi-listen", "where gNMI is served")
	flags.StringVar(&s.CertFile, "tls-cert", "", "PEM `FILE` of the certificate for gNMI (default gnmi.crt in --data-dir, self-signed)")
	flags.StringVar(&s.KeyFile, "tls-key", "", "PEM `FILE` of that certificate's key")
	flags.StringVar(&s.ClientCAFile, "tls-client-ca", "", "PEM `FILE` of the authorities whose clients are admitted")
	flags.StringVar(&s.UsersFile, "users", "", "`FILE` of the users who are admitted; see 'pcep-gnmid user'")
	flags.BoolVar(&s.Insecure, "insecure", false, "serve gNMI in plain text")
	flags.BoolVar(&s.AllowPlaintext, "allow-plaintext", false, "permit --insecure off loopback")
	flags.BoolVar(&s.AllowUnauthenticated, "allow-unauthenticated", false, "permit gNMI off loopback with no client authentication")
	flags.Var((*size)(&f.MaxGetBytes), "max-get-size", "the largest response to a Get, such as 64MB")

	etcdFlags(flags, &b.Etcd)
	flags.StringVar(&b.Etcd.MemberName, "member-name", "", "this gateway's `NAME` in the cluster (default the host name)")

	flags.Var((*listenAddress)(&f.MetricsListen), "metrics-listen", "where /metrics, /healthz and /readyz are served, in plain HTTP (default nowhere)")
	flags.BoolVar(&f.Pprof, "pprof", false, "serve /debug/pprof/ there too")
	choiceFlag(cmd, &f.logFormat, "log-format", "the form of the log on standard error", "text", "json")
	choiceFlag(cmd, &f.logLevel, "log-level", "the least that is logged", logLevels...)
}

// idle says why a flag would have no effect, or returns "".
func (f *serveFlags) idle(name string) string {
	clusters := strings.HasPrefix(name, "etcd") || name == "member-name"
	switch {
	case f.role == rolePCC && (name == "pcep-listen" || name == "pcep-allow"):
		return "with --role pcc: a head-end dials the PCEs under peers"
	case f.role == rolePCC && clusters:
		return "with --role pcc: a head-end's LSPs are its own"
	case f.role == rolePCE && name == "pcep-source":
		return "with --role pce: a PCE dials nobody, and --pcep-listen gives its address"
	case clusters && len(f.Bridge.Etcd.Endpoints) == 0:
		return "without --etcd"
	case name == "pprof" && f.Pprof && f.MetricsListen == "":
		return "without --metrics-listen"
	case name == "allow-plaintext" && f.Security.AllowPlaintext && !f.Security.Insecure:
		return "without --insecure"
	}
	return ""
}

func (p *process) serve(cmd *cobra.Command, f *serveFlags) (err error) {
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if why := f.idle(flag.Name); why != "" {
			err = errors.Join(err, usagef("--%s has no effect %s", flag.Name, why))
		}
	})
	if err != nil {
		return err
	}
	if f.role == rolePCC {
		f.Bridge.Role = pcep.RolePCC
	}
	if f.check {
		if err = daemon.Check(cmd.Context(), f.Options); err == nil {
			fmt.Fprintln(p.stdout, "The configuration is valid.")
		}
		return err
	}
	if f.Bridge.DataDir, err = p.dataDir(f.Bridge.DataDir, f.role); err != nil {
		return err
	}
	f.Log, f.Version = newLogger(p.stderr, f.logFormat, f.logLevel), readBuild().version

	err = untilSignalled(cmd.Context(), p.signals(), f.run)
	if err != nil && f.logFormat == "json" {
		f.Log.Error("failed", "error", err)
		return loggedError{err}
	}
	return err
}

func (f *serveFlags) run(ctx, hurry context.Context) error {
	d, err := daemon.Start(ctx, f.Options)
	if err != nil {
		return unlessStopped(ctx, err)
	}
	f.Log.Info("ready", "role", f.role, "gnmi", d.GNMIAddr(), "pcep", d.PCEPAddr(), "metrics", d.MetricsAddr(),
		"data", f.Bridge.DataDir, "version", f.Version)
	select {
	case err = <-d.Failed():
	case <-ctx.Done():
		f.Log.Info("stopping", "reason", context.Cause(ctx))
	}
	if err = errors.Join(err, d.Stop(hurry)); err == nil {
		f.Log.Info("stopped")
	}
	return err
}

func newLogger(w io.Writer, format, level string) *slog.Logger {
	var least slog.Level
	must(least.UnmarshalText([]byte(level)))
	opts := &slog.HandlerOptions{Level: least}
	if format == "json" {
		return slog.New(slog.NewJSONHandler(w, opts))
	}
	return slog.New(slog.NewTextHandler(w, opts))
}
