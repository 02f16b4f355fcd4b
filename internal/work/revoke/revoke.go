// Package revoke does the I/O of the main job: revoking the tokens that a secret holds. The decisions are in the package rules.
package revoke

import (
	"context"
	"time"

	"revoker/internal/job"
	"revoker/internal/protection"
	"revoker/internal/rules"
	"revoker/internal/settings"
	"revoker/internal/store"
)

// TimeToMark is kept back from the providers, so that their silence can still be written down.
const TimeToMark = 1500 * time.Millisecond

// A Revoker is safe for concurrent use.
type Revoker struct {
	Settings   settings.Settings
	Store      *store.Store
	Providers  *Providers
	Protection *protection.Protection
	HasQueue   bool // which takes what a first try leaves
}

// Run is one try of a job.Revoke.
func (r *Revoker) Run(ctx context.Context, req job.Request, j job.Revoke) job.Attempt {
	return r.Open(ctx, rules.NewTask(req, j.Which), r.Revoke)
}

// Revoke is the main job, on a secret that is open: read, select, revoke, decide, apply.
func (r *Revoker) Revoke(ctx context.Context, s rules.Snapshot, t rules.Task) job.Attempt {
	s, failure := r.read(ctx, s, t)
	if failure.Outcome != "" {
		return endEarly(s, t, failure)
	}
	selection := rules.Select(s, t)
	if selection.Refusal.Outcome != "" {
		return endEarly(s, t, selection.Refusal)
	}
	return r.carryOut(ctx, s, t, selection).NotKnowing(s.WithoutList)
}

func (r *Revoker) carryOut(ctx context.Context, s rules.Snapshot, t rules.Task, selection rules.Selection) job.Attempt {
	s, verdicts := r.ask(ctx, s, t, selection)
	if t.DryRun {
		return rules.Preview(s, t, verdicts).Redacting(s.Redact)
	}
	held := rules.HeldBack(verdicts.Tokens)
	if len(held.Unsent) > 0 { // the engine sends them, and tries again at once
		t.Progress.Pin = s.Pin
		return job.Attempt{Held: held, Progress: rules.Remember(t.Progress, verdicts.Tokens)}.Redacting(s.Redact)
	}
	plan := rules.Decide(s, t, verdicts)
	return job.Attempt{Result: r.apply(ctx, s, t, plan), Progress: plan.Progress}.Redacting(s.Redact)
}

// endEarly ends a try that has asked no provider. The next try is about the same versions, if this one has seen them.
func endEarly(s rules.Snapshot, t rules.Task, result job.Result) job.Attempt {
	t.Progress.Pin = s.Pin
	return job.Attempt{Result: result, Progress: t.Progress}.Redacting(s.Redact)
}
