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
	// cacheSlots lets one subscriber trail another by that many entries, several
	// times what gRPC and TCP hold in flight.
	cacheSlots = 1 << 15
	// spread is the golden section of that, whose multiples lie far apart.
	spread = 20_251
	// maxCachedBytes is shared by all caches.
	maxCachedBytes = 96 << 20
	// cachedOverhead is what an item costs beside its bytes, with a share of the
	// old version that it keeps alive.
	cachedOverhead = 512
	// cacheLife is how long items wait for a subscriber that may never come.
	cacheLife = 10 * time.Second
)

// A cache lets subscribers that made the same request encode each change once. An
// item goes when all have had it, so it is nearly empty while they keep in step,
// or when a later change wants its slot. No subscriber waits for another's client.
type cache struct {
	key   cacheKey
	users atomic.Int32  // changed under the tree's lock
	total *atomic.Int64 // the size of all of the tree's caches

	slots    *[cacheSlots]atomic.Pointer[cached] // made before there is a second user
	expiring atomic.Bool                         // a timer will clear it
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
	content
	once    sync.Once
	bytes   []byte
	readers atomic.Int32
	size    atomic.Int64 // as counted in the total; negative once it has left its slot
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
		c = &cache{key: key, total: &t.cachedBytes}
		t.caches[key] = c
	} else if c.slots == nil {
		c.slots = new([cacheSlots]atomic.Pointer[cached])
	}
	c.users.Add(1)
	return c, nil
}

func (t *Tree) leaveCache(c *cache) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if c.users.Add(-1) == 0 {
		delete(t.caches, c.key)
		if c.slots != nil {
			c.clear()
		}
	}
}

func (c *cache) shared() bool { return c.users.Load() > 1 }

// get returns the bytes for some content, which nobody may modify. It calls encode
// only if no other subscriber has. Neighbouring places have neighbouring slots, so
// a synchronisation goes through them in order.
func (c *cache) get(place int, want content, encode func() []byte) []byte {
	slot := &c.slots[place%cacheSlots]
	item := slot.Load()
	if item == nil || item.content != want {
		c.evict(slot, item)
		if c.total.Load() > maxCachedBytes {
			return encode()
		}
		if item = (&cached{content: want}); !slot.CompareAndSwap(nil, item) {
			return c.get(place, want, encode)
		}
		if !c.expiring.Load() && !c.expiring.Swap(true) {
			time.AfterFunc(cacheLife, c.clear)
		}
	}
	item.once.Do(func() {
		item.bytes = slices.Clone(encode())
		if size := int64(len(item.bytes)) + cachedOverhead; item.size.CompareAndSwap(0, size) {
			c.total.Add(size)
		}
	})
	if item.readers.Add(1) >= c.users.Load() {
		c.evict(slot, item)
	}
	return item.bytes
}

// evict empties a slot, if it still holds the item.
func (c *cache) evict(slot *atomic.Pointer[cached], item *cached) {
	if item != nil && slot.CompareAndSwap(item, nil) {
		c.total.Add(-item.size.Swap(-1))
	}
}

func (c *cache) clear() {
	c.expiring.Store(false)
	for i := range c.slots {
		c.evict(&c.slots[i], c.slots[i].Load())
	}
}
