// Package cli is the command line. Each group of commands has a package under it, and session has what they share.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"revoker/internal/cli/catalog"
	"revoker/internal/cli/change"
	"revoker/internal/cli/demo"
	"revoker/internal/cli/doctor"
	"revoker/internal/cli/history"
	"revoker/internal/cli/look"
	"revoker/internal/cli/revoke"
	"revoker/internal/cli/session"
	"revoker/internal/cli/upkeep"
	"revoker/internal/provider/all"
	"revoker/internal/token/redact"
)

// A Process is all that a command gets from outside.
type Process = session.Process

// Main runs the command in os.Args, and returns its exit code. version is empty unless the build has set one.
func Main(version string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C does not wait
	return Run(ctx, Process{
		Version: version, Args: os.Args[1:], Getenv: os.Getenv,
		Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr,
	})
}

// Run runs one command, and returns its exit code. The end of ctx is Ctrl-C.
func Run(ctx context.Context, p Process) (code int) {
	root := rootCommand()
	s := session.New(ctx, p, all.Providers, root.PersistentFlags())
	defer func() {
		// Go would print the value as it is, and it may hold a token.
		if value := recover(); value != nil {
			s.Say("revoker: internal error: %s", redact.Prose(fmt.Sprint(value)))
			code = 1
		}
	}()
	addCommands(root, s)
	setHelp(root, s)
	root.SetFlagErrorFunc(suggestFlag)
	root.Version = versionOfBuild(p.Version)
	root.SetArgs(append([]string{}, p.Args...)) // cobra takes nil for os.Args
	root.SetIn(p.Stdin)
	root.SetOut(p.Stdout)
	root.SetErr(p.Stderr)
	return execute(ctx, root, s)
}

func execute(ctx context.Context, root *cobra.Command, s *session.Session) int {
	started := false
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error {
		started = true
		return s.Begin(command)
	}
	command, err := root.ExecuteContextC(ctx)
	if err == nil || errors.Is(err, session.ErrFailed) {
		return session.ExitCode(err)
	}
	// Cobra and the file system quote arguments, and one may be a token.
	for line := range strings.Lines(redact.Text(err.Error())) {
		line = strings.TrimSpace(line)
		if line != "" {
			s.Say("revoker: %s", line)
		}
	}
	if !started || errors.As(err, &session.UsageError{}) {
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

func addCommands(root *cobra.Command, s *session.Session) {
	addGroup(root, "Revoke", revoke.Command(s), revoke.LeakCommand(s))
	addGroup(root, "Look", look.DiscoverCommand(s), look.ListCommand(s), look.ShowCommand(s), history.Command(s), doctor.Command(s))
	addGroup(root, "Change a secret",
		change.StoreCommand(s), change.ProtectCommand(s), change.ExpireCommand(s), change.RestoreCommand(s), change.RotateCommand(s))
	addGroup(root, "Run the stack's work now", upkeep.VerifyCommand(s), revoke.SweepCommand(s), upkeep.RetryCommand(s))
	addGroup(root, "Try it locally", demo.Command(s), demo.SandboxCommand(s), demo.SignCommand(s))
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, command := range commands {
		command.GroupID = title
		root.AddCommand(command)
	}
}

const helpWidth = 80

// These are cobra's own globals, so they are set once for all runs.
func init() {
	cobra.EnableCommandSorting = false
	cobra.AddTemplateFunc("wrapped", func(flags *pflag.FlagSet) string { return flags.FlagUsagesWrapped(helpWidth) })
}

func setHelp(root *cobra.Command, s *session.Session) {
	root.SetUsageTemplate(strings.NewReplacer(
		".LocalFlags.FlagUsages", "wrapped .LocalFlags",
		".InheritedFlags.FlagUsages", "wrapped .InheritedFlags",
		"Global Flags:", "Settings:",
	).Replace(root.UsageTemplate()))
	help := root.HelpFunc()
	root.SetHelpFunc(func(command *cobra.Command, args []string) {
		s.HideUnshown(command)
		help(command, args)
	})
}

// suggestFlag adds the flag that was probably meant to the error about an unknown one.
func suggestFlag(command *cobra.Command, err error) error {
	unknown, isUnknown := errors.AsType[*pflag.NotExistError](err)
	if !isUnknown {
		return err
	}
	var names []string
	command.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
	near := catalog.Nearest(cmp.Or(unknown.GetSpecifiedShortnames(), unknown.GetSpecifiedName()), names)
	if near == "" {
		return err
	}
	return fmt.Errorf("%w; did you mean --%s?", err, near)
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
