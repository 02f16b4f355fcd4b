package rules

import (
	"errors"
	"slices"
	"time"

	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/token"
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
	var off []secret.StoredToken
	for _, item := range s.Items() {
		if item.Is == secret.OffToken && (wasNamed(item.Token, t) || s.wouldHaveSelected(item, t)) {
			off = append(off, item.StoredToken)
		}
	}
	return s.tokensOf(off)
}

// wasNamed reports whether the request, or an earlier try, has named the token, or the beginning of this longer value.
func wasNamed(value token.Token, t Task) bool {
	named := slices.Concat(t.Progress.Named, t.Which.Fingerprints)
	beginning := value.Beginning()
	return slices.Contains(named, value.Fingerprint()) || !beginning.IsZero() && slices.Contains(named, beginning.Fingerprint())
}

// wouldHaveSelected reports whether the request took the token of a provider that is off now, by the settings of its arrival.
func (s Snapshot) wouldHaveSelected(item secret.Item, t Task) bool {
	wasOn := slices.Contains(t.Providers, item.Token.Provider())
	isAtOtherKey := t.Which.Key != "" && item.Key != t.Which.Key
	if !wasOn || item.IsWord || isAtOtherKey || t.Which.Mode == job.Listed || len(t.Which.Fingerprints) > 0 {
		return false
	}
	if t.Which.IsReplaced() {
		isStillHeld := s.tokensOf(s.Values[s.Pin.Current].Off).holds(item.Token)
		return item.Version == s.Pin.Previous && !isStillHeld
	}
	return item.Version == s.Pin.Current || t.Which.Mode == job.All && item.Token.Rotating()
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
