package pcep

import (
	"errors"
	"fmt"
	"reflect"
)

// ErrTooLong is wrapped by the error for a message that would be longer than [MaxMessageLen].
var ErrTooLong = errors.New("too long for a PCEP message")

// A Codec turns messages into bytes and back. It holds no state, and is safe for concurrent use.
type Codec struct {
	// CodePoints should have passed [CodePoints.Validate]. Left zero, it stands for [DefaultCodePoints].
	CodePoints CodePoints
}

func (c Codec) points() CodePoints {
	if c.CodePoints == (CodePoints{}) {
		return DefaultCodePoints()
	}
	return c.CodePoints
}

// ErrorText is like [ErrorCode.String], and also names the drafts' errors at the codec's code points.
func (c Codec) ErrorText(code ErrorCode) string {
	for _, draft := range c.points().errorClaims() {
		if code == InvalidObject(uint8(draft.value)) {
			return code.text(draft.name)
		}
	}
	return code.String()
}

// Decode reads one whole message, such as [ReadFrame] returns. The result shares no memory with frame.
//
// A fault that costs only one report, update or request is left in that [Block]'s Err. Any other is returned, always
// as an *[Error], with no message. An invalid binding sets Err in every block, since RFC 9604 rejects the message.
func (c Codec) Decode(frame []byte) (Message, error) {
	if len(frame) < headerLen {
		return nil, malformed("%d bytes are too few for a header", len(frame))
	}
	length, fault := frameLen(frame)
	if fault != nil {
		return nil, fault
	}
	if length != len(frame) {
		return nil, malformed("the header gives a length of %d bytes, but the message has %d", length, len(frame))
	}
	d := decoder{points: c.points(), in: MessageType(frame[1])}
	m := d.message(frame[headerLen:])
	if d.ending != nil {
		return nil, d.ending
	}
	if d.fault != nil {
		return nil, d.fault
	}
	return m, nil
}

// Append appends the bytes of m to dst. It fails, and returns dst as it was, if a value does not fit its field or the
// message would be longer than [MaxMessageLen].
func (c Codec) Append(dst []byte, m Message) ([]byte, error) {
	if v := reflect.ValueOf(m); v.Kind() != reflect.Pointer || v.IsNil() {
		return dst, fmt.Errorf("cannot encode a %T that does not point to a message", m)
	}
	e := encoder{points: c.points(), in: m.Type(), buf: append(dst, version<<5, byte(m.Type()), 0, 0)}
	e.message(m)
	length := len(e.buf) - len(dst)
	if length > MaxMessageLen {
		e.fail("%d bytes are %w, which holds %d", length, ErrTooLong, MaxMessageLen)
	}
	if e.err != nil {
		return dst, fmt.Errorf("cannot encode %v: %w", m.Type(), e.err)
	}
	be.PutUint16(e.buf[len(dst)+2:], uint16(length))
	return e.buf, nil
}

func (d *decoder) message(body []byte) Message {
	switch d.in {
	case TypeKeepalive:
		return &Keepalive{}
	case TypeStartTLS:
		return &StartTLS{}
	case TypeOpen:
		return d.openMessage(body)
	case TypeClose:
		return d.closeMessage(body)
	case TypePCNtf:
		return d.pcntf(body)
	case TypePCErr:
		return d.pcerr(body)
	case TypePCReq:
		return d.pcreq(body)
	case TypePCRep:
		return d.pcrep(body)
	case TypePCRpt:
		return &PCRpt{Blocks: d.blocks(body)}
	case TypePCUpd:
		return &PCUpd{Blocks: d.blocks(body)}
	case TypePCInitiate:
		return &PCInitiate{Blocks: d.blocks(body)}
	default:
		return &UnknownMessage{MessageType: d.in, Body: clone(body)}
	}
}

func (e *encoder) message(m Message) {
	switch m := m.(type) {
	case *Keepalive, *StartTLS:
	case *Open:
		e.open(m)
	case *Close:
		at := e.beginObject(classClose, 1, false)
		e.u32(uint32(m.Reason))
		e.endObject(at)
	case *PCNtf:
		e.pcntf(m)
	case *PCErr:
		e.pcerr(m)
	case *PCReq:
		e.pcreq(m)
	case *PCRep:
		e.pcrep(m)
	case *PCRpt:
		e.blocks(m.Blocks)
	case *PCUpd:
		e.blocks(m.Blocks)
	case *PCInitiate:
		e.blocks(m.Blocks)
	case *UnknownMessage:
		e.bytes(m.Body...)
	default:
		e.fail("%T is not one of this package's messages", m)
	}
}
