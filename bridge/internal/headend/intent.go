package headend

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/history"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// An intent is an entry of lsps: an LSP of the head-end's own.
type intent struct {
	entry *gen.Lsps_Lsp
	key   model.Key
	// parsed is nil, and invalid says why, if the entry makes no sense.
	parsed  *model.Intent
	invalid error
	verdict
	shown bool // it is in the tree
}

// A verdict is what came of enacting an intent.
type verdict struct {
	refused *refusal // why nothing was changed
	broken  string   // why a transit-lsp hop has no value
}

func newIntent(entry *gen.Lsps_Lsp) *intent {
	in := &intent{entry: entry, key: model.KeyOf(entry)}
	in.parsed, in.invalid = model.ParseIntent(entry)
	return in
}

func (in *intent) legs() []model.Leg {
	if in.parsed == nil {
		return nil
	}
	return in.parsed.Legs
}

// own returns the LSP of an intent, or nil.
func (d *database) own(key model.Key) *lsp {
	if l := d.names[key.Name]; l != nil && l.isOwn() && l.key == key {
		return l
	}
	return nil
}

// request returns what an intent asks for, under default-on-unavailable.
func (s *settings) request(in *intent) binding.Request {
	if in.parsed == nil || !in.parsed.Binding.IsSet() {
		return binding.Request{}
	}
	request := in.parsed.Binding
	request.Policy = cmp.Or(request.Policy, s.entity.GetDefaultOnUnavailable())
	return request
}

// checkIntent says why an intent cannot be enacted whatever the other LSPs are, or returns nil.
func (e *Engine) checkIntent(in *intent) error {
	if in.invalid != nil {
		return in.invalid
	}
	want, enabled := in.parsed, e.entity.GetCapabilities()
	switch source := e.opts.Source; {
	case source.IsValid() && want.PCC != source:
		return fmt.Errorf("pcc-id must be %s, this head-end's --pcep-source", source)
	case !want.Destination.IsValid():
		return errors.New("destination is missing")
	case want.Setup == pcep.SetupSR && !enabled.GetSrMpls().GetEnabled():
		return errors.New("setup-type is sr-mpls, but capabilities/sr-mpls/enabled is false")
	case want.Setup == pcep.SetupSRv6 && !enabled.GetSrv6().GetEnabled():
		return errors.New("setup-type is srv6, but capabilities/srv6/enabled is false")
	case want.Setup == pcep.SetupRSVP && want.Policy.HasPreference:
		return errors.New("an RSVP-TE LSP has no preference, which ranks the candidate paths of an SR Policy")
	}
	paths, _ := withLegs(want, func(model.Key) (binding.Value, string) {
		if want.Setup == pcep.SetupSRv6 {
			return anyValue(true), ""
		}
		return binding.Value{Label: binding.FirstLabel}, ""
	})
	if r := checkPaths(paths, want.Setup, e.entity.GetHeadEnd().GetMaxSidDepth()); r != nil {
		return errors.New(r.why)
	}
	if len(want.Legs) > 0 { // It must fit once they have values.
		return (&route{paths: paths}).seal()
	}
	return nil
}

// withLegs returns an intent's paths with a value for each transit-lsp hop, or says which has none.
func withLegs(want *model.Intent, resolve func(model.Key) (binding.Value, string)) ([]pcep.Path, string) {
	if len(want.Legs) == 0 {
		return want.Paths, ""
	}
	paths := slices.Clone(want.Paths)
	for i := range paths {
		paths[i].Hops = slices.Clone(paths[i].Hops)
	}
	for _, leg := range want.Legs {
		value, problem := resolve(leg.LSP)
		if problem != "" {
			return nil, fmt.Sprintf("transit LSP %q %s, so this LSP is down", leg.LSP, problem)
		}
		paths[leg.Path].Hops[leg.Hop] = value.Hop()
	}
	return paths, ""
}

