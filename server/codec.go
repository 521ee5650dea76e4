package server

import (
	"sync"

	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"
)

// premarshalled makes an empty message marshal to the given bytes, by holding them
// as its unknown fields. The message is good for sending and for nothing else.
func premarshalled[M proto.Message](message M, encoded []byte) M {
	message.ProtoReflect().SetUnknown(encoded)
	return message
}

// A marshalled is a message of a stream, in the wire format.
type marshalled []byte

// codec is the protobuf codec, with a short cut for a *marshalled. By way of
// premarshalled, each would be sized and given 4 KB of cleared memory.
type codec struct{ encoding.CodecV2 }

func (c codec) Marshal(message any) (mem.BufferSlice, error) {
	m, ok := message.(*marshalled)
	switch {
	case !ok:
		return c.CodecV2.Marshal(message)
	case len(*m) > smallBuffer:
		return mem.BufferSlice{mem.Copy(*m, mem.DefaultBufferPool())}, nil
	}
	return mem.BufferSlice{mem.Copy(*m, &smallBuffers)}, nil
}

// smallBuffer holds the notification of a usual LSP.
const smallBuffer = 4 << 10

// A bufferPool has buffers of smallBuffer bytes, and does not clear them.
type bufferPool struct{ pool sync.Pool }

var smallBuffers = bufferPool{sync.Pool{New: func() any { return new(make([]byte, smallBuffer)) }}}

func (p *bufferPool) Get(length int) *[]byte {
	b := p.pool.Get().(*[]byte)
	*b = (*b)[:length]
	return b
}

func (p *bufferPool) Put(b *[]byte) { p.pool.Put(b) }
