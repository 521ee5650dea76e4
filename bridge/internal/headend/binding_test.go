package headend_test

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"
)

const outcomes = "bsid-history/event/outcome"

func reason(sequence int) string {
	return fmt.Sprintf("bsid-history/event[sequence=%d]/reason", sequence)
}

// TestBindingDraft follows section 5 of draft-sidor-pce-binding-label-sid-extensions-02.
func TestBindingDraft(t *testing.T) {
	cases(t, map[string]func(*rig){
		"flags from a PCE without E": func(r *rig) {
			p := r.connect(pceA, plain)
			for i, flags := range []int{bindA, bindD, bindF, bindA | bindD | bindF} {
				p.exchange(create(i+1, "a", label(flags, 100)), pcerr(i+1, 0, 10, 243, label(flags, 100)))
			}
			r.want("lsp-db/lsp/plsp-id")
		},
		"no flags to a PCE without E": func(r *rig) {
			old := r.connect(pceB, plain)
			p := r.seeded()
			p.exchange(create(2, "b", label(bindF, 100)), report(2, 2, "b", created, label(bindF, 100), label(bindA|bindF, 900000)))
			p.exchange(create(3, "c", label(bindD, 100)), report(3, 3, "c", held, unacceptable, label(bindD, 100)))
			old.Expect(report(0, 1, "a", up|lspC, label(0, 100)), report(0, 2, "b", up|lspC, label(0, 900000)), report(0, 3, "c", lspA|lspC, unacceptable))
		},
		"F and D together": func(r *rig) {
			p := r.seeded()
			both := label(bindF|bindD, 200)
			p.exchange(create(2, "b", both), pcerr(2, 0, 10, 242, both))
			p.exchange(update(3, 1, both), pcerr(3, 1, 10, 242, both))
			r.want("lsp-db/lsp/binding/allocated/label", "100")
		},
		"A from a PCE": func(r *rig) {
			p := r.seeded()
			p.exchange(create(2, "b", label(bindA, 200)), pcerr(2, 0, 10, 244, label(bindA, 200)))
			p.exchange(update(3, 1, label(bindA|bindF|bindD, 200)), pcerr(3, 1, 10, 244, label(bindA|bindF|bindD, 200)))
			r.want("lsp-db/lsp/binding/allocated/label", "100")
		},
		"neither flag fails": func(r *rig) {
			r.seeded().exchange(create(2, "b", label(0, 100)), pcerr(2, 0, 32, 2, label(0, 100)))
			r.want("lsp-db/lsp/plsp-id", "1")
			r.want(outcomes, "allocated", "rejected")
		},
		"F falls back with two TLVs": func(r *rig) {
			r.pool("p", 200, 299, "")
			r.seeded().exchange(create(2, "b", label(bindF, 100)), report(2, 2, "b", created, label(bindF, 100), label(bindA|bindF, 200)))
		},
		"D holds the LSP down": func(r *rig) {
			p := r.seeded()
			p.exchange(create(2, "b", label(bindD, 100)), report(2, 2, "b", held, unacceptable, label(bindD, 100)))
			p.exchange(create(3, "c", label(bindD, 100)), report(3, 3, "c", held, unacceptable, label(bindD, 100)))
			p.exchange(remove(4, 1), removed(4, 1, "a", lspC|lspD), report(0, 2, "b", created, label(bindA|bindD, 100)))
			r.want("lsp-db/lsp/binding/status", "allocated", "held-down")
		},
		"F with the pool exhausted": func(r *rig) {
			r.pool("p", 200, 200, "")
			p := r.seeded()
			p.exchange(create(2, "b", anyLabel(0)), report(2, 2, "b", created, label(bindA, 200)))
			p.exchange(create(3, "c", label(bindF, 100)), report(3, 3, "c", held, unacceptable, label(bindF, 100)))
			r.want(db(3, "binding/status"), "pool-exhausted")
			p.exchange(remove(4, 2), removed(4, 2, "b", lspC|lspD), report(0, 3, "c", created, label(bindF, 100), label(bindA|bindF, 200)))
		},
		"one TLV when the value is allocated": func(r *rig) {
			r.connect(pceA, withE).exchange(create(1, "a", label(bindF, 100)), report(1, 1, "a", created, label(bindA|bindF, 100)))
		},
		"F and D on LSPs of its own": func(r *rig) {
			p := r.seeded()
			r.set(own("b"), explicit(asks(100, "fallback")))
			r.set(own("c"), explicit(asks(100, "down")))
			p.Expect(report(0, 2, "b", up, label(bindF, 100), label(bindA|bindF, 900000)), report(0, 3, "c", lspA, unacceptable, label(bindD, 100)))
			r.want("lsps/lsp/state/status", "applied", "applied")
		},
		"F and D reflected to every PCE": func(r *rig) {
			p, standby := r.connect(pceA, withE), r.connect(pceB, withE)
			p.exchange(create(1, "a", label(bindF, 100)), report(1, 1, "a", created, label(bindA|bindF, 100)))
			p.exchange(update(2, 1, label(bindD, 100)), report(2, 1, "a", created, label(bindA|bindD, 100)))
			standby.Expect(report(0, 1, "a", up|lspC, label(bindA|bindF, 100)), report(0, 1, "a", up|lspC, label(bindA|bindD, 100)))
		},
	})
}

