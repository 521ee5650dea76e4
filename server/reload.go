package server

import (
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"sync/atomic"
	"time"
)

// reloadRetry is how often files that failed to load are tried again, since the cause
// may pass without their changing.
const reloadRetry = time.Second

// watched is a value that is read from files, and read again when they change.
// It looks at them on each use, which also sees the swap of symbolic links by
// which Kubernetes updates a secret.
type watched[T any] struct {
	paths   []string
	load    func() (T, error)
	log     *slog.Logger
	current atomic.Pointer[version[T]]
}

type version[T any] struct {
	value T
	// files has nil for a file that could not be examined.
	files []fs.FileInfo
	// retry is zero unless loading these files failed.
	retry time.Time
}

func watch[T any](log *slog.Logger, load func() (T, error), paths ...string) (*watched[T], error) {
	w := &watched[T]{paths: paths, load: load, log: log}
	files := w.stat()
	value, err := load()
	if err != nil {
		return nil, err
	}
	w.current.Store(&version[T]{value: value, files: files})
	return w, nil
}

// get returns the last value that loaded, so a renewal that has written the
// certificate but not yet the key shuts nobody out.
func (w *watched[T]) get() T {
	old, files := w.current.Load(), w.stat()
	same := slices.EqualFunc(old.files, files, unchanged)
	if same && (old.retry.IsZero() || time.Now().Before(old.retry)) {
		return old.value
	}
	value, err := w.load()
	var retry time.Time
	if err != nil {
		value, retry = old.value, time.Now().Add(reloadRetry)
	}
	switch first := w.current.CompareAndSwap(old, &version[T]{value, files, retry}); {
	case first && err != nil && !same:
		w.log.Error("changed file is unusable; its previous content stays in force", "files", w.paths, "error", err)
	case first && err == nil:
		w.log.Info("reloaded", "files", w.paths)
	}
	return value
}

func (w *watched[T]) stat() []fs.FileInfo {
	files := make([]fs.FileInfo, len(w.paths))
	for i, path := range w.paths {
		files[i], _ = os.Stat(path)
	}
	return files
}

func unchanged(a, b fs.FileInfo) bool {
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	return os.SameFile(a, b) && a.ModTime().Equal(b.ModTime()) && a.Size() == b.Size() && a.Mode() == b.Mode()
}
