//go:build soak

package soak

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

// maxEvents is small, so that the history is trimmed all the time.
const maxEvents = 400

// A chronicle is what subscribers have been told of the history.
type chronicle struct {
	t      *testing.T
	events map[uint32]rig.Leaves // by sequence
	newest uint32
}

// follow takes in events until the stream ends. It returns the sequences of its first snapshot.
func (c *chronicle) follow(ctx context.Context, gateway *rig.Client, mode gnmi.SubscriptionList_Mode) (snapshot []uint32) {
	stream, err := gateway.Subscribe(ctx, mode, "bsid-history/event")
	for synchronised := false; err == nil; {
		var response *gnmi.SubscribeResponse
		response, err = stream.Recv()
		synchronised = synchronised || response.GetSyncResponse()
		leaves := rig.Leaves{}
		leaves.Apply(response.GetUpdate())
		for entry, event := range leaves.Entries("sequence") {
			sequence := number(event["sequence"])
			switch known := c.events[sequence]; {
			case known != nil && !maps.Equal(known, event):
				c.t.Errorf("%s was %v, and is now %v", entry, known, event)
			case !synchronised:
				snapshot = append(snapshot, sequence)
			}
			c.events[sequence], c.newest = event, max(c.newest, sequence)
		}
	}
	return snapshot
}

// check reads the history, which must end no earlier than any stream did, and have no gap.
func (c *chronicle) check(gateway *rig.Client) error {
	streamed := c.newest
	kept := c.follow(c.t.Context(), gateway, gnmi.SubscriptionList_ONCE)
	if slices.Sort(kept); len(kept) == 0 {
		kept = []uint32{0}
	}
	first, last := kept[0], kept[len(kept)-1]
	// The events that are trimmed during the read may or may not be in it.
	recent := kept[max(0, len(kept)-maxEvents/2):]
	switch {
	case last < streamed:
		return fmt.Errorf("event %d was streamed, but the history ends at %d", streamed, last)
	case int(last-recent[0]) != len(recent)-1, first > 1 && len(kept) < maxEvents/2, len(kept) > 2*maxEvents:
		return fmt.Errorf("the history has the events %v", kept)
	}
	maps.DeleteFunc(c.events, func(sequence uint32, _ rig.Leaves) bool { return sequence < first })
	return nil
}

// checkNoNews checks that nothing has been recorded since, except a fallback of which the
// history had lost all trace by trimming.
func (c *chronicle) checkNoNews(since map[uint32]rig.Leaves) error {
	traced := map[key]bool{}
	for _, event := range since {
		traced[key{event["pcc-id"], event["name"]}] = true
	}
	for sequence, event := range c.events {
		if since[sequence] == nil && (event["outcome"] != "fallback" || traced[key{event["pcc-id"], event["name"]}]) {
			return fmt.Errorf("a restart that changed nothing recorded %v", event)
		}
	}
	return nil
}
