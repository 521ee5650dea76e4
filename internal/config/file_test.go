package config

import (
	"encoding/binary"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
)

const (
	fileJSON = `{
  "ietf-pcep:pcep": {"entity": {
    "role": "pce",
    "description": "Zürich // # \" /*",
    "pcep-gateway:lsps": {"lsp": [
      {"pcc-id": "192.0.2.1", "name": "1.10", "color": 7, "bandwidth": "18446744073709551615"},
      {"pcc-id": "192.0.2.1", "name": "007", "color": 7, "transit-eligible": true}
    ]}
  }}
}
`
	fileYAML = `# The gateway.
---
pcep:
  entity:
    role: pce # as --role
    description: 'Zürich // # " /*'
    peers:
    #  peer: []
    lsps:
      lsp:
        - &first
          pcc-id: 192.0.2.1
          name: 1.10
          color: 7
          bandwidth: 18446744073709551615
        - <<: {pcc-id: 192.0.2.1, color: 7, name: overridden}
          name: 007
          transit-eligible: True
...
`
)

// load applies a file to the fixture.
func load(t *testing.T, name, content string) (*memory, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	m := newMemory(t, fixture...)
	edit, err := FromFile(path)
	if err == nil {
		_, err = m.apply(edit)
	}
	return m, Locate(path, err)
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestFileVariants(t *testing.T) {
	want := newMemory(t, "replace / "+fileJSON).dump()
	commented := "// first\n" + strings.Replace(fileJSON, `"pce",`, "\"pce\", # \"second\n /* third\n */", 1)
	for name, text := range map[string]string{"c.json": fileJSON, "c.yaml": fileYAML, "json.yml": fileJSON, "yaml.conf": fileYAML, "comments.json": commented, "values-only.json": "[" + fileJSON + "]"} {
		for variant, content := range map[string]string{
			"plain":        text,
			"BOM":          "\ufeff" + text,
			"CRLF":         strings.ReplaceAll(text, "\n", "\r\n"),
			"CR":           strings.ReplaceAll(text, "\n", "\r"),
			"UTF-16LE":     inUTF16(binary.LittleEndian, "\ufeff"+text),
			"UTF-16BE":     inUTF16(binary.BigEndian, "\ufeff"+text),
			"UTF-16 alone": inUTF16(binary.BigEndian, text),
		} {
			m, err := load(t, name, content)
			if diff := cmp.Diff(want, m.dump()); err != nil || diff != "" {
				t.Errorf("%s, %s: %v\n%s", name, variant, err, diff)
			}
		}
	}
}

func TestFileWithNoData(t *testing.T) {
	_, err := load(t, "c.yaml", "\n")
	wantFault(t, err, Invalid, "c.yaml: the file is empty")
	for _, content := range []string{"# nothing yet\n", "---\n", "{}"} {
		if m, err := load(t, "c.yaml", content); err != nil || len(m.entries) != 1 {
			t.Errorf("%q: %d entries, %v", content, len(m.entries), err)
		}
	}
}

func TestFileFaultsNameTheirLine(t *testing.T) {
	const auth = "    peers:\n      peer:\n      - addr: ::1\n        auth:\n          keystring: "
	for _, tc := range []struct{ name, old, changed, want string }{
		{"c.json", `"color": 7, "t`, `"color": 7 "t`, "c.json:7: not valid JSON"},
		{"c.json", `"role"`, `"rôle"`, `c.json:3: /pcep/entity: has no node "rôle"; did you mean "role"?`},
		{"c.json", `"007"`, `"1.10"`, "c.json:7: " + lsps + "[pcc-id=192.0.2.1][name=1.10]: is given twice"},
		{"c.json", "ü", "\xfc", "c.json:4: the text is neither UTF-8 nor UTF-16"},
		{"c.yaml", "color: 7\n", "color: 0\n", "c.yaml:14: " + lsps + "[pcc-id=192.0.2.1][name=1.10]/color: 0 is outside"},
		{"c.yaml", "color: 7\n", "color:\n", "c.yaml:14: "},
		{"c.yaml", "color: 7\n", "color: 7\n          color: 8\n", "c.yaml:15: "},
		{"c.yaml", "pcc-id: 192.0.2.1\n", "pcc-id: 192.0.2\n", "c.yaml:12: "},
		{"c.yaml", "transit-eligible: True", "path-type: unknown", "c.yaml:18: " + lsps + "[pcc-id=192.0.2.1][name=007]/path-type: unknown breaks"},
		{"c.yaml", "    peers:\n", auth + "hunter2\n", "c.yaml:10: " + entity + "/peers/peer[addr=::1]/auth/crypto-algorithm: is mandatory"},
		{"c.yaml", "    peers:\n", auth + "*hunter2\n", "c.yaml:11: not valid YAML: an alias has no anchor"},
		{"c.yaml", "    peers:\n", auth + "!hunter2\n", "c.yaml:11: YAML tags"},
		{"c.yaml", "    lsps:", "\tlsps:", "c.yaml:9: not valid YAML"},
		{"c.yaml", "    lsps:", "\tlsps:", "not tabs"},
		{"c.yaml", "role: ", "role:\u00a0", "no-break space"},
		{"c.yaml", "          name: 007", "         name: 007", "c.yaml:17: not valid YAML"},
		{"c.yaml", "...\n", "---\npcep: {}\n", "c.yaml:19: a second YAML document"},
		{"c.yaml", "color: 7\n", "path: [*first]\n", "more than 32 deep"},
	} {
		text := map[string]string{"c.json": fileJSON, "c.yaml": fileYAML}[tc.name]
		_, err := load(t, tc.name, strings.Replace(text, tc.old, tc.changed, 1))
		wantFault(t, err, Invalid, tc.want)
		if err != nil && strings.Contains(err.Error(), "hunter2") {
			t.Errorf("the error shows a secret: %v", err)
		}
	}
}

// FuzzFile checks that what is handed to the cursor as JSON is valid.
func FuzzFile(f *testing.F) {
	f.Add([]byte(fileJSON))
	f.Add([]byte(fileYAML))
	f.Fuzz(func(t *testing.T, data []byte) {
		text, _, err := toJSON(data, ".yaml")
		if err != nil {
			return
		}
		if !json.Valid([]byte(text)) {
			t.Fatalf("not JSON: %q", text)
		}
		m := fileMerger(emptyView{}, text)
		if m.object(m.top()) == nil {
			_, _ = Complete(emptyView{}, m.changes())
		}
	})
}
