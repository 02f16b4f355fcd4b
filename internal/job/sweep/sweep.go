// Package sweep runs the schedules: it lists the secrets, and queues what their tags say that each needs.
// It also has the jobs that only a sweep makes: end dates, grace periods and the check of a deletion.
package sweep

import (
	"context"
	"errors"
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
	// Queued is set if the jobs go into a queue, where they can wait.
	Queued bool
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

	from job.Origin
	pace *pacer
}

// Totals returns the result that says that the schedule has run.
func (p Plan) Totals() job.Result {
	result := job.Result{Outcome: p.Outcome, Topic: job.TopicRun}
	return result.Because("Secrets listed: %d. Jobs: %d. Findings: %d.", p.Secrets, len(p.Requests), len(p.Findings))
}

// PlanSweep finds what is due, what was wrongly deleted, and what needs a person. It changes nothing.
func (r Runner) PlanSweep(ctx context.Context, from job.Origin) Plan {
	ctx, cancel := flow.KeepBack(ctx, timeToHandOver)
	defer cancel()
	plan := r.newPlan(from, job.Swept)
	var protected []secret.Description
	for d, err := range r.Store.InScope(ctx, r.Settings, store.Filter{Deleted: true}) {
		if err != nil {
			plan.Err = err
			break
		}
		plan.addJobs(d, rules.Sweep{Settings: r.Settings, Now: time.Now(), Queued: r.Queued}.Jobs(d))
		plan.addFindings(d, rules.Findings(d, r.Settings, time.Now())...)
		if !d.Deleted && mark.ReadOwnerTags(d).Protected {
			protected = append(protected, d)
		}
	}
	// One protected secret that cannot be read stops every revocation, so it must be found before an incident finds it.
	failures := flow.Map(protected, func(d secret.Description) error {
		_, err := r.Protection.Read(ctx, d)
		return err
	})
	for i, err := range failures {
		if err != nil {
			plan.addFindings(protected[i], job.Result{Outcome: job.UnreadableProtected}.With(rules.ProtectedUnreadable(err)))
		}
	}
	return plan
}

// PlanVerify makes a job for each secret. It changes nothing.
func (r Runner) PlanVerify(ctx context.Context, from job.Origin) Plan {
	ctx, cancel := flow.KeepBack(ctx, timeToHandOver)
	defer cancel()
	plan := r.newPlan(from, job.Verified)
	for d, err := range r.Store.InScope(ctx, r.Settings, store.Filter{Deleted: true}) {
		if err != nil {
			plan.Err = err
			break
		}
		var requests []job.Request
		if !d.Deleted {
			requests = []job.Request{{Job: job.Verify{SecretID: d.ARN}}}
		}
		plan.addJobs(d, requests)
	}
	return plan
}

func (r Runner) newPlan(from job.Origin, outcome job.Outcome) Plan {
	return Plan{Outcome: outcome, from: from, pace: newPacer(r.Queued)}
}

// addJobs counts a secret that was listed, and adds its jobs at the services' pace.
func (p *Plan) addJobs(d secret.Description, requests []job.Request) {
	p.Secrets++
	for _, req := range requests {
		reason := req.Reason
		req.Origin = p.from
		req.Reason = reason
		req.Delay = p.pace.next(mark.ReadIndex(d))
		p.Requests = append(p.Requests, req)
	}
}

func (p *Plan) addFindings(d secret.Description, findings ...job.Result) {
	for _, finding := range findings {
		finding.SecretID = d.Name
		finding.Topic = job.TopicFinding
		p.Findings = append(p.Findings, p.from.Report(finding))
	}
}

// Apply hands the plan's jobs on, and reports its findings.
func (r Runner) Apply(ctx context.Context, plan Plan) (Summary, error) {
	queued := flow.Start(func() error { return r.Engine.Enqueue(ctx, plan.Requests...) })
	r.Engine.Sink(ctx, plan.Findings...)
	err := errors.Join(plan.Err, queued.Wait())
	if err == nil {
		r.Engine.Report(ctx, job.Request{Origin: plan.from}, plan.Totals())
	}
	return Summary{plan.Secrets, len(plan.Requests), len(plan.Findings)}, err
}
