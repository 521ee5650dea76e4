package pcep_test

import (
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A burst that outlived the input in hand would let a silent peer keep others from their turns.
func TestBurstEndsWithTheInputInHand(t *testing.T) {
	many := strings.Repeat(keepalive, 5000)
	for name, c := range map[string]struct {
		input  string
		bursts int32
	}{
		"a few messages":            {strings.Repeat(keepalive, 200), 0},
		"many":                      {many, 1},
		"many, then half of one":    {many + "200a0010 2010", 1},
		"a Close in the middle":     {many + closing("01") + many, 1},
		"a long message unfinished": {"200affff" + many, 0},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var begun, ended atomic.Int32
				config := usualConfig(pcep.RolePCE)
				config.Hooks.Burst = func() func() {
					begun.Add(1)
					return func() { ended.Add(1) }
				}
				established(t, config, usualOpen).Send(c.input)
				synctest.Wait()
				if begun.Load() != c.bursts || ended.Load() != c.bursts {
					t.Errorf("%d bursts began and %d ended, want %d", begun.Load(), ended.Load(), c.bursts)
				}
			})
		})
	}
}
