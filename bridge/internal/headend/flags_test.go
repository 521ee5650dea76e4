package headend_test

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// TestReportingDraft follows draft-sidor-pce-lsp-state-reporting-extensions-06.
func TestReportingDraft(t *testing.T) {
	tests := map[string]func(*rig){
		"its own LSPs keep their flags": func(r *rig) {
			p := r.connect(pceA, withXT)
			r.set(own("a"), explicit(`"control": "delegated"`, `"transit-eligible": true`))
			p.Expect(report(0, 1, "a", up|lspD, extended(flagX|flagT)))
			p.exchange(update(1, 1, extended(0)), report(1, 1, "a", up|lspD, extended(flagX|flagT)))
		},
		"a PCE's LSPs follow the last message": func(r *rig) {
			p, standby := r.connect(pceA, withXT), r.connect(pceB, withXT)
			p.exchange(create(1, "a", extended(flagX)), report(1, 1, "a", created, extended(flagX)))
			p.exchange(update(2, 1, extended(flagT)), report(2, 1, "a", created, extended(flagT)))
			r.want(db(1, "transit-eligible-source"), "signalled")
			p.exchange(update(3, 1), report(3, 1, "a", created, extended(0)))
			for _, flags := range []int{flagX, flagT, 0} {
				standby.Expect(report(0, 1, "a", up|lspC, extended(flags)))
			}
		},
		"local policy": func(r *rig) {
			p, standby := r.connect(pceA, plain), r.connect(pceB, withXT)
			p.exchange(create(1, "a"), report(1, 1, "a", created))
			r.want(db(1, "path-type"), "unknown")
			r.set("local-policy/path-type", `"explicit"`, peer(pceA)+"/local-policy/transit-eligible", "true")
			standby.Expect(report(0, 1, "a", up|lspC, extended(0)), report(0, 1, "a", up|lspC, extended(flagX|flagT)))
			r.want(db(1, "path-type-source"), "local-policy")
		},
		"an explicit path is never requested": func(r *rig) {
			p := r.connect(pceA, withXT)
			r.set(own("a"), explicit(`"control": "delegated"`))
			p.Expect(report(0, 1, "a", up|lspD, extended(flagX)))
			p.exchange(pcupd(srp(1), lsp(1, lspD|lspA, extended(flagX)), ero()), report(1, 1, "a", up|lspD, extended(flagX)))
			p.quiet(time.Hour)
		},
		"one path type for all segment lists": func(r *rig) {
			p, single := r.connect(pceA, withXT, tlv(60, "00080001")), r.connect(pceB, withXT)
			paths := func(status int) string {
				return object(45, u32(status), u32(1)) + path + object(45, u32(status), u32(2), tlv(61, u32(3))) + ero(16008)
			}
			p.exchange(pcinitiate(srp(1), lsp(0, lspA, name("a"), extended(flagX)), endPoints, paths(0)),
				pcrpt(srp(1), reported(1, "a", created, extended(flagX)), paths(1)))
			single.Expect(report(0, 1, "a", up|lspC, extended(flagX)))
			r.want(db(1, "path/weight"), "1", "3")
			single.exchange(pcinitiate(srp(1), lsp(0, lspA, name("b")), endPoints, paths(0)), pcerr(1, 0, 10, 45))
		},
		"capabilities switched and shown": func(r *rig) {
			r.set("capabilities/explicit-path", "false", peer(pceA)+"/advertise/transit-eligible", "false")
			p := r.connect(pceA, withXT)
			if !strings.Contains(p.open, "001000041") {
				r.t.Errorf("the Open is %s, want neither X nor T", p.open)
			}
			p.exchange(create(1, "a", extended(flagX|flagT)), pcerr(1, 0, 10, 240), pcerr(1, 0, 10, 241), report(1, 1, "a", created))
			r.want(peer(pceA)+"/capabilities/explicit-path", "true")
			r.want(peer(pceA)+"/sessions/session/capability-flags/negotiated/explicit-path", "false")
		},
		"barred from transit": func(r *rig) {
			r.set(own("leg"), explicit(`"transit-eligible": true`, asks(100, "fail")))
			r.want(db(1, "transit-usable"), "true")
			r.set("local-policy/transit-bar[id=1]/name", `"l*"`)
			r.want(db(1, "transit-usable"), "false")
			r.want(db(1, "transit-eligible"), "true")
		},
	}
	for _, flag := range []struct {
		letter                string
		errorValue, otherFlag int
		otherCapability       uint32
	}{{"X", 240, flagT, capT}, {"T", 241, flagX, capX}} {
		tests[fmt.Sprintf("%s not sent without its capability", flag.letter)] = func(r *rig) {
			p := r.connect(pceA, plain|flag.otherCapability)
			r.set(own("a"), explicit(`"transit-eligible": true`))
			p.Expect(report(0, 1, "a", up, extended(flag.otherFlag)))
		}
		tests[fmt.Sprintf("%s ignored without its capability", flag.letter)] = func(r *rig) {
			p, standby := r.connect(pceA, plain|flag.otherCapability), r.connect(pceB, withXT)
			p.exchange(create(1, "a", extended(flagX|flagT)), pcerr(1, 0, 10, flag.errorValue), report(1, 1, "a", created, extended(flag.otherFlag)))
			standby.Expect(report(0, 1, "a", up|lspC, extended(flag.otherFlag)))
		}
	}
	cases(t, tests)
}
