package config

import (
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
)

// fixture is the configuration on which the tables work.
var fixture = []string{
	`update ` + lspA + ` {"color":1,"binding":{"requested":{"label":100}},"path":[{"id":1,"hop":[{"index":0,"label":16001},{"index":1,"label":16002}]}]}`,
	`update ` + lspB + ` {"color":2,"transit-eligible":true}`,
	`update ` + lspC + ` {"color":3}`,
	`update ` + peer + ` {"auth":{"crypto-algorithm":"md5","keystring":"hunter2"}}`,
	`update ` + entity + ` {"keepalive-timer":10,"addr":["192.0.2.7"]}`,
}

const asPCC = `update ` + entity + `/role "pcc"`

// accepted has, for each Set, the leaves to look at afterwards; "" is unset.
var accepted = map[string]struct {
	ops  []string
	want map[string]string
}{
	"defaults are filled in": {
		[]string{`update ` + lsps + `[pcc-id=2001:DB8:0::1][name=n] {}`},
		map[string]string{lsps + "[pcc-id=2001:db8::1][name=n]/control": `"initiate"`, hopZero + "/loose": "false", entity + "/dead-timer": "120"},
	},
	"update leaves the rest": {
		[]string{`update ` + lspB + ` {"preference":7}`},
		map[string]string{lspB + "/preference": "7", lspB + "/color": "2", lspB + "/transit-eligible": "true"},
	},
	"replace resets the rest": {
		[]string{`replace ` + lspB + ` {"preference":7}`},
		map[string]string{lspB + "/preference": "7", lspB + "/color": "", lspB + "/transit-eligible": "false", lspA + "/color": "1"},
	},
	"delete, replace, update, whatever their order here": {
		[]string{`update ` + lspB + `/color 8`, `update ` + lspB + `/color 9`, `replace ` + lspB + ` {"color":5,"preference":7}`, `delete ` + lspB},
		map[string]string{lspB + "/color": "9", lspB + "/preference": "7"},
	},
	"replace of a list": {
		[]string{`replace ` + lsps + ` [{"name":"x","pcc-id":"192.0.2.1"}]`, `replace ` + lsps + ` [{"color":4,"name":"b","pcc-id":"192.0.2.1"}]`},
		map[string]string{lspA + "/name": "", lsps + "[pcc-id=192.0.2.1][name=x]/name": "", lspB + "/color": "4", peer + "/addr": `"192.0.2.1"`},
	},
	"replace of a nested list": {
		[]string{`replace ` + lspA + `/path[id=1]/hop [{"index":1,"sid-index":5}]`},
		map[string]string{hopZero + "/label": "", lspA + "/path[id=1]/hop[index=1]/sid-index": "5"},
	},
	"one entry with its keys in the body": {
		[]string{`update ` + lsps + ` {"pcc-id":"192.0.2.1","name":"b","color":4}`},
		map[string]string{lspB + "/color": "4", lspA + "/color": "1"},
	},
	"wrapped bodies": {
		[]string{`update ` + lspA + ` {"pcep-gateway:lsp":[{"name":"a","color":4}]}`, `update ` + lspB + `/color {"color":5}`, `update ` + entity + `/tls {"tls":{"mode":"optional"}}`},
		map[string]string{lspA + "/color": "4", lspB + "/color": "5", entity + "/tls/mode": `"optional"`},
	},
	"a container in an array of one": {
		[]string{`replace ` + entity + `/lsps [{"lsp":[{"pcc-id":"192.0.2.1","name":"a","color":4}]}]`, `update / [{"pcep":{"entity":{"description":"d"}}}]`},
		map[string]string{lspA + "/color": "4", lspB + "/name": "", entity + "/description": `"d"`},
	},
	"an array or an object in a string, but not for a leaf": {
		[]string{
			`replace ` + lspA + `/path[id=1]/hop "[{\"index\":1,\"label\":17}]"`, `update ` + lspB + ` " {\"color\":4}"`,
			`replace ` + entity + `/addr "[\"::1\"]"`, `update ` + entity + `/description "[1]"`,
		},
		map[string]string{lspA + "/path[id=1]/hop[index=1]/label": "17", lspB + "/color": "4", entity + "/addr": `["::1"]`, entity + "/description": `"[1]"`},
	},
	"arrays that have lost their brackets": {
		[]string{
			`replace ` + lspA + `/path[id=1]/hop {"index":1,"label":17}`, `replace ` + entity + `/addr "\"::1\", \"::2\""`,
			`update ` + lspB + `/path[id=1]/hop "{\"index\":1,\"label\":17},{\"index\":2,\"label\":18}"`,
		},
		map[string]string{hopZero + "/label": "", lspA + "/path[id=1]/hop[index=1]/label": "17", lspB + "/path[id=1]/hop[index=2]/label": "18", entity + "/addr": `["::1","::2"]`},
	},
	"conversion by the schema": {
		[]string{
			`update ` + lspA + ` {"pcc-id":"192.0.2.1","policy-name":1.10,"candidate-path-name":true,"bandwidth":18446744073709551615,"color":"7","preference":1e3,` +
				`"destination":"2001:DB8:0::9","pcep-lsp-state-reporting:transit-eligible":"True","attributes":{"exclude-any":"0x1F"},"metric":[{"type":"te","bound":"1.500"}]}`,
			`update ` + lspB + ` {"bandwidth":"10","policy-name":"\u00e9\"","association":[{"type":"ietf-pcep:disjoint","id":1,"source":"::1","extended-id":"AB:cd"}]}`,
		},
		map[string]string{
			lspA + "/policy-name": `"1.10"`, lspA + "/candidate-path-name": `"true"`, lspA + "/bandwidth": "18446744073709551615", lspA + "/color": "7",
			lspA + "/preference": "1000", lspA + "/destination": `"2001:db8::9"`, lspA + "/transit-eligible": "true", lspA + "/attributes/exclude-any": "31",
			lspA + "/metric[type=te]/bound": "1.5", lspB + "/bandwidth": "10", lspB + "/policy-name": `"é\""`,
			lspB + "/association[id=1][source=::1][type=disjoint]/extended-id": `"ab:cd"`,
		},
	},
	"quotes around a key": {
		[]string{`update ` + lsps + `[pcc-id="192.0.2.1"][name='b']/color 4`},
		map[string]string{lspB + "/color": "4"},
	},
	"update adds to a leaf-list": {
		[]string{`update ` + entity + `/addr ["::0:1","192.0.2.7"]`, `update ` + entity + `/addr "192.0.2.8"`},
		map[string]string{entity + "/addr": `["192.0.2.7","::1","192.0.2.8"]`},
	},
	"replace of a leaf-list": {
		[]string{asPCC, `replace ` + entity + `/addr ["::1"]`, `replace ` + entity + `/bsid-pools/requestable/srv6-prefix ["2001:DB8::1/48"]`},
		map[string]string{entity + "/addr": `["::1"]`, entity + "/bsid-pools/requestable/srv6-prefix": `["2001:db8::/48"]`},
	},
	"a case clears the others": {
		[]string{`update ` + hopZero + `/transit-lsp/name "b"`, `update ` + lspA + `/binding/requested/any true`},
		map[string]string{hopZero + "/label": "", hopZero + "/transit-lsp/name": `"b"`, lspA + "/binding/requested/label": ""},
	},
	"an empty container selects no case": {
		[]string{`update ` + hopZero + ` {"label":5,"transit-lsp":{}}`},
		map[string]string{hopZero + "/label": "5"},
	},
	"a default is filled only in its case": {
		[]string{asPCC, `update ` + poolP + `/label-range {"first":16,"last":16}`, `update ` + entity + `/bsid-pools/pool[name=q]/srv6-range {"first":"::1","last":"::2"}`},
		map[string]string{poolP + "/srv6-range/argument-length": "", entity + "/bsid-pools/pool[name=q]/srv6-range/argument-length": "0"},
	},
	"no default where its when fails": {
		nil,
		map[string]string{peer + "/port": "", entity + "/head-end/max-sid-depth": "", entity + "/stateful-parameter/redelegation-timeout": ""},
	},
	"a new role reaches other entries": {
		[]string{asPCC},
		map[string]string{peer + "/port": "4189", entity + "/head-end/max-sid-depth": "10"},
	},
	"both timers off": {
		[]string{`update ` + entity + ` {"keepalive-timer":0,"dead-timer":0}`},
		map[string]string{entity + "/dead-timer": "0"},
	},
	"delete with a key omitted": {
		[]string{`delete ` + lsps + `[name=a]`},
		map[string]string{lspA + "/name": "", lspC + "/name": "", lspB + "/name": `"b"`},
	},
	"delete with wildcards": {
		[]string{`delete ` + lsps + `[pcc-id=192.0.2.1][name=*]/color`, `delete ` + lspA + `/path/hop[index=1]`},
		map[string]string{lspA + "/color": "", lspB + "/color": "", lspC + "/color": "3", hopZero + "/label": "16001", lspA + "/path[id=1]/hop[index=1]/label": ""},
	},
	"delete with wildcard names": {
		[]string{`delete /pcep/.../label`, `delete ` + lspB + `/*`},
		map[string]string{hopZero + "/label": "", lspA + "/binding/requested/label": "", lspB + "/color": "", lspB + "/name": `"b"`, lspA + "/color": "1"},
	},
	"delete brings the default back": {
		[]string{`delete ` + entity + `/keepalive-timer`},
		map[string]string{entity + "/keepalive-timer": "30"},
	},
	"delete of what is not there": {
		[]string{`delete ` + lsps + `[pcc-id=::9][name=z]/color`, `delete ` + lspB + `/path[id=4]/hop`},
		map[string]string{lsps + "[pcc-id=::9][name=z]/name": "", lspB + "/path[id=4]/id": ""},
	},
	"delete of everything": {
		[]string{`delete /pcep`},
		map[string]string{entity + "/keepalive-timer": "30", lspA + "/name": "", peer + "/addr": ""},
	},
	"replace keeps an omitted secret": {
		[]string{`replace ` + peer + ` {"auth":{"crypto-algorithm":"md5"}}`},
		map[string]string{peer + "/auth/keystring": `"hunter2"`},
	},
	"replace without auth drops the secret": {
		[]string{`replace ` + peer + ` {"auth":{},"description":"d"}`},
		map[string]string{peer + "/auth/keystring": ""},
	},
	"another kind of secret displaces it": {
		[]string{`replace ` + peer + `/auth {"crypto-algorithm":"md5","hexadecimal-string":"00:01"}`},
		map[string]string{peer + "/auth/keystring": "", peer + "/auth/hexadecimal-string": `"00:01"`},
	},
	"a deleted secret stays deleted": {
		[]string{`delete ` + peer + `/auth/keystring`, `replace ` + peer + ` {"auth":{"crypto-algorithm":"md5"}}`},
		map[string]string{peer + "/auth/keystring": ""},
	},
}

