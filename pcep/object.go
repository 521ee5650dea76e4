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

// Object classes.
const (
	classOpen         = 1
	classRP           = 2
	classNoPath       = 3
	classEndPoints    = 4
	classBandwidth    = 5
	classMetric       = 6
	classERO          = 7
	classRRO          = 8
	classLSPA         = 9
	classIRO          = 10
	classSVEC         = 11
	classNotification = 12
	classError        = 13
	classClose        = 15
	classLSP          = 32
	classSRP          = 33
	classVendor       = 34
	classAssociation  = 40
	classPathAttrib   = 45
)

// Flags of the object header.
const (
	objectI = 1 << iota
	objectP
)

// TLV types.
const (
	tlvNoPathVector       = 1
	tlvOverloadDuration   = 2
	tlvStateful           = 16
	tlvName               = 17
	tlvIPv4Identifiers    = 18
	tlvIPv6Identifiers    = 19
	tlvLSPError           = 20
	tlvRSVPError          = 21
	tlvDBVersion          = 23
	tlvSpeakerID          = 24
	tlvSRCapability       = 26
	tlvSRv6Capability     = 27 // only inside tlvSetupTypes
	tlvSetupType          = 28
	tlvGlobalSource       = 30
	tlvExtendedID         = 31
	tlvSetupTypes         = 34
	tlvAssociationTypes   = 35
	tlvBinding            = 55
	tlvPolicyName         = 56
	tlvCandidatePathID    = 57
	tlvCandidatePathName  = 58
	tlvPreference         = 59
	tlvMultipath          = 60
	tlvWeight             = 61
	tlvExtendedFlags      = 64
	tlvColor              = 67
	tlvSRPolicyCapability = 71
)

func (o Object) is(class, typ uint8) bool { return o.Class == class && o.Type == typ }

// registeredTypes returns how many object types IANA lists for a class.
func registeredTypes(class uint8) uint8 {
	switch class {
	case 0, 18, 23:
		return 0
	case 14, 20, 25, 28, 31, classAssociation, 46, 47, 48:
		return 2
	case 44:
		return 3
	case classBandwidth:
		return 4
	case classEndPoints:
		return 5
	}
	return flag[uint8](class <= 48, 1)
}

// uninterpreted keeps an object in its block, and refuses the block if the sender insists on the object (RFC 5440
// section 7.2).
func (d *decoder) uninterpreted(b *Block, o Object) {
	o.Body = clone(o.Body)
	b.Unknown = append(b.Unknown, o)
	if !o.Required {
		return
	}
	var code ErrorCode
	switch types := registeredTypes(o.Class); {
	case o.is(classBandwidth, 5):
		return // unregistered, but routers report it with P set
	case types == 0:
		code = CodeUnknownObjectClass
	case o.Type == 0 || o.Type > types:
		code = CodeUnknownObjectType
	case d.in == TypePCRpt:
		return // a report asks for nothing, and routers set P on all its objects
	case o.Class == classBandwidth:
		code = 4<<8 | 6 // RFC 8779
	case o.Class == classEndPoints:
		code = CodeUnsupportedObjectType
	default:
		code = CodeUnsupportedObjectClass
	}
	d.fail(refuse(code, "an object of class %d and type %d has the P flag set", o.Class, o.Type))
}

func (e *encoder) object(o Object) {
	at := e.beginObject(o.Class, uint8(e.fit(uint32(o.Type), 4, "object type")), o.Required)
	e.buf[at+1] |= flag[byte](o.Ignored, objectI)
	e.bytes(o.Body...)
	e.endObject(at)
}
