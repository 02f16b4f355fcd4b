package rules

import (
	"slices"
	"time"

	"revoker/internal/secret"
	"revoker/internal/secret/mark"
)

// rotationTime is longer than a rotation step can run.
const rotationTime = 2 * time.Minute

// RenewedVersions returns the versions of each rotation since the pinned one, as parent and child in turn.
func RenewedVersions(s Snapshot) (list []string) {
	lineage, versions := mark.ReadLineage(s.Description), mark.ByShort(s.Versions)
	earlier := lineage.Ancestry(s.Pin.Current)
	for _, step := range lineage.Steps {
		if versions[step.Child] != "" && !slices.Contains(earlier, step.Child) {
			list = append(list, versions[step.Parent], versions[step.Child])
		}
	}
	return list
}

// withRenewedPairs adds the pairs that rotation has made from these refresh tokens since the request arrived.
func withRenewedPairs(s Snapshot, ts TokenStates) TokenStates {
	for step := range slices.Chunk(RenewedVersions(s), 2) {
		parent, child := s.Values[step[0]], s.Values[step[1]]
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
	before, lineage := mark.ReadLineage(s.Description), mark.ReadLineage(after)
	seen := false
	for version := range s.Values {
		seen = seen || mark.Short(version) == lineage.Last().Child
	}
	hasNewStep := !slices.Equal(before.Steps, lineage.Steps)
	mayStillStore := !seen && now.Sub(lineage.Started) < rotationTime
	return hasNewStep || mayStillStore
}
