package bridge

import (
	"cmp"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"os"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/peers"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

// Options hold what belongs to the process; the data tree holds the rest. Errors name
// each by its flag of pcep-gnmid serve.
type Options struct {
	// Role is that of --role. The zero Role is the PCE.
	Role pcep.Role
	// DataDir holds the store (--data-dir). It is the one option that is required.
	DataDir string
	// ConfigFile is the first configuration, used while the store has none (--config).
	ConfigFile string

	// Listen is where a PCE listens (--pcep-listen). The default is ":4189".
	Listen string
	// Listener, if set, is served in place of Listen. Its addresses must be of type *net.TCPAddr.
	Listener net.Listener
	// Allow is who may connect to a PCE, besides loopback addresses and configured peers (--pcep-allow).
	Allow []netip.Prefix
	// Source is the address from which a head-end dials (--pcep-source).
	Source netip.Addr
	// These are the PEM files for PCEPS, all or none (--pcep-tls-cert, --pcep-tls-key, --pcep-tls-ca).
	CertFile, KeyFile, CAFile string

	Etcd Etcd

	// Tree receives the configuration and the state.
	Tree *telemetry.Tree
	// Log defaults to slog.Default(). A slow one never holds up PCEP.
	Log *slog.Logger

	// dial, if set, stands in for TCP in a head-end, as Listener does in a PCE.
	dial peers.DialFunc
}

// Etcd makes a PCE one of several gateways that share a configuration.
type Etcd struct {
	// Endpoints are the URLs of --etcd. With none, the gateway is on its own.
	Endpoints []string
	// Prefix is put before every key (--etcd-prefix). The default is "/pcep-gnmid/".
	Prefix string
	// Any of these PEM files turns TLS on (--etcd-ca, --etcd-cert, --etcd-key).
	CAFile, CertFile, KeyFile string
	// These are the credentials (--etcd-user, --etcd-password-file).
	User, PasswordFile string
	// MemberName tells this gateway from the others (--member-name). The default is the host name.
	MemberName string
	// GNMIAddress is what the list of members shows for this gateway.
	GNMIAddress string
}

// complete fills in the defaults, and refuses options that do not go together.
func (o *Options) complete() (err error) {
	o.Listen, o.Log = cmp.Or(o.Listen, ":4189"), cmp.Or(o.Log, slog.Default())
	if o.Tree == nil {
		o.Tree = telemetry.NewTree()
	}
	switch clustered := len(o.Etcd.Endpoints) > 0; {
	case o.DataDir == "":
		return errors.New("there is no data folder; give --data-dir")
	case clustered && o.Role != pcep.RolePCE:
		return errors.New("--etcd is for --role pce; a head-end's LSPs are its own")
	case !clustered:
		o.Etcd.MemberName = ""
	case o.Etcd.MemberName == "":
		o.Etcd.MemberName, err = os.Hostname()
	}
	return err
}
