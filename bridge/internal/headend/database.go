package headend

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/bsidpool"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A database is the latest version of each LSP, and what can be worked out from those.
// Only swap changes it, so no value can be leaked or held by an LSP that does not show it.
type database struct {
	lsps       map[uint32]*lsp
	names      map[string]*lsp
	plspIDs    *bsidpool.Numbers // less one
	pools      *bsidpool.Allocator
	waiting    map[binding.Value][]uint32 // the LSPs that want a value, longest waiting first
	heldDown   map[netip.Addr]uint32      // how many of those each PCE has asked for
	adrift     map[uint32]bool
	candidates map[candidate]uint32 // how many LSPs have each identifier
	initiated  uint32
}

// A candidate identifies a candidate path (RFC 9862 section 4.2).
type candidate struct {
	policy policyID
	path   pcep.CandidatePathID
}

func (l *lsp) candidate() candidate { return candidate{l.policyID(), l.policy.CandidatePath} }

// anyValue is the key under which LSPs wait for the dynamic pools of one kind.
func anyValue(srv6 bool) binding.Value {
	if srv6 {
		return binding.Value{SID: netip.IPv6Unspecified()}
	}
	return binding.Value{}
}

// wants returns the keys under which l, which may be nil, waits.
func (l *lsp) wants() (values []binding.Value) {
	for _, b := range l.bounds() {
		if b.isWaiting() && !b.Request.Any {
			values = append(values, b.Request.Value)
		}
		if b.isWaiting() && (b.Request.Any || b.Request.Policy == binding.Fallback) {
			values = append(values, anyValue(b.Request.SRv6))
		}
	}
	return values
}

// swap puts next in the place of old, either of which may be nil, and returns the values
// that this frees. They rest before their next use, unless the swap undoes another.
func (d *database) swap(old, next *lsp, undo bool) (freed []binding.Value) {
	for _, b := range next.bounds() { // first, so that a value which both have is never free
		if !b.isWaiting() {
			d.pools.Hold(b.Value, next.id)
		}
	}
	for _, b := range old.bounds() {
		if !b.isWaiting() && d.pools.Release(b.Value, old.id, !undo) {
			freed = append(freed, b.Value)
		}
	}
	if before, after := old.wants(), next.wants(); !slices.Equal(before, after) {
		for _, v := range before {
			i := slices.Index(d.waiting[v], old.id)
			if d.waiting[v] = slices.Delete(d.waiting[v], i, i+1); len(d.waiting[v]) == 0 {
				delete(d.waiting, v)
			}
		}
		for _, v := range after {
			d.waiting[v] = append(d.waiting[v], next.id)
		}
	}
	if old == nil {
		d.plspIDs.Take(next.id - 1)
	} else {
		d.unlist(old)
	}
	if next == nil {
		d.plspIDs.Free(old.id-1, !undo)
	} else {
		d.list(next)
	}
	return freed
}

func (d *database) list(l *lsp) {
	d.lsps[l.id], d.names[l.key.Name] = l, l
	if !l.adrift.IsZero() {
		d.adrift[l.id] = true
	}
	if !l.isOwn() {
		d.initiated++
	}
	if l.lacksValue() {
		d.heldDown[l.requester]++
	}
	if l.policy.HasColor {
		d.candidates[l.candidate()]++
	}
}

func (d *database) unlist(l *lsp) {
	delete(d.lsps, l.id)
	delete(d.names, l.key.Name)
	delete(d.adrift, l.id)
	if !l.isOwn() {
		d.initiated--
	}
	if l.lacksValue() {
		decrement(d.heldDown, l.requester)
	}
	if l.policy.HasColor {
		decrement(d.candidates, l.candidate())
	}
}

func decrement[K comparable](counts map[K]uint32, key K) {
	if counts[key]--; counts[key] == 0 {
		delete(counts, key)
	}
}

// nextPLSPID returns 0 when every PLSP-ID is in use.
func (d *database) nextPLSPID() uint32 {
	if number, ok := d.plspIDs.Next(); ok {
		return number + 1
	}
	return 0
}

// where returns the LSPs that pass a test, in the order of their PLSP-IDs.
func (d *database) where(test func(*lsp) bool) []*lsp {
	found := slices.DeleteFunc(slices.Collect(maps.Values(d.lsps)), func(l *lsp) bool { return !test(l) })
	slices.SortFunc(found, byID)
	return found
}

func byID(a, b *lsp) int { return int(a.id) - int(b.id) }
