// Package flow runs calls side by side, shares out the time until a deadline, and passes on how far a long job is.
package flow

import (
	"context"
	"time"

	"golang.org/x/sync/errgroup"
)

// atOnce bounds the connections that one piece of work opens to a service.
const atOnce = 8

// Each calls do for every item, a few at a time.
func Each[T any](items []T, do func(T)) {
	_ = Try(items, func(item T) error { do(item); return nil })
}

// Try is Each for calls that can fail. It makes them all, and returns the first error.
// If a call panics, so does Try, once the others have ended.
func Try[T any](items []T, do func(T) error) error {
	var group errgroup.Group
	group.SetLimit(atOnce)
	panics := make([]error, len(items))
	for i, item := range items {
		group.Go(func() (err error) {
			panics[i] = Catch(func() { err = do(item) })
			return err
		})
	}
	err := group.Wait()
	Repanic(panics...)
	return err
}

// Together makes the calls side by side.
func Together(calls ...func()) { Each(calls, func(call func()) { call() }) }

// KeepBack returns a context that ends earlier than ctx by reserve, or by a third of its time if that is less.
func KeepBack(ctx context.Context, reserve time.Duration) (context.Context, context.CancelFunc) {
	deadline, ok := ctx.Deadline()
	if !ok {
		return context.WithCancel(ctx)
	}
	return context.WithDeadline(ctx, deadline.Add(-min(reserve, time.Until(deadline)/3)))
}

// Sleep waits for d. It reports false, at once if it can tell, when ctx ends first.
func Sleep(ctx context.Context, d time.Duration) bool {
	if deadline, ok := ctx.Deadline(); ok && time.Until(deadline) <= d {
		return false
	}
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
