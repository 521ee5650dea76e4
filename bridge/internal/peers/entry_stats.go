package peers

import (
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A reading is the counters at one moment. The published leaves point into it.
type reading [counterCount]uint32

func (s *stats) read() *reading {
	var r reading
	for c := range r {
		r[c] = s.counters[c].Load()
	}
	return &r
}

// peerStats returns the statistics of a peer, with only the containers for its role.
func (m *Manager) peerStats(s *stats, since time.Time) *gen.Peers_Peer_Stats {
	r := s.read()
	out := &gen.Peers_Peer_Stats{
		DiscontinuityTime: m.timestamp(since),
		SessSetupOk:       &r[setupOK], SessSetupFail: &r[setupFailed],
		KeepaliveSent: &r[keepaliveSent], KeepaliveRcvd: &r[keepaliveReceived],
		PcerrSent: &r[pcErrSent], PcerrRcvd: &r[pcErrReceived],
		PcntfSent: &r[pcNtfSent], PcntfRcvd: &r[pcNtfReceived],
		UnknownRcvd: &r[unknownReceived], CorruptRcvd: &r[corruptReceived],
	}
	if m.opts.Role == pcep.RolePCE {
		r.fillForPCC(out)
		return out
	}
	r.fillForPCE(out)
	out.Pce.RspTimeAvg = new(uint32(s.totalTime.Load() / max(s.responses.Load(), 1)))
	out.Pce.RspTimeLwm, out.Pce.RspTimeHwm = new(s.shortestTime.Load()), new(s.longestTime.Load())
	return out
}

func (r *reading) fillForPCC(out *gen.Peers_Peer_Stats) {
	out.ReqRcvdClosed = &r[requestsClosed]
	out.Pcc = &gen.Peers_Peer_Stats_Pcc{
		ReqRcvd:           &r[requests],
		ReqRcvdPendRep:    &r[requestsPending],
		ReqRcvdEroSent:    &r[requestsWithPath],
		ReqRcvdNopathSent: &r[requestsWithNoPath],
		ReqRcvdErrorSent:  &r[requestsRefused],
		ReqRcvdCancelSent: &r[requestsCancelledByPCE],
		ReqRcvdCancelRcvd: &r[requestsCancelledByPCC],
		ReqRcvdUnknown:    &r[requestsUnknown],
	}
	out.Stateful = &gen.Peers_Peer_Stats_Stateful{
		Pcc: &gen.Peers_Peer_Stats_Stateful_Pcc{
			PcrptRcvd: &r[pcRpts], RptRcvd: &r[reports], RptRcvdErrorSent: &r[reportsRefused],
			PcupdSent: &r[pcUpds], UpdSent: &r[updates],
		},
		Initiation: &gen.Peers_Peer_Stats_Stateful_Initiation{
			Pcc: &gen.Peers_Peer_Stats_Stateful_Initiation_Pcc{PcinitiateSent: &r[pcInitiates], InitiateSent: &r[initiations]},
		},
	}
}

func (r *reading) fillForPCE(out *gen.Peers_Peer_Stats) {
	out.ReqSentClosed = &r[requestsClosed]
	out.Pce = &gen.Peers_Peer_Stats_Pce{
		PcreqSent:         &r[pcReqSent],
		PcreqRcvd:         &r[pcReqReceived],
		PcrepSent:         &r[pcRepSent],
		PcrepRcvd:         &r[pcRepReceived],
		ReqSent:           &r[requests],
		ReqSentPendRep:    &r[requestsPending],
		ReqSentEroRcvd:    &r[requestsWithPath],
		ReqSentNopathRcvd: &r[requestsWithNoPath],
		ReqSentErrorRcvd:  &r[requestsRefused],
		ReqSentCancelRcvd: &r[requestsCancelledByPCE],
		ReqSentCancelSent: &r[requestsCancelledByPCC],
		ReqSentTimeout:    &r[requestsTimedOut],
		RepRcvdUnknown:    &r[requestsUnknown],
	}
	out.Stateful = &gen.Peers_Peer_Stats_Stateful{
		Pce: &gen.Peers_Peer_Stats_Stateful_Pce{
			PcrptSent: &r[pcRpts], RptSent: &r[reports],
			PcupdRcvd: &r[pcUpds], UpdRcvd: &r[updates], UpdRcvdErrorSent: &r[updatesRefused],
			UpdRcvdUnknown: &r[updatesUnknown], UpdRcvdUndelegated: &r[updatesUndelegated],
		},
		Initiation: &gen.Peers_Peer_Stats_Stateful_Initiation{
			Pce: &gen.Peers_Peer_Stats_Stateful_Initiation_Pce{
				PcinitiateRcvd: &r[pcInitiates], InitiateRcvd: &r[initiations], InitiateRcvdErrorSent: &r[initiationsRefused],
			},
		},
	}
}

// sessionStats returns the statistics of a session, which come from the same YANG grouping as a peer's.
func (m *Manager) sessionStats(s *stats, since time.Time) *gen.Peers_Peer_Sessions_Session_Stats {
	in := m.peerStats(s, since)
	return &gen.Peers_Peer_Sessions_Session_Stats{
		DiscontinuityTime: in.DiscontinuityTime,
		KeepaliveSent:     in.KeepaliveSent, KeepaliveRcvd: in.KeepaliveRcvd,
		PcerrSent: in.PcerrSent, PcerrRcvd: in.PcerrRcvd,
		PcntfSent: in.PcntfSent, PcntfRcvd: in.PcntfRcvd,
		UnknownRcvd: in.UnknownRcvd, CorruptRcvd: in.CorruptRcvd,
		Pcc: (*gen.Peers_Peer_Sessions_Session_Stats_Pcc)(in.Pcc),
		Pce: (*gen.Peers_Peer_Sessions_Session_Stats_Pce)(in.Pce),
		Stateful: &gen.Peers_Peer_Sessions_Session_Stats_Stateful{
			Pcc: (*gen.Peers_Peer_Sessions_Session_Stats_Stateful_Pcc)(in.Stateful.Pcc),
			Pce: (*gen.Peers_Peer_Sessions_Session_Stats_Stateful_Pce)(in.Stateful.Pce),
			Initiation: &gen.Peers_Peer_Sessions_Session_Stats_Stateful_Initiation{
				Pcc: (*gen.Peers_Peer_Sessions_Session_Stats_Stateful_Initiation_Pcc)(in.Stateful.Initiation.Pcc),
				Pce: (*gen.Peers_Peer_Sessions_Session_Stats_Stateful_Initiation_Pce)(in.Stateful.Initiation.Pce),
			},
		},
	}
}
