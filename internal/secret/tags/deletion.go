package tags

import (
	"time"

	"revoker/internal/secret"
)

// Deleting records that the secret is about to be deleted on the strength of this version.
// Unlike the mark, no request about a newer version overwrites it without deleting too.
func (c *Changes) Deleting(version string, restoreUntil time.Time) {
	c.set(keyRestore, restoreUntil.UTC().Format(time.RFC3339))
	c.set(keyDeleting, version)
	c.set(keyKept, "")
}

// RestoreUntil returns the end of the recovery window of revoker's deletion of the current version, or the zero time.
func RestoreUntil(s secret.Description) time.Time {
	if !namesCurrent(s, keyDeleting) {
		return time.Time{}
	}
	until, _ := time.Parse(time.RFC3339, s.Tags[keyRestore])
	return until
}

// Restored records that a person has undone the deletion, so that a later one is not taken for revoker's.
func (c *Changes) Restored() {
	c.set(keyDeleting, "")
	c.set(keyRestore, "")
	if Read(c.secret).Status == Revoked {
		c.set(keyKept, "someone restored it")
	}
}

// Kept records why a secret whose tokens are dead is not deleted.
func (c *Changes) Kept(why string) { c.set(keyKept, why) }

// Outlived records that the current version came after a deletion was undone. Whoever deletes it now means it.
func (c *Changes) Outlived() { c.set(keyOutlived, c.secret.Version(secret.Current)) }

// DeletedNewerValue reports whether the current version is newer than the one that revoker meant to delete.
// If the secret is scheduled for deletion, it must be restored.
func DeletedNewerValue(s secret.Description) bool {
	about := s.Tags[keyDeleting]
	current := clean(s.Version(secret.Current))
	m := Read(s)
	if about == "" && m.Status == Revoked && s.Tags[keyKept] == "" {
		about = m.Version
	}
	if about == "" || current == "" {
		return false
	}
	return about != current && s.Tags[keyOutlived] != current
}

// MeantToDelete reports whether revoker set out to delete the secret with its current value, and has found no cause to keep it since.
func MeantToDelete(s secret.Description) bool {
	if s.Tags[keyKept] != "" {
		return false
	}
	if s.Tags[keyDeleting] == "" { // there was no room for that tag
		return Current(s).Status == Revoked
	}
	return namesCurrent(s, keyDeleting)
}

// AllDead reports whether the status calls every token of the providers in the current version dead.
// revoker deletes only a secret that holds nothing else, so its deletion speaks for tokens that it could not see, too.
func AllDead(s secret.Description, providers []string) bool {
	if MeantToDelete(s) {
		return true
	}
	return Current(s).Status == Revoked && ReadBasis(s).Saw.Covers(providers)
}

// WhyKept returns why a secret whose tokens are dead was not deleted, as it was recorded.
func WhyKept(s secret.Description) string { return s.Tags[keyKept] }
