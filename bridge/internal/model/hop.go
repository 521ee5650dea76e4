package model

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A Hop is a hop of a reported path.
type Hop = gen.LspDb_Lsp_Path_Hop

// A network has few distinct hops and a great many paths through them.
var (
	labelHops cache[[2]uint32, Hop]
	otherHops cache[hopKey, Hop]
)

type hopKey struct {
	index uint32
	hop   pcep.Hop
	nai   pcep.NAI
}

// NewHop returns the hop at an index, which counts from 1.
func NewHop(index uint32, hop *pcep.Hop) *Hop {
	build := func() Hop { return buildHop(index, hop) }
	if hop.Kind == pcep.HopLabel && !hop.Loose && hop.Detail == nil {
		return labelHops.get([2]uint32{index, hop.Value}, build)
	}
	key := hopKey{index, *hop, hop.NAI()}
	key.hop.Detail = nil
	return otherHops.get(key, build)
}

func buildHop(index uint32, hop *pcep.Hop) Hop {
	h := Hop{Index: &index, Loose: Bool(hop.Loose)}
	switch hop.Kind {
	case pcep.HopLabel, pcep.HopRSVPLabel:
		if hop.Value <= pcep.MaxLabel { // a generalised label need not be
			h.Label = new(hop.Value)
		}
	case pcep.HopIndex:
		h.SidIndex = new(hop.Value)
	case pcep.HopSRv6:
		h.Srv6Sid = Address(hop.Addr)
		if hop.Behavior != binding.UnknownBehavior {
			h.Behavior = optional(hop.Behavior)
		}
		h.BlockLength, h.NodeLength, h.FunctionLength, h.ArgumentLength = structureLeaves(hop.Structure)
	case pcep.HopPrefix:
		h.Address = Address(hop.Addr)
		if int(hop.PrefixLen) < hop.Addr.BitLen() {
			h.PrefixLength = new(hop.PrefixLen)
		}
	case pcep.HopUnnumbered:
		h.Address, h.InterfaceId = Address(hop.Addr), new(hop.Value)
	case pcep.HopAS:
		h.AsNumber = new(uint16(hop.Value))
	}
	if nai := hop.NAI(); nai.Type != pcep.NAIAbsent {
		h.Address, h.RemoteAddress = Address(nai.Local), Address(nai.Remote)
		if nai.Type == pcep.NAIUnnumbered || nai.Type == pcep.NAILinkLocal {
			h.InterfaceId, h.RemoteInterfaceId = &nai.LocalInterface, &nai.RemoteInterface
		}
	}
	return h
}

func structureLeaves(s pcep.SIDStructure) (block, node, function, argument *uint8) {
	if s == (pcep.SIDStructure{}) {
		return nil, nil, nil, nil
	}
	return new(s.Block), new(s.Node), new(s.Function), new(s.Argument)
}

// Paths returns a reported LSP's paths in the order of their IDs, each with its hops in order.
func Paths(entry *gen.LspDb_Lsp) [][]*Hop {
	paths := make([][]*Hop, 0, len(entry.Path))
	for _, id := range slices.Sorted(maps.Keys(entry.Path)) {
		hops := make([]*Hop, len(entry.Path[id].Hop))
		for index, hop := range entry.Path[id].Hop {
			hops[index-1] = hop
		}
		paths = append(paths, hops)
	}
	return paths
}

// Segment returns a hop's label or SRv6 SID, which may be another LSP's binding SID.
func Segment(h *Hop) binding.Value { return binding.ParseValue(h.Label, h.Srv6Sid) }

// Reaches returns the node at which a hop ends, if it says.
func Reaches(h *Hop) netip.Addr {
	if h.RemoteAddress != nil {
		return ParseAddress(h.RemoteAddress)
	}
	return ParseAddress(h.Address)
}

// Satisfies reports whether a reported hop is the one asked for. Routers add and drop
// NAIs and SID details as they like, so a SID alone decides where there is one.
func Satisfies(got, want *Hop) bool {
	switch {
	case want.Label != nil:
		return same(got.Label, want.Label)
	case want.SidIndex != nil:
		return got.SidIndex == nil && got.Label != nil || same(got.SidIndex, want.SidIndex) // it may have been resolved in the SRGB
	case want.Srv6Sid != nil:
		return same(got.Srv6Sid, want.Srv6Sid)
	}
	return same(got.Address, want.Address) && same(got.RemoteAddress, want.RemoteAddress) && same(got.PrefixLength, want.PrefixLength) &&
		same(got.InterfaceId, want.InterfaceId) && same(got.AsNumber, want.AsNumber) && same(got.Loose, want.Loose)
}

func same[T comparable](a, b *T) bool { return a == b || a != nil && b != nil && *a == *b }

// HopsText returns a path as an operator would write it, as in "[16010 16020]".
func HopsText(hops []*Hop) string {
	words := make([]string, len(hops))
	for i, h := range hops {
		switch {
		case h.Label != nil:
			words[i] = fmt.Sprint(*h.Label)
		case h.SidIndex != nil:
			words[i] = fmt.Sprint("index:", *h.SidIndex)
		case h.Srv6Sid != nil:
			words[i] = *h.Srv6Sid
		case h.AsNumber != nil:
			words[i] = fmt.Sprint("AS", *h.AsNumber)
		case h.RemoteAddress != nil:
			words[i] = h.GetAddress() + "->" + *h.RemoteAddress
		case h.Address != nil:
			words[i] = *h.Address
		default:
			words[i] = "?"
		}
		if h.GetLoose() {
			words[i] += "(loose)"
		}
	}
	return "[" + strings.Join(words, " ") + "]"
}
