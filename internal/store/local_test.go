package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("error = %v, want one with %q", err, text)
	}
}

func wantFault(t *testing.T, err error, fault config.Fault) {
	t.Helper()
	if e, ok := errors.AsType[*config.Error](err); !ok || e.Fault != fault {
		t.Fatalf("error = %v, want fault %d", err, fault)
	}
}

// openLocal returns a store, and a function that closes it before the test ends.
func openLocal(tb testing.TB, opts Options) (*Local, func()) {
	tb.Helper()
	opts.Role = "pce"
	l, err := Open(opts)
	must(tb, err)
	closeIt := sync.OnceFunc(func() { must(tb, l.Close()) })
	tb.Cleanup(closeIt)
	return l, closeIt
}

func dump(t *testing.T, l *Local, bucket, from string) (pairs []string) {
	t.Helper()
	must(t, l.Scan(bucket, []byte(from), func(key, value []byte) error {
		pairs = append(pairs, string(key)+"="+string(value))
		return nil
	}))
	return pairs
}

func put(l *Local, key, value string) error {
	var b Batch
	b.Put("b", []byte(key), []byte(value))
	return l.Write(&b)
}

func sequence(n int) []byte { return binary.BigEndian.AppendUint64(nil, uint64(n)) }

func TestBuckets(t *testing.T) {
	dir := t.TempDir()
	l, closeIt := openLocal(t, Options{Dir: dir})
	var b Batch
	for _, key := range []string{"e", "a", "d", "c", "b", "f", "f"} {
		b.Put("b", []byte(key), []byte(strings.ToUpper(key)))
	}
	b.Put("other", []byte("a"), nil)
	b.Delete("b", []byte("d"))
	b.Delete("b", []byte("absent"))
	b.DeleteBefore("b", []byte("c"))
	must(t, l.Write(&b))

	var bad Batch
	bad.Put("b", []byte("g"), nil)
	bad.Put("b", nil, nil)
	wantFault(t, l.Write(&bad), config.Unavailable)
	closeIt()
	wantFault(t, put(l, "late", ""), config.Unavailable)

	l, _ = openLocal(t, Options{Dir: dir})
	for _, tc := range []struct {
		bucket, from string
		want         []string
	}{
		{"b", "", []string{"c=C", "e=E", "f=F"}},
		{"b", "d", []string{"e=E", "f=F"}},
		{"other", "", []string{"a="}},
		{"unwritten", "", nil},
	} {
		if diff := cmp.Diff(tc.want, dump(t, l, tc.bucket, tc.from)); diff != "" {
			t.Errorf("Scan(%q, %q) (-want +got):\n%s", tc.bucket, tc.from, diff)
		}
	}
}

