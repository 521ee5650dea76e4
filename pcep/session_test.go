package pcep_test

import (
	"context"
	"errors"
	"io"
	"net"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

const (
	keepalive = wiretest.Keepalive
	startTLS  = "200d0004"
	endOfSync = "200a0010 20100008 00000000 07100004"
	pcUpd     = "200b001c 2110000c 00000000 00000001 20100008 00001001 07100004"
	unknown   = "20630004"
)

var pcErr, closing = wiretest.PCErr, wiretest.Close

// open is a stateful Open with a Keepalive and a DeadTimer, given as two bytes of hex.
func open(timers string) string { return "20010014 01100010 20" + timers + "00 00100004 00000001" }

// usualOpen has a Keepalive of 30 s and a DeadTimer of 120 s.
var usualOpen = open("1e78")

func usualConfig(role pcep.Role) pcep.SessionConfig {
	return pcep.SessionConfig{Role: role, Open: pcep.Open{
		Keepalive: 30, DeadTimer: 120, Capabilities: pcep.Capabilities{Stateful: true, Update: true},
	}}
}

// A trial is a running session whose peer is a script.
type trial struct {
	*wiretest.Script
	t       *testing.T
	session *pcep.Session
	handled chan pcep.Message
	result  chan error
	stop    context.CancelFunc
}

func runOver(t *testing.T, conn net.Conn, config pcep.SessionConfig) *trial {
	t.Helper()
	ctx, stop := context.WithCancel(t.Context())
	tr := &trial{
		t: t, session: pcep.NewSession(conn, config), stop: stop,
		handled: make(chan pcep.Message), result: make(chan error, 1),
	}
	done := make(chan struct{})
	t.Cleanup(func() { <-done })
	go func() {
		defer close(done)
		tr.result <- tr.session.Run(ctx, func(m pcep.Message) {
			select {
			case tr.handled <- m:
			case <-ctx.Done():
			}
		})
	}()
	return tr
}

func begin(t *testing.T, config pcep.SessionConfig) *trial {
	t.Helper()
	ours, theirs := wiretest.Pipe("192.0.2.1", "192.0.2.2")
	tr := runOver(t, ours, config)
	tr.Script = wiretest.Play(t, theirs)
	return tr
}

func established(t *testing.T, config pcep.SessionConfig, peerOpen string) *trial {
	t.Helper()
	tr := begin(t, config)
	tr.Establish(peerOpen)
	tr.wantUp()
	return tr
}

func (tr *trial) wantUp() {
	tr.t.Helper()
	synctest.Wait()
	if status := tr.session.Status(); status.State != pcep.StateUp {
		tr.t.Fatalf("state is %v with error %v, want UP", status.State, status.Err)
	}
}

func (tr *trial) wantResult(words string) error {
	tr.t.Helper()
	err := <-tr.result
	if err == nil || !strings.Contains(err.Error(), words) {
		tr.t.Errorf("Run returned %v, want it to say %q", err, words)
	}
	return err
}

func (tr *trial) send(m pcep.Message) {
	tr.t.Helper()
	if err := tr.session.Send(m); err != nil {
		tr.t.Fatal(err)
	}
}

// takes checks how long f takes on the bubble's clock, to the second.
func takes(t *testing.T, want time.Duration, f func()) {
	t.Helper()
	start := time.Now()
	f()
	if got := time.Since(start).Round(time.Second); got != want {
		t.Errorf("took %v, want %v", got, want)
	}
}

// A dialogue is lines of hex that the peer sends (">") or must receive ("<"). It ends with the session up, or else with
// the connection closed and Run's error holding the words in end.
type dialogue struct {
	name   string
	adjust func(*pcep.SessionConfig)
	lines  []string
	end    string
}

func playAll(t *testing.T, prelude []string, dialogues []dialogue) {
	t.Helper()
	for _, d := range dialogues {
		t.Run(d.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				config := usualConfig(pcep.RolePCE)
				if d.adjust != nil {
					d.adjust(&config)
				}
				tr := begin(t, config)
				for _, line := range append(prelude[:len(prelude):len(prelude)], d.lines...) {
					if line[0] == '>' {
						tr.Send(line[1:])
					} else {
						tr.Expect(line[1:])
					}
				}
				if d.end == "" {
					tr.wantUp()
					return
				}
				tr.ExpectEnd()
				_ = tr.wantResult(d.end)
			})
		})
	}
}

