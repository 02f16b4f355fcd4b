package rules

import (
	"slices"
	"time"

	"revoker/internal/secret"
	"revoker/internal/secret/mark"
)

// isUsedUp reports whether the token is a refresh token that has been spent on a new pair.
// No call tests one. The evidence is that revoker renewed it, or that the next version has another pair in its place.
func (s Snapshot) isUsedUp(t TokenState) bool {
	if !t.Renews() {
		return false
	}
	for version, value := range s.Values {
		for _, pair := range value.Pairs() {
			if pair.Refresh == t.Value && s.wasRenewed(pair, version) {
				return true
			}
		}
	}
	return false
}

func (s Snapshot) wasRenewed(pair secret.StoredToken, version string) bool {
	steps := mark.ReadLineage(s.Description).Steps
	// What a person stored after the request, or before going back to this pair, says nothing of it.
	inUse := s.Current().Holds(pair.Refresh) || s.Values[s.Pin.Current].Holds(pair.Refresh)
	// Nothing has taken the place of a version that was set aside, or is still to become current.
	wasCurrent := slices.Contains([]string{secret.Current, secret.Previous, ""}, s.Stage(version))
	for i, later := range s.After(version) {
		_, replaced := s.Values[later].Successor(pair)
		byRevoker := slices.Contains(steps, mark.Step{Parent: mark.Short(version), Child: mark.Short(later)})
		isNext := i == 0 && wasCurrent && (!inUse || later == s.Pin.Pending)
		if replaced && (byRevoker || isNext) {
			return true
		}
	}
	return false
}

// isLongGone reports whether nobody asks about a rotating token in this version: the version was replaced for longer than
// an access token lasts, and the token is an access token or is used up.
func (s Snapshot) isLongGone(t TokenState, version string, at time.Time) bool {
	if !t.Value.Rotating() || t.Renews() && !t.Spent {
		return false
	}
	return s.replacedBefore(version, at.Add(-t.Value.Format().Lifetime))
}

// replacedBefore reports whether the version is not in use, and a later one was stored before that time.
func (s Snapshot) replacedBefore(version string, at time.Time) bool {
	if version == s.Version(secret.Current) || version == s.Pin.Current {
		return false
	}
	later := s.After(version)
	return len(later) > 0 && s.StoredAt(later[0]).Before(at)
}
