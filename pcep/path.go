package pcep

import "math/bits"

// A Path is an ERO, RRO or IRO.
type Path struct {
	Attrib *PathAttrib // the PATH-ATTRIB object before it; only for peers that both advertised Multipath
	Hops   []Hop
}

// PathAttrib describes one of an LSP's several paths (draft-ietf-pce-multipath).
type PathAttrib struct {
	ID      uint32     // unique within the LSP, or 0
	Weight  uint32     // MULTIPATH-WEIGHT; set it, as the default, which is not written, is 1
	Status  OperStatus // O
	Reverse bool       // R: the path leads back to the head-end, and is for information only
	TLVs    []TLV      // all others
}

const pathReverse = 1 << 3

// hops reads the subobjects of an ERO, RRO or IRO.
func (d *decoder) hops(o Object) []Hop {
	count := 0
	for b := o.Body; len(b) > 0; b = b[b[1]:] {
		// Both the body and each subobject are multiples of four bytes, so b[1] exists.
		if length := int(b[1]); length < 4 || length%4 != 0 || length > len(b) {
			d.invalid("hop %d gives a length of %d bytes, with %d left", count+1, length, len(b))
			return nil
		}
		count++
	}
	if count == 0 {
		return nil
	}
	hops, b := make([]Hop, count), o.Body
	for i := range hops {
		d.hop(&hops[i], o.Class, b[:b[1]])
		b = b[b[1]:]
	}
	if o.Class != classIRO {
		d.checkMixture(hops, o.Class == classRRO)
	}
	return hops
}

// checkMixture refuses a path whose hops are not of one sort (RFC 8664 and RFC 9603, sections 5.2.1 and 5.3).
func (d *decoder) checkMixture(hops []Hop, recorded bool) {
	var kinds uint
	for i := range hops {
		kinds |= 1 << hops[i].Kind
	}
	const sr, srv6 = 1<<HopLabel | 1<<HopIndex | 1<<HopNAI, 1 << HopSRv6
	switch {
	case kinds&srv6 != 0 && kinds != srv6:
		d.fail(refuse(pick(recorded, CodeRROMixesSRv6, CodeEROMixesSRv6), "a path has both SRv6 hops and others"))
	case kinds&sr != 0 && kinds&^sr != 0:
		d.fail(refuse(pick(recorded, CodeRROMixesSR, CodeEROMixesSR), "a path has both SR hops and others"))
	case bits.OnesCount(kinds&sr) > 1 && (recorded || d.fromPCE()):
		// A router's own ERO may mix them, as its configuration does.
		d.fail(refuse(CodeInconsistentSIDs, "a path mixes labels, indexes and hops without a SID"))
	}
}

func (d *decoder) pathAttrib(body []byte) *PathAttrib {
	if !d.holds(body, 8, "PATH-ATTRIB object") {
		return nil
	}
	a := &PathAttrib{ID: be.Uint32(body[4:]), Weight: 1, Status: OperStatus(body[3] & 7), Reverse: body[3]&pathReverse != 0}
	var weight *uint32
	for typ, v := range d.tlvs(body[8:]) {
		if typ == tlvWeight {
			d.optional32(&weight, v, "MULTIPATH-WEIGHT TLV")
		} else {
			d.keep(&a.TLVs, typ, v)
		}
	}
	if weight != nil {
		a.Weight = *weight
	}
	return a
}

func (d *decoder) checkPathIDs(paths []Path) {
	if len(paths) < 2 {
		return
	}
	seen := map[uint32]bool{}
	for _, p := range paths {
		if p.Attrib == nil || p.Attrib.ID == 0 {
			continue
		}
		if seen[p.Attrib.ID] {
			d.fail(refuse(CodeConflictingPathID, "two paths have ID %d", p.Attrib.ID))
		}
		seen[p.Attrib.ID] = true
	}
}

func (e *encoder) paths(class uint8, paths ...Path) {
	for _, p := range paths {
		if a := p.Attrib; a != nil {
			at := e.beginObject(classPathAttrib, 1, false)
			e.u32(e.fit(uint32(a.Status), 3, "path status") | flag[uint32](a.Reverse, pathReverse))
			e.u32(a.ID)
			if a.Weight != 1 {
				e.tlv32(tlvWeight, a.Weight)
			}
			e.tlvs(a.TLVs...)
			e.endObject(at)
		}
		at := e.beginObject(class, 1, false)
		for i := range p.Hops {
			e.hop(&p.Hops[i], class)
		}
		e.endObject(at)
	}
}
