//go:build interop

package interop

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/relay"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// waitLong keeps a busy machine from turning a Set's wait into a timeout.
var waitLong = rig.Update("set-timeout", "50")

const takenLabel = `"binding":{"requested":{"label":5000}}`

func TestClusterShowsTheSameEverywhere(t *testing.T) {
	_, a, b := startPair(t)
	both, onlyB := startHeadEnd(t, "127.0.1.1", a, b), startHeadEnd(t, "127.0.1.2", b)
	away := &site{pcc: "127.0.1.3"}
	a.Set(waitLong)
	a.Set(both.put(1, 16001), onlyB.put(1, 16002), away.put(1, 16003))
	onlyB.expectInstalled(map[string]string{"lsp1": "16002"})
	for _, m := range []*member{a, b} {
		m.Expect("cluster", rig.Leaves{
			"local-member": m.name, "member[name=a]/gnmi-address": a.GNMI, "member[name=b]/gnmi-address": b.GNMI,
			"head-end[pcc-id=127.0.1.1]/holder": "a", "head-end[pcc-id=127.0.1.1]/connected-to": "[a b]",
			"head-end[pcc-id=127.0.1.2]/holder": "b", "head-end[pcc-id=127.0.1.2]/connected-to": "[b]",
		})
		for _, s := range []*site{both, onlyB} {
			m.Expect(s.intent(1), rig.Leaves{"state/status": "applied", "state/plsp-id": "1"})
		}
		m.Expect(away.intent(1), rig.Leaves{"state/status": "pending", "state/reason": "the head-end has no session"})
	}
	a.ExpectReported(both.pcc, "lsp1", rig.Leaves{"delegated/enabled": "true", "binding/allocated/label": "100000"})
	b.ExpectReported(both.pcc, "lsp1", rig.Leaves{"delegated/enabled": "false", "binding/allocated/label": "100000"})
	if copied := a.Reported(onlyB.pcc); len(copied) > 0 {
		t.Errorf("a shows LSPs of a head-end that does not peer with it: %v", copied)
	}

	// A transit LSP is looked for among what the holder itself sees.
	via := `{"destination":"192.0.2.9","color":7,"path":[{"id":1,"hop":[{"index":1,"label":16001},{"index":2,"transit-lsp":{"pcc-id":%q,"name":"lsp2"}}]}]}`
	for _, s := range []*site{both, onlyB} {
		a.Set(s.put(2, 16004, takenLabel, `"transit-eligible":true`))
	}
	a.Set(rig.Replace(onlyB.intent(3), fmt.Sprintf(via, both.pcc)), rig.Replace(both.intent(3), fmt.Sprintf(via, onlyB.pcc)))
	b.ExpectReported(onlyB.pcc, "lsp3", rig.Leaves{"path[id=1]/hop[index=2]/label": "5000"})
	b.Expect(both.intent(3), rig.Leaves{"state/status": "pending"})

	onlyB.own.Kill()
	a.Expect(onlyB.intent(1), rig.Leaves{"state/status": "pending", "state/reason": "the head-end has no session"})
	a.Expect("cluster", rig.Leaves{"head-end[pcc-id=127.0.1.2]/pcc-id": ""})
	if err := b.Stop(); err != nil {
		t.Error(err)
	}
	a.Expect("cluster", rig.Leaves{"member[name=b]/name": "", "head-end[pcc-id=127.0.1.1]/connected-to": "[a]"})
}

