// Package relay stands between a head-end and its PCEs, and records who sent what.
package relay

import (
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A Kind is what a message asks or says of one LSP.
type Kind string

// What a PCE sends.
const (
	Create   Kind = "create"
	Update   Kind = "update"
	Delete   Kind = "delete"
	TakeOver Kind = "take over"
	Return   Kind = "return"
)

// What a head-end sends.
const (
	Report  Kind = "report"
	Removed Kind = "removed"
)

// An Event is one request or report.
type Event struct {
	At  time.Time
	PCE string
	// Session counts the connections to that PCE. A PLSP-ID lasts only as long as one.
	Session int
	Kind    Kind
	// Name is the message's, or else the last that was reported under the PLSP-ID.
	Name   string
	PLSPID uint32
	// FirstHop and Binding are labels, or 0 if there is none.
	FirstHop, Binding uint32
	Delegated         bool
}

// IsRequest reports whether a PCE sent it.
func (e Event) IsRequest() bool { return e.Kind != Report && e.Kind != Removed }

// A Relay carries the sessions of one head-end. The zero Relay is ready for use.
type Relay struct {
	mu     sync.Mutex
	events []Event
	names  map[string]map[uint32]string // by PCE
	opens  map[string]int               // two for each session
}

// A Port is where a head-end dials for one PCE.
type Port struct {
	Addr netip.AddrPort

	relay       *Relay
	tb          testing.TB
	pce, target string
	listener    net.Listener
}

// Listen opens a free port of an address until the test ends. It passes each connection
// to a PCE from the address that it came from.
func (r *Relay) Listen(tb testing.TB, at, pce, target string) *Port {
	tb.Helper()
	p := &Port{Addr: netip.AddrPortFrom(netip.MustParseAddr(at), 0), relay: r, tb: tb, pce: pce, target: target}
	p.Open()
	tb.Cleanup(p.Close)
	return p
}

// Close refuses new connections, as a PCE does that is not running. FRR keeps its
// delegations for a PCE at whose address anything answers.
func (p *Port) Close() { _ = p.listener.Close() }

// Open undoes Close.
func (p *Port) Open() {
	p.tb.Helper()
	listener, err := net.Listen("tcp", p.Addr.String())
	if err != nil {
		p.tb.Fatal(err)
	}
	p.listener, p.Addr = listener, listener.Addr().(*net.TCPAddr).AddrPort()
	go func() {
		for {
			down, err := listener.Accept()
			if err != nil {
				return
			}
			dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: down.RemoteAddr().(*net.TCPAddr).IP}}
			up, err := dialer.Dial("tcp", p.target)
			if err != nil {
				_ = down.Close()
				continue
			}
			go p.relay.carry(p.pce, up, down)
			go p.relay.carry(p.pce, down, up)
		}
	}()
}

// carry records all that a sender wrote, even if the far end has gone.
func (r *Relay) carry(pce string, to io.WriteCloser, from io.Reader) {
	defer to.Close() //nolint:errcheck // the other direction may have closed it
	for {
		frame, err := pcep.ReadFrame(from, nil)
		if err != nil {
			return
		}
		if message, err := (pcep.Codec{}).Decode(frame); err == nil {
			r.record(pce, message)
		}
		_, _ = to.Write(frame)
	}
}

func (r *Relay) record(pce string, message pcep.Message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.names == nil {
		r.names, r.opens = map[string]map[uint32]string{}, map[string]int{}
	}
	var blocks []pcep.Block
	switch m := message.(type) {
	case *pcep.Open:
		r.opens[pce]++
		r.names[pce] = map[uint32]string{}
	case *pcep.PCInitiate:
		blocks = m.Blocks
	case *pcep.PCUpd:
		blocks = m.Blocks
	case *pcep.PCRpt:
		blocks = m.Blocks
	}
	for i := range blocks {
		block := &blocks[i]
		if block.LSP == nil || block.IsEndOfSync() && message.Type() == pcep.TypePCRpt {
			continue
		}
		lsp := block.LSP
		e := Event{At: time.Now(), PCE: pce, Session: r.opens[pce] / 2, Kind: kindOf(message.Type(), block), Name: lsp.Name, PLSPID: lsp.PLSPID, Delegated: lsp.Delegate}
		if e.Name == "" {
			e.Name = r.names[pce][lsp.PLSPID]
		} else if !e.IsRequest() {
			r.names[pce][lsp.PLSPID] = e.Name
		}
		if len(block.Paths) > 0 && len(block.Paths[0].Hops) > 0 {
			e.FirstHop = block.Paths[0].Hops[0].Value
		}
		for _, binding := range dialect.Bindings(block) {
			e.Binding = max(e.Binding, binding.Label)
		}
		r.events = append(r.events, e)
	}
}

func kindOf(in pcep.MessageType, block *pcep.Block) Kind {
	switch lsp := block.LSP; {
	case in == pcep.TypePCRpt && lsp.Remove:
		return Removed
	case in == pcep.TypePCRpt:
		return Report
	case in == pcep.TypePCUpd && lsp.Delegate:
		return Update
	case in == pcep.TypePCUpd:
		return Return
	case block.SRP != nil && block.SRP.Remove:
		return Delete
	case lsp.PLSPID != 0:
		return TakeOver
	}
	return Create
}

// Events returns what has passed since a time, in order.
func (r *Relay) Events(since time.Time) []Event {
	r.mu.Lock()
	defer r.mu.Unlock()
	first, _ := slices.BinarySearchFunc(r.events, since, func(e Event, t time.Time) int { return e.At.Compare(t) })
	return slices.Clone(r.events[first:])
}

// Requests returns what the PCEs have sent since a time, in order.
func (r *Relay) Requests(since time.Time) []Event {
	return slices.DeleteFunc(r.Events(since), func(e Event) bool { return !e.IsRequest() })
}

// Sessions counts the sessions that have been opened with a PCE.
func (r *Relay) Sessions(pce string) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.opens[pce] / 2
}

// LSPs returns the last report to a PCE of each LSP that has not been removed.
func (r *Relay) LSPs(pce string) map[string]Event {
	lsps := map[string]Event{}
	for _, e := range r.Events(time.Time{}) {
		switch {
		case e.Kind == Removed:
			delete(lsps, e.Name)
		case e.Kind == Report && e.PCE == pce:
			lsps[e.Name] = e
		}
	}
	return lsps
}
