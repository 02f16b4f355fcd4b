// Package change has the commands that do to a secret what only its owner may: protect, expire, restore, rotate and store.
package change

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
)

// A change is one of the commands that do to a secret what only its owner may.
type change struct {
	*session.Session
	reason string
	off    bool
	yes    bool
}

// command completes a command whose first argument is a secret.
func (c *change) command(use session.Use, command *cobra.Command) *cobra.Command {
	use.Shown = session.ScopeFlags.And(use.Shown...)
	use.Rare = use.Rare.And(rareFlags(c.Session)...)
	use.HasNoDryRun = true
	command.ValidArgsFunction = c.CompleteSecrets
	command.Flags().StringVar(&c.reason, "reason", "", "free `text` for the record")
	return c.Declare(use, command)
}

func rareFlags(s *session.Session) settings.List {
	return s.Table().With(settings.ForPlaces).And(settings.AWSEndpoint, settings.KeysSecret, settings.Providers, settings.EventBus)
}

// An edit makes one change, and returns the result to record if that has worked. The result is job.Failed if only a part has.
type edit func(context.Context, *session.Local, secret.Description) (job.Result, error)

// apply makes the change, and records it.
func (c *change) apply(ctx context.Context, id string, do edit) error {
	return c.OnSecret(ctx, id, func(ctx context.Context, l *session.Local, d secret.Description) error {
		return c.record(ctx, l, d, do)
	})
}

func (c *change) record(ctx context.Context, l *session.Local, d secret.Description, do edit) error {
	req := l.Engine.Admit(ctx, job.Request{Origin: c.Origin(c.reason)})
	req.DryRun = false // a change is made whatever the stack's DryRunSenders has
	result, err := do(ctx, l, d)
	if err != nil {
		result = job.Ended(job.Failed, "The secret was not changed: %v.", err)
	}
	if c.reason != "" { // a value that was pasted into it can be hidden only if it is known
		value, _ := l.Store.Read(ctx, d.ARN, secret.Current)
		req.Origin = req.Redacted(value.Redact)
	}
	result.SecretID = string(d.Address())
	result.Topic = job.TopicChange
	l.PrintResult(l.Engine.Report(ctx, req, result))
	return session.FailedIf(result.Outcome == job.Failed)
}

// setTag sets one of the owner's tags, or with an empty value removes it. Other spellings of its key go, since they would count too.
func setTag(ctx context.Context, l *session.Local, d secret.Description, key, value string) error {
	switch {
	case d.Deleted:
		return errDeleted(l, d)
	case d.IsReplica:
		return errors.New("it is a replica, which takes no tags; change its primary")
	}
	remove := slices.DeleteFunc(tags.Spellings(d, key), func(written string) bool { return written == key })
	if value == "" { // even if the description does not show it yet
		remove = append(remove, key)
	} else if err := l.Store.Tag(ctx, d.ARN, map[string]string{key: value}); err != nil {
		return explainTagging(l, err, d, rules.AWSCommand("tag-resource", d, "--tags", "Key="+key+",Value="+value))
	}
	return explainTagging(l, l.Store.Untag(ctx, d.ARN, remove), d, rules.AWSCommand("untag-resource", d, "--tag-keys", key))
}

func errDeleted(l *session.Local, d secret.Description) error {
	return fmt.Errorf("it is scheduled for deletion, so first run %s", l.Command(job.Command{"restore", rules.NameInCommand(d)}))
}

// errOwnersTag is the member role's refusal to write one of the owner's tags.
var errOwnersTag = errors.New("the member role was denied the owner's tag, which it may write only with RespondersMayTag=true")

// explainTagging gives a denial in another account the command of the AWS CLI that does the same there.
func explainTagging(l *session.Local, err error, d secret.Description, command job.AWSCommand) error {
	if !errors.Is(err, fault.ErrDenied) || !l.IsInOtherAccount(d) {
		return err
	}
	return fmt.Errorf("%w; the tag must be changed in the account %s, with `%s`", errOwnersTag, d.ARN.Place().Account, command)
}

// RestoreCommand returns the command restore.
func RestoreCommand(s *session.Session) *cobra.Command {
	c := &change{Session: s}
	return c.command(session.Use{Protects: true}, &cobra.Command{
		Use:     "restore SECRET",
		Short:   "Undo a secret's deletion; revoked tokens stay revoked",
		Example: "  revoker restore slack/acme",
		Args:    session.OneSecret,
		RunE:    c.runRestore,
	})
}

func (c *change) runRestore(command *cobra.Command, args []string) error {
	return c.apply(command.Context(), args[0], restore)
}