// Each case runs on the holder, on a gateway that also has a session, and on one that has none.
func TestClusterAnswersAsOneMachine(t *testing.T) {
	etcd, a, b := startPair(t)
	c := startMember(t, "c", "--etcd="+etcd.URL)
	a.Set(waitLong, rig.Update("peers/peer[addr=127.0.1.1]/advertise/bsid-fallback", "false"))
	s := startHeadEnd(t, "127.0.1.1", a, b)
	s.own.Set(rig.Replace(rig.Intent(s.pcc, "own"), `{"destination":"192.0.2.8","color":1,`+takenLabel+`,`+rig.LabelPath(16008)+`}`))
	s.expectHolder(a, a, b, c)
	a.Set(s.put(1, 16001))

	answers := map[*member][]string{}
	for _, m := range []*member{a, b, c} {
		refuse := func(text string, ops ...rig.Op) {
			t.Helper()
			err := m.TrySet(ops...)
			wantRefusal(t, err, codes.FailedPrecondition, text)
			answers[m] = append(answers[m], err.Error())
			s.expectInstalled(map[string]string{"lsp1": "16001"})
			if got := s.configured(m); !maps.Equal(got, s.installed()) || len(s.unapplied(m)) > 0 {
				t.Errorf("after a refusal %s has %v, and shows %v", m.name, got, s.unapplied(m))
			}
		}
		began := time.Now()
		refuse("bsid-fallback", s.put(1, 16002), s.put(2, 16002, `"binding":{"requested":{"label":6000},"on-unavailable":"fallback"}`))
		refuse("10", rig.Replace(s.intent(2), `{"destination":"192.0.2.9","color":2,`+rig.LabelPath(slices.Repeat([]int{16001}, 11)...)+`}`))
		s.expectSent(began)
		refuse("did not create", s.put(1, 16002), rig.Replace(rig.Intent(s.pcc, "own"), `{"destination":"192.0.2.9","color":2,`+rig.LabelPath(16001)+`}`))
		if m != c { // which cannot know of the name
			s.expectSent(began)
		}
		refuse("32/2", s.put(1, 16003), s.put(2, 16003), s.put(3, 16003, takenLabel))

		began = time.Now()
		s.own.Signal(syscall.SIGSTOP)
		answer := make(chan error, 1)
		go func() { answer <- m.TrySet(s.put(2, 16004)) }()
		select {
		case err := <-answer:
			t.Fatalf("%s answered %v before the head-end did", m.name, err)
		case <-time.After(time.Second):
		}
		s.own.Signal(syscall.SIGCONT)
		if err := <-answer; err != nil {
			t.Fatal(err)
		}
		for _, step := range []struct {
			op   rig.Op
			want string
		}{{s.put(2, 16004), "16004"}, {s.put(2, 16005), "16005"}, {s.remove(2), ""}} {
			m.Set(step.op)
			if unapplied, got := s.unapplied(m), s.installed()["lsp2"]; got != step.want || len(unapplied) > 0 {
				t.Errorf("when %s answered, it showed %v, and the head-end had %q, want %q", m.name, unapplied, got, step.want)
			}
		}
		s.expectSent(began, "a create lsp2", "a update lsp2", "a delete lsp2")
		if !slices.Equal(answers[m], answers[a]) {
			t.Errorf("%s answered\n%q\nand the holder\n%q", m.name, answers[m], answers[a])
		}
	}

	c.Set(rig.Update("set-timeout", "1"))
	s.own.Signal(syscall.SIGSTOP)
	c.Set(s.put(2, 16006))
	c.Expect(s.intent(2), rig.Leaves{"state/status": "pending", "state/reason": "the head-end has not answered yet"})
	s.own.Signal(syscall.SIGCONT)
	s.settle(a, b, c)
}

func TestClusterSetsNeverInterleave(t *testing.T) {
	_, a, b := startPair(t)
	one, two := startHeadEnd(t, "127.0.1.1", a, b), startHeadEnd(t, "127.0.1.2", b, a)
	a.Set(waitLong)
	a.Set(two.put(9, 16009, takenLabel))

	// Each Set gives four LSPs a label of its own, and every fourth is refused.
	var writers sync.WaitGroup
	for i, m := range []*member{a, b, a, b} {
		writers.Go(func() {
			for n := range 12 {
				label, refused := 20000+100*i+n, n%4 == 3
				ops := []rig.Op{one.put(1, label), one.put(2, label), two.put(1, label), two.put(2, label)}
				if refused {
					ops = append(ops, two.put(3, label, takenLabel))
				}
				if err := m.TrySet(ops...); (err != nil) != refused || refused && !strings.Contains(err.Error(), "32/2") {
					t.Errorf("Set %d on %s returned %v", label, m.name, err)
				}
			}
		})
	}
	writers.Wait()
	one.settle(a, b)
	two.settle(a, b)

	accepted := func(s *site, name string) (labels []uint32) {
		for _, e := range s.wire.Requests(time.Time{}) {
			if e.Name == name && e.FirstHop%100%4 != 3 {
				labels = append(labels, e.FirstHop)
			}
		}
		return slices.Compact(labels) // an undo repeats the one before
	}
	order := accepted(one, "lsp1")
	for _, other := range [][]uint32{accepted(one, "lsp2"), accepted(two, "lsp1"), accepted(two, "lsp2")} {
		if len(order) != 4*9 || !slices.Equal(order, other) {
			t.Errorf("one LSP went through\n%v\nand another through\n%v", order, other)
		}
	}
}

