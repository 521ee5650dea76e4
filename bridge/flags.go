package bridge

import (
	"fmt"
	"net"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// flags are the leaves that mirror the command line.
type flags struct {
	role, peerRole gen.E_IETFPcep_Role
	addr           []string
	addrFlag       string
}

func newFlags(opts Options) (flags, error) {
	f := flags{role: gen.IETFPcep_Role_pce, peerRole: gen.IETFPcep_Role_pcc, addr: []string{"0.0.0.0", "::"}, addrFlag: "--pcep-listen"}
	if opts.Role == pcep.RolePCC {
		f.role, f.peerRole, f.addrFlag = f.peerRole, f.role, "--pcep-source"
		if opts.Source.IsValid() {
			f.addr = []string{opts.Source.String()}
		}
		return f, nil
	}
	listen := opts.Listen
	if opts.Listener != nil {
		listen = opts.Listener.Addr().String()
	}
	addr, err := net.ResolveTCPAddr("tcp", listen)
	if err != nil {
		return f, fmt.Errorf("--pcep-listen %q is not ADDR:PORT: %w", listen, err)
	}
	if addr.IP != nil {
		f.addr = []string{addr.IP.String()}
	}
	return f, nil
}

// mirror lets a Set repeat those leaves but not change them. The role is stored, since
// the schema's conditions read it; the address is not, since each start may have another.
func (f flags) mirror(_ config.View, changes []config.Change) ([]config.Change, error) {
	for _, change := range changes {
		switch entry := change.After.(type) {
		case *gen.Root:
			entity := entry.GetOrCreatePcep().GetOrCreateEntity()
			switch {
			case entity.Role != gen.IETFPcep_Role_UNSET && entity.Role != f.role:
				return nil, config.Errorf(config.Invalid, "/pcep/entity/role: %s differs from --role %s, and only a restart can change that", entity.Role, f.role)
			case len(entity.Addr) > 0 && !slices.Equal(slices.Sorted(slices.Values(entity.Addr)), f.addr):
				return nil, config.Errorf(config.Invalid, "/pcep/entity/addr: %v differs from %v, which comes from %s, and only a restart can change that",
					entity.Addr, f.addr, f.addrFlag)
			case countActions(entity.Actions) > 0:
				return nil, config.Errorf(config.Invalid, "/pcep/entity/actions: an action goes in a gNMI Set, not in a file")
			}
			entity.Role, entity.Addr, entity.Actions = f.role, nil, nil
		case *gen.Peers_Peer:
			if entry.Role != gen.IETFPcep_Role_UNSET && entry.Role != gen.IETFPcep_Role_unknown && entry.Role != f.peerRole {
				return nil, config.Errorf(config.Invalid, "%s/role: under --role %s a peer is a %s, not a %s", change.Key, f.role, f.peerRole, entry.Role)
			}
			entry.Role = f.peerRole
		}
	}
	return changes, nil
}
