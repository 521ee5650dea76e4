package telemetry

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema/schematest"
)

// A world changes a tree at random, and keeps its own record of what is in it.
type world struct {
	schematest.Generator
	tree    *Tree
	entries []ygot.GoStruct
}

func newWorld(seed uint64, entries int) *world {
	w := &world{Generator: schematest.New(seed), tree: NewTree()}
	w.put(w.Entry(schema.Root()))
	for range entries {
		w.add()
	}
	return w
}

func (w *world) put(entry ygot.GoStruct) {
	s := schema.StructOf(entry)
	w.entries = append(slices.DeleteFunc(w.entries, func(e ygot.GoStruct) bool {
		return schema.NodeOf(e) == s.Node() && schema.StructOf(e).ID() == s.ID()
	}), entry)
	// Reports reach the tree a while after they were received.
	w.tree.Put(entry, time.Now().Add(-time.Duration(w.IntN(3))*time.Second))
}

func (w *world) add() {
	owners := append(slices.Clone(schema.Owners()), schema.Find(lspDB), schema.Find(peers))
	w.put(w.Entry(owners[w.IntN(len(owners))]))
}

func (w *world) step() {
	i := w.IntN(len(w.entries))
	switch entry, dice := w.entries[i], w.IntN(6); {
	case dice == 0:
		w.add()
	case dice == 1 && len(w.entries) > 1:
		w.tree.Delete(entry, time.Now())
		w.entries = slices.Delete(w.entries, i, i+1)
	case dice == 2:
		w.tree.Delete(entry, time.Now())
		synctest.Wait()
		w.put(entry)
	default:
		w.put(w.Change(entry))
	}
}

// path returns a path to some node, with wildcards, modules and keys at random.
func (w *world) path() *gnmi.Path {
	s := schema.StructOf(w.entries[w.IntN(len(w.entries))])
	var nodes []*schema.Node
	for n := s.Node(); n.Parent != nil; n = n.Parent {
		nodes = slices.Insert(nodes, 0, n)
	}
	for n := s.Node(); !n.IsLeaf() && w.IntN(3) > 0; {
		n = n.Children[w.IntN(len(n.Children))]
		nodes = append(nodes, n)
	}
	if w.IntN(5) == 0 {
		nodes = nodes[:w.IntN(len(nodes)+1)]
	}
	path := &gnmi.Path{Origin: []string{"", "", "rfc7951"}[w.IntN(3)]}
	for _, n := range nodes {
		elem := &gnmi.PathElem{Name: n.Name, Key: map[string]string{}}
		for _, key := range n.Keys {
			element := s
			if n != s.Node() {
				element = schema.StructOf(w.Entry(n))
			}
			if w.IntN(3) == 0 {
				elem.Key[key.Name] = element.Leaf(key).String()
			}
		}
		if len(elem.Key) == 0 {
			elem.Name = []string{"*", "...", n.Module + ":" + n.Name, n.Name}[min(w.IntN(12), 3)]
		}
		path.Elem = append(path.Elem, elem)
	}
	return path
}

func (w *world) subscription() Subscription {
	l := &gnmi.SubscriptionList{Encoding: gnmi.Encoding_PROTO}
	for range 1 + w.IntN(4) {
		sub := &gnmi.Subscription{Path: w.path(), Mode: gnmi.SubscriptionMode(w.IntN(3)), SuppressRedundant: w.IntN(2) == 0}
		if sub.Mode == gnmi.SubscriptionMode_SAMPLE {
			sub.SampleInterval = uint64(4+w.IntN(6)) * uint64(time.Second)
		}
		if w.IntN(5) == 0 {
			sub.HeartbeatInterval = uint64(17 * time.Second)
		}
		l.Subscription = append(l.Subscription, sub)
	}
	if w.IntN(6) == 0 {
		l.UseModels = []*gnmi.ModelData{{Name: "ietf-pcep"}, {Name: "pcep-bsid-fallback"}}
	}
	return Subscription{List: l, Depth: uint32(max(0, w.IntN(12)-8))}
}

// A mirror applies a subscription's responses, and checks their timestamps.
type mirror struct {
	*client
	sub    Subscription
	leaves leaves
	times  map[string]int64
}

func (m *mirror) catchUp(limit int) {
	for _, resp := range m.read(limit) {
		n := resp.GetUpdate()
		m.leaves.apply(n)
		seen := map[string]bool{}
		for _, u := range n.GetUpdate() {
			path := pathText(n.GetPrefix(), u.GetPath())
			if seen[path] {
				m.t.Fatalf("%s is twice in one notification", path)
			}
			if n.GetTimestamp() < m.times[path] && !strings.Contains(path, "event[") {
				m.t.Fatalf("the time of %s went back", path)
			}
			seen[path], m.times[path] = true, n.GetTimestamp()
		}
	}
}

func (m *mirror) wanted(tree *Tree) leaves {
	want := leaves{}
	for _, sub := range m.sub.List.GetSubscription() {
		req := &gnmi.GetRequest{Path: []*gnmi.Path{sub.GetPath()}, Encoding: gnmi.Encoding_PROTO, UseModels: m.sub.List.GetUseModels()}
		got, err := get(m.t, tree, req, GetOptions{Depth: m.sub.Depth})
		if err != nil && status.Code(err) != codes.NotFound {
			m.t.Fatal(err)
		}
		want.apply(got...)
	}
	return want
}

