package pcep

import (
	"fmt"
	"net/netip"
)

// An encoder writes one message. It notes the first error and carries on. A length that overflows its 16 bits needs no
// check of its own, since the message's then does too.
type encoder struct {
	points CodePoints
	in     MessageType
	buf    []byte
	err    error
}

func (e *encoder) fail(format string, args ...any) {
	if e.err == nil {
		e.err = fmt.Errorf(format, args...)
	}
}

// fit returns v, and fails if it needs more bits than its field has.
func (e *encoder) fit(v uint32, bits int, field string) uint32 {
	if v>>bits != 0 {
		e.fail("%s %d does not fit in %d bits", field, v, bits)
	}
	return v
}

func (e *encoder) bytes(b ...byte) { e.buf = append(e.buf, b...) }
func (e *encoder) u16(v uint16)    { e.buf = be.AppendUint16(e.buf, v) }
func (e *encoder) u32(v uint32)    { e.buf = be.AppendUint32(e.buf, v) }

// The lengths of addresses.
const (
	ipv4Len = 4
	ipv6Len = 16
)

// addr writes an address that must be of the family with the given length.
func (e *encoder) addr(a netip.Addr, length int, field string) {
	switch {
	case !a.IsValid():
		e.fail("the %s is not set", field)
	case a.BitLen() != 8*length:
		e.fail("the %s %v is not of the right family: it must have %d bits", field, a, 8*length)
	default:
		b := a.As16()
		e.bytes(b[ipv6Len-length:]...)
	}
}

// addrOrZeros is like addr, for a field in which zeros mean "none".
func (e *encoder) addrOrZeros(a netip.Addr, length int, field string) {
	if a.IsValid() {
		e.addr(a, length, field)
	} else {
		e.bytes(make([]byte, length)...)
	}
}

// family returns the object or subobject type and the length that go with an address.
func family(a netip.Addr) (typ uint8, length int) {
	if a.Is6() {
		return 2, ipv6Len
	}
	return 1, ipv4Len
}

// beginObject writes an object's header and returns its place, for endObject.
func (e *encoder) beginObject(class, typ uint8, required bool) int {
	e.bytes(class, typ<<4|flag[byte](required, objectP), 0, 0)
	return len(e.buf) - 4
}

func (e *encoder) endObject(at int) {
	length := len(e.buf) - at
	if length%4 != 0 {
		e.fail("an object of class %d has %d bytes, which is not a multiple of 4", e.buf[at], length)
	}
	be.PutUint16(e.buf[at+2:], uint16(length))
}

// beginTLV writes a TLV's header and returns its place, for endTLV.
func (e *encoder) beginTLV(typ uint16) int {
	e.u32(uint32(typ) << 16)
	return len(e.buf) - 4
}

func (e *encoder) endTLV(at int) {
	be.PutUint16(e.buf[at+2:], uint16(len(e.buf)-at-4))
	e.pad(at)
}

// pad adds zeros until what has been written since at is a multiple of four bytes.
func (e *encoder) pad(at int) {
	for (len(e.buf)-at)%4 != 0 {
		e.bytes(0)
	}
}

func (e *encoder) tlv32(typ uint16, v uint32) {
	e.u32(uint32(typ)<<16 | 4)
	e.u32(v)
}

func (e *encoder) optional32(typ uint16, v *uint32) {
	if v != nil {
		e.tlv32(typ, *v)
	}
}

// text writes a TLV that is absent when it is empty.
func (e *encoder) text(typ uint16, v string) {
	if v != "" {
		at := e.beginTLV(typ)
		e.buf = append(e.buf, v...)
		e.endTLV(at)
	}
}

func (e *encoder) dbVersion(v *uint64) {
	if v != nil {
		at := e.beginTLV(tlvDBVersion)
		e.buf = be.AppendUint64(e.buf, *v)
		e.endTLV(at)
	}
}

func (e *encoder) tlvs(tlvs ...TLV) {
	for _, t := range tlvs {
		at := e.beginTLV(t.Type)
		e.bytes(t.Value...)
		e.endTLV(at)
	}
}

// flag returns mask if set, and otherwise 0.
func flag[T uint8 | uint16 | uint32](set bool, mask T) T {
	if set {
		return mask
	}
	return 0
}

// A namedBit ties a bit of a flags field to the boolean that stands for it.
type namedBit struct {
	mask  uint32
	value *bool
}

// unpack sets the booleans from a flags field, and returns the bits that are left.
func unpack(flags uint32, bits []namedBit) uint32 {
	for _, b := range bits {
		*b.value = flags&b.mask != 0
		flags &^= b.mask
	}
	return flags
}

// pack is the reverse of unpack.
func pack(other uint32, bits []namedBit) uint32 {
	for _, b := range bits {
		other = other&^b.mask | flag(*b.value, b.mask)
	}
	return other
}