// transit returns the value that steers a route into another LSP of this head-end, or what is wrong with that LSP.
func (e *Engine) transit(rider *route, key model.Key) (binding.Value, string) {
	l := e.names[key.Name]
	switch {
	case l == nil || l.key != key:
		return binding.Value{}, "does not exist"
	case !l.flags.Transit:
		return binding.Value{}, "is not transit-eligible"
	case e.policy.Bar(key.PCC, key.Name, l.policy.Color) != "":
		return binding.Value{}, "is barred from transit by local-policy"
	case !l.isUp():
		return binding.Value{}, "is down"
	case l.samePolicy(rider):
		return binding.Value{}, "belongs to the same SR Policy"
	}
	for _, b := range l.bindings {
		if b.Value.IsSRv6() == (rider.setup == pcep.SetupSRv6) {
			return b.Value, ""
		}
	}
	return binding.Value{}, "has no binding SID of this path's kind"
}

// routeOf returns the route that an intent gives, and a digest of it.
func (e *Engine) routeOf(want *model.Intent) (r route, digest, broken string, err error) {
	r = route{
		ends: ends{want.Setup, want.Source, want.Destination}, policy: want.Policy,
		associations: want.Associations, lspa: want.LSPA, bandwidth: want.Bandwidth, metrics: want.Metrics,
	}
	r.paths, broken = withLegs(want, func(key model.Key) (binding.Value, string) { return e.transit(&r, key) })
	if err := r.seal(); err != nil {
		return r, "", "", err
	}
	p := r.policy
	sum := sha256.Sum256(fmt.Appendf(slices.Clone(r.wire), "%s %s %d %t %d %q %q %t",
		r.source, r.destination, p.Color, p.HasPreference, p.Preference, p.Name, p.CandidatePathName, want.Flags.Explicit))
	return r, hex.EncodeToString(sum[:12]), broken, nil
}

// enact makes an intent's LSP what the intent says, or changes nothing. What a PCE has set
// stays until that part of the intent changes, or until flush.
func (e *Engine) enact(in *intent, flush bool) verdict {
	if err := e.checkIntent(in); err != nil {
		return verdict{refused: refuse(0, "%v", err)}
	}
	want, old := in.parsed, e.own(in.key)
	if other := e.names[want.Name]; other != old {
		whose := "the intent with pcc-id " + other.key.PCC.String()
		if !other.isOwn() {
			whose = "an LSP that PCE " + other.creator.String() + " created"
		}
		return verdict{refused: refuse(pcep.CodeNameInUse, "the name is in use by %s, and names are unique on a head-end", whose)}
	}
	wanted, digest, broken, err := e.routeOf(want)
	if err != nil {
		return verdict{refused: refuse(0, "%v", err)}
	}
	next := lsp{traits: traits{key: in.key, name: want.Name}}
	if old != nil {
		next = *old
	}
	if !want.Delegated { // An explicit revocation (RFC 8231 section 5.7.2.1).
		flush, next.delegate = flush || next.steered, netip.Addr{}
	}
	next.flags, next.delegable = want.Flags.Values(), want.Delegated
	next.hidden = !want.Delegated && !e.entity.GetStatefulParameter().GetRptNonPcepLsp()

	mark, unsolved := len(e.pending), e.unsolved
	if flush || next.digest != digest {
		if old != nil && !old.canBecome(&wanted) {
			e.put(old, nil, cause{released: "the LSP was replaced, as its end points, color or setup-type changed"})
			old, next.id, next.instance, next.delegate, next.asked = nil, 0, 0, netip.Addr{}, binding.Request{}
		}
		if old == nil {
			if next.id = e.nextPLSPID(); next.id == 0 {
				return verdict{refused: refuse(pcep.CodeInitiatedLimit, "every PLSP-ID is in use")}
			}
		}
		next.route, next.digest = wanted, digest
		if next.policy.HasColor {
			next.policy.CandidatePath = pcep.CandidatePathID{Origin: pcep.OriginConfiguration, Originator: want.PCC, Discriminator: next.id}
		}
	}
	if request := e.request(in); flush || old == nil || request != next.asked {
		var requests []binding.Request
		if request.IsSet() {
			requests = append(requests, request)
		}
		if _, refused := e.bind(&next, requests, true); refused != nil {
			e.takeBack(mark)
			e.unsolved = unsolved // The room that the old LSP left would have this intent tried again, for ever.
			return verdict{refused: refused}
		}
		next.asked, next.requester = request, netip.Addr{}
	}
	if flush || old == nil {
		next.steered, next.adrift = false, time.Time{}
	}
	if old == nil && next.delegable && !next.needsPath() {
		next.delegate = e.bestDelegate(&next)
	}
	e.put(old, &next, cause{released: "the intent no longer asks for it"})
	return verdict{broken: broken}
}

