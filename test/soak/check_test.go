//go:build soak

package soak

import (
	"errors"
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// placed is how an LSP stands in an lsp-db.
type placed struct{ PLSPID, Path, Allocated uint32 }

func placements(g *rig.Gateway, pcc string) map[string]placed {
	all := map[string]placed{}
	for name, leaves := range g.Reported(pcc) {
		all[name] = placed{number(leaves["plsp-id"]), specOf(leaves).Path, number(leaves["binding/allocated/label"])}
	}
	return all
}

func (r *router) placements() map[string]placed {
	r.mu.Lock()
	defer r.mu.Unlock()
	all := map[string]placed{}
	for name, l := range r.lsps {
		all[name] = placed{l.plspID, l.path, l.allocated}
	}
	return all
}

func differ[T any](what string, want, got T) error {
	if diff := cmp.Diff(want, got); diff != "" {
		return fmt.Errorf("%s (-want +got):\n%s", what, diff)
	}
	return nil
}

// checkStored checks that every answered Set and every streamed event is there.
func (l *lab) checkStored() {
	stored := map[key]spec{}
	for _, leaves := range l.gateway.Read("lsps/lsp").Entries("name") {
		stored[key{leaves["pcc-id"], leaves["name"]}] = specOf(leaves)
	}
	for _, c := range l.clients {
		l.must(c.check(stored))
	}
	l.must(l.history.check(l.gateway.Client))
}

// converge waits until the head-ends have just what is wanted, and the gateway knows it.
func (l *lab) converge() {
	for _, r := range l.routers {
		r.setFlaky(false)
	}
	for _, c := range l.clients {
		l.must(c.dropForbidden(l.gateway.Client))
	}
	rig.Eventually(l.t, l.converged)
	l.must(nil)
}

func (l *lab) wanted(pcc string) map[string]spec {
	want := map[string]spec{}
	for _, c := range l.clients {
		for k, s := range c.intents {
			if k.PCC == pcc {
				want[k.Name] = s
			}
		}
	}
	return want
}

func (l *lab) converged() (err error) {
	for entry, leaves := range l.gateway.Read("lsps").Entries("name") {
		if leaves["state/status"] != "applied" {
			err = errors.Join(err, fmt.Errorf("%s is %v", entry, leaves))
		}
	}
	synchronised := l.gateway.Read("peers/peer/sessions/session/lspdb-sync")
	for _, w := range l.witnesses {
		err = errors.Join(err, synchronised.Holds(rig.Leaves{"peers/peer[addr=" + w.addr + "]/sessions/session[initiator=remote]/lspdb-sync": "finished"}))
	}
	for _, r := range l.routers {
		err = errors.Join(err,
			differ("the LSPs of "+r.addr, l.wanted(r.addr), r.installed()),
			differ("the gateway's view of "+r.addr, r.placements(), placements(l.gateway, r.addr)))
	}

	installed, head := map[string]spec{}, placements(l.head, l.headAddr)
	for name, leaves := range l.head.Reported(l.headAddr) {
		if strings.HasPrefix(name, intentPrefix) {
			installed[name] = specOf(leaves)
			err = errors.Join(err, leaves.Holds(rig.Leaves{"delegated/enabled": "true"}))
		}
	}
	own := maps.Clone(head)
	maps.DeleteFunc(own, func(name string, _ placed) bool { return strings.HasPrefix(name, intentPrefix) })
	return errors.Join(err,
		differ("the LSPs of the head-end", l.wanted(l.headAddr), installed),
		differ("the head-end's own LSPs", l.headOwn, own),
		differ("the gateway's view of the head-end", head, placements(l.gateway, l.headAddr)))
}

// restartQuietly restarts the gateway of a converged network, which must then send nothing
// and record nothing, and after that the head-end, which must keep all that it has.
func (l *lab) restartQuietly(gracefully bool) {
	head := placements(l.head, l.headAddr)
	l.gateway.Set(rig.Update("description", fmt.Sprintf(`"%d"`, l.ledger.serial))) // It is stored after any write that is under way.
	l.checkStored()
	requests, recorded := map[*witness]int{}, maps.Clone(l.history.events)
	for _, w := range l.witnesses {
		heard, _ := w.heard()
		requests[w] = len(heard)
	}

	if gracefully {
		l.terminate()
	} else {
		l.kill(l.gateway, "kills while quiet")
	}
	l.gateway.Start()
	l.converge()
	l.checkStored()
	for _, w := range l.witnesses {
		if heard, _ := w.heard(); len(heard) > requests[w] {
			l.t.Errorf("%s had converged, and was sent %+v", w.addr, heard[requests[w]:])
		}
	}
	l.must(l.history.checkNoNews(recorded))

	l.kill(l.head, "kills of the head-end")
	l.head.Start()
	l.must(differ("the head-end after its restart", head, placements(l.head, l.headAddr)))
	l.converge()
	l.must(differ("the head-end once its orphans are taken back", head, placements(l.head, l.headAddr)))
}

// terminate sends SIGTERM. Streams are told why they end, before they could see the
// sessions go, and each head-end gets a Close.
func (l *lab) terminate() {
	closes := map[*witness]int{}
	for _, w := range l.witnesses {
		_, closes[w] = w.heard()
	}
	stream, err := l.gateway.Subscribe(l.t.Context(), gnmi.SubscriptionList_STREAM, "lsp-db")
	l.must(err)
	for response := (*gnmi.SubscribeResponse)(nil); !response.GetSyncResponse(); l.must(err) {
		response, err = stream.Recv()
	}
	started := time.Now()
	l.must(l.gateway.Stop())
	l.tally["SIGTERMs"]++
	if response, err := stream.Recv(); status.Code(err) != codes.Unavailable || !strings.Contains(err.Error(), "shutting down") {
		l.t.Errorf("%s after SIGTERM, a stream had %v and the error %v", time.Since(started), response, err)
	}
	for _, w := range l.witnesses {
		rig.Eventually(l.t, func() error {
			_, now := w.heard()
			return differ("the Closes sent to "+w.addr, closes[w]+1, now)
		})
	}
}
