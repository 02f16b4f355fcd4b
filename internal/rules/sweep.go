package rules

import (
	"time"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
	"revoker/internal/settings"
)

const (
	// longPending is when the queue's quick retries are over, and a person should look.
	longPending = time.Hour
	// overdueAfter leaves three of a token's twelve hours in which to act.
	overdueAfter = 9 * time.Hour
	// queueMargin is how long after its time a waiting job is still counted on.
	queueMargin = 15 * time.Minute
)

// A Sweep is one run of the sweep.
type Sweep struct {
	Settings settings.Settings
	Now      time.Time
	// Queued is set if its jobs go into the queue, where that of an earlier sweep may still be waiting.
	Queued bool
}

// Jobs says from a secret's tags alone what work it needs. The requests have no origin but a reason.
func (s Sweep) Jobs(d secret.Description) (requests []job.Request) {
	if NeedsDeletionCheck(d, s.Now) {
		requests = append(requests, job.Request{Job: job.CheckDeletion{SecretID: d.ARN}})
	}
	if d.Deleted {
		return requests
	}
	owner := mark.ReadOwnerTags(d)
	revocation := job.Request{Progress: job.Progress{Pin: PinOf(d)}}
	switch {
	case PastEndDate(d, s.Settings, s.Now) && !s.isInQueue(d, owner.RevokeAfter):
		revocation.Job = job.EndDate{SecretID: d.ARN, Date: owner.RevokeAfter}
		revocation.Reason = "revoker:revoke-after " + owner.RevokeAfter.Format(time.RFC3339)
	case !owner.Protected && graceIsOver(d, s.Settings.RotationGrace, s.Now):
		revocation.Job = job.EndGrace{SecretID: d.ARN}
		revocation.Reason = "replaced by rotation"
	default:
		return requests
	}
	return append(requests, revocation)
}

func (s Sweep) isInQueue(d secret.Description, date time.Time) bool {
	expiry := mark.Expired(d, date)
	hasBegun := expiry.Version != "" && !expiry.Done
	isWaiting := s.Now.Before(mark.QueuedUntil(d, date).Add(queueMargin))
	return s.Queued && (hasBegun || isWaiting)
}

// PastEndDate reports whether the secret's end date has passed, and its revocation is not done.
// One that was done by a writer who could not see all of the same value's tokens is done again.
func PastEndDate(d secret.Description, set settings.Settings, now time.Time) bool {
	date := mark.ReadOwnerTags(d).RevokeAfter
	expiry := mark.Expired(d, date)
	done := expiry.Done && (expiry.Saw.Covers(set.Providers.On()) || expiry.Version != d.Version(secret.Current) || mark.AllDead(d, set.Providers.On()))
	return !d.Deleted && !date.IsZero() && !date.After(now) && !done
}

// graceIsOver reports whether AWSPREVIOUS is what a rotation replaced, long enough ago.
func graceIsOver(d secret.Description, grace *time.Duration, now time.Time) bool {
	lineage := mark.ReadLineage(d)
	line := lineage.Ancestry(d.Version(secret.Current))
	return grace != nil && !mark.Retired(d) && len(line) > 1 && line[1] == mark.Short(d.Version(secret.Previous)) &&
		now.Sub(lineage.Started) >= *grace && now.Sub(d.Rotation.Last) >= *grace
}

