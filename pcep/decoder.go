package pcep

import (
	"bytes"
	"iter"
	"net/netip"
)

// A decoder reads one message. It notes faults and carries on, so that a bad object costs only its own block.
type decoder struct {
	points CodePoints
	in     MessageType

	fault        *Error // the first in the current block
	bindingFault *Error // the first that rejects every block
	ending       *Error // the first that ends the session
}

func (d *decoder) fail(e *Error) {
	slot := &d.fault
	if e.Fatal {
		slot = &d.ending
	}
	if *slot == nil {
		*slot = e
	}
}

// invalid notes a fault for which no RFC has a more exact error than "Malformed object".
func (d *decoder) invalid(format string, args ...any) {
	d.fail(refuse(CodeMalformedObject, format, args...))
}

// fromPCE reports whether the message is one that only a PCE sends.
func (d *decoder) fromPCE() bool {
	return d.in == TypePCUpd || d.in == TypePCInitiate || d.in == TypePCRep
}

// sized reports whether v has the length that its kind must have, and notes a fault if not.
func (d *decoder) sized(v []byte, want int, kind string) bool {
	if len(v) != want {
		d.invalid("the %s has %d bytes, not %d", kind, len(v), want)
	}
	return len(v) == want
}

// holds is like sized, for the fixed part of something that can go on.
func (d *decoder) holds(v []byte, least int, kind string) bool {
	if len(v) < least {
		d.invalid("the %s has %d bytes, fewer than %d", kind, len(v), least)
	}
	return len(v) >= least
}

// objects yields a message's objects, whose bodies are slices of b. A bad length leaves no way to find the next
// object, so it ends the session.
func (d *decoder) objects(b []byte) iter.Seq[Object] {
	return func(yield func(Object) bool) {
		for len(b) > 0 {
			var o Object
			var ok bool
			if o, b, ok = d.cutObject(b); !ok || !yield(o) {
				return
			}
		}
	}
}

func (d *decoder) cutObject(b []byte) (o Object, rest []byte, ok bool) {
	if len(b) < 4 {
		d.fail(malformed("%d stray bytes follow the last object", len(b)))
		return o, nil, false
	}
	length := int(be.Uint16(b[2:]))
	if length < 4 || length%4 != 0 || length > len(b) {
		d.fail(malformed("an object of class %d gives a length of %d bytes, with %d left", b[0], length, len(b)))
		return o, nil, false
	}
	o = Object{Class: b[0], Type: b[1] >> 4, Required: b[1]&objectP != 0, Ignored: b[1]&objectI != 0, Body: b[4:length]}
	return o, b[length:], true
}

// tlvs yields the type and value of each TLV in b. The last may lack its padding, as sub-TLVs do.
func (d *decoder) tlvs(b []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for len(b) > 0 && d.holds(b, 4, "last TLV") {
			typ, end := be.Uint16(b), 4+int(be.Uint16(b[2:]))
			if end > len(b) {
				d.invalid("TLV %d gives a length of %d bytes, with %d left", typ, end-4, len(b)-4)
				return
			}
			if !yield(typ, b[4:end]) {
				return
			}
			b = b[min(padded(end), len(b)):]
		}
	}
}

// keep adds a TLV that its object does not interpret (RFC 5440 section 7.1).
func (d *decoder) keep(tlvs *[]TLV, typ uint16, v []byte) {
	if typ == tlvBinding { // RFC 9604 section 5
		d.fail(malformed("a TE-PATH-BINDING TLV is in an object other than LSP or PCEP-ERROR"))
	}
	*tlvs = append(*tlvs, TLV{Type: typ, Value: clone(v)})
}

// optional32 reads a TLV of one word into *field, unless an earlier instance has been read.
func (d *decoder) optional32(field **uint32, v []byte, kind string) {
	if *field == nil && d.sized(v, 4, kind) {
		*field = new(be.Uint32(v))
	}
}

func (d *decoder) dbVersion(field **uint64, v []byte) {
	if *field == nil && d.sized(v, 8, "LSP-DB-VERSION TLV") {
		*field = new(be.Uint64(v))
	}
}

// readName reads a name into *field, unless an earlier instance has been read. Some routers count a final NUL.
func readName(field *string, v []byte) {
	if *field == "" {
		*field = string(bytes.TrimRight(v, "\x00"))
	}
}

// clone copies b, so that nothing decoded refers to the input. Empty is nil.
func clone(b []byte) []byte { return append([]byte(nil), b...) }

// addr reads an address of 4 or 16 bytes.
func addr(b []byte) netip.Addr {
	a, _ := netip.AddrFromSlice(b)
	return a
}

func padded(n int) int { return (n + 3) &^ 3 }

// addrLen is the length of the addresses in an object or subobject whose types 1 and 2 are IPv4 and IPv6.
func addrLen(typ uint8) int {
	if typ == 2 {
		return ipv6Len
	}
	return ipv4Len
}
