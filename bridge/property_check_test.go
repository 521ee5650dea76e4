package bridge

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/google/go-cmp/cmp"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// valueText spells a binding SID or a segment, and is empty for none.
func valueText(v interface {
	GetLabel() uint32
	GetSrv6Sid() string
},
) string {
	if v.GetLabel() != 0 {
		return fmt.Sprint(v.GetLabel())
	}
	return v.GetSrv6Sid()
}

// A bindingView is one binding of a reported LSP.
type bindingView struct{ Allocated, Requested, OnUnavailable, Status string }

func bindingsOf(lsp *gen.LspDb_Lsp) (all []bindingView) {
	if b := lsp.Binding; b != nil {
		all = append(all, bindingView{valueText(b.Allocated), valueText(b.Requested), b.OnUnavailable.String(), b.Status.String()})
		for _, b := range b.Additional {
			all = append(all, bindingView{valueText(b.Allocated), valueText(b.Requested), b.OnUnavailable.String(), b.Status.String()})
		}
	}
	return all
}

func (n *network) lsps(s *speaker) map[string]*gen.LspDb_Lsp {
	byName := map[string]*gen.LspDb_Lsp{}
	for _, lsp := range entries[*gen.LspDb_Lsp](s, "lsp-db/lsp") {
		if byName[lsp.GetSymbolicPathName()] != nil {
			n.t.Fatalf("%s has two LSPs named %s", s.addr, lsp.GetSymbolicPathName())
		}
		byName[lsp.GetSymbolicPathName()] = lsp
	}
	return byName
}

// poolValues lists the values of a pool.
func poolValues(pool *gen.BsidPools_Pool) (values []string) {
	if r := pool.LabelRange; r != nil {
		for label := *r.First; label <= *r.Last; label++ {
			values = append(values, fmt.Sprint(label))
		}
		return values
	}
	for sid := netip.MustParseAddr(*pool.Srv6Range.First); sid.Compare(netip.MustParseAddr(*pool.Srv6Range.Last)) <= 0; sid = sid.Next() {
		values = append(values, sid.String())
	}
	return values
}

// checkValues checks what holds at the head-end at any time: a value belongs to one LSP or
// SR Policy, the pools count just what the LSPs hold, and no LSP waits for a value that is free.
func (n *network) checkValues() {
	lsps, holders := n.lsps(n.head), map[string]*gen.LspDb_Lsp{}
	for _, lsp := range lsps {
		for _, b := range bindingsOf(lsp) {
			if other := holders[b.Allocated]; other != nil && (other == lsp || lsp.Color == nil || lsp.GetColor() != other.GetColor()) {
				n.t.Fatalf("%s is allocated twice:\n%s\n%s", b.Allocated, config.Marshal(lsp), config.Marshal(other))
			} else if b.Allocated != "" {
				holders[b.Allocated] = lsp
			}
		}
	}
	reserved, spare := map[string]bool{}, map[string][]string{}
	for _, pool := range entries[*gen.BsidPools_Pool](n.head, "bsid-pools/pool") {
		values := poolValues(pool)
		held := slices.DeleteFunc(slices.Clone(values), func(v string) bool { return holders[v] == nil })
		if int(pool.Use.GetAllocated()) != len(held) || pool.GetReserved() && len(held) > 0 {
			n.t.Fatalf("LSPs hold %v of the pool %s", held, config.Marshal(pool))
		}
		for _, v := range values {
			reserved[v] = pool.GetReserved()
		}
		spare[pool.GetName()] = slices.DeleteFunc(values, func(v string) bool { return holders[v] != nil })
	}
	for _, lsp := range lsps {
		pool := "labels"
		if strings.Contains(lsp.GetDestination(), ":") {
			pool = "sids"
		}
		bindings := bindingsOf(lsp)
		room := slices.ContainsFunc(spare[pool], func(v string) bool { // A value that one binding requested stands in for no other.
			return !slices.ContainsFunc(bindings, func(b bindingView) bool { return b.Requested == v })
		})
		for _, b := range bindings {
			free := b.Requested != "" && holders[b.Requested] == nil && !reserved[b.Requested]
			if b.Allocated == "" && (free || room && (b.Requested == "" || b.OnUnavailable == "fallback")) {
				n.t.Fatalf("an LSP waits, though just %v are held: %s", slices.Sorted(maps.Keys(holders)), config.Marshal(lsp))
			}
		}
	}
}

type negotiated = gen.Peers_Peer_Sessions_Session_CapabilityFlags_Negotiated

// An lspView is what a PCE and the head-end must agree on.
type lspView struct {
	PLSPID, Color                      uint32
	Destination, Hop, State, PathType  string
	Created, Delegated, Transit, Stale bool
	Bindings                           []bindingView
}

