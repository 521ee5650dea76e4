package headend

import (
	"bytes"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// maxRouteBytes is the most that an LSP's paths and attributes may take. The rest of a
// message is for its name, bindings, SR Policy and recorded route.
const maxRouteBytes = 52_000

// An lsp is one version of an LSP. It is never modified once it has been put.
type lsp struct {
	traits
	route
	bindings []bound
	// adrift is since when state that a PCE set has had no PCE, or zero.
	adrift time.Time
	srpID  uint32
}

// traits are the parts of an LSP that compare with ==.
type traits struct {
	id       uint32
	key      model.Key // with the name made safe
	name     string    // as it is on the wire
	instance uint16    // the LSP ID of RSVP-TE
	flags    lspflag.Values
	// These are PCEs. The creator of an LSP of our own is not set. The requester made
	// the latest request for a binding.
	creator, delegate, requester netip.Addr

	// The rest is about LSPs of our own.
	delegable bool
	hidden    bool            // from PCEs, by rpt-non-pcep-lsp
	steered   bool            // a PCE has changed it
	digest    string          // of the route that the intent last gave
	asked     binding.Request // what the intent last requested
}

func (l *lsp) isOwn() bool    { return !l.creator.IsValid() }
func (l *lsp) isOrphan() bool { return !l.isOwn() && !l.delegate.IsValid() }

// needsPath reports whether l is a dynamic LSP of our own that has no path.
func (l *lsp) needsPath() bool {
	return l.isOwn() && l.flags.PathType == lspflag.Dynamic && !l.hasPath()
}

// lacksValue reports whether l, which may be nil, is down for want of a binding SID.
func (l *lsp) lacksValue() bool { return slices.ContainsFunc(l.bounds(), bound.isWaiting) }

func (l *lsp) isUp() bool { return l.hasPath() && !l.lacksValue() }

// bounds returns the bindings of l, which may be nil.
func (l *lsp) bounds() []bound {
	if l == nil {
		return nil
	}
	return l.bindings
}

// states returns the bindings of l, which may be nil, as the tree and the history show them.
func (l *lsp) states() []binding.State {
	var states []binding.State
	for _, b := range l.bounds() {
		states = append(states, b.state())
	}
	return states
}

// sameAs reports whether two versions would be stored alike.
func (l *lsp) sameAs(other *lsp) bool {
	return l.traits == other.traits && l.ends == other.ends && l.policy == other.policy &&
		bytes.Equal(l.wire, other.wire) && slices.Equal(l.bindings, other.bindings)
}

// A route is where an LSP goes, and under what constraints.
type route struct {
	ends
	policy       dialect.Policy
	paths        []pcep.Path
	associations []pcep.Association // but not that of the SR Policy
	lspa         *pcep.LSPA
	bandwidth    *pcep.Bandwidth
	metrics      []pcep.Metric
	// wire is the objects from paths to metrics as a PCUpd, the form in which they are stored.
	wire []byte
}

// ends are fixed for the life of an LSP. An address may be unknown.
type ends struct {
	setup               pcep.SetupType
	source, destination netip.Addr
}

// forward returns the paths that carry traffic.
func forward(paths []pcep.Path) []pcep.Path {
	return slices.DeleteFunc(slices.Clone(paths), func(p pcep.Path) bool {
		return len(p.Hops) == 0 || p.Attrib != nil && p.Attrib.Reverse
	})
}

func (r *route) hasPath() bool { return len(r.paths) > 0 }

func (r *route) samePaths(other *route) bool { return reflect.DeepEqual(r.paths, other.paths) }

// objects returns a block with the route's paths and constraints, and an empty ERO for no path.
func (r *route) objects(srpID uint32) pcep.Block {
	block := pcep.Block{
		SRP: &pcep.SRP{ID: srpID, SetupType: r.setup}, Paths: r.paths, LSPA: r.lspa, Bandwidth: r.bandwidth, Metrics: r.metrics,
	}
	if !r.hasPath() {
		block.Paths = []pcep.Path{{}}
	}
	return block
}

// seal sets wire after a change, or says why no report could hold the route.
func (r *route) seal() error {
	block := r.objects(0)
	block.LSP, block.Associations = &pcep.LSP{}, r.associations
	wire, err := pcep.Codec{}.Append(nil, &pcep.PCUpd{Blocks: []pcep.Block{block}})
	switch {
	case err != nil:
		return err
	case len(wire) > maxRouteBytes:
		return fmt.Errorf("its paths and attributes take %d bytes, and a PCEP message has room for %d", len(wire), maxRouteBytes)
	}
	r.wire = wire
	return nil
}

// A policyID names an SR Policy of this head-end (RFC 9256 section 2.1).
type policyID struct {
	color    uint32
	endpoint netip.Addr
}

// policyID returns the zero policyID for an LSP that is no candidate path.
func (r *route) policyID() policyID {
	if !r.policy.HasColor || !r.policy.Endpoint.IsValid() || r.setup == pcep.SetupRSVP {
		return policyID{}
	}
	return policyID{r.policy.Color, r.policy.Endpoint}
}

func (r *route) samePolicy(other *route) bool {
	return r.policyID() != policyID{} && r.policyID() == other.policyID()
}

// canBecome reports whether a PLSP-ID can be kept: an LSP changes neither its ends nor
// its SR Policy (RFC 9862 section 4.1).
func (r *route) canBecome(next *route) bool {
	return r.ends == next.ends && r.policyID() == next.policyID()
}

// A bound is one binding of an LSP: a request, and the value that it got.
type bound struct {
	Request binding.Request `json:"request"`
	Value   binding.Value   `json:"value,omitzero"`
	// Why says why the request was not met as it was made.
	Why string `json:"why,omitzero"`
}

func (b bound) isWaiting() bool { return !b.Value.IsSet() }

func (b bound) has(v binding.Value) bool { return v.IsSet() && (v == b.Request.Value || v == b.Value) }

func (b bound) status() binding.Status {
	switch {
	case b.isWaiting() && b.Request.Policy == binding.Down:
		return binding.HeldDown
	case b.isWaiting():
		return binding.Exhausted
	case b.Request.Any || b.Value == b.Request.Value:
		return binding.Allocated
	}
	return binding.FellBack
}

func (b bound) state() binding.State {
	return binding.State{
		Requested: b.Request.Value, Any: b.Request.Any, Policy: b.Request.Policy,
		Allocated: b.Value, Details: b.Request.Details, Status: b.status(),
	}
}
