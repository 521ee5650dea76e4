//go:build bench && linux

// Command reference runs the two servers with which the gateway is compared.
//
//	reference baseline
//	reference floor FILE
package main

import (
	"errors"
	"log"
	"net"
	"os"
)

func main() {
	gnmi, err := net.Listen("tcp", "127.0.0.1:0")
	switch {
	case err != nil:
	case len(os.Args) == 2 && os.Args[1] == "baseline":
		err = serveBaseline(gnmi)
	case len(os.Args) == 3 && os.Args[1] == "floor":
		err = serveFloor(gnmi, os.Args[2])
	default:
		err = errors.New("usage: reference baseline | reference floor FILE")
	}
	log.Fatal(err)
}
