package pcep

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
)

const (
	// MaxMessageLen is the most that the header's length field can say.
	MaxMessageLen = 65535

	headerLen = 4 // of the common header, and so of the shortest message
	version   = 1
)

var be = binary.BigEndian

// ReadFrame reads the bytes of exactly one message from r, into buf if they fit. It never reads past the message, so
// TLS can take over the stream after a StartTLS; give it a buffered reader otherwise.
//
// The error is io.EOF between messages, io.ErrUnexpectedEOF inside one, a fatal *[Error] for a header that is not
// PCEP's, or r's own.
func ReadFrame(r io.Reader, buf []byte) ([]byte, error) {
	buf = slices.Grow(buf[:0], headerLen)[:headerLen]
	if _, err := io.ReadFull(r, buf); err != nil {
		return nil, err
	}
	length, fault := frameLen(buf)
	if fault != nil {
		return nil, fault
	}
	buf = slices.Grow(buf, length-headerLen)[:length]
	if _, err := io.ReadFull(r, buf[headerLen:]); err != nil {
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		return nil, err
	}
	return buf, nil
}

// frameLen checks a common header (RFC 5440 section 6.1) and returns the length of its message.
func frameLen(header []byte) (int, *Error) {
	if v := header[0] >> 5; v != version {
		if MessageType(header[1]) == TypeOpen {
			return 0, fatal(CodeVersionNotSupported, "the header has version %d", v)
		}
		return 0, malformed("the header has version %d, not %d", v, version)
	}
	length := int(be.Uint16(header[2:]))
	if length < headerLen {
		return 0, malformed("the header gives a length of %d bytes, less than its own", length)
	}
	return length, nil
}
