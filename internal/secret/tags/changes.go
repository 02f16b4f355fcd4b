package tags

import (
	"maps"
	"slices"
	"strings"
	"unicode"

	sec "revoker/internal/secret"
	"revoker/internal/slice"
)

const (
	maxTags  = 50
	maxValue = 255
)

// importance orders the keys that revoker writes: a secret with little room for tags gets the first.
var importance = []string{
	keyStatus, keyVersion, keyRotation, keyExpired, keyKept, keySaw, keyDeleting, keyOutlived, keyRetired,
	prefixRequest, prefixDead, prefixWanted, prefixLive,
	keyAt, keyError, keyReason, keyBy, keyActor, keyRestore, keyQueued, keyIndex, keyTeam, keyKind,
}

// rank returns a key's place in importance, or -1 if revoker does not write it.
func rank(key string) int {
	return slices.IndexFunc(importance, func(prefix string) bool { return strings.HasPrefix(key, prefix) })
}

// Changes collects tags to write to one secret.
type Changes struct {
	secret sec.Description
	tags   map[string]string
}

// Change starts a set of changes to the secret.
func Change(s sec.Description) *Changes { return &Changes{s, map[string]string{}} }

// set with an empty value blanks a tag that is there, which takes no second call, and adds none that is not.
func (c *Changes) set(key, value string) {
	value = clean(value)
	_, there := c.secret.Tags[key]
	if there || value != "" {
		c.tags[key] = value
	}
}

// Tags returns what to write: nothing if no tag would change, else all that the secret has room for.
// Tags that seem unchanged go along, so that a status record is never half this one and half another's.
func (c *Changes) Tags() map[string]string {
	room := c.room()
	keys := slices.Sorted(maps.Keys(c.tags))
	slices.SortStableFunc(keys, func(a, b string) int { return rank(a) - rank(b) })

	tags := map[string]string{}
	changed := false
	for _, key := range keys {
		old, there := c.secret.Tags[key]
		if !there {
			if room <= 0 {
				continue
			}
			room--
		}
		tags[key] = c.tags[key]
		changed = changed || old != c.tags[key]
	}
	if !changed {
		return nil
	}
	return tags
}

// Except returns the keys that the changes do not write.
func (c *Changes) Except(keys []string) []string {
	return slice.Without(keys, func(key string) bool { return c.tags[key] != "" })
}

// IsFull reports whether the secret has no room for another tag.
func IsFull(s sec.Description) bool { return Change(s).room() <= 0 }

func (c *Changes) room() int {
	room := maxTags
	for key := range c.secret.Tags {
		if !strings.HasPrefix(key, "aws:") { // AWS's own do not count
			room--
		}
	}
	return room
}

// Applied returns the secret as it will be once Tags are written.
func (c *Changes) Applied() sec.Description {
	s := c.secret
	s.Tags = map[string]string{}
	maps.Copy(s.Tags, c.secret.Tags)
	maps.Copy(s.Tags, c.Tags())
	return s
}

// clean cuts text down to what a tag may hold, and to what a spreadsheet will not take for a formula.
func clean(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("+-=._:/@", r)
	})
	text = strings.TrimLeft(strings.Join(words, " "), "=+-@ ")
	return strings.TrimSpace(strings.ToValidUTF8(text[:min(len(text), maxValue)], ""))
}
