package rules

import (
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
)

// PinOf returns the versions that have the secret's stages.
func PinOf(d secret.Description) job.Pin {
	return job.Pin{Current: d.Version(secret.Current), Previous: d.Version(secret.Previous), Pending: d.Version(secret.Pending)}
}

// NeedsVersions reports whether Repin and RenewedVersions need the list of versions, since a rotation may have come after the request.
func NeedsVersions(s Snapshot, t Task) bool {
	lineage := mark.ReadLineage(s.Description)
	if len(lineage.Steps) == 0 || t.Which.IsReplaced() {
		return false
	}
	return lineage.Last().Child != mark.Short(s.Pin.Current) || !pinHolds(s, t)
}

// Repin returns the versions that the task is about, given the ones that it came with or that it found.
// Those are the ones that had the stages when the request first arrived. If the pinned version is newer, it is the one
// that it came from by rotation alone, whose installation must not escape. If a person has stored a value since, there are none.
// A superseded request gets the zero Pin: what it was about is unknown, so a repeat is superseded too.
func Repin(s Snapshot, t Task) (pin job.Pin, superseded bool) {
	if s.Pin.Current != "" && !pinHolds(s, t) {
		return pinBeforeRotation(s, t)
	}
	if s.Pin.Current != "" && !s.Has(s.Pin.Current) {
		return job.Pin{}, true
	}
	pin = s.Pin
	if !s.Has(pin.Pending) || storedSince(s.Values[pin.Pending].Created, t.Arrived, s.Now) {
		pin.Pending = ""
	}
	return pin, false
}

// pinBeforeRotation returns the version that was current on arrival, if rotation alone has led from it to the pinned one.
func pinBeforeRotation(s Snapshot, t Task) (pin job.Pin, superseded bool) {
	versions := mark.ByShort(s.Versions)
	for _, ancestor := range mark.ReadLineage(s.Description).Ancestry(s.Pin.Current)[1:] {
		version, exists := versions[ancestor]
		if exists && wasCurrent(s, t, version, s.Versions[version]) {
			return job.Pin{Current: version}, false
		}
	}
	return job.Pin{}, true
}

func pinHolds(s Snapshot, t Task) bool {
	tokensAreKnown := t.Progress.Named != nil || t.Which.Mode == job.Listed // whenever they were stored
	return tokensAreKnown || wasCurrent(s, t, s.Pin.Current, s.Values[s.Pin.Current].Created)
}

// wasCurrent reports whether the version can have been current when the request first arrived.
func wasCurrent(s Snapshot, t Task, version string, created time.Time) bool {
	delivered, firstArrived := mark.Delivered(s.Description, t.Delivery)
	if delivered != "" && !firstArrived.After(t.Arrived) { // its webhook-id came before
		// The record is written before any value is read, so a rotation may have got in between.
		ancestry := mark.ReadLineage(s.Description).AncestryOfShort(delivered)
		return slices.Contains(ancestry, mark.Short(version)) && !storedSince(created, firstArrived, s.Now)
	}
	return !storedSince(created, t.Arrived, s.Now)
}

// storedSince reports whether a value was stored after a request arrived. A time still to come shows only that the clocks differ.
func storedSince(created, arrived, now time.Time) bool {
	return created.After(arrived) && !created.After(now)
}

// NoteDelivery returns the tag that records the request's webhook-id, so that a repeat cannot harm a newer value.
// It is written at once, in case of a crash, and whatever the answer, since senders repeat a request that was refused too.
func NoteDelivery(s Snapshot, t Task) *mark.Changes {
	note := mark.Change(s.Description)
	if !t.DryRun && !s.IsReplica {
		note.Delivered(t.Delivery, s.Pin.Current, t.Arrived)
	}
	return note
}
