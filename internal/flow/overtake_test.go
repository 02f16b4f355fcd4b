package flow_test

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"revoker/internal/flow"
)

func TestASlowCallGivesUpItsTurnAndAQuickOneKeepsTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		lengths := []time.Duration{time.Hour, time.Millisecond, time.Millisecond}
		began := flow.MapOvertaking(1, time.Second, lengths, func(length time.Duration) time.Duration {
			defer time.Sleep(length)
			return time.Since(start)
		})
		if want := []time.Duration{0, time.Second, time.Second + time.Millisecond}; !slices.Equal(began, want) {
			t.Errorf("the calls began after %v, want %v", began, want)
		}
	})
}
