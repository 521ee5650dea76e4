// Package raw lets gRPC carry messages that are already marshalled, and reads them in place.
package raw

import (
	"slices"

	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
)

// Codec sends and receives a *[]byte. It reuses the slice that it receives into.
type Codec struct{}

// Name is what the other end sees as the content type.
func (Codec) Name() string { return "proto" }

// Marshal copies nothing.
func (Codec) Marshal(v any) (mem.BufferSlice, error) {
	return mem.BufferSlice{(*mem.SliceBuffer)(v.(*[]byte))}, nil
}

// Unmarshal copies the message.
func (Codec) Unmarshal(data mem.BufferSlice, v any) error {
	into := v.(*[]byte)
	*into = slices.Grow((*into)[:0], data.Len())[:data.Len()]
	data.CopyTo(*into)
	return nil
}

// A Field is one field of a message.
type Field struct {
	Number protowire.Number
	Varint uint64
	Bytes  []byte
}

// A Message is in the protobuf wire format.
type Message []byte

// Fields yields the fields in order. It panics if the message is malformed.
func (m Message) Fields(yield func(Field) bool) {
	for len(m) > 0 {
		number, kind, n := protowire.ConsumeTag(m)
		m = m[n:]
		f := Field{Number: number}
		switch kind {
		case protowire.VarintType:
			f.Varint, n = protowire.ConsumeVarint(m)
		case protowire.BytesType:
			f.Bytes, n = protowire.ConsumeBytes(m)
		default:
			n = protowire.ConsumeFieldValue(number, kind, m)
		}
		if m = m[n:]; !yield(f) {
			return
		}
	}
}

// Get returns the last field with a number, or the zero Field.
func (m Message) Get(number protowire.Number) (found Field) {
	for f := range m.Fields {
		if f.Number == number {
			found = f
		}
	}
	return found
}
