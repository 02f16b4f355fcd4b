package rules

import (
	"errors"
	"slices"
	"time"

	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/secret"
)

// withUnread adds the doubt that versions which could not be read leave.
func withUnread(s Snapshot, t Task, result job.Result) job.Result {
	unread := slices.DeleteFunc(s.Items(), func(item secret.Item) bool { return item.Is != secret.Unread })
	for _, item := range unread {
		if s.mayHideOwnToken(item, t) {
			if result.Outcome.Dead() || result.Outcome == job.NoToken {
				result.Outcome = job.Pending
			}
			return result.Postponed(CannotReadVersions, item.Err)
		}
	}
	for _, item := range unread {
		if !errors.Is(item.Err, fault.ErrDenied) {
			return result.Postponed(CannotReadVersions, item.Err)
		}
	}
	if len(unread) > 0 { // no retry gets past an old version's KMS key
		return result.Because("%s: %v.", CannotReadVersions, unread[0].Err)
	}
	return result
}

// mayHideOwnToken reports whether what could not be read may hold a live rotating token, which this very job must revoke.
func (s Snapshot) mayHideOwnToken(unread secret.Item, t Task) bool {
	if t.Which.Mode != job.All {
		return false
	}
	hasOlderVersions := unread.Version != "" || len(s.Labelled()) > 1
	if hasOlderVersions && !errors.Is(unread.Err, fault.ErrDenied) {
		return true
	}
	// No retry gets past a denial, so that holds up the answer only while a token that rotates may still work.
	var lifetime time.Duration
	for _, item := range s.Items() {
		if item.Is == secret.OnToken {
			lifetime = max(lifetime, item.Token.Format().Lifetime)
		}
	}
	return lifetime > 0 && (unread.Version == "" || !s.replacedBefore(unread.Version, t.Arrived.Add(-lifetime)))
}

// turnedOff returns the tokens that the request is about, and whose provider was turned off while it waited.
func turnedOff(s Snapshot, t Task) TokenStates {
	named := slices.Concat(t.Progress.Named, t.Which.Fingerprints)
	return s.tokensOf(s.Values[s.Pin.Current].Off).Where(func(off TokenState) bool {
		beginning := off.Value.Beginning() // the token may be only that, in a longer value
		return slices.Contains(named, off.Fingerprint) || !beginning.IsZero() && slices.Contains(named, beginning.Fingerprint())
	})
}

// withTurnedOff keeps a request from succeeding without the tokens that it can no longer revoke.
func withTurnedOff(result job.Result, off TokenStates) job.Result {
	if len(off) == 0 {
		return result
	}
	if result.Outcome.Dead() || result.Outcome == job.NoToken {
		result.Outcome = job.Unconfirmed
	}
	return result.With(ProviderIsOff(off[0].Value))
}
