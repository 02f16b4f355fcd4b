package tags

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"revoker/internal/secret"
	"revoker/internal/token/redact"
)

// OwnerTags are what a secret's owner asks for in tags. A value that cannot be read takes the harmless side.
type OwnerTags struct {
	Tagged      bool // the secret has at least one owner's tag
	Protected   bool
	OnRevoked   string    // "mark", "delete", or "" for the function's setting
	RevokeAfter time.Time // zero if never
	Client      string    // a secret's name, or ConfigClient
	Problems    []string  // a sentence for each value that cannot be read
}

// The owner's tags that the command line sets.
const (
	KeyProtected   = "revoker:protected"
	KeyRevokeAfter = "revoker:revoke-after"
)

// Spellings returns the keys under which the secret has one of the owner's tags.
func Spellings(s secret.Description, key string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(s.Tags)), func(written string) bool { return plainKey(written) != key })
}

func plainKey(key string) string { return strings.ToLower(strings.TrimSpace(key)) }

// ConfigClient is the value of revoker:client for configuration tokens.
const ConfigClient = "config"

// ProtectedKeys returns the spellings of revoker:protected to list by, since Secrets Manager's filter minds case.
func ProtectedKeys() []string {
	return []string{"revoker:protected", "revoker:Protected", "revoker:PROTECTED", "Revoker:", "REVOKER:", " revoker:"}
}

// ReadOwnerTags reads the owner's tags. Case and surrounding space do not count, in keys or values.
func ReadOwnerTags(s secret.Description) OwnerTags {
	var o OwnerTags
	for _, key := range slices.Sorted(maps.Keys(s.Tags)) {
		value := strings.TrimSpace(s.Tags[key])
		lower := strings.ToLower(value)
		switch plainKey(key) {
		case KeyProtected:
			o.Protected = o.Protected || lower != "false"
			if lower != "true" && lower != "false" {
				o.wrongValue(key, value, "true or false", "the secret counts as protected")
			}
		case "revoker:on-revoked":
			if lower != "mark" && lower != "delete" {
				o.wrongValue(key, value, "mark or delete", "the secret will be marked")
				lower = "mark"
			}
			if o.OnRevoked != "mark" {
				o.OnRevoked = lower
			}
		case KeyRevokeAfter:
			date, ok := ParseDate(value)
			if !ok {
				o.wrongValue(key, value, "a date with the year first, such as 2027-03-31 or 2027-03-31 17:00 +01:00", "nothing is due")
			}
			if date.After(o.RevokeAfter) {
				o.RevokeAfter = date
			}
		case "revoker:client":
			o.Client = value
			if lower == ConfigClient {
				o.Client = ConfigClient
			}
		default:
			isMeantForRevoker := strings.HasPrefix(strings.ToLower(key), "revoker:")
			isWrittenByRevoker := rank(key) >= 0
			if !isMeantForRevoker || isWrittenByRevoker {
				continue
			}
			o.unknownKey(key)
		}
		o.Tagged = true
	}
	return o
}

func (o *OwnerTags) wrongValue(key, value, want, effect string) {
	o.Problems = append(o.Problems, fmt.Sprintf("The tag %s is %q, which is not %s; %s.", key, redact.Prose(value), want, effect))
}

func (o *OwnerTags) unknownKey(key string) {
	const known = "revoker:protected, on-revoked, revoke-after and client"
	o.Problems = append(o.Problems, fmt.Sprintf("The tag %q has no effect; an owner's tags are %s.", redact.Prose(key), known))
}

var dateSpellings = strings.NewReplacer("/", "-", "UTC", "", "GMT", "", "Z", "", "T", " ")

// ParseDate reads a date that can mean only one moment: year first, or ten-digit Unix seconds.
// A zone's name is refused, since most stand for more than one offset.
func ParseDate(text string) (time.Time, bool) {
	seconds, err := strconv.ParseUint(text, 10, 63)
	isUnixTime := err == nil && len(text) == 10 && text[0] != '0'
	if isUnixTime {
		return time.Unix(int64(seconds), 0).UTC(), true
	}
	words := strings.Fields(dateSpellings.Replace(strings.ToUpper(text)))
	if len(words) == 0 {
		return time.Time{}, false
	}
	text = words[0] + " " + strings.Join(words[1:], "") // the day, and then the time with its zone
	for _, clock := range []string{"", "15:04", "15:04:05", "3PM", "3:04PM", "3:04:05PM"} {
		for _, zone := range []string{"", "-07:00", "-0700", "-07"} {
			date, err := time.Parse("2006-1-2 "+clock+zone, text)
			// A year before 2000 is a slip or a program's zero value, and would revoke at once.
			if err == nil && date.Year() >= 2000 {
				return date.UTC(), true
			}
		}
	}
	return time.Time{}, false
}

// An Expiry is how far the revocation for one revoker:revoke-after date has come.
type Expiry struct {
	Version string // the value that the date caught; empty if nothing has begun
	Done    bool
	Saw     SeenProviders
}

// Expired returns what has been done for the date.
func Expired(s secret.Description, date time.Time) Expiry {
	value := s.Tags[keyExpired]
	if word(value, 0) != strconv.FormatInt(date.Unix(), 10) {
		return Expiry{}
	}
	return Expiry{Version: word(value, 1), Done: word(value, 2) == "done", Saw: seenProvidersIn(word(value, 3))}
}

// Expired records what has been done for the date.
func (c *Changes) Expired(date time.Time, e Expiry) {
	state := "begun"
	if e.Done {
		state = "done"
	}
	c.set(keyExpired, fmt.Sprint(date.Unix(), " ", e.Version, " ", state, " ", e.Saw.word()))
}

// QueuedUntil returns when the job that waits in the queue for this date will run. It is zero if none is known to wait.
func QueuedUntil(s secret.Description, date time.Time) time.Time {
	value := s.Tags[keyQueued]
	seconds, err := strconv.ParseInt(word(value, 1), 10, 64)
	if err != nil || word(value, 0) != strconv.FormatInt(date.Unix(), 10) {
		return time.Time{}
	}
	return time.Unix(seconds, 0)
}

// Queued records that the job for this date waits in the queue, so that later sweeps need not queue it again.
func (c *Changes) Queued(date, until time.Time) {
	c.set(keyQueued, fmt.Sprint(date.Unix(), " ", until.Unix()))
}

// Retired reports whether the access tokens that the current version replaced have been dealt with.
func Retired(s secret.Description) bool {
	return namesCurrent(s, keyRetired)
}

// Retired records that the access tokens that version replaced have been dealt with.
func (c *Changes) Retired(version string) { c.set(keyRetired, version) }
