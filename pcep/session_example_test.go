package pcep_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"net/netip"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A minimal stateful PCE, which prints the LSPs that a router reports.
func ExampleSession() {
	ctx := context.Background()
	listener, err := pcep.Listen(ctx, "127.0.0.1:0", nil)
	if err != nil {
		log.Fatal(err)
	}
	go router(ctx, listener.Addr().(*net.TCPAddr).AddrPort())

	conn, _, err := listener.Accept() // A real PCE loops, with a goroutine for each connection.
	if err != nil {
		log.Fatal(err)
	}
	_ = listener.Close()
	session := pcep.NewSession(conn, pcep.SessionConfig{
		Role: pcep.RolePCE,
		Open: pcep.Open{Keepalive: 30, DeadTimer: 120, Capabilities: pcep.Capabilities{Stateful: true}},
	})
	err = session.Run(ctx, func(m pcep.Message) {
		report, ok := m.(*pcep.PCRpt)
		if !ok {
			return
		}
		for _, block := range report.Blocks {
			if block.Err != nil {
				_ = session.Send(block.Refusal(block.Err.Code))
			} else if !block.IsEndOfSync() {
				fmt.Printf("%q is %v\n", block.LSP.Name, block.LSP.Status)
			}
		}
	})
	fmt.Println(err)
	// Output:
	// "to-paris" is up
	// the peer closed the session: no explanation provided
}

// router reports one LSP and leaves.
func router(ctx context.Context, pce netip.AddrPort) {
	conn, err := pcep.Dial(ctx, netip.Addr{}, pce, "")
	if err != nil {
		log.Fatal(err)
	}
	var session *pcep.Session
	session = pcep.NewSession(conn, pcep.SessionConfig{
		Role: pcep.RolePCC,
		Open: pcep.Open{Capabilities: pcep.Capabilities{Stateful: true}},
		Hooks: pcep.SessionHooks{StateChanged: func(state pcep.SessionState) {
			if state != pcep.StateUp {
				return
			}
			lsp := &pcep.LSP{PLSPID: 1, Name: "to-paris", Status: pcep.StatusUp, Identifiers: &pcep.Identifiers{}}
			_ = session.Send(&pcep.PCRpt{Blocks: []pcep.Block{{LSP: lsp, Paths: []pcep.Path{{}}}}})
			session.Close(errors.New("done"))
		}},
	})
	_ = session.Run(ctx, func(pcep.Message) {})
}
