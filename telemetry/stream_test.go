package telemetry

import (
	"strconv"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyABusyStreamIsPaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tree := NewTree()
		var sent atomic.Int64
		sub := Subscription{List: onChange(t, peers), Send: func([]byte) error { sent.Add(1); return nil }}
		go func() { _ = tree.Subscribe(t.Context(), sub) }() // it ends with the test
		synctest.Wait()
		sent.Store(0)

		const changes = 2 * unpacedTurns
		for i := range changes {
			tree.Put(peer("::"+strconv.Itoa(i+1), "new", 0), time.Now())
			synctest.Wait()
		}
		if got := sent.Load(); got < unpacedTurns/2 || got == changes {
			t.Errorf("%d of %d changes were sent at once, want about %d", got, changes, unpacedTurns)
		}
		time.Sleep(time.Second / turnsPerSecond)
		synctest.Wait()
		if got := sent.Load(); got != changes {
			t.Errorf("%d of %d changes were sent by the next turn", got, changes)
		}
		time.Sleep(time.Second) // for its last pause to end
	})
}
