package change

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/spf13/cobra"

	"revoker/internal/cli/session"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/store"
	"revoker/internal/token"
	"revoker/internal/token/charset"
	"revoker/internal/token/redact"
	"revoker/internal/work/rotate"
)

// longestInput is more than any token.
const longestInput = 64 << 10

type storeCommand struct {
	change
	key    string
	noTest bool
}

// StoreCommand returns the command store.
func StoreCommand(s *session.Session) *cobra.Command {
	c := &storeCommand{change: change{Session: s}}
	command := c.command(session.Use{Shown: settings.List{settings.Providers}, Rare: s.ConnectionFlags()}, &cobra.Command{
		Use:   "store SECRET",
		Short: "Put a new token in the place of an old one, and keep every other byte",
		Long: `Put a new token in the place of an old one, and keep every other byte. The token
is read at a hidden prompt, or from standard input.

Nothing is stored if it is another kind of token, or a test does not show it live.`,
		Example: "  revoker store slack/alerts\n  revoker store slack/acme --key bot.token",
		Args:    session.OneSecret,
		RunE:    c.run,
	})
	command.Flags().StringVar(&c.key, "key", "", "the token's dotted `path` in JSON, or the name in KEY=value; not for a bare token")
	command.Flags().BoolVar(&c.noTest, "no-test", false, "do not test the token; for an app with an IP allow-list")
	return command
}

func (c *storeCommand) run(command *cobra.Command, args []string) error {
	ctx := command.Context()
	ids, err := c.SecretIDs(args)
	if err != nil {
		return err
	}
	if redact.Text(c.key) != c.key {
		return session.Usage("--key is a token, and is now in your shell's history; give the token on standard input")
	}
	l, err := c.Connect(ctx)
	if err != nil {
		return err
	}
	secrets := c.ownStore(l, ids[0])
	d, err := secrets.Describe(ctx, ids[0])
	if err != nil {
		where := cmp.Or(ids[0].Place(), l.Home())
		return fmt.Errorf("nothing was stored, since %s cannot be described in %s: %w", ids[0], where.InWords(), err)
	}
	d.Away = ids[0].Place().IsNamed() && ids[0].Place() != l.Home()
	typed, err := c.ReadHidden(ctx, "Paste the new token, and press Enter. It will not be shown. ", longestInput)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, session.CallTime)
	defer cancel()
	return c.record(ctx, l, d, func(ctx context.Context, l *session.Local, d secret.Description) (job.Result, error) {
		return c.store(ctx, l, secrets, d, typed)
	})
}

// ownStore makes every call with the user's own credentials, since the member role may write no value. It knows every provider's tokens.
func (c *storeCommand) ownStore(l *session.Local, id secret.Address) *store.Store {
	client := sm.New(l.Store.Client.Options(), func(o *sm.Options) { o.Region = cmp.Or(id.Place().Region, o.Region) })
	return &store.Store{Client: client, Providers: c.Providers.Only(c.Providers.Names()...), Places: store.OnlyHome()}
}

func (c *storeCommand) store(
	ctx context.Context, l *session.Local, secrets *store.Store, d secret.Description, typed []byte,
) (job.Result, error) {
	text, _ := charset.Decode(typed)
	text = strings.TrimSpace(text)
	tokens := c.Providers.Finder.Tokens(text)
	switch {
	case d.Deleted:
		return job.Result{}, errDeleted(l, d)
	case d.IsReplica:
		return job.Result{}, errors.New("it is a replica, which takes no value; store the token in its primary")
	case len(tokens) != 1 || tokens[0].Reveal() != text:
		return job.Result{}, errors.New("the input is not one token")
	}
	next := tokens[0]
	value, err := secrets.Read(ctx, d.ARN, secret.Current)
	if err != nil {
		return job.Result{}, err
	}
	old, err := rules.ToReplace(value, strings.TrimSpace(c.key), next)
	if err != nil {
		return job.Result{}, err
	}
	result, err := c.test(ctx, l, old.Key, next)
	if err != nil {
		return job.Result{}, err
	}
	if err := rotate.Replace(ctx, secrets.Client, value.Version, value.Replace(old, next)); err != nil {
		return job.Ended(job.Failed, "The new token may NOT be current: %v. Someone may have stored another value meanwhile.", err).
			Advise("Look with", job.Command{"show", rules.NameInCommand(d)}, ", and run this command again."), nil
	}
	return result.Advise("If the old one may be live, run", job.Command{"revoke", rules.NameInCommand(d), "--previous"}, "."), nil
}

// test returns the result of storing the token, or fails if a test can be made and does not show it live.
func (c *storeCommand) test(ctx context.Context, l *session.Local, key string, next token.Token) (job.Result, error) {
	const stored = "The secret has the new token, and the rest of its value is unchanged."
	t := rules.NewTokenState(secret.StoredToken{Key: key, Token: next}, c.Providers)
	t.Status = job.StatusUnchecked
	result := job.Ended(job.Stored, stored)
	switch {
	case c.noTest || !next.Testable():
		result = result.Because("It was not tested.")
	case !l.Settings.Providers.IsOn(next.Provider()):
		result = result.Because("It was not tested, since %s is not in --providers.", next.Provider())
	default:
		t = l.Revoker.Providers.Test(ctx, rules.TokenStates{t})[0]
		if !t.IsLive() {
			return job.Result{}, fmt.Errorf("%s did not show the new token live (%s); copy the whole token again, "+
				"or give --no-test for an app with an IP allow-list", t.Issuer.Title, cmp.Or(t.Error, string(t.Status)))
		}
	}
	result.Tokens = []job.TokenResult{t.TokenResult}
	return result, nil
}
