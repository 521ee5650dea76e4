package headend

import (
	"fmt"
	"maps"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// This file has the rules of RFC 9604 section 5, and of section 5 of
// draft-sidor-pce-binding-label-sid-extensions, "the draft".

// A refusal is why a request is not carried out.
type refusal struct {
	code pcep.ErrorCode
	why  string
	// binding is the TLV at fault, if there is one. The whole message then goes with it.
	binding *pcep.Binding
	// unrecorded keeps a binding's refusal out of the history.
	unrecorded bool
	// fatal ends the session.
	fatal bool
}

func refuse(code pcep.ErrorCode, format string, args ...any) *refusal {
	return &refusal{code: code, why: fmt.Sprintf(format, args...)}
}

func (r *refusal) over(tlv pcep.Binding) *refusal {
	tlv.OtherFlags = 0
	r.binding = &tlv
	return r
}

// inUse says which LSP keeps l from a value, or returns "". The candidate paths of one SR
// Policy may share a value, so that any other holder speaks for all.
func (d *database) inUse(v binding.Value, l *lsp) string {
	for _, id := range d.pools.Holders(v) {
		if id == l.id {
			continue
		}
		if holder := d.lsps[id]; !holder.samePolicy(&l.route) {
			return fmt.Sprintf("%s is in use by LSP %q (PLSP-ID %d)", v, holder.key.Name, id)
		}
		break
	}
	return ""
}

// allocate answers one request of l. previous is the binding that the request repeats, if any.
func (d *database) allocate(l *lsp, request binding.Request, previous bound) (bound, *refusal) {
	b := bound{Request: request}
	if !previous.isWaiting() && d.inUse(previous.Value, l) == "" {
		if request.Any || request.Value == previous.Value {
			b.Value = previous.Value
			return b, nil
		}
		if request.Policy == binding.Fallback { // Others may have built paths on the fallback value.
			b.Value, b.Why = previous.Value, previous.Why
			return b, nil
		}
	}
	code := pcep.CodeNoBindingLeft
	if !request.Any {
		if b.Why = d.inUse(request.Value, l); b.Why == "" {
			b.Why = d.pools.Forbids(request.Value)
		}
		if b.Why == "" {
			b.Value = request.Value
			return b, nil
		}
		code = pcep.CodeBindingUnavailable
	}
	if request.Any || request.Policy == binding.Fallback {
		if b.Value = d.dynamic(l, request.SRv6); request.Any && b.isWaiting() {
			b.Why = "no dynamic pool has a free label"
			if request.SRv6 {
				b.Why = "no dynamic pool has a free SRv6 SID"
			}
		}
	}
	if b.isWaiting() && request.Policy == binding.Fail {
		return b, refuse(code, "%s", b.Why).over(request.TLV())
	}
	return b, nil
}

// dynamic returns a value from the pools, or none. It passes over those that l's bindings
// request, since one value in two bindings would make reports and withdrawals ambiguous.
func (d *database) dynamic(l *lsp, srv6 bool) binding.Value {
	v := d.pools.Next(srv6)
	if !slices.ContainsFunc(l.bindings, func(b bound) bool { return b.has(v) }) {
		return v
	}
	d.pools.Hold(v, l.id)
	defer d.pools.Release(v, l.id, false)
	return d.dynamic(l, srv6)
}

// repeats reports whether a request is for a binding that an LSP has.
func (b bound) repeats(request binding.Request) bool {
	return b.has(request.Value) || request.Any && b.Request.Any && b.Request.SRv6 == request.SRv6
}

// bind gives l the bindings that are requested, beside those that it has. With only, it
// keeps no others. It returns the requests that newly found their value unavailable.
func (d *database) bind(l *lsp, requests []binding.Request, only bool) (unavailable []binding.Request, _ *refusal) {
	bindings := slices.Clone(l.bindings)
	if only {
		bindings = slices.DeleteFunc(bindings, func(b bound) bool { return !slices.ContainsFunc(requests, b.repeats) })
	}
	// Each value is held until all are chosen, so that none is chosen twice.
	var chosen []binding.Value
	defer func() {
		for _, v := range chosen {
			d.pools.Release(v, l.id, false)
		}
	}()
	for _, request := range requests {
		i := slices.IndexFunc(bindings, func(b bound) bool { return b.repeats(request) })
		if i < 0 {
			i, bindings = len(bindings), append(bindings, bound{})
		}
		b, refused := d.allocate(l, request, bindings[i])
		if refused == nil && len(bindings) > model.MaxBindings {
			refused = refuse(pcep.CodeNoBindingLeft, "an LSP has at most %d bindings", model.MaxBindings).over(request.TLV())
		}
		if refused != nil {
			return append(unavailable, request), refused
		}
		if b.status() != binding.Allocated && (b.Request != bindings[i].Request || b.Value != bindings[i].Value) {
			unavailable = append(unavailable, request)
		}
		if bindings[i] = b; !b.isWaiting() {
			d.pools.Hold(b.Value, l.id)
			chosen = append(chosen, b.Value)
		}
	}
	l.bindings = bindings
	return unavailable, nil
}

// withdraw takes from l the bindings that TLVs with R name, by either value of a pair.
func withdraw(l *lsp, tlvs []pcep.Binding) *refusal {
	had := l.bindings
	for _, tlv := range tlvs {
		if !tlv.Remove {
			continue
		}
		named := func(b bound) bool { return b.has(binding.ValueOf(tlv)) }
		if !slices.ContainsFunc(had, named) {
			r := refuse(pcep.CodeCannotRemoveBinding, "the binding to withdraw is %s, which the LSP does not have", binding.ValueOf(tlv))
			r.unrecorded = true
			return r.over(tlv)
		}
		l.bindings = slices.DeleteFunc(slices.Clone(l.bindings), named)
	}
	return nil
}

// wake gives values that have become free to the LSPs that have waited longest.
func (e *Engine) wake(freed []binding.Value) {
	for _, v := range freed {
		for _, id := range slices.Clone(e.waiting[v]) {
			if holders := e.pools.Holders(v); len(holders) == 0 || e.lsps[holders[0]].samePolicy(&e.lsps[id].route) {
				e.retry(e.lsps[id])
			}
		}
	}
	for _, srv6 := range [...]bool{false, true} {
		key := anyValue(srv6)
		for i := 0; i < len(e.waiting[key]) && e.pools.Next(srv6).IsSet(); {
			l := e.lsps[e.waiting[key][i]]
			if e.retry(l); e.lsps[l.id] == l {
				i++
			}
		}
	}
}

// wakeAll is for a change of the pools, which may have freed any value.
func (e *Engine) wakeAll() {
	e.unsolved.freed = slices.AppendSeq(e.unsolved.freed, maps.Keys(e.waiting))
	e.unsolved.room = true
}

// retry makes an LSP's unmet requests again. Only F and D leave a request unmet, so none is refused.
func (e *Engine) retry(old *lsp) {
	for i, b := range old.bindings {
		if !b.isWaiting() {
			continue
		}
		latest := e.lsps[old.id]
		next := *latest
		if met, _ := e.allocate(&next, b.Request, b); !met.isWaiting() {
			next.bindings = slices.Clone(next.bindings)
			next.bindings[i] = met
			e.put(latest, &next, cause{})
		}
	}
}
