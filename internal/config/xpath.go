package config

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// A condition is a must or a when statement, compiled. Its language is the part
// of XPath 1.0 that the model uses: or, and, not(), parentheses, and
// comparisons between literals, numbers and relative paths that lead through
// containers to a leaf.
type condition struct {
	text    string
	message string // the error-message, if there is one
	holds   test
	// reads are the leaves of the root entry that the expression names.
	reads []*node
}

// A test and an operand are evaluated at the place of the context node's parent.
type (
	test func(*place) bool
	// An operand reports false for a path to a leaf that is not set.
	operand struct {
		text    func(*place) (string, bool)
		numeric bool
		path    bool
	}
)

// conditionsOf compiles n's statements with the keyword, which ygot's schema
// keeps as untyped JSON. goyang files the when of a uses or an augment under
// each child, as if it were the child's own, so the model has none of those.
func conditionsOf(n *node, keyword string) ([]*condition, error) {
	var all []*condition
	for _, extra := range n.Entry.Extra[keyword] {
		statement, _ := extra.(map[string]any)
		text, _ := statement["Name"].(string)
		c, err := compileCondition(n, text)
		if err != nil {
			return nil, fmt.Errorf("%s %q: %w", keyword, text, err)
		}
		errorMessage, _ := statement["ErrorMessage"].(map[string]any)
		message, _ := errorMessage["Name"].(string)
		c.message = strings.Join(strings.Fields(message), " ")
		all = append(all, c)
	}
	return all, nil
}

var xpathToken = regexp.MustCompile(`'[^']*'|"[^"]*"|[!<>]=|\d+(?:\.\d+)?|\.\.|[A-Za-z_][\w.:-]*|\S`)

func compileCondition(context *node, text string) (*condition, error) {
	p := &xpathParser{context: context, tokens: xpathToken.FindAllString(text, -1)}
	holds := p.or()
	if len(p.tokens) > 0 {
		p.fail("unexpected %q", p.tokens[0])
	}
	return &condition{text: text, holds: holds, reads: p.reads}, p.err
}

type xpathParser struct {
	context *node
	tokens  []string
	reads   []*node
	err     error
}

func (p *xpathParser) fail(format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
	p.tokens = nil
}

func (p *xpathParser) peek() string {
	if len(p.tokens) == 0 {
		return ""
	}
	return p.tokens[0]
}

func (p *xpathParser) next() string {
	token := p.peek()
	p.accept(token)
	return token
}

func (p *xpathParser) accept(token string) bool {
	if len(p.tokens) == 0 || p.tokens[0] != token {
		return false
	}
	p.tokens = p.tokens[1:]
	return true
}

func (p *xpathParser) expect(token string) {
	if !p.accept(token) {
		p.fail("expected %q", token)
	}
}

func (p *xpathParser) or() test {
	left := p.and()
	if !p.accept("or") {
		return left
	}
	right := p.or()
	return func(at *place) bool { return left(at) || right(at) }
}

func (p *xpathParser) and() test {
	left := p.term()
	if !p.accept("and") {
		return left
	}
	right := p.and()
	return func(at *place) bool { return left(at) && right(at) }
}

func (p *xpathParser) term() test {
	negated := p.accept("not")
	if !negated && p.peek() != "(" {
		return p.comparison()
	}
	p.expect("(")
	inner := p.or()
	p.expect(")")
	return func(at *place) bool { return inner(at) != negated }
}

var relations = map[string]func(order int) bool{
	"=":  func(order int) bool { return order == 0 },
	"!=": func(order int) bool { return order != 0 },
	"<":  func(order int) bool { return order < 0 },
	"<=": func(order int) bool { return order <= 0 },
	">":  func(order int) bool { return order > 0 },
	">=": func(order int) bool { return order >= 0 },
}

// comparison follows XPath 1.0 §3.4: nothing compares with a leaf that is not
// set, and a path alone asks whether it is set, whatever its value.
func (p *xpathParser) comparison() test {
	left := p.operand()
	relation := relations[p.peek()]
	if relation == nil {
		if !left.path {
			p.fail("expected a comparison")
		}
		return func(at *place) bool { _, ok := left.text(at); return ok }
	}
	operator, right := p.next(), p.operand()
	numeric := left.numeric || right.numeric || operator[0] == '<' || operator[0] == '>'
	return func(at *place) bool {
		a, hasA := left.text(at)
		b, hasB := right.text(at)
		if !hasA || !hasB {
			return false
		}
		if !numeric {
			return relation(strings.Compare(a, b))
		}
		x, y := xpathNumber(a), xpathNumber(b)
		if math.IsNaN(x) || math.IsNaN(y) {
			return operator == "!="
		}
		return relation(cmp.Compare(x, y))
	}
}

func xpathNumber(text string) float64 {
	f, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return math.NaN()
	}
	return f
}

func (p *xpathParser) operand() operand {
	token := p.peek()
	quoted := len(token) > 1 && (token[0] == '\'' || token[0] == '"')
	if !quoted && math.IsNaN(xpathNumber(token)) {
		return p.path()
	}
	if p.next(); quoted {
		token = token[1 : len(token)-1]
	}
	return operand{text: func(*place) (string, bool) { return token, true }, numeric: !quoted}
}

func (p *xpathParser) path() operand {
	// top is the highest node on the way, which the context is in or is.
	n, top := p.context, p.context
	for more := true; more; more = p.accept("/") {
		switch step := p.next(); step {
		case ".":
		case "..":
			if n = n.parent; n != nil && n.depth < top.depth {
				top = n
			}
		default:
			name := step[strings.IndexByte(step, ':')+1:]
			if n = childNamed(n, name); n != nil && (n.Kind == schema.List || !n.Config) {
				n = nil
			}
		}
		if n == nil {
			break
		}
	}
	if n == nil || n.Kind != schema.Leaf || n.Type == schema.Identity || top == p.context && top.Kind == schema.List {
		p.fail("a path must lead through containers to a configuration leaf that is not an identityref")
		return operand{}
	}
	if n.Owner == schema.Root() {
		p.reads = append(p.reads, n)
	}
	if top == p.context {
		top = top.parent
	}
	return operand{path: true, text: func(at *place) (string, bool) {
		for at.node != top {
			at = at.up
		}
		v := descend(at.read(), n.Parent).Leaf(n.Node)
		return v.String(), v.Exists()
	}}
}

func childNamed(n *node, name string) *node {
	for _, child := range n.children {
		if child.Name == name {
			return child
		}
	}
	return nil
}

// descend returns the container below s, or s itself, that is an instance of n.
func descend(s schema.Struct, n *schema.Node) schema.Struct {
	if !s.Exists() || s.Node() == n {
		return s
	}
	return descend(s, n.Parent).Container(n)
}
