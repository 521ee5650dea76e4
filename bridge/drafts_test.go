package bridge_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestDraftsPageNamesRealTests(t *testing.T) {
	read := func(file string) string {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	bodies := map[string][]string{} // packages may have tests of the same name
	for _, dir := range []string{".", "internal/*", "../pcep"} {
		files, _ := filepath.Glob(filepath.Join(dir, "*_test.go")) // the patterns are well formed
		for _, file := range files {
			for _, test := range regexp.MustCompile(`(?ms)^func (Test\w+)\(.*?^}`).FindAllStringSubmatch(read(file), -1) {
				bodies[test[1]] = append(bodies[test[1]], strings.ReplaceAll(test[0], " ", "_"))
			}
		}
	}

	cited := regexp.MustCompile("`(Test\\w+)/?([^`]*)`").FindAllStringSubmatch(read("../docs/drafts.md"), -1)
	if len(cited) == 0 {
		t.Fatal("the page names no test")
	}
	for _, c := range cited {
		test, subtest := c[1], c[2]
		_, rest, _ := strings.Cut(subtest, "_") // a loop may supply the first word
		defines := func(body string) bool {
			return subtest == "" || strings.Contains(body, `"`+subtest+`"`) || strings.Contains(body, `"%s_`+rest+`"`)
		}
		if !slices.ContainsFunc(bodies[test], defines) {
			t.Errorf("the page names %s, which does not exist", c[0])
		}
	}
}
