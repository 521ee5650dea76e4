package datastore

import (
	"bytes"
	"encoding/binary"
	"errors"
	"maps"
	"math/big"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

// Master arbitration, section 3.2 of its specification.

const (
	maxRoles      = 1024
	maxRoleLength = 256
)

// An electionID is 128 bits, the most significant first.
type electionID [16]byte

func idOf(e config.Election) (id electionID) {
	binary.BigEndian.PutUint64(id[:8], e.High)
	binary.BigEndian.PutUint64(id[8:], e.Low)
	return id
}

func (id electionID) String() string { return new(big.Int).SetBytes(id[:]).String() }

func (g *governance) checkMaster(e config.Election) error {
	if id, master := idOf(e), g.masters[e.Role]; bytes.Compare(id[:], master[:]) < 0 {
		return config.Errorf(config.NotMaster, "election ID %v is below %v, that of the master for role %q", id, master, e.Role)
	}
	return nil
}

// elect records a higher election ID, which stands whatever becomes of its Set.
func elect(r *reading, e config.Election) (*proposal, error) {
	if err := r.checkMaster(e); err != nil {
		return nil, err
	}
	p, id := &proposal{}, idOf(e)
	switch master, known := r.masters[e.Role]; {
	case len(e.Role) > maxRoleLength:
		return nil, config.Errorf(config.Invalid, "the role of master arbitration has %d bytes, and the limit is %d", len(e.Role), maxRoleLength)
	case id == master:
	case !known && len(r.masters) >= maxRoles:
		return nil, config.Errorf(config.Exhausted, "master arbitration already has %d roles, which is the limit: use one of them", maxRoles)
	default:
		p.govern(masterPrefix+e.Role, id[:])
	}
	return p, nil
}

func (g *governance) setMaster(r store.Record) error {
	if len(r.Value) != len(electionID{}) {
		return errors.New("not an election ID")
	}
	masters := map[string]electionID{}
	maps.Copy(masters, g.masters)
	masters[strings.TrimPrefix(r.Key, masterPrefix)] = electionID(r.Value)
	g.masters = masters
	return nil
}
