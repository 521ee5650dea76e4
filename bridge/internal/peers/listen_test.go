package peers

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

func TestAdmission(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := inMemory(t, Options{})
		for range 10 {
			b.connect(stranger).ExpectEnd()
		}
		if entry, _ := b.published(stranger); entry != nil || b.Counts().Refused != 10 {
			t.Errorf("a stranger is listed as %v, with counts %+v", entry, b.Counts())
		}
		if n := b.logged("--pcep-allow 198.51.100.1/32"); n != gateLines {
			t.Errorf("the remedy was logged %d times, want %d", n, gateLines)
		}

		b.setPeer(stranger, &gen.Peers_Peer{})
		configured := b.establish(stranger, quietOpen)
		b.establish("::1", quietOpen)
		b.establish("::ffff:"+r1, quietOpen)
		b.wantEvents(stranger+" up", "::1 up", r1+" up")
		for addr, want := range map[string]bool{stranger: false, "::1": true, r1: true} {
			if _, learned := b.published(addr); learned != want {
				t.Errorf("%s is published as learned: %t", addr, learned)
			}
		}

		b.setPeer(r1, &gen.Peers_Peer{})
		b.setPeer(r1, nil)
		b.setPeer(stranger, nil)
		configured.ExpectEnd(closed)
		b.wantEvents(stranger + " down")
		if entry, _ := b.published(stranger); entry != nil {
			t.Error("a deleted peer is still listed")
		}
		if entry, learned := b.published(r1); !entry.GetSessionExists() || !learned {
			t.Error("a deleted peer in an allowed prefix did not carry on as a learned one")
		}
	})
}

func TestSecondConnection(t *testing.T) {
	t.Run("first alive", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			b := inMemory(t, Options{})
			first := b.establish(r1, quietOpen)
			second := b.connect(r1)
			first.Expect(keepalive)
			second.ExpectEnd(pcErr("0901"))
			first.Send(endOfSync)
			b.wantEvents(r1+" up", r1+" PCRpt")
			b.wantLeaves(r1, "session-exists true\nlast-error-sent/error-type 9\nstats/sess-setup-fail 1")
		})
	})
	t.Run("router rebooted", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			b := inMemory(t, Options{})
			b.onDown = func() { time.Sleep(time.Second / 2) }
			first := b.establish(r1, quietOpen)
			second := b.connect(r1)
			first.Expect(keepalive)
			_ = first.Conn.Close() // as its reset would
			second.Establish(quietOpen)
			b.wantEvents(r1+" up", r1+" down", r1+" up")
			b.wantLeaves(r1, "session/local-id 1\nstats/sess-setup-ok 2")
		})
	})
	t.Run("first half open", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			b := inMemory(t, Options{})
			first := b.connect(r1)
			first.Next()
			b.establish(r1, quietOpen)
			first.ExpectEnd()
			b.wantEvents(r1 + " up")
		})
	})
}

func TestDuplicateSpeaker(t *testing.T) {
	const named = "2001001c 01100018 20000007 00100004 00000005 00180002 72310000"
	synctest.Test(t, func(t *testing.T) {
		b := inMemory(t, Options{})
		first := b.establish(r1, named)
		second := b.connect(r2)
		second.Next()
		second.Send(named)
		second.ExpectEnd(pcErr("1407"))
		b.wantLeaves(r2, `last-session-end/reason 192.0.2.1 has a session with the same speaker entity identifier, "r1"...`)
		_ = first.Conn.Close()
		b.wantEvents(r1+" up", r1+" down")
		if !b.session().ClosedByPeer() {
			t.Error("the peer is not blamed for hanging up")
		}
		b.establish(r2, named)
		b.wantEvents(r2 + " up")
	})
}

func TestMaxSessions(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := inMemory(t, Options{})
		b.setEntity(func(e *gen.Entity) { e.MaxSessions = new(uint32(1)) })
		first := b.establish(r1, quietOpen)
		b.connect(r2).ExpectEnd()
		b.wantLeaves(r2, "last-session-end/reason there are already 1 sessions; raise /pcep/entity/max-sessions")
		first.Send(closed)
		first.ExpectEnd()
		b.establish(r2, quietOpen)
		if got, want := b.Counts(), (Counts{Up: 1, Connections: 1, Established: 2, Failed: 1, Refused: 1}); got != want {
			t.Errorf("counts are %+v, want %+v", got, want)
		}
	})
}

