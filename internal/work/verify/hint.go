package verify

import (
	"context"

	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
)

// Hint cleans up after the tokens that a test calls dead. They go on with their answers, so none is sent a revocation.
func (r Runner) Hint(ctx context.Context, req job.Request) job.Attempt {
	return r.Look(ctx, rules.NewTask(req, current), r.hint).QuietIfGone()
}

func (r Runner) hint(ctx context.Context, s rules.Snapshot, t rules.Task) job.Attempt {
	ts := r.test(ctx, rules.CurrentTokens(s, t))
	untested := rules.Untested(ts)
	if untested.Unfinished {
		return job.Attempt{Result: untested, Progress: t.Progress}
	}
	dead := ts.Where(rules.TokenState.Dead).Without(rules.TokenState.Renews)
	if len(dead) == 0 {
		return job.Attempt{Result: r.keepLive(ctx, s, t.Origin, ts), Progress: t.Progress}
	}
	t.Which.Fingerprints = dead.Fingerprints()
	t.Progress.Observed = rules.HandOn(dead)
	t.Progress.Pin = job.Pin{Current: s.Version(secret.Current)}
	return r.Revoke(ctx, s, t)
}

// keepLive ends a hint that has found no dead token. A live one cancels what the tags say of its death.
func (r Runner) keepLive(ctx context.Context, s rules.Snapshot, from job.Origin, ts rules.TokenStates) job.Result {
	result := ts.Result(job.FoundLive).Because("Slack sent an event about this workspace, but calls none of the secret's tokens dead.")
	if from.DryRun || s.IsReplica {
		return result
	}
	changes := rules.Record(s, ts)
	if rules.Contradicts(s, ts) {
		changes.Unmark()
	}
	if err := r.Store.Tag(ctx, s.ARN, changes.Tags()); err != nil && s.Owner == "" {
		return result.Postponed(rules.CannotMark, err)
	}
	return result
}
