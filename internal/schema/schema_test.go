package schema_test

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema/schematest"
)

const entity = "/pcep/entity"

func TestNodes(t *testing.T) {
	type facts struct {
		Module                                  string
		Type                                    schema.Type
		Config, Key, Counter, Secret, Outermost bool
	}
	for path, want := range map[string]facts{
		"/lsps/lsp":                             {Module: "pcep-gateway", Config: true, Outermost: true},
		"/lsps/lsp/path":                        {Module: "pcep-gateway", Config: true},
		"/lsps/lsp/name":                        {Module: "pcep-gateway", Type: schema.String, Config: true, Key: true},
		"/lsps/lsp/path/hop/label":              {Module: "pcep-gateway", Type: schema.Uint, Config: true},
		"/lsps/lsp/state/status":                {Module: "pcep-gateway", Type: schema.Enum},
		"/lsp-db/lsp/transit-eligible":          {Module: "pcep-lsp-state-reporting", Type: schema.Bool},
		"/lsp-db/lsp/association-list/type":     {Module: "ietf-pcep", Type: schema.Identity, Key: true},
		"/bsid-history/event/sequence":          {Module: "pcep-bsid-fallback", Type: schema.Uint64, Key: true},
		"/peers/peer/stats/pcerr-sent":          {Module: "ietf-pcep-stats", Type: schema.Uint, Counter: true},
		"/peers/peer/auth/keystring":            {Module: "ietf-pcep", Type: schema.String, Config: true, Secret: true},
		"/peers/peer/auth/hexadecimal-string":   {Module: "ietf-pcep", Type: schema.String, Config: true, Secret: true},
		"/peers/peer/auth/crypto-algorithm":     {Module: "ietf-pcep", Type: schema.Identity, Config: true},
		"/peers/peer/sessions/session/local-id": {Module: "ietf-pcep", Type: schema.Uint},
	} {
		n := schema.Find(entity + path)
		got := facts{n.Module, n.Type, n.Config, n.IsKey, n.Counter, n.Secret, n.Outermost}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", path, diff)
		}
	}
}

func TestJSONAgreesWithYgot(t *testing.T) {
	for seed := range uint64(20) {
		g := schematest.New(seed)
		var entries []ygot.GoStruct
		for _, owner := range slices.Repeat(schema.Owners(), 2) {
			entries = append(entries, g.Entry(owner))
		}
		for _, s := range append(entries, schematest.Assemble(t, entries...)) {
			want, err := ygot.EmitJSON(s, &ygot.EmitJSONConfig{
				Format:         ygot.RFC7951,
				RFC7951Config:  &ygot.RFC7951JSONConfig{AppendModuleName: true},
				SkipValidation: true,
			})
			if err != nil {
				t.Fatal(err)
			}
			if diff := schematest.DiffJSON(t, []byte(want), schema.AppendJSON(nil, s)); diff != "" {
				t.Fatalf("seed %d, %T (-ygot +ours):\n%s", seed, s, diff)
			}
		}
	}
}

func TestValueJSON(t *testing.T) {
	for _, c := range []struct {
		value       schema.Value
		plain, ietf string
	}{
		{schema.Value{Type: schema.Uint, Num: 7}, `7`, `7`},
		{schema.Value{Type: schema.Uint64, Num: 1 << 63}, `9223372036854775808`, `"9223372036854775808"`},
		{schema.Value{Type: schema.Int, Num: 1<<64 - 2}, `-2`, `-2`},
		{schema.Value{Type: schema.Empty, Num: 1}, `true`, `[null]`},
		{schema.Value{Type: schema.Binary, Text: "\xff\x00"}, `"/wA="`, `"/wA="`},
		{schema.Value{Type: schema.Identity, Text: "m:id", Num: 2}, `"id"`, `"m:id"`},
		{schema.Value{Type: schema.String, Text: "a\"\\\x1b\xffé"}, `"a\"\\\u001b�é"`, `"a\"\\\u001b�é"`},
	} {
		if got := string(c.value.AppendJSON(nil, false)); got != c.plain {
			t.Errorf("JSON: got %s, want %s", got, c.plain)
		}
		if got := string(c.value.AppendJSON(nil, true)); got != c.ietf {
			t.Errorf("JSON_IETF: got %s, want %s", got, c.ietf)
		}
	}
}

func TestEqualAgreesWithYgot(t *testing.T) {
	g := schematest.New(1)
	outcomes := map[bool]int{}
	for _, owner := range slices.Repeat(schema.Owners(), 20) {
		a := g.Entry(owner)
		b, err := ygot.DeepCopy(g.Change(a))
		if err != nil {
			t.Fatal(err)
		}
		diff, err := ygot.Diff(a, b)
		if err != nil {
			t.Fatal(err)
		}
		want := len(diff.GetUpdate())+len(diff.GetDelete()) == 0
		for n := range schema.Differences(schema.StructOf(a), schema.StructOf(b)) {
			want = want && !n.Presence // ygot sees only leaves
		}
		outcomes[want]++
		if got := schema.Equal(a, b); got != want {
			t.Fatalf("Equal = %t, but ygot finds %v", got, diff)
		}
	}
	if outcomes[true] == 0 || outcomes[false] == 0 {
		t.Errorf("only one outcome was tried: %v", outcomes)
	}
}

func TestReadingAnotherStructsLeafPanics(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("an offset was applied to the wrong struct")
		}
	}()
	schema.StructOf(&gen.Root{}).Leaf(schema.Find(entity + "/lsps/lsp/name"))
}
