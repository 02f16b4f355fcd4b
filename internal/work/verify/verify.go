// Package verify has the jobs that test a secret's tokens, and never revoke one.
package verify

import (
	"context"
	"errors"

	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/slice"
	"revoker/internal/token"
	"revoker/internal/work/revoke"
)

var errOverwritten = errors.New("a request has changed it meanwhile")

// A Runner is safe for concurrent use.
type Runner struct{ *revoke.Revoker }

// current stands for the tokens in the current value.
var current = job.Which{Mode: job.Listed}

// test asks the providers about tokens of the current value.
func (r Runner) test(ctx context.Context, ts rules.TokenStates) rules.TokenStates {
	ctx, cancel := flow.WithEarlierDeadline(ctx, revoke.TimeToMark)
	defer cancel()
	return rules.Renewable(r.Providers.Test(ctx, ts))
}

// Verify writes a secret's status by what the tests say, and its index.
func (r Runner) Verify(ctx context.Context, req job.Request) job.Attempt {
	attempt := r.Look(ctx, rules.NewTask(req, current), r.verify)
	if attempt.Unfinished { // nobody waits for it
		attempt.Topic = job.TopicRetry
	}
	return attempt.QuietIfGone()
}

func (r Runner) verify(ctx context.Context, s rules.Snapshot, t rules.Task) job.Attempt {
	if s.HasListedPrimary() { // the primary's job tests the same tokens
		return job.Attempt{Result: job.NothingToDo()}
	}
	ts := r.test(ctx, rules.SkipProved(s, rules.CurrentTokens(s, t)))
	v := rules.Verify(s, ts)
	v.Record.Actor = t.Redacted(s.Redact).Actor
	err := r.write(ctx, s, ts, v)
	if err != nil && s.Owner == "" { // a service's secret may refuse tags
		return job.Attempt{Result: ts.Result(job.Pending).Postponed(rules.CannotMark, err), Progress: t.Progress}
	}
	return job.Attempt{Result: v.Result, Progress: t.Progress}
}

func (r Runner) write(ctx context.Context, s rules.Snapshot, ts rules.TokenStates, v rules.Verification) error {
	if s.IsReplica {
		return nil
	}
	if v.Record.Status != "" || v.Clear {
		if err := r.checkStatusStands(ctx, s.Description); err != nil {
			return err
		}
	}
	changes := rules.Record(s, ts)
	changes.Index(s.Version(secret.Current), rules.IndexOf(s, ts, hashes(s)))
	if v.Record.Status != "" {
		changes.SetStatus(v.Record, v.Basis)
	}
	if err := r.Store.Tag(ctx, s.ARN, changes.Tags()); err != nil {
		return err
	}
	stale := changes.Except(rules.StaleTags(s))
	if v.Clear {
		stale = append(stale, tags.StatusKeys()...)
	}
	return r.Store.Untag(ctx, s.ARN, stale)
}

// checkStatusStands fails if a request has written the status while the provider was asked, since its word counts for more.
func (r Runner) checkStatusStands(ctx context.Context, before secret.Description) error {
	now, err := r.Store.Describe(ctx, before.ARN)
	if err == nil && tags.ReadStatus(now) != tags.ReadStatus(before) {
		return errOverwritten
	}
	return err
}

// hashes returns what the index has of the current value's tokens, or works it out, which is slow.
func hashes(s rules.Snapshot) []string {
	index, on := tags.ReadIndex(s.Description), s.Settings.Providers.On()
	tokens := slice.Map(s.Current().Tokens, func(found secret.StoredToken) token.Token { return found.Token })
	tokens = slice.UniqueBy(tokens, token.Token.Reveal)
	hasEveryToken := len(index.Hashes) == len(tokens) // an earlier release may have seen fewer of them
	if index.Complete(on) && len(index.Saw) == len(on) && hasEveryToken {
		return index.Hashes
	}
	return slice.Map(slice.First(tokens, tags.MaxIndexed+1), token.SlowHash)
}

// CheckAfterEvent cleans up after the tokens that a test calls dead. They go on with their answers, so none is sent a revocation.
func (r Runner) CheckAfterEvent(ctx context.Context, req job.Request) job.Attempt {
	return r.Look(ctx, rules.NewTask(req, current), r.checkAfterEvent).QuietIfGone()
}

func (r Runner) checkAfterEvent(ctx context.Context, s rules.Snapshot, t rules.Task) job.Attempt {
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

// keepLive ends a check that has found no dead token. A live one cancels what the tags say of its death.
func (r Runner) keepLive(ctx context.Context, s rules.Snapshot, from job.Origin, ts rules.TokenStates) job.Result {
	result := ts.Result(job.FoundLive).Because("Slack sent an event about this workspace, but calls none of the secret's tokens dead.")
	if from.DryRun || s.IsReplica {
		return result
	}
	changes := rules.Record(s, ts)
	if rules.Contradicts(s, ts) {
		changes.ClearStatus()
	}
	if err := r.Store.Tag(ctx, s.ARN, changes.Tags()); err != nil && s.Owner == "" {
		return result.Postponed(rules.CannotMark, err)
	}
	return result
}
