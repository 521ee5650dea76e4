// Package tshark has Wireshark's dissector read PCEP, as a second opinion in tests.
package tshark

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/testneed"
)

// Fields holds the values of one message's fields, in the order met, by display filter name, such as
// "pcep.obj.lsp.plsp-id".
type Fields map[string][]string

// A Dissection is what tshark made of a stream.
type Dissection struct {
	Messages []Fields
	// Malformed lists what tshark found malformed, and bytes that it did not read as PCEP.
	Malformed []string
	// Remarks lists its lesser complaints, such as an object that it does not know.
	Remarks []string
}

// Dissect reads one direction of a PCEP session.
func Dissect(tb testing.TB, stream []byte) Dissection {
	tb.Helper()
	capture := run(tb, hexDump(stream), "text2pcap", "-q", "-T", "4189,4189", "-", "-")
	var pdml struct {
		Protocols []node `xml:"packet>proto"`
	}
	if err := xml.Unmarshal(run(tb, capture, "tshark", "-n", "-r", "-", "-T", "pdml"), &pdml); err != nil {
		tb.Fatalf("reading tshark's output: %v", err)
	}
	var d Dissection
	read := 0
	for _, protocol := range pdml.Protocols {
		switch protocol.Name {
		case "_ws.malformed":
			d.Malformed = append(d.Malformed, fmt.Sprintf("message %d: %s", len(d.Messages), protocol.Title))
		case "pcep":
			fields := Fields{}
			d.Messages = append(d.Messages, fields)
			d.collect(protocol, fields)
			for _, length := range fields["pcep.msg_length"] {
				n, _ := strconv.Atoi(length) // 0 leaves the bytes unread
				read += n
			}
		}
	}
	if read != len(stream) {
		d.Malformed = append(d.Malformed, fmt.Sprintf("%d of %d bytes were read as PCEP", read, len(stream)))
	}
	return d
}

// A node is a protocol or a field in tshark's XML.
type node struct {
	Name     string `xml:"name,attr"`
	Title    string `xml:"showname,attr"`
	Value    string `xml:"show,attr"`
	Children []node `xml:"field"`
}

func (d *Dissection) collect(parent node, fields Fields) {
	for _, n := range parent.Children {
		if n.Name == "_ws.expert" {
			list := &d.Remarks
			if strings.Contains(n.Title, "Error/") || strings.Contains(n.Title, "/Malformed") || strings.Contains(n.Title, "Bad ") {
				list = &d.Malformed
			}
			*list = append(*list, fmt.Sprintf("message %d: %s", len(d.Messages), n.Title))
			continue
		}
		fields[n.Name] = append(fields[n.Name], n.Value)
		d.collect(n, fields)
	}
}

// hexDump cuts a stream into TCP segments, in the form that text2pcap reads.
func hexDump(stream []byte) []byte {
	const segmentLen = 1400
	var dump []byte
	for segment := range slices.Chunk(stream, segmentLen) {
		dump = fmt.Appendf(dump, "000000 % x\n", segment)
	}
	return dump
}

func run(tb testing.TB, input []byte, program string, args ...string) []byte {
	tb.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(tb.Context(), testneed.Program(tb, program), args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	output, err := cmd.Output()
	if err != nil {
		tb.Fatalf("%s: %v\n%s", program, err, &stderr)
	}
	return output
}
