package store

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
)

// FileName is the name of the store in a data folder.
const FileName = "store.db"

const (
	lockName = "lock"

	// The names of the store's own buckets begin with a tilde.
	metaBucket   = "~meta"
	sharedBucket = "~shared"
	identityKey  = "identity"
	positionKey  = "position"

	// mapSize is address space, not memory. While the file fits in it, a backup
	// or a scan never holds up a writer.
	mapSize  = 1 << 30
	growStep = 1 << 20
)

// Options configure a Local store.
type Options struct {
	// Dir is the data folder, which is made if need be.
	Dir string
	// Role is "pce" or "pcc". If it is empty, the store must exist already, and
	// may be of either role.
	Role string
	// Health, if set, is called with the error when writes start to fail, and
	// with nil when one succeeds again. It must not block or write to the store.
	Health func(error)
	Log    *slog.Logger
}

// Local is the bbolt file in a gateway's data folder. It is safe for concurrent use.
type Local struct {
	db     *bolt.DB
	lock   *os.File
	role   string
	health func(error)
	log    *slog.Logger

	writes    chan *write
	closing   chan struct{}
	closed    chan struct{}
	backingUp chan struct{}
	// replica is set when the shared records are a copy of a cluster's.
	replica atomic.Pointer[replica]
}

// Open locks a data folder and opens the store in it, making one if there is
// none. It reads the whole file, and refuses one that is damaged.
func Open(opts Options) (*Local, error) {
	path := filepath.Join(opts.Dir, FileName)
	if _, err := os.Stat(path); err != nil && opts.Role == "" {
		return nil, fmt.Errorf("no store in %s: %w", opts.Dir, err)
	}
	lock, err := lockDir(opts.Dir)
	if err != nil {
		return nil, err
	}
	db, role, err := openFile(path, opts.Role)
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	l := &Local{
		db: db, lock: lock, role: role, health: opts.Health, log: opts.Log,
		writes: make(chan *write), closing: make(chan struct{}), closed: make(chan struct{}),
		backingUp: make(chan struct{}, 1),
	}
	if l.health == nil {
		l.health = func(error) {}
	}
	if l.log == nil {
		l.log = slog.New(slog.DiscardHandler)
	}
	go l.writeLoop()
	return l, nil
}

// Close finishes the write in progress, and unlocks the folder. It is called once.
func (l *Local) Close() error {
	close(l.closing)
	<-l.closed
	return errors.Join(l.db.Close(), l.lock.Close())
}

func lockDir(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("cannot make the data folder: %w", err)
	}
	f, err := os.OpenFile(filepath.Join(dir, lockName), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, fmt.Errorf("cannot lock the data folder: %w", err)
	}
	if err := syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		_ = f.Close()
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, fmt.Errorf("the data folder %s is in use by another process: stop it, or pass another --data-dir", dir)
		}
		return nil, fmt.Errorf("cannot lock the data folder %s: %w", dir, err)
	}
	return f, nil
}

func openFile(path, role string) (*bolt.DB, string, error) {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		if err := install(path, func(temp string) error { return create(temp, role) }); err != nil {
			return nil, "", fmt.Errorf("cannot make the store %s: %w", path, err)
		}
	}
	id, err := verify(path, role)
	if err != nil {
		return nil, "", err
	}
	db, err := bolt.Open(path, 0o600, &bolt.Options{
		Timeout: time.Second, InitialMmapSize: mapSize, FreelistType: bolt.FreelistMapType, NoStatistics: true,
	})
	if err != nil {
		return nil, "", fmt.Errorf("cannot open the store %s: %w", path, err)
	}
	db.AllocSize = growStep
	return db, id.Role, nil
}

func create(path, role string) error {
	db, err := bolt.Open(path, 0o600, nil)
	if err != nil {
		return err
	}
	var b Batch
	b.Put(metaBucket, []byte(identityKey), mustJSON(identity{Format: format, Role: role}))
	b.putPosition(position{})
	return errors.Join(db.Update(b.apply), db.Close())
}

// install has fill write a file under another name, and then moves it to path,
// so that a crash leaves either the whole file or none. The caller sees to it
// that nobody else installs the same path at the same time.
func install(path string, fill func(temp string) error) error {
	temp := path + ".partial"
	if err := os.Remove(temp); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	defer os.Remove(temp) //nolint:errcheck // It is gone already unless something failed.
	if err := fill(temp); err != nil {
		return err
	}
	if err := syncPath(temp); err != nil {
		return err
	}
	if err := os.Rename(temp, path); err != nil {
		return err
	}
	return syncPath(filepath.Dir(path))
}

func syncPath(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// Scan calls visit, in the order of the keys, for each key of a bucket that is
// not less than from, and stops at the first error. The slices are valid only
// during the call. A bucket that was never written is empty.
func (l *Local) Scan(bucket string, from []byte, visit func(key, value []byte) error) error {
	return l.db.View(func(tx *bolt.Tx) error { return scan(tx, bucket, from, visit) })
}

func scan(tx *bolt.Tx, bucket string, from []byte, visit func(key, value []byte) error) error {
	name := []byte(bucket)
	b := tx.Bucket(name)
	if b == nil {
		return nil
	}
	c := b.Cursor()
	for key, sealed := c.Seek(from); key != nil; key, sealed = c.Next() {
		value, err := unseal(name, key, sealed)
		if err != nil {
			return err
		}
		if err := visit(key, value); err != nil {
			return err
		}
	}
	return nil
}

func readMeta[T identity | position](tx *bolt.Tx, key string) (T, error) {
	var v T
	b := tx.Bucket([]byte(metaBucket))
	if b == nil {
		return v, fmt.Errorf("it has no bucket %q", metaBucket)
	}
	data, err := unseal([]byte(metaBucket), []byte(key), b.Get([]byte(key)))
	if err != nil {
		return v, err
	}
	err = json.Unmarshal(data, &v)
	return v, err
}

func mustJSON[T identity | position | head | manifest](v T) []byte {
	data, err := json.Marshal(v)
	if err != nil {
		panic(err) // These types hold only numbers and strings.
	}
	return data
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum covers where a value is kept too, since bbolt checks neither.
func checksum(bucket, key, value []byte) uint32 {
	return crc32.Update(crc32.Update(crc32.Checksum(bucket, castagnoli), castagnoli, key), castagnoli, value)
}

func seal(bucket, key, value []byte) []byte {
	sealed := append(make([]byte, 0, len(value)+crc32.Size), value...)
	return binary.BigEndian.AppendUint32(sealed, checksum(bucket, key, value))
}

func unseal(bucket, key, sealed []byte) ([]byte, error) {
	n := len(sealed) - crc32.Size
	if n < 0 || binary.BigEndian.Uint32(sealed[n:]) != checksum(bucket, key, sealed[:n]) {
		return nil, fmt.Errorf("key %.80q of bucket %.40q fails its checksum", key, bucket)
	}
	return sealed[:n:n], nil
}
