package pcep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"sync"
	"syscall"
)

// Port is the TCP port registered for PCEP (RFC 5440 section 5).
const Port = 4189

// maxMD5Key is the longest key, in bytes, that RFC 2385 section 4.5 expects to work.
const maxMD5Key = 80

// MD5Keys holds TCP-MD5 keys (RFC 2385) by the address of the peer.
type MD5Keys map[netip.Addr]string

// CheckMD5Key reports why key cannot be used for TCP-MD5 here, or returns nil.
// The error wraps [errors.ErrUnsupported] on a system that has no TCP-MD5.
func CheckMD5Key(key string) error {
	if key == "" || len(key) > maxMD5Key {
		return fmt.Errorf("a TCP-MD5 key must be 1 to %d bytes long", maxMD5Key)
	}
	return md5Supported()
}

// A Listener accepts PCEP connections, under TCP-MD5 from peers that have a key.
// It is safe for concurrent use.
type Listener struct {
	tcp    net.Listener
	socket syscall.RawConn

	mu        sync.Mutex
	wanted    MD5Keys
	installed MD5Keys // what the kernel holds, which differs after a failure
}

// Listen listens on a TCP address such as ":4189". The keys, which may be nil,
// are in force before the first connection can arrive.
func Listen(ctx context.Context, address string, keys MD5Keys) (*Listener, error) {
	l := &Listener{installed: MD5Keys{}}
	config := net.ListenConfig{Control: func(_, _ string, socket syscall.RawConn) error {
		l.socket = socket
		return l.SetKeys(keys)
	}}
	config.SetMultipathTCP(false) // Multipath sockets take no keys.
	var err error
	if l.tcp, err = config.Listen(ctx, "tcp", address); err != nil {
		return nil, err
	}
	if l.socket, err = l.tcp.(*net.TCPListener).SyscallConn(); err != nil {
		return nil, errors.Join(err, l.tcp.Close())
	}
	return l, nil
}

// SetKeys replaces the listener's keys. Connections already accepted keep theirs.
// After an error, the peers whose keys could not be set are shut out.
func (l *Listener) SetKeys(keys MD5Keys) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.wanted = maps.Clone(keys)
	var first error
	for peer := range l.installed {
		if _, ok := keys[peer]; !ok {
			first = cmp.Or(first, setMD5Key(l.socket, peer, ""))
			delete(l.installed, peer)
		}
	}
	for peer, key := range keys {
		if key != "" && l.installed[peer] == key {
			continue
		}
		if err := addMD5Key(l.socket, peer, key); err != nil {
			first = cmp.Or(first, err)
			continue
		}
		l.installed[peer] = key
	}
	return first
}

// Accept waits for the next connection, and returns it with the key that protects it, if any.
func (l *Listener) Accept() (conn net.Conn, md5Key string, err error) {
	for {
		if conn, err = l.tcp.Accept(); err != nil {
			return nil, "", err
		}
		if key, ok := l.protect(conn.(*net.TCPConn)); ok {
			return conn, key, nil
		}
		_ = conn.Close()
	}
}

// protect reports whether conn has the key that its peer should have. It sets
// the key again, as conn may have been in the backlog when the key changed.
func (l *Listener) protect(conn *net.TCPConn) (key string, ok bool) {
	peer := remoteAddr(conn)
	l.mu.Lock()
	key, keyed := l.wanted[peer]
	installed := l.installed[peer]
	l.mu.Unlock()
	if !keyed {
		return "", true
	}
	socket, err := conn.SyscallConn()
	return key, err == nil && key == installed && addMD5Key(socket, peer, key) == nil
}

// Addr returns the address on which l listens.
func (l *Listener) Addr() net.Addr { return l.tcp.Addr() }

// Close stops listening.
func (l *Listener) Close() error { return l.tcp.Close() }

// Dial connects to a PCE, under TCP-MD5 unless md5Key is empty. The zero source
// leaves the choice of local address to the system.
func Dial(ctx context.Context, source netip.Addr, pce netip.AddrPort, md5Key string) (net.Conn, error) {
	var dialer net.Dialer
	dialer.SetMultipathTCP(false)
	if source.IsValid() {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(source, 0))
	}
	if md5Key != "" {
		dialer.Control = func(_, _ string, socket syscall.RawConn) error {
			return addMD5Key(socket, pce.Addr().Unmap(), md5Key)
		}
	}
	return dialer.DialContext(ctx, "tcp", pce.String())
}

func addMD5Key(socket syscall.RawConn, peer netip.Addr, key string) error {
	err := CheckMD5Key(key)
	if err == nil {
		err = setMD5Key(socket, peer, key)
	}
	switch {
	case errors.Is(err, syscall.ENOMEM):
		return fmt.Errorf("no room for the TCP-MD5 key of %s; raise the sysctl net.core.optmem_max: %w", peer, err)
	case err != nil:
		return fmt.Errorf("setting the TCP-MD5 key of %s: %w", peer, err)
	}
	return nil
}

// remoteAddr returns the peer's IP address, or the zero Addr if conn is not TCP.
func remoteAddr(conn net.Conn) netip.Addr {
	tcp, _ := conn.RemoteAddr().(*net.TCPAddr)
	return tcp.AddrPort().Addr().Unmap().WithZone("")
}
