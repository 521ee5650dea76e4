package config

import (
	"fmt"
	"io/fs"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	goyang "github.com/openconfig/goyang/pkg/yang"
	"github.com/openconfig/ygot/ygot"
	"github.com/openconfig/ygot/ytypes"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema/schematest"
	"github.com/pcep-gnmid/pcep-gnmid/yang"
)

func TestCompleteChecksStructsThatNoSetMade(t *testing.T) {
	for want, spoil := range map[string]func(*gen.Lsps_Lsp){
		"/color: 0 is outside the range": func(l *gen.Lsps_Lsp) { l.Color = new(uint32(0)) },
		`/source: "x" is not a valid`:    func(l *gen.Lsps_Lsp) { l.Source = new("x") },
		"does not match the pattern":     func(l *gen.Lsps_Lsp) { l.Name = new("a\tb") },
		"/state: this is state":          func(l *gen.Lsps_Lsp) { l.GetOrCreateState().Reason = new("r") },
		"any and label are cases": func(l *gen.Lsps_Lsp) {
			requested := l.GetOrCreateBinding().GetOrCreateRequested()
			requested.Any, requested.Label = new(true), new(uint32(100))
		},
	} {
		lsp := &gen.Lsps_Lsp{PccId: new("192.0.2.1"), Name: new("a")}
		spoil(lsp)
		_, err := Complete(newMemory(t), []Change{{Key: KeyOf(lsp), After: lsp}})
		wantFault(t, err, Invalid, want)
	}
}

func TestCompleteSharesWhatDidNotChange(t *testing.T) {
	m := newMemory(t, fixture...)
	changes, err := m.set(request(t, `update `+hopZero+`/label 17`))
	if err != nil {
		t.Fatal(err)
	}
	before, after := changes[0].Before.(*gen.Lsps_Lsp), changes[0].After.(*gen.Lsps_Lsp)
	if before.Binding != after.Binding || before.Path[1].Hop[1] != after.Path[1].Hop[1] || before.Path[1].Hop[0] == after.Path[1].Hop[0] {
		t.Error("only the changed hop should be new")
	}
}

