// Package sweep runs the schedules: it lists the secrets in every place, and queues what their tags say that each needs.
// It also has the jobs that only a sweep makes: end dates, grace periods, the check of a deletion, and the retry of a place.
package sweep

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"revoker/internal/engine"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/secret/tags"
	"revoker/internal/store"
	"revoker/internal/work/revoke"
)

// timeToEnqueue is kept back from the table, so that the jobs are handed on even if it hangs.
const timeToEnqueue = 5 * time.Second

// A Runner is safe for concurrent use.
type Runner struct {
	*revoke.Revoker
	Engine *engine.Engine
	// Queued is set if the jobs go into a queue, where they can wait.
	Queued bool

	started atomic.Int64 // when StartFor last queued a sweep, in Unix seconds
}

// A Summary is the answer to a sweep or a verify.
type Summary struct {
	Secrets      int `json:"secrets"`
	Jobs         int `json:"jobs"`
	Findings     int `json:"findings"`
	FailedPlaces int `json:"failed_places,omitempty"`
}

// Apply writes the table, hands the plan's jobs on with a retry of the places that failed, and reports its findings.
func (r *Runner) Apply(ctx context.Context, plan Plan) (Summary, error) {
	err := r.carryOut(ctx, plan, append(r.retries(plan), plan.Requests...), append(plan.Findings, plan.PlaceFindings()...))
	if !r.Queued { // nothing tries the places again
		err = errors.Join(err, plan.Failed.OrNil())
	}
	if err == nil {
		r.Engine.Report(ctx, job.Request{Origin: plan.from}, plan.Totals())
	}
	return Summary{Secrets: plan.Secrets, Jobs: len(plan.Requests), Findings: len(plan.Findings), FailedPlaces: len(plan.Failed)}, err
}

// carryOut writes the table first, since the jobs need it.
func (r *Runner) carryOut(ctx context.Context, plan Plan, requests []job.Request, findings []job.Report) error {
	early, cancel := flow.WithEarlierDeadline(ctx, timeToEnqueue)
	defer cancel()
	notWritten := plan.WriteTable(early)
	queued := flow.Start(func() error { return r.Engine.Enqueue(ctx, requests...) })
	r.Engine.Sink(ctx, findings...)
	return errors.Join(plan.Err, notWritten, queued.Wait())
}

// WriteTable records what the places protect, if the plan is a sweep's and there is a table.
func (p Plan) WriteTable(ctx context.Context) error {
	hasTriedPlaces := p.Err == nil // with a table, there are several
	if p.update == nil || !hasTriedPlaces {
		return nil
	}
	if err := p.update.Write(ctx, p.byPlace, p.isRetry); err != nil {
		return fmt.Errorf("what is protected could not be recorded: %w", err)
	}
	return nil
}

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
	accounts := store.ByAccount(plan.Failed.Areas())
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
		return waiting.Advise("To fill the table, run", job.Command{"sweep"}, ".")
	}
	if time.Since(time.Unix(r.started.Load(), 0)) > startPause {
		sweep := job.Request{Origin: job.Origin{Sender: job.FromSchedule, ID: "sweep-for-" + from.ID}, Job: job.Schedule{}}
		sweep.EarlierHops = from.EarlierHops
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
	update := r.Protection.BeginUpdate(ctx)
	isFilled, err := update.IsFilled()
	if err == nil && !isFilled {
		from.Arrived = time.Now()
		_, err = r.Apply(ctx, r.planSweep(ctx, from, update, nil))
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
		plan = r.planSweep(ctx, now, r.Protection.BeginUpdate(ctx), j.Places)
	}
	if slices.Equal(plan.Failed.Areas(), j.Places) {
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

// Both rates leave room for requests that come meanwhile.
const (
	secretsPerSecond = 45 // Secrets Manager allows 50 tag writes and 50 deletions
	tokensPerMinute  = 48 // Slack allows about 50 calls for each workspace
	tokensAtOnce     = 2
)

// A pacer spreads jobs over time, so that they keep inside the services' rate limits.
type pacer struct {
	start time.Time
	aws   *rate.Limiter
	teams map[string]*rate.Limiter // nil if Slack is not paced
}

// newPacer paces for Slack only if a queue does the waiting. A call has no minutes to spend.
func newPacer(queued bool) *pacer {
	p := &pacer{start: time.Now(), aws: rate.NewLimiter(secretsPerSecond, 1)}
	if queued {
		p.teams = map[string]*rate.Limiter{}
	}
	return p
}

// next returns the delay of a job. Secrets whose team is not known yet may all be of one.
func (p *pacer) next(index tags.Index) time.Duration {
	delay := p.aws.ReserveN(p.start, 1).DelayFrom(p.start)
	if p.teams == nil {
		return delay
	}
	team, tokens := "", max(len(index.Hashes), 1)
	if len(index.Teams) > 0 {
		team = index.Teams[0]
	}
	if index.Fresh && len(index.Hashes) == 0 { // it holds no token, as most do when the scope is a whole account
		tokens = 0
	}
	if p.teams[team] == nil {
		p.teams[team] = rate.NewLimiter(tokensPerMinute/60.0, tokensAtOnce)
	}
	for range tokens {
		delay = max(delay, p.teams[team].ReserveN(p.start, 1).DelayFrom(p.start))
	}
	return delay.Truncate(time.Second)
}