func viewOf(lsp *gen.LspDb_Lsp, both *negotiated, delegated bool) lspView {
	v := lspView{
		PLSPID: lsp.GetPlspId(), Color: lsp.GetColor(), Destination: lsp.GetDestination(), Hop: valueText(lsp.GetPath(1).GetHop(1)),
		State: lsp.OperationalState.String(), Created: lsp.Initiation.GetEnabled(), Delegated: delegated, Stale: lsp.GetStale(),
	}
	if both.GetExplicitPath() { // PCEP has no way to say unknown.
		v.PathType = strings.Replace(lsp.PathType.String(), "unknown", "dynamic", 1)
	}
	v.Transit = both.GetTransitEligible() && lsp.GetTransitEligible()
	for _, b := range bindingsOf(lsp) {
		switch {
		case both.GetBsidFallback() && (b.Status == "fallback" || b.Status == "held-down" || b.Status == "pool-exhausted"):
			v.Bindings = append(v.Bindings, b)
		case b.Allocated != "": // A report does not say what was requested, if that is what it got.
			v.Bindings = append(v.Bindings, bindingView{Allocated: b.Allocated})
		}
	}
	slices.SortFunc(v.Bindings, func(a, b bindingView) int { return strings.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
	return v
}

// checkView compares a PCE's lsp-db with the head-end's, as far as their session can carry it.
func (n *network) checkView(pce *speaker) {
	var both *negotiated
	for _, peer := range entries[*gen.Peers_Peer](pce, "peers/peer") {
		for _, session := range peer.GetSessions().Session {
			both = session.GetCapabilityFlags().GetNegotiated()
		}
	}
	want, got := map[string]lspView{}, map[string]lspView{}
	for name, lsp := range n.lsps(n.head) {
		want[name] = viewOf(lsp, both, lsp.Delegated.GetPeer() == pce.addr)
		if want[name].Created && want[name].Delegated && pce.intents[name] == "" {
			n.t.Errorf("%s has no intent for %s", pce.addr, config.Marshal(lsp))
		}
	}
	for name, lsp := range n.lsps(pce) {
		v := viewOf(lsp, both, lsp.Delegated.GetEnabled())
		if !v.Created && pce.intents[name] != "" && lsp.TransitEligibleSource.String() == "local-policy" {
			v.Transit = want[name].Transit // The PCE honours its own intent.
		}
		got[name] = v
	}
	if diff := cmp.Diff(want, got); diff != "" {
		n.t.Errorf("the views differ (-head-end +%s):\n%s", pce.addr, diff)
	}
}

// excuses are the reasons for which an intent may stay unapplied in a quiet network.
var excuses = []string{"PCErr 32/2", "PCErr 32/3", "needs the bsid-fallback (E) capability"}

// checkIntents checks that a speaker has just the intents that it accepted, and that each is
// either true of the head-end or held up by something real.
func (n *network) checkIntents(s *speaker) {
	lsps, names := n.lsps(n.head), []string(nil)
	for _, in := range entries[*gen.Lsps_Lsp](s, "lsps/lsp") {
		names = append(names, in.GetName())
		lsp, steers := lsps[in.GetName()], in.Control.String() == "delegated"
		switch reason := in.State.GetReason(); {
		case s == n.head && steers && lsp != nil: // What a PCE has set takes precedence.
		case in.GetName() == contested && lsp != nil && lsp.Initiation.GetEnabled() && lsp.Delegated.GetPeer() != s.addr: // Another PCE got there first.
		case in.State.Status.String() == "applied":
			if !fulfils(lsp, in) {
				n.t.Errorf("%s takes an intent for applied:\n%s\n%s", s.addr, config.Marshal(in), describeLSP(lsp))
			}
		case s != n.head && steers && (lsp == nil || lsp.Delegated.GetPeer() != s.addr):
		case in.GetName() == contested && lsp != nil && !lsp.Initiation.GetEnabled() && s != n.head: // Or the head-end did.
		case !slices.ContainsFunc(excuses, func(excuse string) bool { return strings.Contains(reason, excuse) }):
			n.t.Errorf("%s has an intent that is stuck:\n%s\n%s", s.addr, config.Marshal(in), describeLSP(lsp))
		}
	}
	if slices.Sort(names); !slices.Equal(names, slices.Sorted(maps.Keys(s.intents))) {
		n.t.Errorf("%s has the intents %v, but accepted %v", s.addr, names, s.intents)
	}
	for _, left := range entries[*gen.Lsps_PendingDelete](s, "lsps/pending-delete") {
		if lsp := lsps[left.GetName()]; left.GetName() != contested || lsp == nil || lsp.Delegated.GetPeer() == s.addr {
			n.t.Errorf("%s has yet to delete %s", s.addr, config.Marshal(left))
		}
	}
}

func describeLSP(lsp *gen.LspDb_Lsp) string {
	if lsp == nil {
		return "the head-end has no such LSP"
	}
	return string(config.Marshal(lsp))
}

func fulfils(lsp *gen.LspDb_Lsp, in *gen.Lsps_Lsp) bool {
	if lsp == nil || valueText(lsp.GetPath(1).GetHop(1)) != valueText(in.GetPath(1).GetHop(1)) || in.Color != nil && lsp.GetColor() != *in.Color {
		return false
	}
	bindings, requested := bindingsOf(lsp), in.Binding.GetRequested()
	switch want := valueText(requested); {
	case in.Control.String() == "delegated" || in.GetName() == contested: // It may have bindings that others asked for, too.
		return want == "" || slices.ContainsFunc(bindings, func(b bindingView) bool { return b.Requested == want || b.Allocated == want })
	case requested == nil:
		return len(bindings) == 0
	default:
		return len(bindings) == 1 && (want == "" || bindings[0].Requested == want || bindings[0].Allocated == want)
	}
}

// checkEmpty checks that nothing is left once every intent is gone.
func (n *network) checkEmpty() {
	for _, s := range n.speakers() {
		for _, lsp := range n.lsps(s) {
			n.t.Errorf("%s still has %s", s.addr, config.Marshal(lsp))
		}
		for _, alarm := range entries[*gen.Alarms_Alarm](s, "alarms/alarm") {
			n.t.Errorf("%s still has the alarm %s", s.addr, config.Marshal(alarm))
		}
		if left := s.history.Bound(netip.MustParseAddr(headEndAddr)); left != nil {
			n.t.Errorf("the history of %s has released no binding of %v", s.addr, left)
		}
	}
}
