package telemetry

import (
	"crypto/sha256"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

const (
	// maxCachedBytes is shared by all caches. It lets one subscriber trail another
	// by some 50,000 new LSPs, several times what gRPC and TCP hold in flight.
	maxCachedBytes = 96 << 20
	// cachedOverhead is what an item costs beside its bytes.
	cachedOverhead = 512
	// cacheLife is how long items wait for a subscriber that may never come.
	cacheLife = 10 * time.Second
)

// A cache lets subscribers that made the same request encode each change once. An
// item goes when all have had it, so it is nearly empty while they keep in step.
// It never makes one wait for another.
type cache struct {
	key   cacheKey
	users atomic.Int32  // changed under the tree's lock
	total *atomic.Int64 // the size of all of the tree's caches

	mu     sync.Mutex
	items  map[content]*cached
	size   int64
	expiry *time.Timer
}

type cacheKey struct {
	list    [sha256.Size]byte
	depth   uint32
	history bool
}

// content is all that determines the bytes for one request.
type content struct {
	feed          int
	before, after schema.Struct
	at            int64
}

type cached struct {
	once  sync.Once
	bytes []byte

	// The cache's lock guards these.
	readers int32
	size    int64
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
	if t.caches[key] == nil {
		t.caches[key] = &cache{key: key, total: &t.cachedBytes}
	}
	t.caches[key].users.Add(1)
	return t.caches[key], nil
}

func (t *Tree) leaveCache(c *cache) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if c.users.Add(-1) == 0 {
		delete(t.caches, c.key)
		c.clear()
	}
}

func (c *cache) shared() bool { return c.users.Load() > 1 }

// get returns the bytes for some content, which nobody may modify. It calls encode
// only if no other subscriber has.
func (c *cache) get(want content, encode func() []byte) []byte {
	item := c.claim(want)
	item.once.Do(func() {
		item.bytes = slices.Clone(encode())
		c.charge(want, item)
	})
	return item.bytes
}

func (c *cache) claim(want content) *cached {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.items == nil {
		c.items, c.expiry = map[content]*cached{}, time.AfterFunc(cacheLife, c.clear)
	}
	item := c.items[want]
	if item == nil {
		item = &cached{}
		c.items[want] = item
	}
	if item.readers++; item.readers >= c.users.Load() {
		delete(c.items, want)
		c.grow(-item.size)
	}
	return item
}

// charge counts an item that is still held, and starts afresh if there is no room.
func (c *cache) charge(key content, item *cached) {
	c.mu.Lock()
	if c.items[key] == item {
		item.size = int64(len(item.bytes)) + cachedOverhead
		c.grow(item.size)
	}
	c.mu.Unlock()
	if c.total.Load() > maxCachedBytes {
		c.clear()
	}
}

func (c *cache) grow(bytes int64) {
	c.size += bytes
	c.total.Add(bytes)
}

func (c *cache) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.items != nil {
		c.items = nil
		c.expiry.Stop()
		c.grow(-c.size)
	}
}
