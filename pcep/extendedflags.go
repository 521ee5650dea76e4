package pcep

import "bytes"

// ExtendedFlags is LSP-EXTENDED-FLAG (RFC 9357), with the flags of draft-sidor-pce-lsp-state-reporting-extensions.
type ExtendedFlags struct {
	Explicit        bool   // X
	TransitEligible bool   // T
	Other           []byte // the remaining bits, in place; nil if none is set
}

// extendedFlags reads the TLV into f. Bits beyond its length count as clear (RFC 9357 section 3.2).
func (d *decoder) extendedFlags(f *ExtendedFlags, v []byte) *ExtendedFlags {
	if len(v) == 0 || len(v)%4 != 0 {
		d.invalid("the LSP-EXTENDED-FLAG TLV has %d bytes, which is not a positive multiple of 4", len(v))
		return nil
	}
	rest := append(make([]byte, 0, 8), v...)
	take := func(bit uint16) bool {
		i, mask := int(bit/8), byte(0x80)>>(bit%8)
		if i >= len(rest) || rest[i]&mask == 0 {
			return false
		}
		rest[i] &^= mask
		return true
	}
	f.Explicit, f.TransitEligible = take(d.points.ExplicitFlag), take(d.points.TransitEligibleFlag)
	f.Other = clone(rest[:padded(len(bytes.TrimRight(rest, "\x00")))])
	return f
}

// extendedFlags writes as few words as hold the flags that are set, and at least one (RFC 9357 section 3.1).
func (e *encoder) extendedFlags(f *ExtendedFlags) {
	at := e.beginTLV(tlvExtendedFlags)
	start := len(e.buf)
	grow := func(length int) {
		for len(e.buf)-start < padded(length) {
			e.bytes(0)
		}
	}
	set := func(bit uint16) {
		grow(int(bit/8) + 1)
		e.buf[start+int(bit/8)] |= 0x80 >> (bit % 8)
	}
	e.bytes(f.Other...)
	grow(max(len(f.Other), 1))
	if f.Explicit {
		set(e.points.ExplicitFlag)
	}
	if f.TransitEligible {
		set(e.points.TransitEligibleFlag)
	}
	e.endTLV(at)
}
