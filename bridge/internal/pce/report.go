package pce

import (
	"fmt"
	"math"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/history"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// maxLSPsPerRouter is how many LSPs one head-end may report. One more ends its session.
const maxLSPsPerRouter = 500_000

// codeNoPCECC is "Attempted PCECC operations when PCECC capability was not advertised".
const codeNoPCECC pcep.ErrorCode = 19<<8 | 16

// handleReports takes in a PCRpt.
func (e *Engine) handleReports(r *router, blocks []pcep.Block) {
	standing, rejected := r.standing(), e.rejectForBinding(r, blocks)
	for i := range blocks {
		block := &blocks[i]
		switch {
		case (rejected || block.Err != nil) && block.IsEndOfSync(): // it never comes again, and all would wait for it
			r.lose()
			e.handleEndOfSync(r)
		case rejected:
			e.discard(r, block, "its message was refused for a bad binding")
		case block.Err != nil:
			e.refuse(r, block, block.Err.Code, block.Err.Detail)
		case e.endSessionFor(r, block):
			r.lose()
			return
		default:
			e.handleReport(r, block)
			r.noteVersion(block.LSP.DBVersion)
		}
	}
	if r.standing() != standing {
		e.offer(r)
	}
}

// rejectForBinding refuses a whole message for one bad binding (RFC 9604 section 5).
func (e *Engine) rejectForBinding(r *router, blocks []pcep.Block) (rejected bool) {
	checker := binding.Checker{Points: r.session.CodePoints(), Negotiated: r.target.Negotiated.BSIDFallback}
	for i := range blocks {
		block := &blocks[i]
		if fault := checker.Check(dialect.Bindings(block)); fault != nil && block.Err == nil {
			e.refuse(r, block, fault.Code, fault.Detail, fault.TLV)
			return true
		}
	}
	return false
}

// refuse costs a report, not the session, even during synchronisation.
func (e *Engine) refuse(r *router, block *pcep.Block, code pcep.ErrorCode, why string, offending ...pcep.Binding) {
	r.session.Refuse(pcep.TypePCRpt, block, code, why, offending...)
	e.discard(r, block, "PCErr "+r.session.ErrorText(code)+": "+why)
}

// discard does without a report, which may have been the answer to a request.
func (e *Engine) discard(r *router, block *pcep.Block, why string) {
	r.lose()
	if q := r.requests[block.SRPID()]; q != nil {
		e.endRequest(q)
		q.intent.inDoubt, q.intent.problem = true, "the head-end's answer could not be taken: "+why
	}
}

// endSessionFor ends the session if an RFC says so of a report.
func (e *Engine) endSessionFor(r *router, block *pcep.Block) (ended bool) {
	s, lsp, versioned := r.session, block.LSP, r.target.Negotiated.IncludeDBVersion
	exists := lsp.PLSPID != 0 && !lsp.Remove
	switch {
	case lsp.PCEAllocation && len(lsp.Bindings) > 0: // RFC 9604 section 8
		s.Fail(codeNoPCECC, "a report asked this PCE to allocate a binding SID")
	case versioned && lsp.DBVersion == nil: // RFC 8232 section 3.2, as are the next two
		s.Fail(pcep.CodeDBVersionMissing, "a report had no LSP-DB version; clear capabilities/include-db-ver if the router cannot send one")
	case versioned && (*lsp.DBVersion == 0 || *lsp.DBVersion == math.MaxUint64):
		s.Fail(pcep.CodeInvalidDBVersion, "a report had a reserved LSP-DB version")
	case versioned && r.phase == awaitingSync && !lsp.Sync && lsp.PLSPID != 0:
		s.Fail(pcep.CodeDBVersionMismatch, "the router skipped synchronisation, although the LSP-DB versions differ")
	case exists && !model.KnownSetup(block.SetupType()): // RFC 8408 section 5
		s.Fail(pcep.CodeUnsupportedSetupType, fmt.Sprintf("a report had path setup type %d", block.SetupType()))
	case exists && len(r.tunnels) >= maxLSPsPerRouter && r.tunnels[lsp.PLSPID] == nil: // RFC 8231 section 6.1
		_ = s.Send(&pcep.PCNtf{Notifications: []pcep.Notification{{Kind: pcep.NotifyResourceLimit}}}) // the session ends either way
		s.Close(fmt.Sprintf("the router reported more than %d LSPs", maxLSPsPerRouter))
	default:
		return false
	}
	return true
}

func (e *Engine) handleReport(r *router, block *pcep.Block) {
	if block.IsEndOfSync() {
		e.handleEndOfSync(r)
		return
	}
	lsp, oversize := block.LSP, model.Oversize(block)
	r.advanceSync(lsp.Sync)
	switch {
	case lsp.PLSPID == 0 || lsp.PLSPID > pcep.MaxPLSPID:
		e.refuse(r, block, pcep.CodeCannotProcessReport, fmt.Sprintf("PLSP-ID %d is reserved", lsp.PLSPID))
	case lsp.Remove:
		e.handleRemoval(r, block)
	case oversize != "":
		e.refuse(r, block, pcep.CodeCannotProcessReport, oversize)
	default:
		e.handleState(r, block)
	}
}

// handleState takes in the report of an LSP that exists.
func (e *Engine) handleState(r *router, block *pcep.Block) {
	lsp := block.LSP
	flags, faults := lspflag.Receive(lsp, r.target.flags(), r.session.CodePoints())
	for _, code := range faults {
		r.session.Refuse(pcep.TypePCRpt, block, code, "the flag was ignored, and the rest of the report taken")
	}
	if lsp.Delegate && !r.target.Negotiated.Update { // RFC 8231 section 5.4
		r.session.Refuse(pcep.TypePCRpt, block, pcep.CodeNotDelegated, "an LSP was delegated, but both Opens did not have U")
		lsp.Delegate = false
	}

	t, known := e.identify(r, lsp)
	it := r.intents[t.name]
	change := history.Change{LSP: r.key(t), PLSPID: lsp.PLSPID, Synchronising: lsp.Sync || !r.complete}
	if known {
		change.Before = annotate(t.bindings, it.agreedBinding())
	} else {
		change.Before = e.History.Known(change.LSP)
	}
	// The first report of a synchronisation is whole, and later ones may leave out what has not changed.
	whole := t.epoch != r.epoch || t.stale
	if !whole && t.delegated && !lsp.Delegate && it != nil && it.owned && lsp.Create { // RFC 8281 section 6
		r.session.Refuse(pcep.TypePCRpt, block, pcep.CodeCannotRevoke, "the head-end took back an LSP that this PCE created")
	}

	t.epoch, t.stale, t.flags, t.created = r.epoch, false, flags, lsp.Create
	r.noteDelegation(t, lsp.Delegate)
	if id := block.SRPID(); id != 0 && id != math.MaxUint32 {
		t.srpID = id
	}
	e.mergeBindings(r, t, block, whole)
	change.After = annotate(t.bindings, it.requestedBinding())
	e.History.Record(change)
	e.handleAnswer(it, t, block)
	e.putInstance(r, t, block, whole)
	e.legChanged(r, t)
	if it == nil && r.ready() {
		e.followIfStitched(r, t)
	}
}

// identify returns the tunnel that a report is about, and whether we knew of it. Only
// the name outlives a session (RFC 8231 section 7.3.2), so a stale tunnel is known by that.
func (e *Engine) identify(r *router, lsp *pcep.LSP) (_ *tunnel, known bool) {
	name := model.Text(lsp.Name)
	if t := r.tunnels[lsp.PLSPID]; t != nil {
		if name == "" || name == t.name {
			return t, true
		}
		e.dropTunnel(r, t) // its PLSP-ID has gone to another LSP, and it may yet come under a new one
	}
	anonymous := name == ""
	if back := r.removed; anonymous && back != nil && back.plspID == lsp.PLSPID {
		name, anonymous = back.name, back.anonymous
	} else if anonymous {
		name = fmt.Sprint("#", lsp.PLSPID)
	}

	t := r.named[name]
	known = t != nil && (t.stale || t.epoch != r.epoch)
	if known {
		delete(r.tunnels, t.plspID)
	} else {
		t = &tunnel{name: name, anonymous: anonymous, stale: true}
		e.lsps++
	}
	t.plspID = lsp.PLSPID
	r.tunnels[t.plspID], r.named[name] = t, t
	return t, known
}

// handleRemoval takes in a report with R (RFC 8231 section 7.3).
func (e *Engine) handleRemoval(r *router, block *pcep.Block) {
	t := r.tunnels[block.LSP.PLSPID]
	if t == nil {
		if q := r.requests[block.SRPID()]; q != nil && q.kind == createRequest {
			e.reject(q, "it reported the LSP as removed")
		}
		return
	}
	it := r.intents[t.name]
	if id := block.LSP.Identifiers; id != nil && !it.awaits(deleteRequest) && t.outlives(id.LSPID) {
		e.removeInstance(t, id.LSPID)
		e.legChanged(r, t)
		e.mark(it)
		return
	}
	r.removed = t
	e.removeTunnel(r, t, "the LSP was removed")
}
