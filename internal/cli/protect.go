package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

func (s *session) protectCommand() *cobra.Command {
	c := &change{session: s}
	command := c.command(&cobra.Command{
		Use:     "protect SECRET",
		Short:   "Keep a secret's tokens from being revoked, by anyone or anything",
		Example: "  revoker protect slack/payroll\n  revoker protect slack/payroll --off",
		Args:    oneSecret,
		RunE:    c.runProtect,
	})
	command.Flags().BoolVar(&c.off, "off", false, "take the protection off")
	return command
}

func (c *change) runProtect(command *cobra.Command, args []string) error {
	if c.off {
		return c.apply(command.Context(), args[0], unprotect)
	}
	return c.apply(command.Context(), args[0], protect)
}

func protect(ctx context.Context, l *local, d secret.Description) (job.Result, error) {
	err := setTag(ctx, l, d, tags.KeyProtected, "true")
	ownerHasDoneIt := l.isNotOursToTag(d, err) && tags.ReadOwnerTags(d).Protected
	if err != nil && !ownerHasDoneIt {
		return job.Result{}, withNextStep(err)
	}
	result := job.Ended(job.Tagged, "The secret is protected.")
	if !l.Store.Places.Several() {
		return result.Because("Copies of its tokens elsewhere are protected within six minutes."), nil
	}
	return l.recordProtected(ctx, result, d), nil
}

// isNotOursToTag reports whether a tag was refused because only the secret's owner can write it. The table can still follow that.
// The write is tried whatever the description says, since that may be out of date.
func (l *local) isNotOursToTag(d secret.Description, err error) bool {
	return l.Store.Places.Several() && !d.Deleted && (d.IsReplica || errors.Is(err, errOwnersTag))
}

// recordProtected puts a protected secret into the table, if there is one, and returns the result with what holds.
func (l *local) recordProtected(ctx context.Context, result job.Result, d secret.Description) job.Result {
	if !l.Store.Places.Several() {
		return result
	}
	const inOwnPlace = "Copies of its tokens in its own account and region are protected within six minutes."
	if !l.expectsTable() {
		return result.Because(inOwnPlace).Because("No table is set, so a deployed stack protects other copies after its next sweep.")
	}
	if err := l.changeTable(ctx, d, l.Revoker.Protection.Add); err != nil {
		result.Outcome = job.Failed
		return result.Because(inOwnPlace).Because("Other copies may NOT be protected, because the table was not written: %v. "+
			"Once that is fixed, run `revoker protect %s`, or wait for the next sweep.", err, d.Address())
	}
	return result.Because("Copies of its tokens are protected in every account and region.")
}

func unprotect(ctx context.Context, l *local, d secret.Description) (job.Result, error) {
	err := setTag(ctx, l, d, tags.KeyProtected, "")
	ownerHasDoneIt := (l.isNotOursToTag(d, err) || d.Deleted) && len(tags.Spellings(d, tags.KeyProtected)) == 0
	if err != nil && (!ownerHasDoneIt || !l.expectsTable()) {
		return job.Result{}, withNextStep(err)
	}
	result := l.recordUnprotected(ctx, d)
	if rules.PastEndDate(d, l.Settings, time.Now()) {
		result = result.Because("Its end date has passed, so the next sweep revokes it.")
	}
	return result, nil
}

// recordUnprotected takes a secret out of the table, if there is one, and returns what holds.
func (l *local) recordUnprotected(ctx context.Context, d secret.Description) job.Result {
	result := job.Ended(job.Tagged, "The secret is not protected. Copies of its tokens elsewhere may stay protected for six minutes.")
	if !l.expectsTable() {
		return result
	}
	if err := l.changeTable(ctx, d, l.Revoker.Protection.Remove); err != nil {
		return job.Ended(job.Failed, "The secret is not protected. Copies of its tokens elsewhere STAY protected, because the table "+
			"was not written: %v. Run the same command once that is fixed, or wait for the next sweep.", err)
	}
	if d.HasReplicas {
		return result.Because("Its replicas keep its tokens protected until the next sweep.")
	}
	return result
}

// withNextStep says how a tag that is changed by hand gets into the table.
func withNextStep(err error) error {
	if errors.Is(err, errOwnersTag) {
		return fmt.Errorf("%w; then running this command again, or the next sweep, records it for the other places", err)
	}
	return err
}
