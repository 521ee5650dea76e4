package telemetry

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

// FuzzPathMatching checks that any path is refused by Get and Subscribe alike, or
// else gives the same leaves through both, and is found in JSON if it is in PROTO.
func FuzzPathMatching(f *testing.F) {
	for _, seed := range []string{
		entity + "/*/lsp[pcc-id=192.0.2.1]/.../label", "/.../peer[addr='2001:DB8::3']/*/session[initiator=local]",
		peers + "/192.0.2.2/role", "/ietf-pcep:pcep/*/addr", lspDB + "[plsp-id=*][lsp-id=0]/path[id=1]/hop", "/a[b=c]",
	} {
		f.Add(seed, uint8(0))
	}
	tree := newWorld(3, 20).tree
	f.Fuzz(func(t *testing.T, text string, depth uint8) {
		path, err := ygot.StringToStructuredPath(text)
		if err != nil {
			path = &gnmi.Path{Elem: []*gnmi.PathElem{{Name: text}}}
		}
		if _, err := proto.Marshal(path); err != nil {
			t.Skip("gRPC would not have decoded it")
		}
		req, opts := &gnmi.GetRequest{Path: []*gnmi.Path{path}, Encoding: gnmi.Encoding_PROTO}, GetOptions{Depth: uint32(depth)}
		got, getErr := get(t, tree, req, opts)
		req.Encoding = gnmi.Encoding_JSON_IETF
		if _, err := get(t, tree, req, opts); status.Code(err) != status.Code(getErr) {
			t.Fatalf("PROTO gives %v, and JSON_IETF %v", getErr, err)
		}
		if status.Code(getErr) == codes.NotFound {
			getErr = nil
		}

		streamed := leaves{}
		err = tree.Subscribe(t.Context(), Subscription{
			List:  &gnmi.SubscriptionList{Mode: once, Encoding: gnmi.Encoding_PROTO, Subscription: []*gnmi.Subscription{{Path: path}}},
			Depth: uint32(depth),
			Send: func(encoded []byte) error {
				resp := &gnmi.SubscribeResponse{}
				err := proto.Unmarshal(encoded, resp)
				streamed.apply(resp.GetUpdate())
				return err
			},
		})
		if diff := cmp.Diff(leaves{}.apply(got...), streamed); diff != "" || status.Code(err) != status.Code(getErr) {
			t.Fatalf("Get gives %v, and Subscribe %v (-Get +Subscribe):\n%s", getErr, err, diff)
		}
	})
}
