package datastore

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

func commit(req config.Request, id string, action config.CommitAction, rollback time.Duration) config.Request {
	req.Commit = &config.Commit{ID: id, Action: action, Rollback: rollback}
	return req
}

func elected(req config.Request, role string, high, low uint64) config.Request {
	req.Election = &config.Election{Role: role, High: high, Low: low}
	return req
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func TestConfirmedCommit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, _ := fresh(t)
		var none config.Request
		wantFault(t, g.Set(t.Context(), commit(none, "c1", config.CommitConfirm, 0)), config.Precondition)
		g.set(t, commit(paint(1, "a"), "c1", config.CommitStart, time.Minute))
		g.want(t, "apply a 0>1 @1", "pending c1", "await a 0>1 @1")
		for _, tc := range []struct {
			req  config.Request
			want config.Fault
		}{
			{paint(1, "b"), config.Precondition},
			{commit(paint(1, "b"), "c2", config.CommitStart, 0), config.Precondition},
			{commit(none, "c2", config.CommitConfirm, 0), config.Invalid},
			{commit(none, "c2", config.CommitCancel, 0), config.Invalid},
			{commit(none, "", config.CommitConfirm, 0), config.Invalid},
			{commit(none, "c1", config.CommitSetRollback, 0), config.Invalid},
			{commit(paint(1, "b"), "c1", config.CommitConfirm, 0), config.Invalid},
		} {
			wantFault(t, g.Set(t.Context(), tc.req), tc.want)
		}
		g.set(t, elected(none, "", 0, 1))
		g.set(t, commit(none, "c1", config.CommitConfirm, 0))
		pass(time.Hour)
		g.want(t, "pending ")

		g.set(t, commit(paint(2, "a", "b"), "c2", config.CommitStart, 0))
		pass(defaultRollback - 1)
		g.take()
		g.set(t, commit(none, "c2", config.CommitCancel, 0))
		g.want(t, "apply a 2>1 @5, b 2>0 @5", "pending ", "await a 2>1 @5, b 2>0 @5")

		wantFault(t, g.Set(t.Context(), commit(paint(refusedColor, "a"), "c3", config.CommitStart, 0)), config.Precondition, "PCErr")
		pass(time.Hour)
		g.want(t, "apply a 1>666 @6", "pending c3", "await a 1>666 @6", "undo a 666>1 @7", "pending ", "await a 666>1 @7")
	})
}

func TestRollbackOutlivesRestartAndFullDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		g, _ := reopen(t, dir, nil)
		g.set(t, paint(1, "a"))
		g.set(t, commit(remove("lsps"), "c1", config.CommitStart, time.Minute))
		pass(50 * time.Second)
		g.set(t, commit(config.Request{}, "c1", config.CommitSetRollback, time.Minute))
		g.close()

		g, disk := reopen(t, dir, nil)
		pass(time.Minute - 1)
		g.want(t, "apply setting @0", "pending c1")
		disk.full.Store(true)
		pass(retryPause)
		g.want(t)
		disk.full.Store(false)
		pass(1)
		g.want(t, "apply a 0>1 @4", "pending ", "await a 0>1 @4")
		g.set(t, paint(2, "a"))
	})
}

func TestRollbackWaitsForItsSet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, _ := fresh(t)
		answer := g.stall(1)
		result := g.begin(t.Context(), commit(paint(1, "a"), "c1", config.CommitStart, time.Second))
		pass(time.Minute)
		g.want(t, "apply a 0>1 @1", "pending c1", "await a 0>1 @1")
		answer()
		must(t, <-result)
		synctest.Wait()
		g.want(t, "apply a 1>0 @2", "pending ", "await a 1>0 @2")
	})
}

func TestMasterArbitration(t *testing.T) {
	dir := t.TempDir()
	g, disk := reopen(t, dir, nil)
	g.set(t, elected(config.Request{}, "", 0, 5))
	g.set(t, elected(paint(1, "a"), "", 0, 5))
	if got := disk.commits.Load(); got != 2 {
		t.Errorf("%d commits, want one for the election and one for the Set", got)
	}
	wantFault(t, g.Set(t.Context(), elected(paint(refusedColor, "a"), "", 1, 0)), config.Precondition)
	g.close()

	g, _ = reopen(t, dir, nil)
	wantFault(t, g.Set(t.Context(), elected(paint(2, "a"), "", 0, 9)), config.NotMaster, "18446744073709551616")
	g.set(t, elected(paint(3, "a"), "other", 0, 1))
	g.set(t, paint(4, "a"))
	wantFault(t, g.Set(t.Context(), elected(paint(5, "a"), strings.Repeat("r", maxRoleLength+1), 0, 1)), config.Invalid)

	crowded := &reading{governance: governance{masters: map[string]electionID{}}}
	for i := range maxRoles {
		crowded.masters[fmt.Sprint(i)] = electionID{}
	}
	_, err := elect(crowded, config.Election{Role: "one more", Low: 1})
	wantFault(t, err, config.Exhausted)
}

func TestDeposedMasterLosesItsWaitingSet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, _ := fresh(t)
		g.check = func(config.View, []config.Change) error {
			time.Sleep(time.Second)
			return nil
		}
		result := g.begin(t.Context(), elected(paint(1, "a"), "", 0, 1))
		synctest.Wait()
		g.set(t, elected(config.Request{}, "", 0, 2))
		wantFault(t, <-result, config.NotMaster)
		g.want(t)
	})
}
