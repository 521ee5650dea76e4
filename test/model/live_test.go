// Package model walks the schema, to show that the product fills every state leaf and
// honours every configuration leaf.
package model

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/showcase"
)

func TestMain(m *testing.M) { rig.Main(m.Run) }

func TestEveryStateLeafIsFilled(t *testing.T) {
	t.Parallel()
	pce, headEnd := showcase.Pair(t)
	gateways := []*rig.Gateway{pce, headEnd, showcase.Scripted(t), showcase.Overloaded(t)}
	rig.Eventually(t, func() error {
		// The cluster needs etcd, so the interoperability tests check its leaves.
		missing := slices.DeleteFunc(showcase.Unfilled("", gateways...), func(path string) bool { return strings.HasPrefix(path, "cluster/") })
		if len(missing) > 0 {
			return fmt.Errorf("nothing fills these leaves; fill them and show it in package showcase, or deviate them away:\n%s", strings.Join(missing, "\n"))
		}
		return nil
	})
}

// renamed gives, for the leaves of an intent that lsp-db does not repeat in the same
// place, an LSP that uses the leaf and what its head-end must then show.
var renamed = map[string]struct{ lsp, leaf, value string }{
	"name":                              {"rsvp", "symbolic-path-name", "rsvp"},
	"control":                           {"rsvp", "initiation/enabled", "true"},
	"setup-type":                        {"rsvp", "pst", "path-setup-rsvp"},
	"metric/optimize":                   {"rsvp", "metric[type=te]/value", "0"},
	"association/type":                  {"rsvp", group + "/type", "path-protection"},
	"association/id":                    {"rsvp", group + "/id", "7"},
	"association/source":                {"rsvp", group + "/source", "192.0.2.1"},
	"association/global-source":         {"rsvp", group + "/global-source", "64496"},
	"association/extended-id":           {"rsvp", group + "/extended-id", "0a:0b:0c:0d"},
	"path/hop/transit-lsp/name":         {"stitched", "path[id=1]/hop[index=1]/label", "15001"},
	"path/hop/transit-lsp/pcc-id":       {"stitched", "path[id=1]/hop[index=1]/label", "15001"},
	"binding/requested/behavior":        {"srv6", "binding/allocated/behavior", "14"},
	"binding/requested/block-length":    {"srv6", "binding/allocated/block-length", "32"},
	"binding/requested/node-length":     {"srv6", "binding/allocated/node-length", "16"},
	"binding/requested/function-length": {"srv6", "binding/allocated/function-length", "16"},
	"binding/requested/argument-length": {"srv6", "binding/allocated/argument-length", "64"},
}

const group = "association-list[extended-id=0a:0b:0c:0d][global-source=64496][id=7][source=192.0.2.1][type=path-protection]"

// The head-end is a process of its own, so what it shows has crossed the wire.
func TestEveryLeafOfAnIntentReachesTheHeadEnd(t *testing.T) {
	t.Parallel()
	pce, headEnd := showcase.Pair(t)
	intents, list := pce.Read("lsps/lsp[pcc-id="+showcase.Addr+"]"), showcase.NodeOf("lsps/lsp")
	rig.Eventually(t, func() error {
		reported, arrived := headEnd.Reported(showcase.Addr), map[*schema.Node]bool{}
		for name, lsp := range reported {
			for leaf, value := range intents.Under(rig.Intent(showcase.Addr, name)) {
				n := showcase.NodeOf("lsps/lsp/" + leaf)
				if other, ok := renamed[strings.TrimPrefix(n.Path, list.Path+"/")]; ok {
					arrived[n] = reported[other.lsp][other.leaf] == other.value
				} else if n.Config && lsp[leaf] != value {
					return fmt.Errorf("%s has %s %q, but was given %q", name, leaf, lsp[leaf], value)
				} else if !slices.Contains(n.Entry.Default, value) { // a default could be there by chance
					arrived[n] = true
				}
			}
		}
		for _, n := range showcase.Leaves(list) {
			if n.Config && !arrived[n] {
				return fmt.Errorf("no intent of package showcase has brought %s to the head-end", n)
			}
		}
		return nil
	})
}
