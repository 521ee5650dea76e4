package peers

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/value"
	"github.com/openconfig/ygot/ygot"
	"github.com/openconfig/ygot/ytypes"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

const (
	keepalive = wiretest.Keepalive
	// quietOpen has U and I, and no timers.
	quietOpen = "20010014 01100010 20000007 00100004 00000005"
	endOfSync = "200a0010 20100008 00000000 07100004"
	self      = "192.0.2.100"
	r1, r2    = "192.0.2.1", "192.0.2.2"
	stranger  = "198.51.100.1"
)

var pcErr, closed = wiretest.PCErr, wiretest.Close("01")

// A bench is a Manager with everything around it played by the test: the tree, the engine, the log and the network.
type bench struct {
	*Manager
	t       *testing.T
	dialled chan net.Conn // the far ends

	mu        sync.Mutex
	entries   map[string]*gen.Peers_Peer
	isLearned map[string]bool
	puts      int
	read      func()
	events    []string
	live      map[string]*Session
	log       strings.Builder
	onMessage func(*Session, pcep.Message)
	onDown    func()
	version   uint64
	dialErr   error
	dials     []time.Time
}

func newBench(t *testing.T, opts Options) *bench {
	t.Helper()
	b := &bench{
		t: t, dialled: make(chan net.Conn, 16),
		entries: map[string]*gen.Peers_Peer{}, isLearned: map[string]bool{}, live: map[string]*Session{},
	}
	opts.Tree, opts.Log = b, slog.New(slog.NewTextHandler(b, nil))
	opts.Allow = append(opts.Allow, netip.MustParsePrefix("192.0.2.0/24"))
	var err error
	if b.Manager, err = New(opts); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = b.Shutdown(context.Background()) })
	return b
}

// inMemory returns a started bench that uses no socket, and by default sends no Keepalives.
func inMemory(t *testing.T, opts Options) *bench {
	t.Helper()
	b := newBench(t, opts)
	b.role, b.dial = b, b.dialPipe
	b.setEntity(func(*gen.Entity) {})
	return b
}

func (b *bench) dialPipe(_ context.Context, _ netip.Addr, pce netip.AddrPort, _ string) (net.Conn, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.dials = append(b.dials, time.Now())
	if b.dialErr != nil {
		return nil, b.dialErr
	}
	ours, theirs := wiretest.Pipe(self, pce.Addr().String())
	b.dialled <- theirs
	return ours, nil
}

func (b *bench) connect(from string) *wiretest.Script {
	ours, theirs := wiretest.Pipe(self, from)
	b.accept(ours, "")
	return wiretest.Play(b.t, theirs)
}

func (b *bench) establish(from, open string) *wiretest.Script {
	b.t.Helper()
	router := b.connect(from)
	router.Establish(open)
	synctest.Wait()
	return router
}

// establishOverTCP waits for an answer from the established session, as there is no bubble to wait on.
func (b *bench) establishOverTCP(key string) *wiretest.Script {
	b.t.Helper()
	conn, err := pcep.Dial(b.t.Context(), netip.Addr{}, b.Addr(), key)
	if err != nil {
		b.t.Fatal(err)
	}
	router := wiretest.Play(b.t, conn)
	router.Establish(quietOpen)
	router.Send("20630004")
	router.Expect(pcErr("0200"))
	return router
}

func rootWith(change func(*gen.Entity)) *gen.Root {
	root := &gen.Root{}
	entity := root.GetOrCreatePcep().GetOrCreateEntity()
	entity.KeepaliveTimer = new(uint8(0))
	change(entity)
	return root
}

func (b *bench) setEntity(change func(*gen.Entity)) {
	b.Configure([]config.Change{{After: rootWith(change)}})
}

// setPeer deletes the peer if entry is nil.
func (b *bench) setPeer(addr string, entry *gen.Peers_Peer) {
	change := config.Change{Key: config.Key{List: peerList, ID: addr}}
	if entry != nil {
		entry.Addr, change.After = &addr, entry
	}
	b.Configure([]config.Change{change})
}

func (b *bench) locked(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f()
}

func (b *bench) put(entry ygot.GoStruct, learned bool) {
	p := entry.(*gen.Peers_Peer)
	b.locked(func() { b.entries[*p.Addr], b.isLearned[*p.Addr], b.puts = p, learned, b.puts+1 })
}

