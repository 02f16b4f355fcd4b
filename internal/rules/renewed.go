package rules

import (
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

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
				ts = slices.Concat(ts, s.tokensOf(append(child.Places(pair.Refresh), pair)))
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
