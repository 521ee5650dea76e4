package alarm

import (
	"log/slog"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

func newList(t *testing.T) *List {
	t.Helper()
	l := NewList(telemetry.NewTree(), slog.New(slog.DiscardHandler))
	t.Cleanup(l.Close)
	return l
}

func TestRaisingAgainReplacesTheTimer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newList(t)
		wantAfter := func(wait time.Duration, want int) {
			t.Helper()
			time.Sleep(wait)
			synctest.Wait()
			if got := l.Active()["allocation-failure"]; got != want {
				t.Errorf("%d alarms are active, want %d", got, want)
			}
		}
		l.Refused("a", "refused")
		wantAfter(299*time.Second, 1)
		l.Refused("a", "refused again")
		wantAfter(299*time.Second, 1)
		wantAfter(time.Second, 0)

		l.Set(AllocationFailure, "a", "exhausted") // while the cleared alarm waits to be removed
		wantAfter(time.Hour, 1)
		l.Set(AllocationFailure, "a", "")
		l.Set(AllocationFailure, "a", "")
		wantAfter(0, 0)
	})
}

func TestListIsBounded(t *testing.T) {
	l := newList(t)
	for i := range maxListed + 1 {
		l.Set(HeldDown, strconv.Itoa(i), "down")
	}
	if got := l.Active()["lsp-held-down"]; got != maxListed {
		t.Errorf("%d alarms are listed, want %d", got, maxListed)
	}
}
