package history

import (
	"errors"
	"log/slog"
	"net/netip"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/alarm"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

// A slowDisk ends each write with the result that the test sends it.
type slowDisk chan error

func (d slowDisk) Write(*store.Batch) error                         { return <-d }
func (slowDisk) Scan(string, []byte, func(_, _ []byte) error) error { return nil }

var pcc = netip.MustParseAddr("192.0.2.1")

func open(t *testing.T) (*Log, slowDisk) {
	t.Helper()
	disk, tree, log := make(slowDisk), telemetry.NewTree(), slog.New(slog.DiscardHandler)
	l, err := Open(disk, tree, alarm.NewList(tree, log), log)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		close(disk)
		l.Close()
	})
	return l, disk
}

func allocate(l *Log, n int) {
	state := binding.State{Allocated: binding.Value{Label: uint32(100 + n)}, Policy: binding.Fail, Status: binding.Allocated}
	l.Record(Change{LSP: model.Key{PCC: pcc, Name: strconv.Itoa(n)}, After: []binding.State{state}})
}

func TestOnlyAWorkingDiskHoldsSessionsBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, disk := open(t)
		for n := range busyQueue {
			allocate(l, n)
		}
		returned := make(chan struct{}, 2)
		for _, wait := range []func(){l.Throttle, l.Flush} {
			go func() {
				wait()
				returned <- struct{}{}
			}()
		}
		synctest.Wait()
		if len(returned) != 0 {
			t.Error("Throttle or Flush did not wait for a slow disk")
		}

		disk <- errors.New("full")
		synctest.Wait()
		if len(returned) != 2 || l.Stored() != 0 {
			t.Errorf("with a failing disk %d of 2 calls returned and %d events count as stored", len(returned), l.Stored())
		}

		time.Sleep(retryInterval)
		disk <- nil
		synctest.Wait()
		if got := l.Stored(); got != busyQueue {
			t.Errorf("%d events are stored, want %d", got, busyQueue)
		}
	})
}

func TestTrimmingForgetsAnLSP(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, disk := open(t)
		l.SetMax(1)
		for n := range 2 {
			allocate(l, n)
			disk <- nil
			l.Flush()
		}
		if got := l.Bound(pcc); len(got) != 1 || got[0] != "1" {
			t.Errorf("the history knows of %q, want only the newer LSP", got)
		}
	})
}
