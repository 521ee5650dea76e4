package model

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// implicitNull never appears in a label stack, so RFC 8664 section 5.2.1 refuses it in a path.
const implicitNull = 3

func (in *Intent) readPaths(entry *gen.Lsps_Lsp) error {
	switch {
	case !in.Flags.Explicit && len(entry.Path) > 0:
		return errors.New("path-type is dynamic, so the path is computed; remove path, or make it explicit")
	case in.Flags.Explicit && len(entry.Path) == 0:
		return errors.New("path-type is explicit, but there is no path; add path[id=1] with hops, or make it dynamic")
	case len(entry.Path) > 1 && entry.Path[0] != nil:
		return errors.New("path[id=0]: where there are several paths, their IDs start at 1")
	}
	for _, id := range slices.Sorted(maps.Keys(entry.Path)) {
		if err := in.readPath(entry.Path[id], len(entry.Path) > 1); err != nil {
			return fmt.Errorf("path[id=%d]%w", id, err)
		}
	}
	return nil
}

func (in *Intent) readPath(path *gen.Lsps_Lsp_Path, several bool) error {
	if len(path.Hop) == 0 {
		return errors.New(" has no hop")
	}
	hops := make([]pcep.Hop, 0, len(path.Hop))
	for i, index := range slices.Sorted(maps.Keys(path.Hop)) {
		h := path.Hop[index]
		hop, err := in.readHop(h)
		if err == nil && in.Setup == pcep.SetupSR && i > 0 && hop.Kind != hops[0].Kind { // RFC 8664 section 5.2.1
			err = errors.New("the hops of one path are all labels, all sid-index, or all addresses alone")
		}
		if err != nil {
			return fmt.Errorf("/hop[index=%d]: %w", index, err)
		}
		if h.TransitLsp != nil {
			in.Legs = append(in.Legs, Leg{Key{ParseAddress(h.TransitLsp.PccId), h.TransitLsp.GetName()}, len(in.Paths), i})
		}
		hops = append(hops, hop)
	}
	in.Paths = append(in.Paths, pcep.Path{Hops: hops})
	if several {
		in.Paths[len(in.Paths)-1].Attrib = &pcep.PathAttrib{ID: path.GetId(), Weight: cmp.Or(path.GetWeight(), 1)}
	}
	return nil
}

func (in *Intent) readHop(h *gen.Lsps_Lsp_Path_Hop) (pcep.Hop, error) {
	details, err := readDetails(h.Srv6Sid, h.Behavior, h.BlockLength, h.NodeLength, h.FunctionLength, h.ArgumentLength)
	switch {
	case err != nil:
		return pcep.Hop{}, err
	case in.Setup == pcep.SetupRSVP:
		return readRSVPHop(h)
	case h.PrefixLength != nil || h.AsNumber != nil:
		return pcep.Hop{}, fmt.Errorf("prefix-length and as-number need setup-type rsvp-te, not %s", SetupName(in.Setup))
	case in.Setup == pcep.SetupSRv6 && (h.Label != nil || h.SidIndex != nil), in.Setup == pcep.SetupSR && h.Srv6Sid != nil:
		return pcep.Hop{}, fmt.Errorf("this kind of SID does not belong in a path of setup-type %s", SetupName(in.Setup))
	}
	nai, err := readNAI(h)
	switch {
	case err != nil:
		return pcep.Hop{}, err
	case h.TransitLsp != nil:
		return pcep.Hop{}, checkLeg(h, nai)
	}

	hop := pcep.Hop{Loose: h.GetLoose()}
	if nai.Type != pcep.NAIAbsent {
		hop.Detail = &pcep.HopDetail{NAI: nai}
	}
	switch {
	case h.Label == nil && h.SidIndex == nil && h.Srv6Sid == nil && hop.Detail == nil:
		err = errors.New("it needs a label, sid-index, srv6-sid, transit-lsp or address")
	case in.Setup == pcep.SetupSRv6:
		hop.Kind, hop.Addr = pcep.HopSRv6, ParseAddress(h.Srv6Sid)
		hop.Behavior, hop.Structure = cmp.Or(details.Behavior, binding.UnknownBehavior), details.Structure
		if nai.Local.Is4() { // RFC 9603 section 4.3.1
			err = errors.New("the address of an SRv6 hop is IPv6")
		}
	case h.Label != nil:
		hop.Kind, hop.Value = pcep.HopLabel, *h.Label
		if hop.Value == implicitNull {
			err = errors.New("label 3, implicit null, cannot be a segment")
		}
	case h.SidIndex != nil:
		hop.Kind, hop.Value = pcep.HopIndex, *h.SidIndex
	default:
		hop.Kind = pcep.HopNAI
	}
	return hop, err
}

