package server

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema/schematest"
)

func depthOf(level uint32) *gnmi_ext.Extension {
	return &gnmi_ext.Extension{Ext: &gnmi_ext.Extension_Depth{Depth: &gnmi_ext.Depth{Level: level}}}
}

func TestCapabilities(t *testing.T) {
	client := newReadTarget(t).dial(t)
	got, err := client.Capabilities(t.Context(), &gnmi.CapabilityRequest{})
	if err != nil {
		t.Fatal(err)
	}
	rfc9826 := func(m *gnmi.ModelData) bool { return m.GetName() == "ietf-pcep" && m.GetVersion() == "2025-09-12" }
	if got.GetGNMIVersion() != "0.10.0" || len(got.GetSupportedEncodings()) != 3 || !slices.ContainsFunc(got.GetSupportedModels(), rfc9826) {
		t.Errorf("got %v", got)
	}
	_, err = client.Capabilities(t.Context(), &gnmi.CapabilityRequest{Extension: []*gnmi_ext.Extension{depthOf(1)}})
	if status.Code(err) != codes.Unimplemented {
		t.Errorf("with the depth extension: got %v", err)
	}
}

func TestGetKeepsTargetAndOrigin(t *testing.T) {
	target := newReadTarget(t)
	target.report(2)
	prefix := schematest.Path(t, "ietf-pcep:/pcep/entity")
	prefix.Target = "pce1"
	got, err := target.dial(t).Get(t.Context(), &gnmi.GetRequest{
		Prefix:    prefix,
		Path:      []*gnmi.Path{schematest.Path(t, "/lsp-db/lsp[plsp-id=2]/path")},
		Extension: []*gnmi_ext.Extension{depthOf(1)},
	})
	want := &gnmi.GetResponse{Notification: []*gnmi.Notification{{
		Prefix: &gnmi.Path{Origin: "ietf-pcep", Target: "pce1"},
		Update: []*gnmi.Update{{
			Path: schematest.Path(t, lspDBPath+"[plsp-id=2][pcc-id=10.0.0.0][lsp-id=0]/path[id=1]"),
			Val:  &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonVal{JsonVal: []byte(`{"id":1,"weight":1}`)}},
		}},
	}}}
	if diff := cmp.Diff(want, got, protocmp.Transform(), protocmp.IgnoreFields(&gnmi.Notification{}, "timestamp")); diff != "" || err != nil {
		t.Errorf("%v (-want +got):\n%s", err, diff)
	}
}

func TestGetRefusals(t *testing.T) {
	target := newReadTarget(t)
	target.report(10_000)
	client := target.dial(t)
	for says, c := range map[string]struct {
		extensions []*gnmi_ext.Extension
		code       codes.Code
	}{
		"Subscribe in ONCE mode": {nil, codes.ResourceExhausted},
		"given twice":            {[]*gnmi_ext.Extension{depthOf(1), depthOf(2)}, codes.InvalidArgument},
		"history extension":      {[]*gnmi_ext.Extension{{Ext: &gnmi_ext.Extension_History{History: &gnmi_ext.History{}}}}, codes.Unimplemented},
		"commit extension":       {[]*gnmi_ext.Extension{{Ext: &gnmi_ext.Extension_Commit{Commit: &gnmi_ext.Commit{}}}}, codes.Unimplemented},
	} {
		_, err := client.Get(t.Context(), &gnmi.GetRequest{Extension: c.extensions})
		if status.Code(err) != c.code || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %v saying %q", err, c.code, says)
		}
	}
}

// No test imports the compressor, so it is there only if the server has registered it.
func TestGetWithGzip(t *testing.T) {
	if _, err := newReadTarget(t).dial(t).Get(t.Context(), &gnmi.GetRequest{}, grpc.UseCompressor("gzip")); err != nil {
		t.Error(err)
	}
}
