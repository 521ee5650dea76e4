//go:build bench && linux

package main

import (
	"fmt"
	"net"
	"os"
	"runtime"

	"google.golang.org/grpc"

	"github.com/pcep-gnmid/pcep-gnmid/test/bench/internal/raw"
)

// serveFloor answers any RPC with recorded responses, which are the fields of the
// message in a file. It has the gateway's write buffer, and nothing to decode, keep
// or encode.
func serveFloor(listener net.Listener, file string) error {
	recording, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	var responses [][]byte
	for f := range raw.Message(recording).Fields {
		responses = append(responses, f.Bytes)
	}
	replay := func(_ any, stream grpc.ServerStream) error {
		for i := range responses {
			if err := stream.SendMsg(&responses[i]); err != nil {
				return err
			}
		}
		<-stream.Context().Done()
		return nil
	}
	runtime.GC() // so that loading is not paid for while sending
	fmt.Println("ready", listener.Addr())
	return grpc.NewServer(grpc.WriteBufferSize(128<<10), grpc.ForceServerCodecV2(raw.Codec{}), grpc.UnknownServiceHandler(replay)).Serve(listener)
}
