package pcep

// An Object is an object that the codec does not interpret, kept as it came (RFC 5440 section 7.2).
type Object struct {
	Class    uint8
	Type     uint8
	Required bool   // P
	Ignored  bool   // I
	Body     []byte // a multiple of four bytes
}

// A TLV is a TLV that the codec does not interpret, kept as it came (RFC 5440 section 7.1).
type TLV struct {
	Type  uint16
	Value []byte // without padding
}
