package schema

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"reflect"
	"strconv"
	"strings"

	"github.com/openconfig/goyang/pkg/yang"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
)

// A Type is a family of YANG types that are all encoded alike.
type Type uint8

// The types of leaves. The 64-bit integers stand apart because RFC 7951 writes
// them as strings.
const (
	Absent Type = iota // the type of the zero Value
	String
	Bool
	Int
	Int64
	Uint
	Uint64
	Decimal
	Binary
	Empty
	Enum
	Identity
	Union // of a Node only: a Value has the type of one of the members
)

// A Value is the content of a leaf. Equal content gives Values that are ==.
type Value struct {
	Type Type
	// Num is an integer in two's complement, 0 or 1 for a Bool, the IEEE 754 bits
	// of a Decimal, and the place in Text at which an Identity's name starts.
	Num uint64
	// Text is a String, the bytes of a Binary, the name of an Enum, or
	// "module:name" for an Identity.
	Text string
}

// Exists reports whether the leaf is set.
func (v Value) Exists() bool { return v.Type != Absent }

// Name returns the name of an Enum or an Identity, without a module.
func (v Value) Name() string { return v.Text[v.Num:] }

// AppendText appends the canonical text of v, which is how a path spells it as
// a key. An identity has no module prefix.
func (v Value) AppendText(b []byte) []byte {
	switch v.Type {
	case String:
		return append(b, v.Text...)
	case Enum, Identity:
		return append(b, v.Name()...)
	case Uint, Uint64:
		return strconv.AppendUint(b, v.Num, 10)
	case Int, Int64:
		return strconv.AppendInt(b, int64(v.Num), 10)
	case Bool, Empty:
		return strconv.AppendBool(b, v.Num != 0)
	case Decimal:
		return strconv.AppendFloat(b, math.Float64frombits(v.Num), 'f', -1, 64)
	case Binary:
		return base64.StdEncoding.AppendEncode(b, []byte(v.Text))
	}
	return b
}

// String returns the canonical text of v.
func (v Value) String() string { return string(v.AppendText(nil)) }

func boolValue(b bool) Value {
	if b {
		return Value{Type: Bool, Num: 1}
	}
	return Value{Type: Bool}
}

func reflectedValue(v reflect.Value) Value {
	if v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	if !v.IsValid() || v.Kind() == reflect.Slice && v.IsNil() {
		return Value{}
	}
	switch t := typeOf(v.Type()); t {
	case String:
		return Value{Type: t, Text: v.String()}
	case Bool:
		return boolValue(v.Bool())
	case Int, Int64:
		return Value{Type: t, Num: uint64(v.Int())}
	case Uint, Uint64:
		return Value{Type: t, Num: v.Uint()}
	case Decimal:
		return Value{Type: t, Num: math.Float64bits(v.Float())}
	case Binary:
		return Value{Type: t, Text: string(v.Bytes())}
	case Empty:
		if v.Bool() {
			return Value{Type: t, Num: 1}
		}
	case Enum:
		if def, ok := gen.ΛEnum[v.Type().Name()][v.Int()]; ok {
			return enumValue(def)
		}
	}
	return Value{}
}

// Parse converts text, such as a key in a path, to the leaf's canonical value.
// It takes any spelling of an address, and an identity with or without its
// module. It does not check the ranges, lengths and patterns of derived types.
func (n *Node) Parse(text string) (Value, error) { return n.parse(n.YANGType, text) }

// EnumConstant returns the generated constant for a Value of an Enum or
// Identity leaf, or zero.
func (n *Node) EnumConstant(v Value) int64 {
	for constant, known := range n.enums {
		if known == v {
			return int64(constant)
		}
	}
	return 0
}

var integerBits = map[yang.TypeKind]int{
	yang.Yint8: 8, yang.Yint16: 16, yang.Yint32: 32, yang.Yint64: 64,
	yang.Yuint8: 8, yang.Yuint16: 16, yang.Yuint32: 32, yang.Yuint64: 64,
}

func (n *Node) parse(t *yang.YangType, text string) (Value, error) {
	if n.address || n.Type == Union && isAddress(t) {
		addr, err := netip.ParseAddr(text)
		if err != nil || addr.Zone() != "" {
			return Value{}, fmt.Errorf("%q is not an IP address", text)
		}
		return Value{Type: String, Text: addr.String()}, nil
	}
	switch t.Kind {
	case yang.Yint8, yang.Yint16, yang.Yint32, yang.Yint64:
		i, err := strconv.ParseInt(text, 10, integerBits[t.Kind])
		if t.Kind == yang.Yint64 {
			return parsed(Value{Type: Int64, Num: uint64(i)}, err, text, t)
		}
		return parsed(Value{Type: Int, Num: uint64(i)}, err, text, t)
	case yang.Yuint8, yang.Yuint16, yang.Yuint32, yang.Yuint64:
		u, err := strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, integerBits[t.Kind])
		if t.Kind == yang.Yuint64 {
			return parsed(Value{Type: Uint64, Num: u}, err, text, t)
		}
		return parsed(Value{Type: Uint, Num: u}, err, text, t)
	case yang.Ydecimal64:
		f, err := strconv.ParseFloat(text, 64)
		if math.IsNaN(f) || math.IsInf(f, 0) {
			err = strconv.ErrRange
		}
		return parsed(Value{Type: Decimal, Num: math.Float64bits(f)}, err, text, t)
	case yang.Ybinary:
		b, err := base64.StdEncoding.DecodeString(text)
		return parsed(Value{Type: Binary, Text: string(b)}, err, text, t)
	case yang.Ybool:
		if text != "true" && text != "false" {
			return Value{}, fmt.Errorf("%q is neither true nor false", text)
		}
		return boolValue(text == "true"), nil
	case yang.Yempty:
		return Value{}, errors.New("a leaf of type empty has no value")
	case yang.Yenum, yang.Yidentityref:
		return n.parseName(text)
	case yang.Yunion:
		for _, member := range t.Type {
			if v, err := n.parse(member, text); err == nil {
				return v, nil
			}
		}
		return Value{}, fmt.Errorf("%q is not a valid %s", text, t.Name)
	}
	return Value{Type: String, Text: text}, nil
}

func parsed(v Value, err error, text string, t *yang.YangType) (Value, error) {
	if err != nil {
		return Value{}, fmt.Errorf("%q is not a valid %s", text, t.Kind)
	}
	return v, nil
}

func (n *Node) parseName(text string) (Value, error) {
	for _, v := range n.enums {
		if v.Exists() && (text == v.Text || text == v.Name()) {
			return v, nil
		}
	}
	var names []string
	for _, v := range n.enums {
		if v.Exists() {
			names = append(names, v.Name())
		}
	}
	return Value{}, fmt.Errorf("%q is not one of %s", text, strings.Join(names, ", "))
}
