package yang

import (
	"io/fs"
	"strings"
	"testing"

	goyang "github.com/openconfig/goyang/pkg/yang"
)

func parse(t *testing.T, name string) *goyang.Statement {
	t.Helper()
	text, err := fs.ReadFile(Files(), name)
	if err != nil {
		t.Fatal(err)
	}
	statements, err := goyang.Parse(string(text), name)
	if err != nil {
		t.Fatal(err)
	}
	return statements[0]
}

func argument(s *goyang.Statement, keyword string) string {
	for _, sub := range s.SubStatements() {
		if sub.Keyword == keyword {
			return sub.Argument
		}
	}
	return ""
}

func TestModulesMatchTheirFiles(t *testing.T) {
	lock, err := fs.ReadFile(Files(), "ietf.lock")
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range Modules() {
		if strings.HasPrefix(m.Name, "ietf-") {
			if file := m.Name + "@" + m.Revision + ".yang"; !strings.Contains(string(lock), file) {
				t.Errorf("ietf.lock does not pin %s", file)
			}
			continue
		}
		s := parse(t, m.Name+".yang")
		if got := (Module{s.Argument, argument(s, "organization"), argument(s, "revision")}); got != m {
			t.Errorf("the file says %v, and Modules says %v", got, m)
		}
	}
}

func TestEveryNodeIsDescribed(t *testing.T) {
	var check func(s *goyang.Statement)
	check = func(s *goyang.Statement) {
		switch s.Keyword {
		case "container", "list", "leaf", "leaf-list", "choice", "enum", "identity", "typedef", "deviation":
			if argument(s, "description") == "" {
				t.Errorf("%s: %s %s has no description", s.Location(), s.Keyword, s.Argument)
			}
		}
		for _, sub := range s.SubStatements() {
			check(sub)
		}
	}
	names, err := fs.Glob(Files(), "*.yang")
	if err != nil || len(names) != 4 {
		t.Fatalf("modules are %v, %v; want four", names, err)
	}
	for _, name := range names {
		check(parse(t, name))
	}
}
