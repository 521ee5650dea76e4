package client

import (
	"maps"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// A Path is a gNMI path. Its methods return new ones.
type Path []*gnmi.PathElem

// Entity returns the path of names, joined by slashes, below /pcep/entity.
func Entity(names string) Path { return Path{{Name: "pcep"}, {Name: "entity"}}.Child(names) }

// Child adds names, joined by slashes.
func (p Path) Child(names string) Path {
	p = slices.Clip(p)
	for name := range strings.SplitSeq(names, "/") {
		p = append(p, &gnmi.PathElem{Name: name})
	}
	return p
}

// Children returns a Child for each of names.
func (p Path) Children(names ...string) []Path {
	paths := make([]Path, len(names))
	for i, name := range names {
		paths[i] = p.Child(name)
	}
	return paths
}

// Key gives the last element a key. An empty value leaves the key out, so that it matches all.
func (p Path) Key(name, value string) Path {
	if value == "" {
		return p
	}
	last := p[len(p)-1]
	keys := map[string]string{name: value}
	maps.Copy(keys, last.GetKey())
	return append(slices.Clip(p[:len(p)-1]), &gnmi.PathElem{Name: last.GetName(), Key: keys})
}

// String spells the path with no leading slash, and each key as [name=value].
func (p Path) String() string {
	var b strings.Builder
	for i, elem := range p {
		if i > 0 {
			b.WriteByte('/')
		}
		b.WriteString(elem.GetName())
		for _, name := range slices.Sorted(maps.Keys(elem.GetKey())) {
			b.WriteString("[" + name + "=" + schema.EscapeKey(elem.GetKey()[name]) + "]")
		}
	}
	return b.String()
}

func (p Path) equal(q Path) bool {
	return slices.EqualFunc(p, q, func(a, b *gnmi.PathElem) bool {
		return a.GetName() == b.GetName() && maps.Equal(a.GetKey(), b.GetKey())
	})
}

func (p Path) proto() *gnmi.Path { return &gnmi.Path{Elem: p} }
