package server

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// setTarget returns a function that sends a Set, written as a text proto, to a
// server that hands it to set.
func setTarget(t *testing.T, set setFunc) (*secureTarget, func(string) (*gnmi.SetResponse, error)) {
	t.Helper()
	s := startSecure(t, Options{Security: Security{Insecure: true}, Config: set})
	client := gnmi.NewGNMIClient(s.dial(t, ""))
	return s, func(text string) (*gnmi.SetResponse, error) {
		req := &gnmi.SetRequest{}
		noError(t, prototext.Unmarshal([]byte(text), req))
		return client.Set(t.Context(), req)
	}
}

func setAnything(context.Context, config.Request) error { return nil }

const (
	setPrefix = `prefix {origin: "rfc7951" target: "gw" elem {name: "ietf-pcep:pcep"} elem {name: "entity"}}`
	setPeer   = `{elem {name: "peers"} elem {name: "peer" key {key: "addr" value: "2001:DB8:0::1"}}}`
	setTimer  = `{elem {name: "dead-timer"}}`
)

func TestSetResponseAndAudit(t *testing.T) {
	s, set := setTarget(t, setAnything)
	start := time.Now()
	got, err := set(setPrefix + `update {path ` + setTimer + ` val {uint_val: 90}}
		replace {path ` + setPeer + ` val {json_val: '{"auth":{"keystring":"hunter2"}}'}} delete ` + setTimer)
	noError(t, err)
	want := &gnmi.SetResponse{}
	noError(t, prototext.Unmarshal([]byte(setPrefix+`response {op: DELETE path `+setTimer+`}
		response {op: REPLACE path `+setPeer+`} response {op: UPDATE path `+setTimer+`}`), want))
	if diff := cmp.Diff(want, got, protocmp.Transform(), protocmp.IgnoreFields(want, "timestamp")); diff != "" || got.GetTimestamp() < start.UnixNano() {
		t.Errorf("timestamp %d, (-want +got):\n%s", got.GetTimestamp(), diff)
	}
	const entity = "/ietf-pcep:pcep/entity"
	line := `operations=3 paths="delete ` + entity + `/dead-timer; replace ` + entity + `/peers/peer[addr=2001:DB8:0::1]; update ` + entity + `/dead-timer" result=OK`
	if log := s.logged(); !strings.Contains(log, line) || !strings.Contains(log, "from=127.0.0.1:") || strings.Contains(log, "hunter2") {
		t.Errorf("the log should have %s, and no key:\n%s", line, log)
	}
}

func TestLargeSetHasShortAudit(t *testing.T) {
	s, set := setTarget(t, setAnything)
	update := `update {path {elem {name: "description"}} val {string_val: "` + strings.Repeat("x", 1000) + `"}}`
	resp, err := set(setPrefix + strings.Repeat(update, 5000)) // beyond gRPC's default of 4 MB
	if log := s.logged(); len(resp.GetResponse()) != 5000 || len(log) > 4000 || !strings.Contains(log, "and 4968 more") {
		t.Errorf("%d results, %v, with the log\n%s", len(resp.GetResponse()), err, log)
	}
}

func TestSetExtensions(t *testing.T) {
	requests := make(chan config.Request, 1)
	_, set := setTarget(t, func(_ context.Context, r config.Request) error { requests <- r; return nil })
	commit := func(action config.CommitAction, rollback time.Duration) config.Request {
		return config.Request{Commit: &config.Commit{ID: "c", Action: action, Rollback: rollback}}
	}
	for text, want := range map[string]config.Request{
		`commit {id: "c" commit {}}`:                                              commit(config.CommitStart, 10*time.Minute),
		`commit {id: "c" commit {rollback_duration {seconds: 5}}}`:                commit(config.CommitStart, 5*time.Second),
		`commit {id: "c" confirm {}}`:                                             commit(config.CommitConfirm, 0),
		`commit {id: "c" cancel {}}`:                                              commit(config.CommitCancel, 0),
		`commit {id: "c" set_rollback_duration {rollback_duration {seconds: 7}}}`: commit(config.CommitSetRollback, 7*time.Second),
		`master_arbitration {role {id: "r"} election_id {high: 1 low: 2}}`:        {Election: &config.Election{Role: "r", High: 1, Low: 2}},
	} {
		_, err := set(`extension {` + text + `}`)
		noError(t, err)
		if diff := cmp.Diff(want, <-requests); diff != "" {
			t.Errorf("%s (-want +got):\n%s", text, diff)
		}
	}
}

