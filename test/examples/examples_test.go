// Package examples checks the folder of that name as far as Go alone can. The
// interoperability tests give its files to the programs that they are meant for.
package examples

import (
	"encoding/json"
	"io"
	"net/http"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.yaml.in/yaml/v4"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/example"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

func TestMain(m *testing.M) { rig.Main(m.Run) }

func load(t *testing.T, name string, into any) {
	t.Helper()
	if err := yaml.Unmarshal([]byte(example.Text(t, name)), into); err != nil {
		t.Fatalf("%s: %v", name, err)
	}
}

func TestSetFiles(t *testing.T) {
	t.Parallel()
	demo := rig.Demo(t)
	example.CheckSetFiles(t, demo, func(name string) {
		var request struct {
			Replaces []struct {
				Path  string
				Value map[string]any
			}
		}
		load(t, name, &request)
		var ops []rig.Op
		for _, replace := range request.Replaces {
			value, err := json.Marshal(replace.Value)
			if err != nil {
				t.Fatal(err)
			}
			ops = append(ops, rig.Replace(strings.TrimPrefix(replace.Path, rig.Entity), string(value)))
		}
		demo.Set(ops...)
	})
}

func TestConfiguration(t *testing.T) {
	t.Parallel()
	rig.Serve(t, "--config="+example.Path(t, "gateway.yaml")).Expect(rig.Intent("192.0.2.1", "gold"), rig.Leaves{"color": "100", "state/status": "pending"})
}

func TestServiceCommand(t *testing.T) {
	t.Parallel()
	unit := example.Text(t, "systemd/pcep-gnmid.service", "/usr/local/bin/pcep-gnmid", rig.Program("pcep-gnmid"),
		"${STATE_DIRECTORY}", t.TempDir(), "/etc/pcep-gnmid/gateway.yaml", example.Path(t, "gateway.yaml"))
	command := strings.Fields(regexp.MustCompile(`(?m)^ExecStart=(.*)`).FindStringSubmatch(unit)[1])
	if out, err := exec.Command(command[0], append(command[1:], "--check")...).CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, out)
	}
}

func TestCollectorsNameRealPaths(t *testing.T) {
	var paths []string
	for _, match := range regexp.MustCompile(`path = "(.*)"`).FindAllStringSubmatch(example.Text(t, "telegraf.conf"), -1) {
		paths = append(paths, match[1])
	}
	var gnmic struct {
		Subscriptions map[string]struct {
			Prefix string
			Paths  []string
		}
	}
	load(t, "gnmic.yaml", &gnmic)
	if len(paths) == 0 || len(gnmic.Subscriptions) == 0 {
		t.Fatal("a collector has no paths")
	}
	for _, subscription := range gnmic.Subscriptions {
		for _, path := range subscription.Paths {
			paths = append(paths, subscription.Prefix+"/"+path)
		}
	}
	for _, path := range paths {
		if schema.Find(path) == nil {
			t.Errorf("%s is not in the model", path)
		}
	}
}

func TestAlertsCoverEveryAlarmWithRealMetrics(t *testing.T) {
	t.Parallel()
	rules := example.Text(t, "prometheus/alerts.yaml")
	var covered []string
	for _, match := range regexp.MustCompile(`pcep_gnmid_alarms\{type=~"(.*)"\}`).FindAllStringSubmatch(rules, -1) {
		covered = slices.AppendSeq(covered, strings.SplitSeq(match[1], "|"))
	}
	kinds := schema.Find(rig.Entity + "alarms/alarm/type").YANGType.Enum.Names()
	if diff := cmp.Diff(kinds, covered, cmpopts.SortSlices(strings.Compare)); diff != "" {
		t.Errorf("(-alarms +alerts):\n%s", diff)
	}

	response, err := http.Get("http://" + rig.Serve(t, "--metrics-listen=127.0.0.1:0").Metrics + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close() //nolint:errcheck // only read from
	exposed, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	for _, series := range regexp.MustCompile(`pcep_gnmid_\w+(\{\w+=("[^"]*")?)?`).FindAllString(rules, -1) {
		if !strings.Contains(string(exposed), "\n"+series) {
			t.Errorf("the gateway has no metric %s", series)
		}
	}
}
