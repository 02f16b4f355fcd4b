package revoke

import (
	"fmt"

	"revoker/internal/cli/display"
	"revoker/internal/cli/terminal"
	"revoker/internal/scan"
	"revoker/internal/slice"
)

// mostShown bounds the tokens whose position is printed.
const mostShown = 100

// refuseTooMany sends nothing, since a second run would begin with the same tokens and never get to the rest.
func (c *leakCommand) refuseTooMany(at scan.Position) {
	c.problem("too_many_tokens", fmt.Sprintf("One run takes at most %d different tokens, or %d MiB of them, and %s passed that. "+
		"Reading stopped there. NO token was revoked, and no secret was changed. "+
		"Run revoker leak on one part of the input at a time, or leave test data out with --exclude.",
		scan.MaxTokens, scan.MaxTokenBytes>>20, at))
}

func isAllExcluded(input *scan.Results) bool { return input.Bytes == 0 && input.Excluded > 0 }

// leftOut returns the sentences about what was not read on purpose.
func leftOut(input *scan.Results) string {
	var excluded, links string
	switch {
	case input.Excluded == 1:
		excluded = "Excluded 1 file or folder."
	case input.Excluded > 1:
		excluded = fmt.Sprintf("Excluded %d files or folders.", input.Excluded)
	}
	switch {
	case input.SkippedLinks == 1:
		links = "Skipped 1 link that leads out of the folder, or nowhere."
	case input.SkippedLinks > 1:
		links = fmt.Sprintf("Skipped %d links that lead out of the folder, or nowhere.", input.SkippedLinks)
	}
	return terminal.Words(excluded, links)
}

func (c *leakCommand) sayWhatWasRead(input *scan.Results) {
	for _, leak := range slice.First(input.Leaks, mostShown) {
		c.Say("%s: %s token %s", leak.Position, leak.Token.Kind(), leak.Token)
	}
	for _, path := range slice.First(input.ExcludedPaths, mostShown) {
		c.Say("%s was NOT read, because --exclude names it.", path)
	}
	read := fmt.Sprintf("Read %s in %s.", terminal.Count(int(input.Bytes), "byte"), terminal.Count(input.Files, "file"))
	amount := terminal.Words(read, leftOut(input))
	clean := foundNothing(input)
	switch {
	case isAllExcluded(input):
		c.problem("all_excluded", "Nothing was searched, because --exclude left nothing to read. "+leftOut(input))
	case clean && input.Bytes == 0 && input.SkippedLinks > 0:
		c.Say("Warning: nothing was searched. %s Name a link on the command line to read it.", leftOut(input))
	case clean && input.Bytes == 0:
		c.Say("Warning: the input is empty. A scanner that failed leaves that too, so check that it ran.")
	case clean:
		c.Say("No %s token was found. %s", input.Providers.Titles(), amount)
	default:
		c.Say("Found %s. %s", terminal.Count(len(input.Leaks), "token"), amount)
	}
	for _, seen := range input.Off {
		c.SayProviderIsOff(seen.Provider, seen.Count, seen.First.String(), input.Providers.On())
	}
}

// printOff gives each token of a provider that is off a line of JSON. Those that are masked share one for each provider.
func (c *leakCommand) printOff(input *scan.Results) {
	if !c.JSON {
		return
	}
	printed := map[string]int{}
	for _, leak := range input.OffLeaks {
		name := leak.Token.Provider()
		printed[name]++
		message := fmt.Sprintf("%s: a %s token was NOT revoked, because %s is not in --providers.",
			leak.Position, display.ProviderTitle(c.Providers, name), name)
		c.PrintJSON(map[string]string{
			"error": "provider_off", "message": message, "provider": name, "fingerprint": leak.Token.Fingerprint(),
		})
	}
	for _, seen := range input.Off {
		more := seen.Count - printed[seen.Provider]
		if more > 0 {
			message := fmt.Sprintf("NOT revoked, because %s is not in --providers: %s with no fingerprint to show.",
				seen.Provider, terminal.Count(more, display.ProviderTitle(c.Providers, seen.Provider)+" token"))
			c.PrintJSON(map[string]string{"error": "provider_off", "message": message, "provider": seen.Provider})
		}
	}
}

// failStrictly says why --strict fails the run.
func (c *leakCommand) failStrictly(input *scan.Results) {
	if len(input.Off) > 0 {
		const why = "--strict fails the run, because a token of a provider that is off was NOT revoked."
		c.Say(why)
		c.journal.doubt(why)
	}
	if input.SkippedLinks > 0 {
		c.problem("skipped_link", fmt.Sprintf("--strict fails the run, because it skipped %s. Name a link on the command line to read it, "+
			"or leave it out with --exclude.", terminal.Count(input.SkippedLinks, "link")))
	}
}

// printDoubts names the positions where a token may be, and could not be had.
func (c *leakCommand) printDoubts(input *scan.Results) {
	for _, file := range input.Unreadable {
		message := fmt.Sprintf("%s cannot be read: %s.", file.File, file.Reason)
		if !file.Missing && file.File != stdinName {
			message += " To leave it out, use --exclude."
		}
		c.problem("unreadable", message)
	}
	more := input.UnreadableCount - len(input.Unreadable)
	if more > 0 {
		c.problem("unreadable", fmt.Sprintf("%d more files cannot be read.", more))
	}
	for _, at := range input.Unusable {
		what := "a token"
		if at.Provider != "" {
			what = "a " + display.ProviderTitle(c.Providers, at.Provider) + " token"
		}
		c.problem("redacted", fmt.Sprintf("%s: %s is redacted or cut off, so it was NOT revoked.", at.Position, what))
	}
	more = input.UnusableCount - len(input.Unusable)
	if more > 0 {
		c.problem("redacted", fmt.Sprintf("Tokens are redacted or cut off in %d more places.", more))
	}
	for _, at := range input.Unusable {
		if at.Advice != "" {
			c.SayOnce(at.Advice, "%s", at.Advice)
		}
	}
}
