// Package tags is the format of a secret's tags: those that revoker writes, and those that owners write.
// It does no I/O. docs/internals/formats.md describes them, and later releases must read what is written here.
package tags

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"revoker/internal/secret"
	"revoker/internal/token"
)

// A SecretStatus is what a status record says of the tokens in one version.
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

// A StatusRecord is the tags that say how a secret's tokens stand: the status, and since when, by whom and why.
type StatusRecord struct {
	Status  SecretStatus
	Version string // the version that it is about
	At      time.Time
	Reason  string
	Error   string
	By      string // the sender, or "verify"
	Actor   string
}

// ReadStatus returns the status record, whichever version it is about.
func ReadStatus(s secret.Description) StatusRecord {
	at, _ := time.Parse(time.RFC3339, s.Tags[keyAt])
	return StatusRecord{
		Status:  SecretStatus(s.Tags[keyStatus]),
		Version: s.Tags[keyVersion],
		At:      at,
		Reason:  s.Tags[keyReason],
		Error:   s.Tags[keyError],
		By:      s.Tags[keyBy],
		Actor:   s.Tags[keyActor],
	}
}

// CurrentStatus returns the status record if it is about the current version. One about an older version says nothing.
func CurrentStatus(s secret.Description) StatusRecord {
	if !namesCurrent(s, keyVersion) {
		return StatusRecord{}
	}
	return ReadStatus(s)
}

// namesCurrent reports whether the tag's value is the current version.
func namesCurrent(s secret.Description, key string) bool {
	return StatusRecord{Version: s.Tags[key]}.isAbout(s.Version(secret.Current))
}

// isAbout reports whether the status record is about the version.
func (m StatusRecord) isAbout(version string) bool {
	return version != "" && m.Version == clean(version)
}

// SetStatus replaces the status record. The time stays while the status does, so that it tells since when.
func (c *Changes) SetStatus(m StatusRecord, basis Basis) {
	old := ReadStatus(c.secret)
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

// ClearStatus empties the status record's tags, in the same call as the other changes.
func (c *Changes) ClearStatus() {
	for _, key := range StatusKeys() {
		c.set(key, "")
	}
}

// StatusKeys returns the keys of the tags that make up a status record.
func StatusKeys() []string {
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

const (
	hostsPrefix = "hosts:"
	wordAssumed = "assumed"
	wordWhole   = "whole"
)

// A Basis says what a status record rests on. It answers for a deleted secret, whose tokens cannot be asked about.
type Basis struct {
	Saw SeenProviders
	// Hosts are those that called its tokens dead. It is nil if an earlier release wrote the status record.
	Hosts []string
	// Assumed is set if a token counted as dead only by REVOKER_TRUST_INVALID_AUTH.
	Assumed bool
	// Whole is set if the request was for the whole secret, and so for the rotating tokens in older versions too.
	Whole bool
}

// ReadBasis returns the basis of the secret's status record.
func ReadBasis(s secret.Description) Basis {
	words := strings.Fields(s.Tags[keySaw])
	if len(words) < 2 || words[0] != ReadStatus(s).checksum() {
		return Basis{}
	}
	basis := Basis{Saw: seenProvidersIn(words[1]), Assumed: slices.Contains(words, wordAssumed), Whole: slices.Contains(words, wordWhole)}
	if hosts, named := strings.CutPrefix(word(s.Tags[keySaw], 2), hostsPrefix); named {
		basis.Hosts = append([]string{}, strings.Fields(strings.ReplaceAll(hosts, "+", " "))...)
	}
	return basis
}

// FromEarlierRelease reports whether the status record was written before these named their hosts.
func (b Basis) FromEarlierRelease() bool { return b.Hosts == nil }

func (b Basis) words() string {
	words := []string{b.Saw.word(), hostsPrefix + strings.Join(b.Hosts, "+")}
	if b.Assumed {
		words = append(words, wordAssumed)
	}
	if b.Whole {
		words = append(words, wordWhole)
	}
	return strings.Join(words, " ")
}

// checksum ties a basis to its status record, since the first release replaces the status record and leaves revoker:saw.
func (m StatusRecord) checksum() string { return Short(clean(m.Version) + " " + string(m.Status)) }

// CallsDead reports whether the status says that the version's tokens are dead.
func (m StatusRecord) CallsDead() bool { return m.Status == Revoked || m.Status == Dead }

// EarlierReleaseCalledDead reports whether an earlier release's status calls the token dead, which is in the status's version.
// Those releases kept some deaths nowhere else.
func EarlierReleaseCalledDead(s secret.Description, found secret.StoredToken) bool {
	basis := ReadBasis(s)
	if !basis.FromEarlierRelease() || !basis.Saw.Includes(found) {
		return false
	}
	m := ReadStatus(s)
	if m.Status == Revoked {
		return found.Token.Revocable()
	}
	wasAssumed := m.Error == "invalid_auth"
	return m.Status == Dead && found.Token.Testable() && !wasAssumed
}

const (
	seenPrefix = "saw:"
	// firstProvider is the only one that the first release knew.
	firstProvider = "slack"
)

// A SeenProviders says which tokens the writer of a tag could see: those of these providers, in any encoding.
// A tag speaks of no others. The nil value is that of the first release, which wrote none.
type SeenProviders []string

// Includes reports whether the writer could see the token.
func (s SeenProviders) Includes(found secret.StoredToken) bool {
	if s == nil { // Slack's tokens as plain text, and not all of the retired kinds
		return found.Token.Provider() == firstProvider && !found.Encoded && found.Token.Kind() != token.Legacy
	}
	return slices.Contains(s, found.Token.Provider())
}

// Covers reports whether the writer could see every token of the providers.
func (s SeenProviders) Covers(providers []string) bool {
	return !slices.ContainsFunc(providers, func(name string) bool { return !slices.Contains(s, name) })
}

func (s SeenProviders) word() string { return seenPrefix + strings.Join(s, "+") }

func seenProvidersIn(word string) SeenProviders {
	if names, ok := strings.CutPrefix(word, seenPrefix); ok {
		return strings.Split(names, "+")
	}
	return nil
}

// Deleting records that the secret is about to be deleted on the strength of this version.
// Unlike the status record, no request about a newer version overwrites it without deleting too.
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
	if ReadStatus(c.secret).Status == Revoked {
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
	m := ReadStatus(s)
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
		return CurrentStatus(s).Status == Revoked
	}
	return namesCurrent(s, keyDeleting)
}

// AllDead reports whether the status calls every token of the providers in the current version dead.
// revoker deletes only a secret that holds nothing else, so its deletion speaks for tokens that it could not see, too.
func AllDead(s secret.Description, providers []string) bool {
	if MeantToDelete(s) {
		return true
	}
	return CurrentStatus(s).Status == Revoked && ReadBasis(s).Saw.Covers(providers)
}

// WhyKept returns why a secret whose tokens are dead was not deleted, as it was recorded.
func WhyKept(s secret.Description) string { return s.Tags[keyKept] }
