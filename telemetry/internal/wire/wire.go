// Package wire appends the parts of gNMI messages in the protobuf wire format.
// Building the messages and marshalling them costs tens of times as much.
package wire

import (
	"strings"
	"unicode/utf8"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

// A Tag is a field's number and wire type. All of gnmi.proto's fit in one byte.
type Tag byte

const (
	varint    = Tag(protowire.VarintType)
	fixed64   = Tag(protowire.Fixed64Type)
	delimited = Tag(protowire.BytesType)
)

// The fields of gnmi.proto that callers assemble.
const (
	Notification = 1<<3 | delimited // in both GetResponse and SubscribeResponse
	SyncResponse = 3<<3 | varint

	Update = 4<<3 | delimited // in Notification
	Delete = 5<<3 | delimited

	Path       = 1<<3 | delimited // in Update
	Val        = 3<<3 | delimited
	Duplicates = 4<<3 | varint
)

const (
	timestamp = 1<<3 | varint // in Notification
	prefix    = 2<<3 | delimited

	origin = 2<<3 | delimited // in Path
	elem   = 3<<3 | delimited
	target = 4<<3 | delimited

	elemName = 1<<3 | delimited // in PathElem, and in an entry of its map
	elemKey  = 2<<3 | delimited
	keyName  = 1<<3 | delimited
	keyValue = 2<<3 | delimited

	stringVal   = 1<<3 | delimited // in TypedValue
	intVal      = 2<<3 | varint
	uintVal     = 3<<3 | varint
	boolVal     = 4<<3 | varint
	bytesVal    = 5<<3 | delimited
	leafListVal = 8<<3 | delimited
	jsonVal     = 10<<3 | delimited
	jsonIETFVal = 11<<3 | delimited
	doubleVal   = 14<<3 | fixed64

	arrayElement = 1<<3 | delimited // in ScalarArray
)

// Begin starts a length-delimited field, and returns the place to give to End.
func Begin(b []byte, tag Tag) ([]byte, int) { return append(b, byte(tag), 0), len(b) + 2 }

// End fills in the length of the field begun at start.
func End(b []byte, start int) []byte {
	if len(b)-start >= 0x80 {
		return endLong(b, start)
	}
	b[start-1] = byte(len(b) - start)
	return b
}

// endLong moves a field's content up to make room for its length.
func endLong(b []byte, start int) []byte {
	length := uint64(len(b) - start)
	extra := protowire.SizeVarint(length) - 1
	b = append(b, make([]byte, extra)...)
	copy(b[start+extra:], b[start:])
	protowire.AppendVarint(b[:start-1], length)
	return b
}

// Next splits the first length-delimited field from b.
func Next(b []byte) (field, rest []byte) {
	_, n := protowire.ConsumeBytes(b[1:])
	return b[:1+n], b[1+n:]
}

// AppendUint appends a varint field.
func AppendUint(b []byte, tag Tag, v uint64) []byte {
	if v < 0x80 {
		return append(b, byte(tag), byte(v))
	}
	return protowire.AppendVarint(append(b, byte(tag)), v)
}

// AppendPath appends a Path field whose encoded elements are in two parts.
func AppendPath(b []byte, tag Tag, head, tail []byte) []byte {
	return append(append(AppendUint(b, tag, uint64(len(head)+len(tail))), head...), tail...)
}

// appendString replaces what is not UTF-8: a client would fail to decode the
// message, and lose its stream to one router's odd name.
func appendString(b []byte, tag Tag, s string) []byte {
	if !utf8.ValidString(s) {
		s = strings.Map(func(r rune) rune { return r }, s)
	}
	return append(AppendUint(b, tag, uint64(len(s))), s...)
}

// AppendHeader appends the timestamp and the prefix of a Notification.
func AppendHeader(b []byte, at int64, originName, targetName string, elems []byte) []byte {
	b = AppendUint(b, timestamp, uint64(at))
	if len(originName)+len(targetName)+len(elems) == 0 {
		return b
	}
	b, start := Begin(b, prefix)
	if originName != "" {
		b = appendString(b, origin, originName)
	}
	b = append(b, elems...)
	if targetName != "" {
		b = appendString(b, target, targetName)
	}
	return End(b, start)
}

// AppendElem appends one element of a Path, spelled as in step. For a list,
// element gives the keys that step does not.
func AppendElem(b []byte, step *schema.Step, element schema.Struct) []byte {
	b, start := Begin(b, elem)
	b = appendString(b, elemName, step.Name)
	for i, leaf := range step.Node.Keys {
		var entry, text int
		b, entry = Begin(b, elemKey)
		if step.Keys != nil && step.Keys[i].Value.Exists() {
			b = appendString(appendString(b, keyName, step.Keys[i].Name), keyValue, step.Keys[i].Text)
		} else if v := element.Leaf(leaf); v.Type == schema.String {
			b = appendString(appendString(b, keyName, leaf.Name), keyValue, v.Text)
		} else {
			b, text = Begin(appendString(b, keyName, leaf.Name), keyValue)
			b = End(v.AppendText(b), text)
		}
		b = End(b, entry)
	}
	return End(b, start)
}

// JSONTag returns the field of TypedValue that a JSON encoding uses.
func JSONTag(encoding gnmi.Encoding) Tag {
	if encoding == gnmi.Encoding_JSON_IETF {
		return jsonIETFVal
	}
	return jsonVal
}

// AppendValue appends the content of the TypedValue of a leaf.
func AppendValue(b []byte, encoding gnmi.Encoding, v schema.Value) []byte {
	if encoding != gnmi.Encoding_PROTO {
		b, start := Begin(b, JSONTag(encoding))
		return End(v.AppendJSON(b, encoding == gnmi.Encoding_JSON_IETF), start)
	}
	switch v.Type { // gNMI §2.2.3
	case schema.Uint, schema.Uint64:
		return AppendUint(b, uintVal, v.Num)
	case schema.Int, schema.Int64:
		return AppendUint(b, intVal, v.Num)
	case schema.Bool, schema.Empty:
		return AppendUint(b, boolVal, v.Num)
	case schema.Enum, schema.Identity:
		return appendString(b, stringVal, v.Name())
	case schema.Decimal:
		return protowire.AppendFixed64(append(b, byte(doubleVal)), v.Num)
	case schema.Binary:
		return protowire.AppendString(append(b, byte(bytesVal)), v.Text)
	}
	return appendString(b, stringVal, v.Text)
}

// AppendLeafList appends the content of the TypedValue of a leaf-list.
func AppendLeafList(b []byte, encoding gnmi.Encoding, values []schema.Value) []byte {
	if encoding != gnmi.Encoding_PROTO {
		b, start := Begin(b, JSONTag(encoding))
		return End(schema.AppendJSONArray(b, values, encoding == gnmi.Encoding_JSON_IETF), start)
	}
	b, array := Begin(b, leafListVal)
	for _, v := range values {
		var start int
		b, start = Begin(b, arrayElement)
		b = End(AppendValue(b, encoding, v), start)
	}
	return End(b, array)
}
