package flow

import (
	"strings"
	"testing"
	"time"
)

// Two times are compared by the monotonic clock only if both have a reading of it, which String shows as m=.
func TestACachesAgeIsNotMeasuredByTheMonotonicClock(t *testing.T) {
	var cache Cache[int]
	_, _ = cache.Get(t.Context(), time.Now(), func() (int, error) { return 1, nil })
	if began := cache.kept.began.String(); strings.Contains(began, "m=") || !strings.Contains(time.Now().String(), "m=") {
		t.Errorf("the read began at %s", began)
	}
}