// TestBindingOperations follows sections 6 and 7 of the same draft.
func TestBindingOperations(t *testing.T) {
	cases(t, map[string]func(*rig){
		"E switched and shown": func(r *rig) {
			r.set("capabilities/bsid-fallback", "false", peer(pceB)+"/advertise/bsid-fallback", "true")
			off, on := r.connect(pceA, withE), r.connect(pceB, withE)
			if !strings.Contains(off.open, "001000046") || !strings.Contains(on.open, "001000047") {
				r.t.Errorf("the Opens are %s and %s, want E in the second alone", off.open, on.open)
			}
			off.exchange(create(1, "a", label(bindF, 100)), pcerr(1, 0, 10, 243, label(bindF, 100)))
			r.want(peer(pceA)+"/sessions/session/capability-flags/advertised/bsid-fallback", "false")
			r.want(peer(pceA)+"/sessions/session/capability-flags/received/bsid-fallback", "true")
		},
		"ranges and preference": func(r *rig) {
			r.pool("low", 200, 299, `, "preference": 1`)
			r.pool("high", 300, 300, `, "preference": 2`)
			p := r.connect(pceA, withE)
			p.exchange(create(1, "a", anyLabel(0)), report(1, 1, "a", created, label(bindA, 300)))
			p.exchange(create(2, "b", anyLabel(0)), report(2, 2, "b", created, label(bindA, 200)))
			r.want("bsid-pools/pool/use/percent", "100", "1")
		},
		"default policy": func(r *rig) {
			r.seeded()
			r.set("default-on-unavailable", `"fallback"`, own("b"), explicit(`"binding": {"requested": {"label": 100}}`))
			r.want(db(2, "binding/status"), "fallback")
			r.set("default-on-unavailable", `"down"`)
			r.want(db(2, "binding/status"), "held-down")
			r.refused(`100 is in use by LSP "a"`, "default-on-unavailable", `"fail"`)
		},
		"requested and allocated shown": func(r *rig) {
			r.seeded().Send(create(2, "b", label(bindF, 100)))
			r.want(db(2, "binding/requested/label"), "100")
			r.want(db(2, "binding/allocated/label"), "900000")
			r.want(db(2, "binding/on-unavailable"), "fallback")
		},
		"history gives the reason": func(r *rig) {
			r.pool("kept", 300, 399, `, "reserved": true`)
			r.set("bsid-pools/requestable/last-label", "999")
			p := r.seeded()
			p.Send(create(2, "b", label(bindF, 100)), create(3, "c", label(bindD, 300)), create(4, "d", label(0, 1000)),
				create(5, "e", tlv(55, "02000000")))
			r.want(outcomes, "allocated", "fallback", "held-down", "rejected", "rejected")
			r.says(reason(2), `100 is in use by LSP "a" (PLSP-ID 1); 900000 was allocated`)
			r.says(reason(3), `300 is reserved by pool "kept"`)
			r.says(reason(4), "1000 is out of range")
			r.says(reason(5), "no dynamic pool has a free SRv6 SID")
		},
		"alarms": func(r *rig) {
			r.pool("p", 200, 210, "")
			p := r.seeded()
			p.Send(create(2, "refused", label(0, 100)), create(3, "held", label(bindD, 100)))
			for i := range 10 {
				p.Send(create(4+i, fmt.Sprint("f", i), label(bindF, 100)))
			}
			kinds := []string{"allocation-failure", "lsp-held-down", "pool-threshold", "frequent-fallbacks"}
			for _, kind := range kinds {
				r.want(raised(kind), "true")
			}
			p.Send(remove(20, 0))
			go func() { _, _ = io.Copy(io.Discard, p.Conn) }()
			time.Sleep(301 * time.Second)
			for _, kind := range kinds {
				if got := r.get(raised(kind)); slices.Contains(got, "true") {
					r.t.Errorf("%s is still active", kind)
				}
			}
		},
		"no value without authority": func(r *rig) {
			r.pool("kept", 300, 399, `, "reserved": true`)
			r.set("bsid-pools/requestable/first-label", "100")
			p, other := r.seeded(), r.accept(pceB, withE)
			p.exchange(create(2, "b", label(0, 300)), pcerr(2, 0, 32, 2, label(0, 300)))
			p.exchange(create(3, "b", label(0, 99)), pcerr(3, 0, 32, 2, label(0, 99)))
			p.exchange(create(4, "b", label(bindF, 15)), pcerr(4, 0, 32, 1, label(bindF, 15)))
			other.Expect(report(0, 1, "a", up|lspC|lspS, label(bindA, 100)), endOfSync())
			other.exchange(update(1, 1, anyLabel(0)), pcerr(1, 1, 19, 1))
		},
		"rate limit": func(r *rig) {
			r.set(peer(pceA)+"/bsid-limits/max-unavailable-rate", "2")
			p, f := r.seeded(), label(bindF, 100)
			p.exchange(create(2, "b", label(0, 100)), pcerr(2, 0, 32, 2, label(0, 100)))
			p.exchange(create(3, "b", f), report(3, 2, "b", created, f, label(bindA|bindF, 900000)))
			p.exchange(update(4, 2, f), report(4, 2, "b", created, f, label(bindA|bindF, 900000)))
			p.exchange(create(5, "c", f), pcerr(5, 0, 32, 2, f))
			p.exchange(create(6, "d", f), pcerr(6, 0, 32, 2, f))
			p.exchange(create(7, "e", label(bindF, 101)), report(7, 3, "e", created, label(bindA|bindF, 101)))
			r.want(outcomes, "allocated", "rejected", "fallback", "rejected", "allocated")
			r.says(reason(4), "max-unavailable-rate of 2")
			time.Sleep(30 * time.Second)
			p.exchange(create(8, "c", f), report(8, 4, "c", created, f, label(bindA|bindF, 900001)))
		},
		"held-down limit": func(r *rig) {
			r.set("bsid-limits/max-held-down", "1")
			p, d := r.seeded(), label(bindD, 100)
			p.exchange(create(2, "b", d), report(2, 2, "b", held, unacceptable, d))
			p.exchange(update(3, 2, d), report(3, 2, "b", held, unacceptable, d))
			p.exchange(create(4, "c", d), pcerr(4, 0, 32, 2, d))
			p.exchange(remove(5, 2), removed(5, 2, "b", lspC|lspD))
			p.exchange(create(6, "c", d), report(6, 3, "c", held, unacceptable, d))
		},
	})
}

