package config

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"go.yaml.in/yaml/v4"
)

// maxAliasNodes bounds what YAML aliases may stand for, in nodes.
const maxAliasNodes = 10_000_000

// yamlToJSON rewrites a YAML document as JSON with every value on its original
// line. Scalars become strings and the schema gives them their types, so the
// name 1.10 and the key 0123 stay as they were written.
func yamlToJSON(text string) (json string, line int, err error) {
	var document *yaml.Node
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var next yaml.Node
		if err := decoder.Decode(&next); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			line, err := yamlFault(text, err)
			return "", line, err
		}
		if content := next.Content[0]; content.Tag != "!!null" {
			if document != nil {
				return "", next.Line, errors.New("a second YAML document starts here; a configuration is one document")
			}
			document = content
		}
	}
	if document == nil {
		return "{}", 0, nil
	}
	w := yamlWriter{line: 1, budget: len(text) + maxAliasNodes}
	if err := w.value(document, 0); err != nil {
		return "", w.line, err
	}
	return w.String(), 0, nil
}

func yamlFault(text string, err error) (line int, _ error) {
	fault, ok := errors.AsType[*yaml.LoadError](err)
	if !ok {
		return 0, errors.New("not valid YAML")
	}
	message, line, start := fault.Message, fault.Mark.Line, fault.ContextMark.Line
	if start > 0 && start != line {
		message += fmt.Sprintf(" (%s that starts on line %d)", fault.ContextMsg, start)
	}
	// The parser may notice a stray character only on the next line.
	lines := strings.Split(text, "\n")
	end := min(line, len(lines))
	switch near := "\n" + strings.Join(lines[max(end-2, 0):end], "\n"); {
	case strings.HasPrefix(message, "unknown anchor"): // its name may be a secret
		message = "an alias has no anchor; quote a value that starts with *"
	case strings.Contains(near, "\n\t"):
		message += "; indent with spaces, not tabs"
	case strings.Contains(near, "\u00a0"):
		message += "; there is a no-break space on this line or the one before"
	}
	return line, errors.New("not valid YAML: " + message)
}

type yamlWriter struct {
	strings.Builder
	line   int
	budget int
}

// reach moves down to the line of n, and counts n against the limits.
func (w *yamlWriter) reach(n *yaml.Node, depth int) error {
	for ; w.line < n.Line; w.line++ {
		w.WriteByte('\n')
	}
	switch w.budget--; {
	case depth > maxJSONDepth:
		return fmt.Errorf("YAML nested more than %d deep", maxJSONDepth)
	case w.budget < 0 || w.Len() > maxFileBytes:
		return errors.New("the YAML aliases stand for too much")
	case n.Style&yaml.TaggedStyle != 0 && n.Tag != "!!str":
		return errors.New("YAML tags are not supported; quote a value that starts with an exclamation mark")
	}
	return nil
}

func (w *yamlWriter) value(n *yaml.Node, depth int) error {
	if err := w.reach(n, depth); err != nil {
		return err
	}
	switch {
	case n.Kind == yaml.AliasNode:
		return w.value(n.Alias, depth+1)
	case n.Kind == yaml.MappingNode:
		w.WriteByte('{')
		defer w.WriteString("}")
		return w.members(n, depth+1, map[string]*yaml.Node{})
	case n.Kind == yaml.SequenceNode:
		w.WriteByte('[')
		for i, element := range n.Content {
			if i > 0 {
				w.WriteByte(',')
			}
			if err := w.value(element, depth+1); err != nil {
				return err
			}
		}
		w.WriteByte(']')
	case n.Tag == "!!null":
		w.WriteString("null")
	default:
		w.WriteString(quote(n.Value))
	}
	return nil
}

// members writes the members of a mapping, and then those that it merges with
// <<. written has the mapping that first gave each name, which overrides the rest.
func (w *yamlWriter) members(n *yaml.Node, depth int, written map[string]*yaml.Node) error {
	var merged []*yaml.Node
	for i := 0; i < len(n.Content); i += 2 {
		name, value := n.Content[i], n.Content[i+1]
		if err := w.reach(name, depth); err != nil {
			return err
		}
		switch from, given := written[name.Value]; {
		case name.Kind != yaml.ScalarNode:
			return errors.New("a name must be plain text")
		case name.Tag == "!!merge" && value.Kind == yaml.SequenceNode:
			merged = append(merged, value.Content...)
		case name.Tag == "!!merge":
			merged = append(merged, value)
		case !given || from == n: // a name twice in one mapping is refused later
			if len(written) > 0 {
				w.WriteByte(',')
			}
			written[name.Value] = n
			w.WriteString(quote(name.Value) + ":")
			if err := w.value(value, depth); err != nil {
				return err
			}
		}
	}
	for _, source := range merged {
		if source.Kind == yaml.AliasNode {
			source = source.Alias
		}
		if source.Kind != yaml.MappingNode {
			return errors.New("<< takes a mapping, or a list of them")
		}
		// The copy is a mapping of its own, even if it is merged twice.
		if err := w.members(new(*source), depth+1, written); err != nil {
			return err
		}
	}
	return nil
}
