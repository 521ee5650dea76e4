package hextext

import (
	"encoding/hex"
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	const long = "2001000c0110000820" + "1e7801200200046162"
	for _, tt := range []struct{ name, text, want string }{
		{"stream", "20020004\n", "20020004"},
		{"folded", "200\r\n20004", "20020004"},
		{"colons", "20:02:00:04 # Keepalive", "20020004"},
		{"words", "2002  0004", "20020004"},
		{"prefixes", "0x20, 0X2, 0x0, 0x04", "20020004"},
		{"escaped string", "\"\\x20\\x02\" \\\n\"\\x00\\x04\"", "20020004"},
		{"C array", "/* Frame (4 bytes) */\nstatic const unsigned char pkt1[4] = {\n0x20, 0x02, 0x00, 0x04 /*  ... */\n};", "20020004"},
		{"Wireshark", "0000   20 01 00 0c 01 10 00 08 20 1e 78 01 20 02 00 04    ....... .x. ...\n0010   61 62                                             ab\n", long},
		{"xxd", "00000000: 2001 000c 0110 0008 201e 7801 2002 0004   ....... .x. ...\n00000010: 6162                                     ab\n", long},
		{"hexdump", "00000000  20 01 00 0c 01 10 00 08  20 1e 78 01 20 02 00 04  | ....... .x. ...|\n00000010  61 62   |ab|\n00000012\n", long},
	} {
		if got, err := Parse(tt.text); err != nil || hex.EncodeToString(got) != tt.want {
			t.Errorf("%s: %x, %v; want %s", tt.name, got, err, tt.want)
		}
	}
	for text, want := range map[string]string{
		" \n":                      "no bytes",
		"20 02\n00 zz":             `line 2: "zz"`,
		"2002000":                  "one is missing",
		"0000  20 02\n0010  00 04": "line 2 has the offset 0010",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", text, err, want)
		}
	}
}
