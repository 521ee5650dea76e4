package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"
)

// An Update gives the node at a path a value, in JSON.
type Update struct {
	Path Path
	JSON string
}

// Set makes the updates in one Set, and waits for as long as the gateway does.
func (c *Client) Set(ctx context.Context, updates ...Update) error {
	req := &gnmi.SetRequest{}
	for _, u := range updates {
		value := &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: []byte(u.JSON)}}
		req.Update = append(req.Update, &gnmi.Update{Path: u.Path.proto(), Val: value})
	}
	if _, err := c.gnmi.Set(ctx, req); err != nil {
		return c.explain(err)
	}
	return nil
}

// Read calls each with every entry that has something under the paths: an element of an
// outermost list, or the *gen.Root. An entry holds its keys and the leaves asked for. Read
// is a Subscribe ONCE, which unlike a Get has no limit on its size.
func (c *Client) Read(ctx context.Context, each func(ygot.GoStruct), paths ...Path) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(c.opts.Timeout, func() { cancel(c.silence()) })
	defer watchdog.Stop()

	entries, complete := assembler{emit: each}, false
	err := c.subscribe(ctx, &gnmi.SubscriptionList{Mode: gnmi.SubscriptionList_ONCE}, paths, func(resp *gnmi.SubscribeResponse) error {
		watchdog.Reset(c.opts.Timeout)
		if complete = resp.GetSyncResponse(); complete {
			return entries.flush()
		}
		return entries.add(resp.GetUpdate())
	})
	if err == nil && !complete {
		return fmt.Errorf("%s ended the subscription before the snapshot was complete", c.opts.Address)
	}
	return err
}

// List returns what Read finds of one type.
func List[T ygot.GoStruct](ctx context.Context, c *Client, paths ...Path) (all []T, err error) {
	err = c.Read(ctx, func(entry ygot.GoStruct) {
		if entry, ok := entry.(T); ok {
			all = append(all, entry)
		}
	}, paths...)
	return all, err
}

// Watch calls begun once the subscription is in force, and then each with every change
// under the paths, until ctx ends or something fails.
func (c *Client) Watch(ctx context.Context, begun func() error, each func(Change) error, paths ...Path) error {
	list := &gnmi.SubscriptionList{Mode: gnmi.SubscriptionList_STREAM, UpdatesOnly: true}
	err := c.subscribe(ctx, list, paths, func(resp *gnmi.SubscribeResponse) error {
		if resp.GetSyncResponse() {
			return begun()
		}
		for _, change := range changesIn(resp.GetUpdate()) {
			if err := each(change); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		return fmt.Errorf("%s ended the subscription", c.opts.Address)
	}
	return err
}

func (c *Client) subscribe(ctx context.Context, list *gnmi.SubscriptionList, paths []Path, each func(*gnmi.SubscribeResponse) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	list.Encoding = gnmi.Encoding_PROTO
	for _, path := range paths {
		list.Subscription = append(list.Subscription, &gnmi.Subscription{Path: path.proto(), Mode: gnmi.SubscriptionMode_ON_CHANGE})
	}
	stream, err := c.gnmi.Subscribe(ctx)
	if err == nil {
		err = stream.Send(&gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: list}})
	}
	if errors.Is(err, io.EOF) { // Recv has the reason.
		err = nil
	}
	for err == nil {
		var resp *gnmi.SubscribeResponse
		if resp, err = stream.Recv(); err != nil {
			break
		}
		if err := each(resp); err != nil {
			return err
		}
	}
	switch {
	case errors.Is(err, io.EOF):
		return nil
	case ctx.Err() != nil:
		return context.Cause(ctx)
	}
	return c.explain(err)
}
