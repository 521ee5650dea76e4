package describe

import (
	"fmt"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

func (p printer) paths(name string, paths ...pcep.Path) {
	for _, path := range paths {
		if a := path.Attrib; a != nil {
			p.item("PATH-ATTRIB", fmt.Sprint("ID ", a.ID), fmt.Sprint("weight ", a.Weight), a.Status.String(),
				when(a.Reverse, "reverse (R)"))
			p.in().tlvs(a.TLVs...)
		}
		p.line("%s%s", name, when(len(path.Hops) == 0, ": empty"))
		for i, h := range path.Hops {
			p.in().item(fmt.Sprint(i+1), append(hop(h), nai(h.NAI()), when(h.Loose, "loose"),
				when(h.Flags != 0, fmt.Sprintf("flags %#x", h.Flags)))...)
		}
	}
}

func hop(h pcep.Hop) []string {
	var detail pcep.HopDetail
	if h.Detail != nil {
		detail = *h.Detail
	}
	switch h.Kind {
	case pcep.HopLabel:
		facts := []string{fmt.Sprint("label ", h.Value)}
		if detail.Entry != nil {
			facts = append(facts, labelEntry(*detail.Entry))
		}
		return facts
	case pcep.HopIndex:
		return []string{fmt.Sprint("index ", h.Value)}
	case pcep.HopNAI:
		return []string{"no SID"}
	case pcep.HopSRv6:
		return []string{
			when(h.Addr.IsValid(), fmt.Sprint("SID ", h.Addr)), fmt.Sprint("behavior ", h.Behavior),
			when(h.Structure != pcep.SIDStructure{}, structure(h.Structure)), when(h.Verify, "verify (V)"),
		}
	case pcep.HopPrefix:
		return []string{fmt.Sprintf("%v/%d", h.Addr, h.PrefixLen)}
	case pcep.HopUnnumbered:
		return []string{fmt.Sprintf("router %v interface %d", h.Addr, h.Value)}
	case pcep.HopRSVPLabel:
		return []string{fmt.Sprint("RSVP label ", h.Value)}
	case pcep.HopAS:
		return []string{fmt.Sprint("AS ", h.Value)}
	default:
		return []string{fmt.Sprint("subobject ", h.Value), raw(detail.Raw)}
	}
}

func nai(n pcep.NAI) string {
	switch n.Type {
	case pcep.NAIAbsent:
		return ""
	case pcep.NAIIPv4Node, pcep.NAIIPv6Node:
		return fmt.Sprint("node ", n.Local)
	case pcep.NAIIPv4Adjacency, pcep.NAIIPv6Adjacency:
		return fmt.Sprintf("adjacency %v to %v", n.Local, n.Remote)
	default:
		return fmt.Sprintf("adjacency %v interface %d to %v interface %d", n.Local, n.LocalInterface, n.Remote, n.RemoteInterface)
	}
}

func labelEntry(e pcep.LabelEntry) string {
	return fmt.Sprintf("TC %d, TTL %d%s", e.TC, e.TTL, when(e.Bottom, ", bottom of stack"))
}

func structure(s pcep.SIDStructure) string {
	return fmt.Sprintf("structure %d/%d/%d/%d", s.Block, s.Node, s.Function, s.Argument)
}
