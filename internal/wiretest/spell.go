package wiretest

import (
	"encoding/hex"
	"fmt"
	"strings"
)

// Hex is like Bytes, for tables that are built outside a test. It panics on a mistake in the literal.
func Hex(parts ...string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(strings.Join(parts, "")), ""))
	if err != nil {
		panic(err)
	}
	return b
}

// The builders below only count lengths and pad, and share no code with the codec.

// Message puts a common header before the objects.
func Message(typ uint8, objects ...string) []byte {
	body := Hex(objects...)
	return Hex(fmt.Sprintf("20%02x%04x%x", typ, 4+len(body), body))
}

// Object puts a header before the body. The second byte holds the object type and flags: 0x12 is type 1 with P.
func Object(class, typeAndFlags uint8, body ...string) string {
	b := Hex(body...)
	return fmt.Sprintf("%02x%02x%04x%x", class, typeAndFlags, 4+len(b), b)
}

// TLV puts a header before the value, and padding after it.
func TLV(typ uint16, value ...string) string {
	v := Hex(value...)
	return fmt.Sprintf("%04x%04x%x%s", typ, len(v), v, strings.Repeat("00", -len(v)&3))
}

// Text returns the hex of s.
func Text(s string) string { return hex.EncodeToString([]byte(s)) }
