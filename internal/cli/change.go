package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

// A change is one of the commands that do to a secret what only its owner may.
type change struct {
	*session
	reason string
	off    bool
	yes    bool
}

// command completes a command whose first argument is a secret.
func (c *change) command(command *cobra.Command) *cobra.Command {
	command.Annotations = uses(scopeFlags)
	command.ValidArgsFunction = c.completeSecrets
	command.Flags().StringVar(&c.reason, "reason", "", "free `text` for the record")
	return command
}

// An edit makes one change, and returns the result to record if that has worked. The result is job.Failed if only a part has.
type edit func(context.Context, *local, secret.Description) (job.Result, error)

// apply makes the change, and records it.
func (c *change) apply(ctx context.Context, id string, do edit) error {
	if err := job.CheckText("reason", c.reason); err != nil {
		return usageError{err}
	}
	return c.onSecret(ctx, id, func(ctx context.Context, l *local, d secret.Description) error {
		req := l.Engine.Admit(ctx, job.Request{Origin: c.origin(ctx, c.reason)})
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
		l.printResult(l.Engine.Report(ctx, req, result))
		return failedIf(result.Outcome == job.Failed)
	})
}

// setTag sets one of the owner's tags, or with an empty value removes it. Other spellings of its key go, since they would count too.
func setTag(ctx context.Context, l *local, d secret.Description, key, value string) error {
	switch {
	case d.Deleted:
		return errors.New("it is scheduled for deletion, so first run `revoker restore " + string(d.Address()) + "`")
	case d.IsReplica:
		return errors.New("it is a replica, which takes no tags; change its primary")
	}
	remove := slices.DeleteFunc(tags.Spellings(d, key), func(written string) bool { return written == key })
	if value == "" { // even if the description does not show it yet
		remove = append(remove, key)
	} else if err := l.Store.Tag(ctx, d.ARN, map[string]string{key: value}); err != nil {
		return l.explainTagging(err, d, "tag-resource", "--tags Key="+key+",Value="+value)
	}
	return l.explainTagging(l.Store.Untag(ctx, d.ARN, remove), d, "untag-resource", "--tag-keys "+key)
}

// errOwnersTag is the member role's refusal to write one of the owner's tags.
var errOwnersTag = errors.New("the member role was denied the owner's tag, which it may write only with RespondersMayTag=true")

// explainTagging gives a denial in another account the command of the AWS CLI that does the same there.
func (l *local) explainTagging(err error, d secret.Description, command, flags string) error {
	if !errors.Is(err, fault.ErrDenied) || !l.isInOtherAccount(d) {
		return err
	}
	return fmt.Errorf("%w; the tag must be changed in the account %s, with `aws secretsmanager %s --secret-id %s %s`",
		errOwnersTag, d.ARN.Place().Account, command, d.ForAWSCommand(), flags)
}

func (s *session) restoreCommand() *cobra.Command {
	c := &change{session: s}
	return c.command(&cobra.Command{
		Use:     "restore SECRET",
		Short:   "Undo a secret's deletion; revoked tokens stay revoked",
		Example: "  revoker restore slack/acme",
		Args:    oneSecret,
		RunE:    c.runRestore,
	})
}

func (c *change) runRestore(command *cobra.Command, args []string) error {
	return c.apply(command.Context(), args[0], restore)
}

func restore(ctx context.Context, l *local, d secret.Description) (job.Result, error) {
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
		return l.recordProtected(ctx, result, d), nil
	}
	return result, nil
}