func TestSubscribersEndWithWhatGetReturns(t *testing.T) {
	compared := 0
	for seed := range uint64(30) {
		synctest.Test(t, func(t *testing.T) {
			w := newWorld(seed, 10)
			var mirrors []*mirror
			sub := w.subscription()
			for i := range 120 {
				if i%15 == 0 && i < 60 {
					mirrors = append(mirrors, &mirror{subscribe(t, w.tree, sub), sub, leaves{}, map[string]int64{}})
					if w.IntN(2) == 0 { // or else the next shares this one's encoding
						sub = w.subscription()
					}
				}
				w.step()
				for j, m := range mirrors {
					m.catchUp(w.IntN([]int{30, 6, 2, 1}[j]))
				}
				time.Sleep(time.Duration(w.IntN(500)) * time.Millisecond)
			}
			for _, m := range mirrors {
				for range 2 {
					time.Sleep(counterSampleInterval)
					m.catchUp(-1)
				}
				want := m.wanted(w.tree)
				if diff := cmp.Diff(want, m.leaves); diff != "" {
					t.Fatalf("seed %d, depth %d, %v (-Get +subscriber):\n%s", seed, m.sub.Depth, m.sub.List, diff)
				}
				compared += len(want)
			}
		})
	}
	if compared < 2000 {
		t.Errorf("only %d leaves were compared", compared)
	}
}

// ygotLeaves returns what ygot makes of a tree, less the secrets.
func ygotLeaves(t *testing.T, w *world) leaves {
	t.Helper()
	notifications, err := ygot.TogNMINotifications(schematest.Assemble(t, w.entries...), 1, ygot.GNMINotificationsConfig{UsePathElem: true})
	if err != nil {
		t.Fatal(err)
	}
	return withoutSecrets(leaves{}.apply(notifications...))
}

func withoutSecrets(l leaves) leaves {
	maps.DeleteFunc(l, func(path, _ string) bool {
		return strings.HasSuffix(path, "/auth/keystring") || strings.HasSuffix(path, "/auth/hexadecimal-string")
	})
	return l
}

func TestGetAgreesWithYgot(t *testing.T) {
	for seed := range uint64(10) {
		w := newWorld(seed, 25)
		got, err := get(t, w.tree, request(t, gnmi.Encoding_PROTO, "/"), GetOptions{})
		if diff := cmp.Diff(ygotLeaves(t, w), leaves{}.apply(got...)); diff != "" || err != nil {
			t.Fatalf("seed %d, PROTO: %v (-ygot +ours):\n%s", seed, err, diff)
		}

		got, err = get(t, w.tree, request(t, gnmi.Encoding_JSON_IETF, "/"), GetOptions{})
		if err != nil {
			t.Fatal(err)
		}
		root := schematest.Assemble(t, w.entries...)
		if all := root.GetPcep().GetEntity().GetPeers(); all != nil {
			for _, p := range all.Peer {
				if p.Auth != nil {
					p.Auth.Keystring, p.Auth.HexadecimalString = nil, nil
				}
			}
		}
		want, err := ygot.Marshal7951(root, &ygot.RFC7951JSONConfig{AppendModuleName: true})
		if err != nil {
			t.Fatal(err)
		}
		if diff := schematest.DiffJSON(t, want, got[0].GetUpdate()[0].GetVal().GetJsonIetfVal()); diff != "" {
			t.Fatalf("seed %d, JSON_IETF (-ygot +ours):\n%s", seed, diff)
		}
	}
}

func TestChangesAgreeWithYgot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(1, 8)
		c := subscribe(t, w.tree, Subscription{List: onChange(t, "/")})
		held := leaves{}
		for _, resp := range c.read(-1) {
			held.apply(resp.GetUpdate())
		}
		for range 40 {
			before := schematest.Assemble(t, w.entries...)
			w.put(w.Change(w.entries[w.IntN(len(w.entries))]))
			diff, err := ygot.Diff(before, schematest.Assemble(t, w.entries...))
			if err != nil {
				t.Fatal(err)
			}
			sent := leaves{}
			for _, resp := range c.read(-1) {
				sent.apply(resp.GetUpdate())
				held.apply(resp.GetUpdate())
			}
			if d := cmp.Diff(withoutSecrets(leaves{}.apply(diff)), sent); d != "" {
				t.Fatalf("updates (-ygot +ours):\n%s", d)
			}
			if d := cmp.Diff(ygotLeaves(t, w), held); d != "" {
				t.Fatalf("after the deletes (-ygot +ours):\n%s", d)
			}
		}
	})
}

// In JSON a subscription's leaf must be what a Get of that leaf returns, which is
// written by other code.
func TestJSONLeavesAgreeWithGet(t *testing.T) {
	for _, encoding := range []gnmi.Encoding{gnmi.Encoding_JSON, gnmi.Encoding_JSON_IETF} {
		synctest.Test(t, func(t *testing.T) {
			w := newWorld(2, 25)
			l := onChange(t, "/")
			l.Encoding = encoding
			streamed, req := leaves{}, request(t, encoding)
			for _, resp := range subscribe(t, w.tree, Subscription{List: l}).read(-1) {
				n := resp.GetUpdate()
				streamed.apply(n)
				for _, u := range n.GetUpdate() {
					req.Path = append(req.Path, &gnmi.Path{Elem: slices.Concat(n.GetPrefix().GetElem(), u.GetPath().GetElem())})
				}
			}
			got, err := get(t, w.tree, req, GetOptions{})
			if diff := cmp.Diff(leaves{}.apply(got...), streamed); diff != "" || err != nil || len(streamed) != len(ygotLeaves(t, w)) {
				t.Errorf("%v: %d leaves, %v (-Get +Subscribe):\n%s", encoding, len(streamed), err, diff)
			}
		})
	}
}
