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
	date, status := tags.ReadOwnerTags(d).RevokeAfter, tags.Current(d).Status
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