func TestClusterSetOfTenThousand(t *testing.T) {
	const count = 10_000
	_, a, b := startPair(t)
	s := startHeadEnd(t, "127.0.1.1", a, b)
	a.Set(waitLong)
	a.Set(s.put(count, 16001, takenLabel))
	ops := make([]rig.Op, count)
	for i := range ops {
		ops[i] = s.put(i, 20000+i)
	}
	all := func(last ...rig.Op) error { return b.TrySet(append(ops[:count-len(last):count-len(last)], last...)...) }
	alone := map[string]string{numberedLSP(count): "16001"}

	began := time.Now()
	wantRefusal(t, all(s.put(count-1, 16001, `"binding":{"requested":{"label":3}}`)), codes.InvalidArgument, "lsp9999")
	s.expectSent(began)
	wantRefusal(t, all(s.put(count-1, 16001, takenLabel)), codes.FailedPrecondition, "lsp9999")
	s.expectInstalled(alone)
	s.settle(a, b)

	began = time.Now()
	if err := all(); err != nil {
		t.Fatal(err)
	}
	t.Logf("a Set of %d LSPs on the gateway that does not hold the head-end took %v", count, time.Since(began))
	if installed, sent := len(s.installed()), len(s.wire.Requests(began)); installed != count+1 || sent != count {
		t.Errorf("the head-end has %d LSPs after %d requests", installed, sent)
	}
	s.settle(a, b)

	began = a.down(syscall.SIGKILL)
	t.Logf("the takeover of %d LSPs took %v", count, s.takeoverTime(began, b))
	for _, e := range s.wire.Events(began) {
		if e.Kind != relay.TakeOver && e.Kind != relay.Report {
			t.Fatalf("during the takeover: %+v", e)
		}
	}
}

func extension(e *gnmi_ext.Extension) rig.Op {
	return func(r *gnmi.SetRequest) { r.Extension = append(r.Extension, e) }
}

func TestClusterCommitConfirmed(t *testing.T) {
	_, a, b := startPair(t)
	s := startHeadEnd(t, "127.0.1.1", b, a)
	action := func(c *gnmi_ext.Commit) rig.Op {
		return extension(&gnmi_ext.Extension{Ext: &gnmi_ext.Extension_Commit{Commit: c}})
	}
	commit := func(id string, rollback time.Duration) rig.Op {
		return action(&gnmi_ext.Commit{Id: id, Action: &gnmi_ext.Commit_Commit{Commit: &gnmi_ext.CommitRequest{RollbackDuration: durationpb.New(rollback)}}})
	}
	a.Set(waitLong)
	a.Set(commit("kept", time.Hour), s.put(1, 16001))
	b.Expect("pending-commit", rig.Leaves{"id": "kept"})
	wantRefusal(t, b.TrySet(s.put(2, 16002)), codes.FailedPrecondition, "kept")
	b.Set(action(&gnmi_ext.Commit{Id: "kept", Action: &gnmi_ext.Commit_Confirm{Confirm: &gnmi_ext.CommitConfirm{}}}))

	b.Set(commit("cancelled", time.Hour), s.put(1, 16003))
	a.Set(action(&gnmi_ext.Commit{Id: "cancelled", Action: &gnmi_ext.Commit_Cancel{Cancel: &gnmi_ext.CommitCancel{}}}))
	s.expectInstalled(map[string]string{"lsp1": "16001"})

	// The rollback outlives the gateway that took the commit.
	a.Set(commit("forgotten", 2*time.Second), s.put(1, 16004), s.put(2, 16004))
	a.Kill()
	b.Expect("pending-commit", rig.Leaves{"id": ""})
	s.settle(b)
	s.expectInstalled(map[string]string{"lsp1": "16001"})
	s.expectSent(time.Time{}, append(slices.Repeat([]string{"b update lsp1"}, 4), "b create lsp1", "b create lsp2", "b delete lsp2")...)
}

func TestClusterMasterArbitration(t *testing.T) {
	_, a, b := startPair(t)
	elected := func(id uint64) rig.Op {
		election := &gnmi_ext.MasterArbitration{ElectionId: &gnmi_ext.Uint128{Low: id}}
		return extension(&gnmi_ext.Extension{Ext: &gnmi_ext.Extension_MasterArbitration{MasterArbitration: election}})
	}
	a.Set(elected(5), rig.Update("description", `"five"`))
	wantRefusal(t, b.TrySet(elected(4), rig.Update("description", `"four"`)), codes.PermissionDenied, "below 5")
	b.Set(elected(6))
	wantRefusal(t, a.TrySet(elected(5), rig.Update("description", `"late"`)), codes.PermissionDenied, "below 6")
	a.Set(elected(6), rig.Update("description", `"six"`))
	rig.Eventually(t, func() error { return b.Read("description").Holds(rig.Leaves{"description": "six"}) })
}
