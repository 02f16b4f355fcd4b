package sweep

import (
	"context"
	"errors"
	"time"

	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
)

// EndDate revokes the value that an end date caught, once.
func (r Runner) EndDate(ctx context.Context, from job.Origin, j job.EndDate, p job.Progress) job.Attempt {
	t := rules.Task{Origin: from, SecretID: j.SecretID, Progress: p}
	attempt := r.Open(ctx, t, func(s *rules.Snapshot) job.Attempt {
		pin, due := rules.EndDatePin(*s, t, j.Date)
		if !due {
			return job.Attempt{Result: job.NothingToDo()}
		}
		t.Progress.Pin = pin
		return r.Revoke(ctx, s, t, func(changes *mark.Changes, result job.Result) {
			changes.Expired(j.Date, mark.Expiry{Version: s.Pin.Current, Done: !result.Unfinished, Saw: r.Settings.Providers.On()})
		})
	})
	if p.Named == nil {
		attempt = attempt.QuietIfGone()
	}
	return recurring(attempt)
}

// EndGrace revokes the access tokens that a rotation replaced.
func (r Runner) EndGrace(ctx context.Context, from job.Origin, j job.EndGrace, p job.Progress) job.Attempt {
	t := rules.Task{Origin: from, SecretID: j.SecretID, Which: job.Which{Mode: job.ReplacedAccess}, Progress: p}
	attempt := r.Open(ctx, t, func(s *rules.Snapshot) job.Attempt {
		current := s.Version(secret.Current)
		if mark.Retired(s.Description) && current == p.Pin.Current {
			return job.Attempt{Result: job.NothingToDo()}
		}
		attempt := r.Revoke(ctx, s, t, func(changes *mark.Changes, result job.Result) {
			if !result.Unfinished && s.Pin.Current == current {
				changes.Retired(current)
			}
		})
		if attempt.Outcome == job.NoToken && !attempt.Unfinished || s.IsReplica && attempt.Outcome == job.AlreadyRevoked {
			attempt.Topic = job.TopicNone
		}
		return attempt
	})
	return recurring(attempt.QuietIfGone())
}

// recurring keeps a result that every sweep will get again, since no tag records it, from being sent as news each time.
func recurring(attempt job.Attempt) job.Attempt {
	unrecorded := attempt.Unrecorded && !attempt.Unfinished
	switch {
	case attempt.Topic == job.TopicNone:
	case attempt.Outcome == job.Protected, attempt.Outcome == job.DryRun:
		attempt.Topic = job.TopicFinding
	case unrecorded && attempt.Outcome == job.AlreadyRevoked && !attempt.Progress.Reported:
		attempt.Topic = job.TopicNone
	}
	return attempt
}

// Waiting notes that an end date's job waits in the queue for hours, so that the sweeps until then do not queue it again.
func (r Runner) Waiting(ctx context.Context, j job.EndDate, until time.Time) {
	if d, err := r.Store.Describe(ctx, j.SecretID); err == nil && !d.Deleted && !d.IsReplica {
		changes := mark.Change(d)
		changes.Queued(j.Date, until)
		_ = r.Store.Tag(ctx, d.ARN, changes.Tags()) // a job that is queued twice is done once
	}
}

// CheckDeletion restores a secret that got a new value while revoker was deleting it. On one that is
// in use again it notes that the matter is closed, so that its owner can delete it for good.
func (r Runner) CheckDeletion(ctx context.Context, from job.Origin, j job.CheckDeletion) job.Result {
	d, err := r.Store.Describe(ctx, j.SecretID)
	switch {
	case errors.Is(err, fault.ErrNotFound), err == nil && (!rules.NeedsDeletionCheck(d, time.Now()) || !r.Settings.Covers(d.Addresses()...)):
		return job.NothingToDo()
	case err != nil:
		return job.Postponed(rules.CannotRead, err)
	case from.DryRun && from.Sender == job.FromCLI: // the schedule restores even in a dry run, since that only undoes harm
		return job.Result{Outcome: job.DryRun, SecretID: d.Name, MayRestore: true}.Because("Someone stored a new value while revoker was deleting the secret. " +
			"If it is still deleted, it would be restored.")
	case d.Deleted:
		return r.Restore(ctx, d)
	}
	changes := mark.Change(d)
	changes.Outlived()
	_ = r.Store.Tag(ctx, d.ARN, changes.Tags()) // the next sweep tries again
	return job.NothingToDo()
}
