package rules

import (
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/slice"
	"revoker/internal/token"
)

// RenewablePairs says which of a value's pairs a rotation may renew, and why it must leave each of the others.
func RenewablePairs(d secret.Description, value secret.Value) (pairs []secret.StoredToken, problems []job.Reason) {
	for _, pair := range value.Pairs() {
		why := whyNotRenew(d, value, pair)
		if why == "" {
			pairs = append(pairs, pair)
		} else {
			problems = append(problems, job.Because("the %s token at %q %s", pair.Token.Kind(), pair.Key, why))
		}
	}
	keys := slice.Map(value.Unpaired(), func(found secret.StoredToken) string { return found.Key })
	if len(keys) > 0 {
		problems = append(problems, job.Because("the tokens at %q were skipped, because revoker cannot tell which belong together; "+
			"name them alike, as in bot_token and bot_refresh_token", slices.Compact(keys)))
	}
	return pairs, problems
}

func whyNotRenew(d secret.Description, value secret.Value, pair secret.StoredToken) job.Reason {
	access, refresh := pair.Token.Fingerprint(), pair.Refresh.Fingerprint()
	wanted, status := tags.WantedTokens(d), tags.CurrentStatus(d).Status
	mayBeWanted := wanted[access] || wanted[refresh] || status == tags.Pending && len(wanted) == 0
	needsConfigToken := tags.ReadOwnerTags(d).Client == tags.ConfigClient
	isConfigToken := pair.Token.Rotating() && pair.Token.Kind() != token.Bot
	switch {
	case tags.DeadTokens(d)[refresh], status == tags.Revoked:
		return "is revoked"
	case mayBeWanted: // it must not escape
		return "was skipped, because it is waiting to be revoked"
	case !value.CanRenew(pair.Refresh):
		return "was skipped, because it is encoded (as in base64) and could not be written back"
	case !pair.Token.Beginning().IsZero():
		return "was skipped, because it is longer than usual, and other text may have run into it"
	case needsConfigToken && !isConfigToken:
		return "was skipped, because revoker:client is config and it is no configuration token"
	}
	return ""
}

// HasOtherFunction reports whether the secret names a rotation function that is not this one.
func HasOtherFunction(d secret.Description, function string) bool {
	return d.Rotation.Function != "" && function != "" && d.Rotation.Function != function
}

// RevokerRotatedLast reports whether revoker has rotated the secret, and no other function has since.
func RevokerRotatedLast(d secret.Description) bool {
	lineage := tags.ReadLineage(d)
	isOurs := len(lineage.Ancestry(d.Version(secret.Current))) > 1
	return len(lineage.Steps) > 0 && (isOurs || d.Rotation.Last.Before(lineage.Started.Add(time.Hour)))
}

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

// WithWholeHistory looks again at the refresh tokens that seemed replaced before the older versions were read.
// One of those may stand between a token's version and the current one.
func WithWholeHistory(whole Snapshot, ts TokenStates) TokenStates {
	replaced := ts.Where(func(t TokenState) bool { return t.isReplaced })
	return ts.Updated(slice.Map(replaced, func(t TokenState) TokenState {
		t.isReplaced = false
		t.Spent = false
		return whole.withHistory(t).judged(whole.Settings)
	}))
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

// rotationTime is longer than a rotation step can run.
const rotationTime = 2 * time.Minute

// A rotation is one step of the secret's lineage, with the versions' whole ids.
type rotation struct{ parent, child string }

// rotations returns the steps whose new version has been read or listed, oldest first.
func (s Snapshot) rotations() (list []rotation) {
	versions := s.versionsByShort()
	for _, step := range tags.ReadLineage(s.Description).Steps {
		if versions[step.Child] != "" {
			list = append(list, rotation{versions[step.Parent], versions[step.Child]})
		}
	}
	return list
}

// rotationsBesidePin returns those that did not lead to the pinned version, and so may have renewed its pairs.
func (s Snapshot) rotationsBesidePin() []rotation {
	earlier := tags.ReadLineage(s.Description).Ancestry(s.Pin.Current)
	return slices.DeleteFunc(s.rotations(), func(r rotation) bool { return slices.Contains(earlier, tags.Short(r.child)) })
}

// RotatedVersions returns the versions that Select needs to follow the task's pairs through rotations.
func RotatedVersions(s Snapshot, t Task) (list []string) {
	for _, r := range s.rotationsBesidePin() {
		list = append(list, r.parent, r.child)
	}
	for _, r := range s.rotations() {
		if t.Which.Mode == job.AtKey && r.child == s.Pin.Current {
			list = append(list, r.parent)
		}
	}
	return list
}

// replacedAccess returns the access tokens that a rotation replaced with these pairs, while they can be live.
func replacedAccess(s Snapshot, t Task, ts TokenStates) TokenStates {
	return s.tokensWhere(t.Arrived, func(old secret.Item) bool {
		return old.Token.Rotating() && slices.ContainsFunc(s.rotations(), func(r rotation) bool {
			pair, renewed := s.Values[r.child].Successor(old.StoredToken)
			return r.parent == old.Version && renewed && ts.holds(pair.Refresh)
		})
	})
}

// withRenewedPairs adds the pairs that rotation has made from these refresh tokens since the request arrived.
func withRenewedPairs(s Snapshot, ts TokenStates) TokenStates {
	for _, r := range s.rotationsBesidePin() {
		parent, child := s.Values[r.parent], s.Values[r.child]
		for _, old := range parent.Tokens {
			pair, renewed := child.Successor(old)
			if renewed && ts.holds(old.Refresh) {
				ts = slices.Concat(ts, s.tokensOf(append(child.Occurrences(pair.Refresh), pair)))
			}
		}
	}
	return ts
}

// MayBeRenewed reports whether a rotation could make a new pair from the tokens while they are being revoked.
func MayBeRenewed(t Task, ts TokenStates) bool {
	return !t.Which.IsReplaced() && slices.ContainsFunc(ts, TokenState.Renews)
}

// RotationUnderWay reports whether a rotation may have renewed a pair that the snapshot does not have.
// A rotation records its step before it asks Slack, so a look after the refresh tokens were revoked misses none.
func RotationUnderWay(s Snapshot, after secret.Description, now time.Time) bool {
	before, lineage := tags.ReadLineage(s.Description), tags.ReadLineage(after)
	seen := false
	for version := range s.Values {
		seen = seen || tags.Short(version) == lineage.Last().Child
	}
	hasNewStep := !slices.Equal(before.Steps, lineage.Steps)
	mayStillStore := !seen && now.Sub(lineage.Started) < rotationTime
	return hasNewStep || mayStillStore
}
