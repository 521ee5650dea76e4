package config

import (
	"encoding/json"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// maxFractionDigits is that of YANG's decimal64 (RFC 7950 §9.3.4).
const maxFractionDigits = 18

// jsonOf returns the value of an update as valid JSON, so that one decoder
// serves every encoding.
func jsonOf(u *gnmi.Update) (string, error) {
	switch v := u.GetVal().GetValue().(type) {
	case *gnmi.TypedValue_JsonVal:
		return checkedJSON(v.JsonVal)
	case *gnmi.TypedValue_JsonIetfVal:
		return checkedJSON(v.JsonIetfVal)
	case *gnmi.TypedValue_LeaflistVal:
		elements := make([]string, len(v.LeaflistVal.GetElement()))
		for i, element := range v.LeaflistVal.GetElement() {
			var err error
			if elements[i], err = scalarJSON(element); err != nil {
				return "", err
			}
		}
		return "[" + strings.Join(elements, ",") + "]", nil
	case nil:
		if u.GetValue() != nil { //nolint:staticcheck // it is refused, not used
			return "", Errorf(Unsupported, "the deprecated field value is not implemented; use val")
		}
	}
	return scalarJSON(u.GetVal())
}

func checkedJSON(data []byte) (string, error) {
	text := string(data)
	offset, err := checkJSON(data, text)
	switch {
	case err == nil:
		return text, nil
	case strings.ContainsAny(text, `{["`):
		return "", Errorf(Invalid, "%v (byte %d of the value)", err, offset+1)
	}
	return "", Errorf(Invalid, "%v; a string needs double quotes", err)
}

//nolint:staticcheck // float_val and decimal_val are deprecated, but clients still send them
func scalarJSON(value *gnmi.TypedValue) (string, error) {
	switch v := value.GetValue().(type) {
	case nil:
		return "", Errorf(Invalid, "no value is given; to remove a node, delete it")
	case *gnmi.TypedValue_StringVal:
		return quote(v.StringVal), nil
	case *gnmi.TypedValue_AsciiVal:
		return quote(v.AsciiVal), nil
	case *gnmi.TypedValue_BoolVal:
		return strconv.FormatBool(v.BoolVal), nil
	case *gnmi.TypedValue_IntVal:
		return strconv.FormatInt(v.IntVal, 10), nil
	case *gnmi.TypedValue_UintVal:
		return strconv.FormatUint(v.UintVal, 10), nil
	case *gnmi.TypedValue_DoubleVal:
		return floatJSON(v.DoubleVal, 64)
	case *gnmi.TypedValue_FloatVal:
		return floatJSON(float64(v.FloatVal), 32)
	case *gnmi.TypedValue_DecimalVal:
		precision := v.DecimalVal.GetPrecision()
		if precision > maxFractionDigits {
			return "", Errorf(Invalid, "a decimal_val has a precision of at most %d", maxFractionDigits)
		}
		return big.NewRat(v.DecimalVal.GetDigits(), int64(math.Pow10(int(precision)))).FloatString(int(precision)), nil
	}
	m := value.ProtoReflect()
	name := m.WhichOneof(m.Descriptor().Oneofs().ByName("value")).Name()
	return "", Errorf(Unsupported, "%s is not implemented here; send a scalar, leaflist_val, json_val or json_ietf_val", name)
}

func floatJSON(f float64, bits int) (string, error) {
	if math.IsNaN(f) || math.IsInf(f, 0) {
		return "", Errorf(Invalid, "%v is not a number that YANG has", f)
	}
	return strconv.FormatFloat(f, 'f', -1, bits), nil
}

func quote(text string) string {
	data, _ := json.Marshal(text) // a string always has an encoding
	return string(data)
}
