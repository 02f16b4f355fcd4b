package rules

import (
	"time"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
)

const (
	// longPending is when the queue's quick retries are over, and a person should look.
	longPending = time.Hour
	// overdueAfter leaves three of a token's twelve hours in which to act.
	overdueAfter = 9 * time.Hour
)

// Findings says from a secret's tags alone what needs a person.
func Findings(d secret.Description, set settings.Settings, now time.Time) (findings []job.Result) {
	if d.Deleted {
		return nil
	}
	badTags := WithTagProblems(job.Result{Outcome: job.UnreadableTag}, d)
	if len(badTags.Reasons) > 0 {
		findings = append(findings, badTags)
	}
	m := tags.Current(d)
	if m.Status == tags.Pending && now.Sub(m.At) > longPending {
		findings = append(findings, job.Ended(job.LongPending,
			"A revocation has been pending for over an hour, so a token may still be live. Run `revoker revoke %s`.", d.Address()))
	}
	overdue := whyOverdue(d, set, now)
	if overdue != "" {
		findings = append(findings, job.Result{Outcome: job.RotationOverdue}.With(overdue))
	}
	return findings
}

// whyOverdue says why a secret that revoker should rotate is not being rotated.
func whyOverdue(d secret.Description, set settings.Settings, now time.Time) job.Reason {
	r := d.Rotation
	if !r.Enabled || tags.Current(d).Status == tags.Revoked {
		return ""
	}
	hasOtherFunction := HasOtherFunction(d, set.RotationFunction)
	isLate := !r.Last.IsZero() && now.Sub(r.Last) > overdueAfter || !r.Next.IsZero() && now.Sub(r.Next) > time.Hour
	switch {
	case hasOtherFunction && RevokerRotatedLast(d):
		return job.Because("revoker rotated this secret before, but it names another rotation function (%s), perhaps of a deleted stack. "+
			"To take it back, run `revoker rotate %s`.", r.Function, d.Name)
	case !hasOtherFunction && isLate:
		return job.Because("The rotation is overdue, and a rotating token lasts 12 hours. "+
			"Read RotationFunction's log, then run `revoker rotate %s`.", d.Name)
	}
	return ""
}

// WithTagProblems adds the owner's tags that cannot be read to a result.
func WithTagProblems(result job.Result, d secret.Description) job.Result {
	for _, problem := range tags.ReadOwnerTags(d).Problems {
		result = result.With(job.Reason(problem))
	}
	return result
}