// TestBindings follows RFC 9604 section 5.
func TestBindings(t *testing.T) {
	sid := func(flags int, function string) string {
		return tlv(55, u32(0x02000000|flags<<16), "20010db8 0001"+function+"00000000 00000000")
	}
	cases(t, map[string]func(*rig){
		"persist when omitted": func(r *rig) {
			r.seeded().exchange(update(2, 1), report(2, 1, "a", created, label(bindA, 100)))
		},
		"a request that waits goes with an update without E": func(r *rig) {
			p := r.seeded()
			p.exchange(create(2, "b", label(bindD, 100)), report(2, 2, "b", held, unacceptable, label(bindD, 100)))
			p.vanish()
			p = r.accept(pceA, plain)
			for range 3 { // the two LSPs, and the end of synchronisation
				p.Next()
			}
			p.exchange(update(1, 2), report(1, 2, "b", created))
		},
		"change and withdrawal": func(r *rig) {
			p := r.seeded()
			p.exchange(update(2, 1, label(bindR, 100), label(0, 101)), report(2, 1, "a", created, label(bindR|bindA, 100), label(bindA, 101)))
			p.exchange(update(3, 1, label(bindR, 100)), pcerr(3, 1, 32, 4, label(bindR, 100)))
			p.exchange(update(4, 1, anyLabel(bindR)), pcerr(4, 1, 32, 4, anyLabel(bindR)))
			p.exchange(update(5, 1, label(bindR, 101)), report(5, 1, "a", created, label(bindR|bindA, 101)))
			r.want(outcomes, "allocated", "released", "allocated", "released")
		},
		"a repeat keeps the fallback and R takes the pair": func(r *rig) {
			p, f, got := r.seeded(), label(bindF, 100), label(bindA|bindF, 900000)
			p.exchange(create(2, "b", f), report(2, 2, "b", created, f, got))
			p.exchange(remove(3, 1), removed(3, 1, "a", lspC|lspD))
			p.exchange(update(4, 2, f), report(4, 2, "b", created, f, got))
			p.exchange(update(5, 2, label(bindR|bindF, 100)), report(5, 2, "b", created, label(bindR|bindF, 100), label(bindR|bindA|bindF, 900000)))
			p.exchange(update(6, 2, anyLabel(0)), report(6, 2, "b", created, label(bindA, 900001)))
		},
		"any value": func(r *rig) {
			r.pool("p", 200, 200, "")
			p := r.connect(pceA, plain)
			p.exchange(create(1, "a", anyLabel(0), anyLabel(0)), report(1, 1, "a", created, label(0, 200)))
			p.exchange(update(2, 1, anyLabel(0)), report(2, 1, "a", created, label(0, 200)))
			p.exchange(create(3, "b", anyLabel(0)), pcerr(3, 0, 32, 3, anyLabel(0)))
		},
		"several on one LSP": func(r *rig) {
			r.seeded().exchange(update(2, 1, label(0, 900000), anyLabel(0)),
				report(2, 1, "a", created, label(bindA, 100), label(bindA, 900000), label(bindA, 900001)))
			r.want(db(1, "binding/additional/allocated/label"), "900000", "900001")
		},
		"an error rejects the whole message": func(r *rig) {
			p := r.seeded()
			p.exchange(pcinitiate(srpRemove(2), lsp(1, lspD),
				srp(3), lsp(0, lspA, name("b"), label(0, 100), anyLabel(0)), endPoints, path,
				srp(4), lsp(0, lspA, name("c"), label(0, 100)), endPoints, path),
				pcerr(2, 1, 32, 2), pcerr(3, 0, 32, 2), pcerr(4, 0, 32, 2, label(0, 100)))
			r.want("lsp-db/lsp/symbolic-path-name", "a")
			p.exchange(create(5, "d", anyLabel(0)), report(5, 2, "d", created, label(bindA, 900000)))
		},
		"inconsistent types": func(r *rig) {
			r.seeded().exchange(update(2, 1, label(0, 200), tlv(55, "01000000", u32(200<<12))), pcerr(2, 1, 32, 5))
		},
		"candidate paths share a value": func(r *rig) {
			p := r.connect(pceA, withE, withPolicy)
			for id, text := range []string{"a", "b"} {
				p.exchange(pcinitiate(srp(1), lsp(0, lspA, name(text), label(0, 100)), path, policy(7, id)),
					pcrpt(srp(1), reported(id+1, text, created, label(bindA, 100)), policy(7, id), path))
			}
			p.exchange(remove(2, 1), removed(2, 1, "a", lspC|lspD))
			p.exchange(pcinitiate(srp(3), lsp(0, lspA, name("c"), label(0, 100)), path, policy(8, 0)), pcerr(3, 0, 32, 2, label(0, 100)))
		},
		"SRv6 fallback": func(r *rig) {
			r.set("bsid-pools", `{"requestable": {"srv6-prefix": ["2001:db8:1:1::/64"]},
				"pool": [{"name": "p", "srv6-range": {"first": "2001:db8:1:e000::", "last": "2001:db8:1:e0ff::", "argument-length": 64}}]}`)
			p, hop := r.connect(pceA, withE), object(7, "28180002 0000ffff 20010db8 00090000 00000000 00000001")
			for i, got := range []string{sid(bindA|bindF, "0001"), sid(bindF, "0001") + sid(bindA|bindF, "e000"), sid(bindF, "0001") + sid(bindA|bindF, "e001")} {
				text := fmt.Sprint(i)
				p.exchange(pcinitiate(srpSRv6(1), lsp(0, lspA, name(text), sid(bindF, "0001")), endPoints, hop),
					pcrpt(srpSRv6(1), reported(i+1, text, created, got), hop))
			}
			p.exchange(pcupd(srpSRv6(2), lsp(1, lspD, sid(0, "0002")), hop), pcerr(2, 1, 32, 2, sid(0, "0002")))
		},
		"a vendor's label replaces": func(r *rig) {
			r.set(peer(pceA)+"/profile", `"cisco"`)
			p, vendor := r.connect(pceA, plain), func(value int) string { return tlv(65505, "0000", u32(value<<12)) }
			color := object(34, "00000009 00010004 00000007")
			p.exchange(pcinitiate(srp(1), lsp(0, lspA, name("a"), vendor(100)), endPoints, path, color),
				pcrpt(srp(1), reported(1, "a", created, vendor(100)), path, color))
			p.exchange(update(2, 1, vendor(101)), pcrpt(srp(2), reported(1, "a", created, label(bindR, 100), vendor(101)), path, color))
			r.want(db(1, "color"), "7")
		},
		"a label stack entry keeps its type": func(r *rig) {
			entry := func(flags int, value string) string { return tlv(55, u32(1<<24|flags<<16), value) }
			const requested, dynamic = "00064bff", "dbba0bff" // labels 100 and 900000, with TC 5, S and TTL 255
			p := r.connect(pceA, withE)
			p.exchange(create(1, "a", entry(0, requested)), report(1, 1, "a", created, entry(bindA, requested)))
			p.exchange(create(2, "b", entry(bindF, requested)), report(2, 2, "b", created, entry(bindF, requested), entry(bindA|bindF, dynamic)))
			p.exchange(update(3, 2, label(bindR, 100), entry(0, "")),
				report(3, 2, "b", created, entry(bindR|bindF, requested), entry(bindR|bindA|bindF, dynamic), entry(bindA, "dbba1000")))
			r.restart()
			r.accept(pceA, plain).Expect(report(0, 1, "a", up|lspC|lspS, entry(0, requested)))
		},
		"an unregistered type rejects the message": func(r *rig) {
			p := r.connect(pceA, withE)
			p.exchange(pcinitiate(srp(1), lsp(0, lspD, name("a")), endPoints, path, srp(2), lsp(0, lspD, name("b"), tlv(55, "04000000 00064000")), endPoints, path),
				pcerr(1, 0, 32, 1), pcerr(2, 0, 32, 1))
			p.exchange(create(3, "a", tlv(55, "04000000")), pcerr(3, 0, 32, 3))
			r.want("lsp-db/lsp/plsp-id")
		},
		"a structured SID needs a behaviour": func(r *rig) {
			unknown := tlv(55, "03000000 20010db8 00000000 00000000 00000100 00000000 20101000")
			r.connect(pceA, withE).exchange(create(1, "a", unknown), pcerr(1, 0, 10, 37, unknown))
		},
	})
}

