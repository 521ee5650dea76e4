package terminal

import (
	"bufio"
	"context"
	"fmt"
	"slices"

	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
)

// Cluster shows the gateways that share this one's configuration, and which holds each router.
func (v View) Cluster(ctx context.Context) error {
	cluster := &gen.Cluster{Member: map[string]*gen.Cluster_Member{}, HeadEnd: map[string]*gen.Cluster_HeadEnd{}}
	err := v.Gateway.Read(ctx, func(entry ygot.GoStruct) {
		switch e := entry.(type) {
		case *gen.Root:
			cluster.LocalMember = new(e.GetPcep().GetEntity().GetCluster().GetLocalMember())
		case *gen.Cluster_Member:
			cluster.Member[e.GetName()] = e
		case *gen.Cluster_HeadEnd:
			cluster.HeadEnd[e.GetPccId()] = e
		}
	}, client.Entity("cluster/local-member"), client.Entity("cluster/member"), client.Entity("cluster/head-end").Key("pcc-id", v.Router))
	switch {
	case err != nil:
		return err
	case v.JSON:
		w := bufio.NewWriter(v.Out)
		writeJSON(w, appendJSON(nil, cluster))
		fmt.Fprintln(w)
		return w.Flush()
	case cluster.LocalMember == nil:
		v.note("This gateway is on its own; --etcd makes it one of a cluster.")
		return nil
	case len(cluster.Member) == 0:
		v.note("This gateway, %s, sees no members; 'pcep-gnmid show alarms' may say why.", Printable(*cluster.LocalMember))
		return nil
	}

	members, routers, held := inOrder(cluster.Member), inOrder(cluster.HeadEnd), map[string]int{}
	for _, r := range routers {
		held[r.GetHolder()]++
	}
	columns := []column{{title: "MEMBER", kind: nameColumn}, {title: "LOCAL"}, {title: "GNMI"}, {title: "STARTED", spare: 1}, {title: "HOLDS"}}
	err = v.table(table{columns, len(members), func(i int) []string {
		m := members[i]
		return []string{m.GetName(), when(m.GetName() == *cluster.LocalMember, "yes"), m.GetGnmiAddress(), clock(m.GetStartTime()), fmt.Sprint(held[m.GetName()])}
	}})
	if err != nil || len(routers) == 0 {
		return err
	}
	fmt.Fprintln(v.Out)
	slices.SortFunc(routers, func(a, b *gen.Cluster_HeadEnd) int {
		return parseAddress(a.GetPccId()).Compare(parseAddress(b.GetPccId()))
	})
	columns = []column{{title: "ROUTER"}, {title: "HOLDER", kind: nameColumn}, {title: "CONNECTED TO", kind: remarkColumn}}
	return v.table(table{columns, len(routers), func(i int) []string {
		return []string{routers[i].GetPccId(), routers[i].GetHolder(), join(", ", slices.Clone(routers[i].ConnectedTo)...)}
	}})
}
