package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// maxJSONDepth is about twice the depth of the schema.
const maxJSONDepth = 32

// A cursor walks JSON text that is known to be valid, without building a tree.
// A copy of a cursor looks ahead.
type cursor struct {
	src string
	pos int
}

// peek returns the first byte of the next name, value or closing bracket.
func (c *cursor) peek() byte {
	for ; c.pos < len(c.src); c.pos++ {
		// Valid text has its separators in the right places, so they say nothing.
		if b := c.src[c.pos]; b > ' ' && b != ',' && b != ':' {
			return b
		}
	}
	return 0
}

// enter steps into an object or an array, if the next value starts with bracket.
func (c *cursor) enter(bracket byte) bool {
	if c.peek() != bracket {
		return false
	}
	c.pos++
	return true
}

// more reports whether the object or array has more in it, and leaves it if not.
func (c *cursor) more() bool {
	if b := c.peek(); b != '}' && b != ']' {
		return true
	}
	c.pos++
	return false
}

// atScalar reports whether the next value is a string, a number or a boolean.
func (c *cursor) atScalar() bool {
	b := c.peek()
	return b != '{' && b != '[' && b != 'n'
}

// text reads a name or a scalar. A number keeps the digits that it was given.
func (c *cursor) text() string {
	quoted := c.peek() == '"'
	start := c.pos
	if !quoted {
		for c.pos < len(c.src) && c.src[c.pos] > ' ' && c.src[c.pos] != ',' && c.src[c.pos] != '}' && c.src[c.pos] != ']' {
			c.pos++
		}
		return c.src[start:c.pos]
	}
	escaped := false
	for c.pos++; c.src[c.pos] != '"'; c.pos++ {
		if c.src[c.pos] == '\\' {
			escaped = true
			c.pos++
		}
	}
	c.pos++
	if !escaped {
		return c.src[start+1 : c.pos-1]
	}
	var text string
	_ = json.Unmarshal([]byte(c.src[start:c.pos]), &text) // it is valid
	return text
}

// skip passes over one value, and returns how deeply it nests.
func (c *cursor) skip() (deepest int) {
	for depth := 0; ; {
		switch c.peek() {
		case '{', '[':
			c.pos++
			depth++
			deepest = max(deepest, depth)
		case '}', ']':
			c.pos++
			depth--
		default:
			c.text()
		}
		if depth == 0 {
			return deepest
		}
	}
}

// kind names the next value without showing it, since it may be a secret.
func (c *cursor) kind() string {
	switch c.peek() {
	case '{':
		return "an object"
	case '[':
		return "an array"
	case 'n':
		return "null"
	}
	return "a single value"
}

func lineAt(text string, offset int) int { return 1 + strings.Count(text[:offset], "\n") }

// strayCharacter matches what package json quotes from its input, except for
// JSON's own punctuation. The rest may be part of a secret.
var strayCharacter = regexp.MustCompile(`character '(\\.+?|[^\]\[{},:"])'`)

// checkJSON returns the offset of the first fault in data that a client wrote.
func checkJSON(data []byte, text string) (offset int, err error) {
	if !json.Valid(data) {
		err := json.Unmarshal(data, new(json.RawMessage))
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			offset = max(int(syntax.Offset)-1, 0)
		}
		return offset, fmt.Errorf("not valid JSON: %s", strayCharacter.ReplaceAllString(err.Error(), "character"))
	}
	if c := (cursor{src: text}); c.skip() > maxJSONDepth {
		return 0, fmt.Errorf("JSON nested more than %d deep", maxJSONDepth)
	}
	return 0, nil
}
