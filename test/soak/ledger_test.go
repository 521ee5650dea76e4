//go:build soak

package soak

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

const (
	intentPrefix = "client"
	// forbiddenLabel is a binding SID that every head-end refuses.
	forbiddenLabel = 666
	// intentsPerClient is roughly how many each client keeps.
	intentsPerClient = 12
)

type key struct{ PCC, Name string }

// A spec is an intent. Its path spells the serial number of the Set that gave it, so every
// request that reaches a head-end can be traced to a Set.
type spec struct{ Path, Label uint32 }

// A path has two hops of few labels, since the gateway's cache of hops would otherwise fill
// as slowly as a leak.
const firstLabel, labels = 16000, 256

func labelsOf(serial uint32) (first, second int) {
	return firstLabel + int(serial/labels), firstLabel + int(serial%labels)
}

func serialOf(first, second uint32) uint32 { return (first-firstLabel)*labels + second - firstLabel }

func (s spec) json() string {
	json := `{"destination":"192.0.2.9",` + rig.LabelPath(labelsOf(s.Path))
	switch s.Label {
	case 0:
		return json + "}"
	case forbiddenLabel:
		return json + fmt.Sprintf(`,"binding":{"requested":{"label":%d}}}`, s.Label)
	}
	return json + fmt.Sprintf(`,"binding":{"requested":{"label":%d},"on-unavailable":"fallback"}}`, s.Label)
}

func specOf(leaves rig.Leaves) spec {
	path := serialOf(number(leaves["path[id=1]/hop[index=1]/label"]), number(leaves["path[id=1]/hop[index=2]/label"]))
	return spec{path, number(leaves["binding/requested/label"])}
}

// number returns 0 for a leaf that is absent.
func number(text string) uint32 {
	n, _ := strconv.ParseUint(text, 10, 32)
	return uint32(n)
}

// A ledger numbers the Sets, and knows which of them could have an LSP removed.
type ledger struct {
	mu       sync.Mutex
	serial   uint32
	removals map[key]uint32 // the last Set that deleted the LSP, or created it and may have been undone
	outcomes map[codes.Code]int
}

// mayRemove reports whether anything since the Set that gave an LSP its path makes it unwanted.
func (l *ledger) mayRemove(k key, path uint32) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.removals[k] >= max(path, 1)
}

// set sends one Set, in which a nil spec is a delete. It returns the intents as the Set would leave them.
func (l *ledger) set(gateway *rig.Client, before map[key]spec, changes map[key]*spec) (map[key]spec, error) {
	var ops []rig.Op
	after, earlier := maps.Clone(before), map[key]uint32{}
	l.mu.Lock()
	l.serial++
	for k, s := range changes {
		if s == nil {
			ops, l.removals[k] = append(ops, rig.Delete(rig.Intent(k.PCC, k.Name))), l.serial
			delete(after, k)
			continue
		}
		if _, exists := before[k]; !exists {
			earlier[k], l.removals[k] = l.removals[k], l.serial
		}
		after[k] = spec{l.serial, s.Label}
		ops = append(ops, rig.Replace(rig.Intent(k.PCC, k.Name), after[k].json()))
	}
	l.mu.Unlock()

	err := gateway.TrySet(ops...)

	l.mu.Lock()
	defer l.mu.Unlock()
	if l.outcomes[status.Code(err)]++; err == nil {
		maps.Copy(l.removals, earlier)
	}
	return after, err
}

// A client sends Sets, one at a time, for LSPs that no other client touches.
type client struct {
	name    string
	random  *rand.Rand
	ledger  *ledger
	pccs    []string
	names   int
	intents map[key]spec
	// doubt is what the intents are if a Set that was never answered was stored.
	doubt map[key]spec
}

// run sends random Sets until ctx ends, or the gateway leaves one unanswered.
func (c *client) run(ctx context.Context, gateway *rig.Client) error {
	for c.doubt == nil && sleep(ctx, jitter(c.random, 10)) {
		if err := c.set(gateway, c.draw()); err != nil {
			return err
		}
	}
	return nil
}

func (c *client) set(gateway *rig.Client, changes map[key]*spec) error {
	after, err := c.ledger.set(gateway, c.intents, changes)
	switch status.Code(err) {
	case codes.OK:
		c.intents = after
	case codes.FailedPrecondition:
	case codes.Unavailable:
		c.doubt = after
	default:
		return err
	}
	return nil
}

func (c *client) draw() map[key]*spec {
	existing := slices.SortedFunc(maps.Keys(c.intents), func(a, b key) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.PCC, b.PCC)) })
	changes := map[key]*spec{}
	for range 1 + c.random.IntN(4) {
		s := &spec{}
		if roll := c.random.IntN(40); roll == 0 {
			s.Label = forbiddenLabel
		} else if roll < 30 {
			s.Label = uint32(100 + c.random.IntN(10))
		}
		if i := c.random.IntN(intentsPerClient * 3 / 2); i < len(existing) {
			if changes[existing[i]] = s; c.random.IntN(4) == 0 {
				changes[existing[i]] = nil
			}
			continue
		}
		// Names drift, so that what is kept for each shows as a leak, but recent ones come back.
		c.names++
		changes[key{c.pccs[c.random.IntN(len(c.pccs))], fmt.Sprint(c.name, c.names/2+c.random.IntN(4))}] = s
	}
	return changes
}

// dropForbidden deletes the intents that no head-end will take. They are stored when their
// head-end is away, or when the gateway dies before it has undone their Set.
func (c *client) dropForbidden(gateway *rig.Client) (err error) {
	changes := map[key]*spec{}
	for k, s := range c.intents {
		if s.Label == forbiddenLabel {
			changes[k] = nil
		}
	}
	if len(changes) > 0 {
		c.intents, err = c.ledger.set(gateway, c.intents, changes)
	}
	return err
}

// check compares the stored intents with the answers that the client has had. A Set that
// had none is there in full or not at all.
func (c *client) check(stored map[key]spec) error {
	own := maps.Clone(stored)
	maps.DeleteFunc(own, func(k key, _ spec) bool { return !strings.HasPrefix(k.Name, c.name) })
	if !maps.Equal(own, c.intents) && (c.doubt == nil || !maps.Equal(own, c.doubt)) {
		return fmt.Errorf("the gateway has\n%v\nbut its answers said\n%v\nand a Set without an answer would have made that\n%v", own, c.intents, c.doubt)
	}
	c.intents, c.doubt = own, nil
	return nil
}
