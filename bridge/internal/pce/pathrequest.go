package pce

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// handlePathRequest answers one request of a PCReq: with the path of a delegated
// intent for the same end points, a stitched path, or NO-PATH.
func (e *Engine) handlePathRequest(r *router, request *pcep.Request) {
	switch {
	case request.Err != nil:
		r.session.RefuseRequest(request, request.Err.Code, request.Err.Detail)
		return
	case !model.KnownSetup(request.RP.SetupType): // RFC 8408 section 5
		r.session.Fail(pcep.CodeUnsupportedSetupType, fmt.Sprintf("a request had path setup type %d", request.RP.SetupType))
		return
	case exceedsDepth(request, r.target.depth(request.RP.SetupType)): // RFC 8664 section 4.5
		r.session.RefuseRequest(request, pcep.CodeMSDExceeded, "the request allows more segments than the Open did")
		return
	}

	response := pcep.Response{RP: &pcep.RP{ID: request.RP.ID, Priority: request.RP.Priority, SetupType: request.RP.SetupType}}
	if request.LSP != nil && r.target.Negotiated.Stateful {
		response.LSP = &pcep.LSP{PLSPID: request.LSP.PLSPID}
	}
	response.Paths = e.pathFor(r, request)
	if response.Paths == nil {
		response.NoPath = &pcep.NoPath{}
	}
	if err := r.session.Send(&pcep.PCRep{Responses: []pcep.Response{response}}); err != nil {
		e.Log.Debug("a path request was not answered", "peer", r.addr, "error", err)
	}
}

func exceedsDepth(request *pcep.Request, depth int) bool {
	return depth < model.MaxHops && slices.ContainsFunc(request.Metrics, func(m pcep.Metric) bool {
		return m.Type == pcep.MetricSIDDepth && m.Bound && m.Value > float32(depth)
	})
}

func (e *Engine) pathFor(r *router, request *pcep.Request) []pcep.Path {
	asked := &model.Intent{
		Key: model.Key{PCC: r.addr}, Setup: request.RP.SetupType, Destination: request.EndPoints.Destination, Metrics: request.Metrics,
	}
	if source := request.EndPoints.Source; !source.IsUnspecified() {
		asked.Source = source
	}
	asked.Policy, _ = dialect.ReadPolicy(&request.Block)
	if lsp := request.LSP; lsp != nil {
		asked.Name = model.Text(lsp.Name)
		if t := r.tunnels[lsp.PLSPID]; t != nil && !t.stale {
			asked.Name = t.name
		}
	}

	in := e.steeringFor(r, asked)
	if in == nil {
		if asked.Setup == pcep.SetupRSVP || needsTopology(request) {
			return nil
		}
		in = asked
	}
	if e.resolve(r, in, nil).broken != "" {
		return nil
	}
	return in.Paths
}

// steeringFor returns the delegated intent that answers a request. FRR's requests
// name no LSP, so among several the one whose LSP has no path yet comes first.
func (e *Engine) steeringFor(r *router, asked *model.Intent) (best *model.Intent) {
	rank := func(in *model.Intent) int {
		t := r.named[in.Name]
		return index(t != nil && len(t.entry.Path) > 0)
	}
	destination := asked.Destination.String()
	for it := range r.steering {
		if asked.Name != "" && asked.Name != it.name || asked.Name == "" && it.config.GetDestination() != destination {
			continue
		}
		in, err := e.parse(it)
		switch {
		case err != nil || in.Setup != asked.Setup:
		case in.Destination.IsValid() && in.Destination != asked.Destination:
		case it.config.Source != nil && asked.Source.IsValid() && in.Source != asked.Source:
		case in.Policy.HasColor && asked.Policy.HasColor && in.Policy.Color != asked.Policy.Color:
		case best == nil || cmp.Or(cmp.Compare(rank(in), rank(best)), cmp.Compare(in.Name, best.Name)) < 0:
			best = in
		}
	}
	return best
}

// needsTopology reports whether a request has a constraint that the PCE must honour
// (RFC 5440 section 7.2), and cannot without knowing the links.
func needsTopology(request *pcep.Request) bool {
	a := request.LSPA
	return request.RP.Bidirectional || request.Include != nil ||
		request.Bandwidth != nil && request.Bandwidth.Required && request.Bandwidth.BytesPerSecond > 0 ||
		a != nil && a.Required && (a.ExcludeAny|a.IncludeAny|a.IncludeAll != 0 || a.EnforceProtection) ||
		slices.ContainsFunc(request.Metrics, func(m pcep.Metric) bool { return m.Required && m.Bound && m.Type != pcep.MetricSIDDepth })
}
