// Package display puts results into tables, sentences and totals.
package display

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/provider/slack"
	"revoker/internal/secret"
)

// TokenHeading has the columns about a token, which are the same in every table.
var TokenHeading = []string{"KEY", "KIND", "FINGERPRINT", "TOKEN STATUS", "OWNER"}

func tokenCells(t job.TokenResult) []string {
	version := t.Stage
	if version == "" && t.Version != "" {
		version = fmt.Sprintf("version %.8s", t.Version)
	}
	key := terminal.Words(t.Key, terminal.Labelled("(", version, ")"))
	kind := string(t.Kind)
	if t.Provider != slack.Name {
		kind = terminal.Words(t.Provider, kind)
	}
	owner := Owner(cmp.Or(t.User, t.UserID), cmp.Or(t.Team, t.TeamID))
	return []string{key, kind, t.Fingerprint, string(t.Status), owner}
}

// Owner returns "USER in TEAM", or the one of them that is known.
func Owner(user, team string) string {
	if user != "" && team != "" {
		return user + " in " + team
	}
	return user + team
}

// Who returns the actor, and the sender after it.
func Who(actor, sender string) string {
	return terminal.Words(actor, terminal.Labelled("(sender: ", sender, ")"))
}

// ProviderTitle takes any name, since a deployed endpoint may know more providers than this build does.
func ProviderTitle(providers provider.Set, name string) string {
	p := providers.Named(name)
	if p == nil {
		return "The provider"
	}
	return p.Title
}

// AddTokens adds a row for each token after the cells about their secret, or one row if there are none.
func AddTokens(t *terminal.Table, colour string, lead []string, tokens []job.TokenResult) {
	if len(tokens) == 0 {
		tokens = make([]job.TokenResult, 1)
	}
	for _, token := range tokens {
		t.Add(colour, slices.Concat(lead, tokenCells(token))...)
	}
}

// NameOf returns what a result is about.
func NameOf(result job.Result) string {
	switch about := result.About(); {
	case about == job.AboutSecret:
		return result.SecretID
	case about == job.AboutAlert:
		return "alert " + result.AlertName()
	case about == job.AboutSearch:
		return "the search"
	case len(result.Tokens) > 0:
		return "token " + result.Tokens[0].Fingerprint
	}
	return "the token"
}

// ShortNameOf is NameOf for a sentence.
func ShortNameOf(result job.Result) string { return secret.Address(NameOf(result)).Short() }

// ColourOf returns green for what is done, yellow for what is not final, and red for the rest.
func ColourOf(outcome job.Outcome) string {
	switch {
	case outcome.Dead(), outcome == job.Rotated, outcome == job.Done, outcome == job.FoundLive:
		return terminal.Green
	case outcome == job.DryRun, outcome == job.Pending, outcome == job.Tagged, outcome == job.Restored:
		return terminal.Yellow
	}
	return terminal.Red
}

// SecretStateOf says what became of the secret, or would.
func SecretStateOf(result job.Result) string {
	plain := map[job.SecretAction]string{job.Deleted: "deleted", job.Marked: "kept", job.Untouched: "unchanged", job.Queued: "queued"}
	switch {
	case result.SecretID == "", result.Outcome == job.Done:
		return ""
	case result.Would == job.Deleted:
		return "to be deleted"
	case result.Would != "":
		return "to be kept"
	}
	return plain[result.Secret]
}

// withoutSecret is what stands in the column of secrets for any other subject.
var withoutSecret = map[job.Subject]string{job.AboutToken: "(by value)", job.AboutAlert: "(by alert)", job.AboutSearch: "(search)"}

// resultTable leaves out the usual outcome, if one is given.
func resultTable(results []job.Result, usual job.Outcome) *terminal.Table {
	t := &terminal.Table{Heading: slices.Concat([]string{"SECRET", "OUTCOME", "SECRET STATUS"}, TokenHeading), Lead: 3}
	for _, result := range results {
		name := cmp.Or(result.SecretID, withoutSecret[result.About()])
		outcome := string(result.Outcome)
		if result.Outcome == usual {
			outcome = ""
		}
		AddTokens(t, ColourOf(result.Outcome), []string{name, outcome, SecretStateOf(result)}, result.Tokens)
	}
	return t
}

// needsAttention reports whether a result's message says more than its rows do.
func needsAttention(result job.Result) bool {
	if result.Unfinished || len(result.Skipped) > 0 || result.AlertName() != "" {
		return true
	}
	byValue := result.SecretID == ""
	deletes := result.Secret == job.Deleted || result.Would == job.Deleted
	routine := result.Outcome == job.NotDone || deletes || byValue && result.Outcome.Dead()
	onlyTested := result.Outcome == job.DryRun && byValue && !slices.ContainsFunc(result.Tokens, job.TokenResult.Unanswered)
	return !routine && !onlyTested
}

// Results prints a row for each token, and then the messages.
func Results(s *terminal.Screen, results []job.Result) {
	if s.JSON {
		for _, result := range results {
			s.PrintJSON(result)
		}
		return
	}
	if len(results) == 0 {
		return
	}
	resultTable(results, job.Done).Print(s.Stdout)
	fmt.Fprintln(s.Stdout)
	printMessages(s.Stdout, results)
}

// printMessages follows a table. On a long run it prints only the messages that need attention.
func printMessages(to terminal.Output, results []job.Result) {
	for _, result := range results {
		switch {
		case len(results) == 1:
			terminal.PrintText(to, "", result.Brief())
		case result.Brief() != "" && (len(results) < terminal.LongRun || needsAttention(result)):
			terminal.PrintText(to, "", ShortNameOf(result)+": "+result.Brief())
		}
	}
}

// Result prints the one result of a command that lists no tokens.
func Result(s *terminal.Screen, result job.Result) {
	if s.JSON {
		s.PrintJSON(result)
		return
	}
	terminal.PrintText(s.Stdout, "", ShortNameOf(result)+": "+result.Brief())
}

// Preview shows on standard error the results of the dry run before a revocation, and the providers' warnings.
func Preview(s *terminal.Screen, results []job.Result, providers provider.Set) {
	resultTable(results, job.DryRun).Print(s.Stderr)
	printMessages(s.Stderr, results)
	for _, warning := range warningsFor(results, providers) {
		s.Say("%s", warning)
	}
}

// warningsFor returns each warning once.
func warningsFor(results []job.Result, providers provider.Set) []string {
	warnings := map[string]bool{}
	for _, result := range results {
		if result.Outcome != job.DryRun {
			continue
		}
		for _, t := range result.Tokens {
			if t.ByHand && !t.Dead() {
				warnings["No call revokes the "+string(t.Kind)+" token "+t.Fingerprint+", so you must do that by hand."] = true
			}
			p := providers.Named(t.Provider)
			if p != nil && WillBeSent(t) {
				warnings[p.Warning] = true
				warnings[p.Warnings[t.Kind]] = true
			}
		}
	}
	delete(warnings, "")
	return slices.Sorted(maps.Keys(warnings))
}

// WillBeSent reports whether the real run of a dry one asks the provider to revoke the token.
func WillBeSent(t job.TokenResult) bool {
	return !t.Dead() && !t.ByHand && t.Status != job.StatusIgnored && t.Status != job.StatusUnsupported
}
