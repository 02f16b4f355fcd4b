package flow

import "context"

// A Lock is a mutex that a deadline can give up on.
type Lock chan struct{}

// NewLock returns a lock that nobody holds.
func NewLock() Lock { return make(Lock, 1) }

// Take waits for the lock. It reports false if ctx ends first.
func (l Lock) Take(ctx context.Context) bool {
	select {
	case l <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

// Release gives up a lock that was taken.
func (l Lock) Release() { <-l }