func TestSet(t *testing.T) {
	for name, tc := range accepted {
		t.Run(name, func(t *testing.T) {
			m := newMemory(t, fixture...)
			shared := m.copy()
			before := shared.dump()
			if _, err := m.set(request(t, tc.ops...)); err != nil {
				t.Fatal(err)
			}
			leaves, got := m.leaves(t), map[string]string{}
			for path := range tc.want {
				got[path] = leaves[path]
			}
			if diff := cmp.Diff(tc.want, got); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
			if diff := cmp.Diff(before, shared.dump()); diff != "" {
				t.Errorf("shared entries were modified:\n%s", diff)
			}
			if again, err := m.set(request(t, tc.ops...)); err != nil || len(again) > 0 {
				t.Errorf("repeating the Set: %d changes, %v", len(again), err)
			}
		})
	}
}

var refused = []struct {
	ops   string // separated by |
	fault Fault
	want  string
}{
	{`update ` + lspA + `/colour 1`, UnknownPath, `"colour"; did you mean "color"?`},
	{`delete ` + lsps + `/colour`, UnknownPath, `did you mean "color"?`},
	{`update ` + lspA + ` {"binding":{"reqested":{}}}`, Invalid, lspA + `/binding: has no node "reqested"; did you mean "requested"?`},
	{`update ` + lspA + `/state/status "applied"`, Invalid, "config false"},
	{`update ` + lspA + ` {"state":{}}`, Invalid, lspA + "/state: this is state"},
	{`delete ` + entity + `/lsp-db`, Invalid, "config false"},
	{`delete ` + lspA + `/name`, Invalid, "a key cannot be deleted"},
	{`update ` + lspA + `/binding/requested/label 15`, Invalid, lspA + "/binding/requested/label: 15 is outside the range 16..1048575 of binding-label"},
	{`update ` + lspA + `/color -1`, Invalid, `"-1" is not a valid uint32`},
	{`update ` + lspA + `/color 1.5`, Invalid, `"1.5" is not a valid uint32`},
	{`update ` + lspA + `/color true`, Invalid, `"true" is not a valid uint32`},
	{`replace ` + lspA + `/color null`, Invalid, "not null"},
	{`replace ` + lspA + ` null`, Invalid, "not null"},
	{`replace ` + lspA + ` {}`, Invalid, "cannot be replaced with {}"},
	{`replace ` + lsps + ` {"pcc-id":"::1","name":"x"}`, Invalid, "takes an array"},
	{`update ` + lspA + `/metric[type=te]/bound 0.0000001`, Invalid, "more than 6 digits"},
	{`update ` + lspA + `/metric[type=te]/bound -1`, Invalid, "outside the range"},
	{`update ` + lspA + `/control "steer"`, Invalid, `"steer" is not one of initiate, delegated`},
	{`update ` + lspA + `/policy-name ""`, Invalid, "outside the length 1..255"},
	{`update ` + lspA + `/policy-name "a\u001b"`, Invalid, `"a\x1b" holds a control character`},
	{`update ` + lspA + "/policy-name \"\xff\"", Invalid, "not UTF-8"},
	{`update ` + entity + `/description "` + strings.Repeat("x", maxStringBytes+1) + `"`, Invalid, "the limit is 4096"},
	{`update ` + entity + `/actions/backup "../x"`, Invalid, "does not match the pattern"},
	{`update ` + hopZero + `/srv6-sid "192.0.2.1"`, Invalid, "not a valid ipv6-address"},
	{`update ` + lsps + `[pcc-id=::1][name=` + strings.Repeat("n", 256) + `] {}`, Invalid, "key name: "},
	{`update ` + lsps + `[name=a]/color 1`, Invalid, "each key: pcc-id, name"},
	{`update ` + lsps + `[pcc-id=*][name=a] {}`, Invalid, "each key"},
	{`update ` + lsps + `/color 1`, Invalid, "each key"},
	{`update ` + lspA + ` {"name":"b"}`, Invalid, `"b" differs from the key`},
	{`update ` + lspA + `/name "b"`, Invalid, `"b" differs from the key`},
	{`update ` + lsps + ` [{"name":"b"}]`, Invalid, "lacks its key pcc-id"},
	{`update ` + lspA + ` {"color":1,"pcep-gateway:color":1}`, Invalid, "/color: is given twice"},
	{`update ` + lsps + ` [{"pcc-id":"::1","name":"x"},{"pcc-id":"::0:1","name":"x"}]`, Invalid, "[pcc-id=::1][name=x]: is given twice"},
	{`update ` + entity + `/addr ["::1","::01"]`, Invalid, `"::1" is given twice`},
	{`update ` + hopZero + ` {"label":1,"sid-index":1}`, Invalid, hopZero + ": label and sid-index are cases of the choice sid"},
	{`update ` + hopZero + `/label 1|update ` + hopZero + `/transit-lsp/name "b"`, Invalid, "cases of the choice sid"},
	{`update ` + lspA + `/path-type "unknown"`, Invalid, "unknown breaks the rule: an intent's path-type is explicit or dynamic"},
	{`update ` + entity + `/keepalive-timer 200`, Invalid, entity + "/dead-timer: 120 breaks the rule: dead-timer must be larger"},
	{`update ` + peer + `/port 4189`, Invalid, peer + "/port: can be configured only when ../../../pcep:role = 'pcc'"},
	{`update ` + entity + `/head-end/max-sid-depth 10`, Invalid, "/head-end: can be configured only when"},
	{`update ` + poolP + `/label-range {"first":16,"last":17}`, Invalid, "/bsid-pools: can be configured only when"},
	{asPCC + `|update ` + poolP + ` {}`, Invalid, "the choice range is mandatory; give one of label-range, srv6-range"},
	{asPCC + `|update ` + poolP + `/label-range/first 20`, Invalid, poolP + "/label-range/last: is mandatory"},
	{asPCC + `|update ` + poolP + `/label-range {"first":100,"last":99}`, Invalid, "last is below first"},
	{`delete ` + peer + `/auth/crypto-algorithm`, Invalid, "/auth/crypto-algorithm: is mandatory"},
	{`update ` + lspB + `/path ` + array(33, func(i int) string { return fmt.Sprintf(`{"id":%d}`, i) }), Invalid, "has 33 entries, and max-elements is 32"},
	{`update ` + lspA + ` ` + strings.Repeat("[", 33) + strings.Repeat("]", 33), Invalid, "more than 32 deep"},
	{`update ` + lspA + ` {"color":1,}`, Invalid, "not valid JSON: invalid character '}'"},
	{`update ` + peer + `/auth/keystring hunter2`, Invalid, "invalid character looking for beginning of value; a string needs double quotes"},
	{`update ` + peer + `/auth/hexadecimal-string "hunter2"`, Invalid, "the value does not match"},
	{`update ` + peer + `/auth "hunter2"`, Invalid, "takes an object"},
	{`update ` + peer + `/auth {"keystring:hunter2":""}`, Invalid, "none of"},
}

