package telemetry

import (
	"errors"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/yang"
)

const (
	// maxPaths bounds the paths of one Get or subscription.
	maxPaths = 10_000
	// maxExpandedPaths bounds what their wildcard names expand to.
	maxExpandedPaths = 50_000
	// maxTargetBytes bounds the name that every notification repeats.
	maxTargetBytes = 1024
)

// Encodings returns the encodings in which the tree can be read.
func Encodings() []gnmi.Encoding {
	return []gnmi.Encoding{gnmi.Encoding_JSON, gnmi.Encoding_JSON_IETF, gnmi.Encoding_PROTO}
}

// A query is what a Get and a subscription have in common.
type query struct {
	prefix   *gnmi.Path
	encoding gnmi.Encoding
	depth    int
	omit     schema.Omit
	expanded int
}

func newQuery(prefix *gnmi.Path, paths int, encoding gnmi.Encoding, models []*gnmi.ModelData, depth uint32) (*query, error) {
	switch {
	case !slices.Contains(Encodings(), encoding):
		return nil, status.Errorf(codes.Unimplemented, "the encoding %v is unsupported; use JSON, JSON_IETF or PROTO", encoding)
	case paths > maxPaths:
		return nil, status.Errorf(codes.ResourceExhausted, "the request has %d paths, and the limit is %d; use wildcards, or split it", paths, maxPaths)
	case len(prefix.GetTarget()) > maxTargetBytes:
		return nil, status.Errorf(codes.InvalidArgument, "the target is longer than %d bytes", maxTargetBytes)
	}
	omit, err := omitted(models)
	return &query{prefix: prefix, encoding: encoding, depth: int(min(depth, 1<<16)), omit: omit}, err
}

// omitted returns the implemented modules that use_models leaves out.
func omitted(models []*gnmi.ModelData) (schema.Omit, error) {
	if len(models) == 0 {
		return nil, nil
	}
	omit, served := slices.Clone(schema.Modules()), yang.Modules()
	for _, m := range models {
		i := slices.IndexFunc(served, func(s yang.Module) bool { return s.Name == m.GetName() })
		if i < 0 {
			return nil, status.Errorf(codes.Unimplemented, "use_models: %.64q is not one of %s", m.GetName(), strings.Join(schema.Modules(), ", "))
		}
		if v := m.GetVersion(); v != "" && v != served[i].Revision {
			return nil, status.Errorf(codes.Unimplemented, "use_models: %s is at revision %s, not %.64q", m.GetName(), served[i].Revision, v)
		}
		omit = slices.DeleteFunc(omit, func(name string) bool { return name == m.GetName() })
	}
	return omit, nil
}

// keeps reports whether the client may be sent a leaf.
func (q *query) keeps(n *schema.Node) bool {
	return !n.Secret && !slices.Contains(q.omit, n.Module)
}

// expand resolves one path, with the status codes of gNMI §3.3.4 and §3.5.2.4.
func (q *query) expand(path *gnmi.Path) ([]schema.Path, error) {
	paths, err := schema.Expand(q.prefix, path)
	if refusal, ok := errors.AsType[*schema.PathError](err); ok && refusal.Unknown {
		return nil, status.Error(codes.Unimplemented, err.Error())
	}
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	if q.expanded += len(paths); q.expanded > maxExpandedPaths {
		return nil, status.Errorf(codes.ResourceExhausted, "the wildcards expand to more than %d paths; ask for a common ancestor", maxExpandedPaths)
	}
	return paths, nil
}
