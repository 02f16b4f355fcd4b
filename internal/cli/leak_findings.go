package cli

import (
	"fmt"
	"slices"
	"strings"

	"revoker/internal/cli/display"
	"revoker/internal/cli/terminal"
	"revoker/internal/scan"
)

// mostPlaces bounds the tokens whose place is printed.
const mostPlaces = 100

// refuseTooMany sends nothing, since a second run would begin with the same tokens and never get to the rest.
func (s *session) refuseTooMany(place scan.Position) {
	s.problem("too_many_tokens", fmt.Sprintf("One run takes at most %d different tokens, or %d MiB of them, and %s passed that. "+
		"Reading stopped there. NO token was revoked, and no secret was changed. "+
		"Run revoker leak on one part of the input at a time, or leave test data out with --exclude.",
		scan.MaxTokens, scan.MaxTokenBytes>>20, place))
}

func isAllExcluded(findings *scan.Results) bool { return findings.Bytes == 0 && findings.Excluded > 0 }

// leftOut returns the sentences about what was not read on purpose.
func leftOut(findings *scan.Results) string {
	var excluded, links string
	switch {
	case findings.Excluded == 1:
		excluded = "Excluded 1 file or folder."
	case findings.Excluded > 1:
		excluded = fmt.Sprintf("Excluded %d files or folders.", findings.Excluded)
	}
	switch {
	case findings.SkippedLinks == 1:
		links = "Skipped 1 link that leads out of the folder, or nowhere."
	case findings.SkippedLinks > 1:
		links = fmt.Sprintf("Skipped %d links that lead out of the folder, or nowhere.", findings.SkippedLinks)
	}
	return terminal.Words(excluded, links)
}

func (s *session) sayWhatWasRead(findings *scan.Results) {
	for _, leak := range findings.Leaks[:min(len(findings.Leaks), mostPlaces)] {
		s.Say("%s: %s token %s", leak.Position, leak.Token.Kind(), leak.Token)
	}
	for _, path := range findings.ExcludedPaths[:min(len(findings.ExcludedPaths), mostPlaces)] {
		s.Say("%s was NOT read, because --exclude names it.", path)
	}
	read := fmt.Sprintf("Read %s in %s.", terminal.Count(int(findings.Bytes), "byte"), terminal.Count(findings.Files, "file"))
	amount := terminal.Words(read, leftOut(findings))
	clean := foundNothing(findings)
	switch {
	case isAllExcluded(findings):
		s.problem("all_excluded", "Nothing was searched, because --exclude left nothing to read. "+leftOut(findings))
	case clean && findings.Bytes == 0 && findings.SkippedLinks > 0:
		s.Say("Warning: nothing was searched. %s Name a link on the command line to read it.", leftOut(findings))
	case clean && findings.Bytes == 0:
		s.Say("Warning: the input is empty. A scanner that failed leaves that too, so check that it ran.")
	case clean:
		s.Say("No %s token was found. %s", findings.Providers.Titles(), amount)
	default:
		s.Say("Found %s. %s", terminal.Count(len(findings.Leaks), "token"), amount)
	}
	for _, seen := range findings.Off {
		s.sayProviderIsOff(seen.Provider, seen.Count, seen.First.String(), findings.Providers.On())
	}
}

func (s *session) sayProviderIsOff(name string, tokens int, first string, on []string) {
	title := display.ProviderTitle(s.providers, name)
	s.Say("Left alone: %s, the first in %s. To turn %s on, add `--providers %s`, or set REVOKER_PROVIDERS.",
		terminal.Count(tokens, title+" token"), first, title, strings.Join(append(slices.Clone(on), name), ","))
}

// printOff gives each token of a provider that is off a line of JSON. Those that are masked share one for each provider.
func (s *session) printOff(findings *scan.Results) {
	if !s.JSON {
		return
	}
	printed := map[string]int{}
	for _, leak := range findings.OffLeaks {
		name := leak.Token.Provider()
		printed[name]++
		message := fmt.Sprintf("%s: a %s token was NOT revoked, because %s is not in --providers.",
			leak.Position, display.ProviderTitle(s.providers, name), name)
		s.PrintJSON(map[string]string{
			"error": "provider_off", "message": message, "provider": name, "fingerprint": leak.Token.Fingerprint(),
		})
	}
	for _, seen := range findings.Off {
		more := seen.Count - printed[seen.Provider]
		if more > 0 {
			message := fmt.Sprintf("NOT revoked, because %s is not in --providers: %s with no fingerprint to show.",
				seen.Provider, terminal.Count(more, display.ProviderTitle(s.providers, seen.Provider)+" token"))
			s.PrintJSON(map[string]string{"error": "provider_off", "message": message, "provider": seen.Provider})
		}
	}
}

// failStrictly says why --strict fails the run.
func (s *session) failStrictly(findings *scan.Results) {
	if len(findings.Off) > 0 {
		const why = "--strict fails the run, because a token of a provider that is off was NOT revoked."
		s.Say(why)
		s.journal.doubt(why)
	}
	if findings.SkippedLinks > 0 {
		s.problem("skipped_link", fmt.Sprintf("--strict fails the run, because it skipped %s. Name a link on the command line to read it, "+
			"or leave it out with --exclude.", terminal.Count(findings.SkippedLinks, "link")))
	}
}

// printDoubts names the places where a token may be, and could not be had.
func (s *session) printDoubts(findings *scan.Results) {
	for _, file := range findings.Unreadable {
		message := fmt.Sprintf("%s cannot be read: %s.", file.File, file.Reason)
		if !file.Missing && file.File != stdinName {
			message += " To leave it out, use --exclude."
		}
		s.problem("unreadable", message)
	}
	more := findings.UnreadableCount - len(findings.Unreadable)
	if more > 0 {
		s.problem("unreadable", fmt.Sprintf("%d more files cannot be read.", more))
	}
	for _, place := range findings.Unusable {
		what := "a token"
		if place.Provider != "" {
			what = "a " + display.ProviderTitle(s.providers, place.Provider) + " token"
		}
		s.problem("redacted", fmt.Sprintf("%s: %s is redacted or cut off, so it was NOT revoked.", place.Position, what))
	}
	more = findings.UnusableCount - len(findings.Unusable)
	if more > 0 {
		s.problem("redacted", fmt.Sprintf("Tokens are redacted or cut off in %d more places.", more))
	}
	for _, place := range findings.Unusable {
		if place.Advice != "" {
			s.SayOnce(place.Advice, "%s", place.Advice)
		}
	}
}

// problem tells of input that gave no request. With --json it is a line of output too, in the form of the API's errors.
func (s *session) problem(code, message string) {
	s.journal.doubt(message)
	s.Say("%s", message)
	if s.JSON {
		s.PrintJSON(map[string]string{"error": code, "message": message})
	}
}
