package cli

import (
	"cmp"
	"fmt"
	"slices"

	"revoker/internal/job"
	"revoker/internal/provider/slack"
)

// The columns about a token, which have the same heading in every table.
var tokenHeading = []string{"KEY", "KIND", "FINGERPRINT", "TOKEN STATUS", "OWNER"}

func tokenCells(t job.TokenResult) []string {
	version := cmp.Or(t.Stage, when(t.Version != "", fmt.Sprintf("version %.8s", t.Version)))
	return []string{
		words(t.Key, when(version != "", "("+version+")")), words(when(t.Provider != slack.Name, t.Provider), string(t.Kind)), t.Fingerprint,
		string(t.Status), words(cmp.Or(t.User, t.UserID), when(t.User+t.UserID != "" && t.Team+t.TeamID != "", "in"), cmp.Or(t.Team, t.TeamID)),
	}
}

// addTokens adds a row for each token after the cells about their secret, or one row if there are none.
func (t *table) addTokens(colour string, lead []string, tokens []job.TokenResult) {
	if len(tokens) == 0 {
		tokens = make([]job.TokenResult, 1)
	}
	for _, token := range tokens {
		t.add(colour, slices.Concat(lead, tokenCells(token))...)
	}
}

// nameOf returns what a result is about.
func nameOf(result job.Result) string {
	if result.SecretID == "" && len(result.Tokens) > 0 {
		return "token " + result.Tokens[0].Fingerprint
	}
	return cmp.Or(result.SecretID, "the search")
}

// subject is nameOf for a result that has not been reported yet.
func subject(req job.Request, result job.Result) string {
	result.SecretID = cmp.Or(result.SecretID, string(req.Job.Secret()))
	return nameOf(result)
}

func colourOf(outcome job.Outcome) string {
	switch {
	case outcome.Dead(), outcome == job.Rotated, outcome == job.Done, outcome == job.FoundLive:
		return green
	case outcome == job.DryRun, outcome == job.Pending, outcome == job.Tagged, outcome == job.Restored:
		return yellow
	}
	return red
}

// secretStateOf says what became of the secret, or would.
func secretStateOf(result job.Result) string {
	plain := map[job.SecretAction]string{job.Deleted: "deleted", job.Marked: "kept", job.Untouched: "unchanged", job.Queued: "queued"}
	switch {
	case result.SecretID == "", result.Outcome == job.Done:
		return ""
	case result.Would != "":
		return "to be " + cmp.Or(when(result.Would == job.Deleted, "deleted"), "kept")
	}
	return plain[result.Secret]
}

// resultTable leaves out the usual outcome, if one is given.
func resultTable(results []job.Result, usual job.Outcome) *table {
	t := &table{heading: slices.Concat([]string{"SECRET", "OUTCOME", "SECRET IS"}, tokenHeading), lead: 3}
	for _, result := range results {
		name := cmp.Or(result.SecretID, when(len(result.Tokens) > 0, "(by value)"))
		t.addTokens(colourOf(result.Outcome), []string{name, when(result.Outcome != usual, string(result.Outcome)), secretStateOf(result)}, result.Tokens)
	}
	return t
}

// needsReading reports whether a result's message says more than its rows do.
func needsReading(result job.Result) bool {
	routine := result.Outcome == job.NotDone || result.Secret == job.Deleted || result.Would == job.Deleted || result.SecretID == "" && result.Outcome.Dead()
	onlyTested := result.Outcome == job.DryRun && result.SecretID == "" && !slices.ContainsFunc(result.Tokens, job.TokenResult.Unanswered)
	return !routine && !onlyTested || result.Unfinished || len(result.Skipped) > 0
}

// printResults prints a row for each token, and then the messages: on a long run, only those that need reading.
func (s *screen) printResults(results []job.Result) {
	if s.json {
		for _, result := range results {
			s.printJSON(result)
		}
		return
	}
	if len(results) == 0 {
		return
	}
	resultTable(results, job.Done).print(s.stdout)
	fmt.Fprintln(s.stdout)
	for _, result := range results {
		if result.Message != "" && (len(results) < longRun || needsReading(result)) {
			printText(s.stdout, "", nameOf(result)+": "+result.Message)
		}
	}
}

// printResult prints the one result of a command that lists no tokens.
func (s *session) printResult(result job.Result) {
	if result = s.withAdvice([]job.Result{result})[0]; s.json {
		s.printJSON(result)
	} else {
		printText(s.stdout, "", nameOf(result)+": "+result.Message)
	}
}
