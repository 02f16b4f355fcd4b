package tags

import (
	"fmt"
	"maps"
	"slices"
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
