package bridge

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

var (
	seeds   = flag.Uint64("seeds", 6, "how many seeds TestRandomOperations runs")
	verbose = flag.Bool("trace", false, "show the logs and messages of TestRandomOperations")
)

const (
	headEndAddr = "192.0.2.1"
	operations  = 80
	// calm outlasts every back-off and timeout, unless a request keeps ending sessions.
	calm = 20 * time.Minute
)

// TestRandomOperations drives two PCEs and a head-end at random. No value is ever allocated
// twice or leaked, and the three agree once all is quiet. A seed fixes the operations, but
// not how the speakers' goroutines interleave. For a longer run:
//
//	go test ./bridge -run TestRandomOperations -seeds 500
func TestRandomOperations(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) {
				n := newNetwork(t, seed)
				for i := 1; i <= operations; i++ {
					n.operate()
					if n.IntN(4) > 0 { // Otherwise the next operation races with this one's messages.
						synctest.Wait()
						n.checkValues()
					}
					if i%20 == 0 {
						n.settle()
					}
				}
				for _, s := range n.speakers() {
					n.deleteAll(s)
				}
				n.settle()
				n.checkEmpty()
			})
		})
	}
}

// A network is a head-end and its PCEs.
type network struct {
	*rand.Rand
	t    *testing.T
	head *speaker
	pces []*speaker
}

func newNetwork(t *testing.T, seed uint64) *network {
	t.Helper()
	n := &network{Rand: rand.New(rand.NewPCG(seed, 0)), t: t, head: newSpeaker(t, headEndAddr, pcep.RolePCC)}
	links := map[string]*link{}
	for _, addr := range []string{"192.0.2.101", "192.0.2.102"} {
		pce := newSpeaker(t, addr, pcep.RolePCE)
		pce.link, pce.opts.Allow = &link{}, []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}
		n.pces, links[addr] = append(n.pces, pce), pce.link
	}
	n.head.opts.Source = netip.MustParseAddr(headEndAddr)
	n.head.opts.dial = func(_ context.Context, source netip.Addr, pce netip.AddrPort, _ string) (net.Conn, error) {
		return links[pce.Addr().String()].dial(source)
	}
	for _, s := range n.speakers() {
		s.start()
		t.Cleanup(s.stop)
	}
	n.head.replace(map[string]string{
		"bsid-pools/pool[name=labels]":       `{"label-range":{"first":200,"last":202}}`,
		"bsid-pools/pool[name=sids]":         `{"srv6-range":{"first":"2001:db8:b::200","last":"2001:db8:b::201"}}`,
		"bsid-pools/pool[name=kept]":         `{"label-range":{"first":103,"last":103},"reserved":true}`,
		"bsid-pools/requestable/srv6-prefix": `["2001:db8:b::/64"]`,
	})
	for _, pce := range n.pces {
		n.head.replace(n.peer(pce.addr, 0))
	}
	return n
}

func (n *network) speakers() []*speaker { return append(slices.Clone(n.pces), n.head) }

func pick[T any](n *network, choices ...T) T { return choices[n.IntN(len(choices))] }

func (n *network) operate() {
	anyone, pce := pick(n, n.speakers()...), pick(n, n.pces...)
	switch roll := n.IntN(100); {
	case roll < 58:
		n.setIntents(anyone)
	case roll < 62:
		n.head.replace(map[string]string{
			"bsid-pools/pool[name=labels]/label-range/last": fmt.Sprint(200 + n.IntN(4)),
			"bsid-pools/pool[name=kept]":                    pick(n, "", fmt.Sprintf(`{"label-range":{"first":%[1]d,"last":%[1]d},"reserved":true}`, 100+n.IntN(4))),
		})
	case roll < 66:
		n.head.replace(n.peer(pce.addr, 25))
	case roll < 70:
		pce.replace(n.peer(headEndAddr, 25))
	case roll < 72:
		anyone.replace(map[string]string{"set-timeout": pick(n, "0", "5")})
	case roll < 74:
		anyone.replace(map[string]string{"default-on-unavailable": pick(n, `"fail"`, `"fallback"`, `"down"`)})
	case roll < 76:
		pce.replace(map[string]string{"actions/resynchronize": `"` + headEndAddr + `"`})
	case roll < 82:
		lasting := n.IntN(2) == 0
		n.t.Logf("%s: cut, lasting %t", pce.addr, lasting)
		pce.link.cut(lasting)
	case roll < 85:
		n.t.Logf("%s: mend", pce.addr)
		pce.link.mend()
	case roll < 90:
		n.t.Logf("%s: restart", anyone.addr)
		anyone.stop()
		n.pass(pick(n, 0, 0, 15*time.Second, 3*time.Minute))
		anyone.start()
	default:
		n.pass(pick(n, time.Second, 2*time.Second, 15*time.Second, 3*time.Minute))
	}
}

