package store

import (
	"bytes"
	"errors"
	"strings"
	"syscall"

	bolt "go.etcd.io/bbolt"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// maxGroup is how many Batches may share one transaction.
const maxGroup = 256

// A Batch is a list of changes to buckets, made in order and all or none. The
// zero Batch is empty. Its slices must not change until Write has returned.
// Bucket names that begin with a tilde are reserved.
type Batch struct{ ops []op }

type op struct {
	kind       opKind
	bucket     string
	key, value []byte
}

type opKind uint8

const (
	opPut opKind = iota
	opAppend
	opDelete
	opDeleteBefore
)

// Put sets a key, which must not be empty.
func (b *Batch) Put(bucket string, key, value []byte) {
	b.ops = append(b.ops, op{opPut, bucket, key, value})
}

// Append is Put for a bucket whose keys only ever rise. It packs pages full.
func (b *Batch) Append(bucket string, key, value []byte) {
	b.ops = append(b.ops, op{opAppend, bucket, key, value})
}

// Delete removes a key if it is there.
func (b *Batch) Delete(bucket string, key []byte) {
	b.ops = append(b.ops, op{opDelete, bucket, key, nil})
}

// DeleteBefore removes every key that is less than key.
func (b *Batch) DeleteBefore(bucket string, key []byte) {
	b.ops = append(b.ops, op{opDeleteBefore, bucket, key, nil})
}

// Len is the number of changes in the Batch.
func (b *Batch) Len() int { return len(b.ops) }

func (b *Batch) apply(tx *bolt.Tx) error {
	var (
		name   []byte
		bucket *bolt.Bucket
	)
	for _, o := range b.ops {
		if bucket == nil || string(name) != o.bucket {
			var err error
			name = []byte(o.bucket)
			if bucket, err = tx.CreateBucketIfNotExists(name); err != nil {
				return err
			}
		}
		if err := o.apply(name, bucket); err != nil {
			return err
		}
	}
	return nil
}

// apply keeps the number of keys in the bucket's sequence, by which verify
// notices keys that have vanished.
func (o op) apply(name []byte, b *bolt.Bucket) error {
	count := b.Sequence()
	var doomed [][]byte
	switch o.kind {
	case opAppend:
		b.FillPercent = 1
		fallthrough
	case opPut:
		if b.Get(o.key) == nil {
			count++
		}
		if err := b.Put(o.key, seal(name, o.key, o.value)); err != nil {
			return err
		}
	case opDelete:
		if b.Get(o.key) != nil {
			doomed = [][]byte{o.key}
		}
	case opDeleteBefore:
		c := b.Cursor()
		for key, _ := c.First(); key != nil && bytes.Compare(key, o.key) < 0; key, _ = c.Next() {
			doomed = append(doomed, key)
		}
	}
	// Last first, since bbolt closes each gap by moving what follows it.
	for i := len(doomed) - 1; i >= 0; i-- {
		if err := b.Delete(doomed[i]); err != nil {
			return err
		}
	}
	return b.SetSequence(count - uint64(len(doomed)))
}

type write struct {
	batch *Batch
	done  chan error
}

// Write returns once the Batch is on disk. Batches that arrive while the disk is
// busy share the next transaction. The error is a *config.Error.
func (l *Local) Write(b *Batch) error {
	if b.Len() == 0 {
		return nil
	}
	w := &write{batch: b, done: make(chan error, 1)}
	select {
	case l.writes <- w:
		return <-w.done
	case <-l.closing:
		return errClosed
	}
}

var errClosed = config.Errorf(config.Unavailable, "the gateway is shutting down")

func (l *Local) writeLoop() {
	defer close(l.closed)
	failing := false
	answer := func(group []*write, err error) {
		if failing != (err != nil) {
			failing = err != nil
			l.health(err)
		}
		for _, w := range group {
			w.done <- err
		}
	}
	for {
		select {
		case <-l.closing:
			return
		case first := <-l.writes:
			group := l.gather(first)
			if err := l.transact(group); err == nil || len(group) == 1 {
				answer(group, err)
				continue
			}
			// A Batch that does not fit must not take the others with it.
			for i := range group {
				answer(group[i:i+1], l.transact(group[i:i+1]))
			}
		}
	}
}

func (l *Local) gather(first *write) []*write {
	group := []*write{first}
	for len(group) < maxGroup {
		select {
		case w := <-l.writes:
			group = append(group, w)
		default:
			return group
		}
	}
	return group
}

func (l *Local) transact(group []*write) error {
	id := 0
	err := l.db.Update(func(tx *bolt.Tx) error {
		id = tx.ID()
		for _, w := range group {
			if err := w.batch.apply(tx); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		return nil
	}
	if id != 0 && l.lastTx() == id {
		// Only the last fsync failed, and the transaction is in force. The fsync
		// of another one makes it durable.
		if l.db.Update(func(*bolt.Tx) error { return nil }) == nil {
			return nil
		}
		return config.Errorf(config.Unavailable, "cannot flush %s, so a restart may or may not find this change: %w; check the disk", l.db.Path(), err)
	}
	return writeError(l.db.Path(), err)
}

func (l *Local) lastTx() (id int) {
	_ = l.db.View(func(tx *bolt.Tx) error { id = tx.ID(); return nil })
	return id
}

func writeError(path string, err error) error {
	for _, full := range []syscall.Errno{syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG} {
		// bbolt passes some errors on as text.
		if errors.Is(err, full) || strings.Contains(err.Error(), full.Error()) {
			return config.Errorf(config.Exhausted, "no room to write %s: %w; free some space on its disk", path, err)
		}
	}
	return config.Errorf(config.Unavailable, "cannot write %s: %w", path, err)
}
