package revoke

import (
	"cmp"
	"context"
	"errors"
	"time"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
)

// Open describes the task's secret and calls do, unless the secret is out of scope, missing or deleted.
// All that a revocation needs is fetched alongside, so that the provider's turn comes next.
func (r *Revoker) Open(ctx context.Context, t rules.Task, do func(*rules.Snapshot) job.Attempt) job.Attempt {
	stages := []string{secret.Current}
	if t.Progress.Pin == (job.Pin{}) {
		stages = append(stages, secret.Previous)
	}
	return r.open(ctx, t, stages, func(ctx context.Context) { _, _ = r.Protection.Tokens(ctx, nil) }, do) // what fails here is tried again by read
}

// Look is Open for a job that only tests tokens. It has read the current value when it calls do.
func (r *Revoker) Look(ctx context.Context, t rules.Task, do func(*rules.Snapshot) job.Attempt) job.Attempt {
	return r.open(ctx, t, []string{secret.Current}, func(context.Context) {}, func(s *rules.Snapshot) job.Attempt {
		if err := r.load(ctx, s, s.Version(secret.Current)); err != nil {
			return job.Attempt{Result: job.Postponed(rules.CannotRead, err), Progress: t.Progress}
		}
		return do(s)
	})
}

func (r *Revoker) open(ctx context.Context, t rules.Task, stages []string, alongside func(context.Context), do func(*rules.Snapshot) job.Attempt) job.Attempt {
	if !r.Settings.Covers(t.SecretID) {
		return job.Attempt{Result: rules.OutOfScope(r.Settings, t.SecretID)}
	}
	early, cancel := flow.KeepBack(ctx, timeToNote)
	defer cancel()
	s, values, err := r.describe(early, cmp.Or(t.Progress.ARN, t.SecretID), stages, alongside)
	attempt := job.Attempt{Progress: t.Progress}
	switch {
	case errors.Is(err, fault.ErrNotFound):
		attempt.Result, attempt.Gone = rules.NoSuchSecret(), true
	case err != nil:
		if attempt.Result = job.Postponed(rules.CannotRead, err); t.Progress.Pin == (job.Pin{}) && values[0].Version != "" {
			attempt.Progress.Pin = job.Pin{Current: values[0].Version, Previous: values[1].Version}
		}
	case !r.Settings.Covers(s.Addresses()...):
		attempt.Result = rules.OutOfScope(r.Settings, s.Addresses()...)
	default:
		if s.Deleted {
			attempt = r.onDeleted(ctx, s, t, do)
		} else {
			attempt = do(s)
		}
		attempt.Result = rules.WithTagProblems(attempt.Result, s.Description)
		attempt.SecretID, attempt.Progress.ARN = s.Name, s.ARN
	}
	attempt.Redact = func(text string) string { return s.Redact(values[0].Redact(values[1].Redact(text))) }
	return attempt
}

// describe returns the description, and the values of up to two stages as far as they could be read.
func (r *Revoker) describe(ctx context.Context, id secret.Address, stages []string, alongside func(context.Context)) (s *rules.Snapshot, values [2]secret.Value, err error) {
	s = &rules.Snapshot{Inventory: secret.Inventory{Values: map[string]secret.Value{}}, Settings: r.Settings}
	calls := []func(){func() { s.Description, err = r.Store.Describe(ctx, id) }, func() { alongside(ctx) }}
	for i, stage := range stages {
		calls = append(calls, func() { values[i], _ = r.Store.Read(ctx, id, stage) }) // whatever needs the value tries again
	}
	flow.Together(calls...)
	for _, value := range values {
		if value.Version != "" && value.ARN == s.ARN {
			s.Values[value.Version] = value
		}
	}
	s.Now = time.Now()
	return s, values, err
}

// onDeleted answers for a secret that is scheduled for deletion, or restores it if the deletion was for an older value.
func (r *Revoker) onDeleted(ctx context.Context, s *rules.Snapshot, t rules.Task, do func(*rules.Snapshot) job.Attempt) job.Attempt {
	if mark.DeletedNewerValue(s.Description) && !t.DryRun {
		if restored := r.Restore(ctx, s.Description); restored.Unfinished {
			return job.Attempt{Result: restored, Progress: t.Progress}
		}
		s.Deleted = false
		attempt := do(s)
		attempt.Result = rules.Restored(attempt.With(rules.RestoredNewerValue), s.Description)
		attempt.Topic = job.TopicResult
		return attempt
	}
	if rules.NeedsVersionsOfDeleted(*s, t) {
		versions, err := r.Store.Versions(ctx, s.ARN)
		isFinal := errors.Is(err, fault.ErrRejected) || errors.Is(err, fault.ErrNotFound) // the rules then go without the list
		if err != nil && !isFinal {
			return job.Attempt{Result: job.Postponed(rules.CannotRead, err), Progress: t.Progress}
		}
		s.Versions = versions
	}
	return job.Attempt{Result: rules.OnDeleted(*s, t), Progress: t.Progress, Gone: true}
}

// Restore undoes a deletion that took a newer value along.
func (r *Revoker) Restore(ctx context.Context, d secret.Description) job.Result {
	result := rules.Restored(job.Result{Outcome: job.Restored}.With(rules.RestoredNewerValue), d)
	if err := r.Store.Restore(ctx, d.ARN); err != nil {
		result = job.Postponed("Someone stored a new value while revoker was deleting the secret, and revoker could not restore it", err)
	}
	result.SecretID = d.Name
	return result
}
