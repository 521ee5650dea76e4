package datastore

import (
	"context"
	"encoding/binary"
	"hash/fnv"
	"maps"
	"slices"
	"sync"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// A Set holds the entries that it changed until it has been answered, so that no
// other Set builds on what may yet be undone. A hold is a list of tokens, short
// enough to go to the other gateways with the commit.
type token uint64

const (
	tokenSize = 8
	// A Set that changes more entries than this holds their whole lists.
	maxHeldEntries = 32 << 10
)

func tokenOf(kind byte, list, id string) token {
	h := fnv.New64a()
	h.Write([]byte{kind})
	h.Write([]byte(list))
	h.Write([]byte{0})
	h.Write([]byte(id))
	return token(h.Sum64())
}

func entryToken(key config.Key) token { return tokenOf('e', key.List, key.ID) }
func partOfList(list string) token    { return tokenOf('p', list, "") }
func allOfList(list string) token     { return tokenOf('a', list, "") }

var (
	// pendingToken is held by the Set that starts a confirmed commit.
	pendingToken = tokenOf('c', "", "")
	// settingsToken stands for all entries but intents. Rules run across those,
	// so an undo could otherwise bring back a pool that overlaps a newer one.
	settingsToken = tokenOf('s', "", "")
)

// tokensHeld is the hold that covers changes.
func tokensHeld(changes []config.Change) []token {
	var tokens []token
	lists := map[string]bool{}
	for _, c := range changes {
		lists[c.Key.List] = true
		if len(changes) <= maxHeldEntries {
			tokens = append(tokens, entryToken(c.Key))
		}
	}
	for list := range lists {
		tokens = append(tokens, partOfList(list))
		if list != intents {
			tokens = append(tokens, settingsToken)
		}
		if len(changes) > maxHeldEntries {
			tokens = append(tokens, allOfList(list))
		}
	}
	return tokens
}

// wantChanged makes r depend on, and wait for, the entries that changes replace.
func (r *reading) wantChanged(changes []config.Change) {
	for _, c := range changes {
		r.item(c.Key)
		if c.Key.List == intents {
			r.wanted = append(r.wanted, entryToken(c.Key))
		} else {
			r.wanted = append(r.wanted, settingsToken)
		}
	}
}

// wantEdited makes r wait for what an Edit has read or changed. What it read
// counts too: a Set that repeats another must not pass before that one has.
func (r *reading) wantEdited(changes []config.Change) {
	lists := map[string]bool{}
	r.wantChanged(changes)
	for key := range r.items {
		if key != (config.Key{}) {
			lists[key.List] = true
			r.wanted = append(r.wanted, entryToken(key))
		}
	}
	for list := range lists {
		r.wanted = append(r.wanted, allOfList(list))
	}
	for list := range r.lists {
		r.wanted = append(r.wanted, partOfList(list))
	}
}

func encodeTokens(tokens []token) []byte {
	data := make([]byte, 0, len(tokens)*tokenSize)
	for _, t := range tokens {
		data = binary.BigEndian.AppendUint64(data, uint64(t))
	}
	return data
}

func decodeTokens(data []byte) (tokens []token) {
	for ; len(data) >= tokenSize; data = data[tokenSize:] {
		tokens = append(tokens, token(binary.BigEndian.Uint64(data)))
	}
	return tokens
}

// holds has the holds of this gateway and of the others.
type holds struct {
	mu    sync.Mutex
	byID  map[uint64][]token
	count map[token]int
	// stuck has the holds whose undo cannot be stored, and why.
	stuck   map[uint64]error
	changed chan struct{} // closed and replaced when a hold ends or sticks
}

func (h *holds) init() {
	h.byID, h.count, h.stuck, h.changed = map[uint64][]token{}, map[token]int{}, map[uint64]error{}, make(chan struct{})
}

func (h *holds) add(id uint64, tokens []token) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.byID[id] = tokens
	for _, t := range tokens {
		h.count[t]++
	}
}

func (h *holds) remove(id uint64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, t := range h.byID[id] {
		if h.count[t]--; h.count[t] == 0 {
			delete(h.count, t)
		}
	}
	delete(h.byID, id)
	delete(h.stuck, id)
	h.wake()
}

func (h *holds) stick(id uint64, why error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.stuck[id] = why
	h.wake()
}

func (h *holds) wake() {
	close(h.changed)
	h.changed = make(chan struct{})
}

// blocking returns nil if none of wanted is held. Otherwise it returns a channel
// that closes when that may have changed, or an error if it is not worth waiting.
func (h *holds) blocking(wanted []token) (<-chan struct{}, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	i := slices.IndexFunc(wanted, func(t token) bool { return h.count[t] > 0 })
	if i < 0 {
		return nil, nil
	}
	for id, why := range h.stuck {
		if slices.Contains(h.byID[id], wanted[i]) {
			return h.changed, config.Errorf(config.Unavailable, "an earlier Set of the same entries has still to be undone: %w", why)
		}
	}
	return h.changed, nil
}

func (h *holds) free(wanted []token) bool {
	changed, _ := h.blocking(wanted)
	return changed == nil
}

// await returns when none of wanted is held, or else when all the holds that
// there were at the call have ended.
func (h *holds) await(ctx context.Context, wanted []token) error {
	h.mu.Lock()
	earlier := slices.Collect(maps.Keys(h.byID))
	h.mu.Unlock()
	for {
		changed, err := h.blocking(wanted)
		if earlier = h.remaining(earlier); changed == nil || err != nil || len(earlier) == 0 {
			return err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return abandoned(ctx)
		}
	}
}

func (h *holds) remaining(ids []uint64) []uint64 {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.DeleteFunc(ids, func(id uint64) bool { return h.byID[id] == nil })
}
