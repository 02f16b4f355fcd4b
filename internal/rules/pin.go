package rules

import (
	"cmp"
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

// This file says which value a request is about: the one that was current when it first arrived.
// AWS does not say when a version became current, so that must have been seen, or be proved.

// PinOf returns the versions that have the secret's stages.
func PinOf(d secret.Description) job.Pin {
	return job.Pin{Current: d.Version(secret.Current), Previous: d.Version(secret.Previous), Pending: d.Version(secret.Pending)}
}

// SeenPin returns the versions that the request has seen, in this try or an earlier one. It is zero if it has missed them.
func SeenPin(s Snapshot, t Task) job.Pin {
	if s.hasMissedValue(t) {
		return job.Pin{}
	}
	return cmp.Or(t.Progress.Pin, PinOf(s.Description))
}

// isExact reports whether the task names its tokens or its version, so that it does not matter when those were stored.
func (t Task) isExact() bool {
	namesTokens := t.Progress.Named != nil || t.Which.Mode == job.Listed || len(t.Which.Fingerprints) > 0
	isFromSweep := !t.EndDate.IsZero() || t.Which.Mode == job.ReplacedAccess
	return namesTokens || isFromSweep
}

// followsRecord reports whether the record of the task's webhook-id says what it is about. That of a later delivery does not.
func (s Snapshot) followsRecord(t Task) bool {
	arrived := t.Arrived.Truncate(time.Microsecond)
	isOwn := s.Delivered.At.Equal(arrived)
	return !s.Delivered.At.IsZero() && s.Delivered.At.Before(arrived) || isOwn && t.Progress.Pin == job.Pin{}
}

// firstArrival returns when the request arrived, or for a repeat when its webhook-id first did.
func (s Snapshot) firstArrival(t Task) time.Time {
	if s.followsRecord(t) {
		return s.Delivered.At
	}
	return t.Arrived
}

// hasMissedValue reports whether the current version may have changed before any try saw it.
//
// A request that waited can be overtaken:
//  1. Version B is current, and has leaked. The request arrives, and cannot describe or read the secret.
//  2. The owner makes the older version A current again.
//  3. The request reads A, which was stored before it arrived, and is not what was meant.
func (s Snapshot) hasMissedValue(t Task) bool {
	switch {
	case t.isExact():
		return false
	case s.followsRecord(t):
		return s.Delivered.Current == ""
	case t.Progress.Pin != job.Pin{}:
		return false
	}
	// A description may be out of date, or AWSCURRENT may have moved between it and the read.
	read := s.Values[s.ReadAsCurrent]
	readsDisagree := read.Version != "" && read.Version != s.Version(secret.Current)
	return readsDisagree || t.Waited && !isUnchangedSince(s.Description, t.Arrived)
}

// isUnchangedSince reports whether nothing of the secret has changed since then, not even a tag.
func isUnchangedSince(d secret.Description, then time.Time) bool {
	return !d.LastChanged.IsZero() && !d.LastChanged.After(then)
}

// storedSince reports whether a value was stored after a request arrived. A time still to come shows only that the clocks differ.
func storedSince(created, arrived, now time.Time) bool {
	return created.After(arrived) && !created.After(now)
}

// NeedsVersions reports whether Repin and RotatedVersions need the list of versions.
func NeedsVersions(s Snapshot, t Task) bool {
	last := tags.ReadLineage(s.Description).Last()
	switch {
	case s.hasMissedValue(t):
		return true
	case last == tags.Step{}, t.Which.IsReplaced():
		return false
	}
	lacksReplacedToken := t.Which.Mode == job.AtKey && s.versionsByShort()[last.Parent] == ""
	return last.Child != tags.Short(s.Pin.Current) || !s.canBeMeant(t, s.Pin.Current) || lacksReplacedToken
}

// Repin returns the versions that the task is about, given those in s.Pin, which it came with or has found.
// If a rotation has replaced them since, they are those that it renewed, whose installation must not escape.
// A superseded request gets the zero Pin.
func Repin(s Snapshot, t Task) (pin job.Pin, superseded bool) {
	pin = s.Pin
	if s.hasMissedValue(t) {
		pin = PinOf(s.Description)
	}
	if pin.Current == "" { // the secret has no value
		return pin, false
	}
	meant := s.meantVersion(t, pin.Current)
	previousHolds := s.canBePrevious(t, pin.Previous)
	switch {
	case meant == "", t.Which.IsReplaced() && (meant != pin.Current || !previousHolds):
		return job.Pin{}, true
	case meant != pin.Current:
		return job.Pin{Current: meant}, false
	case !s.Has(meant): // Secrets Manager has dropped it
		return job.Pin{}, true
	}
	if !previousHolds {
		pin.Previous = ""
	}
	if !s.Has(pin.Pending) || storedSince(s.StoredAt(pin.Pending), s.firstArrival(t), s.Now) {
		pin.Pending = ""
	}
	return pin, false
}

// meantVersion returns the version that was found, or else the nearest that it came from by rotation, that the request is about.
// It is "" if none is.
func (s Snapshot) meantVersion(t Task, found string) string {
	versions := s.versionsByShort()
	versions[tags.Short(found)] = found
	for _, short := range tags.ReadLineage(s.Description).Ancestry(found) {
		version := versions[short]
		if version == "" || !s.canBeMeant(t, version) {
			continue
		}
		if s.hasMissedValue(t) && !s.historyShowsCurrent(t, version) {
			return ""
		}
		return version
	}
	return ""
}

// canBeMeant reports whether the version can have been current when the request first arrived.
func (s Snapshot) canBeMeant(t Task, version string) bool {
	if t.isExact() {
		return true
	}
	if storedSince(s.StoredAt(version), s.firstArrival(t), s.Now) {
		return false
	}
	if !s.followsRecord(t) || s.Delivered.Current == "" {
		return true
	}
	// The record is written before any value is read, so a rotation may have got in just before it.
	return slices.Contains(tags.ReadLineage(s.Description).AncestryOfShort(s.Delivered.Current), tags.Short(version))
}

// canBePrevious is canBeMeant for the version that had AWSPREVIOUS.
func (s Snapshot) canBePrevious(t Task, version string) bool {
	isOtherThanRecorded := s.followsRecord(t) && s.Delivered.Previous != "" && s.Delivered.Previous != tags.Short(version)
	return t.isExact() || !isOtherThanRecorded && !storedSince(s.StoredAt(version), s.firstArrival(t), s.Now)
}

// historyShowsCurrent reports whether the list of versions shows that this one was current, for a request that has missed it.
// It is the only one, or revoker's rotation made the last move of AWSCURRENT and no person had stored a later one.
func (s Snapshot) historyShowsCurrent(t Task, version string) bool {
	if len(s.Versions) == 1 {
		return true
	}
	lineage := tags.ReadLineage(s.Description)
	lastMove := tags.Step{Parent: tags.Short(s.Version(secret.Previous)), Child: tags.Short(s.Version(secret.Current))}
	isRival := func(later string) bool {
		isRotated := len(lineage.Ancestry(later)) > 1
		return !isRotated && !storedSince(s.StoredAt(later), s.firstArrival(t), s.Now)
	}
	return !t.Which.IsReplaced() && slices.Contains(lineage.Steps, lastMove) && !slices.ContainsFunc(s.After(version), isRival)
}

// versionsByShort returns the versions that have been read or listed, by the Short form in which a lineage names them.
func (s Snapshot) versionsByShort() map[string]string {
	return tags.ByShort(s.OldestFirst())
}

// RecordDelivery returns the tag that records the request's webhook-id on holder, which is the secret or its primary.
// It is written whatever the answer, since senders repeat a request that was refused too.
func RecordDelivery(s Snapshot, t Task, holder secret.Description) *tags.Changes {
	changes := tags.Change(holder)
	if !t.DryRun && !holder.IsReplica {
		pin := SeenPin(s, t)
		changes.Delivered(t.Delivery, pin.Current, pin.Previous, t.Arrived)
	}
	return changes
}
