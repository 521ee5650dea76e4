package pcep

import "fmt"

// MessageType is the Message-Type field of the common header.
type MessageType uint8

// The message types that the codec knows.
const (
	TypeOpen       MessageType = 1
	TypeKeepalive  MessageType = 2
	TypePCReq      MessageType = 3
	TypePCRep      MessageType = 4
	TypePCNtf      MessageType = 5
	TypePCErr      MessageType = 6
	TypeClose      MessageType = 7
	TypePCRpt      MessageType = 10
	TypePCUpd      MessageType = 11
	TypePCInitiate MessageType = 12
	TypeStartTLS   MessageType = 13
)

var messageNames = map[MessageType]string{
	TypeOpen: "Open", TypeKeepalive: "Keepalive", TypePCReq: "PCReq", TypePCRep: "PCRep", TypePCNtf: "PCNtf",
	TypePCErr: "PCErr", TypeClose: "Close", 8: "PCMonReq", 9: "PCMonRep", TypePCRpt: "PCRpt", TypePCUpd: "PCUpd",
	TypePCInitiate: "PCInitiate", TypeStartTLS: "StartTLS",
}

func (t MessageType) String() string { return nameOf(messageNames, t, "message type") }

// nameOf returns a value's registry name, or else its kind and number.
func nameOf[T ~uint8 | ~uint16 | ~uint32](names map[T]string, v T, kind string) string {
	if name, ok := names[v]; ok {
		return name
	}
	return fmt.Sprintf("%s %d", kind, uint32(v))
}

// A Message is one of *[Open], *[Keepalive], *[PCReq], *[PCRep], *[PCNtf], *[PCErr], *[Close], *[PCRpt], *[PCUpd],
// *[PCInitiate], *[StartTLS] and *[UnknownMessage].
type Message interface {
	Type() MessageType
}

// Keepalive acknowledges an Open, and keeps a session alive (RFC 5440 section 6.3).
type Keepalive struct{}

// StartTLS asks for TLS before any other exchange (RFC 8253 section 3.3).
type StartTLS struct{}

// An UnknownMessage is of a type that the codec does not implement. Its receiver answers with
// [CodeCapabilityNotSupported] (RFC 5440 section 6.9).
type UnknownMessage struct {
	MessageType MessageType
	Body        []byte // what follows the common header
}

// Close ends a session (RFC 5440 section 6.8).
type Close struct {
	Reason CloseReason
}

// CloseReason says why a session was closed.
type CloseReason uint8

// The reasons of RFC 5440 section 7.17.
const (
	CloseNoExplanation   CloseReason = 1
	CloseDeadTimer       CloseReason = 2
	CloseMalformed       CloseReason = 3
	CloseUnknownRequests CloseReason = 4
	CloseUnknownMessages CloseReason = 5
)

var closeNames = map[CloseReason]string{
	CloseNoExplanation:   "no explanation provided",
	CloseDeadTimer:       "DeadTimer expired",
	CloseMalformed:       "reception of a malformed PCEP message",
	CloseUnknownRequests: "reception of an unacceptable number of unknown requests/replies",
	CloseUnknownMessages: "reception of an unacceptable number of unrecognized PCEP messages",
}

func (r CloseReason) String() string { return nameOf(closeNames, r, "reason") }

func (d *decoder) closeMessage(body []byte) *Close {
	for o := range d.objects(body) {
		if o.is(classClose, 1) && len(o.Body) >= 4 {
			return &Close{Reason: CloseReason(o.Body[3])}
		}
	}
	d.fail(malformed("the Close message has no CLOSE object"))
	return nil
}

// Type returns [TypeOpen].
func (*Open) Type() MessageType { return TypeOpen }

// Type returns [TypeKeepalive].
func (*Keepalive) Type() MessageType { return TypeKeepalive }

// Type returns [TypePCReq].
func (*PCReq) Type() MessageType { return TypePCReq }

// Type returns [TypePCRep].
func (*PCRep) Type() MessageType { return TypePCRep }

// Type returns [TypePCNtf].
func (*PCNtf) Type() MessageType { return TypePCNtf }

// Type returns [TypePCErr].
func (*PCErr) Type() MessageType { return TypePCErr }

// Type returns [TypeClose].
func (*Close) Type() MessageType { return TypeClose }

// Type returns [TypePCRpt].
func (*PCRpt) Type() MessageType { return TypePCRpt }

// Type returns [TypePCUpd].
func (*PCUpd) Type() MessageType { return TypePCUpd }

// Type returns [TypePCInitiate].
func (*PCInitiate) Type() MessageType { return TypePCInitiate }

// Type returns [TypeStartTLS].
func (*StartTLS) Type() MessageType { return TypeStartTLS }

// Type returns the type in the message's header.
func (m *UnknownMessage) Type() MessageType { return m.MessageType }
