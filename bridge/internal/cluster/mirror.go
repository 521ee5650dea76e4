package cluster

import (
	"context"
	"encoding/json"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
)

// A sighting is changes to the cluster's keys, or if whole is set, all the keys.
type sighting struct {
	whole  bool
	events []*clientv3.Event
}

func (t *term) watch(ctx context.Context, news chan<- sighting) {
	send := func(s sighting) error {
		select {
		case news <- s:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	follow := func() error {
		loading, cancel := context.WithTimeout(ctx, loadTimeout)
		defer cancel()
		resp, err := t.opts.Store.Client().Get(loading, string(t.keys), clientv3.WithPrefix())
		if err != nil {
			return err
		}
		all, revision := sighting{whole: true}, resp.Header.Revision
		for _, kv := range resp.Kvs {
			all.events = append(all.events, &clientv3.Event{Kv: kv})
		}
		if err := send(all); err != nil {
			return err
		}
		return t.opts.Store.Watch(ctx, string(t.keys), revision, func(events []*clientv3.Event) error {
			return send(sighting{events: events})
		})
	}
	for {
		err := follow()
		select {
		case <-ctx.Done():
			return
		case <-time.After(tick):
			t.opts.Log.Debug("reading the cluster's members again", "error", err)
		}
	}
}

// differences turns all the keys into the events that the mirror has missed.
func (t *term) differences(all []*clientv3.Event) (events []*clientv3.Event) {
	gone := maps.Clone(t.seen)
	for _, ev := range all {
		if gone[string(ev.Kv.Key)] != ev.Kv.ModRevision {
			events = append(events, ev)
		}
		delete(gone, string(ev.Kv.Key))
	}
	for key := range gone {
		events = append(events, &clientv3.Event{Type: clientv3.EventTypeDelete, Kv: &mvccpb.KeyValue{Key: []byte(key)}})
	}
	return events
}

// observe brings the mirror up to date, and passes the news on.
func (t *term) observe(ctx context.Context, s sighting) {
	if s.whole {
		s.events = t.differences(s.events)
	}
	var statuses []Status
	touched, now := map[netip.Addr]bool{}, time.Now()
	for _, ev := range s.events {
		key, present := string(ev.Kv.Key), ev.Type == clientv3.EventTypePut
		if t.seen[key] = ev.Kv.ModRevision; !present {
			delete(t.seen, key)
		}
		kind, rest, _ := strings.Cut(strings.TrimPrefix(key, string(t.keys)), "/")
		if kind == memberKind {
			t.observeMember(rest, ev.Kv.Value, present, now)
			continue
		}
		addr, name, _ := strings.Cut(rest, "/")
		pcc, err := netip.ParseAddr(addr)
		if err != nil {
			continue
		}
		ours := present && clientv3.LeaseID(ev.Kv.Lease) == t.lease.ID()
		switch kind {
		case statusKind:
			statuses = t.observeStatus(statuses, intent{pcc, name}, ev.Kv.Value, ours)
		case offerKind:
			r, o := t.router(pcc), Offer{}
			if delete(r.offers, name); present && json.Unmarshal(ev.Kv.Value, &o) == nil {
				r.offers[name] = o
			}
			touched[pcc] = true
		case holderKind:
			r := t.router(pcc)
			if r.holder, r.tenure = string(ev.Kv.Value), 0; ours {
				r.tenure = ev.Kv.ModRevision
			}
			touched[pcc] = true
		}
	}
	if s.whole && t.seen[t.keys.member(t.opts.Name)] == 0 {
		t.removed = true
	}
	for pcc := range touched {
		t.unsettled[pcc] = true
		t.show(pcc, t.routers[pcc], now)
	}
	t.deliver(ctx, statuses)
}

func (t *term) observeMember(name string, value []byte, present bool, now time.Time) {
	entry := &gen.Cluster_Member{Name: &name}
	if !present {
		t.removed = t.removed || name == t.opts.Name
		t.opts.Tree.Delete(entry, now)
		return
	}
	var m member
	if json.Unmarshal(value, &m) == nil {
		entry.GnmiAddress, entry.StartTime = &m.GNMIAddress, new(m.Started.Format(time.RFC3339))
	}
	t.opts.Tree.PutLearned(entry, now)
}

// show publishes a router to telemetry and to Remote.
func (t *term) show(pcc netip.Addr, r *router, now time.Time) {
	members := slices.Sorted(maps.Keys(r.offers))
	t.mu.Lock()
	delete(t.remote, pcc)
	for _, name := range members {
		best, found := t.remote[pcc]
		next := remoteOffer{r.offers[name], name == r.holder}
		if name != t.opts.Name && (!found || next.holds || !best.holds && next.Standing > best.Standing) {
			t.remote[pcc] = next
		}
	}
	t.mu.Unlock()

	entry := &gen.Cluster_HeadEnd{PccId: new(pcc.String()), ConnectedTo: members}
	if len(members) == 0 {
		t.opts.Tree.Delete(entry, now)
		return
	}
	if r.holder != "" {
		entry.Holder = new(r.holder)
	}
	t.opts.Tree.PutLearned(entry, now)
}
