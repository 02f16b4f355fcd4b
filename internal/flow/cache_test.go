package flow_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"revoker/internal/flow"
)

// counter is a slow read that gives 1, 2 and so on, and fails the first time.
type counter struct{ reads int }

var errFirst = errors.New("the first read fails")

func (c *counter) fetch() (int, error) {
	c.reads++
	time.Sleep(time.Second)
	if c.reads == 1 {
		return 0, errFirst
	}
	return c.reads, nil
}

func TestCallersShareAReadAndItsFailureButLaterOnesReadAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var cache flow.Cache[int]
		source := &counter{}
		get := func(since time.Time) (int, error) { return cache.Get(t.Context(), since, source.fetch) }
		for _, err := range flow.Map([]time.Time{{}, {}, {}}, func(since time.Time) error { _, err := get(since); return err }) {
			if !errors.Is(err, errFirst) {
				t.Errorf("a caller that shared the failed read got %v", err)
			}
		}
		afterFailure, _ := get(time.Time{})
		kept, _ := get(time.Now().Add(-time.Minute))
		fresh, _ := get(time.Now())
		cache.Forget(time.Now())
		afterForgetting, _ := get(time.Time{})
		if got := [4]int{afterFailure, kept, fresh, afterForgetting}; got != [4]int{2, 2, 3, 4} {
			t.Errorf("the values came from the reads %v", got)
		}
	})
}

func TestACallerDoesNotWaitPastItsDeadlineNorTakeAReadThatBeganTooEarly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var cache flow.Cache[int]
		source := &counter{reads: 1}
		first := flow.Start(func() int { value, _ := cache.Get(t.Context(), time.Time{}, source.fetch); return value })
		time.Sleep(time.Millisecond)
		hurried, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		if _, err := cache.Get(hurried, time.Time{}, source.fetch); !errors.Is(err, flow.ErrWaitedTooLong) {
			t.Errorf("a caller with no time got %v", err)
		}
		if second, _ := cache.Get(t.Context(), time.Now(), source.fetch); first.Wait() != 2 || second != 3 {
			t.Errorf("the values came from the reads %d and %d", first.Wait(), second)
		}
	})
}
