package telemetry

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/table"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/view"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/wire"
)

// DefaultMaxGetBytes is under the 4 MiB that gRPC clients accept by default.
const DefaultMaxGetBytes = 4_000_000

// GetOptions are what a Get needs besides its request.
type GetOptions struct {
	// Depth is the level of the gNMI depth extension; zero is no limit.
	Depth uint32
	// MaxBytes bounds the response. Zero means DefaultMaxGetBytes.
	MaxBytes int
}

// Get returns the marshalled GetResponse to a request, or a gRPC status error. It
// does not look at the request's extensions.
func (t *Tree) Get(ctx context.Context, req *gnmi.GetRequest, opts GetOptions) ([]byte, error) {
	q, err := newQuery(req.GetPrefix(), len(req.GetPath()), req.GetEncoding(), req.GetUseModels(), opts.Depth)
	if err != nil {
		return nil, err
	}
	if _, known := gnmi.GetRequest_DataType_name[int32(req.GetType())]; !known {
		return nil, status.Errorf(codes.InvalidArgument, "the data type %d is not ALL, CONFIG, STATE or OPERATIONAL", req.GetType())
	}
	asked := req.GetPath()
	if len(asked) == 0 {
		asked = []*gnmi.Path{nil} // the prefix alone
	}
	resolved := make([][]schema.Path, len(asked))
	for i, path := range asked {
		if resolved[i], err = q.expand(path); err != nil {
			return nil, err
		}
	}
	g := &getter{
		query: q, ctx: ctx, tree: t, dataType: req.GetType(),
		maxBytes: cmp.Or(opts.MaxBytes, DefaultMaxGetBytes),
		tables:   make([]*table.Table, len(t.tables)),
	}
	var b []byte
	for _, paths := range resolved {
		if b = g.appendNotification(b, paths); g.failed(b) {
			return nil, g.err
		}
	}
	return b, nil
}

// A getter answers one Get.
type getter struct {
	*query
	ctx      context.Context
	tree     *Tree
	dataType gnmi.GetRequest_DataType
	maxBytes int
	tables   []*table.Table // those that have been refreshed
	learned  bool           // of the entry being written
	err      error
}

// failed reports whether to give up, with b as the response so far.
func (g *getter) failed(b []byte) bool {
	if g.err == nil && len(b) > g.maxBytes {
		g.err = status.Errorf(codes.ResourceExhausted,
			"the response would be larger than %d bytes; use Subscribe in ONCE mode, or narrow the path with keys", g.maxBytes)
	}
	if g.err == nil && g.ctx.Err() != nil {
		g.err = status.FromContextError(g.ctx.Err()).Err()
	}
	return g.err != nil
}

// keeps applies the data type (gNMI §3.3.1). All of our state is operational.
func (g *getter) keeps(n *schema.Node) bool {
	switch g.dataType {
	case gnmi.GetRequest_ALL:
		return g.query.keeps(n)
	case gnmi.GetRequest_CONFIG:
		return g.query.keeps(n) && n.Config
	}
	return g.query.keeps(n) && (!n.Config || g.learned)
}

// appendNotification answers one path of the request, which expanded to paths.
func (g *getter) appendNotification(b []byte, paths []schema.Path) []byte {
	b, start := wire.Begin(b, wire.Notification)
	b = wire.AppendHeader(b, time.Now().UnixNano(), paths[0].Origin, g.prefix.GetTarget(), nil)
	empty := len(b)
	if g.encoding == gnmi.Encoding_PROTO {
		b = g.appendLeaves(b, paths)
	} else {
		for _, p := range paths {
			b = g.appendJSON(b, p.Steps, len(paths) == 1 && namesOneContainer(p))
		}
	}
	if len(b) == empty && !slices.ContainsFunc(paths, g.existsEmpty) && !g.failed(b) {
		g.err = status.Errorf(codes.NotFound, "there is no %s at %s", dataName[g.dataType], paths[0])
	}
	return wire.End(b, start)
}

var dataName = map[gnmi.GetRequest_DataType]string{
	gnmi.GetRequest_ALL:         "data",
	gnmi.GetRequest_CONFIG:      "configuration",
	gnmi.GetRequest_STATE:       "state",
	gnmi.GetRequest_OPERATIONAL: "state",
}

// existsEmpty reports whether a path that gave no data names something that is
// there all the same. A list or a container exists whenever its parent does (RFC
// 7950 §7.5.1), so only a leaf, a key or a presence container can be missing.
func (g *getter) existsEmpty(p schema.Path) bool {
	if p.Node().IsLeaf() {
		return false
	}
	for i, step := range slices.Backward(p.Steps) {
		if step.Given() > 0 && i == len(p.Steps)-1 {
			return false
		}
		if step.Given() > 0 || step.Node.Presence {
			found := false
			g.instances(nil, p.Steps[:i+1], func(b, _ []byte, s schema.Struct) []byte {
				found = found || s.Exists()
				return b
			})
			return found
		}
	}
	return true
}

// appendLeaves writes PROTO, which has no way to hold a subtree in one value.
func (g *getter) appendLeaves(b []byte, paths []schema.Path) []byte {
	encoder := view.Encoder{Encoding: g.encoding, Omit: g.omit}
	passes := []bool{false}
	if g.dataType == gnmi.GetRequest_STATE || g.dataType == gnmi.GetRequest_OPERATIONAL {
		passes = []bool{false, true} // learned entries need plans of their own
	}
	for _, learned := range passes {
		g.learned = learned
		lists, err := new(view.Compiler).Compile(paths, view.Filter{Keep: g.keeps, Depth: g.depth})
		if err != nil {
			g.err = status.Error(codes.ResourceExhausted, err.Error())
		}
		for _, l := range lists {
			b = g.appendEntries(b, l.Node, &l.Selection, func(b []byte, entry schema.Struct) []byte {
				if len(passes) > 1 && g.learned != learned {
					return b
				}
				return encoder.AppendUpdates(b, l, entry)
			})
		}
	}
	return b
}

// appendEntries has write append each selected entry, and leaves the results in
// the order of their keys. It stops as soon as the response is too large.
func (g *getter) appendEntries(b []byte, n *schema.Node, sel *table.Selection, write func([]byte, schema.Struct) []byte) []byte {
	if g.err != nil || g.dataType == gnmi.GetRequest_CONFIG && !n.Config {
		return b
	}
	if g.tables[n.Ordinal] == nil {
		g.tables[n.Ordinal] = g.tree.fresh(n, 0)
	}
	type span struct {
		entry      schema.Struct
		start, end int
	}
	var spans []span
	base := len(b)
	defer func() { g.learned = false }()
	for batch := range g.tables[n.Ordinal].Scan(sel) {
		for _, c := range batch {
			if g.learned = c.Learned; c.Learned && g.dataType == gnmi.GetRequest_CONFIG {
				continue
			}
			start := len(b)
			if b = write(b, c.After); len(b) > start {
				spans = append(spans, span{c.After, start - base, len(b) - base})
			}
		}
		if g.failed(b) {
			return b
		}
	}
	if len(spans) > 1 {
		slices.SortFunc(spans, func(x, y span) int { return schema.CompareKeys(x.entry, y.entry) })
		unsorted := slices.Clone(b[base:])
		b = b[:base]
		for _, s := range spans {
			b = append(b, unsorted[s.start:s.end]...)
		}
	}
	return b
}