func (b *bench) Put(entry ygot.GoStruct, _ time.Time)        { b.put(entry, false) }
func (b *bench) PutLearned(entry ygot.GoStruct, _ time.Time) { b.put(entry, true) }
func (b *bench) BeforeRead(_ ygot.GoStruct, refresh func())  { b.read = refresh }

func (b *bench) Delete(entry ygot.GoStruct, _ time.Time) {
	b.locked(func() { delete(b.entries, *entry.(*gen.Peers_Peer).Addr) })
}

func (b *bench) Write(line []byte) (n int, err error) {
	b.locked(func() { n, err = b.log.Write(line) })
	return n, err
}

func (b *bench) DBVersion(netip.Addr) (version uint64, ok bool) {
	b.locked(func() { version = b.version })
	return version, version != 0
}

func (b *bench) Up(s *Session) Handler {
	h := recorder{b, s}
	b.locked(func() { b.live[s.Addr().String()] = s })
	h.note("up")
	return h
}

type recorder struct {
	*bench
	session *Session
}

func (r recorder) note(event string) {
	r.locked(func() { r.events = append(r.events, r.session.Addr().String()+" "+event) })
}

func (r recorder) Handle(m pcep.Message) {
	r.note(m.Type().String())
	if r.onMessage != nil {
		r.onMessage(r.session, m)
	}
}

func (r recorder) OverloadCleared() { r.note("overload cleared") }

func (r recorder) Down() {
	if r.onDown != nil {
		r.onDown()
	}
	r.note("down")
}

// session returns the latest session with r1.
func (b *bench) session() (s *Session) {
	synctest.Wait()
	b.locked(func() { s = b.live[r1] })
	return s
}

// wantEvents checks what the engine has been told since the last call.
func (b *bench) wantEvents(want ...string) {
	b.t.Helper()
	synctest.Wait()
	var got []string
	b.locked(func() { got, b.events = b.events, nil })
	if diff := cmp.Diff(want, got); diff != "" {
		b.t.Errorf("events (-want +got):\n%s", diff)
	}
}

// published returns what a reader of the tree would see of a peer.
func (b *bench) published(addr string) (entry *gen.Peers_Peer, learned bool) {
	b.read()
	b.locked(func() { entry, learned = b.entries[addr], b.isLearned[addr] })
	return entry, learned
}

// leaves returns a peer's leaves by path, with its one session under "session".
func (b *bench) leaves(addr string) map[string]string {
	b.t.Helper()
	entry, _ := b.published(addr)
	if entry == nil {
		b.t.Fatalf("%s is not in the tree", addr)
	}
	if err := entry.Validate(&ytypes.LeafrefOptions{IgnoreMissingData: true}); err != nil {
		b.t.Errorf("the entry of %s breaks the schema: %v", addr, err)
	}
	notifications, err := ygot.TogNMINotifications(entry, 0, ygot.GNMINotificationsConfig{UsePathElem: true})
	if err != nil {
		b.t.Fatal(err)
	}
	short := strings.NewReplacer("/sessions/session[initiator=remote]", "/session", "/sessions/session[initiator=local]", "/session")
	leaves := map[string]string{}
	for _, update := range notifications[0].GetUpdate() {
		path, _ := ygot.PathToString(update.GetPath())
		v, _ := value.ToScalar(update.GetVal())
		leaves[short.Replace(path)[1:]] = fmt.Sprint(v)
	}
	return leaves
}

// wantLeaves checks lines of a path, a space and a value. A value that ends in "..." is a prefix, and "-" is none.
func (b *bench) wantLeaves(addr, lines string) {
	b.t.Helper()
	synctest.Wait()
	leaves := b.leaves(addr)
	for line := range strings.Lines(strings.TrimSpace(lines)) {
		path, want, _ := strings.Cut(strings.TrimSpace(line), " ")
		got, ok := leaves[path]
		if !ok {
			got = "-"
		}
		if prefix, open := strings.CutSuffix(want, "..."); got != want && (!open || !strings.HasPrefix(got, prefix)) {
			b.t.Errorf("%s of %s is %q, want %q", path, addr, got, want)
		}
	}
}

func (b *bench) logged(words string) (n int) {
	b.locked(func() { n = strings.Count(b.log.String(), words) })
	return n
}