func TestWritersShareTransactions(t *testing.T) {
	l, _ := openLocal(t, Options{Dir: t.TempDir()})
	const writers = 200
	before := l.lastTx()
	var wg sync.WaitGroup
	for i := range writers {
		wg.Go(func() {
			if err := put(l, fmt.Sprint(i), "v"); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	if keys, used := len(dump(t, l, "b", "")), l.lastTx()-before; keys != writers || used >= writers {
		t.Errorf("%d writers left %d keys in %d transactions", writers, keys, used)
	}
}

// appendEvents adds a batch to a log, and trims the log to keep events.
func appendEvents(tb testing.TB, l *Local, round, batch, keep int) {
	tb.Helper()
	var b Batch
	event := make([]byte, 300)
	for i := range batch {
		b.Append("history", sequence(round*batch+i), event)
	}
	b.DeleteBefore("history", sequence(max(0, (round+1)*batch-keep)))
	must(tb, l.Write(&b))
}

func TestTrimmedLogStopsGrowing(t *testing.T) {
	dir := t.TempDir()
	l, closeIt := openLocal(t, Options{Dir: dir})
	var sizes []int64
	for round := range 60 {
		appendEvents(t, l, round, 1000, 5000)
		info, err := os.Stat(filepath.Join(dir, FileName))
		must(t, err)
		sizes = append(sizes, info.Size())
	}
	if sizes[59] != sizes[15] {
		t.Errorf("the file grew from %d to %d bytes with a full log", sizes[15], sizes[59])
	}
	closeIt()
	l, _ = openLocal(t, Options{Dir: dir})
	if got := len(dump(t, l, "history", "")); got != 5000 {
		t.Errorf("%d events kept, want 5000", got)
	}
}

func BenchmarkHistory(b *testing.B) {
	l, _ := openLocal(b, Options{Dir: b.TempDir()})
	round := 0
	for ; b.Loop(); round++ {
		appendEvents(b, l, round, 500, 100_000)
	}
	b.ReportMetric(float64(round*500)/b.Elapsed().Seconds(), "events/s")
}

func TestRandomUseStaysVerifiable(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	dir := t.TempDir()
	for range 40 {
		l, closeIt := openLocal(t, Options{Dir: dir})
		var b Batch
		base, deleting := rng.IntN(3000), rng.IntN(10)
		for range rng.IntN(1500) {
			if key := sequence(base + rng.IntN(1000)); rng.IntN(10) < deleting {
				b.Delete("b", key)
			} else {
				b.Put("b", key, make([]byte, rng.IntN(1<<rng.IntN(14))))
			}
		}
		b.DeleteBefore("b", sequence(rng.IntN(1500)))
		must(t, l.Write(&b))
		closeIt()
	}
}

func TestRefusals(t *testing.T) {
	dir := t.TempDir()
	_, err := Open(Options{Dir: dir})
	wantError(t, err, "no store in")

	must(t, os.WriteFile(filepath.Join(dir, FileName+".partial"), []byte("a crash while making it"), 0o600))
	_, closeIt := openLocal(t, Options{Dir: dir})
	_, err = Open(Options{Dir: dir, Role: "pce"})
	wantError(t, err, "in use by another process")
	closeIt()

	_, err = Open(Options{Dir: dir, Role: "pcc"})
	wantError(t, err, `made for role "pce"`)

	l, closeIt := openLocal(t, Options{Dir: dir})
	var b Batch
	b.Put(metaBucket, []byte(identityKey), []byte(`{"format":2,"role":"pce"}`))
	must(t, l.Write(&b))
	closeIt()
	_, err = Open(Options{Dir: dir, Role: "pce"})
	wantError(t, err, "has format 2")
}

// Damage either stops the start and leaves the file alone, or lies in unused
// space and changes nothing that is read.
func TestDamage(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, FileName)
	l, closeIt := openLocal(t, Options{Dir: dir})
	appendEvents(t, l, 0, 60, 60)
	must(t, put(l, "key", "value"))
	content := func(l *Local) []string { return append(dump(t, l, "history", ""), dump(t, l, "b", "")...) }
	want := content(l)
	backup := filepath.Join(t.TempDir(), "backup")
	must(t, l.Backup(backup)) // It has no slack at its end.
	closeIt()
	good, err := os.ReadFile(backup)
	must(t, err)

	refused := func(name string, data []byte) bool {
		must(t, os.WriteFile(path, data, 0o600))
		l, err := Open(Options{Dir: dir, Role: "pce"})
		if err == nil {
			if !cmp.Equal(want, content(l)) {
				t.Errorf("%s: opened with different content", name)
			}
			must(t, l.Close())
			return false
		}
		wantError(t, err, "is damaged")
		if after, _ := os.ReadFile(path); !bytes.Equal(after, data) {
			t.Errorf("%s: the file was changed", name)
		}
		return true
	}
	for name, data := range map[string][]byte{
		"empty":     {},
		"zeroed":    make([]byte, len(good)),
		"truncated": good[:len(good)-1],
		"halved":    good[:len(good)/2],
		"text":      bytes.Repeat([]byte("not a store\n"), 4000),
		"value":     bytes.ReplaceAll(good, []byte("keyvalue"), []byte("keyvalve")),
	} {
		if !refused(name, data) {
			t.Errorf("%s: opened", name)
		}
	}
	rng := rand.New(rand.NewPCG(2, 2))
	size := os.Getpagesize()
	for page := 0; page < len(good); page += size {
		data := bytes.Clone(good)
		clear(data[page : page+size])
		refused(fmt.Sprint("zeroed page at ", page), data)
		for range 100 {
			data, at := bytes.Clone(good), page+rng.IntN(1<<(4+rng.IntN(6)))
			data[at] ^= 1 << rng.IntN(8)
			refused(fmt.Sprint("bit at ", at), data)
		}
	}
}

func TestBackupAndRestore(t *testing.T) {
	dir, fresh := t.TempDir(), filepath.Join(t.TempDir(), "fresh")
	backup := filepath.Join(dir, "backups", "one.db")
	l, closeIt := openLocal(t, Options{Dir: dir})
	must(t, put(l, "before", "1"))
	must(t, l.Backup(backup))
	must(t, put(l, "after", "2"))
	wantFault(t, l.Backup(backup), config.Precondition)
	wantError(t, Restore(backup, dir), "in use")
	closeIt()
	wantError(t, Restore(backup, dir), "exists already")
	wantError(t, Restore(filepath.Join(dir, lockName), fresh), "is damaged")

	must(t, Restore(backup, fresh))
	l, _ = openLocal(t, Options{Dir: fresh})
	if diff := cmp.Diff([]string{"before=1"}, dump(t, l, "b", "")); diff != "" {
		t.Errorf("restored (-want +got):\n%s", diff)
	}
}
