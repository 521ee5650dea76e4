package showcase

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

var (
	ip        = netip.MustParseAddr
	structure = pcep.SIDStructure{Block: 32, Node: 16, Function: 16, Argument: 64}
)

// Scripted starts a PCE whose peer has said what our own head-end never does. The peer
// is on its second session, and has not confirmed a delete.
func Scripted(tb testing.TB) *rig.Gateway {
	tb.Helper()
	pce := rig.Serve(tb)
	pce.Set(rig.Update("set-timeout", "0"))
	connect(tb, pce).Send(wiretest.Close("01"))
	pce.Expect(peer, rig.Leaves{"session-exists": "false"})

	router := connect(tb, pce)
	send(tb, router, &pcep.PCRpt{Blocks: unusualLSPs()})
	send(tb, router, &pcep.PCRpt{Blocks: []pcep.Block{{LSP: &pcep.LSP{}, Paths: []pcep.Path{{}}}}}) // the end of synchronisation
	pce.Set(rig.Update(rig.Intent(Addr, "doomed"), `{"destination":"192.0.2.9",`+rig.LabelPath(16009)+`}`))
	for !strings.HasPrefix(router.Next(), "200c") { // a PCInitiate
		continue
	}
	pce.Set(rig.Delete(rig.Intent(Addr, "doomed")))
	pce.Expect("lsps/pending-delete[name=doomed][pcc-id="+Addr+"]", rig.Leaves{"name": "doomed"})
	return pce
}

// Overloaded starts a head-end whose PCE has said that it is overloaded.
func Overloaded(tb testing.TB) *rig.Gateway {
	tb.Helper()
	listener, err := net.Listen("tcp", Addr+":0")
	if err != nil {
		tb.Fatal(err)
	}
	defer listener.Close() //nolint:errcheck // its one connection has been accepted
	headEnd := rig.Serve(tb, "--role=pcc")
	headEnd.Set(rig.Update(peer+"/port", fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)))
	conn, err := listener.Accept()
	if err != nil {
		tb.Fatal(err)
	}
	send(tb, establish(tb, headEnd, conn), &pcep.PCNtf{Notifications: []pcep.Notification{{Kind: pcep.NotifyOverloaded}}})
	headEnd.Expect(peer, rig.Leaves{"sessions/session[initiator=local]/peer-overloaded": "true"})
	return headEnd
}

func connect(tb testing.TB, pce *rig.Gateway) *wiretest.Script {
	tb.Helper()
	conn, err := net.Dial("tcp", pce.PCEP)
	if err != nil {
		tb.Fatal(err)
	}
	return establish(tb, pce, conn)
}

func establish(tb testing.TB, gateway *rig.Gateway, conn net.Conn) *wiretest.Script {
	tb.Helper()
	script := wiretest.Play(tb, conn)
	send(tb, script, &pcep.Open{Capabilities: pcep.Capabilities{
		Stateful: true, Update: true, Instantiation: true, BSIDFallback: true,
		SetupTypes: []pcep.SetupType{pcep.SetupRSVP, pcep.SetupSR, pcep.SetupSRv6},
		SR:         &pcep.SRCapability{MSD: 10}, SRv6: &pcep.SRv6Capability{MSDs: []pcep.MSD{{Type: pcep.MSDHeadEncaps, Value: 5}}},
	}})
	script.Next()
	script.Send(wiretest.Keepalive)
	gateway.Expect(peer, rig.Leaves{"session-exists": "true"})
	return script
}

func send(tb testing.TB, script *wiretest.Script, m pcep.Message) {
	tb.Helper()
	wire, err := pcep.Codec{}.Append(nil, m)
	if err == nil {
		_, err = script.Conn.Write(wire)
	}
	if err != nil {
		tb.Fatal(err)
	}
}

// unusualLSPs have recorded routes of every kind, and several bindings.
func unusualLSPs() []pcep.Block {
	var blocks []pcep.Block
	report := func(name string, setup pcep.SetupType, bindings []pcep.Binding, hops ...pcep.Hop) {
		route := []pcep.Path{{Hops: hops}}
		blocks = append(blocks, pcep.Block{SRP: &pcep.SRP{SetupType: setup}, Paths: route, Recorded: route, LSP: &pcep.LSP{
			PLSPID: uint32(len(blocks) + 1), Name: name, Sync: true, Status: pcep.StatusUp, Bindings: bindings,
			Identifiers: &pcep.Identifiers{Sender: ip(Addr), LSPID: 1, TunnelID: 1, ExtendedTunnelID: ip(Addr), Endpoint: ip("192.0.2.9")},
		}})
	}
	adjacency := pcep.NAI{Type: pcep.NAIUnnumbered, Local: ip("192.0.2.1"), LocalInterface: 1, Remote: ip("192.0.2.9"), RemoteInterface: 2}
	report("labels", pcep.SetupSR,
		[]pcep.Binding{{Label: 100, Allocated: true}, {Label: 200, Fallback: true}, {Label: 300, Fallback: true, Allocated: true}, {Empty: true}},
		pcep.Hop{Value: 16009, Detail: &pcep.HopDetail{NAI: adjacency}})
	report("indexes", pcep.SetupSR, nil, pcep.Hop{Kind: pcep.HopIndex, Value: 9})
	report("sids", pcep.SetupSRv6,
		[]pcep.Binding{
			{Type: pcep.BindingSRv6, SID: ip("2001:db8:1:1::"), Allocated: true},
			{Type: pcep.BindingSRv6, SID: ip("2001:db8:1:2::"), Fallback: true},
			{Type: pcep.BindingSRv6Structured, SID: ip("2001:db8:1:3::"), Behavior: 14, Structure: structure, Fallback: true, Allocated: true},
		},
		pcep.Hop{Kind: pcep.HopSRv6, Addr: ip("2001:db8:9::"), Behavior: 48, Structure: structure})
	report("signalled", pcep.SetupRSVP, nil,
		pcep.Hop{Kind: pcep.HopPrefix, Addr: ip("198.51.100.0"), PrefixLen: 24}, pcep.Hop{Kind: pcep.HopAS, Value: 64497})
	return blocks
}
