//go:build bench && linux

package main

import (
	"bufio"
	"fmt"
	"log"
	"net"
	"time"

	"github.com/openconfig/gnmi/cache"
	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/subscribe"
	"github.com/openconfig/ygot/ygot"
	"google.golang.org/grpc"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// target is the name that the subscribe server requires of its clients.
const target = "bench"

// serveBaseline is the usual stack: a generated struct for each report, ygot's
// notifications, and openconfig/gnmi's cache and subscribe server. It is given every
// advantage: our codec, and no validation, comparison, timers or database of its own.
func serveBaseline(gnmiListener net.Listener) error {
	leaves := cache.New([]string{target})
	subscriptions, err := subscribe.NewServer(leaves)
	if err != nil {
		return err
	}
	leaves.SetClient(subscriptions.Update)
	server := grpc.NewServer()
	gnmi.RegisterGNMIServer(server, subscriptions)
	go func() { log.Fatal(server.Serve(gnmiListener)) }()

	routers, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	fmt.Println("ready", gnmiListener.Addr(), routers.Addr())
	for {
		conn, err := routers.Accept()
		if err != nil {
			return err
		}
		go func() { log.Print(serveRouter(conn, leaves)) }()
	}
}

func serveRouter(conn net.Conn, leaves *cache.Cache) error {
	var codec pcep.Codec
	var frame []byte
	pcc, reader := conn.RemoteAddr().(*net.TCPAddr).IP.String(), bufio.NewReader(conn)
	for {
		var err error
		if frame, err = pcep.ReadFrame(reader, frame); err != nil {
			return err
		}
		message, err := codec.Decode(frame)
		switch m := message.(type) {
		case *pcep.Open:
			_, err = conn.Write(frame) // any terms will do
		case *pcep.Keepalive:
			_, err = conn.Write(frame)
		case *pcep.PCRpt:
			if block := &m.Blocks[0]; !block.IsEndOfSync() {
				err = publish(leaves, newEntry(pcc, block))
			}
		}
		if err != nil {
			return err
		}
	}
}

func publish(leaves *cache.Cache, entry *gen.LspDb_Lsp) error {
	keys := map[string]string{"pcc-id": *entry.PccId, "plsp-id": fmt.Sprint(*entry.PlspId), "lsp-id": fmt.Sprint(*entry.LspId)}
	notifications, err := ygot.TogNMINotifications(entry, time.Now().UnixNano(), ygot.GNMINotificationsConfig{
		UsePathElem:    true,
		PathElemPrefix: []*gnmi.PathElem{{Name: "pcep"}, {Name: "entity"}, {Name: "lsp-db"}, {Name: "lsp", Key: keys}},
	})
	if err != nil {
		return err
	}
	for _, n := range notifications {
		n.Prefix.Target = target
		if err := leaves.GnmiUpdate(n); err != nil {
			return err
		}
	}
	return nil
}

// newEntry fills the leaves that the gateway does, for the reports of the benchmark.
func newEntry(pcc string, block *pcep.Block) *gen.LspDb_Lsp {
	lsp, id := block.LSP, block.LSP.Identifiers
	entry := &gen.LspDb_Lsp{
		PccId: &pcc, PlspId: &lsp.PLSPID, LspId: &id.LSPID, TunnelId: &id.TunnelID, SymbolicPathName: &lsp.Name,
		Source: new(id.Sender.String()), Destination: new(id.Endpoint.String()), ExtendedTunnelId: new(id.ExtendedTunnelID.String()),
		AdminState: &lsp.Admin, OperationalState: gen.E_IETFPcep_OperationalState(lsp.Status + 1), Stale: new(false),
		LastError:  gen.IETFPcep_LspError_no_error_lsp_error,
		Pst:        gen.IETFTeTypes_PathSignalingType_path_setup_sr,
		Delegated:  &gen.LspDb_Lsp_Delegated{Enabled: &lsp.Delegate, Peer: &pcc},
		Initiation: &gen.LspDb_Lsp_Initiation{Enabled: &lsp.Create},
		Binding: &gen.LspDb_Lsp_Binding{
			Allocated:     &gen.LspDb_Lsp_Binding_Allocated{Label: &lsp.Bindings[0].Label},
			OnUnavailable: gen.PcepBsidFallback_OnUnavailable_fail, Status: gen.PcepBsidFallback_BindingStatus_allocated,
		},
		PathType: gen.PcepLspStateReporting_PathType_explicit, PathTypeSource: gen.PcepLspStateReporting_FlagSource_signalled,
		TransitEligible: &lsp.ExtendedFlags.TransitEligible, TransitEligibleSource: gen.PcepLspStateReporting_FlagSource_signalled,
		TransitUsable: new(lsp.ExtendedFlags.TransitEligible && lsp.Status == pcep.StatusUp),
	}
	path := entry.GetOrCreatePath(1)
	for i, reported := range block.Hops() {
		hop := path.GetOrCreateHop(uint32(i + 1))
		hop.Label, hop.Loose = new(reported.Value), new(reported.Loose)
	}
	return entry
}
