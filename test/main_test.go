// Package e2e tests the real binary, on loopback, with routers that speak literal bytes.
package e2e

import (
	"context"
	"errors"
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

func TestMain(m *testing.M) { rig.Main(m.Run) }

const local = "127.0.0.1"

// The messages are worked out from RFCs 5440, 8231, 8281, 8408, 8664 and 9604, and the binding draft.
const (
	open = "20010028 01100024 201e7801" +
		"00100004 10000005" + // STATEFUL-PCE-CAPABILITY: E, I, U
		"00220010 00000001 01000000 001a0004 0000000a" // SR-MPLS, to a depth of 10
	endOfSync = "200a0010 20100008 00000000 07100004"

	gold        = "00110004 676f6c64"                            // SYMBOLIC-PATH-NAME
	identifiers = "00120010 c0000201 00000000 c0000201 c0000209" // from 192.0.2.1 to 192.0.2.9
)

// The flags of the LSP object in a report.
const (
	created       = 0x099 // C, up, A, D
	synchronising = 0x002
)

func srp(id int) string { return fmt.Sprintf("21100014 00000000 %08x 001c0004 00000001", id) }

// report returns a PCRpt of an SR-MPLS LSP with one hop.
func report(srpID, plspID, flags, hop int, tlvs ...string) string {
	lsp := wiretest.Object(32, 0x10, append([]string{fmt.Sprintf("%05x%03x", plspID, flags), identifiers}, tlvs...)...)
	return fmt.Sprintf("%x", wiretest.Message(10, srp(srpID), lsp, fmt.Sprintf("0710000c 24080009 %05x000", hop)))
}

// updateOfGold is the PCUpd that gives PLSP-ID 1 a hop.
func updateOfGold(srpID, hop int) string {
	return "200b0034" + srp(srpID) + "20100010 00001009" + gold + fmt.Sprintf("0710000c 24080009 %05x000", hop)
}

func goldIntent(pcc string, hop int) rig.Op {
	return rig.Replace(rig.Intent(pcc, "gold"), `{"source":"192.0.2.1","destination":"192.0.2.9",`+rig.LabelPath(hop)+"}")
}

// connect opens a session from an address, and synchronises it with the given reports.
func connect(t *testing.T, g *rig.Gateway, from string, reports ...string) *wiretest.Script {
	t.Helper()
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}
	conn, err := dialer.Dial("tcp", g.PCEP)
	if err != nil {
		t.Fatal(err)
	}
	router := wiretest.Play(t, conn)
	if err := conn.SetDeadline(time.Now().Add(rig.Patience)); err != nil {
		t.Fatal(err)
	}
	router.Establish(open)
	router.Send(append(reports, endOfSync)...)
	g.Expect("peers/peer[addr="+from+"]/sessions/session[initiator=remote]", rig.Leaves{"lspdb-sync": "finished"})
	return router
}

// needAddress skips a test on a system that lacks a loopback address.
func needAddress(t *testing.T, addr string) {
	t.Helper()
	listener, err := net.Listen("tcp", net.JoinHostPort(addr, "0"))
	if err != nil {
		t.Skipf("this system has no address %s: %v", addr, err)
	}
	_ = listener.Close()
}

// inBackground runs a call that waits for a router, and returns a function that waits for its result.
func inBackground(call func() error) (result func() error) {
	done := make(chan error, 1)
	go func() { done <- call() }()
	return func() error { return <-done }
}

// createGold has the gateway create the LSP gold, which gets PLSP-ID 1 and the hop 16009, as the first request of a session.
func createGold(t *testing.T, g *rig.Gateway, router *wiretest.Script, pcc string) {
	t.Helper()
	const hop = 16009
	set := inBackground(func() error { return g.TrySet(goldIntent(pcc, hop)) })
	router.Expect("200c0040" + srp(1) + "20100010 00000009" + gold + "0410000c c0000201 c0000209" + fmt.Sprintf("0710000c 24080009 %05x000", hop))
	router.Send(report(1, 1, created, hop, gold))
	must(t, set())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A stream is an ON_CHANGE subscription, and what it has said so far.
type stream struct {
	rig.Leaves
	t   *testing.T
	rpc gnmi.GNMI_SubscribeClient
}

// subscribe returns once the first snapshot is complete.
func subscribe(t *testing.T, client *rig.Client, paths ...string) *stream {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), rig.Patience)
	t.Cleanup(cancel)
	rpc, err := client.Subscribe(ctx, gnmi.SubscriptionList_STREAM, paths...)
	must(t, err)
	s := &stream{rig.Leaves{}, t, rpc}
	for synchronised := false; !synchronised; {
		synchronised = s.next(nil).GetSyncResponse()
	}
	return s
}

func (s *stream) next(awaited error) *gnmi.SubscribeResponse {
	s.t.Helper()
	response, err := s.rpc.Recv()
	if err != nil {
		s.t.Fatal(errors.Join(err, awaited))
	}
	s.Apply(response.GetUpdate())
	return response
}

// await reads until the leaves below a path hold what is wanted.
func (s *stream) await(path string, want rig.Leaves) {
	s.t.Helper()
	for leaf, text := range want {
		for s.Leaves[path+"/"+leaf] != text {
			s.next(fmt.Errorf("%s/%s is %q, want %q", path, leaf, s.Leaves[path+"/"+leaf], text))
		}
	}
	must(s.t, s.Under(path).Holds(want))
}

func reported(pcc string, plspID int) string {
	return fmt.Sprintf("lsp-db/lsp[lsp-id=0][pcc-id=%s][plsp-id=%d]", pcc, plspID)
}
