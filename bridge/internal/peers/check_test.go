package peers

import (
	"errors"
	"iter"
	"maps"
	"net/netip"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A smallView holds the root and one peer.
type smallView struct {
	root *gen.Root
	peer *gen.Peers_Peer
}

func (v smallView) Get(config.Key) config.Entry { return v.root }

func (v smallView) All(list string) iter.Seq2[config.Key, config.Entry] {
	return maps.All(map[config.Key]config.Entry{{List: list, ID: v.peer.GetAddr()}: v.peer})
}

func TestCheck(t *testing.T) {
	md5 := gen.IETFKeyChain_CryptoAlgorithm_md5
	auth := func(algorithm gen.E_IETFKeyChain_CryptoAlgorithm, key string) gen.Peers_Peer {
		return gen.Peers_Peer{Auth: &gen.Peers_Peer_Auth{CryptoAlgorithm: algorithm, Keystring: &key}}
	}
	ownBit := gen.Peers_Peer{CodePoints: &gen.Peers_Peer_CodePoints{ExplicitPathCapability: new(uint8(9))}}
	tests := []struct {
		entity func(*gen.Entity) // the change, if it is not the peer
		peer   gen.Peers_Peer
		want   string
	}{
		{nil, ownBit, ""},
		{func(*gen.Entity) {}, ownBit, ""},
		{func(e *gen.Entity) { e.GetOrCreateCodePoints().BsidFallbackCapability = new(uint8(9)) }, ownBit, "peer[addr=192.0.2.1]: code-points"},
		{func(e *gen.Entity) { e.GetOrCreateCodePoints().DownFlag = new(uint8(0)) }, ownBit, "IANA has assigned it to Removal"},
		{func(e *gen.Entity) { e.GetOrCreateTls().Mode = gen.PcepGateway_TlsMode_required }, ownBit, "--pcep-tls-cert"},
		{func(e *gen.Entity) { e.MinDeadTimer, e.MaxDeadTimer = new(uint8(9)), new(uint8(8)) }, ownBit, "min-dead-timer 9 is above max-dead-timer 8"},
		{func(e *gen.Entity) { e.InitBackOffTimer = new(uint16(11)) }, ownBit, "above max-back-off-timer 10"},
		{func(e *gen.Entity) { e.SpeakerEntityId = new(strings.Repeat("x", 256)) }, ownBit, "may have 255"},
		{nil, gen.Peers_Peer{CodePoints: &gen.Peers_Peer_CodePoints{ExplicitPathCapability: new(uint8(31))}}, "LSP-UPDATE-CAPABILITY"},
		{nil, gen.Peers_Peer{Tls: &gen.Peers_Peer_Tls{Mode: gen.PcepGateway_TlsMode_optional}}, "no certificate"},
		{nil, gen.Peers_Peer{Role: gen.IETFPcep_Role_pcc}, "every peer is a pce"},
		{nil, gen.Peers_Peer{Addr: new("0.0.0.0")}, "one host"},
		{nil, gen.Peers_Peer{Addr: new("::ffff:192.0.2.1")}, "write the address as 192.0.2.1"},
		{nil, gen.Peers_Peer{Addr: new("2001:db8::1")}, "--pcep-source"},
		{nil, auth(gen.IETFKeyChain_CryptoAlgorithm_hmac_sha_256, "secret"), "must be md5"},
		{nil, auth(md5, ""), "needs a keystring"},
		{nil, auth(md5, strings.Repeat("secret", 14)), "1 to 80 bytes"},
	}
	b := newBench(t, Options{Role: pcep.RolePCC, Source: netip.MustParseAddr(self)})
	for _, test := range tests {
		view := smallView{root: &gen.Root{}, peer: &test.peer}
		if test.peer.Addr == nil {
			test.peer.Addr = new(r1)
		}
		change := config.Change{After: view.peer}
		if test.entity != nil {
			view.root = rootWith(test.entity)
			change.After = view.root
		}
		err := b.Check(view, []config.Change{change})
		fault, _ := errors.AsType[*config.Error](err)
		if (fault == nil) != (test.want == "") || err != nil && (!strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), "secret")) {
			t.Errorf("got error %v, want one that says %q", err, test.want)
		}
	}
}

func TestNewChecksTLSFiles(t *testing.T) {
	for files, want := range map[TLSFiles]string{
		{Certificate: "cert.pem"}:                                 "needs all of",
		{Certificate: "absent.pem", Key: "key.pem", CA: "ca.pem"}: "absent.pem",
	} {
		if _, err := New(Options{TLS: files}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("New with %+v returned %v, want it to say %q", files, err, want)
		}
	}
}
