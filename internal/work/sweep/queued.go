package sweep

import (
	"context"
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/store"
)

const (
	// A place that failed is tried again after firstRetry, and then after each nextRetry.
	firstRetry = 30 * time.Second
	nextRetry  = 4 * time.Minute
	// Its tries end when the next sweep takes over, or for a verify before a request counts as overdue.
	sweepRetries  = 15 * time.Minute
	verifyRetries = 45 * time.Minute
	// mostRetries fit one worker's batch, so that accounts that hang leave the other workers free.
	mostRetries = 8
	// startPause keeps a burst of requests from starting a sweep each.
	startPause = time.Minute
)

// retries returns the jobs that list the failed places again: one for each account, unless those would be too many.
func (r *Runner) retries(plan Plan) (requests []job.Request) {
	if !r.Queued || len(plan.Failed) == 0 {
		return nil
	}
	accounts := store.ByAccount(plan.Failed.Places())
	accountsInJob := (len(accounts)-1)/mostRetries + 1
	for group := range slices.Chunk(accounts, accountsInJob) {
		retry := job.Schedule{IsVerify: plan.Outcome == job.Verified, Places: slices.Concat(group...)}
		req := plan.from.Then(retry, job.Progress{Reported: true}) // by its finding
		req.Delay = firstRetry
		requests = append(requests, req)
	}
	return requests
}

// StartFor queues a sweep for a job that waits for the table to be filled, and returns the job's result with what was done.
// A dry run starts none, since a sweep revokes what is due.
func (r *Runner) StartFor(ctx context.Context, from job.Origin, waiting job.Result) job.Result {
	if !r.Queued || from.DryRun {
		return waiting.Because("`revoker sweep` fills the table.")
	}
	if time.Since(time.Unix(r.started.Load(), 0)) > startPause {
		sweep := job.Request{Origin: job.Origin{Sender: job.FromSchedule, ID: "sweep-for-" + from.ID}, Job: job.Schedule{}}
		if err := r.Engine.Enqueue(ctx, sweep); err != nil {
			return waiting.Because("No sweep could be started: %v.", err)
		}
		r.started.Store(time.Now().Unix())
	}
	return waiting.Because("A sweep has been started.")
}

// RunQueued is one try of a job.Schedule. One that is too old ends, since the schedule, or the job that waits, asks again.
func (r *Runner) RunQueued(ctx context.Context, from job.Origin, j job.Schedule) job.Result {
	patience := sweepRetries
	if j.IsVerify {
		patience = verifyRetries
	}
	switch {
	case time.Since(from.Arrived) > patience:
		return job.NothingToDo()
	case len(j.Places) == 0:
		return r.fill(ctx, from)
	}
	return r.retry(ctx, from, j)
}

// fill sweeps every place, unless another sweep has filled the table since this one was asked for.
func (r *Runner) fill(ctx context.Context, from job.Origin) job.Result {
	survey := r.Protection.BeginSurvey(ctx)
	isFilled, err := survey.IsFilled()
	if err == nil && !isFilled {
		from.Arrived = time.Now()
		_, err = r.Apply(ctx, r.planSweep(ctx, from, survey, nil))
	}
	if err != nil {
		return job.Postponed("The sweep that fills the table is not finished", err)
	}
	return job.NothingToDo()
}

// retry lists some places again. Those that answer this time are done with, and the others get jobs of their own.
func (r *Runner) retry(ctx context.Context, from job.Origin, j job.Schedule) job.Result {
	now := from
	now.Arrived = time.Now() // the jobs are about what the secrets hold now
	var plan Plan
	if j.IsVerify {
		plan = r.planVerify(ctx, now, j.Places)
	} else {
		plan = r.planSweep(ctx, now, r.Protection.BeginSurvey(ctx), j.Places)
	}
	if slices.Equal(plan.Failed.Places(), j.Places) {
		return notListed(plan.Failed)
	}
	rest := plan
	rest.from = from // their tries end when this job's would
	if err := r.carryOut(ctx, plan, append(r.retries(rest), plan.Requests...), plan.Findings); err != nil {
		return notListed(err)
	}
	return job.NothingToDo()
}

func notListed(err error) job.Result {
	result := job.Postponed("The schedule is not finished", err)
	result.Wait = nextRetry
	return result
}
