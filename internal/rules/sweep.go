package rules

import (
	"time"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
)

// EndDateHasPassed is said of a secret that the next sweep will revoke.
const EndDateHasPassed job.Reason = "Its end date has passed, so the next sweep revokes it."

// PastEndDate reports whether the secret's end date has passed, and its revocation is not done.
// One that was done by a writer who could not see all of the same value's tokens is done again.
func PastEndDate(d secret.Description, set settings.Settings, now time.Time) bool {
	date := tags.ReadOwnerTags(d).RevokeAfter
	if d.Deleted || date.IsZero() || date.After(now) {
		return false
	}
	expiry, on := tags.Expired(d, date), set.Providers.On()
	mayHaveMissed := expiry.Version == d.Version(secret.Current) && !expiry.Saw.Covers(on) && !tags.AllDead(d, on)
	return !expiry.Done || mayHaveMissed
}

// EndDatePin returns the versions that the task's end date is about.
// It returns false if the job has been done or called off since the sweep listed the secret, or is left to the next sweep.
func EndDatePin(s Snapshot, t Task) (job.Pin, bool) {
	listed := t.Progress.Pin
	begun := tags.Expired(s.Description, t.EndDate).Version
	isStillDue := tags.ReadOwnerTags(s.Description).RevokeAfter.Equal(t.EndDate) && PastEndDate(s.Description, s.Settings, t.EndDate)
	switch {
	case t.Progress.Named != nil, t.Progress.Sent != nil: // an earlier try has begun on them
		return listed, true
	case !isStillDue:
		return job.Pin{}, false
	case begun != "" && begun != listed.Current: // another sweep's job got there first
		return job.Pin{Current: begun}, true
	case begun != "", tags.ReadLineage(s.Description).Descends(s.Version(secret.Current), listed.Current):
		return listed, true
	case isUnchangedSince(s.Description, t.Arrived): // the listing was behind
		return PinOf(s.Description), true
	case storedSince(s.Current().Created, t.Arrived, s.Now):
		return listed, true
	}
	return job.Pin{}, false // the listing may have been behind, or AWSCURRENT may have moved since
}

// OutlivesEndDate reports whether the value that an end date is about may still hold a live token.
func OutlivesEndDate(d secret.Description, set settings.Settings, now time.Time) (time.Time, bool) {
	date, status := tags.ReadOwnerTags(d).RevokeAfter, tags.CurrentStatus(d).Status
	wasTried := !d.Deleted && tags.Expired(d, date).Version == d.Version(secret.Current)
	failed := wasTried && status != "" && status != tags.Revoked
	return date, PastEndDate(d, set, now) || failed
}

// EndDateSet says what giving the secret this end date will do. The zero time removes it.
func EndDateSet(d secret.Description, date, now time.Time) job.Result {
	if date.IsZero() {
		return job.Ended(job.Tagged, "The secret has no end date.")
	}
	result := job.Ended(job.Tagged, "The first sweep after %s revokes the secret's tokens.", date.Format(time.RFC3339))
	switch {
	case tags.ReadOwnerTags(d).Protected:
		return result.Because("But the secret is protected, so nothing is revoked until that is taken off.")
	case tags.Expired(d, date).Done:
		return result.Because("But that date has been acted on already, and is not again. Give another.")
	case !date.After(now):
		return result.With(EndDateHasPassed)
	}
	return result
}

// queueMargin is how long after its time a waiting job is still counted on.
const queueMargin = 15 * time.Minute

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
	owner := tags.ReadOwnerTags(d)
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

// isInQueue reports whether an earlier sweep's job still waits for its turn. One that has begun may have ended unfinished.
func (s Sweep) isInQueue(d secret.Description, date time.Time) bool {
	hasBegun := tags.Expired(d, date).Version != ""
	return s.Queued && !hasBegun && s.Now.Before(tags.QueuedUntil(d, date).Add(queueMargin))
}

// graceIsOver reports whether AWSPREVIOUS is what a rotation replaced, long enough ago.
func graceIsOver(d secret.Description, grace *time.Duration, now time.Time) bool {
	if grace == nil || tags.Retired(d) {
		return false
	}
	lineage := tags.ReadLineage(d)
	line := lineage.Ancestry(d.Version(secret.Current))
	isParent := len(line) > 1 && line[1] == tags.Short(d.Version(secret.Previous))
	return isParent && now.Sub(lineage.Started) >= *grace && now.Sub(d.Rotation.Last) >= *grace
}

// withSchedulesTags adds the tags that tell later sweeps how far an end date or a grace period has been carried out.
func withSchedulesTags(changes *tags.Changes, s Snapshot, t Task, result job.Result) *tags.Changes {
	current := s.Version(secret.Current)
	switch {
	case s.IsReplica:
		return changes
	case !t.EndDate.IsZero():
		changes.Expired(t.EndDate, tags.Expiry{Version: s.Pin.Current, Done: !result.Unfinished, Saw: s.Settings.Providers.On()})
	case t.Which.Mode == job.ReplacedAccess && !result.Unfinished && s.Pin.Current == current:
		changes.Retired(current)
	}
	return changes
}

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
	m := tags.CurrentStatus(d)
	if m.Status == tags.Pending && now.Sub(m.At) > longPending {
		finding := job.Ended(job.LongPending, "A revocation has been pending for over an hour, so a token may still be live.")
		findings = append(findings, finding.Advise("Run", job.Command{"revoke", NameInCommand(d)}, "."))
	}
	overdue := whyOverdue(d, set, now)
	if overdue != "" {
		findings = append(findings, job.Result{Outcome: job.RotationOverdue}.With(overdue).WithAdvice(howToRotate(d)))
	}
	return findings
}

// whyOverdue says why a secret that revoker should rotate is not being rotated.
func whyOverdue(d secret.Description, set settings.Settings, now time.Time) job.Reason {
	r := d.Rotation
	if !r.Enabled || tags.CurrentStatus(d).Status == tags.Revoked {
		return ""
	}
	hasOtherFunction := HasOtherFunction(d, set.RotationFunction)
	isLate := !r.Last.IsZero() && now.Sub(r.Last) > overdueAfter || !r.Next.IsZero() && now.Sub(r.Next) > time.Hour
	switch {
	case hasOtherFunction && RevokerRotatedLast(d):
		return job.Because("revoker rotated this secret before, but it names another rotation function (%s), perhaps of a deleted stack.",
			r.Function)
	case !hasOtherFunction && isLate:
		return "The rotation is overdue, and a rotating token lasts 12 hours. RotationFunction's log has the cause."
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
