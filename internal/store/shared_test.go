package store

import (
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// A follower is a gateway's side of a Shared store.
type follower struct {
	Shared
	local *Local
	close func()

	mu       sync.Mutex
	values   map[string]string
	holds    map[uint64]string
	revision uint64
	updates  []Update
}

func follow(t *testing.T, s Shared, local *Local, closeIt func()) *follower {
	t.Helper()
	f := &follower{Shared: s, local: local, close: closeIt, values: map[string]string{}, holds: map[uint64]string{}}
	must(t, s.Follow(t.Context(), func(u Update) error {
		f.mu.Lock()
		defer f.mu.Unlock()
		if u.Revision < f.revision {
			t.Errorf("revision %d came after %d", u.Revision, f.revision)
		}
		f.revision, f.updates = u.Revision, append(f.updates, u)
		for _, r := range u.Records {
			if f.values[r.Key] = string(r.Value); r.Value == nil {
				delete(f.values, r.Key)
			}
		}
		for id, note := range u.Held {
			f.holds[id] = string(note)
		}
		for _, id := range u.Released {
			delete(f.holds, id)
		}
		return nil
	}))
	return f
}

func (f *follower) content() map[string]string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return maps.Clone(f.values)
}

func (f *follower) history() []Update {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.updates
}

// txnOf takes pairs of key and value, where "-" deletes.
func txnOf(pairs ...string) Txn {
	txn := Txn{ID: NewID()}
	for i := 0; i < len(pairs); i += 2 {
		r := Record{Key: pairs[i]}
		if pairs[i+1] != "-" {
			r.Value = []byte(pairs[i+1])
		}
		txn.Records = append(txn.Records, r)
	}
	return txn
}

func (f *follower) set(t *testing.T, pairs ...string) {
	t.Helper()
	_, err := f.Commit(t.Context(), txnOf(pairs...))
	must(t, err)
}

func (f *follower) want(t *testing.T, pairs ...string) {
	t.Helper()
	want := map[string]string{}
	for i := 0; i < len(pairs); i += 2 {
		want[pairs[i]] = pairs[i+1]
	}
	if got := f.content(); !maps.Equal(want, got) {
		t.Fatalf("content (-want +got):\n%.2000s", cmp.Diff(want, got))
	}
}

// bulk returns n pairs that compress to no less than 250 bytes each.
func bulk(n int, seed byte) (pairs []string) {
	rng, noise := rand.NewChaCha8([32]byte{seed}), make([]byte, 250)
	for i := range n {
		_, _ = rng.Read(noise)
		pairs = append(pairs, fmt.Sprint("lsp", i), hex.EncodeToString(noise))
	}
	return pairs
}

// increment adds one to a counter, starting again on a conflict.
func (f *follower) increment(t *testing.T) {
	t.Helper()
	for {
		old := f.content()["counter"]
		n, _ := strconv.Atoi(old)
		txn := txnOf("counter", strconv.Itoa(n+1))
		txn.Valid = func() bool { return f.content()["counter"] == old }
		if _, err := f.Commit(t.Context(), txn); !errors.Is(err, ErrConflict) {
			if err != nil {
				t.Error(err)
			}
			return
		}
	}
}

func openSingle(t *testing.T, dir string) *follower {
	t.Helper()
	l, closeIt := openLocal(t, Options{Dir: dir})
	return follow(t, l.Shared(), l, closeIt)
}

func TestSingle(t *testing.T) { testShared(t, openSingle) }

// testShared is what every Shared store must do. Within one test, open returns
// the same store for the same folder.
func testShared(t *testing.T, open func(t *testing.T, dir string) *follower) {
	t.Helper()
	t.Run("feed and reload", func(t *testing.T) {
		dir := t.TempDir()
		f := open(t, dir)
		first, second := txnOf("a", "1", "b\x00c", "", "d", "4"), txnOf("a", "2", "d", "-")
		for i, txn := range []Txn{first, second} {
			if revision, err := f.Commit(t.Context(), txn); err != nil || revision != uint64(i+1) {
				t.Fatalf("Commit = %d, %v; want %d", revision, err, i+1)
			}
		}
		must(t, f.Sync(t.Context()))
		noHolds := cmp.FilterPath(func(p cmp.Path) bool { return p.Last().String() == ".Held" }, cmp.Ignore())
		want := []Update{
			{},
			{Revision: 1, ID: first.ID, Records: []Record{{"a", []byte("1"), 1}, {"b\x00c", []byte{}, 1}, {"d", []byte("4"), 1}}},
			{Revision: 2, ID: second.ID, Records: []Record{{"a", []byte("2"), 2}, {"d", nil, 2}}},
		}
		if diff := cmp.Diff(want, f.history(), noHolds); diff != "" {
			t.Errorf("feed (-want +got):\n%s", diff)
		}
		f.close()
		want = []Update{{Revision: 2, Records: []Record{{"a", []byte("2"), 2}, {"b\x00c", []byte{}, 1}}}}
		if diff := cmp.Diff(want, open(t, dir).history(), noHolds); diff != "" {
			t.Errorf("after a restart (-want +got):\n%s", diff)
		}
	})
	t.Run("conflict", func(t *testing.T) {
		f := open(t, t.TempDir())
		txn := txnOf("a", "1")
		txn.Valid = func() bool { return false }
		if _, err := f.Commit(t.Context(), txn); !errors.Is(err, ErrConflict) {
			t.Errorf("Commit = %v, want ErrConflict", err)
		}
		var wg sync.WaitGroup
		for range 4 {
			wg.Go(func() {
				for range 10 {
					f.increment(t)
				}
			})
		}
		wg.Wait()
		f.want(t, "counter", "40")
	})
	t.Run("large commit", func(t *testing.T) {
		dir, pairs := t.TempDir(), bulk(12_000, 1)
		f := open(t, dir)
		f.set(t, pairs...)
		if n := len(f.history()); n != 2 {
			t.Errorf("%d updates, want the load and one commit", n)
		}
		f.close()
		open(t, dir).want(t, pairs...)
	})
	t.Run("backup", func(t *testing.T) {
		f := open(t, t.TempDir())
		f.set(t, "a", "1")
		f.set(t, "b", "2")
		backup, dir := filepath.Join(t.TempDir(), "backup.db"), t.TempDir()
		must(t, f.local.Backup(backup))
		must(t, Restore(backup, dir))
		openSingle(t, dir).want(t, "a", "1", "b", "2")
	})
}
