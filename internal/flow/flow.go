// Package flow runs calls side by side, shares out the time until a deadline, and passes on how far a long job is.
package flow

import (
	"cmp"
	"context"
	"time"

	"golang.org/x/sync/errgroup"
)

// atOnce bounds the connections that one piece of work opens to a service.
const atOnce = 8

// Each calls do for every item, a few at a time. If a call panics, so does Each, once the others have ended.
func Each[T any](items []T, do func(T)) { EachAtMost(atOnce, items, do) }

// EachAtMost is Each with that many calls at a time.
func EachAtMost[T any](limit int, items []T, do func(T)) {
	var group errgroup.Group
	group.SetLimit(limit)
	panics := make([]error, len(items))
	for i, item := range items {
		group.Go(func() error {
			panics[i] = Catch(func() { do(item) })
			return nil
		})
	}
	_ = group.Wait() // no call returns an error
	Repanic(panics...)
}

// Try is Each for calls that can fail. It makes them all, and returns the error of the first item that has one.
func Try[T any](items []T, do func(T) error) error { return cmp.Or(Map(items, do)...) }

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
	deadline, hasDeadline := ctx.Deadline()
	if hasDeadline && time.Until(deadline) <= d {
		return false
	}
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
