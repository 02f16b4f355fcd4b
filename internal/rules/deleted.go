package rules

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
)

// neverReadItsTokens reports whether the task waited in the queue without knowing its tokens, so that a newer value may have come.
func neverReadItsTokens(t Task) bool { return t.Waited && !t.isExact() }

// OnDeleted answers for a secret that is scheduled for deletion. Its values cannot be read, so only here does memory answer.
func OnDeleted(s Snapshot, t Task) job.Result {
	var result job.Result
	switch {
	case neverReadItsTokens(t) && storedSince(s.Versions[s.Version(secret.Current)], t.Arrived, s.Now):
		result = superseded(s, t)
	case recordSaysDead(s, t):
		result = job.Result{Outcome: job.AlreadyRevoked}.With(deadAlready)
		result.Secret = job.Deleted
	default:
		result = job.Ended(job.Unconfirmed, "Nothing shows that the tokens are dead, and a deleted secret cannot be read. "+
			"Restore it, and send the request again.")
	}
	return result.WithAdvice(HowToRestore(s.Description))
}

// recordSaysDead reports whether the tags, and the request's earlier tries, show that all the task is about is dead.
func recordSaysDead(s Snapshot, t Task) bool {
	current := tags.Short(s.Version(secret.Current))
	about := versionAskedAbout(s, t)
	if !deletedByRevoker(s) && hasSentInDoubt(s, t.Progress) {
		return false
	}
	allDead := deletedByRevoker(s) || statusAnswers(s, t)
	if allDead && about == current {
		return true
	}
	// A pair that rotation made from the task's is known to be dead only if it led to the current value.
	lineage := tags.ReadLineage(s.Description)
	wasRotated := slices.ContainsFunc(lineage.Steps, func(step tags.Step) bool { return step.Parent == about })
	ledToCurrent := slices.Contains(lineage.AncestryOfShort(current), about)
	if wasRotated && !t.Which.IsReplaced() && (!allDead || !ledToCurrent) {
		return false
	}
	return deletedByRevoker(s) || namedTokensAreDead(s, t.Progress)
}

// versionAskedAbout returns, in Short form, the version that was current when the request first arrived. It is "" if that is not known.
//
// The record of a webhook-id can name a version that the request was not about:
//  1. The request arrives while A is current. A person stores B before the request has described the secret.
//  2. The request records B, then reads when B was stored, and ends as superseded.
//  3. Another request revokes B and deletes the secret. A repeat of the first must not take that for A's death.
func versionAskedAbout(s Snapshot, t Task) string {
	current := s.Version(secret.Current)
	isCurrentNewer := storedSince(s.Versions[current], s.firstArrival(t), s.Now)
	asked := tags.Short(cmp.Or(t.Progress.Pin.Current, current))
	switch {
	case s.hasMissedValue(t) && len(s.Versions) != 1:
		return ""
	case s.followsRecord(t) && !t.isExact():
		asked = cmp.Or(s.Delivered.Current, tags.Short(current))
	}
	if asked == tags.Short(current) && isCurrentNewer {
		return ""
	}
	return asked
}

// deletedByRevoker reports whether revoker made the deletion, and so had checked every version.
func deletedByRevoker(s Snapshot) bool {
	basis := tags.ReadBasis(s.Description)
	stillRevoked := basis.FromEarlierRelease() || tags.CurrentStatus(s.Description).Status == tags.Revoked
	return tags.MeantToDelete(s.Description) && stillRevoked && BasisHolds(basis, s.Settings) && !hasVersionSinceStatus(s)
}

// longestTry is more than can pass between a try's listing of the versions and its writing of the status.
const longestTry = 3 * time.Minute

// hasVersionSinceStatus reports whether the secret has a version that the writer of its status may not have seen.
//  1. A is current, and gets the status revoked. A person stores B, with a live token.
//  2. The person makes A current again, and deletes the secret. The status is about the current version, and B's token lives.
func hasVersionSinceStatus(s Snapshot) bool {
	listed := tags.ReadStatus(s.Description).At.Add(-longestTry)
	current := s.Versions[s.Version(secret.Current)]
	for _, stored := range s.Versions {
		if stored.After(current) && !stored.Before(listed) {
			return true
		}
	}
	return false
}

// statusAnswers reports whether the status of the current version speaks for every token that the task is about.
func statusAnswers(s Snapshot, t Task) bool {
	basis := tags.ReadBasis(s.Description)
	isRevoked := tags.CurrentStatus(s.Description).Status == tags.Revoked
	sawAll := basis.Saw.Covers(s.Settings.Providers.On()) && basis.Saw.Covers(t.Providers)
	if !isRevoked || !sawAll || !BasisHolds(basis, s.Settings) {
		return false
	}
	if neverReadItsTokens(t) && s.Versions == nil {
		return false
	}
	hasOneVersion := len(s.Versions) == 1
	switch t.Which.Mode {
	case job.AtKey, job.Listed:
		return true
	case job.All:
		return hasOneVersion || basis.Whole && !hasVersionSinceStatus(s)
	}
	return hasOneVersion
}

