package store

import (
	"bytes"
	"compress/gzip"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestUnpack(t *testing.T) {
	zip := func(data string) []byte {
		var b bytes.Buffer
		w := gzip.NewWriter(&b)
		_, err := w.Write([]byte(data))
		must(t, err)
		must(t, w.Close())
		return b.Bytes()
	}
	const data = "\x00\x01\x03axy" + "\x05\x02\x00bb" + "\x80\x01\x01\x01c"
	want := []Record{{"a", []byte("xy"), 9}, {"bb", nil, 5}, {"c", []byte{}, 128}}
	for _, packed := range [][]byte{zip(data), pack(want)} {
		got, err := unpack(packed, 9)
		must(t, err)
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("unpack (-want +got):\n%s", diff)
		}
	}
	for _, bad := range [][]byte{nil, zip(data[:5]), zip(data[:12]), zip(data)[:20]} {
		if got, err := unpack(bad, 9); err == nil {
			t.Errorf("unpack(%q) = %v, want an error", bad, got)
		}
	}
}

func TestEtcdOptions(t *testing.T) {
	plain, secure := []string{"http://127.0.0.1:1"}, []string{"https://127.0.0.1:1"}
	for want, opts := range map[string]EtcdOptions{
		"pass --etcd":               {},
		"is not a URL":              {Endpoints: []string{"ftp://127.0.0.1"}},
		"no credentials in its URL": {Endpoints: []string{"http://u:p@127.0.0.1:1"}},
		"is plain text":             {Endpoints: plain, CAFile: "ca"},
		"mixes http and https":      {Endpoints: []string{plain[0], secure[0]}},
		"--etcd-key go together":    {Endpoints: secure, CertFile: "cert"},
		"-file go together":         {Endpoints: plain, User: "u"},
		"cannot load the TLS files": {Endpoints: secure, CAFile: "absent"},
		"is empty":                  {Endpoints: plain, User: "u", PasswordFile: "/dev/null"},
	} {
		_, err := opts.clientConfig()
		wantError(t, err, want)
	}
}
