//go:build interop

package interop

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/frr"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/relay"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// A site is a head-end that peers with gateways through a relay.
type site struct {
	t    *testing.T
	pcc  string
	wire *relay.Relay
	// One of these is the head-end.
	own *rig.Gateway
	frr *frr.Router
}

// startHeadEnd starts the head-end role, which prefers the first of its PCEs. If that is
// in a cluster, it holds the head-end.
func startHeadEnd(t *testing.T, pcc string, pces ...*member) *site {
	t.Helper()
	s := &site{t: t, pcc: pcc, wire: new(relay.Relay), own: rig.Serve(t, "--role=pcc", "--pcep-source="+pcc)}
	s.own.Set(rig.Update("", `{"max-back-off-timer":1,"connect-max-retry":1000,
		"bsid-pools":{"pool":[{"name":"all","label-range":{"first":100000,"last":199999}}]}}`))
	for i, m := range pces {
		s.peerWith(m, len(pces)-i)
		if i == 0 && len(m.Read("cluster/local-member")) > 0 {
			s.expectHolder(m, m)
		}
	}
	return s
}

func (s *site) peerWith(m *member, preference int) {
	s.t.Helper()
	s.own.Set(rig.Update("peers/peer[addr="+m.addr+"]", fmt.Sprintf(`{"port":%d,"delegation-pref":%d}`, s.relayTo(m).Port(), preference)))
	s.expectSession(m)
}

func (s *site) prefer(m *member, preference int) {
	s.t.Helper()
	s.own.Set(rig.Update("peers/peer[addr="+m.addr+"]/delegation-pref", fmt.Sprint(preference)))
}

func (s *site) relayTo(m *member) netip.AddrPort {
	port := s.wire.Listen(s.t, m.addr, m.name, m.PCEP)
	if m.ports = append(m.ports, port); m.Exited() {
		port.Close()
	}
	return port.Addr
}

func (s *site) expectSession(m *member) {
	s.t.Helper()
	m.Expect("peers/peer[addr="+s.pcc+"]", rig.Leaves{"sessions/session[initiator=remote]/lspdb-sync": "finished"})
}

// startFRRSite starts FRR with a policy of its own. It prefers the first of its PCEs.
func startFRRSite(t *testing.T, pces ...*member) *site {
	t.Helper()
	s := &site{t: t, pcc: "127.0.0.1", wire: new(relay.Relay)}
	running := slices.DeleteFunc(slices.Clone(pces), (*member).Exited)
	running[0].Set(rig.Update("peers/peer[addr="+s.pcc+"]", `{"profile":"frr"}`))
	var definitions, peers string
	for i, m := range pces {
		definitions += fmt.Sprintf("pce %s\naddress ip %s port %d\nsource-address ip %s port %d\npce-initiated\nexit\n",
			m.name, m.addr, s.relayTo(m).Port(), s.pcc, netip.MustParseAddrPort(rig.FreeAddr(t)).Port())
		peers += fmt.Sprintf("peer %s precedence %d\n", m.name, 10*(i+1))
	}
	s.frr = frr.Start(t, `segment-routing
traffic-eng
segment-list direct
index 10 mpls label 16099
exit
policy color 1 endpoint 192.0.2.99
name own
binding-sid 999
candidate-path preference 100 name fixed explicit segment-list direct
exit
pcep
`+definitions+"pcc\n"+peers+"exit\nexit\nexit\nexit\n")
	for _, m := range running {
		s.expectSession(m)
	}
	return s
}

// put is an intent whose path begins with a label. Its number gives it a colour and, on
// FRR, which allocates none, a binding SID.
func (s *site) put(number, label int, more ...string) rig.Op {
	requested := `"any":true`
	if s.frr != nil {
		requested = fmt.Sprint(`"label":`, 1000+number)
	}
	members := append([]string{`"destination":"192.0.2.9"`, fmt.Sprint(`"color":`, 10+number), rig.LabelPath(label, 16009)}, more...)
	if len(more) == 0 {
		members = append(members, `"binding":{"requested":{`+requested+`}}`)
	}
	return rig.Replace(s.intent(number), "{"+strings.Join(members, ",")+"}")
}

func numberedLSP(number int) string { return fmt.Sprint("lsp", number) }

func (s *site) intent(number int) string { return rig.Intent(s.pcc, numberedLSP(number)) }

func (s *site) remove(number int) rig.Op { return rig.Delete(s.intent(number)) }

// expectHolder waits until each of some gateways shows the holder.
func (s *site) expectHolder(holder *member, shownBy ...*member) {
	s.t.Helper()
	for _, m := range shownBy {
		m.Expect("cluster/head-end[pcc-id="+s.pcc+"]", rig.Leaves{"holder": holder.name})
	}
}

