package revoke

import (
	"context"
	"errors"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

var errOverwritten = errors.New("another request wrote over the secret's status")

// apply writes the tags, and then deletes the secret if the plan says so. With no tags, there is no deletion.
func (r *Revoker) apply(ctx context.Context, s rules.Snapshot, t rules.Task, plan rules.Plan) job.Result {
	tidied := flow.Start(func() error { return r.Store.Untag(ctx, s.ARN, plan.Changes.Except(rules.StaleTags(s))) })
	err := r.Store.Tag(ctx, s.ARN, plan.Changes.Tags())
	_ = tidied.Wait() // the next request tries again
	switch {
	case err != nil:
		return r.onUnmarked(ctx, s, t, err, plan.Unmarked)
	case plan.Delete:
		return r.delete(ctx, plan.Changes.Applied(), plan.Marked)
	}
	return plan.Marked
}

func (r *Revoker) onUnmarked(ctx context.Context, s rules.Snapshot, t rules.Task, err error, result job.Result) job.Result {
	if s.Owner != "" && (errors.Is(err, fault.ErrRejected) || errors.Is(err, fault.ErrDenied)) {
		return rules.LeftAsItIs(result, rules.ServiceOwns(s.Description))
	}
	if errors.Is(err, fault.ErrRejected) && (!result.Unfinished || result.Outcome.Dead()) {
		now, err := r.Store.Describe(ctx, s.ARN)
		if err == nil && now.Deleted && !tags.DeletedNewerValue(now) { // another request, or a person, was quicker
			result.Secret = job.Deleted
			return result.With(rules.HowToRestore(s.Description))
		}
	}
	if !t.Which.IsReplaced() {
		result.Secret = job.Queued
	}
	return result.Postponed(rules.CannotMark, err)
}

// delete schedules the deletion, and then looks again.
func (r *Revoker) delete(ctx context.Context, marked secret.Description, result job.Result) job.Result {
	refusal := r.Store.Delete(ctx, marked.ARN, r.Settings.RecoveryDays)
	if refusal != nil && !errors.Is(refusal, fault.ErrRejected) {
		return deletionUnfinished(result, refusal)
	}
	after, err := r.Store.Describe(ctx, marked.ARN)
	if err != nil {
		return deletionUnfinished(result, err)
	}
	whyUndo := rules.WhyUndo(marked, after)
	if whyUndo == "" && refusal != nil && !after.Deleted {
		return rules.Kept(result, job.Reason(refusal.Error()))
	}
	if whyUndo == "" && rules.DeletionIsRight(after) {
		result.Secret = job.Deleted
		return result.With(rules.HowToRestore(marked))
	}
	if err := r.Store.Restore(ctx, marked.ARN); err != nil {
		return deletionUnfinished(result, err)
	}
	if whyUndo == "" {
		return deletionUnfinished(result, errOverwritten)
	}
	return rules.Restored(result.Because("revoker deleted the secret and restored it, because %s.", whyUndo), marked)
}

func deletionUnfinished(result job.Result, err error) job.Result {
	result.Secret = job.Queued
	return result.Postponed("The secret's deletion is not finished", err)
}
