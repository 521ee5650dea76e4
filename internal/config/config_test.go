package config

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

const (
	entity  = "/pcep/entity"
	lsps    = entity + "/lsps/lsp"
	lspA    = lsps + "[pcc-id=192.0.2.1][name=a]"
	lspB    = lsps + "[pcc-id=192.0.2.1][name=b]"
	lspC    = lsps + "[pcc-id=192.0.2.2][name=a]"
	peer    = entity + "/peers/peer[addr=192.0.2.1]"
	poolP   = entity + "/bsid-pools/pool[name=p]"
	hopZero = lspA + "/path[id=1]/hop[index=0]"
)

// memory is a configuration that counts how it is read.
type memory struct {
	entries map[Key]Entry
	gets    []Key
	scans   int
}

func (m *memory) Get(key Key) Entry {
	m.gets = append(m.gets, key)
	return m.entries[key]
}

func (m *memory) All(list string) iter.Seq2[Key, Entry] {
	m.scans++
	return func(yield func(Key, Entry) bool) {
		for key, entry := range m.entries {
			if key.List == list && !yield(key, entry) {
				return
			}
		}
	}
}

// newMemory returns the default configuration of a PCE with ops applied.
func newMemory(tb testing.TB, ops ...string) *memory {
	tb.Helper()
	m := &memory{entries: map[Key]Entry{}}
	if _, err := m.set(request(tb, append([]string{`replace / {"pcep":{"entity":{"role":"pce"}}}`}, ops...)...)); err != nil {
		tb.Fatal(err)
	}
	m.gets, m.scans = nil, 0
	return m
}

func (m *memory) set(req *gnmi.SetRequest) ([]Change, error) {
	edit, err := FromSet(req)
	if err != nil {
		return nil, err
	}
	return m.apply(edit)
}

func (m *memory) apply(edit Edit) ([]Change, error) {
	changes, err := edit(m)
	if err == nil {
		changes, err = Complete(m, changes)
	}
	for _, c := range changes {
		if m.entries[c.Key] = c.After; c.After == nil {
			delete(m.entries, c.Key)
		}
	}
	return changes, err
}

// leaves returns every leaf as ygot renders it, by path.
func (m *memory) leaves(tb testing.TB) map[string]string {
	tb.Helper()
	all := map[string]string{}
	for key, entry := range m.entries {
		notifications, err := ygot.TogNMINotifications(entry, 0, ygot.GNMINotificationsConfig{UsePathElem: true})
		if err != nil {
			tb.Fatal(err)
		}
		for _, u := range notifications[0].GetUpdate() {
			path, err := ygot.PathToString(u.GetPath())
			if err != nil {
				tb.Fatal(err)
			}
			text, err := jsonOf(u)
			if err != nil {
				tb.Fatal(err)
			}
			all[strings.TrimSuffix(key.String(), "/")+path] = text
		}
	}
	return all
}

// dump returns the stored form of every entry.
func (m *memory) dump() map[Key]string {
	all := map[Key]string{}
	for key, entry := range m.entries {
		all[key] = string(Marshal(entry))
	}
	return all
}

func (m *memory) copy() *memory { return &memory{entries: maps.Clone(m.entries)} }

func parsePath(tb testing.TB, text string) *gnmi.Path {
	tb.Helper()
	path, err := ygot.StringToStructuredPath(text)
	if err != nil {
		tb.Fatal(err)
	}
	return path
}

// request builds a Set from lines of the form "OPERATION PATH JSON".
func request(tb testing.TB, ops ...string) *gnmi.SetRequest {
	tb.Helper()
	req := &gnmi.SetRequest{}
	for _, op := range ops {
		fields := append(strings.SplitN(op, " ", 3), "")
		u := &gnmi.Update{Path: parsePath(tb, fields[1]), Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonVal{JsonVal: []byte(fields[2])}}}
		switch fields[0] {
		case "delete":
			req.Delete = append(req.Delete, u.Path)
		case "replace":
			req.Replace = append(req.Replace, u)
		default:
			req.Update = append(req.Update, u)
		}
	}
	return req
}

func wantFault(t *testing.T, err error, fault Fault, text string) {
	t.Helper()
	if refusal, ok := errors.AsType[*Error](err); !ok || refusal.Fault != fault || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v\nwant fault %d with %s", err, fault, text)
	}
}

// lspJSON returns a typical intent.
func lspJSON(i int) string {
	return fmt.Sprintf(`{"pcc-id":"10.0.%d.1","name":"lsp-%d","destination":"192.0.2.9","color":%d,
		"path":[{"id":1,"hop":[{"index":0,"label":16001},{"index":1,"label":16002},{"index":2,"label":16003}]}],
		"binding":{"requested":{"label":%d},"on-unavailable":"fallback"}}`, i%200, i, i%50+1, 1000+i)
}

func TestKey(t *testing.T) {
	for want, entry := range map[string]Entry{
		"/": &gen.Root{},
		lsps + `[pcc-id=2001:db8::1][name=a/b\]]`:   &gen.Lsps_Lsp{PccId: new("2001:db8::1"), Name: new("a/b]")},
		entity + "/bsid-history/event[sequence=18]": &gen.BsidHistory_Event{Sequence: new(uint64(18))},
	} {
		if got := KeyOf(entry).String(); got != want {
			t.Errorf("KeyOf = %s, want %s", got, want)
		}
	}
	if key := KeyOf(&gen.Root{}); key != (Key{}) || schema.Find(key.List) != schema.Root() {
		t.Errorf("the root has the key %#v", key)
	}
}
