package lab

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
)

const (
	// MaxLSPs is how many LSPs Populate can make.
	MaxLSPs = 1_000_000
	// MaxLSPsPerRouter is how many of them one router can have.
	MaxLSPsPerRouter = 100_000

	// These LSPs keep clear of the examples' names, colours and labels.
	crowdPrefix     = "lab-"
	firstCrowdColor = 1000
	firstCrowdLabel = 100_000

	lspsPerSet = 1000
)

// crowd returns the i-th of the LSPs that Populate makes. They are dealt to the routers in turn.
func (l *Lab) crowd(i int) lsp {
	routers := len(l.Routers)
	from, nth := i%routers+1, i/routers
	to := (from+nth%max(routers-1, 1))%routers + 1
	return lsp{
		name: fmt.Sprint(crowdPrefix, i+1), from: from, via: []int{to%routers + 1}, to: to,
		colour: firstCrowdColor + nth, label: firstCrowdLabel + nth, policy: "fallback",
	}
}

// Populate gives the routers so many LSPs of their own between them, and returns when the
// PCE shows them all. It is called once, after the lab has grown.
func (l *Lab) Populate(ctx context.Context, lsps int) error {
	l.lsps = lsps
	routers := len(l.Routers)
	err := forEach(ctx, routers, func(ctx context.Context, r int) error {
		var batch []client.Update
		for i := r; i < lsps; i += routers {
			if batch = append(batch, l.crowd(i).update()); len(batch) < lspsPerSet && i+routers < lsps {
				continue
			}
			if err := l.Routers[r].Set(ctx, batch...); err != nil {
				return fmt.Errorf("%s refused its LSPs: %w", l.Routers[r].Name, err)
			}
			batch = batch[:0]
		}
		return nil
	})
	if err != nil {
		return err
	}
	return eventually(ctx, patience+time.Duration(lsps)*time.Millisecond, func() error {
		shown := 0
		err := l.PCE.Read(ctx, func(entry ygot.GoStruct) {
			if entry, ok := entry.(*gen.LspDb_Lsp); ok && strings.HasPrefix(entry.GetSymbolicPathName(), crowdPrefix) {
				shown++
			}
		}, client.Entity("lsp-db/lsp/symbolic-path-name"))
		if err == nil && shown != lsps {
			return fmt.Errorf("the PCE shows %d of the routers' %d LSPs", shown, lsps)
		}
		return err
	})
}

// Trickle changes one of Populate's LSPs at each interval until ctx ends, so that collectors
// have something to show. Most changes move a path; every fourth moves a binding SID to a spare
// label, and the next moves it back.
func (l *Lab) Trickle(ctx context.Context, interval time.Duration) {
	if l.lsps == 0 {
		return
	}
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	var p lsp
	for turn := 0; ; turn++ {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		change := p
		if turn%4 != 3 {
			p = l.crowd(rand.N(l.lsps))
			p.via[0] = rand.N(len(l.Routers)) + 1
			change = p
		}
		if turn%4 == 2 {
			change.label = firstCrowdLabel + MaxLSPsPerRouter + rand.N(MaxLSPsPerRouter)
		}
		// Whoever uses the lab may have configured a router to refuse this.
		if err := l.Routers[p.from-1].Set(ctx, change.update()); err != nil && ctx.Err() == nil {
			l.log.Warn("a router refused one of the lab's changes", "node", l.Routers[p.from-1].Name, "error", err)
		}
	}
}
