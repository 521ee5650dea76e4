//go:build bench && linux

package bench

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strconv"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// The network is varied enough that caches gain no more than they would in a real one.
const (
	nodes          = 4000
	firstNodeSID   = 16_000
	adjacencies    = 2000
	firstAdjacency = 24_000
	firstBinding   = 100_000
)

// A network is routers and their LSPs. The same sizes always give the same network.
type network struct {
	routers []*router
	byAddr  map[string]*router
	lsps    []lsp // by router, then by PLSP-ID
	// keepalive is what the routers send and expect, in seconds. The DeadTimer is four times that.
	keepalive uint8
	// policies makes each LSP the one candidate path of an SR Policy (RFC 9862).
	policies bool
}

// An lsp has four hops, a binding SID and both flags.
type lsp struct {
	router  *router
	index   int // in the network
	plspID  uint32
	srpID   uint32 // of the last request about it
	hops    [4]uint32
	binding uint32
	tailEnd uint16
	down    bool
	created bool // by the gateway
}

func newNetwork(routers, count int) *network {
	n := &network{byAddr: map[string]*router{}, lsps: make([]lsp, count), keepalive: 30}
	random := rand.New(rand.NewPCG(1, 2))
	for i := range routers {
		first, end := i*count/routers, (i+1)*count/routers
		r := &router{network: n, number: i, lsps: n.lsps[first:end]}
		r.addr = netip.AddrFrom4([4]byte{127, byte(1 + i/62500), byte(i / 250 % 250), byte(1 + i%250)})
		r.id = r.addr.String()
		n.routers, n.byAddr[r.id] = append(n.routers, r), r
		binding := firstBinding + random.Uint32N(500_000)
		for j := range r.lsps {
			binding += 2 + 2*random.Uint32N(4) // the value after each is kept free
			l := lsp{router: r, index: first + j, plspID: uint32(j + 1), binding: binding, tailEnd: uint16(random.IntN(nodes))}
			for k := range l.hops {
				if l.hops[k] = firstNodeSID + random.Uint32N(nodes); k > 0 && random.IntN(3) == 0 {
					l.hops[k] = firstAdjacency + random.Uint32N(adjacencies)
				}
			}
			l.hops[len(l.hops)-1] = firstNodeSID + uint32(l.tailEnd)
			r.lsps[j] = l
		}
	}
	return n
}

// usualNetwork has the usual number of LSPs on each router.
func usualNetwork(count int) *network { return newNetwork(max(count / *lspsPerRouter, 1), count) }

var classes = [...]string{"gold", "low-latency", "bulk", "voice", "best-effort"}

// name ends with the PLSP-ID.
func (l *lsp) name() string {
	return fmt.Sprintf("pe%d-to-pe%d-%s-%d", l.router.number, l.tailEnd, classes[l.index%len(classes)], l.plspID)
}

func (l *lsp) destination() netip.Addr {
	return netip.AddrFrom4([4]byte{10, 255, byte(l.tailEnd >> 8), byte(l.tailEnd)})
}

func (l *lsp) report() pcep.Block {
	status := pcep.StatusUp
	if l.down {
		status = pcep.StatusDown
	}
	hops := make([]pcep.Hop, len(l.hops))
	for i, label := range l.hops {
		hops[i] = pcep.Hop{Kind: pcep.HopLabel, Value: label}
	}
	source := l.router.addr
	return pcep.Block{
		Associations: l.associations(),
		SRP:          &pcep.SRP{ID: l.srpID, SetupType: pcep.SetupSR},
		LSP: &pcep.LSP{
			PLSPID: l.plspID, Name: l.name(), Delegate: true, Admin: true, Create: l.created, Status: status,
			Identifiers:   &pcep.Identifiers{Sender: source, Endpoint: l.destination(), ExtendedTunnelID: source, LSPID: 1, TunnelID: uint16(l.plspID)},
			ExtendedFlags: &pcep.ExtendedFlags{Explicit: true, TransitEligible: true},
			Bindings:      []pcep.Binding{{Label: l.binding, Allocated: true}},
		},
		Paths: []pcep.Path{{Hops: hops}},
	}
}

func (l *lsp) associations() []pcep.Association {
	if !l.router.network.policies {
		return nil
	}
	id, _ := pcep.SRPolicyID{Color: l.plspID, Endpoint: l.destination()}.MarshalBinary() // it has an end point
	return []pcep.Association{{
		Type: pcep.AssociationSRPolicy, ID: 1, Source: l.router.addr, ExtendedID: id, Preference: new(uint32(100)),
		CandidatePath: &pcep.CandidatePathID{Origin: pcep.OriginConfiguration, ASN: 64512, Originator: l.router.addr, Discriminator: 1},
	}}
}

// A leaf has a path within its entry, and a value as text with no quotes or module.
type leaf struct{ path, value string }

func decimal[N uint16 | uint32](n N) string { return strconv.FormatUint(uint64(n), 10) }

// hopPaths are the paths of each hop's index, label and loose.
var hopPaths = func() (paths [len(lsp{}.hops)][3]string) {
	for i := range paths {
		hop := fmt.Sprintf("/path[id=1]/hop[index=%d]/", i+1)
		paths[i] = [...]string{hop + "index", hop + "label", hop + "loose"}
	}
	return paths
}()

// appendState appends every leaf that lsp-db should have for the LSP, apart
// from those of its association-list.
func (l *lsp) appendState(leaves []leaf) []leaf {
	id, status := l.router.id, "up"
	if l.down {
		status = "down"
	}
	leaves = append(leaves,
		leaf{"/pcc-id", id}, leaf{"/plsp-id", decimal(l.plspID)}, leaf{"/lsp-id", "1"}, leaf{"/tunnel-id", decimal(uint16(l.plspID))},
		leaf{"/source", id}, leaf{"/extended-tunnel-id", id}, leaf{"/destination", l.destination().String()},
		leaf{"/symbolic-path-name", l.name()}, leaf{"/pst", "path-setup-sr"}, leaf{"/stale", "false"},
		leaf{"/admin-state", "true"}, leaf{"/operational-state", status}, leaf{"/last-error", "no-error-lsp-error"},
		leaf{"/delegated/enabled", "true"}, leaf{"/delegated/peer", id}, leaf{"/initiation/enabled", strconv.FormatBool(l.created)},
		leaf{"/binding/allocated/label", decimal(l.binding)}, leaf{"/binding/status", "allocated"}, leaf{"/binding/on-unavailable", "fail"},
		leaf{"/path-type", "explicit"}, leaf{"/path-type-source", "signalled"}, leaf{"/path[id=1]/id", "1"},
		leaf{"/transit-eligible", "true"}, leaf{"/transit-eligible-source", "signalled"}, leaf{"/transit-usable", strconv.FormatBool(!l.down)},
	)
	for i, paths := range hopPaths {
		leaves = append(leaves, leaf{paths[0], strconv.Itoa(i + 1)}, leaf{paths[1], decimal(l.hops[i])}, leaf{paths[2], "false"})
	}
	if l.created {
		leaves = append(leaves, leaf{"/initiation/peer", id}, leaf{"/binding/requested/label", decimal(l.binding)})
	}
	if l.router.network.policies {
		leaves = append(leaves, leaf{"/color", decimal(l.plspID)}, leaf{"/preference", "100"}, leaf{"/originator/protocol", "30"},
			leaf{"/originator/asn", "64512"}, leaf{"/originator/address", id}, leaf{"/originator/discriminator", "1"})
	}
	if l.srpID != 0 {
		leaves = append(leaves, leaf{"/delegated/srp-id", decimal(l.srpID)})
	}
	return leaves
}
