//go:build interop

package interop

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/relay"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

func TestClusterHolderFollowsTheRouter(t *testing.T) {
	_, a, b := startPair(t)
	a.Set(waitLong)
	s := startHeadEnd(t, "127.0.1.1", a, b)
	a.Set(s.put(1, 16001), s.put(2, 16002))
	s.expectHolder(a, a, b)

	// The head-end delegates an LSP of its own to b, while a has those that it created.
	own := rig.Intent(s.pcc, "own")
	s.prefer(b, 7)
	began := time.Now()
	s.own.Set(rig.Replace(own, `{"control":"delegated","destination":"192.0.2.8","color":1,`+rig.LabelPath(16008)+`}`))
	t.Logf("the handover took %v", s.takeoverTime(began, b))
	s.expectOnlyReturns(a, began)
	began = time.Now()
	a.Set(s.put(1, 16003), rig.Replace(own, `{"control":"delegated",`+rig.LabelPath(16007)+`}`))
	s.expectSent(began, "b update lsp1", "b update own")

	s.prefer(b, 0)
	s.takeoverTime(time.Now(), a)
	began = time.Now()
	b.Set(s.remove(2), rig.Replace(own, `{"control":"delegated",`+rig.LabelPath(16006)+`}`))
	s.expectSent(began, "a delete lsp2", "a update own")

	// The head-end still has its say on what may be steered, whichever gateway is asked.
	fixed := rig.Intent(s.pcc, "fixed")
	s.own.Set(rig.Replace(fixed, `{"destination":"192.0.2.7","color":2,`+rig.LabelPath(16005)+`}`))
	for _, m := range []*member{a, b} {
		m.ExpectReported(s.pcc, "fixed", rig.Leaves{"delegated/enabled": "false"})
		wantRefusal(t, m.TrySet(rig.Replace(fixed, `{"control":"delegated",`+rig.LabelPath(16004)+`}`)), codes.FailedPrecondition, "not delegated")
	}
	s.settle(a, b)
}

// A head-end with no preference leaves each LSP with the PCE that it gave it to first.
func TestClusterWithSplitDelegations(t *testing.T) {
	_, a, b := startPair(t)
	a.Set(waitLong)
	s := startHeadEnd(t, "127.0.1.1", b)
	delegable := func(name string, label int, more string) rig.Op {
		return rig.Replace(rig.Intent(s.pcc, name), `{"control":"delegated",`+more+rig.LabelPath(label)+`}`)
	}
	s.own.Set(delegable("first", 16001, `"destination":"192.0.2.8","color":1,`))
	s.expectHolder(b, a, b)
	s.peerWith(a, 1)
	s.own.Set(delegable("second", 16001, `"destination":"192.0.2.8","color":2,`))
	a.ExpectReported(s.pcc, "second", rig.Leaves{"delegated/enabled": "true"})
	b.ExpectReported(s.pcc, "first", rig.Leaves{"delegated/enabled": "true"})

	began := time.Now()
	a.Set(delegable("first", 16002, ""))
	b.Set(delegable("second", 16002, ""))
	s.expectSent(began, "b update first", "a return second", "b update second")
	s.expectHolder(b, a, b)
	s.settle(a, b)
}

// FRR moves every delegation to a better PCE that comes late, and does not tell the other.
func TestClusterHolderFollowsFRR(t *testing.T) {
	_, a, b := startPair(t)
	a.down(syscall.SIGTERM)
	b.Set(waitLong)
	s := startFRRSite(t, a, b)
	b.Set(s.put(1, 16001), s.put(2, 16001))
	a.up()
	s.expectSession(a)
	b.Set(s.put(2, 16002), s.put(3, 16002))
	s.expectHolder(a, a, b)
	b.Set(s.put(3, 16003), s.remove(1))
	s.expectInstalled(map[string]string{"lsp2": "16002", "lsp3": "16003"})
	s.expectSent(time.Time{}, "b create lsp1", "b create lsp2", "b update lsp2", "b create lsp3", "a update lsp3", "a delete lsp1")

	// FRR still listens to b, which has answered the loss of a delegation with a PCErr.
	b.Expect("peers/peer[addr="+s.pcc+"]/last-error-sent", rig.Leaves{"error-type": "19", "error-value": "7"})
	s.takeoverTime(a.down(syscall.SIGTERM), b)
	b.Set(s.put(2, 16004))
	s.expectInstalled(map[string]string{"lsp2": "16004", "lsp3": "16003"})
}

// FRR tells the next holder of the last LSP only after that one has taken the router.
func TestClusterRollingRestart(t *testing.T) {
	_, a, b := startPair(t)
	a.Set(waitLong)
	own, router := startHeadEnd(t, "127.0.1.1", a, b), startFRRSite(t, a, b)
	sites := []*site{own, router}
	a.Set(own.put(1, 16001), router.put(1, 16001))
	a.Set(own.put(2, 16001), router.put(2, 16001))
	own.expectHolder(a, a, b)
	router.expectHolder(a, a, b)

	stopped := a.down(syscall.SIGTERM)
	for _, s := range sites {
		s.expectHolder(b, b)
	}
	t.Logf("b held the head-ends %v after SIGTERM", time.Since(stopped).Round(10*time.Millisecond))
	b.Set(own.put(3, 16001), router.put(3, 16001))
	for _, s := range sites {
		t.Logf("the takeover of %s took %v", s.pcc, s.takeoverTime(stopped, b))
	}
	a.up()
	for _, s := range sites {
		a.Set(s.put(1, 16002))
		s.settle(a, b)
		s.expectEachOnce(nil)
		for _, e := range s.wire.Requests(stopped) {
			if e.Name == "lsp2" && e.Kind != relay.TakeOver {
				t.Errorf("%s was sent %+v", s.pcc, e)
			}
		}
	}
}

// The LSPs of a gateway whose store was lost are adopted, and are not for an undo to delete.
func TestClusterUndoLeavesAdoptedLSPs(t *testing.T) {
	_, a, b := startPair(t)
	lost := &member{Gateway: rig.Serve(t), t: t, name: "lost", addr: "127.0.0.9"}
	s := startHeadEnd(t, "127.0.1.1", lost, a)
	s.own.Set(rig.Update("stateful-parameter/redelegation-timeout", "1"))
	lost.Set(waitLong, s.put(1, 16001, takenLabel))
	lost.down(syscall.SIGKILL)
	s.expectHolder(a, a, b)
	b.Set(waitLong)

	for range 2 {
		err := b.TrySet(s.put(1, 16001, takenLabel), s.put(2, 16002, takenLabel))
		wantRefusal(t, err, codes.FailedPrecondition, "32/2")
		s.expectInstalled(map[string]string{"lsp1": "16001"})
		a.Expect("lsps", rig.Leaves{fmt.Sprintf("pending-delete[name=lsp1][pcc-id=%s]/name", s.pcc): ""})
	}
	s.expectEachOnce(nil)
}