func TestHalfOpenLimits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := inMemory(t, Options{})
		for range maxPeerConnections { // Each is replaced by the next, and lingers with its Open unread.
			b.connect(r1)
			synctest.Wait()
		}
		b.connect(r1).ExpectEnd()
		b.wantLeaves(r1, "last-session-end/reason it has 16 connections open already")
		b.countConnection(maxHalfOpen - maxPeerConnections) // as if from other addresses
		b.connect(r2).ExpectEnd()
		if b.logged("have yet to complete their Open") != 1 {
			t.Error("the refusal was not logged")
		}
		time.Sleep(pcep.EstablishWait + 5*time.Second)
		b.establish(r2, quietOpen)
		b.wantEvents(r2 + " up")
	})
}

func TestLearnedPeerIsForgotten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := inMemory(t, Options{})
		b.setPeer(r2, &gen.Peers_Peer{})
		for _, addr := range []string{r1, r2} {
			router := b.establish(addr, quietOpen)
			time.Sleep(time.Hour)
			_ = router.Conn.Close()
			time.Sleep(2*time.Minute + learnedGrace - time.Second)
			b.wantLeaves(addr, "session-exists false\nsession/state -\nlast-session-end/reason the peer closed the connection...")
			time.Sleep(2 * time.Second)
			if entry, _ := b.published(addr); (entry == nil) != (addr == r1) {
				t.Errorf("after its state timeout, %s is listed: %t", addr, entry != nil)
			}
		}
	})
}

func TestLearnedPeersAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := inMemory(t, Options{})
		b.establish(r1, quietOpen)
		b.Manager.mu.Lock()
		defer b.Manager.mu.Unlock()
		addr := netip.MustParseAddr("127.1.0.0")
		for range maxIdleLearned + 100 {
			addr = addr.Next()
			b.peer(addr)
		}
		if kept := b.peers[netip.MustParseAddr(r1)] != nil; len(b.peers) != maxIdleLearned+1 || !kept {
			t.Errorf("%d peers are held; the one with a session is among them: %t", len(b.peers), kept)
		}
	})
}

func TestChangeRestartsOnlyWhatItAffects(t *testing.T) {
	tests := []struct {
		name    string
		entity  func(*gen.Entity)
		peer    *gen.Peers_Peer // for r1; r2 turns X off and has its own E bit
		restart []string
		reason  string
	}{
		{name: "description", entity: func(e *gen.Entity) { e.Description = new("x") }},
		{name: "trace and profile", peer: &gen.Peers_Peer{Trace: new(true), Profile: gen.PcepGateway_Profile_frr}},
		{name: "same value", peer: &gen.Peers_Peer{Advertise: &gen.Peers_Peer_Advertise{BsidFallback: new(true)}}},
		{"peer capability", nil, &gen.Peers_Peer{Advertise: &gen.Peers_Peer_Advertise{BsidFallback: new(false)}},
			[]string{r1}, "the configuration changed the timers or capabilities in our Open"},
		{"overridden capability", func(e *gen.Entity) { e.GetOrCreateCapabilities().ExplicitPath = new(false) }, nil,
			[]string{r1}, "the configuration changed the timers or capabilities in our Open"},
		{"overridden code point", func(e *gen.Entity) { e.GetOrCreateCodePoints().BsidFallbackCapability = new(uint8(9)) }, nil,
			[]string{r1}, "the configuration changed the code points"},
		{"keepalive", func(e *gen.Entity) { e.KeepaliveTimer = new(uint8(5)) }, nil, []string{r1, r2}, "the configuration changed..."},
		{"admin-status", func(e *gen.Entity) { e.AdminStatus = new(false) }, nil, []string{r1, r2}, "PCEP is turned off..."},
		{"enabled", func(e *gen.Entity) { e.Enabled = new(false) }, nil, []string{r1, r2}, "PCEP is turned off..."},
		{"TLS with no certificate", nil, &gen.Peers_Peer{Tls: &gen.Peers_Peer_Tls{Mode: gen.PcepGateway_TlsMode_required}},
			[]string{r1}, "tls/mode is required, but the gateway has no certificate..."},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				b := inMemory(t, Options{})
				b.setPeer(r2, &gen.Peers_Peer{
					Advertise:  &gen.Peers_Peer_Advertise{ExplicitPath: new(false)},
					CodePoints: &gen.Peers_Peer_CodePoints{BsidFallbackCapability: new(uint8(8))},
				})
				routers := map[string]*wiretest.Script{r1: b.establish(r1, quietOpen), r2: b.establish(r2, quietOpen)}
				if test.entity != nil {
					b.setEntity(test.entity)
				} else {
					b.setPeer(r1, test.peer)
				}
				for _, addr := range test.restart {
					routers[addr].ExpectEnd(closed)
					b.wantLeaves(addr, "last-session-end/reason "+test.reason)
				}
				synctest.Wait()
				if got := b.Counts().Up; got != 2-len(test.restart) {
					t.Errorf("%d sessions are left, want all but %v", got, test.restart)
				}
			})
		})
	}
}

func TestTurnedOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := inMemory(t, Options{})
		b.setEntity(func(e *gen.Entity) { e.Enabled = new(false) })
		b.connect(r1).ExpectEnd()
		if got := b.OperStatus(); got != gen.IETFPcep_OperStatus_oper_status_down {
			t.Errorf("oper-status is %v", got)
		}
		b.setEntity(func(*gen.Entity) {})
		b.establish(r1, quietOpen)
		b.wantEvents(r1 + " up")
	})
}

func TestResetForcesFullSynchronisation(t *testing.T) {
	const versionTLV = "00170008000000000000002a"
	synctest.Test(t, func(t *testing.T) {
		b := inMemory(t, Options{})
		b.version = 42
		if fault, _ := errors.AsType[*config.Error](b.Reset(netip.MustParseAddr(r1))); fault == nil || fault.Fault != config.Precondition {
			t.Errorf("resetting no session gave %v", fault)
		}
		for i, want := range []bool{true, false, true} {
			router := b.connect(r1)
			if got := strings.Contains(router.Establish(quietOpen), versionTLV); got != want {
				t.Errorf("Open %d has the LSP-DB version: %t", i, got)
			}
			if session := b.session(); i > 0 {
				session.Close("enough")
			} else if err := b.Reset(session.Addr()); err != nil {
				t.Fatal(err)
			}
			router.ExpectEnd(closed)
			if b.session().ClosedByPeer() {
				t.Errorf("the peer is blamed for ending session %d", i)
			}
		}
	})
}

func TestShutdown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := inMemory(t, Options{})
		router := b.establish(r1, quietOpen)
		b.connect(r2) // reads nothing
		result := make(chan error)
		go func() { result <- b.Shutdown(t.Context()) }()
		router.ExpectEnd(closed)
		if err := <-result; err != nil || b.Counts().Connections != 0 {
			t.Errorf("Shutdown returned %v, leaving %+v", err, b.Counts())
		}
		b.wantEvents(r1+" up", r1+" down")
		if b.session().Context().Err() == nil {
			t.Error("the session's context has not ended")
		}
	})
}

func TestGivenListener(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	b := newBench(t, Options{Listener: listener})
	if err := b.Start(t.Context(), b); err != nil {
		t.Fatal(err)
	}
	router := b.establishOverTCP("")

	keyed := &gen.Peers_Peer{Auth: &gen.Peers_Peer_Auth{CryptoAlgorithm: gen.IETFKeyChain_CryptoAlgorithm_md5, Keystring: new("k")}}
	b.setPeer("127.0.0.1", keyed)
	router.ExpectEnd(closed)
	if err := b.checkPeer(nil, keyed); err == nil {
		t.Error("a key was accepted for a listener that takes none")
	}
}

func TestKeyOnListener(t *testing.T) {
	if err := pcep.CheckMD5Key("key"); err != nil {
		t.Skip(err)
	}
	const loopback = "127.0.0.1"
	b := newBench(t, Options{Listen: loopback + ":0"})
	keyed := func(auth gen.Peers_Peer_Auth) {
		auth.CryptoAlgorithm = gen.IETFKeyChain_CryptoAlgorithm_md5
		b.setPeer(loopback, &gen.Peers_Peer{Auth: &auth})
	}
	keyed(gen.Peers_Peer_Auth{Keystring: new("sesame")})
	if err := b.Start(t.Context(), b); err != nil {
		t.Fatal(err)
	}
	if conn, err := net.DialTimeout("tcp", b.Addr().String(), 100*time.Millisecond); err == nil {
		t.Errorf("connected from %v without the key", conn.LocalAddr())
	}
	first := b.establishOverTCP("sesame")
	leaves := b.leaves(loopback)
	if leaves["session/protection"] != "tcp-md5" || strings.Contains(fmt.Sprint(leaves), "sesame") || b.logged("sesame") > 0 {
		t.Errorf("want protection tcp-md5 and the key nowhere, got %v", leaves)
	}
	keyed(gen.Peers_Peer_Auth{HexadecimalString: new("00:ff")})
	first.ExpectEnd(closed)
	b.establishOverTCP("\x00\xff")
}
