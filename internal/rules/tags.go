package rules

import (
	"slices"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

// unfinishedStatuses has the secret's status for each outcome that leaves a token perhaps live.
var unfinishedStatuses = map[job.Outcome]tags.SecretStatus{
	job.Pending: tags.Pending, job.Refused: tags.Refused, job.Unconfirmed: tags.Unconfirmed,
}

// statusOf says what the status of the current value should be after the outcome. "" leaves it as it is.
func statusOf(s Snapshot, t Task, v Verdicts, outcome job.Outcome) tags.SecretStatus {
	held := v.Tokens.heldBy(s.Current())
	isAboutOtherValue := len(held) == 0 && s.Version(secret.Current) != s.Pin.Current
	if t.Which.IsReplaced() || outcome == job.NoToken || isAboutOtherValue {
		return ""
	}
	if status, ok := unfinishedStatuses[outcome]; ok {
		return status
	}
	if !slices.ContainsFunc(held, TokenState.Dead) && !slices.ContainsFunc(held, TokenState.refusalDecidesNothing) {
		return ""
	}
	rest := remainingTokens(s, v)
	if len(rest) == 0 && outcome.Dead() {
		return tags.Revoked
	}
	// That another request has not got its token revoked is the more urgent news.
	wanted := tags.WantedTokens(s.Description)
	old := tags.Current(s.Description)
	isUrgent := old.Status != "" && old.Status != tags.Partial && !old.CallsDead()
	if isUrgent && slices.ContainsFunc(rest, func(t TokenState) bool { return wanted[t.Fingerprint] }) {
		return ""
	}
	return tags.Partial
}

// tagsOf returns the tags that remember this try, with the status if there is one.
func tagsOf(s Snapshot, t Task, v Verdicts, status tags.SecretStatus, why Keep) *tags.Changes {
	if s.IsReplica {
		return tags.Change(s.Description)
	}
	asked := slices.Concat(v.Tokens, v.Others)
	changes := Record(s, asked)
	changes.Wanted(v.Tokens.Where(TokenState.isWanted).Fingerprints())
	changes.Delivered(t.Delivery, s.Pin.Current, s.Pin.Previous, t.Arrived)

	if status == "" {
		if Contradicts(s, asked) || holdsNoTokenAfterAll(s, t, v) {
			changes.Unmark()
		}
		return changes
	}
	basis := basisOf(s, asked)
	basis.Whole = t.Which.Mode == job.All && len(s.Unread) == 0 && len(s.olderRotating(t, v, anyItem)) == 0
	changes.Mark(markOf(s, t, v, status), basis)
	switch {
	case status == tags.Revoked && why.IsZero():
		changes.Deleting(s.Version(secret.Current), s.Now.AddDate(0, 0, s.Settings.RecoveryDays))
	case status == tags.Revoked:
		changes.Kept(string(why.Reason))
	}
	if basis.Assumed && !tags.ReadBasis(changes.Applied()).Assumed { // with no room for its basis, the status would pass for evidence
		return tags.Change(s.Description)
	}
	return changes
}

// isWanted reports whether the token is still to be revoked.
func (t TokenState) isWanted() bool { return !t.isHarmless() && t.Value.Revocable() }

// holdsNoTokenAfterAll reports whether an earlier try wrote the status for placeholders, or for the tokens of another version.
func holdsNoTokenAfterAll(s Snapshot, t Task, v Verdicts) bool {
	isAboutCurrent := len(v.Tokens) > 0 && !t.Which.IsReplaced() && s.Version(secret.Current) == s.Pin.Current
	holdsNone := len(v.Tokens.heldBy(s.Current()).Without(TokenState.Ignored)) == 0 && len(remainingTokens(s, v)) == 0
	return isAboutCurrent && holdsNone && tags.Current(s.Description).Status != ""
}

func markOf(s Snapshot, t Task, v Verdicts, status tags.SecretStatus) tags.Mark {
	from := t.Redacted(s.Redact)
	m := tags.Mark{Status: status, Version: s.Version(secret.Current), At: s.Now, Reason: from.Reason, Actor: from.Actor, By: from.Sender}
	outcome, causes := outcomeOf(v.Tokens)
	if len(causes) > 0 && outcome != job.AlreadyRevoked {
		m.Error = causes[0].Error
	}
	return m
}

// basisOf says what a status that is written for these tokens rests on.
func basisOf(s Snapshot, ts TokenStates) tags.Basis {
	basis := tags.Basis{Saw: s.Settings.Providers.On()}
	for _, t := range ts.Where(TokenState.Dead) {
		basis.Hosts = append(basis.Hosts, s.Settings.Host(t.Provider))
		basis.Assumed = basis.Assumed || t.ground == assumed
	}
	slices.Sort(basis.Hosts)
	basis.Hosts = slices.Compact(basis.Hosts)
	return basis
}
