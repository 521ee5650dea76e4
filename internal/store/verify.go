package store

import (
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// verify reads all of a store without writing to it.
func verify(path, role string) (id identity, err error) {
	damaged := func(cause error) error {
		return fmt.Errorf("the store %s is damaged, and was left as it is: %w; move it aside and restore a backup", path, cause)
	}
	f, err := os.Open(path)
	if err != nil {
		return id, fmt.Errorf("cannot read the store: %w", err)
	}
	defer f.Close() //nolint:errcheck // It is only read.
	if err := checkPages(f); err != nil {
		return id, damaged(err)
	}

	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if r := recover(); r != nil {
			err = damaged(fmt.Errorf("%v", r))
		}
	}()
	db, err := bolt.Open(path, 0, &bolt.Options{ReadOnly: true, Timeout: time.Second})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return id, fmt.Errorf("the store %s is in use by another process", path)
	} else if err != nil {
		return id, damaged(err)
	}
	defer db.Close() //nolint:errcheck // It is only read.
	err = db.View(func(tx *bolt.Tx) error {
		if id, err = readMeta[identity](tx, identityKey); err != nil {
			return damaged(err)
		}
		if err := id.admit("the store "+path, role); err != nil {
			return err
		}
		if err := tx.ForEach(checkBucket); err != nil {
			return damaged(err)
		}
		return nil
	})
	return id, err
}

func checkBucket(name []byte, b *bolt.Bucket) error {
	if b == nil {
		return fmt.Errorf("%.40q is not a bucket", name)
	}
	var count uint64
	err := b.ForEach(func(key, sealed []byte) error {
		count++
		_, err := unseal(name, key, sealed)
		return err
	})
	if err == nil && count != b.Sequence() {
		return fmt.Errorf("bucket %.40q has %d keys instead of %d", name, count, b.Sequence())
	}
	return err
}
