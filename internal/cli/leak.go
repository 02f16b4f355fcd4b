package cli

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/cli/display"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/scan"
)

type leakCommand struct {
	*session
	revocationFlags
	exclude []string
}

func (s *session) leakCommand() *cobra.Command {
	c := &leakCommand{session: s}
	command := &cobra.Command{
		Use:   "leak [FILE...]",
		Short: "Revoke the tokens in a scanner's report, a log or a pasted line",
		Long: `Revoke the tokens in files, folders or standard input. Then find the secrets
that hold them, and delete each that holds nothing else.

It reads scanners' reports, logs and any other text, also inside archives,
container images and Git's history. A token that is masked, or a file that
cannot be read, fails the run.`,
		Example: `  revoker leak                        paste the token, then press Ctrl-D
  revoker leak gitleaks-report.json
  revoker leak . --exclude '*.pdf' --exclude node_modules
  trufflehog git file://. --json | revoker leak --yes`,
		Annotations: uses(revokeFlags),
		RunE:        c.run,
	}
	c.addRequestFlags(command)
	command.Flags().StringArrayVar(&c.exclude, "exclude", nil, "leave out the files and folders that match `GLOB`; may be repeated")
	return command
}

func (c *leakCommand) run(command *cobra.Command, files []string) error {
	if len(files) == 0 {
		files = []string{"-"}
	}
	if slices.ContainsFunc(files, c.isToken) {
		return usage("an argument is a token, and is now in your shell's history; run revoker leak with no argument, and paste it")
	}
	exclude, err := scan.ParseGlobs(c.exclude)
	if err != nil {
		return usage("--exclude %w", err)
	}
	keyboard := c.Keyboard()
	if slices.Contains(files, "-") {
		keyboard = c.KeyboardBesidePipe()
	}
	r, err := c.newRevocation(command, c.revocationFlags, keyboard)
	if err != nil {
		return err
	}
	findings := &scan.Findings{Providers: r.policy.Providers, Exclude: exclude}
	if err := c.scan(command.Context(), files, findings); err != nil {
		return err
	}
	c.journal.read(findings)
	if findings.TooMany != nil {
		c.refuseTooMany(*findings.TooMany)
		return errFailed
	}
	c.sayWhatWasRead(findings)
	var requests []job.Request
	for _, leak := range findings.Leaks {
		requests = append(requests, job.Request{Job: job.Leak{Token: leak.Token, Shape: leak.Shape}})
	}
	if len(requests) > 0 {
		err = r.carryOut(command.Context(), requests)
	}
	c.printDoubts(findings)
	if findings.UnusableCount+findings.UnreadableCount > 0 || isAllExcluded(findings) {
		return errFailed
	}
	return err
}

// isToken reports whether an argument names no file, and holds a token.
func (c *leakCommand) isToken(arg string) bool {
	_, err := os.Stat(arg)
	return err != nil && len(c.providers.Finder.Tokens(arg)) > 0
}

const stdinName = "stdin"

// mostPlaces bounds the tokens whose place is printed.
const mostPlaces = 100

// scan reads every file that it can. The findings name the rest.
func (c *leakCommand) scan(ctx context.Context, files []string, findings *scan.Findings) error {
	for {
		stdin := slices.Index(files, "-")
		if stdin < 0 {
			return c.scanPaths(ctx, files, findings)
		}
		if err := c.scanPaths(ctx, files[:stdin], findings); err != nil {
			return err
		}
		if err := c.scanStdin(ctx, findings); err != nil {
			return err
		}
		files = files[stdin+1:]
	}
}

func (c *leakCommand) scanPaths(ctx context.Context, paths []string, findings *scan.Findings) error {
	if len(paths) == 0 {
		return nil
	}
	meter := c.Meter("Reading files")
	defer meter.Finish()
	findings.Progress = meter.Show
	_, err := terminal.Interruptible(ctx, func() (struct{}, error) {
		_ = findings.ScanPath(paths...) // the findings have the error too
		return struct{}{}, nil
	})
	return err
}

func (c *leakCommand) scanStdin(ctx context.Context, findings *scan.Findings) error {
	name, input := stdinName, c.Stdin
	if c.Keyboard() != nil {
		pasted, err := terminal.ReadPasted(ctx, c.Keyboard(), c.Stderr)
		if err != nil {
			return err
		}
		name, input = "pasted", strings.NewReader(pasted)
	}
	_, err := terminal.Interruptible(ctx, func() (struct{}, error) {
		_ = findings.Scan(name, input) // the findings have the error too
		return struct{}{}, nil
	})
	return err
}

// refuseTooMany sends nothing, since a second run would begin with the same tokens and never get to the rest.
func (s *session) refuseTooMany(place scan.Place) {
	s.problem("too_many_tokens", fmt.Sprintf("One run takes at most %d different tokens, or %d MiB of them, and %s passed that. "+
		"Reading stopped there. NO token was revoked, and no secret was changed. "+
		"Run revoker leak on one part of the input at a time, or leave test data out with --exclude.",
		scan.MaxTokens, scan.MaxTokenBytes>>20, place))
}

func isAllExcluded(findings *scan.Findings) bool { return findings.Bytes == 0 && findings.Excluded > 0 }

// leftOut returns the sentences about what was not read on purpose.
func leftOut(findings *scan.Findings) string {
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

func (s *session) sayWhatWasRead(findings *scan.Findings) {
	for _, leak := range findings.Leaks[:min(len(findings.Leaks), mostPlaces)] {
		s.Say("%s: %s token %s", leak.Place, leak.Token.Kind(), leak.Token)
	}
	for _, path := range findings.ExcludedPaths[:min(len(findings.ExcludedPaths), mostPlaces)] {
		s.Say("%s was NOT read, because --exclude names it.", path)
	}
	read := fmt.Sprintf("Read %s in %s.", terminal.Count(int(findings.Bytes), "byte"), terminal.Count(findings.Files, "file"))
	amount := terminal.Words(read, leftOut(findings))
	clean := len(findings.Leaks)+findings.UnusableCount+findings.UnreadableCount == 0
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

// printDoubts names the places where a token may be, and could not be had.
func (s *session) printDoubts(findings *scan.Findings) {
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
		s.problem("redacted", fmt.Sprintf("%s: %s is redacted or cut off, so it was NOT revoked.", place.Place, what))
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