func asPCC(c *pcep.SessionConfig) { c.Role = pcep.RolePCC }

func TestSessionUp(t *testing.T) {
	const (
		requestZero = "2003001c 0212000c 00000000 00000000 0412000c c0000201 c0000202"
		refusedZero = "20060018 0210000c 00000000 00000000 0d100008 00000800"
	)
	twoRequests := func(c *pcep.SessionConfig) { c.MaxUnknownRequests = 2 }
	playAll(t, []string{"<" + usualOpen, ">" + usualOpen + keepalive, "<" + keepalive}, []dialogue{
		{"Close", nil, []string{">" + closing("02")}, "closed the session: DeadTimer expired"},
		{"short length", nil, []string{">20020002", "<" + closing("03")}, "malformed"},
		{"object overruns", nil, []string{">200a000c 20100010 00000000", "<" + closing("03")}, "malformed"},
		{"second Open", nil, []string{">" + usualOpen, "<" + pcErr("0901")}, ""},
		{"late StartTLS", nil, []string{">" + startTLS, "<" + pcErr("1901"), "<" + closing("01")}, "StartTLS"},
		{"PCUpd to a PCE", nil, []string{">" + pcUpd, "<" + pcErr("0200")}, ""},
		{"PCRpt to a PCC", asPCC, []string{">" + endOfSync, "<" + pcErr("0200")}, ""},
		{"one request 0", twoRequests, []string{">" + requestZero, "<" + refusedZero}, ""},
		{"too many requests 0", twoRequests,
			[]string{">" + requestZero + requestZero, "<" + refusedZero, "<" + refusedZero, "<" + closing("04")}, "unknown requests"},
	})
}

func TestSessionNotStateful(t *testing.T) {
	playAll(t, []string{"<" + usualOpen, ">2001000c 01100008 201e7800" + keepalive, "<" + keepalive}, []dialogue{
		{"PCRpt", nil, []string{">" + endOfSync, "<" + pcErr("1305"), "<" + closing("01")}, "not stateful"},
		{"PCUpd", asPCC, []string{">" + pcUpd, "<" + pcErr("1302"), "<" + closing("01")}, "not stateful"},
	})
}

func TestSessionUnknownMessageRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := usualConfig(pcep.RolePCE)
		config.Open.Keepalive = 0
		tr := established(t, config, usualOpen)
		for range 10 { // four a minute
			time.Sleep(15 * time.Second)
			tr.Send(unknown)
			tr.Expect(pcErr("0200"))
		}
		tr.Send(unknown)
		tr.ExpectEnd(pcErr("0200"), closing("05"))
		_ = tr.wantResult("too many unknown messages")
	})
}

func TestSessionKeepalivesAndDeadTimer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tr := established(t, usualConfig(pcep.RolePCE), open("1964")) // 25 s and 100 s
		takes(t, 30*time.Second, func() { tr.Expect(keepalive) })
		time.Sleep(10 * time.Second)
		tr.send(pcep.NewPCErr(pcep.CodeInternalError))
		tr.Expect(pcErr("1802"))
		takes(t, 30*time.Second, func() { tr.Expect(keepalive) }) // Any message restarts the timer.
		tr.Send(keepalive)
		takes(t, 100*time.Second, func() {
			tr.Expect(keepalive)
			tr.Send("2002") // Part of a message does not.
			tr.ExpectEnd(keepalive, keepalive, closing("02"))
		})
		_ = tr.wantResult("DeadTimer expired")
	})
}

func TestSessionWithoutKeepalives(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := usualConfig(pcep.RolePCE)
		config.Open.Keepalive, config.Open.DeadTimer = 0, 0
		tr := established(t, config, open("0004")) // The DeadTimer is to be ignored.
		time.Sleep(time.Hour)
		tr.wantUp()
		tr.stop()
		tr.ExpectEnd(closing("01"))
		if err := <-tr.result; !errors.Is(err, context.Canceled) {
			t.Errorf("Run returned %v, want the context's error", err)
		}
	})
}

