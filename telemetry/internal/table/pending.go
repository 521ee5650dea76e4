package table

import "github.com/pcep-gnmid/pcep-gnmid/internal/schema"

// A pending is one changed entry that a watch's reader has yet to take.
type pending struct {
	ref        Ref
	before     schema.Struct // what the reader has
	at         int64         // the time of before, or else of the entry's creation
	merged     []uint32
	prev, next *pending
}

// A pendingSet is a sparse array by Ref. A router's rows lie together, so during
// a synchronisation it stays in the processor's cache, as a map would not.
type pendingSet struct {
	pages []*pendingPage
	empty []*pendingPage // to use again
	count int
}

type pendingPage struct {
	items [pendingPageSize]*pending
	count int
}

const (
	pendingPageSize = 256
	maxEmptyPages   = 32
)

func (s *pendingSet) get(ref Ref) *pending {
	if i := int(ref) / pendingPageSize; i < len(s.pages) && s.pages[i] != nil {
		return s.pages[i].items[ref%pendingPageSize]
	}
	return nil
}

func (s *pendingSet) add(p *pending) {
	i := int(p.ref) / pendingPageSize
	if missing := i + 1 - len(s.pages); missing > 0 {
		s.pages = append(s.pages, make([]*pendingPage, missing)...)
	}
	if last := len(s.empty) - 1; s.pages[i] == nil && last >= 0 {
		s.pages[i], s.empty = s.empty[last], s.empty[:last]
	} else if s.pages[i] == nil {
		s.pages[i] = new(pendingPage)
	}
	s.pages[i].items[p.ref%pendingPageSize] = p
	s.pages[i].count++
	s.count++
}

func (s *pendingSet) remove(ref Ref) {
	page := s.pages[ref/pendingPageSize]
	page.items[ref%pendingPageSize] = nil
	s.count--
	if page.count--; page.count > 0 {
		return
	}
	s.pages[ref/pendingPageSize] = nil
	if len(s.empty) < maxEmptyPages {
		s.empty = append(s.empty, page)
	}
}
