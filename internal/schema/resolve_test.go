package schema_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema/schematest"
)

func TestExpand(t *testing.T) {
	const lsp = entity + "/lsps/lsp"
	for text, want := range map[string][]string{
		"/":                          {"/"},
		"/...":                       {"/"},
		"/*/*":                       {entity},
		"openconfig:/pcep/entity":    {entity},
		"ietf-pcep:/pcep/entity/...": {entity},
		"/ietf-pcep:/pcep/entity":    {entity},
		"/rfc7951/pcep/entity":       {entity},
		"rfc7951:/ietf-pcep:pcep/entity/pcep-gateway:lsps/lsp":             {lsp},
		lsp + "[pcc-id=2001:DB8:0::1][name=*]":                             {lsp + "[pcc-id=2001:db8::1]"},
		lsp + `[pcep-gateway:name=a/b\] c]`:                                {lsp + `[name=a/b\] c]`},
		lsp + `[name="a b"][pcc-id='192.0.2.1']`:                           {lsp + "[pcc-id=192.0.2.1][name=a b]"},
		lsp + `[name='"a"']`:                                               {lsp + `[name="a"]`},
		lsp + "/blue/192.0.2.1/path/007/weight":                            {lsp + "[pcc-id=192.0.2.1][name=blue]/path[id=7]/weight"},
		lsp + "/*/*/destination":                                           {lsp + "/destination"},
		"/.../lsp[name=a]/.../.../status":                                  {lsp + "[name=a]/state/status"},
		"/.../binding/allocated/label":                                     {entity + "/lsp-db/lsp/binding/allocated/label"},
		entity + "/*/lsp/color":                                            {entity + "/lsp-db/lsp/color", lsp + "/color"},
		entity + "/lsp-db/lsp/association-list[source=2001:db8:0:0::A]/id": {entity + "/lsp-db/lsp/association-list[source=2001:db8::a]/id"},
		"/.../path-setup-type[pst=ietf-te-types:path-setup-sr]":            {entity + "/peers/peer/sessions/session/pst-list/path-setup-type[pst=path-setup-sr]"},
		"/.../path-setup-type[pst=path-setup-sr]":                          {entity + "/peers/peer/sessions/session/pst-list/path-setup-type[pst=path-setup-sr]"},
	} {
		paths, err := schema.Expand(nil, schematest.Path(t, text))
		if err != nil {
			t.Errorf("%s: %v", text, err)
			continue
		}
		var got []string
		for _, p := range paths {
			got = append(got, p.String())
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", text, diff)
		}
	}
}

func TestResolveJoinsPrefixAndDeprecatedElements(t *testing.T) {
	path := &gnmi.Path{Element: []string{"peers", "peer[addr=192.0.2.1]"}} //nolint:staticcheck // the form under test
	got, err := schema.Resolve(schematest.Path(t, "ietf-pcep:/pcep/entity"), path)
	if want := entity + "/peers/peer[addr=192.0.2.1]"; err != nil || got.String() != want || got.Origin != "ietf-pcep" {
		t.Errorf("got %s in origin %q, %v; want %s", got, got.Origin, err, want)
	}
}

func TestRefusedPaths(t *testing.T) {
	for _, c := range []struct {
		prefix, path string
		unknown      bool
		says         string
	}{
		{"", entity + "/lsp-bd", true, `did you mean "lsp-db"?`},
		{"", entity + "/ietf-pcep:lsps", true, `did you mean "pcep-gateway:lsps"?`},
		{"", "/lsp-db", true, "There is also /pcep/entity/lsp-db"},
		{"", entity + "/role/x", true, "is a leaf"},
		{"", "cli:/pcep", true, `origin "cli"`},
		{"openconfig:/", "rfc7951:/pcep", false, "give only one"},
		{"", entity + "/peers[addr=192.0.2.1]", false, "not a list"},
		{"", entity + "/peers/peer[address=192.0.2.1]", false, "its keys are addr"},
		{"", entity + "/peers/peer[addr=r1]", false, `"r1" is not an IP address`},
		{"", entity + "/peers/peer[addr=::1][ietf-pcep:addr=::2]", false, "twice"},
		{"", entity + "/lsp-db/lsp[lsp-id=65536]", false, "not a valid uint16"},
		{"", entity + "/peers/peer/sessions/session[initiator=me]", false, "local, remote"},
		{"", entity + "/*", false, "wildcard"},
		{"", strings.Repeat("/a", 65), false, "more than 64 elements"},
	} {
		_, err := schema.Resolve(schematest.Path(t, c.prefix), schematest.Path(t, c.path))
		refusal, ok := errors.AsType[*schema.PathError](err)
		if !ok || refusal.Unknown != c.unknown || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%s: got %#v, want Unknown=%t saying %q", c.path, err, c.unknown, c.says)
		}
	}
}

// FuzzExpand checks that what a path expands to is a walk down the schema, and
// that it resolves to itself when spelled as a reply would spell it.
func FuzzExpand(f *testing.F) {
	for _, seed := range []string{
		"/", "/.../*/.../*/.../label", "/ietf-pcep:pcep/*/lsps/lsp[name='a'][pcc-id=::1]/path[id=*]",
		entity + "/peers/peer/192.0.2.1/role", "/*/*/*/*[pcc-id=192.0.2.1]", "/a[b",
	} {
		f.Add("", seed)
	}
	f.Fuzz(func(t *testing.T, origin, text string) {
		path, err := ygot.StringToStructuredPath(text)
		if err != nil {
			path = &gnmi.Path{Element: strings.Split(text, "/")} //nolint:staticcheck // still accepted
		}
		paths, err := schema.Expand(&gnmi.Path{Origin: origin}, path)
		if _, refused := errors.AsType[*schema.PathError](err); refused == (len(paths) > 0) {
			t.Fatalf("%d paths and the error %v", len(paths), err)
		}
		for _, p := range paths {
			spelled := &gnmi.Path{Origin: p.Origin}
			for _, step := range p.Steps {
				elem := &gnmi.PathElem{Name: step.Name, Key: map[string]string{}}
				for _, key := range step.Keys {
					if key.Value.Exists() {
						elem.Key[key.Name] = key.Text
					}
				}
				spelled.Elem = append(spelled.Elem, elem)
			}
			again, err := schema.Resolve(nil, spelled)
			if len(text) < 1000 && (err != nil || again.String() != p.String()) {
				t.Fatalf("%s resolves to %s, %v", p, again, err)
			}
		}
	})
}
