package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

func TestRouterThatStopsReadingHarmsNoOther(t *testing.T) {
	t.Parallel()
	const other = "127.0.0.2"
	needAddress(t, other)
	g := rig.Serve(t)
	stalled, s := connect(t, g, local), subscribe(t, g.Client, "lsp-db")

	// The replies to these PCReqs are more than the kernel holds for a connection.
	const pathRequest = "2003001c 0212000c 00000000 00000001 0412000c c0000201 c0000209"
	stalled.Send(strings.Repeat(pathRequest, 220_000), report(0, 7, 0x018, 16007, gold))
	s.await(reported(local, 7), rig.Leaves{"symbolic-path-name": "gold"})
	waiting := inBackground(func() error {
		return g.TrySet(rig.Replace(rig.Intent(local, "silver"), `{"destination":"192.0.2.9",`+rig.LabelPath(16009)+"}"))
	})
	g.Expect(rig.Intent(local, "silver"), rig.Leaves{"state/status": "pending"})

	router := connect(t, g, other)
	createGold(t, g, router, other)
	s.await(reported(other, 1), rig.Leaves{"symbolic-path-name": "gold"})
	must(t, stalled.Conn.Close())
	must(t, waiting())
}

func TestSubscriberThatStopsReadingHarmsNoOther(t *testing.T) {
	t.Parallel()
	g := rig.Serve(t)
	router := connect(t, g, local)
	resumed, live := subscribe(t, rig.Dial(t, g.GNMI), "lsp-db"), subscribe(t, g.Client, "lsp-db")
	subscribe(t, rig.Dial(t, g.GNMI), "lsp-db") // It never reads again.

	// These are many times what gRPC's flow control lets through.
	const lsps = 1000
	for hop := 16001; hop <= 16003; hop++ {
		var reports []string
		for plspID := 2; plspID <= lsps; plspID++ {
			reports = append(reports, report(0, plspID, 0x018, hop, wiretest.TLV(17, wiretest.Text(fmt.Sprint("own-", plspID)))))
		}
		router.Send(reports...)
		live.await(reported(local, lsps), rig.Leaves{"path[id=1]/hop[index=1]/label": fmt.Sprint(hop)})
	}
	createGold(t, g, router, local)

	for _, s := range []*stream{live, resumed} {
		s.await(reported(local, 1), rig.Leaves{"symbolic-path-name": "gold"})
		s.await(reported(local, lsps), rig.Leaves{"path[id=1]/hop[index=1]/label": "16003"})
	}
	stopped := inBackground(g.Stop)
	router.ExpectEnd(wiretest.Close("01"))
	must(t, stopped())
}
