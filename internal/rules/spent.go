package rules

import (
	"slices"
	"time"

	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

// withHistory returns a refresh token with what the later versions show of it. No call tests one.
// Only revoker's own renewal shows that it is spent: a person may have stored another installation's pair over it.
func (s Snapshot) withHistory(t TokenState) TokenState {
	if !t.Renews() {
		return t
	}
	for version, value := range s.Values {
		for _, pair := range value.Pairs() {
			if pair.Refresh == t.Value {
				t.Spent = t.Spent || s.wasRenewed(pair, version)
				t.isReplaced = t.isReplaced || s.wasReplaced(pair, version)
			}
		}
	}
	return t
}

// wasRenewed reports whether one of revoker's rotations has made a new pair from this one.
func (s Snapshot) wasRenewed(pair secret.StoredToken, version string) bool {
	steps := tags.ReadLineage(s.Description).Steps
	return slices.ContainsFunc(s.After(version), func(later string) bool {
		_, hasNewPair := s.Values[later].Successor(pair)
		return hasNewPair && slices.Contains(steps, tags.Step{Parent: tags.Short(version), Child: tags.Short(later)})
	})
}

// wasReplaced reports whether the next version has another pair in this one's place.
//
// A later version does not always replace an earlier one:
//  1. A has the pair, and is current. A person stores B, with another pair.
//  2. The person makes A current again, or the request had arrived before B and is about A.
//  3. The pair is in use, although B comes after it. Only another function's rotation, in AWSPENDING, can have spent it.
func (s Snapshot) wasReplaced(pair secret.StoredToken, version string) bool {
	later := s.After(version)
	wasCurrent := slices.Contains([]string{secret.Current, secret.Previous, ""}, s.Stage(version)) // not staged, nor set aside
	if len(later) == 0 || !wasCurrent {
		return false
	}
	isInUse := s.Current().Holds(pair.Refresh) || s.Values[s.Pin.Current].Holds(pair.Refresh)
	_, hasOtherPair := s.Values[later[0]].Successor(pair)
	return hasOtherPair && (!isInUse || later[0] == s.Pin.Pending)
}

// replacedBefore reports whether the version is not in use, and a later one was stored before that time.
func (s Snapshot) replacedBefore(version string, at time.Time) bool {
	if version == s.Version(secret.Current) || version == s.Pin.Current {
		return false
	}
	later := s.After(version)
	return len(later) > 0 && s.StoredAt(later[0]).Before(at)
}
