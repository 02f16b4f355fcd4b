package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/provider/all"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/store"
	"revoker/internal/settings"
	"revoker/internal/token/redact"
)

// secretIDs checks the arguments, and drops repeats.
func secretIDs(args []string) ([]secret.Address, error) {
	var ids []secret.Address
	for n, id := range args {
		id = strings.TrimSpace(id) // a list saved on Windows brings its carriage returns through xargs
		switch err := job.CheckSecretID(id, all.Providers); {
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

func (s *session) completeSecrets(command *cobra.Command, _ []string, typed string) (names []string, _ cobra.ShellCompDirective) {
	if l, err := s.connect(command.Context()); err == nil {
		filter := store.Filter{Deleted: slices.Contains([]string{"restore", "show", "history"}, command.Name())}
		all, _ := sorted(l.Store.InScope(command.Context(), l.Settings, filter)) // then nothing is offered
		for _, d := range all {
			if strings.HasPrefix(d.Name, typed) {
				names = append(names, d.Name)
			}
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

// onSecret calls do with the description of a secret in scope, or else says why there is none.
func (s *session) onSecret(ctx context.Context, arg string, do func(context.Context, *local, secret.Description) error) error {
	ids, err := secretIDs([]string{arg})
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
		switch d, err := l.Store.Describe(ctx, ids[0]); {
		case errors.Is(err, fault.ErrNotFound):
			result = rules.NoSuchSecret()
		case err != nil:
			result = job.Ended(job.Failed, "%s: %v.", rules.CannotRead, err)
		case l.Settings.Covers(d.Addresses()...):
			return do(ctx, l, d)
		}
	}
	s.printResult(l.Engine.Describe(job.Request{Job: job.Verify{SecretID: ids[0]}}, result).Result)
	return errFailed
}

// listSecrets returns the secrets under a prefix, by name.
func listSecrets(ctx context.Context, secrets *store.Store, prefix string, deleted bool) ([]secret.Description, error) {
	all, err := sorted(secrets.List(ctx, store.Filter{Prefixes: settings.ListBy(prefix), Deleted: deleted}))
	return slices.DeleteFunc(all, func(d secret.Description) bool { return !settings.Under(prefix, d.Name) }), err
}

func sorted(listing func(func(secret.Description, error) bool)) (all []secret.Description, err error) {
	for d, err := range listing {
		if err != nil {
			return nil, fmt.Errorf("the secrets cannot be listed: %w", err)
		}
		all = append(all, d)
	}
	slices.SortFunc(all, func(a, b secret.Description) int { return strings.Compare(a.Name, b.Name) })
	return all, nil
}