// enactAll removes the LSPs of intents that are gone and enacts the others, in an order
// in which they do not get in each other's way. It changes nothing but LSPs.
func (e *Engine) enactAll(gone []model.Key, intents []*intent, judged func(*intent, verdict)) {
	for _, key := range gone {
		if l := e.own(key); l != nil {
			e.put(l, nil, cause{released: "the intent was deleted"})
		}
	}
	wanted := map[binding.Value]bool{}
	for _, in := range intents {
		wanted[e.request(in).Value] = true
	}
	for _, in := range intents { // A value may pass from one LSP to another.
		old, request := e.own(in.key), e.request(in)
		if old == nil || old.asked == request {
			continue
		}
		next := *old
		next.bindings = slices.DeleteFunc(slices.Clone(old.bindings), func(b bound) bool { return !b.isWaiting() && wanted[b.Value] && !b.repeats(request) })
		if len(next.bindings) < len(old.bindings) {
			next.asked = binding.Request{}
			e.put(old, &next, cause{released: "another intent asks for it"})
		}
	}
	turn := func(in *intent) int {
		switch request := e.request(in); {
		case !request.Value.IsSet():
			return 2
		case request.Policy != binding.Fail:
			return 1
		}
		return 0
	}
	slices.SortFunc(intents, func(a, b *intent) int {
		return cmp.Or(turn(a)-turn(b), len(a.legs())-len(b.legs()), cmp.Compare(a.key.Name, b.key.Name), a.key.PCC.Compare(b.key.PCC))
	})
	for _, in := range intents {
		judged(in, e.enact(in, false))
	}
}

// enactAgain is for intents whose transit LSPs have changed, or that may no longer fail.
func (e *Engine) enactAgain(keys []model.Key) {
	for _, key := range keys {
		if in := e.intents[key]; in != nil {
			e.note(in, e.enact(in, false), true)
		}
	}
}

// note records what came of enacting an intent that is in force.
func (e *Engine) note(in *intent, v verdict, retry bool) {
	same := in.broken == v.broken && (in.refused == nil) == (v.refused == nil) && (v.refused == nil || in.refused.why == v.refused.why)
	if in.verdict = v; same && in.shown {
		return
	}
	if delete(e.failed, in.key); v.refused != nil {
		e.failed[in.key] = true
		e.recordRefusal(in, v.refused, retry)
	}
	e.publishIntent(in.key, time.Now())
}

func (e *Engine) recordRefusal(in *intent, r *refusal, retry bool) {
	if r.binding == nil {
		return
	}
	rejection := history.Rejection{LSP: in.key, Request: binding.RequestOf(*r.binding), Reason: r.why, Retry: retry}
	if l := e.own(in.key); l != nil {
		rejection.PLSPID = l.id
	}
	e.opts.History.Reject(rejection)
}

// setIntent replaces, adds or with a nil in removes an intent, without enacting it.
func (e *Engine) setIntent(key model.Key, in *intent) {
	if old := e.intents[key]; old != nil {
		for _, leg := range old.legs() {
			if delete(e.riders[leg.LSP], key); len(e.riders[leg.LSP]) == 0 {
				delete(e.riders, leg.LSP)
			}
		}
		if in == nil {
			e.opts.Tree.Delete(old.entry, time.Now())
			e.setIntentAlarms(key, "", "")
		}
	}
	delete(e.intents, key)
	delete(e.failed, key)
	if in == nil {
		return
	}
	e.intents[key] = in
	for _, leg := range in.legs() {
		if e.riders[leg.LSP] == nil {
			e.riders[leg.LSP] = map[model.Key]bool{}
		}
		e.riders[leg.LSP][key] = true
	}
}
