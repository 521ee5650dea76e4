//go:build bench && linux

package bench

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A router is a head-end that does as it is asked at once, and sends one report a message.
type router struct {
	network *network
	number  int
	addr    netip.Addr
	id      string
	conn    net.Conn
	// requests counts the creates and updates that it has carried out.
	requests atomic.Int64

	mu   sync.Mutex // guards lsps while the gateway may make requests
	lsps []lsp
}

func appendMessage(b []byte, m pcep.Message) []byte {
	b, err := pcep.Codec{}.Append(b, m)
	if err != nil {
		panic(err)
	}
	return b
}

func appendReport(b []byte, block pcep.Block) []byte {
	return appendMessage(b, &pcep.PCRpt{Blocks: []pcep.Block{block}})
}

var (
	keepalive = appendMessage(nil, &pcep.Keepalive{})
	endOfSync = appendReport(nil, pcep.Block{LSP: &pcep.LSP{}, Paths: []pcep.Path{{}}})
)

// A script is what each router will send. It is made before the clock starts.
type script [][]byte

func (n *network) script(report func(*lsp) pcep.Block) script {
	s := make(script, len(n.routers))
	for i := range n.lsps {
		l := &n.lsps[i]
		s[l.router.number] = appendReport(s[l.router.number], report(l))
	}
	return s
}

func (s script) thenEndOfSync() script {
	for i := range s {
		s[i] = append(s[i], endOfSync...)
	}
	return s
}

// synchronisation reports every LSP.
func (n *network) synchronisation() script {
	return n.script(func(l *lsp) pcep.Block {
		block := l.report()
		block.LSP.Sync = true
		return block
	}).thenEndOfSync()
}

func (n *network) allAtOnce(tb testing.TB, do func(*router) error) {
	tb.Helper()
	var group errgroup.Group
	for _, r := range n.routers {
		group.Go(func() error { return do(r) })
	}
	check(tb, group.Wait())
}

func (n *network) play(tb testing.TB, s script) {
	tb.Helper()
	n.allAtOnce(tb, func(r *router) error { return r.send(s[r.number]) })
}

// connect has each router open a session and send its script. A session that ends
// before disconnect is called fails the test.
func (n *network) connect(tb testing.TB, pce string, s script) (disconnect func()) {
	tb.Helper()
	var running sync.WaitGroup
	stop := make(chan struct{})
	disconnect = sync.OnceFunc(func() {
		close(stop)
		for _, r := range n.routers {
			if r.conn != nil {
				_ = r.conn.Close() // nothing more is wanted of it
			}
		}
		running.Wait()
	})
	tb.Cleanup(disconnect)
	n.allAtOnce(tb, func(r *router) error {
		if err := r.open(pce); err != nil {
			return err
		}
		running.Go(func() { r.keepAlive(stop) })
		running.Go(func() {
			if err := r.serve(); !errors.Is(err, net.ErrClosed) {
				tb.Errorf("%s lost its session: %v", r.id, err)
			}
		})
		return r.send(s[r.number])
	})
	return disconnect
}

func (r *router) send(b []byte) error {
	_, err := r.conn.Write(b)
	return err
}

// open returns once the PCE's Open has come and been accepted.
func (r *router) open(pce string) (err error) {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: r.addr.AsSlice()}}
	if r.conn, err = dialer.Dial("tcp", pce); err != nil {
		return err
	}
	open := &pcep.Open{Keepalive: r.network.keepalive, DeadTimer: 4 * r.network.keepalive, Capabilities: pcep.Capabilities{
		Stateful: true, Update: true, Instantiation: true, ExplicitPath: true, TransitEligible: true, BSIDFallback: true,
		SetupTypes: []pcep.SetupType{pcep.SetupSR}, SR: &pcep.SRCapability{MSD: 10},
	}}
	if r.network.policies {
		open.AssociationTypes, open.SRPolicy = []pcep.AssociationType{pcep.AssociationSRPolicy}, &pcep.SRPolicyCapability{}
	}
	if err := errors.Join(r.conn.SetReadDeadline(time.Now().Add(time.Minute)), r.send(appendMessage(nil, open))); err != nil {
		return err
	}
	if _, err := pcep.ReadFrame(r.conn, nil); err != nil {
		return fmt.Errorf("%s had no Open: %w", r.id, err)
	}
	return r.send(keepalive)
}

func (r *router) keepAlive(stop <-chan struct{}) {
	for tick := time.Tick(time.Duration(r.network.keepalive) * time.Second); ; {
		select {
		case <-stop:
			return
		case <-tick:
			_ = r.send(keepalive) // serve finds out too
		}
	}
}

// serve answers requests until the session ends or the DeadTimer expires.
func (r *router) serve() (err error) {
	var frame, answers []byte
	for reader := bufio.NewReader(r.conn); ; {
		if reader.Buffered() == 0 {
			if len(answers) > 0 {
				err, answers = r.send(answers), answers[:0]
			}
			deadline := time.Now().Add(4 * time.Duration(r.network.keepalive) * time.Second)
			if err := errors.Join(err, r.conn.SetReadDeadline(deadline)); err != nil {
				return err
			}
		}
		if frame, err = pcep.ReadFrame(reader, frame); err != nil {
			return err
		}
		message, err := pcep.Codec{}.Decode(frame)
		if err != nil {
			return err
		}
		var requests []pcep.Block
		switch m := message.(type) {
		case *pcep.Keepalive:
		case *pcep.PCInitiate:
			requests = m.Blocks
		case *pcep.PCUpd:
			requests = m.Blocks
		default:
			return fmt.Errorf("it got a %v: %+v", m.Type(), m)
		}
		for i := range requests {
			report, err := r.carryOut(&requests[i])
			if err != nil {
				return err
			}
			answers = appendReport(answers, report)
		}
	}
}

// carryOut requires a request to be for an LSP as the network has it, and reports that.
func (r *router) carryOut(request *pcep.Block) (pcep.Block, error) {
	id, name := int(request.LSP.PLSPID), request.LSP.Name
	if id == 0 {
		id, _ = strconv.Atoi(name[strings.LastIndexByte(name, '-')+1:]) // 0 is refused below
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	var hops [len(lsp{}.hops)]uint32
	for i, hop := range request.Hops() {
		hops[i] = hop.Value
	}
	if id < 1 || id > len(r.lsps) || request.SRP.Remove || hops != r.lsps[id-1].hops {
		return pcep.Block{}, fmt.Errorf("nobody asked for %+v by way of %v", request.LSP, hops)
	}
	l := &r.lsps[id-1]
	l.created, l.srpID = true, request.SRP.ID
	r.requests.Add(1)
	return l.report(), nil
}

func (n *network) requests() (total int) {
	for _, r := range n.routers {
		total += int(r.requests.Load())
	}
	return total
}
