package yangsimple

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/openconfig/goyang/pkg/yang"
)

// A statement is a YANG statement that, unlike goyang's, can be edited.
type statement struct {
	keyword, argument string
	hasArgument       bool
	body              []*statement
}

func parse(file string, text []byte) (*statement, error) {
	parsed, err := yang.Parse(string(text), file)
	if err != nil {
		return nil, err
	}
	if len(parsed) != 1 {
		return nil, fmt.Errorf("%s holds %d modules, not one", file, len(parsed))
	}
	return editable(parsed[0]), nil
}

func editable(from *yang.Statement) *statement {
	s := &statement{keyword: from.Keyword, argument: from.Argument, hasArgument: from.HasArgument}
	for _, sub := range from.SubStatements() {
		s.body = append(s.body, editable(sub))
	}
	return s
}

func (s *statement) clone() *statement {
	c := *s
	c.body = nil
	for _, sub := range s.body {
		c.body = append(c.body, sub.clone())
	}
	return &c
}

// all returns the substatements with a keyword.
func (s *statement) all(keyword string) []*statement {
	return slices.DeleteFunc(slices.Clone(s.body), func(sub *statement) bool { return sub.keyword != keyword })
}

// find returns the substatement with an argument and one of the keywords, or nil.
func (s *statement) find(argument string, keywords ...string) *statement {
	for _, sub := range s.body {
		if sub.argument == argument && slices.Contains(keywords, sub.keyword) {
			return sub
		}
	}
	return nil
}

// prune removes, at every depth, the statements that drop picks.
func (s *statement) prune(drop func(*statement) bool) {
	s.body = slices.DeleteFunc(s.body, drop)
	for _, sub := range s.body {
		sub.prune(drop)
	}
}

func (s *statement) text() []byte {
	var b bytes.Buffer
	s.write(&b)
	return b.Bytes()
}

var escapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

func (s *statement) write(b *bytes.Buffer) {
	b.WriteString(s.keyword)
	switch {
	case !s.hasArgument:
	case !strings.Contains(s.argument, "'"): // goyang keeps backslashes in a double-quoted pattern
		fmt.Fprintf(b, " '%s'", s.argument)
	default:
		fmt.Fprintf(b, ` "%s"`, escapes.Replace(s.argument))
	}
	if len(s.body) == 0 {
		b.WriteString(";\n")
		return
	}
	b.WriteString(" {\n")
	for _, sub := range s.body {
		sub.write(b)
	}
	b.WriteString("}\n")
}
