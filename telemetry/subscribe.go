package telemetry

import (
	"context"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/table"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/view"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/wire"
)

// A Subscription is a client's request, and the means of talking to the client.
type Subscription struct {
	List *gnmi.SubscriptionList
	// Depth is the level of the gNMI depth extension; zero is no limit.
	Depth uint32
	// History is the gNMI history extension, or nil.
	History *gnmi_ext.History
	// Polls carries the polls of a POLL subscription, which ends when it is closed.
	Polls <-chan struct{}
	// Send delivers one marshalled SubscribeResponse, and must neither keep nor
	// modify it. It may block for as long as it likes: changes are merged meanwhile.
	Send func(response []byte) error
}

// Subscribe serves a subscription on the calling goroutine until it is complete
// or ctx ends. The error is Send's, or else a gRPC status.
func (t *Tree) Subscribe(ctx context.Context, sub Subscription) error {
	s, err := t.newSubscriber(ctx, sub)
	if err != nil {
		return err
	}
	t.subscribers.Add(1)
	defer s.close()
	switch mode := sub.List.GetMode(); {
	case sub.History != nil:
		return s.replay()
	case mode == gnmi.SubscriptionList_ONCE:
		return s.snapshot()
	case mode == gnmi.SubscriptionList_POLL:
		return s.poll()
	}
	if err := s.snapshot(); err != nil {
		return err
	}
	return s.stream(nil)
}

// A subscriber serves one subscription.
type subscriber struct {
	Subscription
	ctx   context.Context
	tree  *Tree
	feeds []*feed
	wake  chan struct{}

	cache   *cache
	encoder view.Encoder
	buf     []byte
	// sampledAt is, for each list, the time of the last sample sent. A change that
	// was on its way then must not be stamped earlier.
	sampledAt []int64
	// wanted, if not nil, chooses among the entries by their times.
	wanted func(*table.Change) bool
}

func (t *Tree) newSubscriber(ctx context.Context, sub Subscription) (*subscriber, error) {
	list := sub.List
	if len(list.GetSubscription()) == 0 {
		return nil, status.Error(codes.InvalidArgument, "the subscription has no path")
	}
	if _, known := gnmi.SubscriptionList_Mode_name[int32(list.GetMode())]; !known {
		return nil, status.Errorf(codes.InvalidArgument, "the mode %d is not STREAM, ONCE or POLL", list.GetMode())
	}
	q, err := newQuery(list.GetPrefix(), len(list.GetSubscription()), list.GetEncoding(), list.GetUseModels(), sub.Depth)
	if err != nil {
		return nil, err
	}
	feeds, err := sortIntoFeeds(q, list, sub.History != nil)
	if err != nil {
		return nil, err
	}
	if sub.History != nil {
		if err := checkHistory(sub, feeds[0].paths); err != nil {
			return nil, err
		}
	}
	if err := t.compile(q, feeds); err != nil {
		return nil, err
	}
	c, err := t.joinCache(list, sub.Depth, sub.History != nil)
	if err != nil {
		return nil, status.Errorf(codes.InvalidArgument, "the subscription is malformed: %v", err)
	}
	return &subscriber{
		Subscription: sub, ctx: ctx, tree: t, feeds: feeds, cache: c,
		wake:      make(chan struct{}, 1),
		encoder:   view.Encoder{Encoding: q.encoding, Target: q.prefix.GetTarget(), Omit: q.omit},
		sampledAt: make([]int64, len(t.tables)),
	}, nil
}

// sources yields the sources of every feed.
func (s *subscriber) sources(yield func(*source) bool) {
	for _, f := range s.feeds {
		for i := range f.sources {
			if !yield(&f.sources[i]) {
				return
			}
		}
	}
}

func (s *subscriber) close() {
	for src := range s.sources {
		if src.watch != nil {
			src.watch.Close()
		}
	}
	s.tree.leaveCache(s.cache)
	s.tree.subscribers.Add(^uint64(0))
}

