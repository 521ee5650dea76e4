package cluster

import (
	"net/netip"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

var (
	r1 = netip.MustParseAddr("192.0.2.1")
	r2 = netip.MustParseAddr("2001:db8::2")

	addresses = cmpopts.EquateComparable(netip.Addr{})
)

func TestRuleOfHolding(t *testing.T) {
	now, session := time.Unix(1000, 0), new(Offer)
	idle, favoured := map[string]Offer{"other": {}}, map[string]Offer{"other": {Standing: Creator}}
	chosen := map[string]Offer{"other": {Standing: Chosen}}
	for _, tc := range []struct {
		name     string
		router   router
		session  *Offer
		standing Standing
		want     step
	}{
		{"free", router{offers: idle}, session, Idle, bid},
		{"free, no session", router{offers: idle}, nil, Idle, rest},
		{"free, delegated to another", router{offers: favoured}, session, Idle, rest},
		{"free, delegated to both", router{offers: favoured}, session, Creator, bid},
		{"free, our own offer is old", router{offers: map[string]Offer{"self": {Standing: Creator}}}, session, Idle, bid},
		{"just bid", router{notBefore: now.Add(1)}, session, Idle, wait},
		{"held by another", router{holder: "other"}, session, Creator, rest},
		{"held in an earlier term", router{holder: "self"}, session, Creator, rest},
		{"won", router{holder: "self", tenure: 7}, session, Idle, act},
		{"won too late", router{holder: "self", tenure: 7}, nil, Idle, handOff},
		{"holding", router{tenure: 7, acting: session, offers: idle}, session, Idle, rest},
		{"holding, delegated to both", router{tenure: 7, acting: session, offers: favoured}, session, Creator, rest},
		{"delegation has just moved", router{tenure: 7, acting: session, offers: favoured}, session, Idle, wait},
		{"delegation has stayed away", router{tenure: 7, acting: session, offers: favoured, outbid: now.Add(-handoverDelay)}, session, Idle, cease},
		{"delegation has come back", router{tenure: 7, acting: session, offers: favoured, outbid: now.Add(-handoverDelay)}, session, Creator, rest},
		{"the router has chosen another", router{tenure: 7, acting: session, offers: chosen, outbid: now.Add(-handoverDelay)}, session, Creator, cease},
		{"the router has chosen both", router{tenure: 7, acting: session, offers: chosen}, session, Chosen, rest},
		{"free, and the router has chosen us", router{offers: favoured}, session, Chosen, bid},
		{"new session", router{tenure: 7, acting: new(Offer)}, session, Creator, cease},
		{"key removed", router{acting: session}, session, Creator, cease},
		{"draining", router{tenure: 7, givenUp: 7, notBefore: now.Add(1)}, session, Creator, wait},
		{"drained", router{tenure: 7, givenUp: 7}, session, Creator, handOff},
	} {
		if got := tc.router.next("self", tc.session, tc.standing, now); got != tc.want {
			t.Errorf("%s: step %d, want %d", tc.name, got, tc.want)
		}
	}
}

func TestOutbox(t *testing.T) {
	status := func(name string, revision uint64, refused bool) Status {
		return Status{PCC: r1, Name: name, Revision: revision, Refused: refused}
	}
	var o outbox
	want := func(n int, statuses ...Status) {
		t.Helper()
		if diff := cmp.Diff(statuses, o.take(n), addresses, cmpopts.EquateEmpty()); diff != "" {
			t.Fatalf("take(%d) (-want +got):\n%s", n, diff)
		}
	}
	for _, s := range []Status{
		status("merged", 1, false), status("merged", 2, false), {PCC: r2, Name: "dropped"},
		status("refused", 1, true), status("refused", 2, false), status("refused", 3, false),
		status("newest", 1, false),
	} {
		o.add(s)
	}
	o.drop(r2)
	want(1, status("newest", 1, false))
	want(9, status("merged", 2, false), status("refused", 1, true))

	o.add(status("merged", 3, false))
	o.putBack(status("merged", 2, false))
	o.putBack(status("refused", 1, true))
	want(9, status("refused", 1, true), status("merged", 3, false))
	want(9, status("refused", 3, false))
	want(9)
}
