package terminal

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
)

// AlarmStatuses are the values of View.Status for Alarms: the two states, and the severities.
var AlarmStatuses = []string{"raised", "cleared", "critical", "major", "warning"}

var alarmList = client.Entity("alarms/alarm")

var alarmListing = listing[*gen.Alarms_Alarm]{
	what: "alarms",
	columns: []column{
		{title: "STATE", kind: statusColumn}, {title: "SEVERITY", kind: statusColumn}, {title: "TYPE"},
		{title: "RESOURCE", kind: nameColumn}, {title: "SINCE", spare: 1}, {title: "TEXT", kind: remarkColumn},
	},
	row: func(a *gen.Alarms_Alarm) []string {
		since := cmp.Or(when(!a.GetActive(), a.GetClearedTime()), a.GetRaisedTime())
		return []string{alarmState(a), word(a.Severity), word(a.Type), a.GetResource(), clock(since), a.GetText()}
	},
}

func alarmState(a *gen.Alarms_Alarm) string { return cmp.Or(when(a.GetActive(), "raised"), "cleared") }

// concerns reports whether an alarm's resource is the router of the filter, or one of its LSPs.
func (v View) concerns(resource string) bool {
	router, _, _ := strings.Cut(resource, "/")
	return v.Router == "" || router == v.Router
}

// Alarms shows those that are raised, and then those lately cleared.
func (v View) Alarms(ctx context.Context) error {
	alarms, err := client.List[*gen.Alarms_Alarm](ctx, v.Gateway, alarmList)
	if err != nil {
		return err
	}
	alarms = slices.DeleteFunc(alarms, func(a *gen.Alarms_Alarm) bool {
		return !v.concerns(a.GetResource()) || !v.admits(alarmState(a), word(a.Severity))
	})
	slices.SortFunc(alarms, func(a, b *gen.Alarms_Alarm) int {
		return cmp.Or(cmp.Compare(alarmState(b), alarmState(a)), cmp.Compare(a.Type, b.Type), cmp.Compare(a.GetResource(), b.GetResource()))
	})
	return alarmListing.show(v, alarms)
}
