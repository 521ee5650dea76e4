// Package example runs the files of the folder examples against pcep-gnmid demo.
package example

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/testneed"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// Address is where the examples expect gNMI.
const Address = "127.0.0.1:9339"

// Path returns the path of an example.
func Path(tb testing.TB, name string) string {
	tb.Helper()
	return filepath.Join(testneed.Repository(tb), "examples", name)
}

// Text returns an example, with pairs of old and new texts replaced. Each old one must be there.
func Text(tb testing.TB, name string, oldAndNew ...string) string {
	tb.Helper()
	content, err := os.ReadFile(Path(tb, name))
	if err != nil {
		tb.Fatal(err)
	}
	for i := 0; i < len(oldAndNew); i += 2 {
		if !strings.Contains(string(content), oldAndNew[i]) {
			tb.Fatalf("%s does not hold %q", name, oldAndNew[i])
		}
	}
	return strings.NewReplacer(oldAndNew...).Replace(string(content))
}

// effects are what each Set file promises: an LSP, as its head-end reports it.
var effects = map[string]struct {
	pcc, name string
	want      rig.Leaves
}{
	"explicit.yaml":  {"192.0.2.1", "via-r2", rig.Leaves{"preference": "200", secondHop + "label": "16005", "binding/allocated/label": "15100"}},
	"fallback.yaml":  {"192.0.2.3", "bronze", rig.Leaves{"binding/requested/label": "100", "binding/status": "fallback"}},
	"stitched.yaml":  {"192.0.2.2", "end-to-end", rig.Leaves{secondHop + "label": "200"}}, // the first of R4's pool
	"srv6.yaml":      {"192.0.2.1", "six", rig.Leaves{secondHop + "srv6-sid": "2001:db8:5:e000::", "binding/allocated/srv6-sid": "2001:db8:1:b000::"}},
	"delegated.yaml": {"192.0.2.3", "legacy", rig.Leaves{secondHop + "label": "16004", "binding/allocated/label": "100", "initiation/enabled": "false"}},
}

const secondHop = "path[id=1]/hop[index=2]/"

// CheckSetFiles has send give each Set file to the demo, and checks its effect.
func CheckSetFiles(tb testing.TB, demo *rig.Gateway, send func(name string)) {
	tb.Helper()
	files, err := os.ReadDir(Path(tb, "set"))
	if err != nil || len(files) != len(effects) {
		tb.Fatalf("there are %d Set files (%v), and effects for %d", len(files), err, len(effects))
	}
	for _, file := range files {
		effect, known := effects[file.Name()]
		if !known {
			tb.Fatalf("no effect is listed for %s", file.Name())
		}
		send(filepath.Join("set", file.Name()))
		demo.Expect(rig.Intent(effect.pcc, effect.name), rig.Leaves{"state/status": "applied"})
		demo.ExpectReported(effect.pcc, effect.name, effect.want)
	}
}
