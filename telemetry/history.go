package telemetry

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/table"
)

// historyGrace is how long a live range stays open after its end. An event is
// published only once it is on disk, a little after its time.
const historyGrace = time.Second

// checkHistory applies §2.2 of the history extension.
func checkHistory(sub Subscription, paths []schema.Path) error {
	mode := sub.List.GetMode()
	switch request := sub.History.GetRequest().(type) {
	case *gnmi_ext.History_SnapshotTime:
		if mode != gnmi.SubscriptionList_ONCE {
			return status.Error(codes.InvalidArgument, "a history snapshot needs the mode ONCE")
		}
		if now := time.Now(); request.SnapshotTime > now.Add(historyGrace).UnixNano() {
			return status.Errorf(codes.Unimplemented, "the history snapshot is in the future; the gateway's time is %s", now.Format(time.RFC3339))
		}
	case *gnmi_ext.History_Range:
		if mode != gnmi.SubscriptionList_STREAM {
			return status.Error(codes.InvalidArgument, "a history range needs the mode STREAM")
		}
		if request.Range.GetStart() > request.Range.GetEnd() {
			return status.Error(codes.InvalidArgument, "the history range starts after it ends")
		}
	default:
		return status.Error(codes.InvalidArgument, "the history extension has neither a snapshot time nor a range")
	}
	history := schema.Find(journalPath).Parent
	for _, p := range paths {
		if n := p.Node(); n != history && !strings.HasPrefix(n.Path, journalPath) {
			return status.Errorf(codes.Unimplemented, "history is kept only for the events of %s, not for %s", history, p)
		}
	}
	return nil
}

// replay serves the history extension. An event never changes, so the tree at
// any time is the events up to that time.
func (s *subscriber) replay() error {
	f := s.feeds[0]
	f.sources = slices.DeleteFunc(f.sources, func(src source) bool { return !src.table.Journal })
	span := s.History.GetRange()
	if span == nil {
		s.wanted = func(c *table.Change) bool { return c.At <= s.History.GetSnapshotTime() }
		return s.snapshot()
	}
	start, end := span.GetStart(), span.GetEnd()
	live := end > time.Now().UnixNano()

	s.wanted = func(c *table.Change) bool { return c.At < start }
	if err := s.snapshot(); err != nil {
		return err
	}
	s.wanted = func(c *table.Change) bool { return start <= c.At && c.At < end }
	if err := s.sendBaseline(); err != nil {
		return err
	}
	if !s.List.GetUpdatesOnly() {
		// What is published from now on, but precedes the start, missed the snapshot.
		s.wanted = func(c *table.Change) bool { return c.At < end }
	}
	if !live {
		return s.sampleChanges(f)
	}
	remaining := min(time.Until(time.Unix(0, end)), math.MaxInt64-historyGrace)
	timer := time.NewTimer(remaining + historyGrace)
	defer timer.Stop()
	return s.stream(timer.C)
}
