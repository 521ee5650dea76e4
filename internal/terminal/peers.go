package terminal

import (
	"context"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
)

// PeerStatuses are the values of View.Status for Peers.
var PeerStatuses = []string{"up", "opening", "down"}

var peerListing = listing[*gen.Peers_Peer]{
	what: "peers", hint: "A PCE admits loopback addresses, configured peers and --pcep-allow.",
	columns: []column{
		{title: "PEER"}, {title: "ROLE", spare: 3}, {title: "SESSION", kind: statusColumn}, {title: "SYNC", kind: statusColumn},
		{title: "NEGOTIATED"}, {title: "PROFILE"}, {title: "MSD", spare: 4}, {title: "SECURITY", spare: 2},
		{title: "DESCRIPTION", kind: nameColumn, spare: 1}, {title: "LAST FAULT", kind: remarkColumn},
	},
	row: func(p *gen.Peers_Peer) []string {
		s := sessionOf(p)
		flags, fault := s.GetCapabilityFlags().GetNegotiated(), p.GetLastErrorReceived().GetText()
		if sessionStatus(s) != "up" {
			fault = p.GetLastSessionEnd().GetReason()
		}
		negotiated := join(" ", when(flags.GetUpdate(), "U"), when(flags.GetInstantiation(), "I"),
			when(flags.GetExplicitPath(), "X"), when(flags.GetTransitEligible(), "T"), when(flags.GetBsidFallback(), "E"))
		return []string{
			p.GetAddr(), word(p.Role), sessionStatus(s), word(s.GetLspdbSync()), negotiated, word(p.ActiveProfile),
			leaf(p.Msd), word(s.GetProtection()), p.GetDescription(), fault,
		}
	},
}

// Peers shows each peer with its session.
func (v View) Peers(ctx context.Context) error {
	peers, err := client.List[*gen.Peers_Peer](ctx, v.Gateway, client.Entity("peers/peer").Key("addr", v.Router))
	if err != nil {
		return err
	}
	peers = slices.DeleteFunc(peers, func(p *gen.Peers_Peer) bool { return !v.admits(sessionStatus(sessionOf(p))) })
	slices.SortFunc(peers, func(a, b *gen.Peers_Peer) int { return parseAddress(a.GetAddr()).Compare(parseAddress(b.GetAddr())) })
	return peerListing.show(v, peers)
}

// sessionOf returns the session that has got furthest, or nil.
func sessionOf(p *gen.Peers_Peer) (best *gen.Peers_Peer_Sessions_Session) {
	if p.Sessions == nil {
		return nil
	}
	for _, s := range p.Sessions.Session {
		if best == nil || s.State > best.State {
			best = s
		}
	}
	return best
}

func sessionStatus(s *gen.Peers_Peer_Sessions_Session) string {
	switch s.GetState() {
	case gen.IETFPcep_SessState_session_up:
		return "up"
	case gen.IETFPcep_SessState_open_wait, gen.IETFPcep_SessState_keep_wait:
		return "opening"
	}
	return "down"
}
