package sweep

import (
	"context"
	"slices"
	"time"

	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/protection"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/store"
)

const timeToHandOver = 10 * time.Second

// A Plan is what a schedule has found to do. It has what was listed before any failure.
type Plan struct {
	Secrets  int
	Requests []job.Request
	Findings []job.Report
	Outcome  job.Outcome
	Err      error              // the listing of the one place ended early, or no place could be tried
	Failed   secret.PlaceErrors // with several places, those whose listing ended early

	from    job.Origin
	pace    *pacer
	isRetry bool
	update  *protection.Update // nil for a verify
	byPlace map[secret.Area]protection.PlaceResult
}

// A placeContents is what one place has.
type placeContents struct {
	secrets   []secret.Description
	protected protection.PlaceResult
}

// Totals returns the result that says that the schedule has run.
func (p Plan) Totals() job.Result {
	result := job.Result{Outcome: p.Outcome, Topic: job.TopicRun}
	result = result.Because("Secrets listed: %d. Jobs: %d. Findings: %d.", p.Secrets, len(p.Requests), len(p.Findings))
	if len(p.Failed) > 0 {
		return result.Because("Not listed: %s.", secret.NameAreas(p.Failed.Areas()))
	}
	return result
}

// PlaceFindings returns a finding for each place that failed.
func (p Plan) PlaceFindings() (findings []job.Report) {
	for _, failure := range p.Failed {
		finding := job.Result{Outcome: job.UnreachablePlace, Topic: job.TopicFinding}
		finding = finding.Because("The secrets could not be listed %v.", failure)
		findings = append(findings, p.from.Report(finding.In(failure.Area.Place)))
	}
	return findings
}

// PlanSweep finds what is due, what was wrongly deleted, and what needs a person. It changes nothing.
func (r *Runner) PlanSweep(ctx context.Context, from job.Origin) Plan {
	return r.planSweep(ctx, from, r.Protection.BeginUpdate(ctx), nil)
}

// planSweep is PlanSweep for some places, or with none for all.
func (r *Runner) planSweep(ctx context.Context, from job.Origin, update protection.Update, places []secret.Area) Plan {
	ctx, cancel := flow.WithEarlierDeadline(ctx, timeToHandOver)
	defer cancel()
	visits := store.Again(ctx, r.Store.Places, places, func(ctx context.Context, at secret.Place) (placeContents, error) {
		listed, err := r.list(ctx, at)
		if err == nil {
			// One protected secret that cannot be read stops revocations, so it must be found before an incident finds it.
			listed.protected = update.Read(ctx, at, listed.secrets)
		}
		return listed, err
	})
	plan := r.newPlan(from, job.Swept, visits)
	plan.isRetry = len(places) > 0
	plan.update = &update
	plan.byPlace = map[secret.Area]protection.PlaceResult{}
	if visits.HasListedAccounts {
		plan.byPlace[secret.OtherAccounts] = protection.Empty()
	}
	for _, v := range visits.Made {
		plan.byPlace[v.Place.Area()] = v.Value.protected
		for _, d := range v.Value.secrets {
			plan.addJobs(d, r.jobsFor(d))
			plan.Findings = append(plan.Findings, r.reports(from, d.Address(), r.Findings(d)...)...)
		}
		for _, unreadable := range v.Value.protected.Unreadable {
			plan.Findings = append(plan.Findings, r.reports(from, unreadable.Address, r.WhyUnreadable(unreadable))...)
		}
	}
	for _, failure := range visits.Failed {
		plan.byPlace[failure.Area] = protection.NotListed(failure.Cause)
	}
	return plan
}

// jobsFor returns the jobs that one secret needs. Rotation is looked after only at home, and a replica only through its primary.
func (r *Runner) jobsFor(d secret.Description) []job.Request {
	if d.HasListedPrimary() {
		return nil
	}
	requests := rules.Sweep{Settings: r.Settings, Now: time.Now(), Queued: r.Queued}.Jobs(d)
	return slices.DeleteFunc(requests, func(req job.Request) bool { return d.Away && req.Job == job.EndGrace{SecretID: d.ARN} })
}

// Findings returns what a sweep reports about one secret, within the same limits.
func (r *Runner) Findings(d secret.Description) []job.Result {
	if d.HasListedPrimary() {
		return nil
	}
	findings := rules.Findings(d, r.Settings, time.Now())
	return slices.DeleteFunc(findings, func(finding job.Result) bool { return d.Away && finding.Outcome == job.RotationOverdue })
}

// WhyUnreadable returns what a sweep reports about a protected secret that cannot be read.
func (r *Runner) WhyUnreadable(unreadable protection.Unreadable) job.Result {
	finding := job.Result{Outcome: job.UnreadableProtected}
	if r.Store.Places.IsKnownHome(unreadable.Address) {
		return finding.With(rules.ProtectedUnreadable(unreadable.Err))
	}
	return finding.With(rules.ProtectedUnreadableAway(unreadable.Err))
}

// PlanVerify makes a job for each secret. It changes nothing.
func (r *Runner) PlanVerify(ctx context.Context, from job.Origin) Plan {
	return r.planVerify(ctx, from, nil)
}

// planVerify is PlanVerify for some places, or with none for all.
func (r *Runner) planVerify(ctx context.Context, from job.Origin, places []secret.Area) Plan {
	ctx, cancel := flow.WithEarlierDeadline(ctx, timeToHandOver)
	defer cancel()
	visits := store.Again(ctx, r.Store.Places, places, r.list)
	plan := r.newPlan(from, job.Verified, visits)
	for _, v := range visits.Made {
		for _, d := range v.Value.secrets {
			var requests []job.Request
			if !d.Deleted && !d.HasListedPrimary() {
				requests = []job.Request{{Job: job.Verify{SecretID: d.ARN}}}
			}
			plan.addJobs(d, requests)
		}
	}
	return plan
}

func (r *Runner) list(ctx context.Context, at secret.Place) (placeContents, error) {
	secrets, err := store.Collect(r.Store.InScope(ctx, r.Settings, store.Filter{Place: at, Deleted: true}))
	return placeContents{secrets: secrets}, err
}

// newPlan returns a plan that has the visits' failures. All places share its pace.
func (r *Runner) newPlan(from job.Origin, outcome job.Outcome, visits store.Visits[placeContents]) Plan {
	return Plan{Outcome: outcome, Err: visits.Err, Failed: visits.Failed, from: from, pace: newPacer(r.Queued)}
}

// addJobs counts a secret that was listed, and adds its jobs at the services' pace.
func (p *Plan) addJobs(d secret.Description, requests []job.Request) {
	p.Secrets++
	for _, req := range requests {
		reason := req.Reason
		req.Origin = p.from
		req.Reason = reason
		req.Delay = p.pace.next(tags.ReadIndex(d))
		p.Requests = append(p.Requests, req)
	}
}

// reports returns the findings about one secret, ready to be reported.
func (r *Runner) reports(from job.Origin, about secret.Address, findings ...job.Result) (reports []job.Report) {
	for _, finding := range findings {
		finding.SecretID = string(about)
		finding.Topic = job.TopicFinding
		reports = append(reports, r.Engine.Describe(job.Request{Origin: from}, finding))
	}
	return reports
}

// NarrowsTable reports whether WriteTable would drop what a sweep with other prefixes, providers or places has written.
func (p Plan) NarrowsTable() bool { return p.update != nil && p.update.Narrows(p.byPlace) }
