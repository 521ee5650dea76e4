//go:build bench && linux

package bench

import (
	"bytes"
	"context"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/proto"

	"github.com/pcep-gnmid/pcep-gnmid/test/bench/internal/raw"
)

// The numbers of the fields of gnmi.proto that are read in place. Unmarshalling a
// notification would cost the clients ten times what it costs the gateway to send.
const (
	responseUpdate, responseSync                               = 1, 3
	notificationPrefix, notificationUpdate, notificationDelete = 2, 4, 5
	updatePath, updateValue                                    = 1, 3
	pathElem, elemKey, keyName, keyValue                       = 3, 2, 1, 2
	valueUint, valueBool                                       = 3, 4
)

// patience bounds each wait. The baseline needs minutes of a busy machine.
const patience = 10 * time.Minute

// dial returns a connection of its own, with gRPC's usual windows, for marshalled messages.
func dial(tb testing.TB, addr string) *grpc.ClientConn {
	tb.Helper()
	conn, err := grpc.NewClient("passthrough:///"+addr, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy(),
		grpc.WithDefaultCallOptions(grpc.ForceCodecV2(raw.Codec{}), grpc.MaxCallRecvMsgSize(1<<30)))
	check(tb, err)
	tb.Cleanup(func() { check(tb, conn.Close()) })
	return conn
}

func marshal(tb testing.TB, m proto.Message) []byte {
	tb.Helper()
	b, err := proto.Marshal(m)
	check(tb, err)
	return b
}

func call(tb testing.TB, conn *grpc.ClientConn, method string, request []byte) (response []byte) {
	tb.Helper()
	check(tb, conn.Invoke(tb.Context(), method, &request, &response))
	return response
}

func parsePath(tb testing.TB, text string) *gnmi.Path {
	tb.Helper()
	path, err := ygot.StringToStructuredPath(text)
	check(tb, err)
	return path
}

// A stream is an ON_CHANGE subscription.
type stream struct {
	// The lock is held while a response is handled, so holding it stops the reading.
	sync.Mutex
	cancel context.CancelFunc
	synced bool
	err    error
}

func (s *stream) start(tb testing.TB, addr, path string, encoding gnmi.Encoding, handle func(response raw.Message) error) {
	tb.Helper()
	var ctx context.Context
	ctx, s.cancel = context.WithCancel(tb.Context())
	rpc, err := dial(tb, addr).NewStream(ctx, &gnmi.GNMI_ServiceDesc.Streams[0], gnmi.GNMI_Subscribe_FullMethodName)
	check(tb, err)
	check(tb, rpc.SendMsg(new(marshal(tb, &gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: &gnmi.SubscriptionList{
		Prefix: &gnmi.Path{Target: "bench"}, Encoding: encoding,
		Subscription: []*gnmi.Subscription{{Path: parsePath(tb, path), Mode: gnmi.SubscriptionMode_ON_CHANGE}},
	}}}))))
	go func() {
		var response []byte
		for err := error(nil); err == nil; {
			err = rpc.RecvMsg(&response)
			s.Lock()
			if err == nil {
				s.synced = s.synced || raw.Message(response).Get(responseSync).Varint != 0
				err = handle(response)
			}
			s.err = err
			s.Unlock()
		}
	}()
}

// await returns once done does, which is called with the lock held.
func (s *stream) await(tb testing.TB, what string, done func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(2 * time.Millisecond) {
		s.Lock()
		finished, err := done(), s.err
		s.Unlock()
		switch {
		case err != nil:
			tb.Fatalf("waiting for %s: %v", what, err)
		case finished:
			return
		case tb.Failed() || time.Now().After(deadline):
			tb.Fatalf("gave up waiting for %s", what)
		}
	}
}

func (s *stream) awaitSync(tb testing.TB) {
	tb.Helper()
	s.await(tb, "sync_response", func() bool { return s.synced })
}

func notificationOf(response raw.Message) raw.Message { return response.Get(responseUpdate).Bytes }

// eachKey visits the keys of the last element of a path.
func eachKey(path raw.Message, visit func(name, value []byte)) {
	for f := range raw.Message(path.Get(pathElem).Bytes).Fields {
		if f.Number == elemKey {
			visit(raw.Message(f.Bytes).Get(keyName).Bytes, raw.Message(f.Bytes).Get(keyValue).Bytes)
		}
	}
}

// splitUpdate returns an update's marshalled path, and its value as a leaf has it
// in any encoding. A number is written in scratch.
func splitUpdate(update raw.Message, scratch []byte) (path, value []byte) {
	for f := range update.Fields {
		switch f.Number {
		case updatePath:
			path = f.Bytes
		case updateValue:
			for v := range raw.Message(f.Bytes).Fields {
				switch v.Number {
				case valueUint:
					value = strconv.AppendUint(scratch[:0], v.Varint, 10)
				case valueBool:
					value = strconv.AppendBool(scratch[:0], v.Varint != 0)
				default:
					value = bytes.TrimSuffix(bytes.TrimPrefix(v.Bytes, []byte{'"'}), []byte{'"'})
					value = value[bytes.IndexByte(value, ':')+1:]
				}
			}
		}
	}
	return path, value
}

// pathNames remembers the text of marshalled paths.
type pathNames map[string]string

func (p pathNames) of(encoded []byte) string {
	name, known := p[string(encoded)]
	if !known {
		var path gnmi.Path
		err := proto.Unmarshal(encoded, &path)
		if err == nil {
			name, err = ygot.PathToString(&path)
		}
		if err != nil {
			name = err.Error() // no leaf is expected there
		}
		p[string(encoded)] = name
	}
	return name
}
