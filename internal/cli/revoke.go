package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/job"
	"revoker/internal/secret"
)

func (s *session) revokeCommand() *cobra.Command {
	var (
		r                       = &revocation{session: s}
		key, prefix, user, team string
		previous                bool
	)
	command := &cobra.Command{
		Use:   "revoke SECRET...",
		Short: "Revoke the tokens in secrets, or those of a user or a workspace",
		Long: `Revoke the tokens in secrets. A secret is then deleted if it held nothing else.
Otherwise it is kept, and its tags say what happened.

It shows all that will happen, and asks first.`,
		Example: `  revoker revoke slack/acme --reason "laptop stolen"
  revoker revoke slack/acme --key user.token     only the token at this key
  revoker revoke slack/acme --previous           what a new value replaced
  revoker revoke --prefix slack/acme/ --dry-run
  revoker revoke --user U012AB3CD                this user's tokens, anywhere`,
		Annotations:       uses(revokeFlags),
		ValidArgsFunction: s.completeSecrets,
		RunE: func(command *cobra.Command, args []string) error {
			ctx, changed := command.Context(), command.Flags().Changed
			ids, err := secretIDs(args)
			byOwner := changed("user") || changed("team")
			switch {
			case err != nil:
				return err
			case len(ids) > 0 && changed("prefix"):
				return usage("--prefix revokes every secret under a prefix, so it does not go with a secret's name; to allow a name outside the prefixes, give --prefixes")
			case len(ids) == 0 && !changed("prefix") && !byOwner:
				return usage("name one or more secrets, or give --prefix, --user or --team")
			case (changed("prefix") || byOwner) && changed("url"):
				return usage("--prefix, --user and --team look through the secrets with your own AWS credentials, so they do not go with --url")
			case byOwner && (changed("key") || previous):
				return usage("--user and --team choose the tokens themselves, so they do not go with --key or --previous")
			}
			owner, err := ownerOf(user, team)
			if err != nil {
				return err
			}
			if err := r.open(command, false); err != nil {
				return err
			}
			if prefix != "" {
				if ids, err = r.under(ctx, strings.TrimSpace(prefix)); err != nil {
					return err
				}
			}
			if byOwner {
				return r.revokeOwned(ctx, owner, ids)
			}
			var requests []job.Request
			for _, id := range ids {
				requests = append(requests, job.Request{Job: job.Revoke{SecretID: id, Which: job.Named(strings.TrimSpace(key), previous)}})
			}
			return r.carryOut(ctx, requests)
		},
	}
	r.addRequestFlags(command)
	flags := command.Flags()
	flags.StringVar(&key, "key", "", "only the token at this dotted `path`, with its refresh token")
	flags.BoolVar(&previous, "previous", false, "the tokens that the current value replaced; the secret stays")
	flags.StringVar(&prefix, "prefix", "", "every secret whose name begins with this `text`")
	flags.StringVar(&user, "user", "", "only the tokens of the Slack user with this `ID`")
	flags.StringVar(&team, "team", "", "only the tokens of the Slack workspace with this `ID`")
	return command
}

// under lists the secrets under a prefix. Deleted ones count, since their tokens may be live.
func (r *revocation) under(ctx context.Context, prefix string) (names []secret.Address, err error) {
	all, err := listSecrets(ctx, r.local.Store, prefix, true)
	if err != nil {
		return nil, err
	}
	for _, d := range all {
		if !r.local.Settings.IsKeysSecret(d.Addresses()...) {
			names = append(names, secret.Address(d.Name))
		}
	}
	if len(names) == 0 {
		return nil, fmt.Errorf("no secret's name begins with %q; a new secret takes up to five minutes to be listed", prefix)
	}
	return names, nil
}