func TestPools(t *testing.T) {
	cases(t, map[string]func(*rig){
		"the default goes and comes back": func(r *rig) {
			r.want("bsid-pools/pool[name=default]/use/size", "100000")
			r.pool("p", 200, 299, "")
			r.want("bsid-pools/pool/name", "p")
			r.refused("overlap", "bsid-pools/pool[name=q]/label-range", `{"first": 299, "last": 300}`)
			r.set("bsid-pools/pool[name=p]", "")
			r.want("bsid-pools/pool/name", "default")
		},
		"a live LSP keeps its value": func(r *rig) {
			p := r.connect(pceA, withE)
			p.exchange(create(1, "a", anyLabel(0)), report(1, 1, "a", created, label(bindA, 900000)))
			r.pool("p", 200, 299, "")
			r.refused(`900000 is in use by LSP "a"`, "bsid-pools/pool[name=kept]", `{"reserved": true, "label-range": {"first": 900000, "last": 900009}}`)
			r.pool("q", 900000, 900001, "")
			r.want("bsid-pools/pool[name=q]/use/allocated", "1")
			p.quiet(time.Minute)
		},
		"a change wakes those that wait": func(r *rig) {
			r.pool("kept", 100, 100, `, "reserved": true`)
			p := r.connect(pceA, withE)
			p.exchange(create(1, "a", label(bindD, 100)), report(1, 1, "a", held, unacceptable, label(bindD, 100)))
			r.set("bsid-pools/pool[name=kept]", "")
			p.Expect(report(0, 1, "a", created, label(bindA|bindD, 100)))
		},
	})
}
