// Package tags is the format of a secret's tags: those that revoker writes, and those that owners write.
// It does no I/O. docs/secrets.md describes each tag, and later releases must read what is written here.
package tags

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"time"

	"revoker/internal/secret"
)

// A SecretStatus is what a mark says of the tokens in one version.
type SecretStatus string

// The values of revoker:status.
const (
	Revoked     SecretStatus = "revoked"
	Partial     SecretStatus = "partial"
	Pending     SecretStatus = "pending"
	Refused     SecretStatus = "refused"
	Unconfirmed SecretStatus = "unconfirmed"
	Dead        SecretStatus = "dead"
)

const (
	keyStatus   = "revoker:status"
	keyVersion  = "revoker:version"
	keyAt       = "revoker:at"
	keyReason   = "revoker:reason"
	keyError    = "revoker:error"
	keyBy       = "revoker:by"
	keyActor    = "revoker:actor"
	keySaw      = "revoker:saw"
	keyRestore  = "revoker:restore-until"
	keyQueued   = "revoker:queued"
	keyKept     = "revoker:kept"
	keyDeleting = "revoker:deleting"
	keyOutlived = "revoker:outlived"
	keyExpired  = "revoker:expired"
	keyRetired  = "revoker:retired"
	keyRotation = "revoker:rotation"
	keyIndex    = "revoker:index"
	keyTeam     = "revoker:team"
	keyKind     = "revoker:kind"

	// Each write of these has a key of its own, so that two requests at once lose nothing of each other's.
	prefixDead    = "revoker:dead:"
	prefixWanted  = "revoker:wanted:"
	prefixLive    = "revoker:live:"
	prefixRequest = "revoker:request:"
)

// A Mark is the tags that say how a secret's tokens stand: the status, and since when, by whom and why.
type Mark struct {
	Status  SecretStatus
	Version string // the version that it is about
	At      time.Time
	Reason  string
	Error   string
	By      string // the sender, or "verify"
	Actor   string
}

// Read returns the mark, whichever version it is about.
func Read(s secret.Description) Mark {
	at, _ := time.Parse(time.RFC3339, s.Tags[keyAt])
	return Mark{
		Status:  SecretStatus(s.Tags[keyStatus]),
		Version: s.Tags[keyVersion],
		At:      at,
		Reason:  s.Tags[keyReason],
		Error:   s.Tags[keyError],
		By:      s.Tags[keyBy],
		Actor:   s.Tags[keyActor],
	}
}

// Current returns the mark if it is about the current version. One about an older version says nothing.
func Current(s secret.Description) Mark {
	if !namesCurrent(s, keyVersion) {
		return Mark{}
	}
	return Read(s)
}

// namesCurrent reports whether the tag's value is the current version.
func namesCurrent(s secret.Description, key string) bool {
	return Mark{Version: s.Tags[key]}.isAbout(s.Version(secret.Current))
}

// isAbout reports whether the mark is about the version.
func (m Mark) isAbout(version string) bool { return version != "" && m.Version == clean(version) }

// Mark replaces the mark. The time stays while the status does, so that it tells since when.
func (c *Changes) Mark(m Mark, basis Basis) {
	old := Read(c.secret)
	sameStatus := old.Status == m.Status && old.isAbout(m.Version)
	sameCause := old.By == m.By || m.Status == Pending
	if sameStatus && sameCause && !old.At.IsZero() {
		m.At = old.At
	}
	c.set(keyStatus, string(m.Status))
	c.set(keyVersion, m.Version)
	c.set(keyAt, m.At.UTC().Format(time.RFC3339))
	c.set(keyError, m.Error)
	c.set(keyReason, m.Reason)
	c.set(keyBy, m.By)
	c.set(keyActor, m.Actor)
	c.set(keySaw, m.checksum()+" "+basis.words())
}

// Unmark empties the mark's tags, in the same call as the other changes.
func (c *Changes) Unmark() {
	for _, key := range Keys() {
		c.set(key, "")
	}
}

// Keys returns the keys of the tags that make up a mark.
func Keys() []string {
	return []string{keyStatus, keyVersion, keyAt, keyError, keyReason, keyBy, keyActor, keySaw}
}

// Short names a version or an id in eight characters, for tags that hold several.
func Short(id string) string {
	sum := sha256.Sum256([]byte(id))
	return hex.EncodeToString(sum[:4])
}

// word returns the nth word of a tag's value, or "".
func word(value string, n int) string {
	words := strings.Fields(value)
	if n < len(words) {
		return words[n]
	}
	return ""
}
