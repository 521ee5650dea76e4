package peers

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

func TestOurOpen(t *testing.T) {
	const (
		associations = "0023000c 00010003 00040005 00060008"
		multipath    = "003c0004 00200001"
		srPolicy     = "00470004 00000010"
	)
	t.Run("PCE", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			b := inMemory(t, Options{})
			b.setEntity(func(e *gen.Entity) { e.KeepaliveTimer = nil })
			b.connect(r1).Expect("20010058 01100054 201e7800 00100004 7000080f" +
				"00220018 00000003 00010300 001a0004 00000100 001b0004 00000000 001a0004 00000100" + associations + srPolicy + multipath)
		})
	})
	t.Run("head-end", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			b := inMemory(t, Options{Role: pcep.RolePCC})
			b.setEntity(func(e *gen.Entity) {
				e.SpeakerEntityId, e.GetOrCreateCapabilities().TriggerResync = new("r9"), new(false)
			})
			b.setPeer(r1, &gen.Peers_Peer{
				Advertise:  &gen.Peers_Peer_Advertise{TransitEligible: new(false)},
				CodePoints: &gen.Peers_Peer_CodePoints{BsidFallbackCapability: new(uint8(8))},
			})
			b.answer().Expect("2001005c 01100058 20000000 00100004 20800807" +
				"0022001c 00000003 00010300 001a0004 0000000a 001b0008 00000000 290a2c0a" + associations + srPolicy + multipath + "00180002 72390000")
		})
	})
}

func TestEntryFollowsSession(t *testing.T) {
	// T, E, I, S and U; version 7; a binary identifier; SR with depth 5 and SRv6; association types 6 and 20.
	const open = "20010050 0110004c 200a2809 00100004 50000007 00170008 00000000 00000007 00180002 ff000000" +
		"0022001a 00000002 01030000 001a0004 00000205 001b0006 00000000 2c030000 00230004 00060014"
	synctest.Test(t, func(t *testing.T) {
		b := inMemory(t, Options{})
		time.Sleep(time.Second)
		router := b.connect(r1)
		router.Next()
		b.wantLeaves(r1, "session/state open-wait\nsession-exists false\nsession/remote-id 0\nsession/capability-flags/received/update -")
		router.Send(open)
		router.Expect(keepalive)
		b.wantLeaves(r1, "session/state keep-wait\nsession/remote-id 9\nsession/peer-keepalive-timer 0")
		time.Sleep(time.Second)
		router.Send(keepalive)
		b.wantLeaves(r1, `
			role pcc
			active-profile cisco
			initiate-session false
			session-exists true
			discontinuity-time 100
			session-up-time 200
			session-fail-up-time 0
			msd 5
			capabilities/capability active passive
			capabilities/pce-initiated true
			capabilities/include-db-ver true
			capabilities/trigger-resync false
			capabilities/explicit-path false
			capabilities/bsid-fallback true
			capabilities/sr-mpls/enabled true
			capabilities/sr-mpls/nai true
			capabilities/srv6/msd[type=44]/value 3
			session/state session-up
			session/session-creation 100
			session/state-last-change 200
			session/peer-keepalive-timer 10
			session/peer-dead-timer 40
			session/lspdb-sync pending
			session/recv-db-ver 7
			session/speaker-entity-id \xff\x00
			session/protection none
			session/overloaded false
			session/assoc-type-list/assoc-type[at=sr-policy]/at sr-policy
			session/capability-flags/advertised/explicit-path true
			session/capability-flags/received/explicit-path false
			session/capability-flags/negotiated/explicit-path false
			session/capability-flags/negotiated/transit-eligible true
			session/stats/keepalive-rcvd 1
			stats/pce/pcreq-sent -
			stats/req-sent-closed -`)

		session := b.session()
		if profile, auto := session.Profile(); profile != dialect.Cisco || !auto {
			t.Errorf("the profile is %v, and auto is %t", profile, auto)
		}
		if both := session.Negotiated(); !both.Supports(pcep.SetupSRv6) || both.Supports(pcep.SetupRSVP) || session.LocalAddr().String() != self {
			t.Errorf("negotiated %v at %v", both.SetupTypes, session.LocalAddr())
		}
		b.setPeer(r1, &gen.Peers_Peer{Profile: gen.PcepGateway_Profile_nokia})
		if profile, auto := session.Profile(); profile != dialect.Nokia || auto {
			t.Errorf("the profile is %v, and auto is %t", profile, auto)
		}
		session.SetSync(gen.IETFPcep_SyncState_finished)
		session.SetDBVersion(8)
		router.Send(pcErr("0af0"))
		b.wantLeaves(r1, `
			active-profile nokia
			session/lspdb-sync finished
			session/recv-db-ver 8
			last-error-received/error-value 240
			last-error-received/text 10/240 (Reception of an invalid object: X flag set without EXPLICIT-PATH-CAPABILITY)`)

		session.Fail(pcep.CodeDBVersionMismatch, "it skipped a synchronisation")
		router.ExpectEnd(pcErr("1402"), closed)
		b.wantLeaves(r1, `
			session-exists false
			session-fail-up-time 200
			capabilities/bsid-fallback true
			last-session-end/time 2000-01-01T00:00:02Z
			last-session-end/reason it skipped a synchronisation: PCErr 20/2...
			last-error-sent/error-type 20
			stats/pcerr-sent 1`)
	})
}

