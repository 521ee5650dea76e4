package telemetry

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/table"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/view"
)

const (
	// minInterval is the shortest sample or heartbeat interval.
	minInterval = 100 * time.Millisecond
	// counterSampleInterval is how often TARGET_DEFINED sends counters, unless told.
	counterSampleInterval = 10 * time.Second
	// counterRefreshInterval is how often ON_CHANGE looks whether counters changed.
	counterRefreshInterval = time.Second
	// maxFeeds bounds the different modes and intervals of one subscription, each
	// of which keeps its own set of changed entries.
	maxFeeds = 32
)

// A feed is the paths of a subscription that are sent in the same manner.
type feed struct {
	manner
	number  int
	paths   []schema.Path
	sources []source
}

// A manner says when a feed sends, and which leaves.
type manner struct {
	polled    bool
	interval  time.Duration // between samples; zero for a feed that is not sampled
	suppress  bool
	heartbeat time.Duration
	leaves    leafClass
}

// onChange reports whether changes are sent as they happen.
func (m manner) onChange() bool { return !m.polled && m.interval == 0 }

type leafClass uint8

const (
	allLeaves leafClass = iota
	onlyCounters
	noCounters
)

// A source is one list of a feed.
type source struct {
	*view.List
	feed  *feed
	table *table.Table
	watch *table.Watch // nil for a single reading
}

// manners returns how a path of a STREAM subscription is sent (gNMI §3.5.1.5.2).
func manners(sub *gnmi.Subscription) ([]manner, error) {
	heartbeat, err := checkInterval("heartbeat_interval", sub.GetHeartbeatInterval())
	if err != nil {
		return nil, err
	}
	switch sub.GetMode() {
	case gnmi.SubscriptionMode_ON_CHANGE:
		return []manner{{heartbeat: heartbeat}}, nil
	case gnmi.SubscriptionMode_SAMPLE:
		interval, err := checkInterval("sample_interval", sub.GetSampleInterval())
		m := manner{interval: cmp.Or(interval, minInterval), suppress: sub.GetSuppressRedundant()}
		if m.suppress {
			m.heartbeat = heartbeat
		}
		return []manner{m}, err
	case gnmi.SubscriptionMode_TARGET_DEFINED:
		// The specification would rather have a sample_interval refused. But this is
		// gnmic's default mode, and gnmic retries a refused stream in silence.
		interval, err := checkInterval("sample_interval", sub.GetSampleInterval())
		interval = cmp.Or(interval, counterSampleInterval)
		return []manner{
			{heartbeat: heartbeat, leaves: noCounters},
			{interval: min(interval, cmp.Or(heartbeat, interval)), leaves: onlyCounters},
		}, err
	}
	return nil, status.Errorf(codes.InvalidArgument, "the subscription mode %d is not TARGET_DEFINED, ON_CHANGE or SAMPLE", sub.GetMode())
}

func checkInterval(name string, nanoseconds uint64) (time.Duration, error) {
	d := time.Duration(min(nanoseconds, math.MaxInt64/2))
	if d != 0 && d < minInterval {
		return 0, status.Errorf(codes.InvalidArgument, "%s is %v, and the shortest is %v; the unit is the nanosecond", name, d, minInterval)
	}
	return d, nil
}

// sortIntoFeeds resolves the paths of a subscription. The feeds that carry the
// times of events come first, so that a sample's later time does not precede them.
func sortIntoFeeds(q *query, list *gnmi.SubscriptionList, history bool) ([]*feed, error) {
	var feeds []*feed
	for _, sub := range list.GetSubscription() {
		paths, err := q.expand(sub.GetPath())
		if err != nil {
			return nil, err
		}
		ways := []manner{{polled: list.GetMode() == gnmi.SubscriptionList_POLL}}
		if list.GetMode() == gnmi.SubscriptionList_STREAM && !history {
			if ways, err = manners(sub); err != nil {
				return nil, err
			}
		}
		for _, m := range ways {
			i := slices.IndexFunc(feeds, func(f *feed) bool { return f.manner == m })
			if i < 0 {
				i, feeds = len(feeds), append(feeds, &feed{manner: m, number: len(feeds)})
			}
			feeds[i].paths = append(feeds[i].paths, paths...)
		}
		if len(feeds) > maxFeeds {
			return nil, status.Errorf(codes.ResourceExhausted, "the subscription has more than %d different modes and intervals; split it", maxFeeds)
		}
	}
	slices.SortStableFunc(feeds, func(a, b *feed) int { return cmp.Compare(a.interval, b.interval) })
	return feeds, nil
}

// compile finds the lists from which each feed draws.
func (t *Tree) compile(q *query, feeds []*feed) error {
	var compiler view.Compiler
	leafDeletes := branchDeletesUnsafe(feeds, q.depth)
	for _, f := range feeds {
		lists, err := compiler.Compile(f.paths, view.Filter{
			Keep: func(n *schema.Node) bool {
				return q.keeps(n) && (f.leaves == allLeaves || n.Counter == (f.leaves == onlyCounters))
			},
			Depth:       q.depth,
			LeafDeletes: leafDeletes || f.leaves == onlyCounters,
		})
		if err != nil {
			return status.Error(codes.ResourceExhausted, err.Error())
		}
		for _, l := range lists {
			f.sources = append(f.sources, source{List: l, feed: f, table: t.tables[l.Node.Ordinal]})
		}
		f.paths = nil
	}
	return nil
}

// branchDeletesUnsafe reports whether one feed, in deleting a branch, could take
// from the client a leaf that only another feed sends. If the branch came back
// before that other feed looked, nothing would send the leaf again.
func branchDeletesUnsafe(feeds []*feed, depth int) bool {
	incremental := slices.ContainsFunc(feeds, func(f *feed) bool { return f.onChange() || f.suppress })
	deleting, respelled := 0, false
	for _, f := range feeds {
		if f.leaves != onlyCounters {
			deleting++
		}
		for _, p := range f.paths {
			respelled = respelled || slices.ContainsFunc(p.Steps[view.EntryStep(p.Steps)+1:], isRespelled)
		}
	}
	return incremental && deleting > 1 && (depth > 0 || respelled)
}

func isRespelled(step schema.Step) bool {
	for i, key := range step.Keys {
		if key.Value.Exists() && (key.Name != step.Node.Keys[i].Name || key.Text != key.Value.String()) {
			return true
		}
	}
	return step.Name != step.Node.Name
}
