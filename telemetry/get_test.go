package telemetry

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
)

func sampleTree() *Tree {
	tree := NewTree()
	root := &gen.Root{}
	e := root.GetOrCreatePcep().GetOrCreateEntity()
	e.Addr, e.Msd = []string{"192.0.2.100"}, new(uint8(10))
	e.GetOrCreateLspDb().DbVer = new(uint64(7))
	tree.Put(root, second(0))

	configured := peer("2001:db8::1", "core", 2)
	configured.GetOrCreateAuth().Keystring = new("hunter2")
	tree.Put(configured, second(0))
	tree.PutLearned(peer("192.0.2.1", "edge\xff", 0), second(0))

	lsp := bareLSP("192.0.2.1", 10)
	lsp.Pst, lsp.Color = gen.IETFTeTypes_PathSignalingType_path_setup_sr, new(uint32(5))
	tree.Put(lsp, second(0))
	lsp = bareLSP("192.0.2.1", 9)
	lsp.Pst = gen.IETFTeTypes_PathSignalingType_path_setup_srv6
	tree.Put(lsp, second(0))
	return tree
}

func TestGet(t *testing.T) {
	const (
		plain, ietf, scalar = gnmi.Encoding_JSON, gnmi.Encoding_JSON_IETF, gnmi.Encoding_PROTO
		config, state       = gnmi.GetRequest_CONFIG, gnmi.GetRequest_STATE
		core, edge          = peers + "[addr=2001:db8::1]", peers + "[addr=192.0.2.1]"
		lsp9, lsp10         = lspDB + "[lsp-id=0][pcc-id=192.0.2.1][plsp-id=9]", lspDB + "[lsp-id=0][pcc-id=192.0.2.1][plsp-id=10]"
	)
	tree := sampleTree()
	for name, c := range map[string]struct {
		path     string
		encoding gnmi.Encoding
		dataType gnmi.GetRequest_DataType
		depth    uint32
		model    string
		want     leaves
		code     codes.Code
	}{
		"leaf":            {path: entity + "/lsp-db/db-ver", want: leaves{entity + "/lsp-db/db-ver": `7`}},
		"RFC 7951 uint64": {path: entity + "/lsp-db/db-ver", encoding: ietf, want: leaves{entity + "/lsp-db/db-ver": `"7"`}},
		"leaf-list":       {path: entity + "/addr", want: leaves{entity + "/addr": `["192.0.2.100"]`}},
		"entries in key order": {path: entity + "/lsp-db", encoding: plain, want: leaves{entity + "/lsp-db": `{"db-ver":7,"lsp":[` +
			`{"plsp-id":9,"pcc-id":"192.0.2.1","lsp-id":0,"pst":"path-setup-srv6"},` +
			`{"plsp-id":10,"pcc-id":"192.0.2.1","lsp-id":0,"color":5,"pst":"path-setup-sr"}]}`}},
		"RFC 7951 entry": {path: lspDB + "[plsp-id=10]", encoding: ietf, want: leaves{lsp10: `{"ietf-pcep:plsp-id":10,` +
			`"ietf-pcep:pcc-id":"192.0.2.1","ietf-pcep:lsp-id":0,"pcep-gateway:color":5,"ietf-pcep:pst":"ietf-te-types:path-setup-sr"}`}},
		"wildcards": {path: "/.../lsp-db/*/pst", encoding: scalar, want: leaves{lsp9 + "/pst": "string path-setup-srv6", lsp10 + "/pst": "string path-setup-sr"}},
		"caller's spelling": {path: "rfc7951:/ietf-pcep:pcep/entity/peers/peer[addr=2001:DB8:0::1]/ietf-pcep-stats:stats", encoding: scalar,
			want: leaves{"rfc7951:/ietf-pcep:pcep/entity/peers/peer[addr=2001:DB8:0::1]/ietf-pcep-stats:stats/pcerr-sent": "uint64 2"}},
		"not UTF-8": {path: edge + "/description", encoding: scalar, want: leaves{edge + "/description": "string edge\ufffd"}},

		"CONFIG": {path: "/", encoding: ietf, dataType: config, want: leaves{
			"": `{"ietf-pcep:pcep":{"entity":{"addr":["192.0.2.100"],"peers":{"peer":[{"addr":"2001:db8::1","description":"core"}]}}}}`}},
		"STATE": {path: peers, dataType: state, want: leaves{
			core: `{"addr":"2001:db8::1","stats":{"pcerr-sent":2}}`,
			edge: `{"addr":"192.0.2.1","description":"edge�","stats":{"pcerr-sent":0}}`}},
		"OPERATIONAL": {path: peers, encoding: scalar, dataType: gnmi.GetRequest_OPERATIONAL, want: leaves{
			core + "/stats/pcerr-sent": "uint64 2", edge + "/stats/pcerr-sent": "uint64 0",
			edge + "/addr": "string 192.0.2.1", edge + "/description": "string edge\ufffd"}},
		"CONFIG of what was learned": {path: edge, dataType: config, code: codes.NotFound},

		"depth 1":          {path: entity, depth: 1, want: leaves{entity: `{"addr":["192.0.2.100"],"msd":10}`}},
		"depth 2":          {path: entity, depth: 2, want: leaves{entity: `{"addr":["192.0.2.100"],"lsp-db":{"db-ver":7},"msd":10}`}},
		"depth of a list":  {path: core, depth: 1, want: leaves{core: `{"addr":"2001:db8::1","description":"core"}`}},
		"depth into lists": {path: entity + "/peers", encoding: scalar, dataType: config, depth: 2, want: leaves{core + "/addr": "string 2001:db8::1", core + "/description": "string core"}},
		"use_models": {path: lspDB, model: "ietf-pcep", want: leaves{
			lsp9:  `{"plsp-id":9,"pcc-id":"192.0.2.1","lsp-id":0}`,
			lsp10: `{"plsp-id":10,"pcc-id":"192.0.2.1","lsp-id":0,"pst":"path-setup-sr"}`}},

		"empty container":         {path: entity + "/lsps", want: leaves{entity + "/lsps": `{}`}},
		"empty container, PROTO":  {path: entity + "/lsps", encoding: scalar, want: leaves{}},
		"empty list":              {path: entity + "/lsps/lsp", want: leaves{}},
		"empty list in an entry":  {path: lsp9 + "/path", want: leaves{}},
		"list in a missing entry": {path: lspDB + "[plsp-id=1]/path", code: codes.NotFound},
		"missing entry":           {path: peers + "[addr=192.0.2.9]", code: codes.NotFound},
		"missing leaf":            {path: entity + "/description", code: codes.NotFound},
		"secret":                  {path: core + "/auth/keystring", code: codes.NotFound},
		"secret, PROTO":           {path: "/.../keystring", encoding: scalar, code: codes.NotFound},
		"not in the schema":       {path: "/interfaces", code: codes.Unimplemented},
		"key of the wrong type":   {path: peers + "[addr=r1]", code: codes.InvalidArgument},
		"unsupported encoding":    {path: "/", encoding: gnmi.Encoding_ASCII, code: codes.Unimplemented},
		"unknown model":           {path: "/", model: "openconfig-pcep", code: codes.Unimplemented},
		"unknown data type":       {path: "/", dataType: 9, code: codes.InvalidArgument},
	} {
		t.Run(name, func(t *testing.T) {
			req := request(t, c.encoding, c.path)
			req.Type = c.dataType
			if c.model != "" {
				req.UseModels = []*gnmi.ModelData{{Name: c.model}}
			}
			got, err := get(t, tree, req, GetOptions{Depth: c.depth})
			if status.Code(err) != c.code {
				t.Fatalf("got %v, want %v", err, c.code)
			}
			if diff := cmp.Diff(c.want, leaves{}.apply(got...)); err == nil && (diff != "" || len(got) != 1) {
				t.Errorf("%d notifications (-want +got):\n%s", len(got), diff)
			}
		})
	}
}

