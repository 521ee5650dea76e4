package e2e

import (
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

func requestLabel100(g *rig.Gateway, onUnavailable string) (result func() error) {
	binding := rig.Update(rig.Intent(local, "gold")+"/binding", `{"requested":{"label":100},"on-unavailable":"`+onUnavailable+`"}`)
	return inBackground(func() error { return g.TrySet(goldIntent(local, 16009), binding) })
}

func TestFallbackIsStreamedAndRecordedOnce(t *testing.T) {
	t.Parallel()
	g := rig.Serve(t)
	router, s := connect(t, g, local), subscribe(t, g.Client, "lsp-db", "lsps", "bsid-history/event")

	set := requestLabel100(g, "fallback")
	router.Expect("200c004c" + srp(1) +
		"2010001c 00000009" + gold + "00370007 00010000 00064000" + // label 100 with F
		"0410000c c0000201 c0000209" + "0710000c 24080009 03e89000")
	const fellBack = "00370007 00010000 00064000" + "00370007 00050000 000c8000" // 100 with F, and 200 with A and F
	router.Send("200a0060" + srp(1) + "2010003c 00001099" + identifiers + gold + fellBack + "0710000c 24080009 03e89000")
	must(t, set())

	s.await(reported(local, 1)+"/binding", rig.Leaves{"requested/label": "100", "allocated/label": "200", "on-unavailable": "fallback", "status": "fallback"})
	s.await(rig.Intent(local, "gold"), rig.Leaves{"state/status": "applied", "state/plsp-id": "1"})
	s.await("bsid-history/event[sequence=1]", rig.Leaves{
		"pcc-id": local, "name": "gold", "plsp-id": "1", "outcome": "fallback", "requested/label": "100", "allocated/label": "200",
	})

	// Neither the same report again nor a restart is news. The release that follows shows it by its sequence.
	router.Send(report(0, 1, created, 16009, gold, fellBack))
	stopped := inBackground(g.Stop)
	router.ExpectEnd(wiretest.Close("01"))
	must(t, stopped())
	g.Start()
	s = subscribe(t, g.Client, "bsid-history/event")
	router = connect(t, g, local, report(0, 1, created|synchronising, 16009, gold, fellBack))
	set = inBackground(func() error { return g.TrySet(rig.Delete(rig.Intent(local, "gold"))) })
	router.Expect("200c0028 21100014 00000001 00000001 001c0004 00000001" + "20100010 00001009" + gold)
	router.Send(report(1, 1, created|0x004, 16009, gold))
	must(t, set())
	s.await("bsid-history/event[sequence=2]", rig.Leaves{"outcome": "released", "allocated/label": "200"})
}

func TestRefusedLabelFailsTheSet(t *testing.T) {
	t.Parallel()
	g := rig.Serve(t)
	router, s := connect(t, g, local), subscribe(t, g.Client, "bsid-history/event")

	set := requestLabel100(g, "fail")
	router.Expect("200c004c" + srp(1) +
		"2010001c 00000009" + gold + "00370007 00000000 00064000" + "0410000c c0000201 c0000209" + "0710000c 24080009 03e89000")
	router.Send("20060020" + srp(1) + "0d100008 00002002")
	if err := set(); status.Code(err) != codes.FailedPrecondition || !strings.Contains(err.Error(), "[name=gold]") || !strings.Contains(err.Error(), "PCErr 32/2") {
		t.Errorf("the Set returned %v, want FAILED_PRECONDITION with the LSP and the PCErr", err)
	}
	rejected := rig.Leaves{"name": "gold", "outcome": "rejected", "requested/label": "100", "allocated/label": ""}
	s.await("bsid-history/event[sequence=1]", rejected)

	for range 2 {
		left := g.Read("lsps/lsp", "lsp-db/lsp", "bsid-history/event")
		must(t, left.Under("bsid-history/event[sequence=1]").Holds(rejected))
		if len(left) != len(s.Leaves) {
			t.Errorf("more than the event is left: %v", left)
		}
		g.Kill()
		g.Start()
	}
}
