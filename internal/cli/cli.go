// Package cli has the commands. Each has its flags in a struct, and its work in the method run.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/spf13/cobra"

	"revoker/internal/provider/all"
	"revoker/internal/token/redact"
)

// errFailed ends a run that has already said what went wrong.
var errFailed = errors.New("failed")

// A usageError exits with 2.
type usageError struct{ error }

func usage(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// failedIf returns errFailed if the condition holds.
func failedIf(condition bool) error {
	if condition {
		return errFailed
	}
	return nil
}

// Main runs the command in os.Args, and returns its exit code. version is empty unless the build has set one.
func Main(version string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C does not wait
	return Run(ctx, Process{
		Version: version, Args: os.Args[1:], Getenv: os.Getenv,
		Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr,
	})
}

// A Process is all that a command gets from outside.
type Process struct {
	Version string   // empty unless the build has set one
	Args    []string // without the program's name
	Getenv  func(string) string
	// A stream is taken for a terminal only if it is an *os.File.
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	// AWS is nil for the configuration that the SDK loads.
	AWS *aws.Config
	// Transport reaches the providers and the endpoint of --url. It is nil for the usual one.
	Transport http.RoundTripper
}

// Run runs one command, and returns its exit code. The end of ctx is Ctrl-C.
func Run(ctx context.Context, p Process) (code int) {
	root := rootCommand()
	s := newSession(ctx, p, all.Providers, root.PersistentFlags())
	defer func() {
		// Go would print the value as it is, and it may hold a token.
		if value := recover(); value != nil {
			s.Say("revoker: internal error: %s", redact.Prose(fmt.Sprint(value)))
			code = 1
			s.journal.doubt("It ended with an internal error.")
		}
		s.journal.end(ctx, code)
	}()
	s.addCommands(root)
	root.Version = versionOfBuild(p.Version)
	root.SetArgs(append([]string{}, p.Args...)) // cobra takes nil for os.Args
	root.SetIn(p.Stdin)
	root.SetOut(p.Stdout)
	root.SetErr(p.Stderr)
	return s.execute(ctx, root)
}

func (s *session) execute(ctx context.Context, root *cobra.Command) int {
	started := false
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error {
		started = true
		return s.checkSettings(command)
	}
	command, err := root.ExecuteContextC(ctx)
	s.journal.err = err
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errFailed):
		return 1
	}
	// Cobra and the file system quote arguments, and one may be a token.
	for line := range strings.Lines(redact.Text(err.Error())) {
		line = strings.TrimSpace(line)
		if line != "" {
			s.Say("revoker: %s", line)
		}
	}
	if !started || errors.As(err, &usageError{}) {
		s.Say("See: %s --help", command.CommandPath())
		return 2
	}
	return 1
}

func rootCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "revoker",
		Short: "Revoke Slack tokens that are kept in AWS Secrets Manager",
		Long: `Revoke Slack tokens that are kept in AWS Secrets Manager. GitHub, GitLab and
Hugging Face tokens can be turned on too.

The exit code is 0 only if every token asked for is dead, or the dry run,
listing or check succeeded. It is 2 for a usage error, and otherwise 1.`,
		Example: `  revoker demo                        see it work, with no account
  revoker revoke slack/acme           revoke the tokens in a secret
  revoker leak gitleaks-report.json   revoke the tokens that a scanner found`,
		SilenceErrors: true, SilenceUsage: true,
	}
}

func (s *session) addCommands(root *cobra.Command) {
	setHelp(root)
	addGroup(root, "Revoke", s.revokeCommand(), s.leakCommand())
	addGroup(root, "Look", s.discoverCommand(), s.listCommand(), s.showCommand(), s.historyCommand(), s.doctorCommand())
	addGroup(root, "Change a secret", s.protectCommand(), s.expireCommand(), s.restoreCommand(), s.rotateCommand())
	addGroup(root, "Run the stack's work now", s.verifyCommand(), s.sweepCommand(), s.retryCommand())
	addGroup(root, "Try it locally", s.demoCommand(), s.sandboxCommand(), s.signCommand())
}

// versionOfBuild returns the release, or else the commit that Go has recorded.
func versionOfBuild(version string) string {
	info, ok := debug.ReadBuildInfo()
	if version != "" || !ok {
		return version
	}
	vcs := map[string]string{}
	for _, setting := range info.Settings {
		vcs[setting.Key] = setting.Value
	}
	if vcs["vcs.revision"] == "" {
		return info.Main.Version
	}
	commit := fmt.Sprintf("%.12s", vcs["vcs.revision"])
	if vcs["vcs.modified"] == "true" {
		return commit + "-dirty"
	}
	return commit
}
