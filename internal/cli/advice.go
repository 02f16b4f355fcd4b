package cli

import (
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/settings"
)

// withAdvice adds what only the command line can know to results about a wrong name: the near name, or the flag to add.
func (s *session) withAdvice(results []job.Result) []job.Result {
	results = slices.Clone(results)
	for i, result := range results {
		isOwn := result.Reasons != nil && s.names != nil // an endpoint has prefixes of its own
		missing := result.Outcome == job.NotFound && result.SecretID != ""
		outside := result.Outcome == job.OutOfScope && !result.IsKeysSecret
		if !isOwn || !missing && !outside {
			continue
		}
		name := secret.Address(result.SecretID).Name()
		if near := nearest(name, s.names()); near != "" && near != name {
			result = result.Because("Did you mean %s?", near)
		}
		if outside && settings.IsName(name) {
			policy, _ := policyOf(s.getenv) // connect has checked the settings
			list := strings.Join(append([]string{settings.TopFolder(name)}, policy.Prefixes...), ",")
			quote := when(strings.Contains(list, "*"), "'") // or the shell would expand it
			result = result.Because("To allow it, add `--prefixes %s`.", quote+list+quote)
		}
		results[i] = result.Written()
	}
	return results
}

// nearest returns the name that is closest to a mistyped one, or "" if none is close.
func nearest(typed string, names []string) (best string) {
	if slices.Contains(names, typed) {
		return typed
	}
	limit := max(2, len(typed)/5) + 1
	for _, name := range names {
		distance := levenshtein.ComputeDistance(strings.ToLower(typed), strings.ToLower(name))
		if strings.HasSuffix(name, "/"+typed) { // its folder was left out
			distance = 1
		}
		if distance < limit {
			best, limit = name, distance
		}
	}
	return best
}
