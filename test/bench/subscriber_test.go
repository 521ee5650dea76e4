//go:build bench && linux

package bench

import (
	"bytes"
	"errors"
	"fmt"
	"hash/maphash"
	"strconv"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/pcep-gnmid/pcep-gnmid/test/bench/internal/raw"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

const lspDB = "/pcep/entity/lsp-db/lsp"

// columns numbers every leaf that an LSP of ours may have.
var columns = func() map[string]int {
	numbers := map[string]int{}
	for i, l := range (&lsp{router: &router{network: &network{policies: true}}, created: true, srpID: 1}).appendState(nil) {
		numbers[l.path] = i
	}
	return numbers
}()

var hashSeed = maphash.MakeSeed()

// A subscriber keeps a hash of the latest value of each leaf of each LSP.
type subscriber struct {
	stream
	network *network
	hashes  []uint32 // by LSP, then by column; zero for none
	filled  int
	bytes   int

	columns map[string]int // by marshalled path
	scratch [32]byte
	// heard is told of each notification, if it is not nil.
	heard func(*lsp)
	// recording, if it is not nil, gains each response as a field.
	recording []byte
}

func newSubscriber(n *network) *subscriber {
	s := &subscriber{network: n, hashes: make([]uint32, len(n.lsps)*len(columns)), columns: map[string]int{}}
	clear(s.hashes) // page faults are better taken now
	return s
}

func (s *subscriber) subscribe(tb testing.TB, addr string, encoding gnmi.Encoding) *subscriber {
	tb.Helper()
	s.start(tb, addr, lspDB, encoding, s.handle)
	return s
}

func (s *subscriber) handle(response raw.Message) (err error) {
	if s.bytes += len(response); s.recording != nil {
		s.recording = protowire.AppendBytes(protowire.AppendTag(s.recording, 1, protowire.BytesType), response)
	}
	var l *lsp
	for f := range notificationOf(response).Fields {
		switch {
		case f.Number == notificationPrefix:
			l, err = s.find(f.Bytes)
		case f.Number == notificationUpdate && l != nil:
			err = s.update(l, f.Bytes)
		case f.Number == notificationUpdate, f.Number == notificationDelete:
			err = errors.New("a notification had a delete, or no prefix")
		}
		if err != nil {
			return err
		}
	}
	if l != nil && s.heard != nil {
		s.heard(l)
	}
	return nil
}

func (s *subscriber) find(prefix raw.Message) (*lsp, error) {
	var r *router
	var id int
	eachKey(prefix, func(name, value []byte) {
		switch string(name) {
		case "pcc-id":
			r = s.network.byAddr[string(value)]
		case "plsp-id":
			id, _ = strconv.Atoi(string(value)) // 0 is refused below
		}
	})
	if r == nil || id < 1 || id > len(r.lsps) {
		return nil, fmt.Errorf("no router has %s", pathNames{}.of(prefix))
	}
	return &r.lsps[id-1], nil
}

func (s *subscriber) update(l *lsp, update raw.Message) error {
	path, value := splitUpdate(update, s.scratch[:])
	column, known := s.columns[string(path)]
	if !known && s.network.policies && bytes.Contains(path, []byte("association-list")) {
		return nil // its path differs for each LSP, and would be dear to decode
	}
	if !known {
		name := pathNames{}.of(path)
		if column, known = columns[name]; !known {
			return fmt.Errorf("no LSP should have %s, and one has the value %q", name, value)
		}
		s.columns[string(path)] = column
	}
	hash := &s.hashes[l.index*len(columns)+column]
	if *hash == 0 {
		s.filled++
	}
	*hash = uint32(maphash.Bytes(hashSeed, value)) | 1
	return nil
}

// awaitAll returns once the subscriber has as many leaves as it should.
func (s *subscriber) awaitAll(tb testing.TB) {
	tb.Helper()
	want := len(s.network.lsps) * len(s.network.lsps[0].appendState(nil))
	s.await(tb, "every leaf", func() bool { return s.filled >= want })
}

// verify requires the subscriber to come to the state of the routers, leaf for leaf.
func (s *subscriber) verify(tb testing.TB) {
	tb.Helper()
	rig.Eventually(tb, s.difference)
}

func (s *subscriber) difference() error {
	s.Lock()
	defer s.Unlock()
	var leaves []leaf
	total := 0
	for i := range s.network.lsps {
		l := &s.network.lsps[i]
		leaves = l.appendState(leaves[:0])
		total += len(leaves)
		for _, want := range leaves {
			if s.hashes[i*len(columns)+columns[want.path]] != uint32(maphash.String(hashSeed, want.value))|1 {
				return errors.Join(s.err, fmt.Errorf("the subscriber does not have %s = %s for %s", want.path, want.value, l.name()))
			}
		}
	}
	if s.filled != total {
		return fmt.Errorf("the subscriber has %d leaves, not %d", s.filled, total)
	}
	return s.err
}

// TestSubscriberSeesADifference shows that the check on every run can fail.
func TestSubscriberSeesADifference(t *testing.T) {
	n, g := usualNetwork(100), startGateway(t)
	s := newSubscriber(n).subscribe(t, g.gnmi, gnmi.Encoding_PROTO)
	n.connect(t, g.pcep, n.synchronisation())
	s.verify(t)
	n.lsps[42].hops[2]++
	if s.difference() == nil {
		t.Error("a wrong label went unseen")
	}
}

// perLSP divides a time among a network's LSPs.
func (n *network) perLSP(d time.Duration) time.Duration { return d / time.Duration(len(n.lsps)) }
