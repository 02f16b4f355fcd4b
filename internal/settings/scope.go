package settings

import (
	"slices"
	"strings"
)

// Covers reports whether a secret may be a target: it is under a prefix, and is not the keys secret.
// It takes each name and ARN that the secret is known by.
func (s Settings) Covers(ids ...string) bool {
	for _, id := range ids {
		name := nameIn(id)
		under := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
		if !slices.ContainsFunc(s.Prefixes, under) || s.IsKeysSecret(id) {
			return false
		}
	}
	return true
}

// IsKeysSecret reports whether id is the name or ARN that REVOKER_KEYS_SECRET gives.
func (s Settings) IsKeysSecret(id string) bool { return nameIn(id) == nameIn(s.KeysSecret) }

// nameIn returns a name as it is, and of an ARN the name with whatever suffix the ARN has.
func nameIn(id string) string {
	if _, name, ok := strings.Cut(id, ":secret:"); ok {
		return name
	}
	return id
}