func TestGetRefusesALargeAnswerEarly(t *testing.T) {
	tree := NewTree()
	for i := range uint32(20_000) {
		tree.Put(bareLSP("192.0.2.1", i), second(0))
	}
	for _, encoding := range Encodings() {
		req := request(t, encoding, "/")
		_, err := tree.Get(t.Context(), req, GetOptions{MaxBytes: 10_000})
		if status.Code(err) != codes.ResourceExhausted || !strings.Contains(err.Error(), "ONCE") {
			t.Errorf("%v: got %v", encoding, err)
		}
	}
}

func TestGetRefreshesOnlyWhatItReads(t *testing.T) {
	tree := sampleTree()
	calls := uint32(0)
	tree.BeforeRead((*gen.Peers_Peer)(nil), func() {
		calls++
		tree.Put(peer("192.0.2.1", "edge", 100+calls), second(1))
	})
	const counter = peers + "[addr=192.0.2.1]/stats/pcerr-sent"
	if _, err := get(t, tree, request(t, gnmi.Encoding_JSON, lspDB), GetOptions{}); err != nil {
		t.Fatal(err)
	}
	got, err := get(t, tree, request(t, gnmi.Encoding_JSON, peers, counter), GetOptions{})
	if err != nil || len(got) != 2 || (leaves{}).apply(got[1])[counter] != "101" {
		t.Errorf("got %v, %v; want two notifications and the counter after one refresh", got, err)
	}
}
