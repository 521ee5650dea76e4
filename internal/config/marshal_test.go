package config

import (
	"strings"
	"testing"

	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// checkAgainstYgot has both ygot and Unmarshal read what Marshal writes, and
// ygot validate it.
func checkAgainstYgot(t *testing.T, key Key, entry Entry) {
	t.Helper()
	data := Marshal(entry)
	if back, err := Unmarshal(key.List, data); err != nil || !schema.Equal(back, entry) || KeyOf(back) != key {
		t.Fatalf("%s does not survive the store: %v\n%s", key, err, data)
	}
	n := nodeOf(schema.NodeOf(entry))
	theirs := n.clone(n.empty).Interface().(interface {
		Entry
		ΛValidate(...ygot.ValidationOption) error
	})
	if err := gen.Unmarshal(data, theirs); err != nil || !schema.Equal(theirs, entry) {
		t.Fatalf("ygot reads %s differently: %v\n%s", key, err, data)
	}
	if err := theirs.ΛValidate(); err != nil {
		t.Fatalf("ygot refuses %s: %v\n%s", key, err, data)
	}
}

func TestUnmarshalRefuses(t *testing.T) {
	for _, tc := range []struct{ list, data, want string }{
		{entity, `{}`, "no outermost list"},
		{"/nowhere", `{}`, "no outermost list"},
		{lsps, `{"name":`, "not valid JSON"},
		{lsps, `[]`, "not an object"},
		{lsps, `{"name":"a"}`, "pcc-id: the key is missing"},
		{lsps, `{"shade":1}`, `no node "shade"`},
		{lsps, `{"color":"red"}`, "not a valid uint32"},
		{lsps, `{"color":null}`, "not a single value"},
		{lsps, `{"path":{}}`, "not an array"},
	} {
		if _, err := Unmarshal(tc.list, []byte(tc.data)); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("Unmarshal(%s) = %v, want %s", tc.data, err, tc.want)
		}
	}
}

func BenchmarkStoredLSP(b *testing.B) {
	changes, err := newMemory(b).set(request(b, `update `+lsps+` `+lspJSON(1)))
	if err != nil {
		b.Fatal(err)
	}
	data := Marshal(changes[0].After)
	b.Run("Marshal", func(b *testing.B) {
		for b.Loop() {
			Marshal(changes[0].After)
		}
	})
	b.Run("Unmarshal", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			entry, err := Unmarshal(lsps, data)
			if err != nil {
				b.Fatal(err)
			}
			FillDefaults(entry)
		}
	})
}
