package pcep_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A PCE asks for binding label 100, or any other if that is taken, and a head-end reads the request.
func ExampleCodec() {
	var codec pcep.Codec // with the default code points

	wire, err := codec.Append(nil, &pcep.PCUpd{Blocks: []pcep.Block{{
		SRP:   &pcep.SRP{ID: 1, SetupType: pcep.SetupSR},
		LSP:   &pcep.LSP{PLSPID: 5, Delegate: true, Bindings: []pcep.Binding{{Label: 100, Fallback: true}}},
		Paths: []pcep.Path{{Hops: []pcep.Hop{{Value: 16001}, {Value: 16002}}}},
	}}})
	if err != nil {
		log.Fatal(err)
	}

	frame, err := pcep.ReadFrame(bytes.NewReader(wire), nil)
	if err != nil {
		log.Fatal(err)
	}
	message, err := codec.Decode(frame)
	if err != nil {
		log.Fatal(err) // a *pcep.Error, which says what to answer
	}
	if update, ok := message.(*pcep.PCUpd); ok {
		for _, b := range update.Blocks {
			if b.Err != nil {
				fmt.Println("refuse with", codec.ErrorText(b.Err.Code))
				continue
			}
			binding := b.LSP.Bindings[0]
			fmt.Printf("LSP %d: %d hops, label %d, fallback %t\n", b.LSP.PLSPID, len(b.Hops()), binding.Label, binding.Fallback)
		}
	}
	// Output: LSP 5: 2 hops, label 100, fallback true
}
