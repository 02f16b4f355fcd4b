package rules

import (
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

// deletionTime is how long after a mark no deletion that it announced can still be on its way.
const deletionTime = time.Hour

// WhyUndo says why a deletion must be undone, given the secret as it was marked and as it is after the deletion.
// A deletion cannot be made conditional, so this is what saves a value that was stored in between.
func WhyUndo(marked, after secret.Description) job.Reason {
	isNew := func(version string) bool { return marked.Stage(version) == "" }
	switch {
	case after.Version(secret.Current) != marked.Version(secret.Current), slices.ContainsFunc(after.Labelled(), isNew):
		return storedSinceRequest
	case tags.ReadOwnerTags(after).Protected:
		return job.Because("someone protected it meanwhile")
	}
	return ""
}

// DeletionIsRight reports whether a deleted secret's tags still say that all its tokens are dead.
func DeletionIsRight(after secret.Description) bool {
	return tags.Current(after).Status == tags.Revoked && !tags.DeletedNewerValue(after)
}

// NeedsDeletionCheck reports whether the secret got a new value while revoker was deleting it, and either
// must be restored, or has been in use for long enough that whoever deletes it now means it.
func NeedsDeletionCheck(d secret.Description, now time.Time) bool {
	return tags.DeletedNewerValue(d) && (d.Deleted || now.Sub(tags.Read(d).At) > deletionTime)
}

// Restored returns the result with a note if deleting the secret has turned its rotation off.
func Restored(result job.Result, d secret.Description) job.Result {
	if !d.Rotation.Enabled && d.Rotation.Function == "" {
		return result
	}
	return result.Because("Deleting it turned its rotation off. %s", howToRotate(d))
}
