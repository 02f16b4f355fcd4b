package rules

import (
	"time"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
)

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
