package session

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"revoker/internal/cli/catalog"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/store"
	"revoker/internal/token/redact"
)

// ErrFailed ends a run that has already said what went wrong.
var ErrFailed = errors.New("failed")

// A UsageError is a mistake in how the command was called.
type UsageError struct{ Cause error }

func (e UsageError) Error() string { return e.Cause.Error() }

// Usage returns a UsageError.
func Usage(format string, args ...any) error { return UsageError{fmt.Errorf(format, args...)} }

// FailedIf returns ErrFailed if the condition holds.
func FailedIf(condition bool) error {
	if condition {
		return ErrFailed
	}
	return nil
}

// ExitCode returns the exit code of a command that has returned err.
func ExitCode(err error) int {
	switch {
	case err == nil:
		return 0
	case errors.As(err, &UsageError{}):
		return 2
	}
	return 1
}

// NoArguments is cobra.NoArgs, with advice in place of its guess that the argument is a command.
func NoArguments(advice string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) > 0 {
			return Usage("%s takes no arguments%s", command.CommandPath(), terminal.Labelled("; ", advice, ""))
		}
		return nil
	}
}

// OneSecret takes exactly one argument.
func OneSecret(command *cobra.Command, args []string) error {
	if len(args) != 1 {
		return Usage("%s takes the name of one secret, and got %d arguments", command.CommandPath(), len(args))
	}
	return nil
}

// CheckNotEmpty keeps an unset shell variable from widening a revocation.
func CheckNotEmpty(flags *pflag.FlagSet, names ...string) error {
	for _, name := range names {
		if flags.Changed(name) && strings.TrimSpace(flags.Lookup(name).Value.String()) == "" {
			return Usage("--%s is empty", name)
		}
	}
	return nil
}

// SecretIDs checks the arguments, and drops repeats.
func (s *Session) SecretIDs(args []string) ([]secret.Address, error) {
	var ids []secret.Address
	for n, id := range args {
		id = strings.TrimSpace(id) // a list saved on Windows brings its carriage returns through xargs
		err := job.CheckSecretID(id, s.Providers)
		switch {
		case err != nil && redact.Text(id) != id:
			return nil, Usage("argument %d is a token, and is now in your shell's history; give it to revoker leak on standard input", n+1)
		case err != nil:
			return nil, Usage("argument %d is neither a secret's name (letters, digits and /_+=.@-!#) nor its ARN", n+1)
		case !slices.Contains(ids, secret.Address(id)):
			ids = append(ids, secret.Address(id))
		}
	}
	return ids, nil
}

// CompleteSecrets offers the names of the secrets in scope.
func (s *Session) CompleteSecrets(command *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	l, err := s.Connect(command.Context())
	if err != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	filter := store.Filter{Deleted: slices.Contains([]string{"restore", "show", "history"}, command.Name())}
	listed, _ := catalog.AtHome(command.Context(), l.App, filter) // then nothing is offered
	names := slices.DeleteFunc(catalog.Names(listed), func(name string) bool { return !strings.HasPrefix(name, typed) })
	return names, cobra.ShellCompDirectiveNoFileComp
}

// IsFingerprint reports whether the text has the form of a token's fingerprint.
func IsFingerprint(text string) bool {
	return len(text) == 12 && strings.Trim(text, "0123456789abcdef") == ""
}

// IsSlackID tells an id from a name. One that was typed in small letters is told by its digits.
var IsSlackID = regexp.MustCompile(`^(?:[A-Z0-9]+|[A-Za-z0-9]*\d[A-Za-z0-9]*)$`).MatchString

// Confirm asks whether to go ahead with a revocation.
func (s *Session) Confirm(ctx context.Context, keyboard *os.File) (bool, error) {
	fmt.Fprint(s.Stderr, "Revoking cannot be undone. Go ahead? [y/N] ")
	return terminal.ReadYes(ctx, keyboard)
}
