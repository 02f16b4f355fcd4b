// Package sweep runs the schedules: it lists the secrets in every place, and queues what their tags say that each needs.
// It also has the jobs that only a sweep makes: end dates, grace periods, the check of a deletion, and the retry of a place.
package sweep

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"revoker/internal/engine"
	"revoker/internal/flow"
	"revoker/internal/job"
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
	early, cancel := flow.KeepBack(ctx, timeToEnqueue)
	defer cancel()
	notWritten := plan.WriteTable(early)
	queued := flow.Start(func() error { return r.Engine.Enqueue(ctx, requests...) })
	r.Engine.Sink(ctx, findings...)
	return errors.Join(plan.Err, notWritten, queued.Wait())
}

// WriteTable records what the places protect, if the plan is a sweep's and there is a table.
func (p Plan) WriteTable(ctx context.Context) error {
	if p.survey == nil {
		return nil
	}
	if err := p.survey.Write(ctx, p.lists, p.isRetry); err != nil {
		return fmt.Errorf("what is protected could not be recorded: %w", err)
	}
	return nil
}
