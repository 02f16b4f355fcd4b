package app

import (
	"context"
	"fmt"

	"revoker/internal/engine/queue"
	"revoker/internal/job"
	"revoker/internal/rules"
)

// run makes one try of a job, and starts the sweep that it must wait for, if there is one.
func (a *App) run(ctx context.Context, req job.Request) job.Attempt {
	attempt := rules.WithSent(a.runByKind(ctx, req), req.Progress)
	if attempt.NeedsSweep {
		attempt.Result = a.Sweep.StartFor(ctx, req.Origin, attempt.Result)
	}
	return attempt
}

// runByKind gives each kind of job to its package.
func (a *App) runByKind(ctx context.Context, req job.Request) job.Attempt {
	switch j := req.Job.(type) {
	case job.Revoke:
		return a.Revoker.Run(ctx, req, j)
	case job.Leak:
		return a.leaks.Leak(ctx, req, j)
	case job.Search:
		return a.leaks.Search(ctx, req, j)
	case job.Hint:
		return a.Verify.Hint(ctx, req)
	case job.Verify:
		return a.Verify.Verify(ctx, req)
	case job.EndDate:
		return a.Sweep.EndDate(ctx, req, j)
	case job.EndGrace:
		return a.Sweep.EndGrace(ctx, req)
	case job.Schedule:
		return job.Attempt{Result: a.Sweep.RunQueued(ctx, req.Origin, j)}
	case job.CheckDeletion:
		return job.Attempt{Result: a.Sweep.CheckDeletion(ctx, req), Progress: req.Progress}
	}
	panic(fmt.Sprintf("no package runs a %T", req.Job))
}

// Worker returns the queue's worker. replay carries out an event whose invocation had failed.
func (a *App) Worker(replay func(context.Context, queue.Invocation) error) *queue.Worker {
	return &queue.Worker{
		Queue: a.Queue, Engine: a.Engine, Finder: a.Settings.Providers.Finder, HasPlaces: a.Store.Places.Several(),
		Replay: replay, Overdue: a.noteOverdue, Waiting: a.Sweep.Waiting,
	}
}

func (a *App) noteOverdue(from job.Origin) {
	a.Reporter.Note("Request Overdue", "Overdue", map[string]string{"request_id": from.ID, "sender": from.Sender, "actor": from.Actor})
}
