package headend

import (
	"cmp"
	"slices"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// create makes a PCE-initiated LSP (RFC 8281 section 5.3). Under the name of an orphan,
// it takes that LSP over, which then keeps the values that are requested again.
func (s *session) create(block *pcep.Block, flags lspflag.Flags) *refusal {
	e := s.engine
	next := &lsp{
		traits: traits{
			key: model.Key{PCC: s.LocalAddr(), Name: model.Text(block.LSP.Name)}, name: block.LSP.Name,
			creator: s.Addr(), delegate: s.Addr(), flags: flags.Resolve(s.flags(), e.policy.Local(s.Addr())),
		},
		route: route{ends: s.endsOf(block)},
	}
	old := e.names[next.key.Name]
	if old != nil {
		if !old.isOrphan() {
			return refuse(pcep.CodeNameInUse, "LSP %q exists, with PLSP-ID %d", old.key.Name, old.id)
		}
		next.bindings = old.bindings
		wanted := route{ends: next.ends}
		wanted.policy, _ = dialect.ReadPolicy(block)
		wanted.policy.Endpoint = cmp.Or(wanted.policy.Endpoint, next.destination)
		if path := wanted.policy.CandidatePath; old.key == next.key && old.canBecome(&wanted) &&
			(path == pcep.CandidatePathID{} || path == old.policy.CandidatePath) {
			next.id, next.instance, next.policy, next.requester = old.id, old.instance, old.policy, old.requester
		} else {
			e.put(old, nil, cause{released: "a PCE replaced the orphaned LSP"})
			old = nil
		}
	}
	if old == nil {
		if most := e.entity.GetHeadEnd().GetMaxInitiatedLsps(); e.initiated >= most {
			return refuse(pcep.CodeInitiatedLimit, "PCEs have created %d LSPs, and head-end/max-initiated-lsps is %d", e.initiated, most)
		}
		if next.id = e.nextPLSPID(); next.id == 0 {
			return refuse(pcep.CodeInitiatedLimit, "every PLSP-ID is in use")
		}
	}
	if next.setup == pcep.SetupRSVP && !next.destination.IsValid() {
		return refuse(pcep.CodeEndPointsMissing, "neither END-POINTS nor the ERO gives the destination")
	}
	if r := s.takePaths(next, block); r != nil {
		return r
	}
	return s.carryOut(old, next, block, true)
}

// steer serves an update request (RFC 8231 section 6.2). The A flag is ignored, as section 7.3 allows.
func (s *session) steer(block *pcep.Block, flags lspflag.Flags) *refusal {
	old, r := s.delegated(block)
	if r != nil {
		return r
	}
	if !block.LSP.Delegate {
		s.takeReturned(old, block)
		return nil
	}
	next := *old
	next.srpID = block.SRP.ID
	empty := len(forward(block.Paths)) == 0
	if old.isOwn() && empty && old.srpID == 0 && block.LSP.ExtendedFlags == nil && len(dialect.Bindings(block)) == 0 {
		s.engine.put(old, &next, s.answer(block, "")) // It only acknowledges the delegation (section 5.7.1).
		return nil
	}
	if setup := block.SetupType(); setup != old.setup && !empty {
		return refuse(pcep.CodeMismatchedSetupType, "the LSP has setup type %s, not %s", model.SetupName(old.setup), model.SetupName(setup))
	}
	if r := s.takePaths(&next, block); r != nil {
		return r
	}
	if old.isOwn() { // It keeps its own X and T, and an explicit path for which the PCE has no other.
		if next.steered = true; empty && old.flags.PathType == lspflag.Explicit {
			next.paths = old.paths
		}
	} else {
		signalled, was := s.flags(), old.flags.Signalled
		next.flags = flags.Resolve(signalled, old.flags)
		next.flags.Signalled = lspflag.Flags{Explicit: signalled.Explicit || was.Explicit, Transit: signalled.Transit || was.Transit}
	}
	return s.carryOut(old, &next, block, false)
}

// carryOut gives next what a request says besides its paths, and puts it.
func (s *session) carryOut(old, next *lsp, block *pcep.Block, creating bool) *refusal {
	e := s.engine
	next.srpID = block.SRP.ID
	if next.isOwn() { // What the PCE leaves out stays as it is (RFC 8231 section 6.2).
		next.lspa, next.bandwidth = cmp.Or(block.LSPA, next.lspa), cmp.Or(block.Bandwidth, next.bandwidth)
		if block.Metrics != nil {
			next.metrics = block.Metrics
		}
	} else {
		next.lspa, next.bandwidth, next.metrics = block.LSPA, block.Bandwidth, block.Metrics
	}
	if r := cmp.Or(s.takeAssociations(next, block), s.takePolicy(next, block)); r != nil {
		return r
	}
	if err := next.seal(); err != nil {
		return refuse(pcep.CodeUnacceptableParameters, "the LSP could not be reported: %v", err)
	}
	if r := s.takeBindings(old, next, block, creating); r != nil {
		return r
	}
	e.put(old, next, s.answer(block, "the PCE withdrew it"))
	return nil
}

func (s *session) takeBindings(old, next *lsp, block *pcep.Block, creating bool) *refusal {
	tlvs := dialect.Bindings(block)
	if !creating { // R means nothing in a PCInitiate (RFC 9604 section 4).
		if r := withdraw(next, tlvs); r != nil {
			return r
		}
	}
	if !s.Negotiated().BSIDFallback && !next.isOwn() { // This PCE cannot see a request that waits, so it could never withdraw one.
		next.bindings = slices.DeleteFunc(slices.Clone(next.bindings), bound.isWaiting)
	}
	var requests []binding.Request
	for _, tlv := range tlvs {
		if tlv.Remove && !creating {
			continue
		}
		request := binding.RequestOf(tlv)
		if i := slices.IndexFunc(next.bindings, func(b bound) bool { return b.repeats(request) }); i >= 0 && !s.Negotiated().BSIDFallback {
			if b := next.bindings[i]; b.Value == request.Value && !request.Any {
				request = b.Request // This PCE repeats all that it was told, and cannot repeat the flags.
			}
		}
		requests = append(requests, request)
	}
	// A vendor's TLV has no R flag, so its label replaces the one before.
	only := creating || len(tlvs) > 0 && len(block.LSP.Bindings) == 0
	unavailable, refused := s.engine.bind(next, requests, only)
	if len(unavailable) > 0 {
		next.requester = s.Addr()
		return s.engine.limit(s.pce, old, next, unavailable, refused)
	}
	return refused
}

// remove deletes one PCE-initiated LSP, or with PLSP-ID 0 all that the PCE controls (RFC 8281 section 5.4).
func (s *session) remove(block *pcep.Block) *refusal {
	e, why := s.engine, s.answer(block, "the PCE removed the LSP")
	if block.LSP.PLSPID == 0 {
		for _, l := range e.where(func(l *lsp) bool { return !l.isOwn() && l.delegate == s.Addr() }) {
			e.put(l, nil, why)
		}
		return nil
	}
	l, r := s.delegated(block)
	switch {
	case r != nil:
		return r
	case l.isOwn():
		return refuse(pcep.CodeNotInitiated, "LSP %q is the head-end's own", l.key.Name)
	}
	e.put(l, nil, why)
	return nil
}

// takeOver gives an orphan to the PCE that asks for it (RFC 8281 section 6).
func (s *session) takeOver(block *pcep.Block) *refusal {
	old, r := s.find(block)
	switch {
	case r != nil:
		return r
	case old.isOwn():
		return refuse(pcep.CodeNotInitiated, "LSP %q is the head-end's own", old.key.Name)
	case old.delegate == s.Addr():
		return refuse(pcep.CodeNonZeroPLSPID, "LSP %q is delegated to this PCE already", old.key.Name)
	case !old.isOrphan():
		return refuse(pcep.CodeNotDelegated, "LSP %q is delegated to PCE %s", old.key.Name, old.delegate)
	}
	next := *old
	next.delegate, next.adrift, next.srpID = s.Addr(), time.Time{}, block.SRP.ID
	s.engine.put(old, &next, s.answer(block, ""))
	return nil
}
