package store

import (
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// The kernel's limit on the size of files stands in for a full disk. It binds the
// whole process, so this test is never parallel.
func TestFullDisk(t *testing.T) {
	var failing []bool
	dir := t.TempDir()
	l, closeIt := openLocal(t, Options{Dir: dir, Health: func(err error) { failing = append(failing, err != nil) }})
	f := follow(t, l.Shared(), l, closeIt)
	f.set(t, "a", "1")

	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 2 << 20, Max: limit.Max}))
	_, first := f.Commit(t.Context(), txnOf(bulk(5000, 1)...))
	_, second := f.Commit(t.Context(), txnOf(bulk(5000, 1)...))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
	wantFault(t, first, config.Exhausted)
	wantFault(t, second, config.Exhausted)
	f.want(t, "a", "1")

	f.set(t, "b", "2")
	if diff := cmp.Diff([]bool{true, false}, failing); diff != "" {
		t.Errorf("health (-want +got):\n%s", diff)
	}
	closeIt()
	openSingle(t, dir).want(t, "a", "1", "b", "2")
}
