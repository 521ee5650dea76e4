package pcep

import "net/netip"

// NAIType is the format of a node or adjacency identifier.
type NAIType uint8

// The NAI types of RFC 8664 section 4.3.2. SRv6 uses only the IPv6 ones.
const (
	NAIAbsent        NAIType = 0
	NAIIPv4Node      NAIType = 1 // Local
	NAIIPv6Node      NAIType = 2 // Local
	NAIIPv4Adjacency NAIType = 3 // Local and Remote
	NAIIPv6Adjacency NAIType = 4 // Local and Remote
	NAIUnnumbered    NAIType = 5 // IPv4 node IDs and interface IDs
	NAILinkLocal     NAIType = 6 // global IPv6 addresses and interface IDs
)

// An NAI identifies the node or adjacency of a segment.
type NAI struct {
	Type                            NAIType
	Local, Remote                   netip.Addr
	LocalInterface, RemoteInterface uint32
}

// An naiLayout is the shape of an NAI: one or two ends, each an address and perhaps an interface ID.
type naiLayout struct {
	ends, addrLen, interfaceLen int
}

var naiLayouts = [...]naiLayout{
	NAIAbsent:        {},
	NAIIPv4Node:      {1, ipv4Len, 0},
	NAIIPv6Node:      {1, ipv6Len, 0},
	NAIIPv4Adjacency: {2, ipv4Len, 0},
	NAIIPv6Adjacency: {2, ipv6Len, 0},
	NAIUnnumbered:    {2, ipv4Len, 4},
	NAILinkLocal:     {2, ipv6Len, 4},
}

func (t NAIType) registered() bool { return int(t) < len(naiLayouts) }

func (t NAIType) suitsSRv6() bool { return t.registered() && naiLayouts[t].addrLen != ipv4Len }

// size is the length of an NAI of a registered type.
func (t NAIType) size() int {
	l := naiLayouts[t]
	return l.ends * (l.addrLen + l.interfaceLen)
}

// readNAI reads an NAI of a registered type other than NAIAbsent from at least t.size() bytes.
func readNAI(t NAIType, v []byte) NAI {
	l := naiLayouts[t]
	end := func(v []byte) (a netip.Addr, id uint32) {
		if l.interfaceLen > 0 {
			id = be.Uint32(v[l.addrLen:])
		}
		return addr(v[:l.addrLen]), id
	}
	n := NAI{Type: t}
	n.Local, n.LocalInterface = end(v)
	if l.ends == 2 {
		n.Remote, n.RemoteInterface = end(v[l.addrLen+l.interfaceLen:])
	}
	return n
}

func (e *encoder) nai(n NAI) {
	if !n.Type.registered() {
		e.fail("NAI type %d is not registered", n.Type)
		return
	}
	l := naiLayouts[n.Type]
	end := func(a netip.Addr, id uint32, field string) {
		e.addr(a, l.addrLen, field)
		if l.interfaceLen > 0 {
			e.u32(id)
		}
	}
	if l.ends > 0 {
		end(n.Local, n.LocalInterface, "NAI's local address")
	}
	if l.ends > 1 {
		end(n.Remote, n.RemoteInterface, "NAI's remote address")
	}
}
