package revoke

import (
	"context"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine/report"
	"revoker/internal/job"
	"revoker/internal/provider/github"
	"revoker/internal/scan"
	"revoker/internal/slice"
	"revoker/internal/token/redact"
)

type leakCommand struct {
	*revocation
	exclude, alerts []string
	strict          bool
}

// LeakCommand returns the command leak.
func LeakCommand(s *session.Session) *cobra.Command {
	c := &leakCommand{revocation: newRevocation(s)}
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
		RunE: c.run,
	}
	c.addRequestFlags(command)
	command.Flags().StringArrayVar(&c.exclude, "exclude", nil, "leave out the files and folders that match `GLOB`; may be repeated")
	command.Flags().StringArrayVar(&c.alerts, "alert", nil, "revoke the token of the GitHub alert at this `URL`, or of OWNER/REPO#7")
	command.Flags().BoolVar(&c.strict, "strict", false, "also fail for a token of a provider that is off, and for a skipped link")
	return s.Declare(revocationUse(s), command)
}

func (c *leakCommand) run(command *cobra.Command, files []string) error {
	if command.Flags().Changed("alert") {
		return c.runAlert(command, files)
	}
	if len(files) == 0 {
		files = []string{"-"}
	}
	if slices.ContainsFunc(files, c.isToken) {
		return session.Usage("an argument is a token, and is now in your shell's history; run revoker leak with no argument, and paste it")
	}
	if slices.ContainsFunc(files, isAlertAddress) {
		return session.Usage("an argument is the address of an alert, not a file; put --alert before it")
	}
	exclude, err := scan.ParseGlobs(c.exclude)
	if err != nil {
		return session.Usage("--exclude %w", err)
	}
	c.readsStdin = slices.Contains(files, "-")
	if c.readsStdin {
		c.keyboard = c.KeyboardBesidePipe()
	}
	question := report.Question{Files: slice.Map(files, redact.Text), Exclude: slice.Map(c.exclude, redact.Text), Strict: c.strict}
	return c.connectAnd(command, question, func(ctx context.Context) error {
		return c.revokeIn(ctx, files, &scan.Results{Providers: c.policy.Providers, Exclude: exclude})
	})
}

func (c *leakCommand) revokeIn(ctx context.Context, files []string, input *scan.Results) error {
	err := c.scan(ctx, files, input)
	if err != nil {
		return err
	}
	c.journal.read(input)
	if input.TooMany != nil {
		c.refuseTooMany(*input.TooMany)
		return session.ErrFailed
	}
	c.scopeNote = c.searchScope + mayHoldCopy
	onlyPasted := c.Keyboard() != nil && slices.Equal(files, []string{"-"})
	if onlyPasted && foundNothing(input) && len(input.Off) == 0 {
		c.problem("no_token", noTokenPasted)
		return session.ErrFailed
	}
	if onlyPasted {
		c.ifNoToken = noTokenPasted
	}
	c.sayWhatWasRead(input)
	c.printOff(input)
	var requests []job.Request
	for _, leak := range input.Leaks {
		requests = append(requests, job.Request{Job: job.Leak{Token: leak.Token, Shape: leak.Shape}})
	}
	if len(requests) > 0 {
		err = c.carryOut(ctx, requests)
	}
	c.printDoubts(input)
	if c.strict && len(input.Off)+input.SkippedLinks > 0 {
		c.failStrictly(input)
		return session.ErrFailed
	}
	if input.UnusableCount+input.UnreadableCount > 0 || isAllExcluded(input) {
		return session.ErrFailed
	}
	return err
}

const (
	noTokenPasted = "What you pasted holds no token, so nothing was revoked. It may have been cut off: copy the whole token again."
	mayHoldCopy   = " Any other secret may still hold a copy."
)

func foundNothing(input *scan.Results) bool {
	return len(input.Leaks)+input.UnusableCount+input.UnreadableCount == 0
}

