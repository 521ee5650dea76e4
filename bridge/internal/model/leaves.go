// Package model translates between PCEP's terms and the generated structs, for both roles.
package model

import (
	"fmt"
	"hash/maphash"
	"net/netip"
	"strings"
	"sync/atomic"
	"time"
	"unicode"
	"unicode/utf8"
)

// A Key names an LSP by what outlives sessions: its head-end and its symbolic name.
type Key struct {
	PCC  netip.Addr
	Name string
}

// String returns the form that alarms and reasons use, as in "192.0.2.1/gold".
func (k Key) String() string { return k.PCC.String() + "/" + k.Name }

var yes, no = true, false

// Bool returns a shared leaf, which is safe because entries are never modified.
func Bool(b bool) *bool {
	if b {
		return &yes
	}
	return &no
}

// Time returns a date-and-time leaf.
func Time(t time.Time) *string { return new(t.UTC().Format(time.RFC3339Nano)) }

// Seconds converts a leaf in seconds.
func Seconds[N uint16 | uint32](n N) time.Duration { return time.Duration(n) * time.Second }

// A cache lets entries share equal leaves. Each key has a few slots, and where
// all are taken a newcomer evicts, so it needs no lock and never grows.
type cache[K comparable, V any] struct {
	slots [cacheSlots]atomic.Pointer[cached[K, V]]
}

const (
	cacheSlots  = 1 << 16
	slotsForKey = 4
)

type cached[K comparable, V any] struct {
	key   K
	value V
}

var cacheSeed = maphash.MakeSeed()

func (c *cache[K, V]) get(key K, build func() V) *V {
	hash := maphash.Comparable(cacheSeed, key)
	place := hash
	for i := range uint64(slotsForKey) {
		found := c.slots[(hash+i)%cacheSlots].Load()
		if found == nil {
			place = hash + i
			break
		}
		if found.key == key {
			return &found.value
		}
	}
	made := &cached[K, V]{key, build()}
	c.slots[place%cacheSlots].Store(made)
	return &made.value
}

var addresses cache[netip.Addr, string]

// Address returns an address leaf, or nil for an address that is not set.
func Address(addr netip.Addr) *string {
	if !addr.IsValid() {
		return nil
	}
	return addresses.get(addr, addr.String)
}

// ParseAddress is the inverse of Address, for leaves that the schema has checked.
func ParseAddress(leaf *string) netip.Addr {
	if leaf == nil {
		return netip.Addr{}
	}
	addr, _ := netip.ParseAddr(*leaf)
	return addr
}

// Text makes a router's bytes safe for protobuf strings, logs and terminals. Bytes
// that are not UTF-8, and control characters, become \xNN, so names stay distinct.
func Text(raw string) string {
	unsafe := func(r rune) bool {
		return r == utf8.RuneError || r == 0xfffe || r == 0xffff || unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.Is(unicode.Bidi_Control, r)
	}
	if !strings.ContainsFunc(raw, unsafe) {
		return raw
	}
	var b strings.Builder
	for raw != "" {
		r, size := utf8.DecodeRuneInString(raw)
		if unsafe(r) {
			for i := range size {
				fmt.Fprintf(&b, `\x%02x`, raw[i])
			}
		} else {
			b.WriteRune(r)
		}
		raw = raw[size:]
	}
	return b.String()
}

// optional returns a leaf that is absent for the zero value.
func optional[T comparable](v T) *T {
	var zero T
	if v == zero {
		return nil
	}
	return new(v)
}

// orZero reads a leaf that may be absent.
func orZero[T any](leaf *T) (v T) {
	if leaf != nil {
		v = *leaf
	}
	return v
}
