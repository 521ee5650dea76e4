//go:build !linux

package pcep

import (
	"errors"
	"fmt"
	"net/netip"
	"runtime"
	"syscall"
)

func md5Supported() error {
	return fmt.Errorf("TCP-MD5 needs Linux, and this is %s; use TLS instead: %w", runtime.GOOS, errors.ErrUnsupported)
}

func setMD5Key(syscall.RawConn, netip.Addr, string) error { return md5Supported() }
