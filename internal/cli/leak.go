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
	"revoker/internal/provider"
	"revoker/internal/scan"
)

type leakCommand struct {
	*session
	revocationFlags
}

func (s *session) leakCommand() *cobra.Command {
	c := &leakCommand{session: s}
	command := &cobra.Command{
		Use:   "leak [FILE...]",
		Short: "Revoke the tokens in a scanner's report, a log or a pasted line",
		Long: `Revoke the tokens in files, folders or standard input. Then find the secrets
that hold them, and delete each that holds nothing else.

It reads scanners' reports, logs and any other text, also inside zip, tar and
gzip. A token that is masked, or a file that cannot be read, fails the run.`,
		Example: `  revoker leak                        paste the token, then press Ctrl-D
  revoker leak gitleaks-report.json
  trufflehog git file://. --json | revoker leak --yes`,
		Annotations: uses(revokeFlags),
		RunE:        c.run,
	}
	c.addRequestFlags(command)
	return command
}

func (c *leakCommand) run(command *cobra.Command, files []string) error {
	if len(files) == 0 {
		files = []string{"-"}
	}
	if slices.ContainsFunc(files, c.isToken) {
		return usage("an argument is a token, and is now in your shell's history; run revoker leak with no argument, and paste it")
	}
	keyboard := c.Keyboard()
	if slices.Contains(files, "-") {
		keyboard = c.KeyboardBesidePipe()
	}
	r, err := c.newRevocation(command, c.revocationFlags, keyboard)
	if err != nil {
		return err
	}
	findings, err := c.scan(command.Context(), files, r.policy.Providers)
	if err != nil {
		return err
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
	if findings.UnusableCount+findings.UnreadableCount > 0 {
		return errFailed
	}
	return err
}

// isToken reports whether an argument names no file, and holds a token.
func (c *leakCommand) isToken(arg string) bool {
	_, err := os.Stat(arg)
	return err != nil && len(c.providers.Finder.Tokens(arg)) > 0
}

// mostPlaces bounds the tokens whose place is printed.
const mostPlaces = 100

// scan reads every file that it can. The findings name the rest.
func (c *leakCommand) scan(ctx context.Context, files []string, providers provider.Set) (*scan.Findings, error) {
	findings := &scan.Findings{Providers: providers}
	for _, file := range files {
		name := "stdin"
		input := c.Stdin
		if file == "-" && c.Keyboard() != nil {
			pasted, err := terminal.ReadPasted(ctx, c.Keyboard(), c.Stderr)
			if err != nil {
				return nil, err
			}
			name = "pasted"
			input = strings.NewReader(pasted)
		}
		_, err := terminal.Interruptible(ctx, func() (struct{}, error) {
			if file == "-" {
				_ = findings.Scan(name, input)
			} else {
				_ = findings.ScanPath(file)
			}
			return struct{}{}, nil
		})
		if err != nil {
			return nil, err
		}
	}
	return findings, nil
}

func (s *session) sayWhatWasRead(findings *scan.Findings) {
	for _, leak := range findings.Leaks[:min(len(findings.Leaks), mostPlaces)] {
		s.Say("%s: %s token %s", leak.Place, leak.Token.Kind(), leak.Token)
	}
	amount := fmt.Sprintf("%s in %s", terminal.Count(int(findings.Bytes), "byte"), terminal.Count(findings.Files, "file"))
	clean := len(findings.Leaks)+findings.UnusableCount+findings.UnreadableCount == 0
	switch {
	case clean && findings.Bytes == 0:
		s.Say("Warning: the input is empty. A scanner that failed leaves that too, so check that it ran.")
	case clean:
		s.Say("No %s token was found. Read %s.", findings.Providers.Titles(), amount)
	default:
		s.Say("Found %s. Read %s.", terminal.Count(len(findings.Leaks), "token"), amount)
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
		s.problem("unreadable", fmt.Sprintf("%s cannot be read: %s.", file.File, file.Reason))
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
	s.Say("%s", message)
	if s.JSON {
		s.PrintJSON(map[string]string{"error": code, "message": message})
	}
}
