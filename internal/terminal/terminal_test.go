package terminal

import (
	"context"
	"encoding/json"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/mattn/go-runewidth"
	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
	"github.com/pcep-gnmid/pcep-gnmid/server"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

// serve returns a client of a real server that has the entries.
func serve(t *testing.T, entries ...ygot.GoStruct) *client.Client {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	tree := telemetry.NewTree()
	for _, entry := range entries {
		tree.Put(entry, time.Now())
	}
	s, err := server.New(server.Options{Tree: tree, Security: server.Security{Insecure: true}})
	check(err)
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)
	go s.Serve(l) //nolint:errcheck // Dial fails if it does.
	t.Cleanup(func() { check(s.Shutdown(context.Background())) })
	c, err := client.Dial(t.Context(), client.Options{Address: l.Addr().String(), Insecure: true})
	check(err)
	t.Cleanup(c.Close)
	return c
}

func render(t *testing.T, v View, show func(View, context.Context) error) string {
	t.Helper()
	var out strings.Builder
	v.Out, v.Notes = &out, &out
	if err := show(v, t.Context()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func reported(name string) *gen.LspDb_Lsp {
	return &gen.LspDb_Lsp{
		PccId: new("192.0.2.10"), PlspId: new(uint32(1)), LspId: new(uint16(0)), SymbolicPathName: &name,
		OperationalState: gen.IETFPcep_OperationalState_up, Stale: new(true),
	}
}

func TestLSPsFitTheScreen(t *testing.T) {
	gateway := serve(t, reported("東京から大阪へ-a-name-that-goes-on-and-on-17"),
		&gen.Lsps_PendingDelete{PccId: new("192.0.2.9"), Name: new("old"), Reason: new(strings.Repeat("the head-end is away ", 4) + "for now")})
	got := render(t, View{Gateway: gateway, Screen: Screen{Width: 80}}, View.LSPs)
	want := `ROUTER      NAME                  STATE  REQUESTED  ALLOCATED  BINDING  INTENT
192.0.2.9   old                   -      -          -          -        deleting
    the head-end is away the head-end is away the head-end is away the head-end
    is away for now
192.0.2.10  東京から…-and-on-17   stale  -          -          -        -
`
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	for line := range strings.SplitSeq(got, "\n") {
		if runewidth.StringWidth(line) > 80 {
			t.Errorf("too wide: %s", line)
		}
	}
	if got := render(t, View{Gateway: gateway, Screen: Screen{Colour: true}, Status: "stale"}, View.LSPs); !strings.Contains(got, yellow+"stale"+plain) || strings.Contains(got, "old") {
		t.Errorf("in colour, and filtered: %q", got)
	}
}

func TestRouterTextStaysText(t *testing.T) {
	const name = "a\x1b[2J\n\u009b\u202e\"b"
	gateway := serve(t, reported(name))
	for _, asJSON := range []bool{false, true} {
		for _, show := range []func(View, context.Context) error{View.LSPs, View.OneLSP} {
			got := render(t, View{Gateway: gateway, LSP: name, Screen: Screen{JSON: asJSON}}, show)
			if strings.ContainsAny(got, "\x1b\u009b\u202e") || !strings.Contains(got, `\u009b\u202e\"b`) {
				t.Errorf("%q", got)
			}
			var lsps []struct{ Name string }
			if asJSON && (json.Unmarshal([]byte(got), &lsps) != nil || lsps[0].Name != name) {
				t.Errorf("the name does not come back from %s", got)
			}
		}
	}
}

func TestCluster(t *testing.T) {
	gateway := serve(t,
		&gen.Root{Pcep: &gen.Pcep{Entity: &gen.Entity{Cluster: &gen.Cluster{LocalMember: new("gw1")}}}},
		&gen.Cluster_Member{Name: new("gw1"), GnmiAddress: new("gw1:9339")},
		&gen.Cluster_HeadEnd{PccId: new("192.0.2.1"), Holder: new("gw1"), ConnectedTo: []string{"gw1", "gw2"}})
	for asJSON, want := range map[bool]string{
		false: "MEMBER  LOCAL  GNMI      STARTED  HOLDS\ngw1     yes    gw1:9339  -        1\n\nROUTER     HOLDER  CONNECTED TO\n192.0.2.1  gw1     gw1, gw2\n",
		true: `{"head-end":[{"pcc-id":"192.0.2.1","connected-to":["gw1","gw2"],"holder":"gw1"}],` +
			`"local-member":"gw1","member":[{"name":"gw1","gnmi-address":"gw1:9339"}]}` + "\n",
	} {
		if diff := cmp.Diff(want, render(t, View{Gateway: gateway, Screen: Screen{JSON: asJSON}}, View.Cluster)); diff != "" {
			t.Errorf("(-want +got):\n%s", diff)
		}
	}
}
