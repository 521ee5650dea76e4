package pce

import (
	"fmt"
	"math"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/history"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// maxLSPsPerRouter is how many LSPs one head-end may report. One more ends its session.
const maxLSPsPerRouter = 500_000

// codeNoPCECC is "Attempted PCECC operations when PCECC capability was not advertised".
const codeNoPCECC pcep.ErrorCode = 19<<8 | 16

func (e *Engine) handleReports(r *router, blocks []pcep.Block) {
	if !e.admitBindings(r, blocks) {
		return
	}
	delegated := r.delegated
	for i := range blocks {
		block := &blocks[i]
		if block.Err != nil {
			e.refuse(r, block, block.Err.Code, block.Err.Detail)
			continue
		}
		if code, why := r.fatalFault(block); code != 0 {
			r.session.Fail(code, why)
			r.dbVersion, r.lossy = 0, true
			return
		}
		if !e.handleReport(r, block) {
			return
		}
		if version := block.LSP.DBVersion; version != nil && r.target.Negotiated.IncludeDBVersion {
			r.session.SetDBVersion(*version)
			if r.phase == synchronised && !r.lossy {
				r.dbVersion = *version
			}
		}
	}
	if (delegated == 0) != (r.delegated == 0) {
		e.offer(r)
	}
}

// admitBindings rejects the whole message for one bad binding (RFC 9604 section 5).
func (e *Engine) admitBindings(r *router, blocks []pcep.Block) bool {
	checker := binding.Checker{Points: r.session.CodePoints(), Negotiated: r.target.Negotiated.BSIDFallback}
	for i := range blocks {
		if block := &blocks[i]; block.Err == nil {
			if fault := checker.Check(dialect.Bindings(block)); fault != nil {
				e.refuse(r, block, fault.Code, fault.Detail, fault.TLV)
				return false
			}
		}
	}
	return true
}

// refuse costs a report, not the session. What we hold is then not the router's
// whole database, so the next synchronisation must not be skipped.
func (e *Engine) refuse(r *router, block *pcep.Block, code pcep.ErrorCode, why string, offending ...pcep.Binding) {
	r.session.Refuse(pcep.TypePCRpt, block, code, why, offending...)
	r.dbVersion, r.lossy = 0, true
	if q := r.requests[block.SRPID()]; q != nil {
		e.endRequest(q)
		q.intent.unanswered = true
		q.intent.problem = "the head-end's answer was refused with PCErr " + r.session.ErrorText(code) + ": " + why
	}
}

// fatalFault returns the errors for which the RFCs end the session.
func (r *router) fatalFault(block *pcep.Block) (code pcep.ErrorCode, why string) {
	lsp, versioned := block.LSP, r.target.Negotiated.IncludeDBVersion
	switch {
	case lsp.PCEAllocation && len(lsp.Bindings) > 0: // RFC 9604 section 8
		return codeNoPCECC, "a report asked this PCE to allocate a binding SID"
	case !versioned:
	case lsp.DBVersion == nil: // RFC 8232 section 3.2, as are the next two
		return pcep.CodeDBVersionMissing, "a report had no LSP-DB version; clear capabilities/include-db-ver if the router cannot send one"
	case *lsp.DBVersion == 0 || *lsp.DBVersion == math.MaxUint64:
		return pcep.CodeInvalidDBVersion, "a report had a reserved LSP-DB version"
	case r.phase == awaitingSync && !lsp.Sync && lsp.PLSPID != 0:
		return pcep.CodeDBVersionMismatch, "the router skipped synchronisation, although the LSP-DB versions differ"
	}
	return 0, ""
}

// handleReport returns false if it has ended the session.
func (e *Engine) handleReport(r *router, block *pcep.Block) bool {
	lsp := block.LSP
	r.advanceSync(lsp.Sync)
	t := r.tunnels[lsp.PLSPID]
	switch oversize := model.Oversize(block); {
	case block.IsEndOfSync():
		if r.phase != synchronised {
			e.endSync(r)
		}
	case lsp.PLSPID == 0 || lsp.PLSPID > pcep.MaxPLSPID:
		e.refuse(r, block, pcep.CodeCannotProcessReport, fmt.Sprintf("PLSP-ID %d is reserved", lsp.PLSPID))
	case lsp.Remove:
		e.handleRemoval(r, t, block)
	case oversize != "":
		e.refuse(r, block, pcep.CodeCannotProcessReport, oversize)
	case model.SignalingType(block.SetupType()) == gen.IETFTeTypes_PathSignalingType_UNSET: // RFC 8408 section 5
		r.session.Fail(pcep.CodeUnsupportedSetupType, fmt.Sprintf("a report had path setup type %d", block.SetupType()))
		r.dbVersion, r.lossy = 0, true
		return false
	case t == nil && len(r.tunnels) >= maxLSPsPerRouter: // RFC 8231 section 6.1
		_ = r.session.Send(&pcep.PCNtf{Notifications: []pcep.Notification{{Kind: pcep.NotifyResourceLimit}}}) // the session ends either way
		r.session.Close(fmt.Sprintf("the router reported more than %d LSPs", maxLSPsPerRouter))
		r.dbVersion, r.lossy = 0, true
		return false
	default:
		e.handleState(r, t, block)
	}
	return true
}

// advanceSync notes a report with or without the S flag.
func (r *router) advanceSync(sync bool) {
	switch {
	case r.phase == awaitingSync:
		r.phase = synchronising
		r.session.SetSync(gen.IETFPcep_SyncState_ongoing)
	case r.phase == skippedSync && sync:
		r.beginResync()
	case r.phase == skippedSync:
		r.phase = synchronised
	}
}

// handleState takes in the report of an LSP that exists. t has its PLSP-ID, or is nil.
func (e *Engine) handleState(r *router, t *tunnel, block *pcep.Block) {
	lsp := block.LSP
	flags, faults := lspflag.Receive(lsp, r.target.flags(), r.session.CodePoints())
	for _, code := range faults {
		r.session.Refuse(pcep.TypePCRpt, block, code, "the flag was ignored, and the rest of the report taken")
	}
	if lsp.Delegate && !r.target.Negotiated.Update { // RFC 8231 section 5.4
		r.session.Refuse(pcep.TypePCRpt, block, pcep.CodeNotDelegated, "an LSP was delegated, but both Opens did not have U")
		lsp.Delegate = false
	}

	t, known := e.identify(r, t, lsp)
	it := r.intents[t.name]
	change := history.Change{LSP: r.key(t), PLSPID: lsp.PLSPID, Synchronising: lsp.Sync || !r.ready()}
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

	before := t.facts()
	t.epoch, t.stale, t.flags, t.created = r.epoch, false, flags, lsp.Create
	r.setDelegated(t, lsp.Delegate)
	if id := block.SRPID(); id != 0 && id != math.MaxUint32 {
		t.srpID = id
	}
	e.mergeBindings(r, t, block, whole)
	change.After = annotate(t.bindings, it.requestedBinding())
	e.History.Record(change)
	e.handleAnswer(it, t, block)
	e.putInstance(r, t, block, whole)
	e.legChanged(r, t, before)
	if it == nil && r.ready() {
		e.followIfStitched(r, t)
	}
}

// identify returns the tunnel that a report is about, and whether we knew of it. Only
// the name outlives a session (RFC 8231 section 7.3.2), so a stale tunnel is known by that.
func (e *Engine) identify(r *router, t *tunnel, lsp *pcep.LSP) (_ *tunnel, known bool) {
	name := model.Text(lsp.Name)
	if t != nil && (name == "" || name == t.name) {
		return t, true
	}
	if t != nil { // the PLSP-ID has gone to another LSP, and the old one may yet come under a new one
		e.dropTunnel(r, t)
	}
	if name == "" {
		name = unnamed(lsp.PLSPID)
	}
	if t = r.named[name]; t != nil && t.stale {
		delete(r.tunnels, t.plspID)
		known = true
	} else {
		t = &tunnel{name: name, anonymous: lsp.Name == "", stale: true}
		e.lsps++
	}
	t.plspID = lsp.PLSPID
	r.tunnels[t.plspID], r.named[name] = t, t
	return t, known
}

func (e *Engine) mergeBindings(r *router, t *tunnel, block *pcep.Block, whole bool) {
	tlvs, vendor := dialect.Bindings(block), len(block.LSP.Bindings) == 0
	old := t.bindings
	if whole || t.vendorBinding { // the vendors' TLVs have no R flag, so each report says all
		old = nil
	}
	t.vendorBinding = vendor && len(tlvs) > 0
	merged := binding.Merge(old, tlvs, r.target.Negotiated.BSIDFallback && !vendor, block.LSP.Status == pcep.StatusDown)
	e.setBindings(r, t, merged[max(0, len(merged)-model.MaxBindings):])
}

// handleRemoval takes in a report with R (RFC 8231 section 7.3).
func (e *Engine) handleRemoval(r *router, t *tunnel, block *pcep.Block) {
	if t == nil {
		return
	}
	// In make-before-break R is about the old LSP-ID alone. IOS XE is reported to do this for SR too.
	it := r.intents[t.name]
	deleting := it != nil && it.request != nil && it.request.kind == deleteRequest
	if id := block.LSP.Identifiers; id != nil && id.LSPID != 0 && !deleting && (len(t.older) > 0 || id.LSPID != *t.entry.LspId && *t.entry.LspId != 0) {
		before := t.facts()
		e.removeInstance(t, id.LSPID)
		e.legChanged(r, t, before)
		e.mark(it)
		return
	}
	e.removeTunnel(r, t, "the LSP was removed")
}