func checkLeg(h *gen.Lsps_Lsp_Path_Hop, nai pcep.NAI) error {
	switch {
	case h.TransitLsp.PccId == nil || h.TransitLsp.Name == nil:
		return errors.New("transit-lsp needs both pcc-id and name")
	case nai.Type != pcep.NAIAbsent || h.GetLoose(): // RFC 9604 section 6
		return errors.New("a transit-lsp hop is strict, and has no address")
	}
	return nil
}

// readNAI picks the type from the leaves given (RFC 8664 section 4.3.2).
func readNAI(h *gen.Lsps_Lsp_Path_Hop) (pcep.NAI, error) {
	nai := pcep.NAI{
		Local: ParseAddress(h.Address), Remote: ParseAddress(h.RemoteAddress),
		LocalInterface: h.GetInterfaceId(), RemoteInterface: h.GetRemoteInterfaceId(),
	}
	interfaces := h.InterfaceId != nil || h.RemoteInterfaceId != nil
	v4, v6 := pcep.NAIIPv4Node, pcep.NAIIPv6Node
	switch {
	case h.Address == nil && h.RemoteAddress == nil && !interfaces:
		return pcep.NAI{}, nil
	case interfaces && (h.InterfaceId == nil || h.RemoteInterfaceId == nil || h.RemoteAddress == nil):
		return nai, errors.New("an adjacency by interface needs address, interface-id, remote-address and remote-interface-id")
	case h.Address == nil, h.RemoteAddress != nil && nai.Local.Is4() != nai.Remote.Is4():
		return nai, errors.New("an adjacency needs address and remote-address, of one address family")
	case interfaces:
		v4, v6 = pcep.NAIUnnumbered, pcep.NAILinkLocal
	case h.RemoteAddress != nil:
		v4, v6 = pcep.NAIIPv4Adjacency, pcep.NAIIPv6Adjacency
	}
	nai.Type = v6
	if nai.Local.Is4() {
		nai.Type = v4
	}
	return nai, nil
}

func readRSVPHop(h *gen.Lsps_Lsp_Path_Hop) (pcep.Hop, error) {
	hop := pcep.Hop{Loose: h.GetLoose(), Addr: ParseAddress(h.Address)}
	switch {
	case h.Label != nil || h.SidIndex != nil || h.Srv6Sid != nil || h.TransitLsp != nil || h.RemoteAddress != nil || h.RemoteInterfaceId != nil:
		return hop, errors.New("a hop of setup-type rsvp-te has no SID, transit-lsp or remote end")
	case (h.Address == nil) == (h.AsNumber == nil):
		return hop, errors.New("a hop of setup-type rsvp-te needs either address or as-number")
	case h.AsNumber != nil && (h.PrefixLength != nil || h.InterfaceId != nil):
		return hop, errors.New("prefix-length and interface-id go with an address, not with as-number")
	case h.AsNumber != nil:
		hop.Kind, hop.Value = pcep.HopAS, uint32(*h.AsNumber)
	case h.InterfaceId != nil && (!hop.Addr.Is4() || h.PrefixLength != nil): // RFC 3477 section 4
		return hop, errors.New("interface-id goes with an IPv4 router ID as the address")
	case h.InterfaceId != nil:
		hop.Kind, hop.Value = pcep.HopUnnumbered, *h.InterfaceId
	case int(h.GetPrefixLength()) > hop.Addr.BitLen():
		return hop, fmt.Errorf("prefix-length %d is longer than the address", *h.PrefixLength)
	default:
		hop.Kind, hop.PrefixLen = pcep.HopPrefix, *cmp.Or(h.PrefixLength, new(uint8(hop.Addr.BitLen())))
	}
	return hop, nil
}
