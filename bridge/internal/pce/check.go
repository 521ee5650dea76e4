package pce

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// anyRouter can be asked anything that PCEP can say. It stands in for one that is away.
var anyRouter = target{
	Advertised: pcep.Capabilities{AssociationTypes: []pcep.AssociationType{pcep.AssociationSRPolicy}, SRPolicy: &pcep.SRPolicyCapability{}, Color: true},
	Negotiated: pcep.Capabilities{ExplicitPath: true, TransitEligible: true},
	Local:      netip.IPv6Loopback(),
}

// Check judges the intents of a Set, first by themselves and then against their
// head-ends' sessions. A fault refuses the whole Set.
func (e *Engine) Check(after config.View, changes []config.Change) error {
	c := checker{e: e, after: after, targets: map[netip.Addr]*target{}}
	for _, change := range changes {
		entry, ok := change.After.(*gen.Lsps_Lsp)
		if !ok {
			continue
		}
		in, err := model.ParseIntent(entry)
		if err == nil {
			err = c.alone(in)
		}
		if err != nil {
			return config.Errorf(config.Invalid, "%s: %w", change.Key, err)
		}
		if err := c.live(in); err != nil {
			return config.Errorf(config.Precondition, "%s: %w", change.Key, err)
		}
	}
	return nil
}

type checker struct {
	e        *Engine
	after    config.View
	settings *gen.Entity
	targets  map[netip.Addr]*target // nil for a head-end that is away
	buffer   []byte
}

// alone checks what is wrong whatever the state of the network. It gives each leg and
// each dynamic path a stand-in segment, so that the request can be written.
func (c *checker) alone(in *model.Intent) error {
	standIn := binding.Value{Label: binding.FirstLabel}
	if in.Setup == pcep.SetupSRv6 {
		standIn = binding.Value{SID: netip.IPv6Loopback()}
	}
	for _, leg := range in.Legs {
		in.Paths[leg.Path].Hops[leg.Hop] = standIn.Hop()
	}
	if !in.Flags.Explicit {
		in.Paths = []pcep.Path{{Hops: []pcep.Hop{standIn.Hop()}}}
	}
	switch {
	case !in.Flags.Explicit && in.Setup == pcep.SetupRSVP:
		return errors.New("a dynamic path is stitched from binding SIDs, so it needs setup-type sr-mpls or srv6")
	case in.PCC.IsUnspecified() || in.PCC.IsMulticast():
		return fmt.Errorf("pcc-id %s is not the address of a router", in.PCC)
	}
	if loop := c.loop(in.Key, in.Legs, map[model.Key]bool{}); loop != nil {
		return fmt.Errorf("the path leads through itself, by way of %s", strings.Join(loop, ", "))
	}
	if len(in.Paths) > 1 { // one path always fits
		return c.write(&anyRouter, in)
	}
	return nil
}

// loop returns a chain of configured transit-lsp hops that leads back to self.
func (c *checker) loop(self model.Key, legs []model.Leg, seen map[model.Key]bool) []string {
	for _, leg := range legs {
		if leg.LSP == self {
			return []string{self.String()}
		}
		entry := c.intent(leg.LSP)
		if entry == nil || seen[leg.LSP] {
			continue
		}
		seen[leg.LSP] = true
		if in, err := model.ParseIntent(entry); err == nil {
			if rest := c.loop(self, in.Legs, seen); rest != nil {
				return append([]string{leg.LSP.String()}, rest...)
			}
		}
	}
	return nil
}

func (c *checker) intent(key model.Key) *gen.Lsps_Lsp {
	entry, _ := c.after.Get(config.KeyOf(&gen.Lsps_Lsp{PccId: model.Address(key.PCC), Name: &key.Name})).(*gen.Lsps_Lsp)
	return entry
}

func (c *checker) write(t *target, in *model.Intent) error {
	block, err := t.create(in)
	if err != nil {
		return err
	}
	block.SRP.ID = 1
	c.buffer, err = pcep.Codec{}.Append(c.buffer[:0], &pcep.PCInitiate{Blocks: []pcep.Block{block}})
	if errors.Is(err, pcep.ErrTooLong) {
		return fmt.Errorf("the LSP does not fit in a PCEP message of %d bytes; use fewer paths or hops", pcep.MaxMessageLen)
	}
	return err
}

func (c *checker) live(in *model.Intent) error {
	t := c.target(in.PCC)
	if t == nil {
		return nil
	}
	if c.settings == nil {
		c.settings = c.after.Get(config.Key{}).(*gen.Root).GetPcep().GetEntity()
	}
	if err := t.admit(in, c.settings); err != nil {
		return err
	}
	if err := c.write(t, in); err != nil {
		return err
	}
	c.e.mu.Lock()
	defer c.e.mu.Unlock()
	if fault := c.e.reportedFault(t, in); fault != "" {
		return errors.New(fault)
	}
	return nil
}

// target returns a head-end's session as the Set would leave it, or nil if it has none.
func (c *checker) target(addr netip.Addr) *target {
	if t, ok := c.targets[addr]; ok {
		return t
	}
	t := c.e.currentTarget(addr)
	if t != nil {
		t = new(*t)
		peer, _ := c.after.Get(config.KeyOf(&gen.Peers_Peer{Addr: model.Address(addr)})).(*gen.Peers_Peer)
		t.Profile = dialect.Detect(&pcep.Open{Capabilities: t.Advertised})
		if profile, err := dialect.ParseProfile(peer.GetProfile().String()); err == nil { // anything but auto
			t.Profile = profile
		}
	}
	c.targets[addr] = t
	return t
}

// reportedFault says what stands in an intent's way among the LSPs that its head-end reports.
func (e *Engine) reportedFault(headEnd *target, in *model.Intent) string {
	r, t, it := e.routers[in.PCC], e.tunnel(in.Key), e.find(in.Key)
	if t == nil || t.stale || !r.ready() {
		return ""
	}
	// What turns on a delegation that another gateway may have is judged once it is stored.
	switch owned := it != nil && it.owns(t); {
	case in.Delegated && !t.delegated && e.holds(r) && !e.split(r):
		return notDelegated
	case in.Delegated:
		return steeringFault(headEnd, in, t)
	case !owned && !adoptable(t, in) && (e.holds(r) || !t.created):
		return nameInUse(t)
	case owned && !t.delegated && e.cluster == nil && it.takeOverRefused():
		return it.problem
	}
	return ""
}
