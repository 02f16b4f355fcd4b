// Package revoke has the commands that revoke: revoke, leak and sweep. Each builds requests, and a revocation carries them out.
package revoke

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"revoker/internal/cli/catalog"
	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine/report"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/slice"
	"revoker/internal/store"
	"revoker/internal/token/redact"
)

type revokeCommand struct {
	*revocation
	key, prefix, user, team string
	previous                bool
}

// Command returns the command revoke.
func Command(s *session.Session) *cobra.Command {
	c := &revokeCommand{revocation: newRevocation(s)}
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
		ValidArgsFunction: s.CompleteSecrets,
		RunE:              c.run,
	}
	c.addRequestFlags(command)
	flags := command.Flags()
	flags.StringVar(&c.key, "key", "", "only the token at this dotted `path`, with its refresh token")
	flags.StringArrayVar(&c.fingerprints, "token", nil, "only the token with this `fingerprint`; may be repeated")
	flags.BoolVar(&c.previous, "previous", false, "the tokens that the current value replaced; the secret stays")
	flags.StringVar(&c.prefix, "prefix", "", "every secret whose name begins with this `text`")
	flags.StringVar(&c.user, "user", "", "only the tokens of the Slack user with this `ID`")
	flags.StringVar(&c.team, "team", "", "only the tokens of the Slack workspace with this `ID`")
	return s.Declare(revocationUse(s), command)
}

func (c *revokeCommand) run(command *cobra.Command, args []string) error {
	ids, err := c.SecretIDs(args)
	if err != nil {
		return err
	}
	if err := c.checkFlags(command.Flags(), ids); err != nil {
		return err
	}
	owner, err := ownerOf(c.user, c.team)
	if err != nil {
		return err
	}
	question := report.Question{
		Secrets: slice.Map(args, redact.Text), Prefix: redact.Prose(c.prefix), Key: redact.Prose(c.key), Previous: c.previous,
		User: redact.Prose(owner.User), Team: redact.Prose(owner.Team),
	}
	return c.connectAnd(command, question, func(ctx context.Context) error {
		if c.prefix != "" {
			ids, err = c.under(ctx, strings.TrimSpace(c.prefix))
		}
		switch {
		case err != nil:
			return err
		case byOwner(command.Flags()):
			return c.revokeOwned(ctx, owner, ids)
		}
		return c.carryOut(ctx, slice.Map(ids, c.requestFor))
	})
}

func (c *revokeCommand) requestFor(id secret.Address) job.Request {
	which := job.Named(strings.TrimSpace(c.key), c.previous)
	which.Fingerprints = c.fingerprints
	if which.Mode == job.All && len(c.fingerprints) > 0 {
		which.Mode = job.Listed
	}
	return job.Request{Job: job.Revoke{SecretID: id, Which: which}}
}

// checkFingerprints refuses a --token that is no fingerprint, or that another flag would widen.
func (c *revokeCommand) checkFingerprints(flags *pflag.FlagSet) error {
	if !flags.Changed("token") {
		return nil
	}
	for _, fingerprint := range c.fingerprints {
		if !session.IsFingerprint(fingerprint) {
			return session.Usage("--token takes a fingerprint of 12 hex digits, as revoker show prints it; paste a token " +
				"itself into revoker leak")
		}
	}
	if slices.ContainsFunc([]string{"key", "prefix", "user", "team", "url"}, flags.Changed) {
		return session.Usage("--token does not go with --key, --prefix, --user, --team or --url")
	}
	return nil
}

func byOwner(flags *pflag.FlagSet) bool { return flags.Changed("user") || flags.Changed("team") }

// checkFlags refuses the flags that do not go together.
func (c *revokeCommand) checkFlags(flags *pflag.FlagSet, ids []secret.Address) error {
	searches := flags.Changed("prefix") || byOwner(flags)
	switch {
	case len(ids) > 0 && flags.Changed("prefix"):
		return session.Usage("--prefix revokes every secret under a prefix, so it does not go with a secret's name; " +
			"to allow a name outside the prefixes, give --prefixes")
	case len(ids) == 0 && !searches:
		return session.Usage("name one or more secrets, or give --prefix, --user or --team")
	case searches && flags.Changed("url"):
		return session.Usage("--prefix, --user and --team look through the secrets with your own AWS credentials, so " +
			"they do not go with --url")
	case byOwner(flags) && (flags.Changed("key") || c.previous):
		return session.Usage("--user and --team choose the tokens themselves, so they do not go with --key or --previous")
	}
	return c.checkFingerprints(flags)
}

// under lists the secrets under a prefix. Deleted ones count, since their tokens may be live.
func (r *revocation) under(ctx context.Context, prefix string) (names []secret.Address, err error) {
	listed, err := catalog.Under(ctx, r.local.Store, store.Filter{Deleted: true}, prefix)
	if err != nil {
		return nil, err
	}
	for _, d := range listed {
		if !r.local.Settings.IsKeysSecret(d.Addresses()...) {
			names = append(names, secret.Address(d.Name))
		}
	}
	if len(names) == 0 {
		return nil, fmt.Errorf("no secret's name in %s begins with %q; a new secret takes up to five minutes to be listed",
			r.local.Home().InWords(), prefix)
	}
	if r.policy.Places.Several() {
		r.Say("--prefix covers only %s. To name a secret in another account or region, give its ARN.", r.local.Home())
	}
	r.journal.searched(fmt.Sprintf("Listed %s under %s.", terminal.Count(len(names), "secret"), prefix))
	return names, nil
}
