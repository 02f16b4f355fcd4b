package cli

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/scan"
)

type leakCommand struct {
	*session
	revocationFlags
	exclude, alerts []string
	strict          bool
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
cannot be read, fails the run.

With --alert it reads the token from one of GitHub's secret scanning alerts,
and resolves the alert once the token is dead.`,
		Example: `  revoker leak                        paste the token, then press Ctrl-D
  revoker leak gitleaks-report.json
  revoker leak --alert acme/site#7 --stack revoker
  revoker leak . --exclude '*.pdf' --exclude node_modules
  trufflehog git file://. --json | revoker leak --yes`,
		Annotations: uses(revokeFlags),
		RunE:        c.run,
	}
	c.addRequestFlags(command)
	command.Flags().StringArrayVar(&c.exclude, "exclude", nil, "leave out the files and folders that match `GLOB`; may be repeated")
	command.Flags().StringArrayVar(&c.alerts, "alert", nil, "revoke the token of the GitHub alert at this `URL`, or of OWNER/REPO#7")
	command.Flags().BoolVar(&c.strict, "strict", false, "also fail for a token of a provider that is off, and for a skipped link")
	return command
}

func (c *leakCommand) run(command *cobra.Command, files []string) error {
	if command.Flags().Changed("alert") {
		return c.runAlert(command, files)
	}
	if len(files) == 0 {
		files = []string{"-"}
	}
	if slices.ContainsFunc(files, c.isToken) {
		return usage("an argument is a token, and is now in your shell's history; run revoker leak with no argument, and paste it")
	}
	if slices.ContainsFunc(files, isAlertAddress) {
		return usage("an argument is the address of an alert, not a file; put --alert before it")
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
	findings := &scan.Results{Providers: r.policy.Providers, Exclude: exclude}
	if err := c.scan(command.Context(), files, findings); err != nil {
		return err
	}
	c.journal.read(findings)
	if findings.TooMany != nil {
		c.refuseTooMany(*findings.TooMany)
		return errFailed
	}
	r.readsStdin = slices.Contains(files, "-")
	r.scopeNote = r.searchScope()
	onlyPasted := c.Keyboard() != nil && slices.Equal(files, []string{"-"})
	if onlyPasted && foundNothing(findings) && len(findings.Off) == 0 {
		c.problem("no_token", noTokenPasted)
		return errFailed
	}
	if onlyPasted {
		r.ifNoToken = noTokenPasted
	}
	c.sayWhatWasRead(findings)
	c.printOff(findings)
	var requests []job.Request
	for _, leak := range findings.Leaks {
		requests = append(requests, job.Request{Job: job.Leak{Token: leak.Token, Shape: leak.Shape}})
	}
	if len(requests) > 0 {
		err = r.carryOut(command.Context(), requests)
	}
	c.printDoubts(findings)
	if c.strict && len(findings.Off)+findings.SkippedLinks > 0 {
		c.failStrictly(findings)
		return errFailed
	}
	if findings.UnusableCount+findings.UnreadableCount > 0 || isAllExcluded(findings) {
		return errFailed
	}
	return err
}

const noTokenPasted = "What you pasted holds no token, so nothing was revoked. It may have been cut off: copy the whole token again."

func foundNothing(findings *scan.Results) bool {
	return len(findings.Leaks)+findings.UnusableCount+findings.UnreadableCount == 0
}

func isAlertAddress(arg string) bool {
	return strings.HasPrefix(arg, "https://") && strings.Contains(arg, "/secret-scanning/")
}

// searchScope says which secrets are searched for a leaked token.
func (r *revocation) searchScope() string {
	if r.local == nil {
		return "The endpoint searches only the secrets under its prefixes. Any other secret may still hold a copy."
	}
	where := ""
	if r.policy.Places.Several() {
		where = ", in the listed accounts and regions"
	}
	return fmt.Sprintf("Only the secrets under the prefixes (%s) are searched%s. Any other secret may still hold a copy.",
		r.policy.Scope(), where)
}

// isToken reports whether an argument names no file, and holds a token.
func (c *leakCommand) isToken(arg string) bool {
	_, err := os.Stat(arg)
	return err != nil && len(c.providers.Finder.Tokens(arg)) > 0
}

const stdinName = "stdin"

// scan reads every file that it can. The findings name the rest.
func (c *leakCommand) scan(ctx context.Context, files []string, findings *scan.Results) error {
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

func (c *leakCommand) scanPaths(ctx context.Context, paths []string, findings *scan.Results) error {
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

func (c *leakCommand) scanStdin(ctx context.Context, findings *scan.Results) error {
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
