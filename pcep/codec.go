package pcep

import (
	"errors"
	"net/netip"
)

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
// as an *[Error], with no message.
func (c Codec) Decode(frame []byte) (Message, error) {
	return nil, errors.ErrUnsupported
}

// Append appends the bytes of m to dst. It fails, and returns dst as it was, if a value does not fit its field or the
// message would be longer than [MaxMessageLen].
func (c Codec) Append(dst []byte, m Message) ([]byte, error) {
	return dst, errors.ErrUnsupported
}

// addr reads an address of 4 or 16 bytes.
func addr(b []byte) netip.Addr {
	a, _ := netip.AddrFromSlice(b)
	return a
}
