package store

import (
	"context"
	"time"
)

// retryPause separates attempts at something that has failed.
const retryPause = 500 * time.Millisecond

// signal wakes whoever awaits c, which has room for one.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// await reports whether c was ready before ctx ended.
func await[T any](ctx context.Context, c <-chan T) bool {
	select {
	case <-c:
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}

// sleep reports whether d passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool { return await(ctx, time.After(d)) }
