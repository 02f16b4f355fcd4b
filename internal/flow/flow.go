// Package flow runs calls side by side, shares out the time until a deadline, and passes on how far a long job is.
package flow

import (
	"cmp"
	"context"
	"fmt"
	"hash/fnv"
	"time"

	"golang.org/x/sync/errgroup"

	"revoker/internal/slice"
	"revoker/internal/token/redact"
)

// atOnce bounds the connections that one piece of work opens to a service.
const atOnce = 8

// Each calls do for every item, limit at a time. If a call panics, so does Each, once the others have ended.
func Each[T any](limit int, items []T, do func(T)) {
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

// Try is Map for calls that can fail. It makes them all, and returns the error of the first item that has one.
func Try[T any](items []T, do func(T) error) error { return cmp.Or(Map(items, do)...) }

// WithEarlierDeadline returns a context that ends earlier than ctx by reserve, or by a third of its time if that is less.
func WithEarlierDeadline(ctx context.Context, reserve time.Duration) (context.Context, context.CancelFunc) {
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

// A panicError is what a panic carried, with the credentials taken out.
type panicError string

func (p panicError) Error() string { return string(p) }

// Catch calls do, and returns its panic as a redacted error. Every goroutine needs it: a panic that
// leaves one ends the process, and Go prints whatever it carries.
func Catch(do func()) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = panicError(redact.Prose(fmt.Sprint(cause)))
		}
	}()
	do()
	return nil
}

// Repanic raises the first of the panics that Catch has returned, if there is one, in the caller's goroutine.
func Repanic(caught ...error) {
	for _, err := range caught {
		if err != nil {
			panic(err)
		}
	}
}

// Map calls do for every item, a few at a time, and returns the results in the items' order.
func Map[T, R any](items []T, do func(T) R) []R {
	results := make([]R, len(items))
	Each(atOnce, indexesOf(items), func(i int) { results[i] = do(items[i]) })
	return results
}

// TryMap is Map for calls that can fail. It makes them all, and returns the error of the first item that has one.
func TryMap[T, R any](items []T, do func(T) (R, error)) ([]R, error) {
	results, errs := MapWithErrors(items, do)
	return results, cmp.Or(errs...)
}

// MapWithErrors is Map for calls that can fail. It returns the error of each.
func MapWithErrors[T, R any](items []T, do func(T) (R, error)) ([]R, []error) {
	results := make([]R, len(items))
	errs := make([]error, len(items))
	Each(atOnce, indexesOf(items), func(i int) { results[i], errs[i] = do(items[i]) })
	return results, errs
}

func indexesOf[T any](items []T) (indexes []int) {
	for i := range items {
		indexes = append(indexes, i)
	}
	return indexes
}

// A Future is the result of a call that runs beside its caller.
type Future[T any] struct {
	done   chan struct{}
	value  T
	caught error
}

// Start begins a call, and returns at once. The caller must Wait for it.
func Start[T any](call func() T) *Future[T] {
	f := &Future[T]{done: make(chan struct{})}
	go func() {
		defer close(f.done)
		f.caught = Catch(func() { f.value = call() })
	}()
	return f
}

// StartTry is Start for a call that can fail. It returns the function that waits for it, which the caller must call.
func StartTry[T any](call func() (T, error)) (wait func() (T, error)) {
	var value T
	ended := Start(func() (err error) {
		value, err = call()
		return err
	})
	return func() (T, error) {
		err := ended.Wait()
		return value, err
	}
}

// Wait returns the call's result. If the call panicked, so does Wait.
func (f *Future[T]) Wait() T {
	<-f.done
	Repanic(f.caught)
	return f.value
}

// MapOvertaking is Map with limit calls at a time. A call that takes longer than slow no longer counts, so that it holds up no other.
func MapOvertaking[T, R any](limit int, slow time.Duration, items []T, do func(T) R) []R {
	turns := make(chan struct{}, limit)
	futures := make([]*Future[R], len(items))
	for i, item := range items {
		turns <- struct{}{}
		futures[i] = Start(func() R {
			overtaken := time.AfterFunc(slow, func() { <-turns })
			defer func() {
				if overtaken.Stop() {
					<-turns
				}
			}()
			return do(item)
		})
	}
	for _, future := range futures {
		<-future.done // no call may outlive a panic of another
	}
	return slice.Map(futures, (*Future[R]).Wait)
}

type progressKey struct{}

// WithProgress returns a context whose long jobs tell report how far they are.
func WithProgress(ctx context.Context, report func(done, total int)) context.Context {
	return context.WithValue(ctx, progressKey{}, report)
}

// WithoutProgress returns a context for one part of a job, whose own progress is not shown.
func WithoutProgress(ctx context.Context) context.Context {
	return context.WithValue(ctx, progressKey{}, nil)
}

// ReportProgress tells whoever watches ctx how far a long job is.
func ReportProgress(ctx context.Context, done, total int) {
	if report, ok := ctx.Value(progressKey{}).(func(int, int)); ok {
		report(done, total)
	}
}

// Jitter returns a random share of d, so that callers who failed together do not come back together.
// The same seed gives the same share, which keeps tests in virtual time repeatable.
func Jitter(d time.Duration, seed string) time.Duration {
	hash := fnv.New32a()
	hash.Write([]byte(seed))
	return d * time.Duration(hash.Sum32()%1000) / 1000
}
