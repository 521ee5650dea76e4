package etcdtest

import (
	"testing"
	"time"
)

// Eventually waits for something that depends on a real etcd's timers, and fails
// the test if it does not happen.
func Eventually(tb testing.TB, what string, happened func() bool) {
	tb.Helper()
	const patience = 30 * time.Second
	for start := time.Now(); !happened(); time.Sleep(5 * time.Millisecond) {
		if time.Since(start) > patience {
			tb.Fatalf("waited %v for %s", patience, what)
		}
	}
}
