package headend

import (
	"fmt"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// begin synchronises a new session, unless the PCE has this LSP-DB already (RFC 8232 section 3.2).
func (s *session) begin() {
	if s.begun || s.pce.session != s {
		return
	}
	s.begun = true
	e, ours, theirs := s.engine, s.LocalOpen().DBVersion, s.PeerOpen().DBVersion
	agreed := ours != nil && theirs != nil && *ours == *theirs
	switch {
	case !s.Negotiated().Stateful:
		s.finishSync()
	case agreed && *ours != e.Version: // The PCE expects no synchronisation, and so would purge nothing after one.
		s.ended = true
		s.Close("the LSP-DB changed while the session was opening")
	case agreed && e.Synchronised[s.Addr()] == s.terms():
		s.finishSync()
	default:
		s.synchronise(0)
	}
}

// terms sums up what decides the reports on this session, besides the LSPs.
func (s *session) terms() string {
	v, both := s.view(), s.Negotiated()
	multipath := v.Capabilities.Multipath
	return fmt.Sprintf("%v U=%t X=%t T=%t E=%t C=%t multipath=%t W=%t setup=%d associations=%d", v.Profile, both.Update,
		both.ExplicitPath, both.TransitEligible, both.BSIDFallback, both.Color, multipath != nil, multipath != nil && multipath.Weights,
		both.SetupTypes, v.Capabilities.AssociationTypes)
}

// synchronise queues a snapshot of what is stored, and the marker of its end (RFC 8231
// section 5.6). Later changes queue behind them.
func (s *session) synchronise(srpID uint32) {
	e, version := s.engine, s.engine.Version
	snapshot := make([]*lsp, 0, len(e.shown))
	for _, shown := range e.shown {
		if s.sees(shown.lsp) {
			snapshot = append(snapshot, shown.lsp)
		}
	}
	s.queue(len(snapshot)+1, func() {
		s.SetSync(gen.IETFPcep_SyncState_ongoing)
		slices.SortFunc(snapshot, byID)
		v := s.view()
		for _, l := range snapshot {
			block := v.report(nil, l, srpID, version)
			block.LSP.Sync = true
			if s.send(&pcep.PCRpt{Blocks: []pcep.Block{block}}); !s.hasRoom() {
				return
			}
		}
		s.send(v.bare(0, srpID, version))
		e.update(s.finishSync)
	})
}

func (s *session) finishSync() {
	e := s.engine
	if s.pce.session != s {
		return
	}
	s.SetSync(gen.IETFPcep_SyncState_finished)
	if s.synchronised {
		return
	}
	s.synchronised = true
	if s.Negotiated().IncludeDBVersion {
		e.Synchronised[s.Addr()] = s.terms()
		e.later(func() {}) // for the writer to store that
	}
	e.reconsiderAll()
}

// resynchronise serves a PCUpd with the S flag, which changes nothing (RFC 8232 section 6.2).
func (s *session) resynchronise(block *pcep.Block) *refusal {
	e, id, srpID := s.engine, block.LSP.PLSPID, block.SRP.ID
	switch l := e.lsps[id]; {
	case !s.Negotiated().TriggeredResync:
		return refuse(pcep.CodeTriggerNotAdvertised, "both Opens did not have the T flag of RFC 8232")
	case id == 0:
		e.later(func() { s.synchronise(srpID) })
	case s.sees(l):
		e.put(l, l, s.answer(block, ""))
	default:
		e.later(func() {
			gone := s.view().bare(id, srpID, e.Version)
			gone.Blocks[0].LSP.Remove = true
			s.queue(1, func() { s.send(gone) })
		})
	}
	return nil
}
