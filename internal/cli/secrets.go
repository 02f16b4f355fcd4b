package cli

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/cli/catalog"
	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/store"
	"revoker/internal/token/redact"
)

// secretIDs checks the arguments, and drops repeats.
func (s *session) secretIDs(args []string) ([]secret.Address, error) {
	var ids []secret.Address
	for n, id := range args {
		id = strings.TrimSpace(id) // a list saved on Windows brings its carriage returns through xargs
		err := job.CheckSecretID(id, s.providers)
		switch {
		case err != nil && redact.Text(id) != id:
			return nil, usage("argument %d is a token, and is now in your shell's history; give it to revoker leak on standard input", n+1)
		case err != nil:
			return nil, usage("argument %d is neither a secret's name (letters, digits and /_+=.@-) nor its ARN", n+1)
		case !slices.Contains(ids, secret.Address(id)):
			ids = append(ids, secret.Address(id))
		}
	}
	return ids, nil
}

// aboutFingerprint gives a result about a wrong name the advice for a fingerprint, in place of that about prefixes.
func aboutFingerprint(result job.Result, fingerprint string) job.Result {
	result.Reasons = nil
	result = result.Because("This looks like a token's fingerprint, not a secret's name. "+
		"To find its secret, run `revoker history --token %s`. If you have the token, paste it into `revoker leak`.", fingerprint)
	return result.Written()
}

func (s *session) completeSecrets(command *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	l, err := s.connect(command.Context())
	if err != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	filter := store.Filter{Deleted: slices.Contains([]string{"restore", "show", "history"}, command.Name())}
	listed, _ := catalog.AtHome(command.Context(), l.App, filter) // then nothing is offered
	names := slices.DeleteFunc(catalog.Names(listed), func(name string) bool { return !strings.HasPrefix(name, typed) })
	return names, cobra.ShellCompDirectiveNoFileComp
}

// onSecret calls do with the description of a secret in scope, or else says why there is none.
func (s *session) onSecret(ctx context.Context, arg string, do func(context.Context, *local, secret.Description) error) error {
	ids, err := s.secretIDs([]string{arg})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	l, err := s.connect(ctx)
	if err != nil {
		return err
	}
	result := rules.OutOfScope(l.Settings, ids[0])
	if l.Settings.Covers(ids[0]) {
		d, err := l.Store.Describe(ctx, ids[0])
		switch {
		case errors.Is(err, fault.ErrNotFound):
			result = rules.NoSuchSecret()
		case errors.Is(err, fault.ErrUnlisted):
			result = job.Result{Outcome: job.OutOfScope, Outside: job.UnlistedPlace}.Because("Nothing was done, since %v.", err)
		case err != nil:
			result = job.Ended(job.Failed, "%s: %v.", rules.CannotRead, err)
		case l.Settings.Covers(d.Addresses()...):
			return do(ctx, l, d)
		}
	}
	l.printResult(l.Engine.Describe(job.Request{Job: job.Verify{SecretID: ids[0]}}, result).Result)
	return errFailed
}
