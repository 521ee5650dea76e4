package main

import (
	"context"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
	"github.com/pcep-gnmid/pcep-gnmid/internal/lab"
	"github.com/pcep-gnmid/pcep-gnmid/internal/terminal"
	"github.com/pcep-gnmid/pcep-gnmid/server"
)

// clientFlags declares gnmic's flags for reaching a target, on a command and those below it.
func clientFlags(cmd *cobra.Command, opts *client.Options) {
	flags := cmd.PersistentFlags()
	flags.StringVarP(&opts.Address, "address", "a", defaultGNMIAddress, "`HOST:PORT` of the gateway's gNMI")
	flags.BoolVar(&opts.Insecure, "insecure", false, "use plain text")
	flags.BoolVar(&opts.SkipVerify, "skip-verify", false, "use TLS, but accept any certificate")
	flags.StringVar(&opts.CAFile, "tls-ca", "", "PEM `FILE` of the authorities to trust (default the system's, and on loopback your own gateways')")
	flags.StringVar(&opts.CertFile, "tls-cert", "", "PEM `FILE` of the client's certificate (variable PCEP_GNMID_CLIENT_TLS_CERT)")
	flags.StringVar(&opts.KeyFile, "tls-key", "", "PEM `FILE` of that certificate's key (variable PCEP_GNMID_CLIENT_TLS_KEY)")
	flags.StringVar(&opts.ServerName, "tls-server-name", "", "the `NAME` that the gateway's certificate must have (default the host of --address)")
	flags.StringVarP(&opts.Username, "username", "u", "", "`NAME` to log in with")
	flags.StringVarP(&opts.Password, "password", "p", "", "`PASSWORD` to log in with; if it is left out, you are asked")
	flags.DurationVar(&opts.Timeout, "timeout", client.DefaultTimeout, "how long to wait for the gateway to answer")
	// The usual variables of these two are the server's, and one shell may run both.
	for _, name := range []string{"tls-cert", "tls-key"} {
		must(flags.SetAnnotation(name, variableAnnotation, []string{"client-" + name}))
	}
}

func checkClientFlags(o client.Options) error {
	switch {
	case o.Insecure && (o.SkipVerify || o.CAFile+o.CertFile+o.KeyFile+o.ServerName != ""):
		return usagef("--insecure turns TLS off, so it cannot go with --skip-verify or a --tls flag")
	case o.SkipVerify && o.CAFile != "":
		return usagef("--skip-verify would ignore --tls-ca; give one of them")
	case (o.CertFile == "") != (o.KeyFile == ""):
		return usagef("--tls-cert and --tls-key go together")
	case o.Username == "" && o.Password != "":
		return usagef("--password needs --username")
	case o.Timeout <= 0:
		return usagef("--timeout must be more than 0")
	}
	return nil
}

// connect completes what the flags gave, and dials.
func (p *process) connect(ctx context.Context, opts client.Options) (_ *client.Client, err error) {
	if err := checkClientFlags(opts); err != nil {
		return nil, err
	}
	host, port, err := net.SplitHostPort(opts.Address)
	if err != nil {
		host, port = strings.Trim(opts.Address, "[]"), defaultGNMIPort
	}
	if host == "" {
		host = "127.0.0.1"
	}
	opts.Address = net.JoinHostPort(host, port)
	if addr, _ := netip.ParseAddr(host); addr.IsLoopback() || host == "localhost" {
		opts.AlsoTrust = p.ownCertificates()
	}
	if opts.Username != "" && opts.Password == "" {
		if opts.Password, err = p.readPassword("Password for " + opts.Username); err != nil {
			return nil, err
		}
	}
	return client.Dial(ctx, opts)
}

// ownCertificates returns where this user's gateways and demos keep their self-signed certificates.
func (p *process) ownCertificates() []string {
	files := lab.Certificates()
	for _, role := range []string{rolePCE, rolePCC} {
		for _, given := range []string{"", p.getenv("PCEP_GNMID_DATA_DIR")} {
			if dir, err := p.dataDir(given, role); err == nil {
				files = append(files, filepath.Join(dir, server.SelfSignedCert))
			}
		}
	}
	return files
}

// terminalOf returns the descriptor of a stream, and whether that is a terminal.
func terminalOf(stream any) (int, bool) {
	f, ok := stream.(*os.File)
	if !ok {
		return 0, false
	}
	return int(f.Fd()), term.IsTerminal(int(f.Fd()))
}

// screen fits and colours output only for a terminal.
func (p *process) screen(json, wide bool) terminal.Screen {
	s := terminal.Screen{Out: p.stdout, Notes: p.stderr, JSON: json}
	if fd, ok := terminalOf(p.stdout); ok {
		s.Colour = p.getenv("NO_COLOR") == "" && p.getenv("TERM") != "dumb"
		if width, _, err := term.GetSize(fd); err == nil && !wide {
			s.Width = width
		}
	}
	return s
}
