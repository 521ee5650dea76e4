package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"
)

const (
	// stopDeadline is above all the waits of an orderly stop. Only something stuck, such as a disk, reaches it.
	stopDeadline = 30 * time.Second
	// lastMoments is what a command that has been hurried gets to close its files.
	lastMoments = 3 * time.Second
	// echoTime is how soon a second signal is taken for the first again. timeout(1), for one,
	// signals both the process and its group.
	echoTime = 250 * time.Millisecond
)

// untilSignalled runs a command that lasts. The first signal ends its ctx, and it should
// then stop in good order. A second signal, or the deadline, ends hurry; a command that
// still does not return is left behind.
func untilSignalled(ctx context.Context, signals <-chan os.Signal, run func(ctx, hurry context.Context) error) error {
	hurry, rush := context.WithCancelCause(context.WithoutCancel(ctx))
	defer rush(nil)
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	done := make(chan error, 1)
	go func() { done <- run(ctx, hurry) }()

	select {
	case err := <-done:
		return err
	case <-ctx.Done():
	case s := <-signals:
		stop(fmt.Errorf("signal: %v", s))
	}
	for began, deadline := time.Now(), time.After(stopDeadline); hurry.Err() == nil; {
		select {
		case err := <-done:
			return err
		case <-signals:
			if time.Since(began) >= echoTime {
				rush(errors.New("there was a second signal"))
			}
		case <-deadline:
			rush(fmt.Errorf("stopping took more than %v", stopDeadline))
		}
	}
	select {
	case err := <-done:
		return err
	case <-time.After(lastMoments):
		return fmt.Errorf("gave up stopping in good order: %w", context.Cause(hurry))
	}
}

// unlessStopped drops the error of work that was told to stop, since that is no failure.
func unlessStopped(ctx context.Context, err error) error {
	select {
	case <-ctx.Done():
		return nil
	default:
		return err
	}
}