// Findings says from a secret's tags alone what needs a person.
func Findings(d secret.Description, set settings.Settings, now time.Time) (findings []job.Result) {
	if d.Deleted {
		return nil
	}
	if result := WithTagProblems(job.Result{Outcome: job.UnreadableTag}, d); len(result.Reasons) > 0 {
		findings = append(findings, result)
	}
	m, r := mark.Current(d), d.Rotation
	if m.Status == mark.Pending && now.Sub(m.At) > longPending {
		findings = append(findings, job.Ended(job.LongPending, "A revocation has been pending for over an hour, so a token may still be live. "+
			"Run `revoker revoke %s`.", d.Name))
	}
	switch {
	case !r.Enabled, m.Status == mark.Revoked:
	case HasOtherFunction(d, set.RotationFunction):
		if RevokerRotatedLast(d) {
			findings = append(findings, job.Ended(job.RotationOverdue, "revoker rotated this secret before, but it names another rotation function (%s), perhaps of a "+
				"deleted stack. To take it back, run `revoker rotate %s`.", r.Function, d.Name))
		}
	case !r.Last.IsZero() && now.Sub(r.Last) > overdueAfter, !r.Next.IsZero() && now.Sub(r.Next) > time.Hour:
		findings = append(findings, job.Ended(job.RotationOverdue, "The rotation is overdue, and a rotating token lasts 12 hours. "+
			"Read RotationFunction's log, then run `revoker rotate %s`.", d.Name))
	}
	return findings
}

// WithTagProblems adds the owner's tags that cannot be read to a result.
func WithTagProblems(result job.Result, d secret.Description) job.Result {
	for _, problem := range mark.ReadOwnerTags(d).Problems {
		result = result.With(job.Reason(problem))
	}
	return result
}

// withSchedulesTags adds the tags that tell later sweeps how far an end date or a grace period has been carried out.
func withSchedulesTags(changes *mark.Changes, s Snapshot, t Task, result job.Result) *mark.Changes {
	current := s.Version(secret.Current)
	switch {
	case s.IsReplica:
		return changes
	case !t.EndDate.IsZero():
		changes.Expired(t.EndDate, mark.Expiry{Version: s.Pin.Current, Done: !result.Unfinished, Saw: s.Settings.Providers.On()})
	case t.Which.Mode == job.ReplacedAccess && !result.Unfinished && s.Pin.Current == current:
		changes.Retired(current)
	}
	return changes
}

// EndDatePin returns the versions that an end date is about, or false if its job has been done or called off since the sweep listed the secret.
func EndDatePin(s Snapshot, t Task, date time.Time) (job.Pin, bool) {
	begun := mark.Expired(s.Description, date).Version
	switch {
	case t.Progress.Named != nil:
	case !mark.ReadOwnerTags(s.Description).RevokeAfter.Equal(date), !PastEndDate(s.Description, s.Settings, date):
		return job.Pin{}, false
	case begun != "" && begun != t.Progress.Pin.Current: // another sweep's job got there first
		return job.Pin{Current: begun}, true
	case begun == "" && s.Has(s.Version(secret.Current)) && s.Current().Created.Before(t.Arrived.Add(-time.Second)):
		return PinOf(s.Description), true // the sweep's listing may have lagged
	}
	return t.Progress.Pin, true
}

// OutlivesEndDate reports whether the value that an end date is about may still hold a live token.
func OutlivesEndDate(d secret.Description, set settings.Settings, now time.Time) (time.Time, bool) {
	date, status := mark.ReadOwnerTags(d).RevokeAfter, mark.Current(d).Status
	failed := !d.Deleted && mark.Expired(d, date).Version == d.Version(secret.Current) && status != "" && status != mark.Revoked
	return date, PastEndDate(d, set, now) || failed
}

// EndDateSet says what giving the secret this end date will do. The zero time removes it.
func EndDateSet(d secret.Description, date, now time.Time) job.Result {
	if date.IsZero() {
		return job.Ended(job.Tagged, "The secret has no end date.")
	}
	switch result := job.Ended(job.Tagged, "The first sweep after %s revokes the secret's tokens.", date.Format(time.RFC3339)); {
	case mark.ReadOwnerTags(d).Protected:
		return result.Because("But the secret is protected, so nothing is revoked until that is taken off.")
	case mark.Expired(d, date).Done:
		return result.Because("But that date has been acted on already, and is not again. Give another.")
	case !date.After(now):
		return result.Because("Its end date has passed, so the next sweep revokes it.")
	default:
		return result
	}
}