// open brings the counters up to date and, unless one reading is all that is
// wanted, starts to note changes.
func (s *subscriber) open() {
	refreshed := make([]bool, len(s.tree.tables))
	for src := range s.sources {
		if !refreshed[src.Node.Ordinal] {
			refreshed[src.Node.Ordinal] = true
			s.tree.fresh(src.Node, 0)
		}
		switch {
		case s.List.GetMode() == gnmi.SubscriptionList_ONCE:
		case src.feed.onChange():
			src.watch = src.table.Watch(&src.Selection, s.wake)
		default:
			src.watch = src.table.Watch(&src.Selection, nil)
		}
	}
}

// snapshot sends the initial state, and then sync_response (gNMI §3.5.2.3).
func (s *subscriber) snapshot() error {
	s.open()
	if !s.List.GetUpdatesOnly() {
		if err := s.sendBaseline(); err != nil {
			return err
		}
	}
	return s.sync()
}

func (s *subscriber) sendBaseline() error {
	for src := range s.sources {
		batches := src.table.Scan(&src.Selection)
		if src.watch != nil {
			batches = src.watch.Baseline()
		}
		for batch := range batches {
			if err := s.send(src, batch, false); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *subscriber) sync() error { return s.Send(wire.AppendUint(nil, wire.SyncResponse, 1)) }

// poll answers polls (gNMI §3.5.1.5.3), with deletes for what has gone since the last.
func (s *subscriber) poll() error {
	err := s.snapshot()
	for err == nil {
		select {
		case <-s.ctx.Done():
			return s.ended()
		case _, open := <-s.Polls:
			if !open {
				return nil
			}
		}
		if err = s.sweep(s.feeds[0]); err == nil {
			err = s.sync()
		}
	}
	return err
}

func (s *subscriber) ended() error { return status.FromContextError(s.ctx.Err()).Err() }

// send sends a batch of changes. With resend it includes the unchanged leaves.
func (s *subscriber) send(src *source, batch []table.Change, resend bool) error {
	if s.ctx.Err() != nil {
		return s.ended()
	}
	// A sample carries the time of the reading, and a change that of its event.
	// History events always keep their own.
	sampled := (resend || !src.feed.onChange()) && !src.table.Journal
	earliest := s.sampledAt[src.Node.Ordinal] + 1
	if sampled && len(batch) > 0 {
		earliest = max(earliest, time.Now().UnixNano())
		s.sampledAt[src.Node.Ordinal] = earliest
	}
	var sent Stats
	defer s.tree.count(&sent)
	for i := range batch {
		c := &batch[i]
		if s.wanted != nil && !s.wanted(c) {
			continue
		}
		c.At = max(c.At, earliest)
		rest := s.encode(src, c, resend)
		if c.Merged != nil && len(rest) > 0 {
			sent.Merged++
		}
		for len(rest) > 0 {
			var response []byte
			response, rest = wire.Next(rest)
			if err := s.Send(response); err != nil {
				return err
			}
			sent.Notifications++
			sent.Bytes += uint64(len(response))
		}
	}
	return nil
}

// encode returns the responses for a change, which are valid until the next call.
func (s *subscriber) encode(src *source, c *table.Change, resend bool) []byte {
	encode := func() []byte {
		s.buf = s.encoder.AppendNotifications(s.buf[:0], src.List, c, resend)
		return s.buf
	}
	// Samples and merged changes are peculiar to one subscriber.
	if resend || !src.feed.onChange() || c.Merged != nil || !s.cache.shared() {
		return encode()
	}
	// Lists and feeds number their rows alike, so each starts at a different slot.
	place := int(c.Row) + (src.Node.Ordinal*maxFeeds+src.feed.number)*spread
	return s.cache.get(place, content{src.feed.number, c.Before, c.After, c.At}, encode)
}

func (t *Tree) count(sent *Stats) {
	t.notifications.Add(sent.Notifications)
	t.bytes.Add(sent.Bytes)
	t.merged.Add(sent.Merged)
}
