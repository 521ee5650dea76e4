package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	bolt "go.etcd.io/bbolt"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// Backup writes a consistent copy of the store to a new file, making its folder
// if need be, while the store stays in use. In a cluster the copy holds the
// shared configuration too. The error is a *config.Error.
func (l *Local) Backup(path string) error {
	select {
	case l.backingUp <- struct{}{}:
		defer func() { <-l.backingUp }()
	default:
		return config.Errorf(config.Unavailable, "another backup is being written: try again when it has finished")
	}
	if _, err := os.Lstat(path); err == nil {
		return config.Errorf(config.Precondition, "the backup %s exists already: choose another name, or remove it", path)
	}
	if r := l.replica.Load(); r != nil {
		if err := r.flush(); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return writeError(path, err)
	}
	err := install(path, func(temp string) error {
		if err := l.db.View(func(tx *bolt.Tx) error { return tx.CopyFile(temp, 0o600) }); err != nil {
			return err
		}
		_, err := verify(temp, l.role)
		return err
	})
	if err != nil {
		return writeError(path, err)
	}
	return nil
}

// Restore checks a backup and makes it the store of a data folder, which must
// have none and must not be in use.
func Restore(backup, dir string) error {
	if _, err := os.Stat(backup); err != nil {
		return fmt.Errorf("cannot read the backup: %w", err)
	}
	if _, err := verify(backup, ""); err != nil {
		return err
	}
	lock, err := lockDir(dir)
	if err != nil {
		return err
	}
	defer lock.Close() //nolint:errcheck // Nothing is written to it.
	path := filepath.Join(dir, FileName)
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s exists already: move it aside first, or pass another --data-dir", path)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := install(path, func(temp string) error { return copyFile(temp, backup) }); err != nil {
		return writeError(path, err)
	}
	return nil
}

func copyFile(to, from string) error {
	src, err := os.Open(from)
	if err != nil {
		return err
	}
	defer src.Close() //nolint:errcheck // It is only read.
	dst, err := os.OpenFile(to, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(dst, src)
	return errors.Join(err, dst.Close())
}
