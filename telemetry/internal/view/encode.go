package view

import (
	"slices"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/table"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry/internal/wire"
)

// SplitBytes is the size past which an entry's notification carries on in another.
// It keeps well clear of the 4 MB at which most clients give up.
const SplitBytes = 256 << 10

// An Encoder writes one leaf to an update. It is for one goroutine at a time.
type Encoder struct {
	Encoding gnmi.Encoding
	Target   string
	Omit     schema.Omit

	out    []byte
	header []byte // starts each notification; nil when writing bare updates
	start  int    // of the content of the open notification, or zero
	path   []byte // the encoded elements from the prefix down to the current node
	stack  []schema.Struct
	merged []uint32
	resend bool
}

// AppendNotifications appends a SubscribeResponse for each spelling of an entry
// in which something selected has changed. With resend, the leaves that have not
// changed are sent too. wire.Next splits the responses apart.
func (e *Encoder) AppendNotifications(dst []byte, l *List, c *table.Change, resend bool) []byte {
	entry := c.Entry()
	if e.Omit.Element(entry) {
		return dst
	}
	e.out, e.merged, e.resend = dst, c.Merged, resend
	l.Selection.Each(entry, func(i int) {
		for _, g := range l.groups[i] {
			e.notify(g, c)
		}
	})
	return e.out
}

func (e *Encoder) notify(g *group, c *table.Change) {
	e.enterEntry(g, c.Entry())
	if !c.After.Exists() && g.plan.whole {
		// Clients make more sense of a delete that names the entry than of an empty one.
		e.setHeader(c.At, g.origin, g.head)
		e.path = e.path[:copy(e.path, e.path[len(g.head):])]
	} else {
		e.setHeader(c.At, g.origin, e.path)
		e.path = e.path[:0]
	}
	e.compare(g.plan, c.Before, c.After)
	e.close()
}

// AppendUpdates appends the selected leaves of an entry as updates with whole
// paths, to a Notification that the caller has begun.
func (e *Encoder) AppendUpdates(dst []byte, l *List, entry schema.Struct) []byte {
	if e.Omit.Element(entry) {
		return dst
	}
	e.out, e.header, e.merged = dst, nil, nil
	l.Selection.Each(entry, func(i int) {
		for _, g := range l.groups[i] {
			e.enterEntry(g, entry)
			e.compare(g.plan, schema.Struct{}, entry)
		}
	})
	return e.out
}

func (e *Encoder) enterEntry(g *group, entry schema.Struct) {
	e.path = append(e.path[:0], g.head...)
	if g.entry.Node != nil {
		e.path = wire.AppendElem(e.path, &g.entry, entry)
	}
}

func (e *Encoder) setHeader(at int64, origin string, prefix []byte) {
	e.header = wire.AppendHeader(e.header[:0], at, origin, e.Target, prefix)
}

// open returns the output, inside a notification that has room.
func (e *Encoder) open() []byte {
	if e.header != nil && (e.start == 0 || len(e.out)-e.start > SplitBytes) {
		e.close()
		e.out, e.start = wire.Begin(e.out, wire.Notification)
		e.out = append(e.out, e.header...)
	}
	return e.out
}

func (e *Encoder) close() {
	if e.start != 0 {
		e.out, e.start = wire.End(e.out, e.start), 0
	}
}

// compare writes what differs between two instances of the node at e.path.
func (e *Encoder) compare(p *plan, before, after schema.Struct) {
	if !after.Exists() && p.whole {
		if e.holds(p, before) {
			e.out = wire.AppendPath(e.open(), wire.Delete, e.path, nil)
		}
		return
	}
	changesOnly := !e.resend && e.merged == nil || !before.Exists()
	for _, child := range p.children {
		n := child.step.Node
		if before.Shares(after, n) && (changesOnly || after.Shares(schema.Struct{}, n)) {
			continue
		}
		switch n.Kind {
		case schema.Leaf:
			e.leaf(child, before, after)
		case schema.LeafList:
			e.leafList(child, before.AppendValues(nil, n), after.AppendValues(nil, n))
		case schema.Container:
			mark := len(e.path)
			e.path = append(e.path, child.elem...)
			e.compare(child, before.Container(n), after.Container(n))
			e.path = e.path[:mark]
		case schema.List:
			e.list(child, before, after)
		}
	}
}

