package rules

import (
	"slices"

	"revoker/internal/job"
	"revoker/internal/secret/tags"
)

// Verdicts is what the providers have said.
type Verdicts struct {
	Tokens  TokenStates // those that the job revokes
	Skipped []job.Skipped
	Others  TokenStates // those that were only tested, since they decide the secret's status or its deletion
	Older   Older       // as it was selected
	// Renewing is set if a rotation may have made a new pair from the tokens meanwhile.
	Renewing error
}

// A Plan is what to do to the secret, and what to answer.
type Plan struct {
	Changes *tags.Changes
	Delete  bool
	Keep    Keep // why not

	Marked   job.Result // once the changes are written, and before any deletion
	Unmarked job.Result // if they cannot be
	Progress job.Progress
}

// Decide turns the verdicts into the outcome, the tags, and whether the secret is deleted.
func Decide(s Snapshot, t Task, v Verdicts) Plan {
	result := resultOf(s, t, v)
	status := statusOf(s, t, v, result.Outcome)
	plan := Plan{Keep: WhyKeep(s, t, v), Marked: result, Unmarked: result, Progress: progressOf(s, t, v, result)}
	plan.Changes = tagsOf(s, t, v, status, plan.Keep)
	plan.Changes = withSchedulesTags(plan.Changes, s, t, result)

	hasNewerValue := !s.pinnedIsCurrent() && !t.Which.IsReplaced()
	switch {
	case status == "" && hasNewerValue && result.Outcome != job.NoToken:
		return plan.leaving(plan.Keep)
	case status == "":
		return plan
	case s.IsReplica:
		return plan.leaving(Keep{Reason: isReplica})
	case tags.Current(plan.Changes.Applied()).Status != status: // with no mark, there is no deletion
		return plan.leaving(keep("it has no room for revoker's tags"))
	}

	plan.Marked.Secret = job.Marked
	switch {
	case status == tags.Revoked && plan.Keep.IsZero():
		plan.Delete = true
	case result.Outcome.Dead() && len(v.Older.Later) > 0:
		plan.Marked.Secret = job.Queued
	case result.Outcome.Dead():
		plan.Marked = Kept(plan.Marked, plan.Keep.Reason).With(plan.Keep.Advice...)
	default:
		plan.Keep = keep("a token may still be live")
		plan.Marked = plan.Marked.Because("The secret is kept, with the status %s.", status)
	}
	return plan
}

// leaving returns the plan for a secret that gets no status.
func (p Plan) leaving(why Keep) Plan {
	p.Keep = why
	p.Marked = LeftAsItIs(p.Marked, why.Reason)
	return p
}

// LeftAsItIs returns the result for a secret that gets no status.
func LeftAsItIs(result job.Result, why job.Reason) job.Result {
	return result.Because("The secret is left as it is, because %s.", why)
}

// Kept returns the result for a secret that stays although its tokens are dead.
func Kept(result job.Result, why job.Reason) job.Result {
	return result.Because("The secret is kept, because %s.", why)
}

// progressOf returns what the next try goes on from.
func progressOf(s Snapshot, t Task, v Verdicts, result job.Result) job.Progress {
	// Progress takes a new message, and a request has few of those. So a part of the backlog counts only when it is all answered.
	ts := v.Tokens
	isPartOpen := slices.ContainsFunc(ts.withStatus(job.StatusPending), TokenState.inBacklog)
	if isPartOpen {
		ts = ts.Without(TokenState.inBacklog)
	}
	progress := Remember(t.Progress, ts)
	progress.Pin = s.Pin
	progress.Named = ts.Without(func(t TokenState) bool { return t.Spent || t.Ignored() || t.isBacklog }).Fingerprints()
	progress.Named = append(progress.Named, turnedOff(s, t).Fingerprints()...)
	mayHideMore := result.Outcome == job.Pending && (len(s.Unread) > 0 || v.Renewing != nil)
	progress.Unread = mayHideMore || slices.ContainsFunc(slices.Concat(v.Tokens, v.Older.Later), TokenState.inBacklog)
	return progress
}

// resultOf returns the outcome, before anything is said of the secret.
func resultOf(s Snapshot, t Task, v Verdicts) job.Result {
	result := withTurnedOff(Conclude(v.Tokens), turnedOff(s, t))
	if v.Renewing != nil {
		result = v.Tokens.Result(job.Pending).Postponed("The installation may still have a live token", v.Renewing)
	}
	result = withUnopened(s, t, result)
	if result.Outcome == job.NoToken && len(v.Older.Later) == 0 {
		result = result.With(whyNoToken(t.Which))
	}
	result = withSkipped(withUnread(s, t, result), v.Skipped)
	return withBacklog(result, v)
}

func whyNoToken(which job.Which) job.Reason {
	switch {
	case len(which.Fingerprints) > 0:
		return "The secret holds no token with that fingerprint that could be revoked."
	case which.IsReplaced():
		return "AWSPREVIOUS holds no replaced token to revoke."
	case which.Mode == job.AtKey:
		return "The secret holds no token at that key. A dry run with no key lists the keys that have one."
	}
	return "The secret holds no token."
}
