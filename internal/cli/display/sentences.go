package display

import (
	"fmt"
	"slices"
	"strings"

	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/slice"
	"revoker/internal/store"
)

// Totals count each token and each secret once, however many results name it.
type Totals struct {
	revoked, toSend, dead    int // tokens
	deleted, kept, undecided int // secrets
	recoveryDays             int
}

// TotalsOf adds results up. recoveryDays is zero if it is not known.
func TotalsOf(results []job.Result, recoveryDays int) Totals {
	t := Totals{recoveryDays: recoveryDays}
	for _, token := range triedTokens(results) {
		switch {
		case token.Status == job.StatusDead:
			t.dead++
		case token.Status == job.StatusRevoked:
			t.revoked++
		case WillBeSent(token):
			t.toSend++
		}
	}
	for _, action := range secretActions(results) {
		switch action {
		case job.Deleted:
			t.deleted++
		case "":
			t.undecided++
		default:
			t.kept++
		}
	}
	return t
}

// triedTokens returns the last word on each token that is dead or that a dry run has selected, by its fingerprint.
// One that was revoked stays so.
func triedTokens(results []job.Result) map[string]job.TokenResult {
	tokens := map[string]job.TokenResult{}
	for _, result := range results {
		for _, token := range result.Tokens {
			wasTried := result.Outcome == job.DryRun || token.Dead()
			if wasTried && tokens[token.Fingerprint].Status != job.StatusRevoked {
				tokens[token.Fingerprint] = token
			}
		}
	}
	return tokens
}

// secretActions returns what became of each secret, or would.
func secretActions(results []job.Result) map[string]job.SecretAction {
	actions := map[string]job.SecretAction{}
	for _, result := range results {
		if result.SecretID == "" {
			continue
		}
		if result.Outcome == job.DryRun {
			actions[result.SecretID] = result.Would
		} else if len(result.Tokens) > 0 { // one that was deleted before has no tokens
			actions[result.SecretID] = result.Secret
		}
	}
	return actions
}

// Done says what was done.
func (t Totals) Done() string {
	return fmt.Sprintf("Revoked %s, deleted %s and kept %d.%s", t.tokens(t.revoked), terminal.Count(t.deleted, "secret"), t.kept, t.undo())
}

// Planned says what is planned, after words such as "Would".
func (t Totals) Planned(will string) string {
	sentence := fmt.Sprintf("%s revoke %s, delete %s and keep %d.",
		will, t.tokens(t.revoked+t.toSend), terminal.Count(t.deleted, "secret"), t.kept)
	if t.undecided > 0 {
		sentence += fmt.Sprintf(" It may delete %d more.", t.undecided)
	}
	return sentence + t.undo()
}

func (t Totals) tokens(n int) string {
	if t.dead == 0 {
		return terminal.Count(n, "token")
	}
	return fmt.Sprintf("%s (%d dead already)", terminal.Count(n, "token"), t.dead)
}

func (t Totals) undo() string {
	if t.deleted == 0 || t.recoveryDays == 0 {
		return ""
	}
	return fmt.Sprintf(" A deletion can be undone for %d days.", t.recoveryDays)
}

// fewPlaces is how many places are named one by one.
const fewPlaces = 6

// Places names every place, once. Past a few, the accounts that have the same regions are named together.
func Places(places []secret.Area) string {
	places = slices.Compact(slices.SortedFunc(slices.Values(places), secret.Area.Compare))
	if len(places) <= fewPlaces {
		return secret.NameAreas(places)
	}
	var parts []string
	for _, accounts := range slice.GroupBy(store.ByAccount(places), regionsOf) {
		if accounts[0][0].IsOtherAccounts {
			parts = append(parts, secret.OtherAccounts.String())
			continue
		}
		ids := slice.Map(accounts, func(ofAccount []secret.Area) string { return ofAccount[0].Account })
		count := terminal.Count(len(ids), "account")
		parts = append(parts, fmt.Sprintf("%s of %s (%s)", regionsOf(accounts[0]), count, strings.Join(ids, ", ")))
	}
	return strings.Join(parts, "; ")
}

func regionsOf(places []secret.Area) string {
	regions := slice.Map(places, func(at secret.Area) string { return at.Region })
	return strings.Join(regions, ", ")
}

// Reach returns the end of a sentence that says in how many places a command has looked. With only home it is empty.
func Reach(reached int, failed secret.PlaceErrors) string {
	switch {
	case len(failed) > 0:
		return ", in the " + terminal.Count(reached, "place") + " that could be listed"
	case reached > 0:
		return ", in " + terminal.Count(reached, "place")
	}
	return ""
}

// InReached returns the end of a sentence that holds only for the places that did not fail. It is empty if none did.
func InReached(failed secret.PlaceErrors) string {
	if len(failed) == 0 {
		return ""
	}
	return ", in the places that could be listed"
}
