package cluster

import (
	"context"
	"encoding/json"
	"net/netip"
	"slices"
	"strings"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

// maxReason keeps a transaction of statuses small.
const maxReason = 2048

// A Status is what the holder of a router makes of one intent, or of its deletion.
type Status struct {
	PCC  netip.Addr `json:"-"`
	Name string     `json:"-"`
	// Revision is that of the config.Change that was judged.
	Revision uint64 `json:"revision"`
	// Status is a name of the model's, such as "applied".
	Status string `json:"status,omitempty"`
	Reason string `json:"reason,omitempty"`
	PLSPID uint32 `json:"plsp-id,omitempty"`
	// Refused means that a Set that is waiting for this revision is to be undone.
	Refused bool `json:"refused,omitempty"`
	// Busy means that the router has yet to answer, so such a Set goes on waiting.
	Busy bool `json:"busy,omitempty"`
	// Deleting means that the intent is deleted, and the LSP is not yet.
	Deleting bool `json:"deleting,omitempty"`
	// Gone means that the intent is deleted and nothing is left to do. It is the
	// last Status of an intent, and gateways that join later do not receive it.
	Gone bool `json:"gone,omitempty"`
	// Withdrawn is never published. It is received, with only PCC and Name, when
	// the gateway that gave the last Status is no longer known to hold the router.
	Withdrawn bool `json:"-"`
}

type intent struct {
	pcc  netip.Addr
	name string
}

// Publish sends statuses to the other gateways, leaving out those of routers that
// this one does not hold. One that has not left yet is replaced by the next for
// the same intent, unless it is a refusal.
func (c *Cluster) Publish(statuses ...Status) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, s := range statuses {
		if c.held[s.PCC] == nil {
			continue
		}
		if len(s.Reason) > maxReason {
			s.Reason = strings.ToValidUTF8(s.Reason[:maxReason], "")
		}
		c.outbox.add(s)
	}
	c.signal()
}

// An outbox has the statuses that are still to be written, at most two for each
// intent. The newest go first, since a Set may be waiting for them behind all
// those of a router that has just been taken over.
type outbox struct {
	queued map[netip.Addr]map[string][]Status
	stack  []intent
}

func (o *outbox) add(s Status) {
	if o.queued == nil {
		o.queued = map[netip.Addr]map[string][]Status{}
	}
	if o.queued[s.PCC] == nil {
		o.queued[s.PCC] = map[string][]Status{}
	}
	queue := o.queued[s.PCC][s.Name]
	if len(queue) == 0 {
		o.stack = append(o.stack, intent{s.PCC, s.Name})
	}
	if len(queue) > 0 && queue[0].Refused && !s.Refused {
		queue = queue[:1]
	} else {
		queue = nil
	}
	o.queued[s.PCC][s.Name] = append(queue, s)
}

func (o *outbox) drop(pcc netip.Addr) {
	if len(o.queued[pcc]) > 0 {
		o.stack = slices.DeleteFunc(o.stack, func(i intent) bool { return i.pcc == pcc })
	}
	delete(o.queued, pcc)
}

// take removes the first status of up to n intents.
func (o *outbox) take(n int) []Status {
	from := max(0, len(o.stack)-n)
	top := slices.Clone(o.stack[from:])
	o.stack = o.stack[:from]
	taken := make([]Status, 0, len(top))
	for _, i := range top {
		queue := o.queued[i.pcc][i.name]
		taken = append(taken, queue[0])
		if delete(o.queued[i.pcc], i.name); len(queue) > 1 {
			o.add(queue[1])
		}
	}
	return taken
}

// putBack queues s ahead of whatever has come since for the same intent.
func (o *outbox) putBack(s Status) {
	later := slices.Clone(o.queued[s.PCC][s.Name])
	if len(later) > 0 {
		o.queued[s.PCC][s.Name] = []Status{s}
	} else {
		o.add(s)
	}
	for _, next := range later {
		o.add(next)
	}
}

// flush writes one transaction of statuses.
func (t *term) flush(ctx context.Context) error {
	t.mu.Lock()
	taken := t.outbox.take(store.MaxTxnOps)
	t.mu.Unlock()
	if len(taken) == 0 {
		return nil
	}
	ops := make([]clientv3.Op, len(taken))
	for i, s := range taken {
		if key := t.keys.status(s.PCC, s.Name); s.Withdrawn {
			ops[i] = clientv3.OpDelete(key)
		} else {
			ops[i] = t.put(key, encode(s))
		}
	}
	_, err := t.do(ctx, ops...)

	t.mu.Lock()
	defer t.mu.Unlock()
	for _, s := range taken {
		if err != nil {
			t.outbox.putBack(s)
		} else if s.Gone { // Watchers have it now, so its key can go.
			t.outbox.putBack(Status{PCC: s.PCC, Name: s.Name, Withdrawn: true})
		}
	}
	t.signal()
	return err
}

// observeStatus appends what the engine should hear of a status key, whose value
// is empty if it was deleted.
func (t *term) observeStatus(statuses []Status, i intent, value []byte, ours bool) []Status {
	known := t.statuses[i]
	delete(t.statuses, i)
	s := Status{PCC: i.pcc, Name: i.name}
	switch {
	case ours:
		return statuses
	case json.Unmarshal(value, &s) == nil:
		if !s.Gone {
			t.statuses[i] = true
		}
		return append(statuses, s)
	case known:
		return append(statuses, Status{PCC: i.pcc, Name: i.name, Withdrawn: true})
	}
	return statuses
}

func (t *term) deliver(ctx context.Context, statuses []Status) {
	if len(statuses) == 0 {
		return
	}
	var judged uint64
	for _, s := range statuses {
		judged = max(judged, s.Revision)
	}
	if err := t.opts.Store.Reach(ctx, judged); err != nil {
		t.lapsed.Store(true) // A gateway that is so far behind must not act either.
		for i, s := range statuses {
			statuses[i] = Status{PCC: s.PCC, Name: s.Name, Withdrawn: true}
		}
	}
	t.opts.Statuses(statuses)
}
