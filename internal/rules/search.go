package rules

import (
	"cmp"
	"slices"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/settings"
)

// OutOfScope says why a secret that is known by these names and ARNs may not be a target.
func OutOfScope(set settings.Settings, ids ...secret.Address) job.Result {
	if set.IsKeysSecret(ids...) {
		return job.Result{Outcome: job.OutOfScope, IsKeysSecret: true}.Because("This is revoker's keys secret, which it never changes.")
	}
	return job.Ended(job.OutOfScope, "The secret is outside the prefixes (%s), which REVOKER_PREFIXES sets.", set.Scope())
}

// Serves reports whether a secret that names these workspaces and organisations may be the one that a Slack event is about.
// Workspaces of one organisation share its id, so that counts only where the event or the secret names no workspace.
func Serves(teams, enterprises []string, event job.Search) bool {
	namesNoWorkspace := event.Team == "" || len(teams) == 0
	return slices.Contains(teams, event.Team) || namesNoWorkspace && slices.Contains(enterprises, event.Enterprise)
}

// NoHolder says that no secret holds a leaked token.
func NoHolder(set settings.Settings) job.Reason {
	return job.Because("No secret under the prefixes (%s) has the token in its current value. "+
		"No other secret was searched.", set.Scope())
}

// SearchResult returns the result of a search that has read all that it could, and whether it found nothing.
func SearchResult(j job.Search, from job.Origin, p job.Progress, set settings.Settings) (result job.Result, foundNothing bool) {
	anotherFollows := len(j.Tokens) == 1 && p.Observed[j.Tokens[0].Fingerprint].StillAsking
	switch {
	case p.Found, j.SecretID != "", anotherFollows:
		return job.NothingToDo(), false
	case j.Quiet:
		return job.NothingToDo(), true
	}
	result = notFound(j, p, set)
	for _, name := range from.Providers {
		if !set.Providers.IsOn(name) {
			result = result.Because("No token of %s was looked for, since it is not in REVOKER_PROVIDERS.", name)
		}
	}
	if p.Unread {
		result = result.Because("Some secrets could not be read, and get a search of their own.")
	}
	return result, true
}

func notFound(j job.Search, p job.Progress, set settings.Settings) job.Result {
	if len(j.Tokens) == 0 {
		return job.Ended(job.NotFound, "No secret under the prefixes (%s) was found for %s.", set.Scope(), cmp.Or(j.Team, j.Enterprise))
	}
	if j.Tokens[0].Fingerprint == "" {
		return job.Ended(job.NotFound, "No secret under the prefixes (%s) holds the incident's token, so nothing was revoked. "+
			"Paste the token into `revoker leak`.", set.Scope())
	}
	result := job.Result{Outcome: job.NotFound}.With(NoHolder(set))
	for _, hash := range j.Tokens {
		verdict := verdictFrom(p.Observed[hash.Fingerprint], nil, set)
		result.Tokens = append(result.Tokens, job.TokenResult{Fingerprint: hash.Fingerprint, Provider: hash.Provider, Verdict: verdict})
	}
	return result
}
