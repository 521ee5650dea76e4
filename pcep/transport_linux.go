package pcep

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// md5Supported tries a key on a spare socket, since a kernel can be built
// without TCP-MD5 and refuses it in FIPS mode.
var md5Supported = sync.OnceValue(func() error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil // This says nothing about TCP-MD5; setting the real key will.
	}
	defer unix.Close(fd) //nolint:errcheck // The socket was never connected.
	if err := setsockoptMD5(fd, netip.IPv4Unspecified(), "probe"); err != nil {
		return fmt.Errorf("this kernel refuses TCP-MD5 keys (%w); use TLS instead: %w", err, errors.ErrUnsupported)
	}
	return nil
})

// setMD5Key sets the key of a peer on a socket. The empty key removes it.
func setMD5Key(socket syscall.RawConn, peer netip.Addr, key string) error {
	var err error
	control := socket.Control(func(fd uintptr) { err = setsockoptMD5(int(fd), peer, key) })
	return cmp.Or(control, err)
}

func setsockoptMD5(fd int, peer netip.Addr, key string) error {
	family, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DOMAIN)
	if err != nil {
		return err
	}
	sig := unix.TCPMD5Sig{Keylen: uint16(len(key))}
	copy(sig.Key[:], key)
	sig.Addr.Family = uint16(family)
	switch {
	case family == unix.AF_INET6:
		// After sin6_port and sin6_flowinfo. A dual-stack socket knows an IPv4 peer by its mapped address.
		addr := peer.As16()
		copy(sig.Addr.Data[6:], addr[:])
	case peer.Is4():
		copy(sig.Addr.Data[2:], peer.AsSlice()) // after sin_port
	default:
		return nil // An IPv6 peer cannot reach an IPv4 socket.
	}
	return unix.SetsockoptTCPMD5Sig(fd, unix.IPPROTO_TCP, unix.TCP_MD5SIG, &sig)
}
