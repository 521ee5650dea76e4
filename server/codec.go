package server

import "google.golang.org/protobuf/proto"

// premarshalled makes an empty message marshal to the given bytes, by holding them
// as its unknown fields. gRPC's own codec then has only to copy them, and so no
// other is needed. The message is good for sending and for nothing else.
func premarshalled[M proto.Message](message M, encoded []byte) M {
	message.ProtoReflect().SetUnknown(encoded)
	return message
}