func (e *Encoder) list(p *plan, before, after schema.Struct) {
	base, mark := len(e.stack), len(e.path)
	e.stack = before.AppendElements(e.stack, p.step.Node)
	middle := len(e.stack)
	e.stack = after.AppendElements(e.stack, p.step.Node)
	for was, is := e.stack[base:middle], e.stack[middle:]; len(was)+len(is) > 0; {
		var c table.Change
		c.Before, c.After, was, is = schema.NextPair(was, is)
		if element := c.Entry(); e.selects(p, element) {
			e.path = wire.AppendElem(e.path, &p.step, element)
			e.compare(p, c.Before, c.After)
			e.path = e.path[:mark]
		}
	}
	e.stack = e.stack[:base]
}

func (e *Encoder) selects(p *plan, element schema.Struct) bool {
	return p.step.Matches(element) && !e.Omit.Element(element)
}

func (e *Encoder) value(s schema.Struct, n *schema.Node) schema.Value {
	if v := s.Leaf(n); e.Omit == nil || !e.Omit.Value(v) {
		return v
	}
	return schema.Value{}
}

func (e *Encoder) leaf(p *plan, before, after schema.Struct) {
	n := p.step.Node
	v := e.value(after, n)
	changed := !before.Exists() && v.Exists() || v != e.value(before, n)
	if e.needsUpdate(p, v.Exists(), changed) {
		b, update, val := e.beginUpdate(p)
		e.endUpdate(wire.AppendValue(b, e.Encoding, v), n, update, val)
	}
}

func (e *Encoder) leafList(p *plan, before, after []schema.Value) {
	if e.needsUpdate(p, len(after) > 0, !slices.Equal(before, after)) {
		b, update, val := e.beginUpdate(p)
		e.endUpdate(wire.AppendLeafList(b, e.Encoding, after), p.step.Node, update, val)
	}
}

// needsUpdate writes the delete of a leaf that has gone. A leaf that changed and
// changed back needs an update, so that the client learns of the flap.
func (e *Encoder) needsUpdate(p *plan, exists, changed bool) bool {
	if !exists && changed {
		e.out = wire.AppendPath(e.open(), wire.Delete, e.path, p.elem)
	}
	return exists && (changed || e.resend || e.duplicates(p.step.Node) > 0)
}

// duplicates returns how many values of a leaf were passed over (gNMI §2.1).
func (e *Encoder) duplicates(leaf *schema.Node) uint32 {
	if e.merged == nil {
		return 0
	}
	return max(e.merged[leaf.Ordinal], 1) - 1
}

func (e *Encoder) beginUpdate(p *plan) (b []byte, update, val int) {
	b, update = wire.Begin(e.open(), wire.Update)
	b, val = wire.Begin(wire.AppendPath(b, wire.Path, e.path, p.elem), wire.Val)
	return b, update, val
}

func (e *Encoder) endUpdate(b []byte, leaf *schema.Node, update, val int) {
	b = wire.End(b, val)
	if n := e.duplicates(leaf); n > 0 {
		b = wire.AppendUint(b, wire.Duplicates, uint64(n))
	}
	e.out = wire.End(b, update)
}

// holds reports whether s has any leaf that p selects.
func (e *Encoder) holds(p *plan, s schema.Struct) bool {
	return s.Exists() && slices.ContainsFunc(p.children, func(child *plan) bool {
		switch n := child.step.Node; n.Kind {
		case schema.Leaf:
			return e.value(s, n).Exists()
		case schema.LeafList:
			return len(s.AppendValues(nil, n)) > 0
		case schema.Container:
			return e.holds(child, s.Container(n))
		default:
			return slices.ContainsFunc(s.AppendElements(nil, n), func(element schema.Struct) bool {
				return e.selects(child, element) && e.holds(child, element)
			})
		}
	})
}