func request(id string) string {
	return "2003001c 0212000c 00000000 000000" + id + "0412000c c0000201 c0000202"
}
func noPath(id string) string { return "20040018 0212000c 00000000 000000" + id + "03100008 00000000" }

func TestErrorsToFRRBeginWithTheError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := inMemory(t, Options{})
		b.setPeer(r1, &gen.Peers_Peer{Profile: gen.PcepGateway_Profile_frr})
		router := b.establish(r1, quietOpen)
		failure := pcep.Failure{Code: pcep.CodeCannotRevoke, SRPIDs: []uint32{5}, RequestIDs: []uint32{6}}
		b.session().SendError(&pcep.PCErr{Errors: []pcep.Failure{failure}}, "")
		router.Expect(pcErr("1307"))
	})
}

func TestCountersOfPCE(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := inMemory(t, Options{})
		b.onMessage = func(s *Session, m pcep.Message) {
			switch m := m.(type) {
			case *pcep.PCRpt:
				s.Refuse(pcep.TypePCRpt, &m.Blocks[1], pcep.CodeCannotProcessReport, "too many LSPs")
			case *pcep.PCReq:
				switch r := &m.Requests[0]; r.RP.ID {
				case 1:
					_ = s.Send(&pcep.PCRep{Responses: []pcep.Response{{RP: r.RP, NoPath: &pcep.NoPath{}}}})
				case 2:
					s.RefuseRequest(r, pcep.CodeUnsupportedParameter, "")
				}
			}
		}
		router := b.establish(r1, quietOpen)
		router.Send(request("00"), request("01"), request("02"), request("03"), request("04"), "20630004",
			"20050018 0212000c 00000000 00000003 0c100008 00000101",
			"200a001c 20100008 00000000 07100004 20100008 00000000 07100004")
		for range 5 {
			router.Next()
		}
		b.wantLeaves(r1, `
			last-error-sent/text 20/1...
			stats/pcerr-sent 4
			stats/pcntf-rcvd 1
			stats/unknown-rcvd 1
			stats/pcc/req-rcvd 5
			stats/pcc/req-rcvd-unknown 1
			stats/pcc/req-rcvd-nopath-sent 1
			stats/pcc/req-rcvd-error-sent 1
			stats/pcc/req-rcvd-cancel-rcvd 1
			stats/pcc/req-rcvd-pend-rep 1
			stats/stateful/pcc/pcrpt-rcvd 1
			stats/stateful/pcc/rpt-rcvd 2
			session/stats/stateful/pcc/rpt-rcvd-error-sent 1`)
		time.Sleep(2 * counterDelay)
		if b.logged("too many LSPs") != 1 {
			t.Error("the cause of the last PCErr was not logged")
		}

		router.Send("20020002")
		router.Next()
		b.establish(r1, quietOpen)
		b.wantLeaves(r1, `
			stats/corrupt-rcvd 1
			stats/req-rcvd-closed 1
			stats/pcc/req-rcvd-pend-rep 0
			stats/pcc/req-rcvd 5
			session/stats/pcc/req-rcvd 0`)
	})
}

func TestCountersOfHeadEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, pce := headEnd(t)
		b.onMessage = func(s *Session, m pcep.Message) {
			if update, ok := m.(*pcep.PCUpd); ok {
				s.Refuse(pcep.TypePCUpd, &update.Blocks[0], pcep.CodeUnknownPLSPID, "")
			}
		}
		session := b.session()
		for id := range uint32(3) {
			ends := &pcep.EndPoints{Source: session.LocalAddr(), Destination: session.Addr()}
			if err := session.Send(&pcep.PCReq{Requests: []pcep.Request{{RP: &pcep.RP{ID: id + 1}, Block: pcep.Block{EndPoints: ends}}}}); err != nil {
				t.Fatal(err)
			}
			pce.Next()
		}
		time.Sleep(100 * time.Millisecond)
		pce.Send(noPath("01"))
		time.Sleep(200 * time.Millisecond)
		pce.Send("20040014 0212000c 00000000 00000002 07100004", noPath("09"))
		pce.Expect("20060018 0210000c 00000000 00000009 0d100008 00000800")
		pce.Send("200b001c 2110000c 00000000 00000001 20100008 00001001 07100004")
		pce.Next()
		time.Sleep(31 * time.Second)
		b.wantLeaves(r1, `
			role pce
			session/pst-list/path-setup-type[pst=path-setup-rsvp]/pst path-setup-rsvp
			stats/pcc/req-rcvd -
			stats/pce/pcreq-sent 3
			stats/pce/pcrep-rcvd 3
			stats/pce/req-sent-nopath-rcvd 1
			stats/pce/req-sent-ero-rcvd 1
			stats/pce/req-sent-timeout 1
			stats/pce/req-sent-pend-rep 0
			stats/pce/rep-rcvd-unknown 1
			stats/pce/rsp-time-lwm 100
			stats/pce/rsp-time-avg 200
			session/stats/pce/rsp-time-hwm 300
			stats/stateful/pce/upd-rcvd 1
			stats/stateful/pce/upd-rcvd-unknown 1
			stats/stateful/pce/upd-rcvd-error-sent 1`)
		pce.Send(noPath("03")) // late, but not unknown
		b.wantEvents(r1+" PCRep", r1+" PCRep", r1+" PCUpd", r1+" PCRep")
	})
}

func TestCountersArePublishedOnceASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := inMemory(t, Options{})
		router := b.establish(r1, quietOpen)
		time.Sleep(time.Minute)
		b.locked(func() { b.puts = 0 })
		for range 1000 {
			router.Send(keepalive)
			time.Sleep(3 * time.Millisecond)
		}
		time.Sleep(time.Minute)
		b.locked(func() {
			if got := b.entries[r1].Stats.GetKeepaliveRcvd(); b.puts != 3 || got != 1001 {
				t.Errorf("three seconds of Keepalives were published %d times, ending at %d", b.puts, got)
			}
		})
	})
}

func TestTrace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := inMemory(t, Options{})
		router := b.establish(r1, quietOpen)
		b.setPeer(r1, &gen.Peers_Peer{Trace: new(true)})
		router.Send("20630004")
		router.Next()
		b.establish(r2, quietOpen)
		b.setPeer(r1, &gen.Peers_Peer{})
		router.Send(keepalive)
		synctest.Wait()
		if b.logged("PCEP trace") != 2 || b.logged("direction=sent") != 1 {
			t.Errorf("want one message traced each way, got:\n%s", b.log.String())
		}
	})
}

func TestFillEntity(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared := &gen.Capabilities{ExplicitPath: new(false)}
		entity := &gen.Entity{Capabilities: shared}
		inMemory(t, Options{Role: pcep.RolePCC}).FillEntity(entity)
		if entity.OperStatus != gen.IETFPcep_OperStatus_oper_status_up || entity.GetKeepWaitTimer() != 60 || entity.GetMsd() != 10 ||
			entity.Capabilities.GetCapability() != "active passive" || entity.Capabilities.GetExplicitPath() || shared.Capability != nil {
			t.Errorf("got %+v with capabilities %+v, leaving the shared ones %+v", entity, entity.Capabilities, shared)
		}
	})
}
