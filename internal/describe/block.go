package describe

import (
	"fmt"
	"strconv"

	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

func (p printer) blocks(kind string, blocks []pcep.Block) {
	for i := range blocks {
		b := &blocks[i]
		p.line("%s %d%s", kind, i+1, when(kind == "report" && b.Err == nil && b.IsEndOfSync(), ": end of synchronisation"))
		p.in().block(b)
	}
}

func (p printer) block(b *pcep.Block) {
	if s := b.SRP; s != nil {
		p.item("SRP", fmt.Sprint("ID ", s.ID), s.SetupType.String(), when(s.Remove, "remove (R)"))
		p.in().tlvs(s.TLVs...)
	}
	p.lsp(b.LSP)
	if b.Err != nil {
		p.fault(b.Err)
		return
	}
	if ends := b.EndPoints; ends != nil {
		p.line("END-POINTS: %v to %v", ends.Source, ends.Destination)
	}
	for _, a := range b.Associations {
		p.association(a)
	}
	p.paths("ERO", b.Paths...)
	p.bandwidth("actual BANDWIDTH", b.ActualBandwidth)
	p.metrics("actual METRIC", b.ActualMetrics)
	p.paths("RRO", b.Recorded...)
	if a := b.LSPA; a != nil {
		affinity := func(name string, mask uint32) string { return when(mask != 0, fmt.Sprintf("%s %#x", name, mask)) }
		p.item("LSPA", fmt.Sprint("setup priority ", a.SetupPriority), fmt.Sprint("holding priority ", a.HoldingPriority),
			affinity("exclude-any", a.ExcludeAny), affinity("include-any", a.IncludeAny), affinity("include-all", a.IncludeAll),
			when(a.LocalProtection, "local protection (L)"), when(a.EnforceProtection, "enforced (E)"), required(a.Required))
		p.in().tlvs(a.TLVs...)
	}
	p.bandwidth("BANDWIDTH", b.Bandwidth)
	p.metrics("METRIC", b.Metrics)
	if b.Include != nil {
		p.paths("IRO", *b.Include)
	}
	for _, v := range b.Vendor {
		p.item("VENDOR-INFORMATION", fmt.Sprint("enterprise ", v.Enterprise), raw(v.Data), required(v.Required))
		p.in().policy(pcep.Block{Vendor: []pcep.VendorInfo{v}})
	}
	for _, o := range b.Unknown {
		p.item(fmt.Sprintf("object %d/%d%s", o.Class, o.Type, bracketed(classNames[o.Class])), raw(o.Body), required(o.Required))
	}
}

func (p printer) lsp(l *pcep.LSP) {
	if l == nil {
		return
	}
	p.item("LSP", fmt.Sprint("PLSP-ID ", l.PLSPID), l.Status.String(), when(l.Delegate, "delegate (D)"),
		when(l.Sync, "sync (S)"), when(l.Remove, "remove (R)"), when(l.Admin, "admin-up (A)"),
		when(l.Create, "create (C)"), when(l.PCEAllocation, "PCE allocation (P)"))
	p = p.in()
	p.quoted("name", l.Name)
	if id := l.Identifiers; id != nil && id.IsZero() {
		p.line("identifiers: all zero")
	} else if id != nil {
		p.line("identifiers: %v to %v, LSP ID %d, tunnel ID %d, extended tunnel ID %v",
			id.Sender, id.Endpoint, id.LSPID, id.TunnelID, id.ExtendedTunnelID)
	}
	if l.ErrorCode != 0 {
		p.line("error: %d (%v)", l.ErrorCode, l.ErrorCode)
	}
	if l.RSVPError != nil {
		p.line("RSVP error: %x", l.RSVPError)
	}
	optional(p, "database version", l.DBVersion)
	p.quoted("created by", l.SpeakerID)
	if f := l.ExtendedFlags; f != nil {
		p.item("extended flags", when(f.Explicit, "explicit (X)"), when(f.TransitEligible, "transit-eligible (T)"),
			when(f.Other != nil, fmt.Sprintf("other flags %#x", f.Other)))
	}
	p.bindings(l.Bindings)
	optional(p, "color", l.Color)
	for _, t := range l.TLVs {
		if label, ok := dialect.VendorLabel(t); ok {
			p.line("binding in vendor TLV %d: label %d", t.Type, label)
		} else {
			p.tlvs(t)
		}
	}
}

func (p printer) bindings(bindings []pcep.Binding) {
	for _, b := range bindings {
		var value string
		switch {
		case b.Empty:
			value = "any " + b.Type.String()
		case b.Type == pcep.BindingLabel:
			value = fmt.Sprint("label ", b.Label)
		case b.Type == pcep.BindingLabelEntry:
			value = fmt.Sprintf("label %d, %s", b.Label, labelEntry(b.Entry))
		case b.Type == pcep.BindingSRv6:
			value = fmt.Sprint("SID ", b.SID)
		default:
			value = fmt.Sprintf("SID %v, behavior %d, %s", b.SID, b.Behavior, structure(b.Structure))
		}
		p.item("binding", value, when(b.Remove, "remove (R)"), when(b.Allocated, "allocated (A)"),
			when(b.Down, "down if unavailable (D)"), when(b.Fallback, "fallback (F)"), otherFlags(b.OtherFlags))
	}
}

func (p printer) association(a pcep.Association) {
	p.item("ASSOCIATION", a.Type.String(), fmt.Sprint("ID ", a.ID), fmt.Sprint("source ", a.Source), when(a.Remove, "remove (R)"))
	p = p.in()
	optional(p, "global source", a.GlobalSource)
	a.Remove = false // so that a policy that the LSP leaves is shown too
	if !p.policy(pcep.Block{Associations: []pcep.Association{a}}) && a.ExtendedID != nil {
		p.line("extended ID: %x", a.ExtendedID)
	}
	p.tlvs(a.TLVs...)
}

// policy prints what a block of one object says of an SR Policy, and reports whether it says anything.
func (p printer) policy(b pcep.Block) bool {
	policy, _ := dialect.ReadPolicy(&b)
	if !policy.HasColor && !policy.HasPreference {
		return false
	}
	p.item("policy", when(policy.HasColor, fmt.Sprint("color ", policy.Color)),
		when(policy.Endpoint.IsValid(), fmt.Sprint("end point ", policy.Endpoint)),
		when(policy.HasPreference, fmt.Sprint("preference ", policy.Preference)))
	p.quoted("policy name", policy.Name)
	if id := policy.CandidatePath; id != (pcep.CandidatePathID{}) {
		p.line("candidate path: origin %d, AS %d, originator %v, discriminator %d", id.Origin, id.ASN, id.Originator, id.Discriminator)
	}
	p.quoted("candidate path name", policy.CandidatePathName)
	return true
}

func (p printer) bandwidth(name string, b *pcep.Bandwidth) {
	if b != nil {
		p.item(name, decimal(b.BytesPerSecond)+" bytes/s", required(b.Required))
	}
}

func (p printer) metrics(name string, metrics []pcep.Metric) {
	for _, m := range metrics {
		p.item(name, m.Type.String()+" "+decimal(m.Value), when(m.Bound, "bound (B)"), when(m.Computed, "computed (C)"),
			required(m.Required))
	}
}

func decimal(v float32) string { return strconv.FormatFloat(float64(v), 'f', -1, 32) }
