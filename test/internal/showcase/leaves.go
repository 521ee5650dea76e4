package showcase

import (
	"regexp"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// Leaves returns the model's leaves and leaf-lists at or below a node.
func Leaves(n *schema.Node) []*schema.Node {
	if n.IsLeaf() {
		return []*schema.Node{n}
	}
	var all []*schema.Node
	for _, child := range n.Children {
		all = append(all, Leaves(child)...)
	}
	return all
}

var keys = regexp.MustCompile(`\[[^]]*\]`)

// NodeOf returns the schema node of one of a client's paths.
func NodeOf(path string) *schema.Node {
	return schema.Find(strings.TrimSuffix(rig.Entity+keys.ReplaceAllString(path, ""), "/"))
}

// Unfilled returns the paths of the state leaves below a path that none of the gateways has.
func Unfilled(path string, gateways ...*rig.Gateway) []string {
	filled := map[*schema.Node]bool{}
	for _, g := range gateways {
		for leaf := range g.Read(path) {
			filled[NodeOf(leaf)] = true
		}
	}
	var missing []string
	for _, n := range Leaves(NodeOf(path)) {
		if !n.Config && !filled[n] {
			missing = append(missing, strings.TrimPrefix(n.Path, rig.Entity))
		}
	}
	return missing
}