func array(n int, element func(int) string) string {
	elements := make([]string, n)
	for i := range elements {
		elements[i] = element(i)
	}
	return "[" + strings.Join(elements, ",") + "]"
}

func TestSetRefused(t *testing.T) {
	m := newMemory(t, fixture...)
	before := m.dump()
	for _, tc := range refused {
		_, err := m.set(request(t, append(strings.Split(tc.ops, "|"), `update `+lspC+`/color 9`)...))
		wantFault(t, err, tc.fault, tc.want)
		if strings.Contains(fmt.Sprint(err), "hunter2") {
			t.Errorf("the error shows a secret: %v", err)
		}
		if diff := cmp.Diff(before, m.dump()); diff != "" {
			t.Fatalf("%s changed the configuration:\n%s", tc.ops, diff)
		}
	}
}

func TestTypedValues(t *testing.T) {
	for _, tc := range []struct {
		path, value string
		fault       Fault
		want        string
	}{
		{lspA + "/color", `uint_val: 5`, 0, "5"},
		{lspA + "/color", `int_val: 5`, 0, "5"},
		{lspA + "/color", `string_val: "5"`, 0, "5"},
		{lspA + "/color", `json_ietf_val: " 5\n"`, 0, "5"},
		{lspA + "/bandwidth", `double_val: 1e10`, 0, "10000000000"},
		{lspA + "/policy-name", `ascii_val: "a\"<"`, 0, quote(`a"<`)},
		{lspA + "/transit-eligible", `bool_val: true`, 0, "true"},
		{lspA + "/metric[type=te]/bound", `float_val: 0.1`, 0, "0.1"},
		{lspA + "/metric[type=te]/bound", `decimal_val: {digits: 1250 precision: 3}`, 0, "1.25"},
		{entity + "/addr", `leaflist_val: {element: {string_val: "::1"} element: {string_val: "::2"}}`, 0, `["::1","::2"]`},
		{lspA + "/transit-eligible", `uint_val: 1`, Invalid, "neither true nor false"},
		{lspA + "/color", `double_val: nan`, Invalid, "NaN"},
		{lspA + "/color", `decimal_val: {precision: 400}`, Invalid, "precision"},
		{lspA + "/color", ``, Invalid, lspA + "/color: no value"},
		{lspA, `string_val: "{"`, Invalid, "takes an object"},
		{lspA, `proto_bytes: "x"`, Unsupported, "proto_bytes"},
	} {
		value := &gnmi.TypedValue{}
		if err := prototext.Unmarshal([]byte(tc.value), value); err != nil {
			t.Fatal(err)
		}
		m := newMemory(t)
		_, err := m.set(&gnmi.SetRequest{Update: []*gnmi.Update{{Path: parsePath(t, tc.path), Val: value}}})
		if tc.fault != 0 {
			wantFault(t, err, tc.fault, tc.want)
		} else if got := m.leaves(t)[tc.path]; got != tc.want {
			t.Errorf("%s: %s, %v; want %s", tc.value, got, err, tc.want)
		}
	}
}

