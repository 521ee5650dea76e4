package server

import (
	"context"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"

	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
	"github.com/pcep-gnmid/pcep-gnmid/yang"
)

// Capabilities implements gNMI §3.2.
func (s *service) Capabilities(_ context.Context, req *gnmi.CapabilityRequest) (*gnmi.CapabilityResponse, error) {
	if extensions := req.GetExtension(); len(extensions) > 0 {
		return nil, unsupportedExtension("Capabilities", extensions[0])
	}
	resp := &gnmi.CapabilityResponse{
		SupportedEncodings: telemetry.Encodings(),
		GNMIVersion:        proto.GetExtension(req.ProtoReflect().Descriptor().ParentFile().Options(), gnmi.E_GnmiService).(string),
	}
	for _, m := range yang.Modules() {
		resp.SupportedModels = append(resp.SupportedModels, &gnmi.ModelData{Name: m.Name, Organization: m.Organization, Version: m.Revision})
	}
	return resp, nil
}
