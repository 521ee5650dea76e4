//go:build soak

package soak

import (
	"encoding/binary"
	"fmt"
	"io"
	"iter"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
)

// This file has just enough PCEP for the routers here, and shares no code with the product.

// Message types, object classes and TLV types.
const (
	msgOpen, msgKeepalive, msgError, msgClose = 1, 2, 6, 7
	msgReport, msgUpdate, msgInitiate         = 10, 11, 12

	classOpen, classERO, classError, classLSP, classSRP = 1, 7, 13, 32, 33

	tlvStateful, tlvName, tlvIdentifiers, tlvSetupType, tlvSetupTypes, tlvSR, tlvBinding = 16, 17, 18, 28, 34, 26, 55
)

// The flags of the LSP object (RFC 8231 section 7.3, RFC 8281 section 5.3.1) and of TE-PATH-BINDING.
const (
	lspDelegate, lspSync, lspRemove, lspAdmin, lspUp, lspCreate = 0x01, 0x02, 0x04, 0x08, 0x10, 0x80

	bindingRemove, bindingAllocated, bindingFallback = 0x80, 0x04, 0x01
)

var (
	keepalive = wiretest.Hex(wiretest.Keepalive)
	// open offers U, I and E, and SR-MPLS to a depth of 10.
	open = wiretest.Message(msgOpen, wiretest.Object(classOpen, 0x10, "201e7801",
		wiretest.TLV(tlvStateful, "10000005"), wiretest.TLV(tlvSetupTypes, "00000001 01000000", wiretest.TLV(tlvSR, "0000000a"))))
	endOfSync = wiretest.Message(msgReport, wiretest.Object(classLSP, 0x10, "00000000"), wiretest.Object(classERO, 0x12))
)

func readMessage(from io.Reader) ([]byte, error) {
	message := make([]byte, 4)
	if _, err := io.ReadFull(from, message); err != nil {
		return nil, err
	}
	message = append(message, make([]byte, binary.BigEndian.Uint16(message[2:])-4)...)
	_, err := io.ReadFull(from, message[4:])
	return message, err
}

// A request is a PCInitiate or a PCUpd with one LSP.
type request struct {
	kind          requestKind
	srpID, plspID uint32
	name          string
	path          uint32
	// label is the binding SID that is asked for, and withdrawn one that is to go.
	label, withdrawn uint32
	fallback         bool
}

type requestKind string

const (
	create   requestKind = "create"
	update   requestKind = "update"
	remove   requestKind = "remove"
	takeOver requestKind = "take over"
)

func parseRequest(message []byte) (q request) {
	for rest := message[4:]; len(rest) > 0; {
		length := binary.BigEndian.Uint16(rest[2:])
		switch body := rest[4:length]; rest[0] {
		case classSRP:
			if q.srpID = binary.BigEndian.Uint32(body[4:]); body[3]&1 != 0 {
				q.kind = remove
			}
		case classLSP:
			q.takeLSP(body)
		case classERO:
			if len(body) == 16 {
				q.path = serialOf(binary.BigEndian.Uint32(body[4:])>>12, binary.BigEndian.Uint32(body[12:])>>12)
			}
		}
		rest = rest[length:]
	}
	switch {
	case q.kind == remove:
	case message[1] == msgUpdate:
		q.kind = update
	case q.plspID == 0:
		q.kind = create
	default:
		q.kind = takeOver
	}
	return q
}

func (q *request) takeLSP(body []byte) {
	q.plspID = binary.BigEndian.Uint32(body) >> 12
	for kind, value := range tlvs(body[4:]) {
		switch {
		case kind == tlvName:
			q.name = string(value)
		case kind == tlvBinding && len(value) >= 7:
			label := uint32(value[4])<<12 | uint32(value[5])<<4 | uint32(value[6])>>4
			if value[1]&bindingRemove != 0 {
				q.withdrawn = label
			} else {
				q.label, q.fallback = label, value[1]&bindingFallback != 0
			}
		}
	}
}

func tlvs(rest []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for len(rest) > 0 {
			length := int(binary.BigEndian.Uint16(rest[2:]))
			if !yield(binary.BigEndian.Uint16(rest), rest[4:4+length]) {
				return
			}
			rest = rest[4+(length+3)&^3:]
		}
	}
}

func srpObject(id uint32) string {
	return wiretest.Object(classSRP, 0x10, fmt.Sprintf("00000000 %08x", id), wiretest.TLV(tlvSetupType, "00000001"))
}

func refusal(q request, errorType, value int) []byte {
	return wiretest.Message(msgError, srpObject(q.srpID), wiretest.Object(classError, 0x10, fmt.Sprintf("0000 %02x%02x", errorType, value)))
}

func bindingTLV(label uint32, flags int) string {
	return wiretest.TLV(tlvBinding, fmt.Sprintf("00%02x0000 %06x", flags, label<<4))
}

// bindingTLVs spells an LSP's binding: the requested label if that is not the allocated one, and then the allocated one.
func (l *routerLSP) bindingTLVs(flags int) (text string) {
	if l.fallback {
		flags |= bindingFallback
	}
	if l.requested != l.allocated {
		text = bindingTLV(l.requested, flags)
	}
	if l.allocated != 0 {
		text += bindingTLV(l.allocated, flags|bindingAllocated)
	}
	return text
}

// report returns a PCRpt of the LSP. withdrawn are TLVs for the binding that it had before.
func (l *routerLSP) report(srpID, flags uint32, withdrawn string) []byte {
	if l.delegated {
		flags |= lspDelegate
	}
	if l.owner != ownerRouter {
		flags |= lspCreate
	}
	first, second := labelsOf(l.path)
	return wiretest.Message(msgReport, srpObject(srpID),
		wiretest.Object(classLSP, 0x10, fmt.Sprintf("%08x", l.plspID<<12|flags|lspAdmin|lspUp), wiretest.TLV(tlvName, wiretest.Text(l.name)),
			wiretest.TLV(tlvIdentifiers, "c0000201 0000 0000 c0000201 c0000209"), withdrawn, l.bindingTLVs(0)),
		wiretest.Object(classERO, 0x10, fmt.Sprintf("2408 0009 %05x000 2408 0009 %05x000", first, second)))
}
