package sweep

import (
	"revoker/internal/job"
	"revoker/internal/protection"
	"revoker/internal/secret"
)

// Findings returns what a sweep reports about one secret from its description.
func (r *Runner) Findings(d secret.Description) []job.Result {
	_, findings := r.sweepOne(d)
	return findings
}

// WhyUnreadable returns what a sweep reports about a protected secret that cannot be read.
func (r *Runner) WhyUnreadable(unreadable protection.Unreadable) job.Result {
	return r.whyUnreadable(unreadable)
}

// NarrowsTable reports whether WriteTable would drop what a sweep with other prefixes, providers or places has written.
func (p Plan) NarrowsTable() bool { return p.survey != nil && p.survey.Narrows(p.lists) }
