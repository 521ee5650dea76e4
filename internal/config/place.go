package config

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// A place is a container or a list element, with the way to it from the root.
type place struct {
	node *node
	up   *place
	// value points to the struct. A draft leaves it invalid until it writes.
	value reflect.Value
}

func (p *place) read() schema.Struct { return schema.StructOf(p.value.Interface().(Entry)) }

// path returns the gNMI path of p, which is empty for the root.
func (p *place) path() string {
	if p.up == nil {
		return ""
	}
	path := p.up.path() + "/" + p.node.Name
	for _, key := range p.node.Keys {
		path += predicate(key, p.read().Leaf(key).String())
	}
	return path
}

// pathOf returns the path of a child of p, or of p itself if child is nil.
func (p *place) pathOf(child *node) string {
	if child != nil {
		return p.path() + "/" + child.Name
	}
	if p.up == nil {
		return "/"
	}
	return p.path()
}

func predicate(key *schema.Node, text string) string {
	return "[" + key.Name + "=" + schema.EscapeKey(text) + "]"
}

// A dataError is a fault at one node of the data.
type dataError struct{ path, rule string }

func (e *dataError) Error() string { return e.path + ": " + e.rule }

// invalid refuses the data of a child of p, or of p itself if child is nil.
func (p *place) invalid(child *node, format string, args ...any) error {
	return &Error{Fault: Invalid, err: &dataError{p.pathOf(child), fmt.Sprintf(format, args...)}}
}

// KeyOf returns the Key of an entry, whose key leaves must be set.
func KeyOf(e Entry) Key {
	s := schema.StructOf(e)
	return Key{List: s.Node().Path, ID: s.ID()}
}

// String returns the gNMI path of the entry.
func (k Key) String() string {
	if k.List == "" {
		return "/"
	}
	path := k.List
	if list := schema.Find(k.List); list != nil {
		for i, text := range strings.SplitN(k.ID, "\x00", len(list.Keys)) {
			path += predicate(list.Keys[i], text)
		}
	}
	return path
}