func TestSessionSlowHandler(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tr := established(t, usualConfig(pcep.RolePCE), usualOpen)
		tr.Send(endOfSync)
		for range 20 { // The handler is stuck for five DeadTimers.
			takes(t, 30*time.Second, func() { tr.Expect(keepalive) })
		}
		<-tr.handled
		takes(t, 90*time.Second, func() { tr.Expect(keepalive, keepalive, keepalive) })
		tr.wantUp()
	})
}

func TestSessionSplitAndJoined(t *testing.T) {
	var names []string
	var stream []byte
	for _, length := range []int{4, 600, 8, 65512, 12, 488, 492, 4} {
		name := strings.Repeat(string(rune('a'+len(names))), length)
		names = append(names, name)
		size := func(n int) []byte { return []byte{byte(n >> 8), byte(n)} }
		stream = append(append(stream, 0x20, 10), size(length+20)...)
		stream = append(append(stream, 32, 0x10), size(length+12)...)
		stream = append(append(stream, 0, 0, 0x10, 0, 0, 17), size(length)...)
		stream = append(append(stream, name...), 7, 0x10, 0, 4)
	}
	for _, piece := range []int{1, 3, 511, 512, 1500, len(stream)} {
		synctest.Test(t, func(t *testing.T) {
			tr := established(t, usualConfig(pcep.RolePCE), usualOpen)
			go func() {
				const edge = 1100 // What lies between the edges is all one name.
				for i, part := range [][]byte{stream[:edge], stream[edge : len(stream)-edge], stream[len(stream)-edge:]} {
					for chunk := range slices.Chunk(part, max(piece, i%2*500)) {
						_, _ = tr.Conn.Write(chunk)
					}
				}
			}()
			var got []string
			for range names {
				got = append(got, (<-tr.handled).(*pcep.PCRpt).Blocks[0].LSP.Name)
			}
			if !cmp.Equal(names, got) {
				t.Errorf("in pieces of %d bytes, the names came out wrong", piece)
			}
		})
	}
}

func TestSessionClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var states []pcep.SessionState
		config := usualConfig(pcep.RolePCE)
		config.Hooks.StateChanged = func(state pcep.SessionState) { states = append(states, state) }
		tr := begin(t, config)
		if err := tr.session.Send(&pcep.Keepalive{}); !errors.Is(err, pcep.ErrSessionClosed) {
			t.Errorf("Send before the session is up returned %v", err)
		}
		tr.Establish(usualOpen)
		tr.wantUp()
		tr.send(pcep.NewPCErr(pcep.CodeInternalError))
		tr.session.Close(&pcep.Error{Code: pcep.CodeDBVersionMismatch, Detail: "first cause"})
		tr.session.Close(errors.New("second cause"))
		if err := tr.session.Send(&pcep.Keepalive{}); !errors.Is(err, pcep.ErrSessionClosed) {
			t.Errorf("Send after Close returned %v", err)
		}
		tr.ExpectEnd(pcErr("1802"), pcErr("1402"), closing("01"))
		_ = tr.wantResult("first cause")
		if diff := cmp.Diff([]pcep.SessionState{pcep.StateOpenWait, pcep.StateKeepWait, pcep.StateUp, pcep.StateIdle}, states); diff != "" {
			t.Errorf("states (-want +got):\n%s", diff)
		}
	})
}

func TestSessionClosedBeforeRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ours, theirs := wiretest.Pipe("192.0.2.1", "192.0.2.2")
		session := pcep.NewSession(ours, usualConfig(pcep.RolePCE))
		session.Close(&pcep.Error{Code: pcep.CodeOpenNotNegotiable})
		go func() { _ = session.Run(t.Context(), nil) }()
		wiretest.Play(t, theirs).ExpectEnd(pcErr("0103"))
	})
}

var bulky = &pcep.UnknownMessage{MessageType: 99, Body: make([]byte, 1<<15)}