func TestSetRefusedBeforeTheStore(t *testing.T) {
	_, set := setTarget(t, setAnything)
	for text, want := range map[string]codes.Code{
		`extension {commit {confirm {}}}`:                                                codes.InvalidArgument,
		`extension {commit {id: "c"}}`:                                                   codes.InvalidArgument,
		`extension {commit {id: "c" set_rollback_duration {}}}`:                          codes.InvalidArgument,
		`extension {commit {id: "c" commit {rollback_duration {seconds: -1}}}}`:          codes.InvalidArgument,
		`extension {commit {id: "c" confirm {}}} delete {}`:                              codes.InvalidArgument,
		`extension {commit {id: "c" confirm {}}} extension {commit {id: "c" cancel {}}}`: codes.InvalidArgument,
		`extension {master_arbitration {}}`:                                              codes.InvalidArgument,
		`extension {depth {level: 1}}`:                                                   codes.Unimplemented,
		`extension {registered_ext {id: EID_EXPERIMENTAL}}`:                              codes.Unimplemented,
		`extension {}`:     codes.Unimplemented,
		`union_replace {}`: codes.Unimplemented,
		`update {path {elem {name: "interfaces"}} val {json_val: "{}"}}`:                    codes.NotFound,
		`update {path {elem {name: "pcep" key {key: "a" value: "b"}}} val {json_val: "1"}}`: codes.InvalidArgument,
	} {
		if _, err := set(text); status.Code(err) != want {
			t.Errorf("%s: %v, want %v", text, err, want)
		}
	}
}

func TestSetStatus(t *testing.T) {
	for _, tc := range []struct {
		err  error
		want codes.Code
	}{
		{fmt.Errorf("undone: %w", config.Errorf(config.Precondition, "PCErr 32/2")), codes.FailedPrecondition},
		{config.Errorf(config.NotMaster, "lost"), codes.PermissionDenied},
		{config.Errorf(config.Exhausted, "%s", strings.Repeat("é", 9000)), codes.ResourceExhausted},
		{config.Errorf(config.Unavailable, "etcd: %w", context.DeadlineExceeded), codes.Unavailable},
		{context.Canceled, codes.Canceled},
		{errors.New("other"), codes.Internal},
	} {
		got := status.Convert(setStatus(tc.err))
		if got.Code() != tc.want || len(got.Message()) > maxStatusBytes+3 || !strings.HasPrefix(tc.err.Error(), strings.TrimSuffix(got.Message(), "...")) {
			t.Errorf("%.40v: %.80v, want %v", tc.err, got, tc.want)
		}
	}
}

func TestPanicFailsOneRPC(t *testing.T) {
	seen := make(chan RPC, 2)
	s := startSecure(t, Options{
		Security: Security{Insecure: true},
		Config:   setFunc(func(context.Context, config.Request) error { panic("boom") }),
		Observe:  func(rpc RPC) { seen <- rpc },
	})
	conn := s.dial(t, "")
	for range 2 {
		if code, rpc := trySet(t, conn), <-seen; code != codes.Internal || rpc.Code != code || rpc.Method != "/gnmi.gNMI/Set" {
			t.Errorf("got %v, observed as %+v", code, rpc)
		}
	}
	if log := s.logged(); !strings.Contains(log, "panic=boom") || !strings.Contains(log, "result=Internal") {
		t.Errorf("the log should have the panic and the Set:\n%s", log)
	}
}
