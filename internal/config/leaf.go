package config

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/openconfig/goyang/pkg/yang"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

const (
	// maxStringBytes bounds a string whose type sets no length.
	maxStringBytes = 4096
	// maxLeafListValues bounds a leaf-list that sets no max-elements.
	maxLeafListValues = 1024
)

// A leafType holds the restrictions of a leaf's type, and how to write its field.
type leafType struct {
	address  bool
	patterns []pattern
	// assign writes a value to the leaf's field, or appends it to a leaf-list's.
	assign assigner
}

type pattern struct {
	text string
	*regexp.Regexp
}

func compileType(n *schema.Node) leafType {
	t := leafType{address: strings.HasSuffix(n.YANGType.Name, "-address-no-zone")}
	t.assign = assignerFor(n, t.address)
	if n.Config && !t.address {
		for _, text := range n.YANGType.Pattern {
			// XML Schema's patterns are anchored (RFC 7950 §9.4.5).
			t.patterns = append(t.patterns, pattern{text, regexp.MustCompile(`^(?:` + text + `)$`)})
		}
	}
	return t
}

// convert turns what a client wrote into the leaf's canonical value, and checks
// it. Only the text counts, since clients cannot tell which JSON type is wanted:
// gnmic sends the name 100 as a number.
func (n *node) convert(text string) (schema.Value, error) {
	if len(text) > maxStringBytes {
		return schema.Value{}, fmt.Errorf("the value has %d bytes, and the limit is %d", len(text), maxStringBytes)
	}
	v, err := n.Parse(text)
	if err != nil {
		var retry error
		if v, retry = n.Parse(n.respell(text)); retry != nil {
			return v, err
		}
	}
	if err := n.check(v); err != nil {
		return v, err
	}
	switch {
	case n.YANGType.Name == "hex-string":
		v.Text = strings.ToLower(v.Text)
	case strings.HasPrefix(n.YANGType.Name, "ip") && strings.HasSuffix(n.YANGType.Name, "-prefix"):
		prefix, err := netip.ParsePrefix(v.Text)
		if err != nil {
			return v, fmt.Errorf("%q is not an IP prefix", text)
		}
		v.Text = prefix.Masked().String()
	case v.Type == schema.Decimal && math.Float64frombits(v.Num) == 0:
		v.Num = 0 // not minus zero
	}
	return v, nil
}

var floatSyntax = regexp.MustCompile(`^\d{1,30}(\.\d{1,30})?([eE][+-]?\d{1,2})?$`)

// respell returns the plain form of True, of 0x1f, and of a whole number that
// went through a float, such as 1e9.
func (n *node) respell(text string) string {
	switch n.Type {
	case schema.Bool:
		return strings.ToLower(text)
	case schema.Uint, schema.Uint64:
		if digits, ok := strings.CutPrefix(text, "0x"); ok {
			if u, err := strconv.ParseUint(digits, 16, 64); err == nil {
				return strconv.FormatUint(u, 10)
			}
		}
		if floatSyntax.MatchString(text) {
			if r, ok := new(big.Rat).SetString(text); ok {
				return r.RatString()
			}
		}
	}
	return text
}

// check applies the restrictions of the leaf's type to v.
func (n *node) check(v schema.Value) error {
	t := n.YANGType
	var number yang.Number
	switch v.Type {
	case schema.String:
		return n.checkString(v)
	case schema.Uint, schema.Uint64:
		number = yang.FromUint(v.Num)
	case schema.Decimal:
		var err error
		if number, err = yang.ParseDecimal(v.String(), uint8(t.FractionDigits)); err != nil {
			return fmt.Errorf("%.64s is too large, or has more than %d digits after the point", v, t.FractionDigits)
		}
	default:
		return nil
	}
	if !inRange(t.Range, number) {
		return fmt.Errorf("%s is outside the range %s of %s", v, t.Range, t.Name)
	}
	return nil
}

func (n *node) checkString(v schema.Value) error {
	t := n.YANGType
	if n.address {
		addr, err := netip.ParseAddr(v.Text)
		if err != nil || addr.Is4() && strings.HasPrefix(t.Name, "ipv6") || addr.Is6() && strings.HasPrefix(t.Name, "ipv4") {
			return fmt.Errorf("%s is not a valid %s", n.show(v), t.Name)
		}
		return nil
	}
	if !utf8.ValidString(v.Text) {
		return errors.New("the value is not UTF-8")
	}
	if strings.ContainsFunc(v.Text, notInYANG) {
		return fmt.Errorf("%s holds a control character, which no YANG string may", n.show(v))
	}
	if !inRange(t.Length, yang.FromInt(int64(utf8.RuneCountInString(v.Text)))) {
		return fmt.Errorf("%s is outside the length %s", n.show(v), t.Length)
	}
	for _, p := range n.patterns {
		if !p.MatchString(v.Text) {
			return fmt.Errorf("%s does not match the pattern %s of %s", n.show(v), p.text, t.Name)
		}
	}
	return nil
}

// notInYANG follows yang-char of RFC 7950 §14.
func notInYANG(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r >= 0xFDD0 && r <= 0xFDEF || r&0xFFFE == 0xFFFE
}

func inRange(ranges yang.YangRange, n yang.Number) bool {
	return len(ranges) == 0 || slices.ContainsFunc(ranges, func(r yang.YRange) bool { return !n.Less(r.Min) && !r.Max.Less(n) })
}

// show returns v for an error, unless it is a secret.
func (n *node) show(v schema.Value) string {
	switch {
	case n.Secret:
		return "the value"
	case v.Type == schema.String:
		return fmt.Sprintf("%.64q", v.Text)
	}
	return v.String()
}
