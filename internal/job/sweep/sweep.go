// Package sweep runs the schedules: it lists the secrets, and queues what their tags say that each needs.
// It also has the jobs that only a sweep makes: end dates, grace periods and the check of a deletion.
package sweep

import (
	"context"
	"errors"
	"sync"
	"time"

	"revoker/internal/engine"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/job/revoke"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
	"revoker/internal/secret/store"
)

const timeToHandOver = 10 * time.Second

// A Runner is safe for concurrent use.
type Runner struct {
	*revoke.Revoker
	Engine *engine.Engine
}

// A Summary is the answer to a sweep or a verify.
type Summary struct {
	Secrets  int `json:"secrets"`
	Jobs     int `json:"jobs"`
	Findings int `json:"findings"`
}

// A Plan is what a schedule has found to do.
type Plan struct {
	Secrets  int
	Requests []job.Request
	Findings []job.Report
	Outcome  job.Outcome
	Err      error // the listing ended early; what was listed before is in the plan
}

// Totals returns the result that says that the schedule has run.
func (p Plan) Totals() job.Result {
	return job.Result{Outcome: p.Outcome, Topic: job.TopicRun}.Because("Secrets listed: %d. Jobs: %d. Findings: %d.", p.Secrets, len(p.Requests), len(p.Findings))
}

// PlanSweep finds what is due, what was wrongly deleted, and what needs a person. It changes nothing.
func (r Runner) PlanSweep(ctx context.Context, from job.Origin) Plan {
	ctx, cancel := flow.KeepBack(ctx, timeToHandOver)
	defer cancel()
	var (
		findings  []job.Report
		protected []secret.Description
		mutex     sync.Mutex
	)
	find := func(d secret.Description, finding job.Result) {
		finding.SecretID, finding.Topic = d.Name, job.TopicFinding
		findings = append(findings, from.Report(finding))
	}
	plan := r.list(ctx, from, func(d secret.Description) []job.Request {
		for _, finding := range rules.Findings(d, r.Settings, time.Now()) {
			find(d, finding)
		}
		if !d.Deleted && mark.ReadOwnerTags(d).Protected {
			protected = append(protected, d)
		}
		return rules.SweepJobs(d, r.Settings, time.Now())
	})
	// One protected secret that cannot be read stops every revocation, so it must be found before an incident finds it.
	flow.Each(protected, func(d secret.Description) {
		if _, err := r.Protection.Read(ctx, d); err != nil {
			mutex.Lock()
			defer mutex.Unlock()
			find(d, job.Result{Outcome: job.UnreadableProtected}.With(rules.ProtectedUnreadable(err)))
		}
	})
	plan.Findings, plan.Outcome = findings, job.Swept
	return plan
}

// PlanVerify makes a job for each secret. It changes nothing.
func (r Runner) PlanVerify(ctx context.Context, from job.Origin) Plan {
	ctx, cancel := flow.KeepBack(ctx, timeToHandOver)
	defer cancel()
	plan := r.list(ctx, from, func(d secret.Description) []job.Request {
		if d.Deleted {
			return nil
		}
		return []job.Request{{Job: job.Verify{SecretID: d.ARN}}}
	})
	plan.Outcome = job.Verified
	return plan
}

func (r Runner) list(ctx context.Context, from job.Origin, jobsFor func(secret.Description) []job.Request) (plan Plan) {
	pace := newPacer(r.Engine.Queue != nil)
	for d, err := range r.Store.InScope(ctx, r.Settings, store.Filter{Deleted: true}) {
		if plan.Err = err; err != nil {
			break
		}
		plan.Secrets++
		for _, req := range jobsFor(d) {
			origin := from
			origin.Reason = req.Reason
			req.Origin, req.Delay = origin, pace.next(mark.ReadIndex(d))
			plan.Requests = append(plan.Requests, req)
		}
	}
	return plan
}

// Apply hands the plan's jobs on, and reports its findings.
func (r Runner) Apply(ctx context.Context, from job.Origin, plan Plan) (Summary, error) {
	var err error
	flow.Together(func() { err = r.Engine.Enqueue(ctx, plan.Requests...) }, func() { r.Engine.Sink(ctx, plan.Findings...) })
	summary := Summary{plan.Secrets, len(plan.Requests), len(plan.Findings)}
	if err = errors.Join(plan.Err, err); err == nil {
		r.Engine.Report(ctx, job.Request{Origin: from}, plan.Totals())
	}
	return summary, err
}
