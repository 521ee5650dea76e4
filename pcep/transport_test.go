package pcep_test

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

func listenOn(t *testing.T, address string, keys pcep.MD5Keys) (*pcep.Listener, uint16) {
	t.Helper()
	listener, err := pcep.Listen(t.Context(), address, keys)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener, listener.Addr().(*net.TCPAddr).AddrPort().Port()
}

func TestTransportMD5(t *testing.T) {
	if err := pcep.CheckMD5Key("key"); errors.Is(err, errors.ErrUnsupported) {
		t.Skip(err)
	}
	for name, test := range map[string]struct{ listen, peer string }{
		"IPv4":            {"127.0.0.1:0", "127.0.0.1"},
		"IPv6":            {"[::1]:0", "::1"},
		"dual-stack IPv4": {":0", "127.0.0.1"},
		"dual-stack IPv6": {":0", "::1"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			probe, err := net.Listen("tcp", net.JoinHostPort(test.peer, "0"))
			if err != nil {
				t.Skip(err)
			}
			_ = probe.Close()
			peer := netip.MustParseAddr(test.peer)
			listener, port := listenOn(t, test.listen, pcep.MD5Keys{
				peer: "first", netip.MustParseAddr("192.0.2.1"): "other", netip.MustParseAddr("2001:db8::1"): "other",
			})
			try := func(key string, admitted bool) {
				t.Helper()
				wait := 10 * time.Second
				if !admitted {
					wait = 100 * time.Millisecond // A wrong key gets no answer at all.
				}
				ctx, cancel := context.WithTimeout(t.Context(), wait)
				defer cancel()
				dialled, err := pcep.Dial(ctx, peer, netip.AddrPortFrom(peer, port), key)
				if (err == nil) != admitted {
					t.Fatalf("dialling with key %q: error %v", key, err)
				}
				if !admitted {
					return
				}
				accepted, acceptedKey, err := listener.Accept()
				if err != nil || acceptedKey != key {
					t.Fatalf("Accept returned key %q and error %v, want key %q", acceptedKey, err, key)
				}
				wiretest.Play(t, dialled).Send(keepalive)
				wiretest.Play(t, accepted).Expect(keepalive)
			}
			try("first", true)
			try("second", false)
			try("", false)
			if err := listener.SetKeys(pcep.MD5Keys{peer: "second"}); err != nil {
				t.Fatal(err)
			}
			try("first", false)
			try("second", true)
			if err := listener.SetKeys(nil); err != nil {
				t.Fatal(err)
			}
			try("", true)
		})
	}
}

func TestTransportShutsOutPeerWithoutItsKey(t *testing.T) {
	loopback := netip.MustParseAddr("127.0.0.1")
	listener, port := listenOn(t, "127.0.0.1:0", nil)
	tooLong := strings.Repeat("secret", 14)
	if err := listener.SetKeys(pcep.MD5Keys{loopback: tooLong}); err == nil || strings.Contains(err.Error(), "secret") {
		t.Errorf("SetKeys returned %v, want an error without the key", err)
	}
	go func() {
		if conn, _, err := listener.Accept(); err == nil {
			_, _ = conn.Write([]byte("accepted"))
			_ = conn.Close()
		}
	}()
	conn, err := pcep.Dial(t.Context(), netip.Addr{}, netip.AddrPortFrom(loopback, port), "")
	if err != nil {
		t.Fatal(err)
	}
	wiretest.Play(t, conn).ExpectEnd()
}