func TestDefaultsGoWithTheirRole(t *testing.T) {
	m := newMemory(t, fixture...)
	asPCE, want := `update `+entity+`/role "pce"`, m.dump()
	for _, op := range []string{asPCC, asPCE} {
		if _, err := m.set(request(t, op)); err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff(want, m.dump()); diff != "" {
		t.Errorf("there and back:\n%s", diff)
	}

	// What the operator chose is never dropped in silence.
	for _, op := range []string{`update ` + peer + `/port 4190`, `update ` + poolP + `/label-range {"first":16,"last":17}`} {
		_, err := newMemory(t, asPCC, op).set(request(t, asPCE))
		wantFault(t, err, Invalid, "can be configured only when")
	}
}

func TestFillDefaults(t *testing.T) {
	root, err := Unmarshal("", []byte("{}"))
	if err != nil {
		t.Fatal(err)
	}
	FillDefaults(root)
	if e := root.(*gen.Root).Pcep.Entity; *e.DeadTimer != 120 || !*e.Capabilities.BsidFallback || e.HeadEnd != nil || e.Lsps != nil {
		t.Errorf("got %s", Marshal(root))
	}
}

// The whole configuration, as ygot writes it and without its secrets, is what a
// Get of type CONFIG returns.
func TestConfigurationPutBackChangesNothing(t *testing.T) {
	for name, tc := range accepted {
		m := newMemory(t, fixture...)
		if _, err := m.set(request(t, tc.ops...)); err != nil {
			t.Fatal(err)
		}
		var entries []ygot.GoStruct
		for _, entry := range m.entries {
			n := nodeOf(schema.NodeOf(entry))
			entry := n.clone(n.valueOf(entry)).Interface().(Entry)
			if p, ok := entry.(*gen.Peers_Peer); ok && p.Auth != nil {
				p.Auth.Keystring, p.Auth.HexadecimalString = nil, nil
			}
			entries = append(entries, entry)
		}
		slices.SortFunc(entries, func(a, b Entry) int { return len(KeyOf(a).List) - len(KeyOf(b).List) })
		data, err := ygot.Marshal7951(schematest.Assemble(t, entries...), &ygot.RFC7951JSONConfig{AppendModuleName: true})
		if err != nil {
			t.Fatal(err)
		}
		if changes, err := m.set(request(t, `replace / `+string(data))); err != nil || len(changes) > 0 {
			t.Errorf("%s: %d changes, %v", name, len(changes), err)
		}
	}
}

func TestEveryKindOfEntrySurvivesTheStore(t *testing.T) {
	g := schematest.New(1)
	for _, owner := range schema.Owners() {
		for range 50 {
			entry := g.Entry(owner)
			data := Marshal(entry)
			back, err := Unmarshal(owner.Path, data)
			if err != nil || !schema.Equal(entry, back) {
				t.Fatalf("%s: %v\n%s", owner, err, data)
			}
			// ygot checks that each nested element is filed under its own keys.
			if _, err := ygot.Marshal7951(back); err != nil {
				t.Fatal(err)
			}
			theirs := nodeOf(owner).clone(nodeOf(owner).empty).Interface().(Entry)
			if err := gen.Unmarshal(data, theirs); err != nil || !cmp.Equal(theirs, back) {
				t.Fatalf("%s: ygot reads it differently: %v\n%s", owner, err, cmp.Diff(theirs, back))
			}
		}
	}
}

// For every numeric leaf, the values at and beyond the ends of its range get the
// verdict that ygot gives them.
func TestRangesAgreeWithYgot(t *testing.T) {
	checked := 0
	for _, n := range compiled().nodes {
		if !n.Config || n.Type != schema.Uint {
			continue
		}
		r := n.YANGType.Range[0]
		for _, number := range []int64{int64(r.Min.Value) - 1, int64(r.Min.Value), int64(r.Max.Value), int64(r.Max.Value) + 1} {
			_, ours := n.convert(fmt.Sprint(number))
			parent := n.parent.clone(n.parent.empty)
			theirs := gen.Unmarshal(fmt.Appendf(nil, `{%q:%d}`, n.Name, number), parent.Interface().(Entry))
			if errs := ytypes.Validate(n.Entry, n.in(parent).Interface()); theirs == nil && errs != nil {
				theirs = errs
			}
			if checked++; (ours == nil) != (theirs == nil) {
				t.Errorf("%s = %d: we say %v, and ygot %v", n, number, ours, theirs)
			}
		}
	}
	if checked == 0 {
		t.Error("no leaf was checked")
	}
}

func TestEveryConditionIsCompiled(t *testing.T) {
	var count func(e *goyang.Entry) int
	count = func(e *goyang.Entry) int {
		if e.ReadOnly() {
			return 0
		}
		total := len(e.Extra["must"]) + len(e.Extra["when"])
		for _, child := range e.Dir {
			total += count(child)
		}
		return total
	}
	got := 0
	for _, n := range compiled().nodes {
		got += len(n.musts) + len(n.whens)
	}
	if want := count(schema.Root().Entry); got != want || got == 0 {
		t.Errorf("%d conditions are compiled, and the schema has %d", got, want)
	}
}

// goyang moves such a when to the children, where its paths would mean something else.
func TestNoWhenOnUsesOrAugment(t *testing.T) {
	var walk func(parent string, statements []*goyang.Statement)
	walk = func(parent string, statements []*goyang.Statement) {
		for _, s := range statements {
			if s.Keyword == "when" && (parent == "uses" || parent == "augment") {
				t.Errorf("%s: put the when on each node that the %s adds", s.Location(), parent)
			}
			walk(s.Keyword, s.SubStatements())
		}
	}
	for _, module := range yang.Modules() {
		text, err := fs.ReadFile(yang.Files(), module.Name+".yang")
		if err != nil {
			continue // published, and not in the repository
		}
		statements, err := goyang.Parse(string(text), module.Name)
		if err != nil {
			t.Fatal(err)
		}
		walk("", statements)
	}
}

func TestXPath(t *testing.T) {
	m := newMemory(t, `update `+entity+` {"enabled":false}`)
	context := nodeOf(schema.Find(entity + "/dead-timer"))
	at := (&completer{view: m}).placeOf(context.parent, true)
	for text, want := range map[string]bool{
		". = 120.0":                           true,
		". = '120.0'":                         false,
		". > ../keepalive-timer":              true, // as numbers, not as text
		". <= 119 or . >= 121":                false,
		"../role='pcc'or ../pcep:role='pce'":  true,
		". = 1 and . = 2 or . = 120":          true,
		". = 1 and (. = 2 or . = 120)":        false,
		"../enabled":                          true, // it is set, though false
		"../description != 'x'":               false,
		"not(../description = 'x')":           true,
		"../role > 1":                         false,
		"../../entity/tls/mode = 'disabled'":  true,
		"../head-end/max-sid-depth < 1000000": false,
	} {
		c, err := compileCondition(context, text)
		if err != nil || c.holds(at) != want {
			t.Errorf("%s: want %v; %v", text, want, err)
		}
	}
	for _, text := range []string{"", "1", "(. = 1", ". = 1 1", ". + 1 > 2", "/pcep/entity/role", "count(../addr) > 1", "../nowhere", "../lsps/lsp/color = 1", "../../../../x"} {
		if _, err := compileCondition(context, text); err == nil {
			t.Errorf("%q compiled", text)
		}
	}
}
