package rules

import "revoker/internal/job"

// withUnopened keeps a request from succeeding if the part of the value that it is about could not all be searched.
func withUnopened(s Snapshot, t Task, result job.Result) job.Result {
	if t.Which.Mode == job.Listed {
		return result
	}
	version := s.Pin.Current
	if t.Which.IsReplaced() {
		version = s.Pin.Previous
	}
	for _, item := range s.ItemsIn(version) {
		isAtOtherKey := t.Which.Key != "" && item.Key != "" && item.Key != t.Which.Key
		if item.Err == nil || isAtOtherKey {
			continue
		}
		if result.Outcome.Dead() || result.Outcome == job.NoToken {
			result.Outcome = job.Unconfirmed
		}
		return result.Because("The value may hold a token that could not be read%s: %v.", s.keysText(item.Key), item.Err)
	}
	return result
}
