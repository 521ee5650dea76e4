package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

const oneIntent = `pcep: {entity: {lsps: {lsp: [{pcc-id: 192.0.2.1, name: gold, destination: 192.0.2.9,
  binding: {requested: {label: 100}}, path: [{id: 1, hop: [{index: 1, label: 16009}]}]}]}}}`

func TestRefusedCommandLines(t *testing.T) {
	for line, want := range map[string]string{
		"serve --role pcc --pcep-listen 127.0.0.1:0": "--pcep-listen has no effect with --role pcc",
		"serve --role pcc --member-name a":           "--member-name has no effect with --role pcc",
		"serve --pcep-source 127.0.0.1":              "--pcep-source has no effect with --role pce",
		"serve --etcd-prefix /a/":                    "--etcd-prefix has no effect without --etcd",
		"serve --pprof":                              "without --metrics-listen",
		"serve --allow-plaintext":                    "without --insecure",
		"serve --role router":                        "choose from pce, pcc",
		"serve --pcep-allow 192.0.2.0/33":            "is not a prefix",
		"serve --gnmi-listen 9339":                   "give an address and a port",
		"serve --max-get-size 2GiB":                  "under 2GiB",
		"demo --routers 2":                           "--routers must be from 5",
		"show":                                       "show needs one of: .*peers",
		"show tunnels":                               `no command "tunnels"`,
		"show lsps --status green":                   "choose from up",
		"show lsps --insecure --skip-verify":         "--insecure turns TLS off",
		"watch everything":                           "invalid argument",
		"user add netops":                            `"users" not set`,
		"decode --down-flag 7 20020004":              "7",
		"serve --pcep-alow 192.0.2.0/24":             "the nearest is --pcep-allow",
		"sevre":                                      `Did you mean this\?\s+serve`,
	} {
		if out := newShell(t).run(t, line, exitUsage, want, `--help'\.\n$`); out != "" {
			t.Errorf("%s wrote to standard output: %s", line, out)
		}
	}
}

func TestEnvironment(t *testing.T) {
	s := newShell(t)
	s.env["PCEP_GNMID_ROLE"], s.env["PCEP_GNMID_VERSION"] = "pcc", "1.2"
	s.run(t, "serve --check --pcep-source 127.0.0.1", 0, "valid")
	s.run(t, "serve --check --pcep-source 127.0.0.1 --role pce", exitUsage, "no effect")
	s.env["PCEP_GNMID_MAX_GET_SIZE"] = "lots"
	s.run(t, "serve --check", exitUsage, "PCEP_GNMID_MAX_GET_SIZE")
}

func TestFaultsAreFoundBeforeTheStoreIsOpened(t *testing.T) {
	s, dir := newShell(t), t.TempDir()
	taken := s.serve(t, "").GNMI
	for flags, want := range map[string]string{
		"--gnmi-listen :0":       "--allow-unauthenticated",
		"--gnmi-listen " + taken: "cannot listen for gNMI",
		"--gnmi-listen 127.0.0.1:0 --users " + dir + "/none": "none",
	} {
		s.run(t, "serve --pcep-listen 127.0.0.1:0 --data-dir "+dir+" "+flags, exitFailure, want)
		if _, err := os.Stat(dir + "/store.db"); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s: the store was made", flags)
		}
	}
}

func TestCheck(t *testing.T) {
	s := newShell(t)
	s.run(t, "serve --check --config "+writeFile(t, oneIntent), 0, "valid")
	s.run(t, "serve --check --config "+writeFile(t, strings.Replace(oneIntent, "100", "3", 1)), exitFailure, `file.yaml:2`)
	if left, _ := os.ReadDir(s.env["HOME"]); len(left) > 0 {
		t.Errorf("--check left %v", left)
	}
}

func TestMetricsAndHealth(t *testing.T) {
	s := newShell(t)
	g := s.serve(t, "--metrics-listen 127.0.0.1:0 --config "+writeFile(t, oneIntent))
	s.run(t, "show lsps", 0, `gold +192.0.2.9 .* 100 .* pending +\w+`)
	for _, tt := range [][2]string{
		{"/healthz", "ok"}, {"/readyz", "ok"}, {"/debug/pprof/", "404"}, {"/metrics", "go_goroutines"},
		{"/metrics", `pcep_gnmid_intents{status="pending"} 1`}, {"/metrics", `pcep_gnmid_rpcs_total{code="OK",method="/gnmi.gNMI/Capabilities"} 1`},
	} {
		resp, err := http.Get("http://" + g.Metrics + tt[0])
		if err != nil {
			t.Fatal(err)
		}
		body, err := io.ReadAll(resp.Body)
		if err = errors.Join(err, resp.Body.Close()); err != nil || !strings.Contains(string(body), tt[1]) {
			t.Errorf("%s: %v; no %q in:\n%s", tt[0], err, tt[1], body)
		}
	}
}

func TestSIGTERMEndsStreamsAndSessions(t *testing.T) {
	s := newShell(t)
	g := s.serve(t, "")
	watch := s.start(t, "watch peers")
	watch.stderr.await(t, "Watching")
	router, err := net.Dial("tcp", g.PCEP)
	if err == nil {
		defer router.Close()                                                                          //nolint:errcheck // The gateway has closed it.
		_, err = router.Write([]byte{0x20, 1, 0, 12, 1, 0x10, 0, 8, 0x20, 30, 120, 1, 0x20, 2, 0, 4}) // Open, Keepalive
	}
	if err != nil {
		t.Fatal(err)
	}
	watch.stdout.await(t, `peer +127.0.0.1 .*state=session-up`)
	g.signals <- syscall.SIGTERM
	sent, err := io.ReadAll(router)
	if want := []byte{0x20, 7, 0, 12, 15, 0x10, 0, 8, 0, 0, 0, 1}; err != nil || !bytes.HasSuffix(sent, want) {
		t.Errorf("the session ended with % x, %v; want a Close", sent, err)
	}
	_ = router.Close() // The gateway waits for this.
	if status := g.wait(); status != 0 {
		t.Errorf("status %d:\n%s", status, g.stderr)
	}
	if status := watch.wait(); status != exitFailure || !strings.Contains(watch.stderr.String(), "shutting down") {
		t.Errorf("watch: status %d: %s", status, watch.stderr)
	}
}

func TestStoppingIsCutShort(t *testing.T) {
	for gap, want := range map[time.Duration]time.Duration{echoTime / 2: stopDeadline, time.Second: time.Second} {
		synctest.Test(t, func(t *testing.T) {
			c, start := make(chan os.Signal, 2), time.Now()
			c <- syscall.SIGTERM
			time.AfterFunc(gap, func() { c <- syscall.SIGTERM })
			err := untilSignalled(t.Context(), c, func(_, hurry context.Context) error {
				<-hurry.Done()
				return context.Cause(hurry)
			})
			if took := time.Since(start); err == nil || took != want {
				t.Errorf("signals %v apart: %v after %v, want an error after %v", gap, err, took, want)
			}
		})
	}
}
