package store

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	bolt "go.etcd.io/bbolt"
)

// single is the Shared store of a gateway that runs alone.
type single struct {
	local *Local
	// turn is taken for the length of a commit, and guards the fields below.
	turn     chan struct{}
	revision uint64
	apply    func(Update) error
}

// Shared returns the store of a gateway that runs without etcd. It is called once.
func (l *Local) Shared() Shared {
	return &single{local: l, turn: make(chan struct{}, 1)}
}

func (s *single) Follow(_ context.Context, apply func(Update) error) error {
	at, records, err := s.local.readShared()
	if err != nil {
		return err
	}
	if at.Cluster != 0 {
		s.local.log.Warn("running alone on a copy of a cluster's configuration; pass --etcd to stay in the cluster", "revision", at.Revision)
	}
	s.revision, s.apply = at.Revision, apply
	return apply(Update{Revision: at.Revision, Records: records})
}

func (s *single) Commit(_ context.Context, txn Txn) (uint64, error) {
	s.turn <- struct{}{}
	defer func() { <-s.turn }()
	if !txn.valid() {
		return 0, ErrConflict
	}
	at := position{Revision: s.revision + 1, Commit: txn.ID}
	records := stamped(txn.Records, at.Revision)
	if err := s.local.writeShared(at, records); err != nil {
		return 0, err
	}
	s.revision = at.Revision
	return at.Revision, s.apply(Update{Revision: at.Revision, ID: txn.ID, Records: records})
}

func (*single) Sync(context.Context) error { return nil }
func (*single) Release(uint64)             {}

// In the file, the value of a shared record follows its revision.
const revisionSize = 8

func (l *Local) readShared() (at position, records []Record, err error) {
	err = l.db.View(func(tx *bolt.Tx) error {
		if at, err = readMeta[position](tx, positionKey); err != nil {
			return err
		}
		return scan(tx, sharedBucket, nil, func(key, value []byte) error {
			if len(value) < revisionSize {
				return fmt.Errorf("record %q has no revision", key)
			}
			records = append(records, Record{
				Key: string(key), Value: bytes.Clone(value[revisionSize:]), Revision: binary.BigEndian.Uint64(value),
			})
			return nil
		})
	})
	if err != nil {
		return at, nil, fmt.Errorf("cannot read the store %s: %w", l.db.Path(), err)
	}
	return at, records, nil
}

func (l *Local) writeShared(at position, records []Record) error {
	// bbolt takes quadratic time over many new keys unless they come in order.
	records = slices.Clone(records)
	slices.SortStableFunc(records, func(a, b Record) int { return strings.Compare(a.Key, b.Key) })
	b := Batch{ops: make([]op, 0, len(records)+1)}
	for _, r := range records {
		if r.Value == nil {
			b.Delete(sharedBucket, []byte(r.Key))
			continue
		}
		value := binary.BigEndian.AppendUint64(make([]byte, 0, revisionSize+len(r.Value)), r.Revision)
		b.Put(sharedBucket, []byte(r.Key), append(value, r.Value...))
	}
	b.putPosition(at)
	return l.Write(&b)
}

func (b *Batch) putPosition(at position) {
	b.Put(metaBucket, []byte(positionKey), mustJSON(at))
}