func TestSetReadsOnlyWhatItTouches(t *testing.T) {
	m := newMemory(t, fixture...)
	changes, err := m.set(request(t, `replace `+lspA+`/binding {"on-unavailable":"down"}`, `delete `+lspB))
	if err != nil || len(changes) != 2 {
		t.Fatalf("%d changes, %v", len(changes), err)
	}
	if want := []Key{changes[0].Key, changes[1].Key}; m.scans > 0 || !cmp.Equal(want, m.gets) {
		t.Errorf("%d scans, and gets of %v", m.scans, m.gets)
	}

	if _, err := m.set(request(t, `delete `+lsps+`[name=x]`, `delete `+lsps+`[name=y]`, `delete `+lsps+`[pcc-id=::1]`)); err != nil || m.scans != 1 {
		t.Errorf("three wildcards took %d scans: %v", m.scans, err)
	}
}

func TestLimits(t *testing.T) {
	_, err := FromSet(&gnmi.SetRequest{Update: make([]*gnmi.Update, maxOperations+1)})
	wantFault(t, err, Exhausted, "operations")
	_, err = FromSet(&gnmi.SetRequest{UnionReplace: []*gnmi.Update{{}}})
	wantFault(t, err, Unsupported, "union_replace")
	_, err = newMemory(t).set(request(t, `update `+entity+`/addr `+array(2*maxLeafListValues, func(i int) string { return fmt.Sprintf(`"::%x"`, i) })))
	wantFault(t, err, Invalid, "more than 1024 values")
}

