package mark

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
		problem := func(want, taken string) {
			o.Problems = append(o.Problems, fmt.Sprintf("The tag %s is %q, which is not %s; %s.", key, redact.Prose(value), want, taken))
		}
		switch plainKey(key) {
		case KeyProtected:
			o.Protected = o.Protected || lower != "false"
			if lower != "true" && lower != "false" {
				problem("true or false", "the secret counts as protected")
			}
		case "revoker:on-revoked":
			if lower != "mark" && lower != "delete" {
				problem("mark or delete", "the secret will be marked")
				lower = "mark"
			}
			if o.OnRevoked != "mark" {
				o.OnRevoked = lower
			}
		case KeyRevokeAfter:
			date, ok := ParseDate(value)
			if !ok {
				problem("a date with the year first, such as 2027-03-31 or 2027-03-31 17:00 +01:00", "nothing is due")
			}
			if date.After(o.RevokeAfter) {
				o.RevokeAfter = date
			}
		case "revoker:client":
			if o.Client = value; lower == ConfigClient {
				o.Client = ConfigClient
			}
		default:
			own := func(prefix string) bool { return strings.HasPrefix(key, prefix) }
			if !strings.HasPrefix(strings.ToLower(key), "revoker:") || slices.ContainsFunc(importance, own) {
				continue
			}
			o.Problems = append(o.Problems, fmt.Sprintf("The tag %q has no effect; an owner's tags are revoker:protected, on-revoked, revoke-after and client.", redact.Prose(key)))
		}
		o.Tagged = true
	}
	return o
}
