package client

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// A Change is what a notification says of one entry.
type Change struct {
	Time time.Time
	// Entry is the entry's path, which is empty for the leaves outside every list.
	Entry Path
	// List is the entry's node in the schema.
	List *schema.Node
	// Updates and Deletes are relative to Entry. An empty delete is of the whole entry.
	Updates []Leaf
	Deletes []Path
}

// A Leaf is a value and its place.
type Leaf struct {
	Path  Path
	Value *gnmi.TypedValue
}

// Key returns the value of one of the entry's keys.
func (c Change) Key(name string) string {
	if len(c.Entry) == 0 {
		return ""
	}
	return c.Entry[len(c.Entry)-1].GetKey()[name]
}

// Text returns the value as a path would spell it, with commas between those of a leaf-list.
func (l Leaf) Text() string { return strings.Join(texts(l.Value), ",") }

func texts(v *gnmi.TypedValue) []string {
	if v.GetLeaflistVal() == nil {
		return []string{scalarText(v)}
	}
	var all []string
	for _, element := range v.GetLeaflistVal().GetElement() {
		all = append(all, scalarText(element))
	}
	return all
}

func scalarText(v *gnmi.TypedValue) string {
	switch v := v.GetValue().(type) {
	case *gnmi.TypedValue_UintVal:
		return strconv.FormatUint(v.UintVal, 10)
	case *gnmi.TypedValue_IntVal:
		return strconv.FormatInt(v.IntVal, 10)
	case *gnmi.TypedValue_BoolVal:
		return strconv.FormatBool(v.BoolVal)
	case *gnmi.TypedValue_DoubleVal:
		return strconv.FormatFloat(v.DoubleVal, 'f', -1, 64)
	}
	return v.GetStringVal()
}

// changesIn sorts a notification's contents by entry, wherever its prefix ends.
func changesIn(n *gnmi.Notification) (changes []Change) {
	prefix := Path(n.GetPrefix().GetElem())
	list, depth := entryOf(prefix)
	whole := depth > 0 && depth == len(prefix) // The usual case needs no look at each path.
	place := func(path Path) (*Change, Path) {
		entry := prefix
		if !whole {
			path = slices.Concat(prefix, path)
			list, depth = entryOf(path)
			entry, path = path[:depth], path[depth:]
		}
		if len(changes) == 0 || !whole && !changes[len(changes)-1].Entry.equal(entry) {
			changes = append(changes, Change{Time: time.Unix(0, n.GetTimestamp()), Entry: entry, List: list})
		}
		return &changes[len(changes)-1], path
	}
	for _, deleted := range n.GetDelete() {
		change, path := place(deleted.GetElem())
		change.Deletes = append(change.Deletes, path)
	}
	for _, update := range n.GetUpdate() {
		change, path := place(update.GetPath().GetElem())
		change.Updates = append(change.Updates, Leaf{path, update.GetVal()})
	}
	return changes
}

// entryOf returns the outermost list on a path and how many elements lead to it, or the root and 0.
func entryOf(path Path) (*schema.Node, int) {
	node := schema.Root()
	for i, elem := range path {
		if node = node.Child(elem.GetName()); node == nil {
			break
		} else if node.Outermost {
			return node, i + 1
		}
	}
	return schema.Root(), 0
}
