package headend_test

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

func through(pcc, leg string) string {
	return fmt.Sprintf(`{"destination": "192.0.2.9", "path": [{"id": 1, "hop": [{"index": 1, "transit-lsp": {"pcc-id": %q, "name": %q}}]}]}`, pcc, leg)
}

func TestIntents(t *testing.T) {
	cases(t, map[string]func(*rig){
		"created, changed and deleted": func(r *rig) {
			p := r.connect(pceA, withE)
			r.set(own("a"), explicit(asks(100, "fail")))
			r.want(own("a")+"/state/plsp-id", "1")
			r.set(own("a")+"/binding/requested/label", "101")
			r.set(own("a")+"/binding", "")
			r.set(own("a"), "")
			p.Expect(report(0, 1, "a", up, label(bindA, 100)), report(0, 1, "a", up, label(bindR|bindA, 100), label(bindA, 101)),
				report(0, 1, "a", up, label(bindR|bindA, 101)), removed(0, 1, "a", 0))
			r.want("lsps/lsp/name")
		},
		"a refused Set disturbs nothing": func(r *rig) {
			p := r.seeded()
			r.set(own("b"), explicit(asks(200, "fail")))
			p.Expect(report(0, 2, "b", up, label(bindA, 200)))
			r.refused(`binding SID 100 is in use by LSP "a"`, own("b"), "", own("c"), explicit(asks(100, "fail")))
			r.want(outcomes, "allocated", "allocated", "rejected")
			r.want("lsps/lsp/name", "b")
			p.quiet(time.Minute)
		},
		"a value taken after the check": func(r *rig) {
			p := r.connect(pceA, withE)
			r.checked = p.seed
			r.refused("100 is in use", own("b"), explicit(asks(100, "fail")))
			r.want(outcomes, "allocated", "rejected")
			r.want("lsps/lsp/name")
			r.want(raised("intent-failed"), "false")
		},
		"two swap their values": func(r *rig) {
			r.set(own("a"), explicit(asks(100, "fail")), own("b"), explicit(asks(200, "fail")))
			r.set(own("a"), explicit(asks(200, "fail")), own("b"), explicit(asks(100, "fail")))
			r.want("lsp-db/lsp/binding/allocated/label", "200", "100")
		},
		"named values come before any": func(r *rig) {
			r.set(own("a"), explicit(`"binding": {"requested": {"any": true}}`), own("b"), explicit(asks(900000, "fail")))
			r.want("lsp-db/lsp/binding/allocated/label", "900000", "900001")
		},
		"a new colour is a new LSP": func(r *rig) {
			r.set(own("a"), explicit(`"color": 7`, asks(100, "fail")), own("b"), explicit(`"color": 7`, asks(100, "fail")))
			r.refused("100 is in use", own("a")+"/color", "8")
			r.set(own("a")+"/color", "8", own("b"), "")
			r.want("lsp-db/lsp/plsp-id", "3")
			r.want(db(3, "binding/allocated/label"), "100")
			r.want(db(3, "originator/protocol"), "30")
		},
		"refusals": func(r *rig) {
			r.seeded()
			r.refused("--pcep-source", "lsps/lsp[pcc-id=192.0.2.2][name=b]", explicit())
			r.refused("PCE "+pceA+" created", own("a"), explicit())
			r.refused("no topology", own("b"), `{"destination": "192.0.2.9", "path": [{"id": 1, "hop": [{"index": 1, "address": "192.0.2.9"}]}]}`)
			r.refused("not an LSP of this head-end", own("b"), through("192.0.2.2", "a"))
			r.refused("loop", own("b"), through(self, "c"), own("c"), through(self, "b"))
			r.set(own("b"), explicit(), own("b")+"/path[id=1]/hop[index=2]/label", "16001")
			r.refused("max-sid-depth is 1", "head-end/max-sid-depth", "1")
		},
		"a path follows its transit LSP": func(r *rig) {
			r.set(own("leg"), explicit(`"transit-eligible": true`, asks(100, "fail")), own("a"), through(self, "leg"))
			r.want(db(2, "path/hop/label"), "100")
			r.set(own("leg")+"/binding/requested/label", "101")
			r.want(db(2, "path/hop/label"), "101")
			r.set(own("leg")+"/transit-eligible", "false")
			r.want(db(2, "operational-state"), "down")
			r.want(db(2, "path/hop/label"))
			r.says(own("a")+"/state/reason", "is not transit-eligible")
			r.want(raised("intent-diverged"), "true")
			r.set(own("leg")+"/transit-eligible", "true")
			r.want(own("a")+"/state/status", "applied")
		},
		"a replacement that loses its value to a PCE": func(r *rig) {
			p := r.connect(pceA, withE)
			r.set(own("own"), explicit(`"color": 7`))
			p.Expect(report(0, 1, "own", up))
			r.checked = func() { p.exchange(create(1, "a", label(0, 100)), report(1, 2, "a", created, label(bindA, 100))) }
			r.refused("in use", own("own"), explicit(`"color": 8`, asks(100, "fail")))
			r.want(db(1, "color"), "7")
			p.quiet(time.Minute)
		},
	})
}

