package lspflag

import "testing"

func TestMatches(t *testing.T) {
	for _, test := range []struct {
		pattern, name string
		want          bool
	}{
		{"a", "a", true}, {"a", "ab", false}, {"*", "", true}, {"a*", "a/b", true}, {"*b", "a/b", true},
		{"a*a", "a", false}, {"a*b*c", "a-c-b", false}, {"a*b*c", "a-b-b-c", true}, {"[a]?", "[a]?", true},
	} {
		if got := matches(test.pattern, test.name); got != test.want {
			t.Errorf("matches(%q, %q) = %t", test.pattern, test.name, got)
		}
	}
}
