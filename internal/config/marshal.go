package config

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// Marshal returns an entry as RFC 7951 JSON, with its state and its secrets.
func Marshal(e Entry) []byte { return schema.AppendJSON(make([]byte, 0, 512), e) }

// Unmarshal reads what Marshal wrote for an entry of a list, or for the root if
// list is empty. It checks names and types, but no rule of the schema.
func Unmarshal(list string, data []byte) (Entry, error) {
	n := nodeOf(schema.Find(list))
	if n == nil || n.Owner != n.Node {
		return nil, fmt.Errorf("the schema has no outermost list %q", list)
	}
	if !json.Valid(data) {
		return nil, fmt.Errorf("an entry of %s is not valid JSON", n)
	}
	v, err := unmarshalStruct(n, &cursor{src: string(data)})
	if err != nil {
		return nil, err
	}
	return v.Interface().(Entry), nil
}

func unmarshalStruct(n *node, c *cursor) (reflect.Value, error) {
	v := reflect.New(n.StructType)
	if !c.enter('{') {
		return v, fmt.Errorf("%s: %s is not an object", n, c.kind())
	}
	for next := 0; c.more(); next++ {
		// Marshal writes members in the order of the children, so going on from
		// the last one is quicker than a look-up.
		name := c.text()
		bare := name[strings.IndexByte(name, ':')+1:]
		for next < len(n.children) && n.children[next].Name != bare {
			next++
		}
		if next == len(n.children) {
			found, err := n.Lookup(name)
			if err != nil {
				return v, err
			}
			next = slices.Index(n.Children, found)
		}
		child := n.children[next]
		if err := unmarshalField(child, child.in(v), c); err != nil {
			return v, err
		}
	}
	for _, key := range n.keys() {
		if !key.setIn(v) {
			return v, fmt.Errorf("%s: the key is missing", key)
		}
	}
	return v, nil
}

func unmarshalField(n *node, field reflect.Value, c *cursor) error {
	switch n.Kind {
	case schema.Leaf:
		return unmarshalValue(n, field, c)
	case schema.Container:
		v, err := unmarshalStruct(n, c)
		field.Set(v)
		return err
	}
	if !c.enter('[') {
		return fmt.Errorf("%s: %s is not an array", n, c.kind())
	}
	for c.more() {
		if n.Kind == schema.LeafList {
			if err := unmarshalValue(n, field, c); err != nil {
				return err
			}
			continue
		}
		element, err := unmarshalStruct(n, c)
		if err != nil {
			return err
		}
		n.insert(field, element)
	}
	return nil
}

func unmarshalValue(n *node, field reflect.Value, c *cursor) error {
	if !c.atScalar() {
		return fmt.Errorf("%s: %s is not a single value", n, c.kind())
	}
	v := schema.Value{Type: schema.String, Text: c.text()}
	if n.Type != schema.String {
		var err error
		if v, err = n.Parse(v.Text); err != nil {
			return fmt.Errorf("%s: %w", n, err)
		}
	}
	n.assign(field, v)
	return nil
}