func TestRestart(t *testing.T) {
	cases(t, map[string]func(*rig){
		"keeps LSPs and values": func(r *rig) {
			p := r.seeded()
			r.set(own("b"), explicit(`"color": 7`, `"preference": 0`, `"bandwidth": "8000"`, asks(100, "fallback")), own("c"), explicit(asks(100, "down")))
			p.vanish()
			time.Sleep(time.Minute)
			before, events, version := r.get("lsp-db/lsp"), r.get(outcomes), r.version.Load()
			r.version.Store(0)
			r.restart()
			r.want("lsp-db/lsp", before...)
			r.want(outcomes, events...)
			r.want(raised("lsp-held-down"), "true")
			if got := r.version.Load(); got != version {
				r.t.Errorf("the LSP-DB version is %d, want %d", got, version)
			}
			time.Sleep(121 * time.Second)
			r.want("lsp-db/lsp/binding/allocated/label", "900000", "100")
		},
		"keeps what a PCE has set": func(r *rig) {
			r.steered()
			r.restart()
			r.accept(pceA, plain).Expect(moved(up|lspS|lspD), endOfSync())
		},
		"nothing is reported before it is stored": func(r *rig) {
			p, gate := r.connect(pceA, withE), make(chan struct{})
			r.disk.gate.Store(&gate)
			p.Send(create(1, "a", anyLabel(0)), update(2, 7))
			p.quiet(time.Minute)
			r.want("lsp-db/lsp/plsp-id")
			close(gate)
			p.Expect(report(1, 1, "a", created, label(bindA, 900000)), pcerr(2, 7, 19, 3))
		},
		"a full disk": func(r *rig) {
			p := r.connect(pceA, withE)
			r.disk.broken.Store(true)
			p.Send(create(1, "a"))
			synctest.Wait()
			p.exchange(create(2, "b"), pcerr(2, 0, 24, 2))
			r.connect(pceB, plain)
			r.disk.broken.Store(false)
			p.Expect(report(1, 1, "a", created))
		},
		"a crash between the intent and its LSP": func(r *rig) {
			r.set(own("a"), explicit(asks(100, "fail")))
			r.disk.broken.Store(true)
			r.set(own("a"), "", own("b"), explicit(asks(100, "fail")))
			r.want(own("b")+"/state/status", "pending")
			r.restart()
			r.want("lsp-db/lsp/symbolic-path-name", "b")
			r.want(outcomes, "allocated", "released", "allocated")
		},
		"a crash between an LSP and its history": func(r *rig) {
			p := r.seeded()
			p.exchange(create(2, "b", label(0, 200)), report(2, 2, "b", created, label(bindA, 200)))
			r.want(outcomes, "allocated", "allocated")
			r.historyDisk.broken.Store(true)
			p.exchange(remove(3, 2), removed(3, 2, "b", lspC|lspD))
			r.set(own("c"), explicit(asks(100, "fallback")), own("d"), explicit(asks(300, "fail")))
			for range 2 {
				r.restart()
				r.want("bsid-history/event/name", "a", "b", "b", "d", "c")
				r.want(outcomes, "allocated", "allocated", "released", "allocated", "fallback")
				r.says(reason(5), `in use by LSP "a"`)
			}
		},
		"allocations that the history has trimmed are not news": func(r *rig) {
			r.events.SetMax(1)
			r.set(own("a"), explicit(asks(100, "fail")), own("b"), explicit(asks(200, "fail")))
			r.want("bsid-history/event/sequence", "2")
			r.restart()
			r.want("bsid-history/event/sequence", "2")
		},
	})
}
