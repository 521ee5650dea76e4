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
	filler := &alarm{}
	for i := range maxListed - 1 {
		l.alarms[key{resource: strconv.Itoa(i)}] = filler
	}
	l.Set(HeldDown, "the last", "down")
	l.Set(HeldDown, "one more", "down")
	if got := l.Active()["lsp-held-down"]; got != 1 {
		t.Errorf("%d of the two alarms are listed, want 1", got)
	}
}
