package schematest

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// DiffJSON compares two JSON documents, ignoring the order of members and of list
// elements, and empty objects and arrays.
func DiffJSON(tb testing.TB, want, got []byte) string {
	tb.Helper()
	var values [2]any
	for i, text := range [][]byte{want, got} {
		if err := json.Unmarshal(text, &values[i]); err != nil {
			tb.Fatalf("%v in %s", err, text)
		}
	}
	return cmp.Diff(normal(values[0]), normal(values[1]))
}

func normal(value any) any {
	switch v := value.(type) {
	case map[string]any:
		for name, member := range v {
			if v[name] = normal(member); v[name] == nil {
				delete(v, name)
			}
		}
		if len(v) == 0 {
			return nil
		}
	case []any:
		if len(v) == 0 {
			return nil
		}
		for i := range v {
			v[i] = normal(v[i])
		}
		if _, isList := v[0].(map[string]any); isList {
			slices.SortFunc(v, func(a, b any) int {
				x, _ := json.Marshal(a)
				y, _ := json.Marshal(b)
				return strings.Compare(string(x), string(y))
			})
		}
	}
	return value
}
