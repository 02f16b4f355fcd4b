package sweep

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

// EndDate revokes the value that an end date caught, once.
func (r *Runner) EndDate(ctx context.Context, req job.Request, j job.EndDate) job.Attempt {
	t := rules.NewTask(req, job.Which{Mode: job.All})
	t.EndDate = j.Date
	attempt := r.Open(ctx, t, r.endDate)
	if req.Progress.Named == nil {
		attempt = attempt.QuietIfGone()
	}
	return recurring(attempt)
}

func (r *Runner) endDate(ctx context.Context, s rules.Snapshot, t rules.Task) job.Attempt {
	pin, due := rules.EndDatePin(s, t)
	if !due || s.HasListedPrimary() {
		return job.Attempt{Result: job.NothingToDo()}
	}
	t.Progress.Pin = pin
	isExtra := r.Queued && t.Progress.Named == nil && tags.Expired(s.Description, t.EndDate).Version != ""
	attempt := quietIfRepeat(s, r.Revoke(ctx, s, t))
	// Each sweep takes up a date that is unfinished, since the job that began it may have ended. These jobs must not pile up.
	if isExtra && attempt.Outcome == job.Pending && !attempt.InParts {
		attempt.Unfinished = false
		attempt.Topic = job.TopicRetry
		attempt.Result = attempt.Because("The next sweep tries again.")
	}
	return attempt
}

// EndGrace revokes the access tokens that a rotation replaced.
func (r *Runner) EndGrace(ctx context.Context, req job.Request) job.Attempt {
	t := rules.NewTask(req, job.Which{Mode: job.ReplacedAccess})
	return recurring(r.Open(ctx, t, r.endGrace).QuietIfGone())
}

func (r *Runner) endGrace(ctx context.Context, s rules.Snapshot, t rules.Task) job.Attempt {
	isDone := tags.Retired(s.Description) && s.Version(secret.Current) == t.Progress.Pin.Current
	if isDone || s.HasListedPrimary() {
		return job.Attempt{Result: job.NothingToDo()}
	}
	attempt := quietIfRepeat(s, r.Revoke(ctx, s, t))
	if attempt.Outcome == job.NoToken && !attempt.Unfinished {
		attempt.Topic = job.TopicNone
	}
	return attempt
}

// recurring keeps a refusal that every sweep will get again from being sent as news each time.
func recurring(attempt job.Attempt) job.Attempt {
	isRefusedAtOnce := attempt.Outcome == job.Protected && len(attempt.Progress.Sent) == 0
	if isRefusedAtOnce || attempt.Outcome == job.DryRun {
		attempt.Topic = job.TopicFinding
	}
	return attempt
}

// quietIfRepeat leaves unreported that the tokens were dead already, if no tag can keep the next sweep from finding that again.
func quietIfRepeat(s rules.Snapshot, attempt job.Attempt) job.Attempt {
	takesNoTags := s.IsReplica || s.Owner != "" || tags.IsFull(s.Description)
	isNothingNew := attempt.Outcome == job.AlreadyRevoked && !attempt.Unfinished && !attempt.Progress.Reported
	if takesNoTags && isNothingNew {
		attempt.Topic = job.TopicNone
	}
	return attempt
}

// Waiting notes that an end date's job waits in the queue for hours, so that the sweeps until then do not queue it again.
func (r *Runner) Waiting(ctx context.Context, j job.Job, until time.Time) {
	endDate, ok := j.(job.EndDate)
	if !ok {
		return
	}
	d, err := r.Store.Describe(ctx, endDate.SecretID)
	if err != nil || d.Deleted || d.IsReplica {
		return
	}
	changes := tags.Change(d)
	changes.Queued(endDate.Date, until)
	_ = r.Store.Tag(ctx, d.ARN, changes.Tags()) // a job that is queued twice is done once
}

// CheckDeletion restores a secret that got a new value while revoker was deleting it. On one that is
// in use again it notes that the matter is closed, so that its owner can delete it for good.
func (r *Runner) CheckDeletion(ctx context.Context, req job.Request) job.Result {
	d, err := r.Store.Describe(ctx, req.Job.Secret())
	switch {
	case errors.Is(err, fault.ErrNotFound), errors.Is(err, fault.ErrUnlisted):
		return job.NothingToDo()
	case err != nil:
		return job.Postponed(rules.CannotRead, err)
	case !rules.NeedsDeletionCheck(d, time.Now()), !r.Settings.Covers(d.Addresses()...):
		return job.NothingToDo()
	case req.DryRun && req.Sender == job.FromCLI: // the schedule restores even in a dry run, since that only undoes harm
		result := job.Result{Outcome: job.DryRun, SecretID: string(d.Address())}
		result.Arguments = job.Command{"restore", rules.NameInCommand(d)}
		return result.Because("Someone stored a new value while revoker was deleting the secret. " +
			"If it is still deleted, it would be restored.")
	case d.Deleted:
		return r.Restore(ctx, d)
	}
	changes := tags.Change(d)
	changes.Outlived()
	_ = r.Store.Tag(ctx, d.ARN, changes.Tags()) // the next sweep tries again
	return job.NothingToDo()
}
