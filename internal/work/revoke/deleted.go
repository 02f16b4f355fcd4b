package revoke

import (
	"context"
	"errors"
	"time"

	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

// onDeleted answers for a secret that is scheduled for deletion, or restores it if the deletion was for an older value.
func (r *Revoker) onDeleted(ctx context.Context, s rules.Snapshot, t rules.Task, work Work) job.Attempt {
	if tags.DeletedNewerValue(s.Description) && !t.DryRun {
		return r.restoreAndWork(ctx, s, t, work)
	}
	versions, err := r.Store.Versions(ctx, s.ARN)
	isFinal := errors.Is(err, fault.ErrRejected) || errors.Is(err, fault.ErrNotFound) // the rules then go without the list
	if err != nil && !isFinal {
		return job.Attempt{Result: job.Postponed(rules.CannotRead, err), Progress: t.Progress}
	}
	s.Versions = versions
	s.Now = time.Now()
	return job.Attempt{Result: rules.OnDeleted(s, t), Progress: t.Progress, Gone: true}
}

func (r *Revoker) restoreAndWork(ctx context.Context, s rules.Snapshot, t rules.Task, work Work) job.Attempt {
	restored := r.Restore(ctx, s.Description)
	if restored.Unfinished {
		return job.Attempt{Result: restored, Progress: t.Progress}
	}
	s.Deleted = false
	t.Bulk.Collect = false // a second try would not know of the restoring
	attempt := work(ctx, s, t)
	attempt.Result = attempt.With(restored.Reasons...)
	attempt.Topic = job.TopicResult
	return attempt
}

// Restore undoes a deletion that took a newer value along.
func (r *Revoker) Restore(ctx context.Context, d secret.Description) job.Result {
	const what = "Someone stored a new value while revoker was deleting the secret"
	result := rules.Restored(job.Ended(job.Restored, "%s, so revoker restored it.", what), d)
	if err := r.Store.Restore(ctx, d.ARN); err != nil {
		result = job.Postponed(what+", and revoker could not restore it", err)
	}
	result.SecretID = string(d.Address())
	return result
}
