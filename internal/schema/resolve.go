package schema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// The wildcards of the gNMI path conventions.
const (
	anyOne   = "*"
	anyDepth = "..."
)

// Resolve returns the one schema path that a prefix and a path name. Keys may be
// omitted or "*", but no element may be a wildcard. The error is a *PathError.
func Resolve(prefix, path *gnmi.Path) (Path, error) {
	origin, elems, err := join(prefix, path)
	if err != nil {
		return Path{}, err
	}
	if slices.ContainsFunc(elems, isWildcard) {
		return Path{}, invalidf("the path %q has a wildcard for a name; name each node", spell(elems))
	}
	steps, n := make([]Step, len(elems)), Root()
	for i, e := range elems {
		child, unknown := n.Lookup(e.GetName())
		if unknown != nil {
			return Path{}, unknown
		}
		n, steps[i] = child, Step{Node: child, Name: e.GetName()}
		if steps[i].Keys, err = resolveKeys(n, e.GetKey()); err != nil {
			return Path{}, err
		}
	}
	return Path{Origin: origin, Steps: steps}, nil
}

// Expand returns every schema path that a prefix and a path match, with "*" and
// "..." replaced by names. There is at least one, or the error is a *PathError.
func Expand(prefix, path *gnmi.Path) ([]Path, error) {
	origin, elems, err := join(prefix, path)
	if err != nil {
		return nil, err
	}
	// A path already stands for everything below it.
	for len(elems) > 0 && elems[len(elems)-1].GetName() == anyDepth {
		elems = elems[:len(elems)-1]
	}
	m := matcher{origin: origin, elems: elems}
	if m.match(Root(), make([]Step, 0, len(elems)), 0); len(m.found) > 0 {
		return m.found, nil
	}
	flat := matcher{origin: origin, elems: elems, flatKeys: true}
	if flat.match(Root(), nil, 0); len(flat.found) > 0 {
		return flat.found, nil
	}
	return nil, m.failure()
}

func isWildcard(e *gnmi.PathElem) bool { return e.GetName() == anyOne || e.GetName() == anyDepth }

// A matcher searches the schema for the elements of one path.
type matcher struct {
	origin string
	elems  []*gnmi.PathElem
	// flatKeys reads a list's key values from the elements that follow its name,
	// in the alphabetical order of the keys. That is how gnmi_cli prints a path.
	flatKeys bool

	found []Path
	err   *PathError        // the first reason for which a branch failed
	seen  map[position]bool // keeps a path with many "..." linear
}

type position struct {
	node *Node
	elem int
}

// match continues below n, which steps leads to, with the element at i.
func (m *matcher) match(n *Node, steps []Step, i int) {
	if i == len(m.elems) {
		m.found = append(m.found, Path{Origin: m.origin, Steps: slices.Clone(steps)})
		return
	}
	switch name := m.elems[i].GetName(); name {
	case anyDepth:
		if m.seen == nil {
			m.seen = map[position]bool{}
		}
		if m.seen[position{n, i}] {
			return
		}
		m.seen[position{n, i}] = true
		m.match(n, steps, i+1)
		for _, child := range n.Children {
			m.match(child, append(steps, Step{Node: child, Name: child.Name}), i)
		}
	case anyOne:
		for _, child := range n.Children {
			m.enter(steps, Step{Node: child, Name: child.Name}, i)
		}
	default:
		if child := n.member(name); child != nil {
			m.enter(steps, Step{Node: child, Name: name}, i)
		} else if !slices.ContainsFunc(m.elems[:i], isWildcard) {
			_, err := n.Lookup(name)
			m.err = unknownf("%v", err)
		}
	}
}

