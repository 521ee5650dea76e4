package terminal

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
)

// maxNamesakes is how many routers' LSPs of one name are shown in full. It keeps the
// request within the gateway's limit on paths.
const maxNamesakes = 1000

// OneLSP shows in full the LSP that View.LSP names, at every router that has one.
func (v View) OneLSP(ctx context.Context) error {
	// The name is no key of lsp-db, so a first reading finds the keys.
	var paths []client.Path
	err := v.Gateway.Read(ctx, func(entry ygot.GoStruct) {
		if l, ok := entry.(*gen.LspDb_Lsp); ok && l.GetSymbolicPathName() == v.LSP {
			paths = append(paths, reportedList.Key("pcc-id", l.GetPccId()).Key("plsp-id", leaf(l.PlspId)).Key("lsp-id", leaf(l.LspId)))
		}
	}, reportedList.Key("pcc-id", v.Router).Child("symbolic-path-name"))
	if err != nil {
		return err
	}
	if len(paths) > maxNamesakes {
		return fmt.Errorf("%d LSPs are named %q; choose one with --router", len(paths), v.LSP)
	}
	// The gateway takes quotes off a key, so a name that has some is looked for among all.
	name := when(!strings.ContainsAny(v.LSP, `"'`), v.LSP)
	for _, list := range []client.Path{intentList, deleteList} {
		paths = append(paths, list.Key("pcc-id", v.Router).Key("name", name))
	}
	tunnels, err := v.tunnels(ctx, paths)
	if err != nil {
		return err
	}
	if tunnels = slices.DeleteFunc(tunnels, func(t *tunnel) bool { return t.name != v.LSP }); len(tunnels) == 0 {
		return fmt.Errorf("no LSP%s is named %q; 'pcep-gnmid show lsps' lists them", when(v.Router != "", " of "+v.Router), v.LSP)
	}
	if v.JSON {
		return v.tunnelsAsJSON(tunnels)
	}
	w := bufio.NewWriter(v.Out)
	for i, t := range tunnels {
		fmt.Fprintln(w, when(i > 0, "\n")+v.paint(bold, Printable(t.name)+" at "+t.router.String()))
		v.section(w, "Intent", t.intentFields())
		for _, l := range t.instances() {
			v.section(w, "Reported", reportedFields(l))
		}
	}
	return w.Flush()
}

type field struct{ name, value string }

// fieldIndent is where the values of a section start.
const fieldIndent = 22

func (v View) section(w *bufio.Writer, title string, fields []field) {
	fmt.Fprintln(w, "  "+v.paint(bold, title)+when(fields == nil, ": none"))
	for _, f := range fields {
		if f.value == "" {
			continue
		}
		lines := []string{Printable(f.value)}
		if v.Width > 0 {
			lines = wrap(lines[0], v.Width-fieldIndent)
		}
		for i, line := range lines {
			fmt.Fprintf(w, "    %-*s %s\n", fieldIndent-5, when(i == 0, f.name), v.paint(statusColours[line], line))
		}
	}
}

func (t *tunnel) intentFields() []field {
	status, reason := t.intentStatus()
	in, fields := t.intent, []field{{"status", status}, {"reason", reason}}
	switch {
	case in == nil && t.deleting == nil:
		return nil
	case in == nil:
		return fields
	}
	fields = append(fields, []field{
		{"control", word(in.Control)}, {"source", in.GetSource()}, {"destination", in.GetDestination()}, {"setup-type", word(in.SetupType)},
		{"color", leaf(in.Color)}, {"preference", leaf(in.Preference)}, {"bandwidth", leaf(in.Bandwidth)},
		{"path-type", word(in.PathType)}, {"transit-eligible", yesNo(in.TransitEligible)},
		{"requested", requested(in.GetBinding().GetRequested())}, {"on-unavailable", word(in.GetBinding().GetOnUnavailable())},
	}...)
	for _, path := range inOrder(in.Path) {
		var hops []string
		for _, h := range inOrder(path.Hop) {
			leg := when(h.TransitLsp != nil, h.TransitLsp.GetName()+"@"+h.TransitLsp.GetPccId())
			hops = append(hops, hopText(h, cmp.Or(leg, leaf(h.Label)), h.SidIndex))
		}
		fields = append(fields, pathField(path.GetId(), path.Weight, hops))
	}
	return fields
}

func reportedFields(l *gen.LspDb_Lsp) []field {
	if l == nil {
		return nil
	}
	binding := l.GetBinding()
	fields := []field{
		{"state", word(l.OperationalState)}, {"stale", when(l.GetStale(), "yes: its session is down")}, {"last-error", when(word(l.LastError) != "no-error-lsp-error", word(l.LastError))},
		{"plsp-id", leaf(l.PlspId)}, {"lsp-id", when(l.GetLspId() != 0, leaf(l.LspId))},
		{"delegated", when(l.Delegated != nil, yesNo(new(l.Delegated.GetEnabled())))},
		{"source", l.GetSource()}, {"destination", l.GetDestination()}, {"setup-type", word(l.Pst)},
		{"color", leaf(l.Color)}, {"preference", leaf(l.Preference)}, {"bandwidth", leaf(l.Bandwidth)},
		{"policy-name", l.GetPolicyName()}, {"candidate-path", l.GetCandidatePathName()},
		{"path-type", join(", ", word(l.PathType), word(l.PathTypeSource))},
		{"transit-eligible", join(", ", yesNo(l.TransitEligible), word(l.TransitEligibleSource))}, {"transit-usable", yesNo(l.TransitUsable)},
		{"requested", requested(binding.GetRequested())}, {"allocated", allocated(binding.GetAllocated())},
		{"on-unavailable", word(binding.GetOnUnavailable())}, {"binding", word(binding.GetStatus())},
	}
	if binding != nil {
		for _, b := range inOrder(binding.Additional) {
			text := fmt.Sprintf("requested %s, allocated %s", cmp.Or(requested(b.Requested), "none"), cmp.Or(allocated(b.Allocated), "none"))
			fields = append(fields, field{"binding " + leaf(b.Index), join(": ", word(b.Status), text)})
		}
	}
	for _, path := range inOrder(l.Path) {
		var hops []string
		for _, h := range inOrder(path.Hop) {
			hops = append(hops, hopText(h, cmp.Or(leaf(h.Label), when(h.AsNumber != nil, "AS"+leaf(h.AsNumber))), h.SidIndex))
		}
		fields = append(fields, pathField(path.GetId(), path.Weight, hops))
	}
	return fields
}

// A hop is one of an intent's or one of a report's.
type hop interface {
	GetSrv6Sid() string
	GetAddress() string
	GetLoose() bool
}

func hopText(h hop, segment string, index *uint32) string {
	return join(" ", cmp.Or(segment, h.GetSrv6Sid(), when(index != nil, "index "+leaf(index))), h.GetAddress(), when(h.GetLoose(), "loose"))
}

func pathField(id uint32, weight *uint32, hops []string) field {
	return field{fmt.Sprint("path ", id), cmp.Or(join(" > ", hops...), "no hops") + when(weight != nil, ", weight "+leaf(weight))}
}
