package telemetry

import (
	"crypto/sha256"
	"sync"
	"sync/atomic"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/table"
)

const (
	// cacheSlots is how far one subscriber may trail another and still use its
	// work. The leader has to encode and the others only copy, so they keep up.
	cacheSlots = 8192
	// maxCachedBytes leaves out the rare entry that is far larger than an LSP.
	maxCachedBytes = 4096
)

// A cache lets subscribers that made the same request encode each change once.
type cache struct {
	key   cacheKey
	users int // guarded by the tree's lock
	// slots is nil while there is only one user.
	slots atomic.Pointer[[cacheSlots]slot]
}

type cacheKey struct {
	list    [sha256.Size]byte
	depth   uint32
	history bool
}

type slot struct {
	mu      sync.Mutex
	content content
	bytes   []byte
}

// content is all that determines the bytes for one request.
type content struct {
	feed          int
	before, after schema.Struct
	at            int64
}

// joinCache returns the cache for a request. The caller must leave it.
func (t *Tree) joinCache(list *gnmi.SubscriptionList, depth uint32, history bool) (*cache, error) {
	request, err := proto.MarshalOptions{Deterministic: true}.Marshal(list)
	if err != nil {
		return nil, err
	}
	key := cacheKey{sha256.Sum256(request), depth, history}
	t.mu.Lock()
	defer t.mu.Unlock()
	c := t.caches[key]
	if c == nil {
		c = &cache{key: key}
		t.caches[key] = c
	}
	if c.users++; c.users == 2 {
		c.slots.Store(new([cacheSlots]slot))
	}
	return c, nil
}

func (t *Tree) leaveCache(c *cache) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch c.users--; c.users {
	case 1:
		c.slots.Store(nil)
	case 0:
		delete(t.caches, c.key)
	}
}

// encoded returns what encode appends to an empty buffer for a change, calling it
// only if no other subscriber has.
func (c *cache) encoded(buf []byte, feed int, change *table.Change, encode func([]byte) []byte) []byte {
	slots := c.slots.Load()
	if slots == nil || change.Merged != nil {
		return encode(buf[:0])
	}
	// Each list starts at a different place, as lists tend to grow in step.
	s := &slots[(int(change.Row)+change.Entry().Node().Ordinal*cacheSlots/len(schema.Owners()))%cacheSlots]
	want := content{feed, change.Before, change.After, change.At}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.content == want {
		return append(buf[:0], s.bytes...)
	}
	if buf = encode(buf[:0]); len(buf) <= maxCachedBytes {
		s.content, s.bytes = want, append(s.bytes[:0], buf...)
	}
	return buf
}
