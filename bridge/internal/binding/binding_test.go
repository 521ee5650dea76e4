package binding

import (
	"net/netip"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// tlv is a label with the flags named by their letters.
func tlv(label uint32, flags string) pcep.Binding {
	b := pcep.Binding{Label: label}
	for _, flag := range flags {
		*map[rune]*bool{'A': &b.Allocated, 'D': &b.Down, 'F': &b.Fallback, 'R': &b.Remove, 'e': &b.Empty}[flag] = true
	}
	return b
}

func state(requested, allocated uint32, policy Policy, status Status) State {
	return State{Requested: Value{Label: requested}, Allocated: Value{Label: allocated}, Policy: policy, Status: status}
}

func TestMerge(t *testing.T) {
	fellBack := state(100, 200, Fallback, FellBack)
	sid := netip.MustParseAddr("2001:db8::b")
	for _, test := range []struct {
		name        string
		old         []State
		tlvs        []pcep.Binding
		plain, down bool
		want        []State
	}{
		{name: "allocated", tlvs: []pcep.Binding{tlv(100, "AF")}, want: []State{state(0, 100, Fallback, Allocated)}},
		{name: "the draft's fallback", tlvs: []pcep.Binding{tlv(100, "F"), tlv(200, "AF")}, want: []State{fellBack}},
		{name: "fallback, allocated first", tlvs: []pcep.Binding{tlv(200, "AF"), tlv(100, "F")}, want: []State{fellBack}},
		{name: "held down", tlvs: []pcep.Binding{tlv(100, "D")}, down: true, want: []State{state(100, 0, Down, HeldDown)}},
		{name: "pool exhausted", tlvs: []pcep.Binding{tlv(100, "F")}, down: true, want: []State{state(100, 0, Fallback, Exhausted)}},
		{name: "not allocated yet", tlvs: []pcep.Binding{tlv(100, "F")}, want: []State{state(100, 0, Fallback, Unmet)}},
		{name: "omitted bindings persist", old: []State{fellBack}, want: []State{fellBack}},
		{name: "the allocated half alone", old: []State{fellBack}, tlvs: []pcep.Binding{tlv(200, "AF")}, want: []State{fellBack}},
		{name: "the requested half alone", old: []State{fellBack}, tlvs: []pcep.Binding{tlv(100, "F")}, want: []State{fellBack}},
		{name: "R on the requested value", old: []State{fellBack}, tlvs: []pcep.Binding{tlv(100, "R")}},
		{name: "R on the allocated value", old: []State{fellBack}, tlvs: []pcep.Binding{tlv(200, "RA")}},
		{
			name: "a held-down value is freed", old: []State{state(100, 0, Down, HeldDown)},
			tlvs: []pcep.Binding{tlv(100, "AD")}, want: []State{state(0, 100, Down, Allocated)},
		},
		{
			name: "a change", old: []State{state(0, 100, Fail, Allocated)},
			tlvs: []pcep.Binding{tlv(101, "A"), tlv(100, "RA")}, want: []State{state(0, 101, Fail, Allocated)},
		},
		{
			name: "without E every value is allocated", plain: true, tlvs: []pcep.Binding{tlv(100, ""), tlv(200, ""), tlv(0, "e")},
			want: []State{state(0, 100, Fail, Allocated), state(0, 200, Fail, Allocated)},
		},
		{
			name: "pairs go by order", tlvs: []pcep.Binding{tlv(50, "A"), tlv(100, "F"), tlv(101, "F"), tlv(200, "AF"), tlv(201, "AF")},
			want: []State{state(0, 50, Fail, Allocated), fellBack, state(101, 201, Fallback, FellBack)},
		},
		{
			name: "pairs go by type", down: true, tlvs: []pcep.Binding{tlv(100, "F"), {Type: pcep.BindingSRv6, SID: sid, Allocated: true}},
			want: []State{state(100, 0, Fallback, Exhausted), {Allocated: Value{SID: sid}, Policy: Fail, Status: Allocated}},
		},
		{
			name: "a held-down value has no stand-in", down: true, tlvs: []pcep.Binding{tlv(100, "D"), tlv(200, "A")},
			want: []State{state(100, 0, Down, HeldDown), state(0, 200, Fail, Allocated)},
		},
	} {
		t.Run(test.name, func(t *testing.T) {
			got := Merge(test.old, test.tlvs, !test.plain, test.down)
			if diff := cmp.Diff(test.want, got, cmpopts.EquateEmpty(), cmpopts.EquateComparable(Value{})); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}

func TestCheck(t *testing.T) {
	for _, test := range []struct {
		name           string
		plain, fromPCE bool
		tlvs           []pcep.Binding
		want           pcep.ErrorCode
	}{
		{name: "valid", tlvs: []pcep.Binding{tlv(16, "AF"), tlv(0, "e")}},
		{name: "flags without E come first", plain: true, fromPCE: true, tlvs: []pcep.Binding{tlv(3, "AFD")}, want: 10<<8 | 243},
		{name: "A from a PCE comes second", fromPCE: true, tlvs: []pcep.Binding{tlv(3, "FD"), tlv(100, "A")}, want: 10<<8 | 244},
		{name: "F and D come third", fromPCE: true, tlvs: []pcep.Binding{tlv(3, "FD")}, want: 10<<8 | 242},
		{name: "a reserved label requested", fromPCE: true, tlvs: []pcep.Binding{tlv(15, "F")}, want: 32<<8 | 1},
		{name: "a reserved label reported", tlvs: []pcep.Binding{tlv(0, "A")}, want: 10<<8 | 2},
	} {
		t.Run(test.name, func(t *testing.T) {
			var got pcep.ErrorCode
			if fault := (Checker{pcep.DefaultCodePoints(), !test.plain, test.fromPCE}).Check(test.tlvs); fault != nil {
				got = fault.Code
			}
			if got != test.want {
				t.Errorf("got %v, want %v", got, test.want)
			}
		})
	}
}
