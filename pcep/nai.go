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