func isAlertAddress(arg string) bool {
	return strings.HasPrefix(arg, "https://") && strings.Contains(arg, "/secret-scanning/")
}

// isToken reports whether an argument names no file, and holds a token.
func (c *leakCommand) isToken(arg string) bool {
	_, err := os.Stat(arg)
	return err != nil && len(c.Providers.Finder.Tokens(arg)) > 0
}

const stdinName = "stdin"

// scan reads every file that it can. input names the rest.
func (c *leakCommand) scan(ctx context.Context, files []string, input *scan.Results) error {
	for {
		stdin := slices.Index(files, "-")
		if stdin < 0 {
			return c.scanPaths(ctx, files, input)
		}
		if err := c.scanPaths(ctx, files[:stdin], input); err != nil {
			return err
		}
		if err := c.scanStdin(ctx, input); err != nil {
			return err
		}
		files = files[stdin+1:]
	}
}

func (c *leakCommand) scanPaths(ctx context.Context, paths []string, input *scan.Results) error {
	if len(paths) == 0 {
		return nil
	}
	bar := c.Progress("Reading files", 0)
	defer bar.Finish()
	input.Progress = bar.Show
	return unlessInterrupted(ctx, func() error { return input.ScanPath(paths...) })
}

func (c *leakCommand) scanStdin(ctx context.Context, input *scan.Results) error {
	name, text := stdinName, c.Stdin
	if c.Keyboard() != nil {
		pasted, err := terminal.ReadPasted(ctx, c.Keyboard(), c.Stderr)
		if err != nil {
			return err
		}
		name, text = "pasted", strings.NewReader(pasted)
	}
	return unlessInterrupted(ctx, func() error { return input.Scan(name, text) })
}

// unlessInterrupted fails only for Ctrl-C, since the scan's results say what it could not read.
func unlessInterrupted(ctx context.Context, scan func() error) error {
	_, err := terminal.Interruptible(ctx, func() (bool, error) { return scan() == nil, nil })
	return err
}

// runAlert does for one of GitHub's alerts what its webhook does.
func (c *leakCommand) runAlert(command *cobra.Command, files []string) error {
	flags := command.Flags()
	switch {
	case len(c.alerts) > 1:
		return session.Usage("--alert takes one alert; run the command once for each")
	case len(files) > 0 || flags.Changed("exclude") || c.strict:
		return session.Usage("--alert reads the token from GitHub, so it does not go with files, --exclude or --strict")
	case flags.Changed("url"):
		return session.Usage("--alert reads the github_token with your own AWS credentials, so it does not go with --url")
	}
	return c.connectAnd(command, report.Question{Alert: withoutCredentials(c.alerts[0])}, c.revokeAlert)
}

func (c *leakCommand) revokeAlert(ctx context.Context) error {
	alert, err := github.ParseAlert(c.alerts[0], c.local.Settings.URLs[github.Name])
	if err != nil {
		return session.Usage("--alert: %w", err)
	}
	if c.local.Settings.KeysSecret == "" {
		return session.Usage("--alert needs the github_token in the keys secret; give --stack or --keys-secret")
	}
	request := job.Request{Job: job.Leak{Alert: alert}}
	if c.reason == "" {
		request.Reason = alert.Reason()
	}
	c.ifNoToken = "Nothing was revoked, and the alert is left as it is."
	c.scopeNote = c.searchScope + mayHoldCopy
	return c.carryOut(ctx, []job.Request{request})
}

// withoutCredentials returns an alert's address with no token in it, and as a URL with no user or query.
func withoutCredentials(address string) string {
	if !strings.Contains(address, "://") {
		return redact.Prose(address)
	}
	parsed, err := url.Parse(strings.TrimSpace(address))
	if err != nil {
		return "[redacted]"
	}
	return redact.Prose(parsed.Scheme + "://" + parsed.Host + parsed.Path)
}
