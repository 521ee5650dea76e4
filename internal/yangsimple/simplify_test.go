package yangsimple

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func mustParse(t *testing.T, text string) *statement {
	t.Helper()
	s, err := parse("test", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestPasses(t *testing.T) {
	for _, test := range []struct {
		name, in, want string
		pass           func(*statement) error
	}{
		{
			name: "nodes of missing features go",
			in:   `module m { leaf a { if-feature "p:svec"; } leaf b { if-feature stateful; } }`,
			want: `module m { leaf b { if-feature stateful; } }`,
			pass: func(s *statement) error { s.prune(needsMissingFeature); return nil },
		},
		{
			name: "a refined uses is inlined and its grouping left alone",
			in:   `module m { grouping g { leaf a { type uint8; } } container c { uses g { refine a { default 1; } } } }`,
			want: `module m { grouping g { leaf a { type uint8; } } container c { leaf a { type uint8; default 1; } } }`,
			pass: func(s *statement) error { return inlineRefinedUses(s, s) },
		},
		{
			name: "a must is replaced",
			in:   `module m { container c { leaf a { must old; } } }`,
			want: `module m { container c { leaf a { must new; } } }`,
			pass: func(s *statement) error {
				return applyMustDeviations(mustParse(t,
					`module d { deviation /m:c/m:a { deviate delete { must old; } deviate add { must new; } } }`), s)
			},
		},
	} {
		t.Run(test.name, func(t *testing.T) {
			got := mustParse(t, test.in)
			if err := test.pass(got); err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff(string(mustParse(t, test.want).text()), string(got.text())); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}

func TestDownloadIsCheckedAgainstTheLock(t *testing.T) {
	const module = "module m {}"
	source := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, module) }))
	defer source.Close()

	got, err := published("", source.URL+"/m.yang", fmt.Sprintf("%x", sha256.Sum256([]byte(module))))
	if err != nil || string(got) != module {
		t.Errorf("with the right sum: %q, %v", got, err)
	}
	if _, err := published("", source.URL+"/m.yang", "00"); err == nil || !strings.Contains(err.Error(), "pins 00") {
		t.Errorf("with a wrong sum: %v", err)
	}
}