// FuzzSet checks that no Set panics or modifies a shared entry, and that what is
// accepted is valid by ygot's lights too and survives the store.
func FuzzSet(f *testing.F) {
	seed := func(ops []string) {
		data, err := proto.Marshal(request(f, ops...))
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data)
	}
	for _, tc := range accepted {
		seed(tc.ops)
	}
	for _, tc := range refused {
		seed(strings.Split(tc.ops, "|"))
	}
	base := newMemory(f, fixture...)
	before := base.dump()
	f.Fuzz(func(t *testing.T, data []byte) {
		req := &gnmi.SetRequest{}
		if proto.Unmarshal(data, req) != nil {
			return
		}
		m := base.copy()
		changes, err := m.set(req)
		if err != nil {
			if _, ok := errors.AsType[*Error](err); !ok {
				t.Errorf("%v has no fault", err)
			}
		}
		for _, c := range changes {
			if c.After != nil {
				checkAgainstYgot(t, c.Key, c.After)
			}
		}
		if !maps.Equal(before, base.dump()) {
			t.Error("a shared entry was modified")
		}
	})
}

func benchmarkSet(b *testing.B, m *memory, ops []string, want int) {
	b.Helper()
	req := request(b, ops...)
	b.ReportAllocs()
	for b.Loop() {
		edit, err := FromSet(req)
		if err != nil {
			b.Fatal(err)
		}
		m.gets = m.gets[:0]
		changes, err := edit(m)
		if err == nil {
			changes, err = Complete(m, changes)
		}
		if err != nil || len(changes) != want {
			b.Fatalf("%d changes, %v", len(changes), err)
		}
	}
}

func BenchmarkSet(b *testing.B) {
	const n = 10_000
	whole := `replace ` + lsps + ` ` + array(n, lspJSON)
	var entries, leaves []string
	for i := range n {
		path := fmt.Sprintf("%s[pcc-id=10.0.%d.1][name=lsp-%d]", lsps, i%200, i)
		entries = append(entries, `update `+path+` `+lspJSON(i))
		for hop := range 10 {
			leaves = append(leaves, fmt.Sprintf("update %s/path[id=1]/hop[index=%d]/label 16001", path, hop))
		}
	}
	b.Run("10000 LSPs in one value", func(b *testing.B) { benchmarkSet(b, newMemory(b), []string{whole}, n) })
	b.Run("10000 LSPs in 10000 updates", func(b *testing.B) { benchmarkSet(b, newMemory(b), entries, n) })
	b.Run("10000 LSPs in 100000 updates", func(b *testing.B) { benchmarkSet(b, newMemory(b), leaves, n) })
	b.Run("10000 LSPs unchanged", func(b *testing.B) { benchmarkSet(b, newMemory(b, whole), []string{whole}, 0) })
	b.Run("one LSP of 10000", func(b *testing.B) { benchmarkSet(b, newMemory(b, whole), leaves[9:10], 1) })
}
