package server

import (
	"context"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

// Get implements gNMI §3.3.
func (s *service) Get(ctx context.Context, req *gnmi.GetRequest) (*gnmi.GetResponse, error) {
	depth, _, err := readExtensions("Get", req.GetExtension())
	if err != nil {
		return nil, err
	}
	encoded, err := s.opts.Tree.Get(ctx, req, telemetry.GetOptions{Depth: depth.GetLevel(), MaxBytes: s.opts.MaxGetBytes})
	if err != nil {
		return nil, err
	}
	return premarshalled(&gnmi.GetResponse{}, encoded), nil
}

// readExtensions returns the extensions of a Get or a Subscribe, or refuses them.
func readExtensions(rpc string, extensions []*gnmi_ext.Extension) (depth *gnmi_ext.Depth, history *gnmi_ext.History, err error) {
	for _, e := range extensions {
		var repeated bool
		switch {
		case e.GetDepth() != nil:
			repeated, depth = depth != nil, e.GetDepth()
		case e.GetHistory() != nil && rpc == "Subscribe":
			repeated, history = history != nil, e.GetHistory()
		default:
			return nil, nil, unsupportedExtension(rpc, e)
		}
		if repeated {
			return nil, nil, status.Errorf(codes.InvalidArgument, "the %s extension is given twice", nameOfExtension(e))
		}
	}
	return depth, history, nil
}

func unsupportedExtension(rpc string, e *gnmi_ext.Extension) error {
	return status.Errorf(codes.Unimplemented, "%s does not support the %s extension", rpc, nameOfExtension(e))
}

func nameOfExtension(e *gnmi_ext.Extension) string {
	m := e.ProtoReflect()
	if field := m.WhichOneof(m.Descriptor().Oneofs().Get(0)); field != nil {
		return string(field.Name())
	}
	return "unknown"
}
