package describe

import (
	"fmt"

	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

func (p printer) open(m *pcep.Open) {
	p.line("keepalive %d s, dead timer %d s, session ID %d", m.Keepalive, m.DeadTimer, m.SessionID)
	if m.Stateful {
		p.item("stateful", when(m.Update, "update (U)"), when(m.Instantiation, "instantiation (I)"),
			when(m.IncludeDBVersion, "include-db-version (S)"), when(m.TriggeredResync, "triggered-resync (T)"),
			when(m.DeltaSync, "delta-sync (D)"), when(m.TriggeredInitialSync, "triggered-initial-sync (F)"),
			when(m.Color, "color (C)"), when(m.ExplicitPath, "explicit-path (X)"),
			when(m.TransitEligible, "transit-eligible (T)"), when(m.BSIDFallback, "bsid-fallback (E)"),
			otherFlags(m.OtherFlags))
	}
	list(p, "setup types", m.SetupTypes)
	if sr := m.SR; sr != nil {
		p.item("SR-MPLS", when(!sr.UnlimitedMSD, fmt.Sprint("MSD ", sr.MSD)), when(sr.UnlimitedMSD, "no MSD limit (X)"),
			when(sr.ResolvesNAI, "resolves NAIs (N)"), when(sr.TopLevel, "at the top level"))
	}
	if srv6 := m.SRv6; srv6 != nil {
		facts := []string{when(srv6.ResolvesNAI, "resolves NAIs (N)")}
		for _, msd := range srv6.MSDs {
			facts = append(facts, fmt.Sprintf("MSD type %d is %d", msd.Type, msd.Value))
		}
		p.item("SRv6", facts...)
	}
	list(p, "association types", m.AssociationTypes)
	if profile := dialect.Detect(m); profile != dialect.Standard {
		p.line("marks profile: %v", profile)
	}
	if c := m.SRPolicy; c != nil {
		p.item("SR Policy", when(c.ComputationPriority, "computation priority (P)"), when(c.ExplicitNull, "explicit null (E)"),
			when(c.Invalidation, "invalidation (I)"), when(c.Stateless, "stateless (L)"))
	}
	if c := m.Multipath; c != nil {
		p.item("multipath", fmt.Sprint(c.MaxPaths, " paths"), when(c.Weights, "weights (W)"), otherFlags(c.OtherFlags))
	}
	optional(p, "database version", m.DBVersion)
	p.quoted("speaker", m.SpeakerID)
	p.tlvs(m.TLVs...)
}

func list[T fmt.Stringer](p printer, name string, values []T) {
	var facts []string
	for _, v := range values {
		facts = append(facts, v.String())
	}
	if facts != nil {
		p.item(name, facts...)
	}
}
