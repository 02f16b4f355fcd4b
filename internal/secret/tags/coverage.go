package tags

import (
	"slices"
	"strings"

	"revoker/internal/secret"
	"revoker/internal/token"
)

const (
	coveragePrefix = "saw:"
	// firstProvider is the only one that the first release knew.
	firstProvider = "slack"
)

// A Coverage says which tokens the writer of a tag could see: those of these providers, in any encoding.
// A tag speaks of no others. The nil Coverage is that of the first release, which wrote none.
type Coverage []string

// Includes reports whether the writer could see the token.
func (s Coverage) Includes(found secret.StoredToken) bool {
	if s == nil { // Slack's tokens as plain text, and not all of the retired kinds
		return found.Token.Provider() == firstProvider && !found.Encoded && found.Token.Kind() != token.Legacy
	}
	return slices.Contains(s, found.Token.Provider())
}

// Covers reports whether the writer could see every token of the providers.
func (s Coverage) Covers(providers []string) bool {
	return !slices.ContainsFunc(providers, func(name string) bool { return !slices.Contains(s, name) })
}

func (s Coverage) word() string { return coveragePrefix + strings.Join(s, "+") }

func coverageIn(word string) Coverage {
	if names, ok := strings.CutPrefix(word, coveragePrefix); ok {
		return strings.Split(names, "+")
	}
	return nil
}
