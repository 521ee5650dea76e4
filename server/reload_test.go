package server

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"
)

func TestFailedReloadIsTriedAgain(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	synctest.Test(t, func(t *testing.T) {
		content, failure := "old", error(nil)
		w, err := watch(slog.New(slog.DiscardHandler), func() (string, error) { return content, failure }, path)
		noError(t, err)

		noError(t, os.WriteFile(path, nil, 0o600))
		content, failure = "new", errors.New("too many open files")
		if got := w.get(); got != "old" {
			t.Errorf("while loading fails: %q", got)
		}
		failure = nil
		time.Sleep(reloadRetry)
		if got := w.get(); got != "new" {
			t.Errorf("once the cause has passed: %q", got)
		}
	})
}
