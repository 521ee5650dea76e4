package peers

import (
	"net/netip"
	"sync"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/describe"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// In each gatePeriod, failures to connect are logged for gateAddresses addresses, gateLines times each.
const (
	gatePeriod    = time.Minute
	gateAddresses = 50
	gateLines     = 2
)

// A logGate keeps peers that fail again and again from flooding the log.
type logGate struct {
	mu    sync.Mutex
	since time.Time
	lines map[netip.Addr]int
}

func (g *logGate) admits(addr netip.Addr) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.lines == nil || time.Since(g.since) >= gatePeriod {
		g.since, g.lines = time.Now(), map[netip.Addr]int{}
	}
	if n := g.lines[addr]; n == gateLines || n == 0 && len(g.lines) == gateAddresses {
		return false
	}
	g.lines[addr]++
	return true
}

// An errorEntry is the last PCErr in either direction.
type errorEntry = gen.Peers_Peer_LastErrorSent

func describeError(codec pcep.Codec, code pcep.ErrorCode, why string) *errorEntry {
	words := codec.ErrorText(code)
	if why != "" {
		words += ": " + model.Text(why)
	}
	return &errorEntry{Time: model.Time(time.Now()), ErrorType: new(code.Type()), ErrorValue: new(code.Value()), Text: &words}
}

// logErrors logs the latest PCErr in each direction, if it is new. It is called without the Manager's lock.
func (p *peer) logErrors() {
	if e := p.errorSent.Load(); p.loggedSent.Swap(e) != e {
		p.log.Warn("PCErr sent", "error", e.GetText())
	}
	if e := p.errorReceived.Load(); p.loggedReceived.Swap(e) != e {
		p.log.Warn("PCErr received", "error", e.GetText())
	}
}

func (s *Session) trace(direction string, m pcep.Message, fault *pcep.Error) {
	switch p := s.peer; {
	case !p.config.Load().GetTrace():
	case fault != nil:
		p.log.Info("PCEP trace", "direction", direction, "fault", fault)
	default:
		p.log.Info("PCEP trace", "direction", direction, "message", describe.Message(s.terms.codec(), m))
	}
}
