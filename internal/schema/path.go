package schema

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"
)

// Limits on a path, far beyond anything that the schema holds.
const (
	maxPathElems = 64
	maxPathBytes = 4096
)

// A Path is a gNMI path resolved against the schema. It remembers how the client
// spelled it, so that replies can be spelled alike.
type Path struct {
	Origin string
	Steps  []Step // none for the root
}

// A Step is one element of a Path.
type Step struct {
	Node *Node
	Name string // as the client spelled it
	// Keys is parallel to Node.Keys, or nil if the client gave none.
	Keys []Key
}

// A Key is what a Step says about one key of its list.
type Key struct {
	// Value is absent if the key was omitted, or given as "*".
	Value Value
	// Name and Text are the key and its value as the client spelled them.
	Name, Text string
}

// Node returns the node at which p ends.
func (p Path) Node() *Node {
	if len(p.Steps) == 0 {
		return Root()
	}
	return p.Steps[len(p.Steps)-1].Node
}

// String returns p in canonical form, with the keys that have a value.
func (p Path) String() string {
	if len(p.Steps) == 0 {
		return "/"
	}
	var b strings.Builder
	for _, step := range p.Steps {
		b.WriteString("/" + step.Node.Name)
		for i, key := range step.Keys {
			if key.Value.Exists() {
				b.WriteString("[" + step.Node.Keys[i].Name + "=" + EscapeKey(key.Value.String()) + "]")
			}
		}
	}
	return b.String()
}

var keyEscaper = strings.NewReplacer(`\`, `\\`, `]`, `\]`, "\n", `\n`, "\r", `\r`)

// EscapeKey escapes a key value for use in the string form of a path.
func EscapeKey(text string) string { return keyEscaper.Replace(text) }

// Given returns the number of keys to which s gives a value.
func (s Step) Given() int {
	given := 0
	for _, key := range s.Keys {
		if key.Value.Exists() {
			given++
		}
	}
	return given
}

// Matches reports whether an element of the step's list has the keys asked for.
func (s Step) Matches(element Struct) bool {
	for i, key := range s.Keys {
		if key.Value.Exists() && key.Value != element.Leaf(s.Node.Keys[i]) {
			return false
		}
	}
	return true
}

// A PathError says why a path was refused.
type PathError struct {
	// Unknown is set if the path is well formed, but not in the schema.
	Unknown bool
	message string
}

func (e *PathError) Error() string { return e.message }

func invalidf(format string, args ...any) *PathError {
	return &PathError{message: fmt.Sprintf(format, args...)}
}

func unknownf(format string, args ...any) *PathError {
	return &PathError{Unknown: true, message: fmt.Sprintf(format, args...)}
}

// join returns the origin and the elements of a prefix followed by a path.
func join(prefix, path *gnmi.Path) (string, []*gnmi.PathElem, *PathError) {
	origin := prefix.GetOrigin()
	if o := path.GetOrigin(); o != "" {
		// gNMI §2.7 forbids an origin in both, but a repeated one is unambiguous.
		if origin != "" && origin != o {
			return "", nil, invalidf("the prefix has the origin %.64q and the path has %.64q; give only one", origin, o)
		}
		origin = o
	}
	head, err := elemsOf(prefix)
	if err != nil {
		return "", nil, err
	}
	tail, err := elemsOf(path)
	if err != nil {
		return "", nil, err
	}
	elems := tail
	if len(head) > 0 {
		elems = slices.Concat(head, tail)
	}
	if err := checkElems(elems); err != nil {
		return "", nil, err
	}
	// gnmi_cli has no syntax for an origin, and sends it as the first element.
	if origin == "" && len(elems) > 0 && len(elems[0].GetKey()) == 0 {
		if name := strings.TrimSuffix(elems[0].GetName(), ":"); slices.Contains(origins(), name) {
			return name, elems[1:], nil
		}
	}
	if origin != "" && !slices.Contains(origins(), origin) {
		return "", nil, unknownf("the origin %.64q is not served; leave it out, or use one of %s", origin, strings.Join(origins(), ", "))
	}
	return origin, elems, nil
}

var origins = sync.OnceValue(func() []string { return append([]string{"openconfig", "rfc7951"}, Modules()...) })

// elemsOf reads the deprecated element field if it is all that a path has.
func elemsOf(p *gnmi.Path) ([]*gnmi.PathElem, *PathError) {
	elements := p.GetElement() //nolint:staticcheck // older clients send nothing else
	if len(p.GetElem()) > 0 || len(elements) == 0 {
		return p.GetElem(), nil
	}
	text := strings.Join(elements, "/")
	if len(text) > maxPathBytes {
		return nil, invalidf("a path is longer than %d bytes", maxPathBytes)
	}
	parsed, err := ygot.StringToStructuredPath(text)
	if err != nil {
		return nil, invalidf("the path %q is malformed; write keys as list[key=value]", text)
	}
	return parsed.GetElem(), nil
}

func checkElems(elems []*gnmi.PathElem) *PathError {
	size := 0
	for _, e := range elems {
		size += len(e.GetName())
		for name, text := range e.GetKey() {
			size += len(name) + len(text) + 1
		}
	}
	if len(elems) > maxPathElems || size > maxPathBytes {
		return invalidf("a path has more than %d elements or %d bytes", maxPathElems, maxPathBytes)
	}
	for _, e := range elems {
		if e.GetName() == "" || strings.ContainsAny(e.GetName(), "[]") {
			return invalidf("the path %q has the malformed element %q", spell(elems), e.GetName())
		}
	}
	return nil
}

// spell returns elements in string form, for an error.
func spell(elems []*gnmi.PathElem) string {
	var b strings.Builder
	for _, e := range elems {
		b.WriteString("/" + e.GetName())
		for _, name := range slices.Sorted(maps.Keys(e.GetKey())) {
			b.WriteString("[" + name + "=" + EscapeKey(e.GetKey()[name]) + "]")
		}
	}
	return b.String()
}
