package cli

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/job"
	"revoker/internal/provider/all"
	"revoker/internal/scan"
)

func (s *session) leakCommand() *cobra.Command {
	r := &revocation{session: s}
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
		RunE: func(command *cobra.Command, files []string) error {
			if len(files) == 0 {
				files = []string{"-"}
			}
			for _, file := range files {
				if _, err := os.Stat(file); err != nil && len(all.Providers.Finder.Tokens(file)) > 0 {
					return usage("an argument is a token, and is now in your shell's history; run revoker leak with no argument, and paste it")
				}
			}
			if err := r.open(command, slices.Contains(files, "-")); err != nil {
				return err
			}
			findings, err := r.scan(command.Context(), files)
			if err != nil {
				return err
			}
			var requests []job.Request
			for i, leak := range findings.Leaks {
				if requests = append(requests, job.Request{Job: job.Leak{Token: leak.Token, Shape: leak.Shape}}); i < mostPlaces {
					s.say("%s: %s token %s", leak.Place, leak.Token.Kind(), leak.Token)
				}
			}
			s.sayWhatWasRead(findings)
			if len(requests) > 0 {
				err = r.carryOut(command.Context(), requests)
			}
			if s.printDoubts(findings); findings.UnusableCount+findings.UnreadableCount > 0 {
				return errFailed
			}
			return err
		},
	}
	r.addRequestFlags(command)
	return command
}

// mostPlaces bounds the tokens whose place is printed.
const mostPlaces = 100

// scan reads every file that it can. The findings name the rest.
func (r *revocation) scan(ctx context.Context, files []string) (*scan.Findings, error) {
	findings := &scan.Findings{Providers: r.policy.Providers}
	keyboard := asTerminal(r.stdin)
	for _, file := range files {
		read := func() error { return findings.ScanPath(file) }
		switch {
		case file == "-" && keyboard != nil:
			text, err := readPasted(ctx, keyboard, r.stderr)
			if err != nil {
				return nil, err
			}
			read = func() error { return findings.Scan("pasted", strings.NewReader(text)) }
		case file == "-":
			read = func() error { return findings.Scan("stdin", r.stdin) }
		}
		if _, err := interruptible(ctx, func() (bool, error) { return read() == nil, nil }); err != nil {
			return nil, err
		}
	}
	return findings, nil
}

func (s *session) sayWhatWasRead(findings *scan.Findings) {
	amount := fmt.Sprintf("%s in %s", count(int(findings.Bytes), "byte"), count(findings.Files, "file"))
	switch clean := len(findings.Leaks)+findings.UnusableCount+findings.UnreadableCount == 0; {
	case clean && findings.Bytes == 0:
		s.say("Warning: the input is empty. A scanner that failed leaves that too, so check that it ran.")
	case clean:
		s.say("No %s token was found. Read %s.", findings.Providers.Titles(), amount)
	default:
		s.say("Found %s. Read %s.", count(len(findings.Leaks), "token"), amount)
	}
	for _, seen := range findings.Off {
		s.sayProviderIsOff(seen.Provider, seen.Count, seen.First.String(), findings.Providers.On())
	}
}

func (s *screen) sayProviderIsOff(name string, tokens int, first string, on []string) {
	s.say("Left alone: %s, the first in %s. To turn %s on, add `--providers %s`, or set REVOKER_PROVIDERS.",
		count(tokens, titleOf(name)+" token"), first, titleOf(name), strings.Join(append(slices.Clone(on), name), ","))
}

// printDoubts names the places where a token may be, and could not be had.
func (s *screen) printDoubts(findings *scan.Findings) {
	for _, file := range findings.Unreadable {
		s.problem("unreadable", fmt.Sprintf("%s cannot be read: %s.", file.File, file.Reason))
	}
	if more := findings.UnreadableCount - len(findings.Unreadable); more > 0 {
		s.problem("unreadable", fmt.Sprintf("%d more files cannot be read.", more))
	}
	for _, place := range findings.Unusable {
		what := words("a", when(place.Provider != "", titleOf(place.Provider)), "token")
		s.problem("redacted", fmt.Sprintf("%s: %s is redacted or cut off, so it was NOT revoked.", place.Place, what))
	}
	if more := findings.UnusableCount - len(findings.Unusable); more > 0 {
		s.problem("redacted", fmt.Sprintf("Tokens are redacted or cut off in %d more places.", more))
	}
	for _, place := range findings.Unusable {
		if place.Advice != "" {
			s.sayOnce(place.Advice, "%s", place.Advice)
		}
	}
}

// problem tells of input that gave no request. With --json it is a line of output too, in the form of the API's errors.
func (s *screen) problem(code, message string) {
	if s.say("%s", message); s.json {
		s.printJSON(map[string]string{"error": code, "message": message})
	}
}
