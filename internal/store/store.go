// Package store keeps the gateway's data: in a bbolt file of its own, and, for
// what several gateways share, in etcd.
package store

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
)

// format numbers the layout of both the file and the keys in etcd.
const format = 1

// ErrConflict means that a Txn was no longer valid, and nothing of it was stored.
var ErrConflict = errors.New("another commit got in first")

// Shared is the store of configuration and claims: a map that changes by
// numbered commits. Its methods are safe for concurrent use. Their errors, but
// for ErrConflict and those of Follow, are of type *config.Error.
type Shared interface {
	// Follow starts the feed, and is called once, before the other methods. It
	// hands apply the whole content before it returns, and after that each
	// change, one call at a time and in order. An Update that apply refuses
	// makes the store unavailable until it is accepted.
	Follow(ctx context.Context, apply func(Update) error) error
	// Commit stores all of txn or none of it. When it succeeds, the commit is
	// durable and has been through the feed. When it fails, its holds are ended.
	Commit(ctx context.Context, txn Txn) (revision uint64, err error)
	// Sync returns once every commit made before the call, by any gateway, has
	// been through the feed.
	Sync(ctx context.Context) error
	// Release ends a hold. It does not block.
	Release(hold uint64)
}

// A Record is one key of a Shared store. A nil Value stands for its deletion.
type Record struct {
	Key   string
	Value []byte
	// Revision is that of the commit that wrote it. Commit ignores it.
	Revision uint64
}

// A Txn is a commit to be made.
type Txn struct {
	// ID comes from NewID. By it the commit is known in the feed.
	ID      uint64
	Records []Record
	// Holds are notes, under random numbers, that other gateways receive with
	// the commit, and that last until they are released or this gateway dies.
	// There may be MaxHolds of them, of MaxHoldBytes in all.
	Holds map[uint64][]byte
	// Valid reports whether the commit may follow all that the feed has
	// delivered. It is asked again whenever another commit gets in first, so
	// nothing comes between its last answer and the commit. Nil means always.
	Valid func() bool
}

// Limits on the holds of one Txn, which must fit in one etcd transaction.
const (
	MaxHolds     = 32
	MaxHoldBytes = 512 << 10
)

// An Update takes a follower from one revision to a later one, or, when only
// holds change, leaves it where it is.
type Update struct {
	Revision uint64
	// ID is that of the Txn, or zero if the Update is not a single commit.
	ID      uint64
	Records []Record
	// Held and Released are other gateways' holds.
	Held     map[uint64][]byte
	Released []uint64
}

func (t Txn) valid() bool { return t.Valid == nil || t.Valid() }

// stamped returns records as the commit of that revision leaves them.
func stamped(records []Record, revision uint64) []Record {
	out := make([]Record, len(records))
	for i, r := range records {
		out[i] = Record{Key: r.Key, Value: r.Value, Revision: revision}
	}
	return out
}

// A position is a point in the history of a Shared store.
type position struct {
	// Cluster is a random number that a cluster keeps for life, and zero for a
	// single gateway.
	Cluster  uint64 `json:"cluster,string"`
	Revision uint64 `json:"revision"`
	// Commit is the ID of the Txn that made Revision.
	Commit uint64 `json:"commit,string"`
}

// An identity says who may use a store.
type identity struct {
	Format int    `json:"format"`
	Role   string `json:"role"`
}

// admit checks that this release can use the store, in the given role if there is one.
func (id identity) admit(where, role string) error {
	switch {
	case id.Format > format:
		return fmt.Errorf("%s has format %d, and this release reads only format %d: run the newer release that wrote it", where, id.Format, format)
	case id.Format < 1:
		return fmt.Errorf("%s was not made by pcep-gnmid", where)
	case role != "" && id.Role != role:
		return fmt.Errorf("%s was made for role %q, not %q: pass --role %s, or use another store", where, id.Role, role, id.Role)
	}
	return nil
}

// NewID returns a random number for a Txn or a hold.
func NewID() uint64 { return rand.Uint64() | 1 }
