// Package revoke does the I/O of the main job: revoking the tokens that a secret holds. The decisions are in the package rules.
package revoke

import (
	"context"
	"time"

	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret/mark"
	"revoker/internal/secret/store"
	"revoker/internal/settings"
)

// TimeToMark is kept back from the providers, so that their silence can still be written down.
const TimeToMark = 1500 * time.Millisecond

// timeToNote is kept back from the reads, so that a webhook-id can be recorded even if one of them hangs.
const timeToNote = 500 * time.Millisecond

// A Revoker is safe for concurrent use.
type Revoker struct {
	Settings   settings.Settings
	Store      *store.Store
	Providers  *Providers
	Protection *Protection
}

// Run is one try of a job.Revoke.
func (r *Revoker) Run(ctx context.Context, t rules.Task) job.Attempt {
	return r.Open(ctx, t, func(s *rules.Snapshot) job.Attempt { return r.Revoke(ctx, s, t, nil) })
}

// Revoke is the main job, on a secret that is open. also, if not nil, adds tags of the caller's to those that it writes.
func (r *Revoker) Revoke(ctx context.Context, s *rules.Snapshot, t rules.Task, also func(*mark.Changes, job.Result)) job.Attempt {
	early, cancel := flow.KeepBack(ctx, timeToNote)
	defer cancel()
	if err := r.read(early, s, t); err != nil {
		return r.endEarly(ctx, *s, t, job.Postponed(rules.CannotRead, err))
	}
	if err := r.readProtected(early, s); err != nil {
		return r.endEarly(ctx, *s, t, job.Postponed(rules.CannotCheckProtected, err))
	}
	selection := rules.Select(*s, t)
	if selection.Refusal.Outcome != "" {
		return r.endEarly(ctx, *s, t, selection.Refusal)
	}
	var verdicts rules.Verdicts
	*s, verdicts = r.ask(ctx, *s, t, selection)
	if t.DryRun {
		return rules.Preview(*s, t, verdicts)
	}
	plan := rules.Decide(*s, t, verdicts)
	if also != nil && !s.IsReplica {
		also(plan.Changes, plan.Marked)
	}
	return job.Attempt{Result: r.apply(ctx, *s, t, plan), Progress: plan.Progress}
}

// endEarly ends a try that has asked no provider. Its webhook-id is recorded all the same, and the next try is about the same versions.
func (r *Revoker) endEarly(ctx context.Context, s rules.Snapshot, t rules.Task, result job.Result) job.Attempt {
	r.note(ctx, s.Description, rules.NoteDelivery(s, t))
	t.Progress.Pin = s.Pin
	return job.Attempt{Result: result, Progress: t.Progress}
}
