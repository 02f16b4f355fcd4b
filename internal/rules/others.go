package rules

import (
	"revoker/internal/job"
	"revoker/internal/secret"
)

// OthersInCurrent returns the tokens in the current value that the job does not revoke. Their tests decide the secret's status.
func OthersInCurrent(s Snapshot, t Task, sel Selection) TokenStates {
	concernsCurrent := s.pinnedIsCurrent() || len(sel.Tokens.heldBy(s.Current())) > 0
	if t.Which.IsReplaced() || len(sel.Tokens) == 0 || !concernsCurrent {
		return nil
	}
	return recall(s, t, remainingTokens(s, Verdicts{Tokens: sel.Tokens}))
}

// NeedsOlder reports whether the job must read every version: to revoke a whole secret, or to delete it.
// v has the selected tokens, and the others in the current value with their verdicts.
func NeedsOlder(s Snapshot, t Task, v Verdicts) bool {
	mayHoldMore := len(v.Tokens) > 0 || len(s.Labelled()) > 1
	return t.Which.Mode == job.All && s.Pin.Current != "" && mayHoldMore || mayDelete(s, t, v)
}

// SelectOlder returns the tokens of the other versions that the job revokes, and those that it only tests. v is as for NeedsOlder.
//
// Revoking a whole secret revokes the rotating tokens of every version, since they are of the same installation.
// Any other token may be in use elsewhere, so it is only tested, and only if the answer decides the deletion.
func SelectOlder(s Snapshot, t Task, v Verdicts) (revoke, test TokenStates) {
	revoke = installationsOlder(s, t, v).Without(s.isProtected)
	if mayDelete(s, t, v) {
		test = s.tokensWhere(t.Arrived, func(item secret.Item) bool { return s.isElsewhere(item, v) && !revoke.holds(item.Token) })
	}
	return recall(s, t, revoke), recall(s, t, test)
}

// SkippedOlder returns the tokens that SelectOlder would revoke, if another secret did not protect them.
func SkippedOlder(s Snapshot, t Task, v Verdicts) (skipped []job.Skipped) {
	for _, older := range installationsOlder(s, t, v).Where(s.isProtected) {
		skipped = append(skipped, older.skipped("the protected secret %s holds it too", s.Protected[older.Value.Hash()]))
	}
	return skipped
}

// installationsOlder returns the rotating tokens that a request for the whole secret is about, and that Select has not seen.
func installationsOlder(s Snapshot, t Task, v Verdicts) TokenStates {
	if t.Which.Mode != job.All {
		return nil
	}
	return s.tokensWhere(t.Arrived, func(item secret.Item) bool {
		return item.Token.Rotating() && s.isElsewhere(item, v) && s.predates(item.Version, t)
	})
}

// isElsewhere reports whether the token is neither selected nor in the current value.
func (s Snapshot) isElsewhere(item secret.Item, v Verdicts) bool {
	return !v.Tokens.holds(item.Token) && !s.Current().Holds(item.Token)
}

func (s Snapshot) isProtected(t TokenState) bool {
	_, protected := s.Protected[t.Value.Hash()]
	return protected
}

// predates reports whether the version was there before the request, so that its tokens are not ones stored after it.
func (s Snapshot) predates(version string, t Task) bool {
	stored := s.StoredAt(version)
	return !storedSince(stored, t.Arrived, s.Now) && (s.pinnedIsCurrent() || stored.Before(s.StoredAt(s.Pin.Current)))
}