func restore(ctx context.Context, l *session.Local, d secret.Description) (job.Result, error) {
	if !d.Deleted {
		return job.Ended(job.Done, "The secret is not scheduled for deletion, so nothing was done."), nil
	}
	if err := l.Store.Restore(ctx, d.ARN); err != nil {
		return job.Result{}, err
	}
	// If this fails, a later deletion by the owner may be taken for revoker's, and undone once.
	changes := tags.Change(d)
	changes.Restored()
	_ = l.Store.Tag(ctx, d.ARN, changes.Tags())
	result := job.Ended(job.Restored, "The secret is restored. Tokens that were revoked stay dead, so store new ones.")
	result = rules.Restored(result, d)
	if tags.ReadOwnerTags(d).Protected {
		return recordProtected(ctx, l, result, d), nil
	}
	return result, nil
}

// ExpireCommand returns the command expire.
func ExpireCommand(s *session.Session) *cobra.Command {
	c := &change{Session: s}
	command := c.command(session.Use{LeavesToStack: true}, &cobra.Command{
		Use:   "expire SECRET DATE",
		Short: "Give a secret an end date, after which the sweep revokes it",
		Long: `Give a secret an end date, after which the sweep revokes it.

Write the year first. With no time it is 00:00, and with no offset it is UTC.
In a terminal, it asks before it sets a date that has passed.`,
		Example: `  revoker expire slack/contractor 2027-03-31
  revoker expire slack/contractor 2027-03-31 17:00 +02:00
  revoker expire slack/contractor --off`,
		RunE: c.runExpire,
	})
	command.Flags().BoolVar(&c.off, "off", false, "remove the end date")
	command.Flags().BoolVarP(&c.yes, "yes", "y", false, "do not ask about a date that has passed")
	return command
}

func (c *change) runExpire(command *cobra.Command, args []string) error {
	hasDate := len(args) > 1
	if len(args) == 0 || hasDate == c.off {
		return session.Usage("give a secret's name, and either a date or --off")
	}
	typed := strings.Join(args[1:], " ")
	date, ok := tags.ParseDate(strings.TrimSpace(typed))
	if hasDate && !ok {
		return session.Usage("%q is not a date with the year first, such as 2027-03-31 or 2027-03-31 17:00 +01:00", typed)
	}
	if hasDate && !date.After(time.Now()) {
		if err := c.confirmPastDate(command.Context(), args[0], date); err != nil {
			return err
		}
	}
	value := ""
	if hasDate {
		value = date.Format(time.RFC3339)
	}
	return c.apply(command.Context(), args[0], func(ctx context.Context, l *session.Local, d secret.Description) (job.Result, error) {
		return rules.EndDateSet(d, date, time.Now()), setTag(ctx, l, d, tags.KeyRevokeAfter, value)
	})
}

// confirmPastDate fails unless the user says yes. With no terminal, it does not ask.
func (c *change) confirmPastDate(ctx context.Context, arg string, date time.Time) error {
	keyboard := c.Keyboard()
	if c.yes || keyboard == nil {
		return nil
	}
	ids, err := c.SecretIDs([]string{arg})
	if err != nil {
		return err
	}
	c.Say("%s has passed, so the next sweep will revoke the tokens in %s.", terminal.Moment(date), ids[0])
	yes, err := c.Confirm(ctx, keyboard)
	if err != nil {
		return err
	}
	if !yes {
		c.Say("The end date was not set.")
		return session.ErrFailed
	}
	return nil
}

// RotateCommand returns the command rotate.
func RotateCommand(s *session.Session) *cobra.Command {
	c := &change{Session: s}
	use := session.Use{
		Shown: session.ScopeFlags.And(settings.RotationFunction), Rare: rareFlags(s),
		HasNoDryRun: true,
	}
	return s.Declare(use, &cobra.Command{
		Use:               "rotate SECRET",
		Short:             "Rotate a secret now, and every 4 hours if its rotation is off",
		Example:           `  revoker rotate slack/acme --stack revoker`,
		Args:              session.OneSecret,
		ValidArgsFunction: s.CompleteSecrets,
		RunE: func(command *cobra.Command, args []string) error {
			return s.OnSecret(command.Context(), args[0], c.rotate)
		},
	})
}

func (c *change) rotate(ctx context.Context, l *session.Local, d secret.Description) error {
	result, err := l.Rotator.Start(ctx, c.Origin(""), job.Rotate{SecretID: d.ARN})
	l.PrintResult(result)
	return session.FailedIf(err != nil)
}