func TestSessionPeerStopsReading(t *testing.T) {
	t.Run("backlog", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			tr := established(t, usualConfig(pcep.RolePCE), usualOpen)
			sent := 0
			takes(t, 0, func() {
				for sent < 1<<25 && tr.session.Send(bulky) == nil {
					sent += len(bulky.Body)
				}
			})
			if sent>>20 != 16 {
				t.Errorf("queued %d bytes, want 16 MiB", sent)
			}
			_ = tr.wantResult("stopped reading")
		})
	})
	t.Run("stall", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			tr := established(t, usualConfig(pcep.RolePCE), open("0000"))
			for range 20 {
				tr.send(bulky)
			}
			takes(t, 2*time.Minute, func() {
				if err := tr.session.WaitRoom(t.Context()); !errors.Is(err, pcep.ErrSessionClosed) {
					t.Errorf("WaitRoom returned %v", err)
				}
			})
			_ = tr.wantResult("stopped reading")
		})
	})
}

func TestSessionWaitRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const messages = 1024 // twice what may be queued
		tr := established(t, usualConfig(pcep.RolePCC), open("0000"))
		go func() {
			for range messages {
				if tr.session.WaitRoom(t.Context()) != nil || tr.session.Send(bulky) != nil {
					return
				}
			}
		}()
		frame := make([]byte, 4+len(bulky.Body))
		for i := range messages {
			time.Sleep(time.Second)
			if _, err := io.ReadFull(tr.Conn, frame); err != nil || frame[1] != 99 {
				t.Fatalf("message %d: type %d, error %v", i, frame[1], err)
			}
		}
		tr.wantUp()
	})
}

func TestSessionOverload(t *testing.T) {
	const (
		overloaded   = "2005000c 0c100008 00000201"
		forTenSecs   = "20050014 0c100010 00000201 00020004 0000000a"
		overloadOver = "2005000c 0c100008 00000202"
	)
	synctest.Test(t, func(t *testing.T) {
		var changes atomic.Int32
		config := usualConfig(pcep.RolePCC)
		config.Hooks.OverloadChanged = func() { changes.Add(1) }
		pcc := established(t, config, usualOpen)
		step := func(message string, wait time.Duration, want bool) {
			t.Helper()
			if message != "" {
				pcc.Send(message)
				<-pcc.handled
			}
			time.Sleep(wait)
			synctest.Wait()
			if got := pcc.session.Status().PeerOverload.Active(); got != want {
				t.Errorf("%v after %q, overload is %t", wait, message, got)
			}
		}
		step(forTenSecs, 9*time.Second, true)
		step("", time.Second, false)
		step(forTenSecs, 0, true)
		step(overloaded, 15*time.Second, true)
		step(overloadOver, 0, false)
		if got := changes.Load(); got != 5 {
			t.Errorf("the hook was called %d times, want 5", got)
		}

		pce := established(t, usualConfig(pcep.RolePCE), usualOpen)
		pce.Send(overloaded)
		<-pce.handled
		pce.send(&pcep.PCNtf{Notifications: []pcep.Notification{{Kind: pcep.NotifyOverloaded}}})
		pce.Expect(overloaded)
		if status := pce.session.Status(); status.PeerOverload.Active() || !status.LocalOverload.Active() {
			t.Errorf("a PCE has peer overload %v and its own %v, want only its own", status.PeerOverload, status.LocalOverload)
		}
	})
}

// BenchmarkIdleSessions measures the heap and stack of a session that has been busy and is now quiet.
func BenchmarkIdleSessions(b *testing.B) {
	const sessions = 2000
	used := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapAlloc + m.StackInuse)
	}
	for b.Loop() {
		before := used()
		for range sessions {
			ours, theirs := wiretest.Pipe("192.0.2.1", "192.0.2.2")
			go func() { _ = pcep.NewSession(ours, usualConfig(pcep.RolePCE)).Run(b.Context(), func(pcep.Message) {}) }()
			script := wiretest.Play(b, theirs)
			script.Establish(usualOpen)
			script.Send(strings.Repeat(endOfSync, 100))
		}
		b.ReportMetric((used()-before)/sessions, "B/session")
	}
}
