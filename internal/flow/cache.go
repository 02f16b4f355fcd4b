package flow

import (
	"context"
	"errors"
	"sync"
	"time"
)

// ErrWaitedTooLong says that a caller's deadline came while another caller was reading what it needs.
var ErrWaitedTooLong = errors.New("no answer came in time")

// A Cache holds a value that takes a call to read. Callers that need it at the same time share one read, and its failure too.
// A failure is not kept for later callers. The zero Cache is empty, and safe for concurrent use.
type Cache[T any] struct {
	mutex   sync.Mutex
	kept    *read[T] // the last that succeeded
	running *read[T]
}

// A read is one call for a cache's value.
type read[T any] struct {
	began time.Time
	done  chan struct{}
	value T
	err   error
}

// Get returns the value from a read that began no earlier than since. If there is none, it calls fetch.
func (c *Cache[T]) Get(ctx context.Context, since time.Time, fetch func() (T, error)) (T, error) {
	for {
		r, isMine := c.find(since)
		if isMine {
			c.run(r, fetch)
		}
		if !r.wait(ctx) {
			var none T
			return none, ErrWaitedTooLong
		}
		if isMine || !r.began.Before(since) {
			return r.value, r.err
		}
	}
}

// Kept returns the value if its read began no earlier than since, and otherwise the zero value. It waits for no read.
func (c *Cache[T]) Kept(since time.Time) (value T) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.kept == nil || c.kept.began.Before(since) {
		return value
	}
	return c.kept.value
}

// Forget drops the value if its read began before that time.
func (c *Cache[T]) Forget(before time.Time) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.kept != nil && c.kept.began.Before(before) {
		c.kept = nil
	}
}

// find returns the read to wait for, and whether the caller is to make it.
func (c *Cache[T]) find(since time.Time) (r *read[T], isMine bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.kept != nil && !c.kept.began.Before(since) {
		return c.kept, false
	}
	if c.running != nil {
		return c.running, false
	}
	c.running = &read[T]{began: WallTime(), done: make(chan struct{})}
	return c.running, true
}

func (c *Cache[T]) run(r *read[T], fetch func() (T, error)) {
	caught := Catch(func() { r.value, r.err = fetch() })
	if caught != nil {
		r.err = caught
	}
	c.mutex.Lock()
	c.running = nil
	if r.err == nil {
		c.kept = r
	}
	c.mutex.Unlock()
	close(r.done)
	Repanic(caught)
}

// wait reports whether the read is over, which it may be although ctx has ended.
func (r *read[T]) wait(ctx context.Context) bool {
	select {
	case <-r.done:
	case <-ctx.Done():
	}
	select {
	case <-r.done:
		return true
	default:
		return false
	}
}

// WallTime returns the time for something that expires. Go would compare the monotonic clock of time.Now,
// which may stand still while a function is frozen or a laptop sleeps.
func WallTime() time.Time { return time.Now().Round(0) }