// holderOf waits until two gateways agree on the holder.
func (s *site) holderOf(a, b *member) (holder, other *member) {
	s.t.Helper()
	path := "cluster/head-end[pcc-id=" + s.pcc + "]/holder"
	rig.Eventually(s.t, func() error {
		name := a.Read(path)[path]
		if holder, other = a, b; name == b.name {
			holder, other = b, a
		}
		if name == "" || name != b.Read(path)[path] {
			return errors.New("the gateways do not agree on a holder")
		}
		return nil
	})
	return holder, other
}

// firstHops maps the name of each numbered LSP in a list to the first label of its path.
func (s *site) firstHops(c *rig.Client, list, nameLeaf string) map[string]string {
	s.t.Helper()
	const hop = "/path[id=1]/hop[index=1]/label"
	list += "/lsp[pcc-id=" + s.pcc + "]"
	leaves, hops := c.Read(list+nameLeaf, list+hop), map[string]string{}
	for leaf, name := range leaves {
		if entry, ok := strings.CutSuffix(leaf, nameLeaf); ok && strings.HasPrefix(name, "lsp") {
			if hops[name] != "" {
				s.t.Errorf("%s has two LSPs named %s", s.pcc, name)
			}
			hops[name] = leaves[entry+hop]
		}
	}
	return hops
}

func (s *site) configured(m *member) map[string]string { return s.firstHops(m.Client, "lsps", "/name") }

// installed asks the head-end itself.
func (s *site) installed() map[string]string {
	if s.own != nil {
		return s.firstHops(s.own.Client, "lsp-db", "/symbolic-path-name")
	}
	// vtysh lists the policies but not their labels, so those come from the reports.
	reported, hops := map[string]string{}, map[string]string{}
	for _, e := range s.wire.Events(time.Time{}) {
		if e.Kind == relay.Report {
			reported[e.Name] = fmt.Sprint(e.FirstHop)
		}
	}
	for _, policy := range strings.Split(s.frr.Policies(), "Endpoint: ")[1:] {
		_, rest, _ := strings.Cut(policy, "Name: ")
		if name, _, _ := strings.Cut(rest, " "); strings.HasPrefix(name, "lsp") {
			hops[name] += reported[name]
		}
	}
	return hops
}

// expectInstalled checks at once, as after a Set that has waited for the head-end.
func (s *site) expectInstalled(want map[string]string) {
	s.t.Helper()
	if diff := cmp.Diff(want, s.installed(), cmpopts.EquateEmpty()); diff != "" {
		s.t.Fatalf("the LSPs on %s (-want +got):\n%s", s.pcc, diff)
	}
}

// settle waits until the head-end has just what the gateways have configured, and
// each of them shows that.
func (s *site) settle(members ...*member) {
	s.t.Helper()
	rig.Eventually(s.t, func() error {
		installed := s.installed()
		for _, m := range members {
			if diff := cmp.Diff(s.configured(m), installed); diff != "" {
				return fmt.Errorf("%s differs from the configuration on %s (-want +got):\n%s\n%v", s.pcc, m.name, diff, s.unapplied(m))
			}
			if unapplied := s.unapplied(m); len(unapplied) > 0 {
				return fmt.Errorf("%s shows %v", m.name, unapplied)
			}
		}
		return nil
	})
}

// unapplied returns the state of the intents that are not applied, and of pending deletes.
func (s *site) unapplied(m *member) rig.Leaves {
	key := "[pcc-id=" + s.pcc + "]"
	leaves := m.Read("lsps/lsp"+key+"/state/status", "lsps/lsp"+key+"/state/reason", "lsps/pending-delete"+key)
	for leaf, value := range leaves {
		if value == "applied" {
			delete(leaves, leaf)
		}
	}
	return leaves
}

// expectDelegated waits until the head-end has delegated each numbered LSP to a gateway.
func (s *site) expectDelegated(m *member) {
	s.t.Helper()
	rig.Eventually(s.t, func() error {
		reported := s.wire.LSPs(m.name)
		for name := range s.installed() {
			if !reported[name].Delegated {
				return fmt.Errorf("%s has not delegated %s to %s", s.pcc, name, m.name)
			}
		}
		return nil
	})
}

// expectSent checks all that gateways have sent since a time, each as "a create lsp1".
func (s *site) expectSent(since time.Time, want ...string) {
	s.t.Helper()
	var sent []string
	for _, e := range s.wire.Requests(since) {
		sent = append(sent, fmt.Sprint(e.PCE, " ", e.Kind, " ", e.Name))
	}
	if diff := cmp.Diff(slices.Sorted(slices.Values(want)), slices.Sorted(slices.Values(sent))); diff != "" {
		s.t.Errorf("sent to %s (-want +got):\n%s", s.pcc, diff)
	}
}