// BasisHolds reports whether a status came from the hosts that are asked now, and rests on no assumption that is off.
func BasisHolds(basis tags.Basis, set settings.Settings) bool {
	isOtherHost := func(host string) bool { return set.ProviderAt(host) == "" }
	return !slices.ContainsFunc(basis.Hosts, isOtherHost) && (!basis.Assumed || set.TrustInvalidAuth)
}

// namedTokensAreDead reports whether an earlier try has read all the task's tokens, and each has been called dead.
func namedTokensAreDead(s Snapshot, p job.Progress) bool {
	mayLive := func(fingerprint string) bool { return !wasCalledDead(s, p, fingerprint) }
	return len(p.Named) > 0 && !p.Unread && !slices.ContainsFunc(p.Named, mayLive)
}

// hasSentInDoubt reports whether an earlier try has sent a token that may be live. Neither the status nor the last try need be about it.
func hasSentInDoubt(s Snapshot, p job.Progress) bool {
	return slices.ContainsFunc(p.Sent, func(t job.TokenResult) bool { return isOpen(t) && !wasCalledDead(s, p, t.Fingerprint) })
}

// wasCalledDead goes by the tags, and by the request's earlier tries.
func wasCalledDead(s Snapshot, p job.Progress, fingerprint string) bool {
	memory, observed := tags.Observations(s.Description)[fingerprint], p.Observed[fingerprint]
	onRecord := memory.From(s.Settings.Hosts()...).Has(provider.Dead)
	sawItLive := observed.Observations.Last(provider.Live).At.After(memory.Last(provider.Dead).At)
	return onRecord && !sawItLive || verdictFrom(observed, memory, s.Settings).Dead()
}

// DeadOnRecord returns the tokens that the tags have as dead at the hosts that are asked now.
func DeadOnRecord(d secret.Description, set settings.Settings) (dead []job.TokenResult) {
	memory := tags.Observations(d)
	for _, fingerprint := range slices.Sorted(maps.Keys(memory)) {
		if memory[fingerprint].From(set.Hosts()...).Has(provider.Dead) {
			dead = append(dead, job.TokenResult{Fingerprint: fingerprint, Verdict: job.Verdict{Status: job.StatusDead}})
		}
	}
	return dead
}

// RestoreUntil returns the time until which a deletion can surely be undone.
// Secrets Manager's DeletedDate may be when the deletion was asked for, or when it takes place.
func RestoreUntil(d secret.Description, now time.Time) time.Time {
	const shortestWindow = 7 // days
	recorded := tags.RestoreUntil(d)
	isOwnDeletion := !recorded.IsZero() && d.DeletedAt.Before(tags.ReadStatus(d).At.Add(24*time.Hour))
	switch {
	case d.DeletedAt.After(now.Add(time.Hour)):
		return d.DeletedAt.UTC()
	case isOwnDeletion:
		return recorded
	}
	return d.DeletedAt.UTC().AddDate(0, 0, shortestWindow)
}

// deletionTime is how long after a status record no deletion that it announced can still be on its way.
const deletionTime = time.Hour

// WhyUndo says why a deletion must be undone, given the secret as it was marked and as it is after the deletion.
// A deletion cannot be made conditional, so this is what saves a value that was stored in between.
func WhyUndo(marked, after secret.Description) job.Reason {
	isNew := func(version string) bool { return marked.Stage(version) == "" }
	switch {
	case after.Version(secret.Current) != marked.Version(secret.Current), slices.ContainsFunc(after.Labelled(), isNew):
		return storedSinceRequest
	case tags.ReadOwnerTags(after).Protected:
		return job.Because("someone protected it meanwhile")
	}
	return ""
}

// DeletionIsRight reports whether a deleted secret's tags still say that all its tokens are dead.
func DeletionIsRight(after secret.Description) bool {
	return tags.CurrentStatus(after).Status == tags.Revoked && !tags.DeletedNewerValue(after)
}

// NeedsDeletionCheck reports whether the secret got a new value while revoker was deleting it, and either
// must be restored, or has been in use for long enough that whoever deletes it now means it.
func NeedsDeletionCheck(d secret.Description, now time.Time) bool {
	return tags.DeletedNewerValue(d) && (d.Deleted || now.Sub(tags.ReadStatus(d).At) > deletionTime)
}

// Restored returns the result with a note if deleting the secret has turned its rotation off.
func Restored(result job.Result, d secret.Description) job.Result {
	if !d.Rotation.Enabled && d.Rotation.Function == "" {
		return result
	}
	return result.Because("Deleting it turned its rotation off.").WithAdvice(howToRotate(d))
}
