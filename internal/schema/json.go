package schema

import (
	"unicode/utf8"

	"github.com/openconfig/ygot/ygot"
)

// AppendJSON appends s as an RFC 7951 object. It leaves nothing out, not even
// secrets, so the result is for the store and not for clients.
func AppendJSON(b []byte, s ygot.GoStruct) []byte {
	b, _ = (&JSONWriter{IETF: true}).AppendObject(b, NodeOf(s), StructOf(s))
	return b
}

// A JSONWriter writes generated structs as JSON.
type JSONWriter struct {
	// IETF selects RFC 7951. Without it no name has a module, and every number
	// is a JSON number.
	IETF bool
	// Keep chooses among the leaves and presence containers; nil keeps them all.
	// A list element with anything to show also shows its keys.
	Keep func(*Node) bool
	// Omit leaves out values, and the list elements whose keys they are.
	Omit Omit
	// Depth is the number of levels of objects to write; zero is no limit.
	Depth int
	// Entries, if not nil, supplies the outermost lists. It appends their
	// elements with AppendElement, separated by commas.
	Entries func(b []byte, list *Node, level int) []byte
}

// AppendObject appends s, an instance of n, as a top-level object, and reports
// whether it had anything to show.
func (w *JSONWriter) AppendObject(b []byte, n *Node, s Struct) ([]byte, bool) {
	// RFC 7951 §4: every member of a top-level object is qualified.
	return w.object(b, n, s, "", 1)
}

// AppendElement is AppendObject for an element of an array, at the level given
// to Entries.
func (w *JSONWriter) AppendElement(b []byte, s Struct, level int) ([]byte, bool) {
	return w.object(b, s.node, s, s.node.Module, level)
}

func (w *JSONWriter) keeps(n *Node) bool { return w.Keep == nil || w.Keep(n) }

func (w *JSONWriter) object(b []byte, n *Node, s Struct, module string, level int) ([]byte, bool) {
	if w.Omit.Element(s) {
		return b, false
	}
	b = append(b, '{')
	open := len(b)
	shown := n.Presence && s.Exists() && w.keeps(n)
	for _, child := range n.Children {
		if w.skips(child, s, level) {
			continue
		}
		start := len(b)
		if start > open {
			b = append(b, ',')
		}
		b = append(b, '"')
		if w.IETF && child.Module != module {
			b = append(append(b, child.Module...), ':')
		}
		b = append(append(b, child.Name...), '"', ':')
		var ok bool
		if b, ok = w.member(b, child, s, level+1); !ok {
			b = b[:start]
		} else if !child.IsKey || w.keeps(child) {
			shown = true
		}
	}
	return append(b, '}'), shown
}

func (w *JSONWriter) skips(child *Node, parent Struct, level int) bool {
	if child.IsLeaf() {
		return parent.Shares(Struct{}, child) || !child.IsKey && !w.keeps(child)
	}
	if level == w.Depth {
		return true
	}
	grafted := w.Entries != nil && (child.Outermost || child.HoldsEntries)
	return !grafted && parent.Shares(Struct{}, child)
}

func (w *JSONWriter) member(b []byte, n *Node, parent Struct, level int) ([]byte, bool) {
	if n.IsLeaf() {
		return w.AppendLeaf(b, n, parent)
	}
	if n.Kind == Container {
		return w.object(b, n, parent.Container(n), n.Module, level)
	}
	b = append(b, '[')
	open := len(b)
	if n.Outermost && w.Entries != nil {
		b = w.Entries(b, n, level)
		return append(b, ']'), len(b) > open
	}
	var buf [8]Struct
	for _, element := range parent.AppendElements(buf[:0], n) {
		start := len(b)
		if start > open {
			b = append(b, ',')
		}
		var ok bool
		if b, ok = w.AppendElement(b, element, level); !ok {
			b = b[:start]
		}
	}
	return append(b, ']'), len(b) > open
}

// AppendLeaf appends the bare value of a leaf or leaf-list of parent, and
// reports whether it is set.
func (w *JSONWriter) AppendLeaf(b []byte, n *Node, parent Struct) ([]byte, bool) {
	if n.Kind == Leaf {
		v := parent.Leaf(n)
		return v.AppendJSON(b, w.IETF), v.Exists() && !w.Omit.Value(v)
	}
	values := parent.AppendValues(nil, n)
	return AppendJSONArray(b, values, w.IETF), len(values) > 0
}

// AppendJSONArray appends the values of a leaf-list.
func AppendJSONArray(b []byte, values []Value, ietf bool) []byte {
	b = append(b, '[')
	for i, v := range values {
		if i > 0 {
			b = append(b, ',')
		}
		b = v.AppendJSON(b, ietf)
	}
	return append(b, ']')
}

// AppendJSON appends v as JSON, following RFC 7951 §6 if ietf is set.
func (v Value) AppendJSON(b []byte, ietf bool) []byte {
	quoted := false
	switch v.Type {
	case String:
		return appendJSONString(b, v.Text)
	case Identity:
		if ietf {
			return append(append(append(b, '"'), v.Text...), '"')
		}
		quoted = true
	case Enum, Binary:
		quoted = true
	case Int64, Uint64, Decimal:
		quoted = ietf
	case Empty:
		if ietf {
			return append(b, "[null]"...)
		}
	}
	if quoted {
		return append(v.AppendText(append(b, '"')), '"')
	}
	return v.AppendText(b)
}

// appendJSONString replaces what is not UTF-8, which a router may well send.
func appendJSONString(b []byte, s string) []byte {
	const hex = "0123456789abcdef"
	plain := 0
	for plain < len(s) && s[plain] >= ' ' && s[plain] < utf8.RuneSelf && s[plain] != '"' && s[plain] != '\\' {
		plain++
	}
	b = append(append(b, '"'), s[:plain]...)
	for _, r := range s[plain:] {
		switch {
		case r == '"' || r == '\\':
			b = append(b, '\\', byte(r))
		case r < ' ':
			b = append(b, '\\', 'u', '0', '0', hex[r>>4], hex[r&0xf])
		default:
			b = utf8.AppendRune(b, r)
		}
	}
	return append(b, '"')
}
