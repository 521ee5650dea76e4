package config

import (
	"errors"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

const (
	// maxOperations bounds a Set, with its wildcard names expanded. It allows
	// 10,000 LSPs of 50 leaves, each in an update of its own.
	maxOperations = 500_000
	// maxWildcardNames bounds the deletes that search the schema.
	maxWildcardNames = 1000
)

// A write is a replace or an update.
type write struct {
	path    schema.Path
	json    string
	replace bool
}

// FromSet returns the Edit that a Set asks for: its deletes, then its replaces,
// then its updates (gNMI §3.4). It does not look at extensions. Faults in paths
// and encodings are returned at once, and faults in values by the Edit.
func FromSet(req *gnmi.SetRequest) (Edit, error) {
	if len(req.GetUnionReplace()) > 0 {
		return nil, Errorf(Unsupported, "union_replace is not implemented; use replace")
	}
	count := len(req.GetReplace()) + len(req.GetUpdate())
	deletes, err := parseDeletes(req.GetPrefix(), req.GetDelete())
	if err != nil {
		return nil, err
	}
	if len(deletes)+count > maxOperations {
		return nil, Errorf(Exhausted, "a Set has at most %d operations; send whole entries as JSON, or split it", maxOperations)
	}
	writes := make([]write, count)
	for i, u := range slices.Concat(req.GetReplace(), req.GetUpdate()) {
		if writes[i], err = parseWrite(req.GetPrefix(), u); err != nil {
			return nil, err
		}
		writes[i].replace = i < len(req.GetReplace())
	}

	return func(view View) ([]Change, error) {
		d := newDraft(view)
		for _, path := range deletes {
			if err := d.delete(path); err != nil {
				return nil, err
			}
		}
		d.forgetDeletedSecrets()
		for _, w := range writes {
			if err := w.apply(d); err != nil {
				return nil, err
			}
		}
		return d.changes(), nil
	}, nil
}

func pathFault(err error) error {
	if bad, ok := errors.AsType[*schema.PathError](err); ok && bad.Unknown {
		return Errorf(UnknownPath, "%w", err)
	}
	return Errorf(Invalid, "%w", err)
}

func parseDeletes(prefix *gnmi.Path, paths []*gnmi.Path) ([]schema.Path, error) {
	var all []schema.Path
	searches := 0
	for _, path := range paths {
		found := make([]schema.Path, 1)
		var err error
		if !hasWildcardName(prefix) && !hasWildcardName(path) {
			found[0], err = schema.Resolve(prefix, path)
		} else if searches++; searches > maxWildcardNames {
			return nil, Errorf(Exhausted, "a Set has at most %d deletes with a wildcard for a name", maxWildcardNames)
		} else {
			found, err = schema.Expand(prefix, path)
		}
		if err != nil {
			return nil, pathFault(err)
		}
		// A wildcard passes over state and keys, but must match something else.
		first := found[0]
		found = slices.DeleteFunc(found, func(p schema.Path) bool { return !p.Node().Config || p.Node().IsKey })
		switch {
		case len(found) == 0 && first.Node().Config:
			return nil, Errorf(Invalid, "%s: a key cannot be deleted; delete its entry", first)
		case len(found) == 0:
			return nil, Errorf(Invalid, "%s: %s", first, readOnly)
		}
		if all = append(all, found...); len(all) > maxOperations {
			break
		}
	}
	return all, nil
}

func hasWildcardName(p *gnmi.Path) bool {
	return slices.ContainsFunc(p.GetElem(), func(e *gnmi.PathElem) bool { return e.GetName() == "*" || e.GetName() == "..." })
}

func parseWrite(prefix *gnmi.Path, u *gnmi.Update) (write, error) {
	path, err := schema.Resolve(prefix, u.GetPath())
	if err != nil {
		return write{}, pathFault(err)
	}
	if !path.Node().Config {
		return write{}, Errorf(Invalid, "%s: %s", path, readOnly)
	}
	for i, step := range path.Steps {
		if wholeList := i == len(path.Steps)-1 && step.Keys == nil; step.Node.Kind == schema.List && !wholeList {
			if err := checkKeys(step); err != nil {
				return write{}, Errorf(Invalid, "%s: %v", schema.Path{Steps: append(path.Steps[:i:i], schema.Step{Node: step.Node})}, err)
			}
		}
	}
	text, err := jsonOf(u)
	if refusal, ok := errors.AsType[*Error](err); ok {
		return write{}, Errorf(refusal.Fault, "%s: %v", path, err)
	}
	return write{path: path, json: text}, err
}

func checkKeys(step schema.Step) error {
	list := nodeOf(step.Node)
	if step.Given() < len(list.Keys) { // gNMI §3.4.5
		return Errorf(Invalid, "an update or a replace needs a value for each key: %s", names(list.keys()))
	}
	for i, key := range list.keys() {
		if err := key.check(step.Keys[i].Value); err != nil {
			return Errorf(Invalid, "key %s: %v", key.Name, err)
		}
	}
	return nil
}

func (w write) apply(d *draft) error {
	n, steps := nodeOf(w.path.Node()), w.path.Steps
	if w.replace && n.Kind != schema.Leaf {
		if err := d.delete(w.path); err != nil {
			return err
		}
	}
	m := merger{draft: d, cursor: cursor{src: w.json}}
	if n.Kind != schema.Leaf {
		m.unquote()
	}
	if n.Kind == schema.Container {
		m.unbracket()
	}
	m.unwrap(n)

	// p ends at the node if that is one struct, and at its parent if not.
	p := d.top()
	for _, step := range steps {
		switch child := nodeOf(step.Node); {
		case child.Kind == schema.Container:
			p = &place{node: child, up: p}
		case step.Keys != nil:
			var err error
			if p, err = d.element(p, child, keyValues(step)); err != nil {
				return err
			}
		}
	}
	switch {
	case p.node == n && n.Kind == schema.List:
		return m.entry(p, w.replace)
	case p.node == n:
		return m.object(p)
	case n.Kind == schema.List && m.peek() == '{' && (!w.replace || !n.Outermost):
		// One element with its keys in the body. To replace every LSP or peer by it
		// is unlikely to be meant.
		element, err := m.openElement(p, n)
		if err != nil {
			return err
		}
		return m.object(element)
	}
	return m.child(p, n)
}

// unquote steps into a string that holds an object or an array. gnmic takes the
// brackets off an array on its command line, and sends several elements as a string.
func (m *merger) unquote() {
	ahead := m.cursor
	if ahead.peek() != '"' {
		return
	}
	text := strings.TrimSpace(ahead.text())
	if strings.IndexAny(text, `[{"`) != 0 {
		return
	}
	for _, candidate := range [...]string{text, "[" + text + "]"} {
		if _, err := checkJSON([]byte(candidate), candidate); err == nil {
			m.cursor = cursor{src: candidate}
			return
		}
	}
}

// unbracket steps into an array of one, which is what gnmic's get --values-only prints.
func (m *merger) unbracket() {
	if ahead := m.cursor; ahead.enter('[') && ahead.more() {
		body := ahead
		if ahead.skip(); !ahead.more() {
			m.cursor = body
		}
	}
}

// unwrap steps into a body that is wrapped in the name of its own node, as
// RESTCONF writes it and as clients often copy it.
func (m *merger) unwrap(n *node) {
	ahead := m.cursor
	if n.parent == nil || n.Child(n.Name) != nil || !ahead.enter('{') || !ahead.more() {
		return
	}
	if name := ahead.text(); name == n.Name || name == n.Module+":"+n.Name {
		body := ahead
		if ahead.skip(); !ahead.more() {
			m.cursor = body
		}
	}
}

// entry merges the body of the list element that a path names: an object, or an
// array of one.
func (m *merger) entry(p *place, replace bool) error {
	m.unbracket()
	if ahead := m.cursor; replace && ahead.enter('{') && !ahead.more() { // gNMI §3.4.4
		return p.invalid(nil, "an entry cannot be replaced with {}; give at least its keys, or delete it")
	}
	return m.object(p)
}
