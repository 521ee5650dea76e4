//go:build interop

package interop

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/testneed"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/example"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

func TestTelegrafCollectsTheDemo(t *testing.T) {
	program := testneed.Program(t, "telegraf")
	t.Parallel()
	demo := rig.Demo(t)
	configuration := writeTemp(t, "telegraf.conf", example.Text(t, "telegraf.conf", example.Address, demo.GNMI))
	telegraf := rig.Spawn(t, exec.Command(program, "--config", configuration))
	for _, metric := range [][]string{
		{"pcep_capability_flags,", "addr=192.0.2.1,", "negotiated/explicit_path=true", "negotiated/transit_eligible=true", "negotiated/bsid_fallback=true"},
		{"pcep_lsp,", "pcc_id=192.0.2.1,", `symbolic_path_name="LSP_A"`, `path_type="dynamic"`, "transit_eligible=false"},
		{"pcep_lsp,", `symbolic_path_name="LSP_B"`, `path_type="explicit"`, "transit_eligible=true", "binding/allocated/label=1001"},
		{"pcep_bsid_event,", "sequence=", `name="gold"`, `outcome="fallback"`, "requested/label=100", "allocated/label=200"},
		{"pcep_intent,", "name=gold,", `status="applied"`},
		{"pcep_alarm,", "type=lsp-held-down", "active=true"},
		{"pcep_peer_stats,", "sess_setup_ok=1"},
	} {
		telegraf.Await(metric...)
	}
	demo.Set(rig.Delete(rig.Intent("192.0.2.3", "silver")))
	telegraf.Await("pcep_alarm,", "type=lsp-held-down", "active=false")
	if trouble := regexp.MustCompile(`.* [EW]! \[inputs.*`).FindString(telegraf.Output()); trouble != "" {
		t.Error(trouble)
	}
}

func TestGnmicRunsTheExamples(t *testing.T) {
	testneed.Optional(t, "GNMIC")
	t.Parallel()
	demo, exporter := rig.Demo(t), rig.FreeAddr(t)
	g := gnmic{t, []string{"-a", demo.GNMI, "--skip-verify"}}
	example.CheckSetFiles(t, demo, func(name string) { g.prints("set --request-file " + example.Path(t, name)) })

	collector := writeTemp(t, "gnmic.yaml", example.Text(t, "gnmic.yaml", example.Address, demo.GNMI, "127.0.0.1:9804", exporter))
	rig.Spawn(t, gnmic{t: t}.command(context.Background(), "--config "+collector+" subscribe"))
	rig.Eventually(t, func() error {
		response, err := http.Get("http://" + exporter + "/metrics")
		if err != nil {
			return err
		}
		defer response.Body.Close() //nolint:errcheck // only read from
		exposed, err := io.ReadAll(response.Body)
		for _, series := range []string{
			`lsp_db_lsp_binding_allocated_label\{.*pcc_id="192.0.2.1".*\} 15100`,
			`lsp_db_lsp_path_type\{.*path_type="dynamic".*\} 1`,
			`lsp_db_lsp_transit_usable\{.*\} 1`,
			`capability_flags_negotiated_bsid_fallback\{.*\} 1`,
		} {
			if !regexp.MustCompile(series).Match(exposed) {
				return fmt.Errorf("no series matches %s", series)
			}
		}
		return err
	})

	g.prints("set --replace-path / --replace-file " + example.Path(t, "gateway.yaml"))
	demo.Expect("peers/peer[addr=192.0.2.1]", rig.Leaves{"description": "west-1"})
}

func succeeds(t *testing.T, program string, args ...string) string {
	t.Helper()
	out, err := exec.Command(testneed.Program(t, program), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, out)
	}
	return string(out)
}

func TestAlertsFire(t *testing.T) {
	t.Parallel()
	rules := example.Path(t, "prometheus/alerts.yaml")
	succeeds(t, "promtool", "check", "rules", rules)
	succeeds(t, "promtool", "test", "rules", writeTemp(t, "test.yaml", fmt.Sprintf(`
rule_files: [%q]
tests:
  - interval: 1m
    input_series:
      - {series: 'pcep_gnmid_alarms{type="lsp-held-down"}', values: 0 2 2 2 2}
      - {series: 'pcep_gnmid_alarms{type="store-failure"}', values: 0 0 0 0 0}
      - {series: 'pcep_gnmid_sessions', values: 100 80 80 80 80}
    promql_expr_test:
      - expr: count(ALERTS{alertstate="firing"})
        eval_time: 2m
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples:
          - {labels: '{alertname="PCEPBindingUnavailable"}', value: 1}
          - {labels: '{alertname="PCEPSessionsLost"}', value: 1}
`, rules)))
}

func TestSystemdAcceptsTheUnit(t *testing.T) {
	t.Parallel()
	unit := writeTemp(t, "pcep-gnmid.service", example.Text(t, "systemd/pcep-gnmid.service", "/usr/local/bin/pcep-gnmid", rig.Program("pcep-gnmid")))
	if remarks := succeeds(t, "systemd-analyze", "verify", unit); strings.Contains(remarks, "pcep-gnmid.service") {
		t.Error(remarks)
	}
	succeeds(t, "systemd-analyze", "security", "--offline=true", "--threshold=20", unit) // an exposure of 2.0 out of 10
}
