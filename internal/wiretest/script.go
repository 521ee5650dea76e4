// Package wiretest plays the far end of a PCEP connection in literal bytes, for tests.
package wiretest

import (
	"encoding/binary"
	"encoding/hex"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"
)

// Keepalive is the whole of that message.
const Keepalive = "20020004"

// PCErr returns a PCErr with one error, given as two bytes of hex.
func PCErr(code string) string { return "2006000c 0d100008 0000" + code }

// Close returns a Close with a reason, given as one byte of hex.
func Close(reason string) string { return "2007000c 0f100008 000000" + reason }

// Bytes decodes hex, in which spaces mean nothing.
func Bytes(tb testing.TB, text ...string) []byte {
	tb.Helper()
	b, err := hex.DecodeString(strings.Join(strings.Fields(strings.Join(text, "")), ""))
	if err != nil {
		tb.Fatal(err)
	}
	return b
}

// Pipe returns the two ends of a connection in memory that look like TCP, and work under testing/synctest.
func Pipe(a, b string) (atA, atB net.Conn) {
	atA, atB = net.Pipe()
	addrA := net.TCPAddrFromAddrPort(netip.AddrPortFrom(netip.MustParseAddr(a), 4189))
	addrB := net.TCPAddrFromAddrPort(netip.AddrPortFrom(netip.MustParseAddr(b), 4189))
	return addressed{atA, addrA, addrB}, addressed{atB, addrB, addrA}
}

type addressed struct {
	net.Conn
	local, remote net.Addr
}

func (c addressed) LocalAddr() net.Addr  { return c.local }
func (c addressed) RemoteAddr() net.Addr { return c.remote }

// A Script speaks over a connection, and fails the test when it does not hear what it should.
type Script struct {
	tb   testing.TB
	Conn net.Conn
}

// Play returns a Script that closes conn when the test ends.
func Play(tb testing.TB, conn net.Conn) *Script {
	tb.Helper()
	tb.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(24 * time.Hour)) // Under synctest this turns a deadlock into a failure.
	return &Script{tb: tb, Conn: conn}
}

// Send writes hex in one write.
func (s *Script) Send(text ...string) {
	s.tb.Helper()
	if _, err := s.Conn.Write(Bytes(s.tb, text...)); err != nil {
		s.tb.Fatalf("sending %s: %v", text, err)
	}
}

// Next returns the next message, in hex.
func (s *Script) Next() string {
	s.tb.Helper()
	message := make([]byte, 4)
	_, err := io.ReadFull(s.Conn, message)
	if err == nil {
		message = append(message, make([]byte, binary.BigEndian.Uint16(message[2:])-4)...)
		_, err = io.ReadFull(s.Conn, message[4:])
	}
	if err != nil {
		s.tb.Fatalf("waiting for a message: %v", err)
	}
	return hex.EncodeToString(message)
}

// Expect reads these messages.
func (s *Script) Expect(messages ...string) {
	s.tb.Helper()
	for _, message := range messages {
		if got, want := s.Next(), hex.EncodeToString(Bytes(s.tb, message)); got != want {
			s.tb.Fatalf("got message\n%s, want\n%s", got, want)
		}
	}
}

// ExpectEnd reads these messages and then the end of the connection, which it closes.
func (s *Script) ExpectEnd(messages ...string) {
	s.tb.Helper()
	s.Expect(messages...)
	if rest, err := io.ReadAll(s.Conn); len(rest) > 0 || err != nil {
		s.tb.Fatalf("got %x and error %v, want the end of the connection", rest, err)
	}
	_ = s.Conn.Close()
}

// Establish exchanges Opens and Keepalives, and returns the other side's Open.
func (s *Script) Establish(open string) string {
	s.tb.Helper()
	theirs := s.Next()
	s.Send(open, Keepalive)
	s.Expect(Keepalive)
	return theirs
}