// enter adds the keys of the element at i to step, and carries on below it.
func (m *matcher) enter(steps []Step, step Step, i int) {
	given, next := m.elems[i].GetKey(), i+1
	if m.flatKeys && len(given) == 0 {
		given = map[string]string{}
		for _, name := range slices.Sorted(slices.Values(names(step.Node.Keys))) {
			if next == len(m.elems) || m.elems[next].GetName() == anyDepth || step.Node.member(m.elems[next].GetName()) != nil {
				break
			}
			given[name] = m.elems[next].GetName()
			next++
		}
	}
	var err *PathError
	if step.Keys, err = resolveKeys(step.Node, given); err == nil {
		m.match(step.Node, append(steps, step), next)
	} else if m.err == nil && m.elems[i].GetName() != anyOne {
		m.err = err
	}
}

func (m *matcher) failure() *PathError {
	if m.err != nil {
		return m.err
	}
	return unknownf("the path %q matches nothing in the schema", spell(m.elems))
}

func resolveKeys(list *Node, given map[string]string) ([]Key, *PathError) {
	if len(given) == 0 {
		return nil, nil
	}
	if list.Kind != List {
		return nil, invalidf("%s is not a list, and takes no key", list)
	}
	keys := make([]Key, len(list.Keys))
	for name := range given {
		i := slices.Index(list.Keys, list.member(name))
		if i < 0 {
			return nil, invalidf("%s has no key %q; its keys are %s", list, name, strings.Join(names(list.Keys), ", "))
		}
		if keys[i].Name != "" {
			return nil, invalidf("%s: the key %s is given twice", list, list.Keys[i].Name)
		}
		keys[i] = Key{Name: name, Text: given[name]}
		if given[name] == anyOne {
			continue
		}
		var err error
		if keys[i].Value, err = list.Keys[i].Parse(unquote(given[name])); err != nil {
			return nil, invalidf("%s: key %s: %v", list, list.Keys[i].Name, err)
		}
	}
	return keys, nil
}

// unquote removes the quotes that XPath wants around a key, and that clients
// put on the wire as typed. A value that really has them is quoted twice.
func unquote(text string) string {
	if n := len(text); n >= 2 && text[0] == text[n-1] && (text[0] == '"' || text[0] == '\'') {
		return text[1 : n-1]
	}
	return text
}

func (n *Node) member(name string) *Node {
	module, bare, qualified := strings.Cut(name, ":")
	if !qualified {
		return n.byName[name]
	}
	if child := n.byName[bare]; child != nil && child.Module == module {
		return child
	}
	return nil
}

// Lookup returns the child that a path element or a JSON member names, with or
// without its module. The error is a *PathError that offers the nearest name.
func (n *Node) Lookup(name string) (*Node, error) {
	if child := n.member(name); child != nil {
		return child, nil
	}
	if n.IsLeaf() {
		return nil, unknownf("%s is a leaf, and has no %.64q below it", n, name)
	}
	bare := name[strings.IndexByte(name, ':')+1:]
	hint := fmt.Sprintf("did you mean %q?", Nearest(bare, names(n.Children)))
	if child := n.byName[bare]; child != nil {
		hint = fmt.Sprintf("did you mean %q?", child.Module+":"+child.Name)
	} else if below := n.closest(bare); below != nil {
		hint += " There is also " + below.Path
	}
	return nil, unknownf("%s has no node %.64q; %s", n, name, hint)
}

// closest returns the shallowest descendant with the given name, or nil.
func (n *Node) closest(name string) *Node {
	for queue := []*Node{n}; len(queue) > 0; queue = append(queue[1:], queue[0].Children...) {
		if found := queue[0].byName[name]; found != nil {
			return found
		}
	}
	return nil
}

func names(nodes []*Node) []string {
	out := make([]string, len(nodes))
	for i, n := range nodes {
		out[i] = n.Name
	}
	return out
}

// Nearest returns the candidate that the fewest edits turn into name.
func Nearest(name string, candidates []string) string {
	name = strings.ToLower(name[:min(len(name), 64)])
	nearest, least := "", -1
	for _, c := range candidates {
		if d := editDistance(name, c); least < 0 || d < least {
			nearest, least = c, d
		}
	}
	return nearest
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