func (n *network) pass(d time.Duration) {
	n.t.Logf("%v pass", d)
	time.Sleep(d)
}

// peer returns the configuration of a peer, with each capability off in that many cases of 100.
func (n *network) peer(addr string, off int) map[string]string {
	json := fmt.Sprintf(`{"trace":%t,"advertise":{"bsid-fallback":%t,"explicit-path":%t,"transit-eligible":%t}`,
		*verbose, n.IntN(100) >= off, n.IntN(100) >= off, n.IntN(100) >= off)
	if addr != headEndAddr {
		json += fmt.Sprintf(`,"delegation-pref":%d`, n.IntN(3))
	}
	return map[string]string{"peers/peer[addr=" + addr + "]": json + "}"}
}

// Each speaker has names of its own, and all of them contend for one more.
const contested = "contested"

func ownName(s *speaker, i int) string {
	return fmt.Sprintf("%s-%d", s.addr[strings.LastIndex(s.addr, ".")+1:], i)
}

func intentPath(name string) string { return "lsps/lsp[pcc-id=" + headEndAddr + "][name=" + name + "]" }

// setIntents creates, changes and deletes a few intents in one Set.
func (n *network) setIntents(s *speaker) {
	nodes, next := map[string]string{}, maps.Clone(s.intents)
	for range pick(n, 1, 1, 1, 2, 3) {
		i := n.IntN(4)
		name, control := ownName(s, i), "initiate"
		switch roll := n.IntN(10); {
		case roll == 0:
			name, i = contested, 0
		case s == n.head && roll < 7:
			control = "delegated"
		case s != n.head && roll < 3:
			name, control = ownName(n.head, i), "delegated"
		}
		if delete(next, name); n.IntN(4) > 0 {
			next[name] = n.intent(s, control, i)
		}
		nodes[intentPath(name)] = next[name]
	}
	if s.replace(nodes) {
		s.intents = next
	}
}

// intent returns a random intent. The fourth of each speaker is SRv6. Few values and colours
// are drawn, so that LSPs contend for the values and at times share an SR Policy.
func (n *network) intent(s *speaker, control string, i int) string {
	hop := fmt.Sprintf(`"label":%d`, 16001+n.IntN(3))
	value := fmt.Sprintf(`"label":%d`, pick(n, 100, 100, 101, 102, 103, 200, 201))
	destination := "192.0.2.9"
	if i == 3 {
		hop, destination = fmt.Sprintf(`"srv6-sid":"2001:db8:a::%d"`, 1+n.IntN(3)), "2001:db8::9"
		value = fmt.Sprintf(`"srv6-sid":"2001:db8:b::%d"`, pick(n, 100, 100, 200))
	}
	json := fmt.Sprintf(`{"control":%q,"path":[{"id":1,"hop":[{"index":1,%s}]}],"transit-eligible":%t`, control, hop, n.IntN(2) == 0)
	if s == n.head || control == "initiate" {
		json += fmt.Sprintf(`,"destination":%q%s`, destination, pick(n, "", "", "", "", `,"color":1`, `,"color":2`))
	}
	policy := pick(n, "", `,"on-unavailable":"fail"`, `,"on-unavailable":"fallback"`, `,"on-unavailable":"fallback"`, `,"on-unavailable":"down"`, `,"on-unavailable":"down"`)
	switch roll := n.IntN(10); {
	case roll < 2:
		json += `,"binding":{"requested":{"any":true}}`
	case roll < 9:
		json += `,"binding":{"requested":{` + value + "}" + policy + "}"
	}
	return json + "}"
}

func (n *network) deleteAll(s *speaker) {
	if !s.replace(map[string]string{"lsps/lsp": ""}) {
		n.t.Fatal("deleting every intent was refused")
	}
	clear(s.intents)
}

// settle lets the network become quiet, and checks all that must then hold.
func (n *network) settle() {
	for _, pce := range n.pces {
		pce.link.mend()
	}
	n.pass(calm)
	synctest.Wait()
	n.checkValues()
	n.checkIntents(n.head)
	for _, pce := range n.pces {
		n.checkView(pce)
		n.checkIntents(pce)
	}
	if n.t.Failed() {
		n.t.FailNow()
	}
}
