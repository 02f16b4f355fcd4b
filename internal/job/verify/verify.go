// Package verify has the jobs that test a secret's tokens, and never revoke one.
package verify

import (
	"context"
	"errors"
	"time"

	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/job/revoke"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
	"revoker/internal/token"
)

var errOverwritten = errors.New("a request has changed it meanwhile")

// A Runner is safe for concurrent use.
type Runner struct{ *revoke.Revoker }

// taskFor returns the task of looking at a secret's current value.
func taskFor(from job.Origin, id secret.Address, p job.Progress) rules.Task {
	return rules.Task{Origin: from, SecretID: id, Which: job.Which{Mode: job.Listed}, Progress: p}
}

// test asks the providers about tokens of the current value.
func (r Runner) test(ctx context.Context, ts rules.TokenStates) rules.TokenStates {
	ctx, cancel := flow.KeepBack(ctx, revoke.TimeToMark)
	defer cancel()
	return rules.Renewable(r.Providers.Test(ctx, ts))
}

// Check tests a secret's tokens, protected or not, and changes nothing.
func (r Runner) Check(ctx context.Context, id secret.Address) job.Attempt {
	t := taskFor(job.Origin{DryRun: true, Arrived: time.Now()}, id, job.Progress{})
	return r.Look(ctx, t, func(s *rules.Snapshot) job.Attempt {
		return job.Attempt{Result: rules.Checked(r.test(ctx, rules.CurrentTokens(*s, t)))}
	})
}

// Verify writes a secret's status by what the tests say, and its index.
func (r Runner) Verify(ctx context.Context, from job.Origin, j job.Verify, p job.Progress) job.Attempt {
	t := taskFor(from, j.SecretID, p)
	attempt := r.Look(ctx, t, func(s *rules.Snapshot) job.Attempt {
		ts := r.test(ctx, rules.SkipProved(*s, rules.CurrentTokens(*s, t)))
		v := rules.Verify(*s, ts)
		v.Mark.Actor = from.Redacted(s.Redact).Actor
		// A replica takes no tags, and a service's secret may refuse them.
		if err := r.write(ctx, *s, ts, v); err != nil && s.Owner == "" {
			return job.Attempt{Result: ts.Result(job.Pending).Postponed(rules.CannotMark, err), Progress: p}
		}
		return job.Attempt{Result: v.Result, Progress: p}
	})
	if attempt.Unfinished { // nobody waits for it
		attempt.Topic = job.TopicRetry
	}
	return attempt.QuietIfGone()
}

func (r Runner) write(ctx context.Context, s rules.Snapshot, ts rules.TokenStates, v rules.Verification) error {
	if s.IsReplica {
		return nil
	}
	if v.Mark.Status != "" || v.Unmark {
		if err := r.checkMarkStands(ctx, s.Description); err != nil {
			return err
		}
	}
	changes := rules.Record(s, ts)
	changes.Index(s.Version(secret.Current), rules.IndexOf(s, ts, hashes(s)))
	if v.Mark.Status != "" {
		changes.Mark(v.Mark, v.Basis)
	}
	if err := r.Store.Tag(ctx, s.ARN, changes.Tags()); err != nil {
		return err
	}
	stale := changes.Except(rules.StaleTags(s))
	if v.Unmark {
		stale = append(stale, mark.Keys()...)
	}
	return r.Store.Untag(ctx, s.ARN, stale)
}

// checkMarkStands fails if a request has written the status while the provider was asked, since its word counts for more.
func (r Runner) checkMarkStands(ctx context.Context, before secret.Description) error {
	now, err := r.Store.Describe(ctx, before.ARN)
	if err == nil && mark.Read(now) != mark.Read(before) {
		return errOverwritten
	}
	return err
}

// hashes returns what the index has of the current value's tokens, or works it out, which is slow.
func hashes(s rules.Snapshot) (list []string) {
	if index := mark.ReadIndex(s.Description); index.Fresh && index.Saw.Covers(s.Settings.Providers.On()) && len(index.Saw) == len(s.Settings.Providers.On()) {
		return index.Hashes
	}
	tokens := s.Current().Tokens
	for _, found := range tokens[:min(len(tokens), mark.MaxIndexed+1)] {
		list = append(list, token.SlowHash(found.Token))
	}
	return list
}

// Hint cleans up after the tokens that a test calls dead. They go on with their answers, so none is sent a revocation.
func (r Runner) Hint(ctx context.Context, from job.Origin, j job.Hint, p job.Progress) job.Attempt {
	t := taskFor(from, j.SecretID, p)
	return r.Look(ctx, t, func(s *rules.Snapshot) job.Attempt {
		ts := r.test(ctx, rules.CurrentTokens(*s, t))
		if result, unfinished := rules.Untested(ts); unfinished {
			return job.Attempt{Result: result, Progress: p}
		}
		dead := ts.Where(rules.TokenState.Dead).Without(rules.TokenState.Renews)
		if len(dead) == 0 {
			return job.Attempt{Result: r.keepLive(ctx, *s, from, ts), Progress: p}
		}
		cleanUp := t
		cleanUp.Which.Fingerprints = dead.Fingerprints()
		cleanUp.Progress.Observed = rules.HandOn(dead)
		cleanUp.Progress.Pin = job.Pin{Current: s.Version(secret.Current)}
		return r.Revoke(ctx, s, cleanUp, nil)
	}).QuietIfGone()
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
