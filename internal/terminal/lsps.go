package terminal

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// LSPStatuses are the values of View.Status for LSPs: of the LSP, of its binding, and of its intent.
var LSPStatuses = []string{
	"up", "active", "down", "going-up", "going-down", "stale",
	"allocated", "fallback", "held-down", "pool-exhausted",
	"applied", "pending", "diverged", "failed", "deleting",
}

var (
	intentList   = client.Entity("lsps/lsp")
	deleteList   = client.Entity("lsps/pending-delete")
	reportedList = client.Entity("lsp-db/lsp")
)

// A tunnel is all that the tree says under one name at one router. Any part may be missing.
type tunnel struct {
	tunnelKey
	intent   *gen.Lsps_Lsp
	deleting *gen.Lsps_PendingDelete
	// reported has two entries during RSVP-TE's make-before-break.
	reported []*gen.LspDb_Lsp
}

type tunnelKey struct {
	router netip.Addr
	name   string
}

// tunnels joins what is under the paths, and sorts it by router and name.
func (v View) tunnels(ctx context.Context, paths []client.Path) ([]*tunnel, error) {
	found := map[tunnelKey]*tunnel{}
	at := func(router, name string) *tunnel {
		key := tunnelKey{parseAddress(router), name}
		if found[key] == nil {
			found[key] = &tunnel{tunnelKey: key}
		}
		return found[key]
	}
	err := v.Gateway.Read(ctx, func(entry ygot.GoStruct) {
		switch e := entry.(type) {
		case *gen.Lsps_Lsp:
			at(e.GetPccId(), e.GetName()).intent = e
		case *gen.Lsps_PendingDelete:
			at(e.GetPccId(), e.GetName()).deleting = e
		case *gen.LspDb_Lsp:
			t := at(e.GetPccId(), e.GetSymbolicPathName())
			t.reported = append(t.reported, e)
		}
	}, paths...)
	return slices.SortedFunc(maps.Values(found), func(a, b *tunnel) int {
		return cmp.Or(a.router.Compare(b.router), cmp.Compare(a.name, b.name))
	}), err
}

// instances returns what is reported, or a single nil, so that a tunnel always has a row.
func (t *tunnel) instances() []*gen.LspDb_Lsp {
	if len(t.reported) == 0 {
		return []*gen.LspDb_Lsp{nil}
	}
	slices.SortFunc(t.reported, func(a, b *gen.LspDb_Lsp) int {
		return cmp.Or(cmp.Compare(a.GetPlspId(), b.GetPlspId()), cmp.Compare(a.GetLspId(), b.GetLspId()))
	})
	return t.reported
}

func (t *tunnel) intentStatus() (status, reason string) {
	if t.intent == nil && t.deleting != nil {
		return "deleting", t.deleting.GetReason()
	}
	return word(t.intent.GetState().GetStatus()), t.intent.GetState().GetReason()
}

func state(l *gen.LspDb_Lsp) string {
	return cmp.Or(when(l.GetStale(), "stale"), word(l.GetOperationalState()))
}

func (t *tunnel) appendJSON(b []byte) []byte {
	b = fmt.Appendf(b, `{"pcc-id":"%s","name":`, t.router)
	b = schema.Value{Type: schema.String, Text: t.name}.AppendJSON(b, false)
	if t.intent != nil {
		b = appendJSON(append(b, `,"intent":`...), t.intent)
	}
	if t.deleting != nil {
		b = appendJSON(append(b, `,"pending-delete":`...), t.deleting)
	}
	b = append(b, `,"reported":[`...)
	for i, l := range t.reported {
		b = appendJSON(append(b, when(i > 0, ",")...), l)
	}
	return append(b, "]}"...)
}

func (v View) tunnelsAsJSON(tunnels []*tunnel) error {
	return v.array(func(yield func([]byte) bool) {
		var b []byte
		for _, t := range tunnels {
			if b = t.appendJSON(b[:0]); !yield(b) {
				return
			}
		}
	})
}

var lspColumns = []column{
	{title: "ROUTER"}, {title: "NAME", kind: nameColumn}, {title: "DESTINATION", spare: 1}, {title: "COLOR", spare: 3},
	{title: "STATE", kind: statusColumn}, {title: "FLAGS", spare: 2},
	{title: "REQUESTED"}, {title: "ALLOCATED"}, {title: "BINDING", kind: statusColumn},
	{title: "INTENT", kind: statusColumn}, {title: "REASON", kind: remarkColumn},
}

// An lspRow is one instance of a tunnel. Where nothing is reported, the intent fills in what it can.
type lspRow struct {
	*tunnel
	lsp *gen.LspDb_Lsp
}

func (r lspRow) cells() []string {
	l, binding := r.lsp, r.lsp.GetBinding()
	status, reason := r.intentStatus()
	colour := cmp.Or(l.GetColor(), r.intent.GetColor())
	flags := when(l.GetDelegated().GetEnabled(), "D") + when(word(l.GetPathType()) == "explicit", "X") + when(l.GetTransitEligible(), "T")
	return []string{
		r.router.String(), r.name, cmp.Or(l.GetDestination(), r.intent.GetDestination()), when(colour != 0, fmt.Sprint(colour)),
		state(l), flags,
		cmp.Or(requested(binding.GetRequested()), requested(r.intent.GetBinding().GetRequested())),
		allocated(binding.GetAllocated()), word(binding.GetStatus()),
		status, reason,
	}
}

// LSPs shows what routers report beside what was asked of them.
func (v View) LSPs(ctx context.Context) error {
	intents, reported := intentList.Key("pcc-id", v.Router), reportedList.Key("pcc-id", v.Router)
	paths := []client.Path{intents, reported}
	if !v.JSON { // The hops are most of an LSP, and a table has no use for them.
		paths = slices.Concat(
			intents.Children("destination", "color", "binding/requested", "state"),
			reported.Children("symbolic-path-name", "destination", "color", "operational-state", "stale", "delegated/enabled",
				"path-type", "transit-eligible", "binding/requested", "binding/allocated", "binding/status"))
	}
	tunnels, err := v.tunnels(ctx, append(paths, deleteList.Key("pcc-id", v.Router)))
	if err != nil {
		return err
	}
	var rows []lspRow
	tunnels = slices.DeleteFunc(tunnels, func(t *tunnel) bool {
		status, _ := t.intentStatus()
		before := len(rows)
		for _, l := range t.instances() {
			// Active is up and carrying traffic (RFC 8231 section 7.3).
			if v.admits(status, state(l), when(state(l) == "active", "up"), word(l.GetBinding().GetStatus())) {
				rows = append(rows, lspRow{t, l})
			}
		}
		return len(rows) == before
	})
	switch {
	case v.JSON:
		return v.tunnelsAsJSON(tunnels)
	case len(rows) == 0:
		v.none("LSPs", "")
		return nil
	}
	return v.table(table{lspColumns, len(rows), func(i int) []string { return rows[i].cells() }})
}
