package pcep

// A Path is an ERO, RRO or IRO.
type Path struct {
	Attrib *PathAttrib // the PATH-ATTRIB object before it; only for peers that both advertised Multipath
	Hops   []Hop
}

// PathAttrib describes one of an LSP's several paths (draft-ietf-pce-multipath).
type PathAttrib struct {
	ID      uint32 // unique within the LSP, or 0
	Weight  uint32 // MULTIPATH-WEIGHT; 1 is the default, and is not written
	Status  Status // O
	Reverse bool   // R: the path leads back to the head-end, and is for information only
	TLVs    []TLV  // all others
}
