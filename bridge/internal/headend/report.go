package headend

import (
	"net/netip"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A view is how LSPs look to one reader. Of the Peer's capabilities, BSIDFallback and
// IncludeDBVersion are those negotiated.
type view struct {
	dialect.Peer
	addr  netip.Addr
	flags lspflag.Flags
}

func (s *session) view() *view {
	v := &view{Peer: dialect.Peer{Capabilities: s.PeerOpen().Capabilities}, flags: s.flags()}
	v.Profile, _ = s.Profile()
	both := s.Negotiated()
	v.Capabilities.BSIDFallback, v.Capabilities.IncludeDBVersion = both.BSIDFallback, both.IncludeDBVersion
	if both.Update || both.Instantiation {
		v.addr = s.Addr()
	}
	return v
}

// reportsOf returns what a session is told of a change to an LSP that it sees, or saw.
func (s *session) reportsOf(c *change) []pcep.Block {
	v, before, srpID := s.view(), c.before, uint32(0)
	if c.session == s {
		srpID = c.srpID
	}
	if !s.sees(c.after) {
		block := v.removal(before, srpID, c.version)
		block.SRP.Remove = c.session == s // RFC 8281 section 5.4
		return []pcep.Block{block}
	}
	if !s.sees(before) {
		before = nil
	}
	blocks := []pcep.Block{v.report(before, c.after, srpID, c.version)}
	if before != nil && before.instance != c.after.instance { // RFC 8231 section 6.2
		broken := v.removal(before, 0, c.version)
		broken.LSP.Delegate = blocks[0].LSP.Delegate
		blocks = append(blocks, broken)
	}
	return blocks
}

// identify returns the LSP object that every report of l starts from.
func (v *view) identify(l *lsp, version uint64) *pcep.LSP {
	object := &pcep.LSP{
		PLSPID: l.id, Name: l.name, Create: !l.isOwn(), Delegate: v.addr.IsValid() && l.delegate == v.addr,
		ExtendedFlags: lspflag.Flags{Explicit: l.flags.PathType == lspflag.Explicit, Transit: l.flags.Transit}.TLV(v.flags),
	}
	if l.destination.IsValid() {
		object.Identifiers = &pcep.Identifiers{
			Sender: l.source, Endpoint: l.destination, ExtendedTunnelID: l.source, LSPID: l.instance, TunnelID: uint16(l.id),
		}
	}
	if v.Capabilities.IncludeDBVersion {
		object.DBVersion = &version
	}
	return object
}

// report returns the state of l, with the withdrawal of what before, which may be nil, had and l has not.
func (v *view) report(before, l *lsp, srpID uint32, version uint64) pcep.Block {
	block := l.objects(srpID)
	block.LSP = v.identify(l, version)
	block.LSP.Admin = true
	switch {
	case l.isUp():
		block.LSP.Status = pcep.StatusUp
	case l.lacksValue():
		block.LSP.ErrorCode = pcep.LSPErrorUnacceptable
	}
	if l.hasPath() {
		block.Paths = v.paths(l.paths, block.LSP.Status)
	}
	if l.isUp() && l.setup == pcep.SetupRSVP {
		block.Recorded = recordedRoute(l.paths[0])
	}
	block.Associations = v.associations(before, l)
	v.ReportPolicy(&block, l.policy)
	v.ReportBindings(&block, bindingTLVs(before.bounds(), l.bindings, v.Capabilities.BSIDFallback)...)
	return block
}

func (v *view) removal(l *lsp, srpID uint32, version uint64) pcep.Block {
	block := pcep.Block{SRP: &pcep.SRP{ID: srpID, SetupType: l.setup}, LSP: v.identify(l, version), Paths: []pcep.Path{{}}}
	block.LSP.Remove = true
	return block
}

// bare returns a report that has nothing but a PLSP-ID, which for 0 ends a synchronisation.
func (v *view) bare(plspID, srpID uint32, version uint64) *pcep.PCRpt {
	block := pcep.Block{LSP: &pcep.LSP{PLSPID: plspID, Identifiers: &pcep.Identifiers{}}, Paths: []pcep.Path{{}}}
	if srpID != 0 {
		block.SRP = &pcep.SRP{ID: srpID}
	}
	if v.Capabilities.IncludeDBVersion {
		block.LSP.DBVersion = &version
	}
	return &pcep.PCRpt{Blocks: []pcep.Block{block}}
}

// paths gives a PCE without multipath the first path alone, and one without W no weights.
func (v *view) paths(paths []pcep.Path, status pcep.OperStatus) []pcep.Path {
	if v.Capabilities.Multipath == nil {
		return []pcep.Path{{Hops: paths[0].Hops}}
	}
	paths = slices.Clone(paths)
	for i, path := range paths {
		if path.Attrib == nil {
			continue
		}
		paths[i].Attrib = &pcep.PathAttrib{ID: path.Attrib.ID, Weight: 1, Status: status}
		if v.Capabilities.Multipath.Weights {
			paths[i].Attrib.Weight = path.Attrib.Weight
		}
	}
	return paths
}

// recordedRoute is the hops that signalling would have recorded at the least.
func recordedRoute(path pcep.Path) []pcep.Path {
	var hops []pcep.Hop
	for _, hop := range path.Hops {
		if hop.Kind == pcep.HopUnnumbered || hop.Kind == pcep.HopPrefix && int(hop.PrefixLen) == hop.Addr.BitLen() {
			hop.Loose = false
			hops = append(hops, hop)
		}
	}
	if hops == nil {
		return nil
	}
	return []pcep.Path{{Hops: hops}}
}

// associations returns the groups that l is in or has left, of the types that the reader advertised (RFC 8697 section 3.4).
func (v *view) associations(before, l *lsp) []pcep.Association {
	all := slices.Clone(l.associations)
	if before != nil {
		for _, a := range before.associations {
			if !slices.ContainsFunc(l.associations, sameGroup(a)) {
				all = append(all, pcep.Association{Type: a.Type, ID: a.ID, Source: a.Source, GlobalSource: a.GlobalSource, ExtendedID: a.ExtendedID, Remove: true})
			}
		}
	}
	return slices.DeleteFunc(all, func(a pcep.Association) bool { return !slices.Contains(v.Capabilities.AssociationTypes, a.Type) })
}

// tlvs returns a binding as section 5 of the binding draft reports it: the requested value
// if it is not the allocated one, then the allocated one with A, each with F or D as
// requested. Without E there is only the allocated value, and no flag.
func (b bound) tlvs(negotiated bool) (tlvs []pcep.Binding) {
	requested := b.Request.TLV()
	if negotiated && b.status() != binding.Allocated {
		tlvs = append(tlvs, requested)
	}
	if !b.isWaiting() {
		tlv := b.Value.TLV(b.Request.Details)
		if negotiated {
			tlv.Allocated, tlv.Fallback, tlv.Down = true, requested.Fallback, requested.Down
		}
		tlvs = append(tlvs, tlv)
	}
	return tlvs
}

// bindingTLVs returns the TLVs for an LSP's bindings, after those that withdraw what it had
// before (RFC 9604 section 5). A pair is withdrawn as a whole if either of its values goes.
func bindingTLVs(before, after []bound, negotiated bool) []pcep.Binding {
	var withdrawn, current []pcep.Binding
	// A reader pairs TLVs by their order, so a lone request must come before no allocated value.
	for _, status := range [...]binding.Status{binding.FellBack, binding.Allocated, binding.HeldDown, binding.Exhausted} {
		for _, b := range after {
			if b.status() == status {
				current = append(current, b.tlvs(negotiated)...)
			}
		}
	}
	gone := func(old pcep.Binding) bool {
		if old.Empty {
			return !slices.ContainsFunc(after, func(b bound) bool { return b.repeats(binding.RequestOf(old)) })
		}
		return !slices.ContainsFunc(current, func(tlv pcep.Binding) bool {
			return tlv.Type == old.Type && binding.ValueOf(tlv) == binding.ValueOf(old) && (tlv.Allocated || !old.Allocated)
		})
	}
	for _, b := range before {
		if tlvs := b.tlvs(negotiated); slices.ContainsFunc(tlvs, gone) {
			for _, tlv := range tlvs {
				tlv.Remove = true
				withdrawn = append(withdrawn, tlv)
			}
		}
	}
	return append(withdrawn, current...)
}
