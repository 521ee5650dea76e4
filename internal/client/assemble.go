package client

import (
	"fmt"
	"maps"
	"slices"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// An assembler turns the leaves of a snapshot into entries. The gateway sends all of one
// entry before any of the next, though perhaps in several notifications.
type assembler struct {
	emit func(ygot.GoStruct)
	path Path
	top  *branch
	json []byte
}

// A branch is a container, a list element or a leaf of the entry in hand.
type branch struct {
	node     *schema.Node
	keys     map[string]string
	children []*branch // those of one list are next to each other
	value    *gnmi.TypedValue
}

func (a *assembler) add(n *gnmi.Notification) error {
	for _, change := range changesIn(n) {
		if a.top == nil || !a.path.equal(change.Entry) {
			if err := a.flush(); err != nil {
				return err
			}
			a.path, a.top = change.Entry, &branch{node: change.List}
			if len(a.path) > 0 {
				a.top.keys = a.path[len(a.path)-1].GetKey()
			}
		}
		for _, leaf := range change.Updates {
			a.top.put(leaf)
		}
	}
	return nil
}

func (a *assembler) flush() error {
	if a.top == nil {
		return nil
	}
	a.json = a.top.appendJSON(a.json[:0])
	entry, err := config.Unmarshal(a.top.node.Path, a.json)
	if err != nil {
		return fmt.Errorf("cannot read what the gateway sent, perhaps because it is a later release: %w", err)
	}
	a.top = nil
	a.emit(entry)
	return nil
}

// put passes over a leaf that is not in our schema, so that a later gateway can be read.
func (b *branch) put(leaf Leaf) {
	for _, elem := range leaf.Path {
		node := b.node.Child(elem.GetName())
		if node == nil || node.IsKey {
			return
		}
		b = b.child(node, elem.GetKey())
	}
	b.value = leaf.Value
}

func (b *branch) child(node *schema.Node, keys map[string]string) *branch {
	at := -1
	for i, child := range slices.Backward(b.children) {
		if child.node != node {
			continue
		} else if maps.Equal(child.keys, keys) {
			return child
		}
		at = max(at, i+1)
	}
	if at < 0 {
		at = len(b.children)
	}
	b.children = slices.Insert(b.children, at, &branch{node: node, keys: keys})
	return b.children[at]
}

// appendJSON writes every value as a string, which config.Unmarshal reads by its leaf's type.
func (b *branch) appendJSON(out []byte) []byte {
	switch b.node.Kind {
	case schema.Leaf:
		return appendString(out, scalarText(b.value))
	case schema.LeafList:
		out = append(out, '[')
		for _, text := range texts(b.value) {
			out = appendString(separate(out), text)
		}
		return append(out, ']')
	}
	out = append(out, '{')
	for _, key := range b.node.Keys {
		out = appendString(appendName(out, key), b.keys[key.Name])
	}
	for i, child := range b.children {
		if child.node.Kind != schema.List {
			out = child.appendJSON(appendName(out, child.node))
			continue
		}
		if i == 0 || b.children[i-1].node != child.node {
			out = append(appendName(out, child.node), '[')
		}
		if out = child.appendJSON(separate(out)); i+1 == len(b.children) || b.children[i+1].node != child.node {
			out = append(out, ']')
		}
	}
	return append(out, '}')
}

func separate(out []byte) []byte {
	if last := out[len(out)-1]; last == '{' || last == '[' {
		return out
	}
	return append(out, ',')
}

func appendName(out []byte, node *schema.Node) []byte {
	return append(appendString(separate(out), node.Name), ':')
}

func appendString(out []byte, text string) []byte {
	return schema.Value{Type: schema.String, Text: text}.AppendJSON(out, false)
}
