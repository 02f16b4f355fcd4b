package change

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/cli/session"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/protection"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

// ProtectCommand returns the command protect.
func ProtectCommand(s *session.Session) *cobra.Command {
	c := &change{Session: s}
	command := c.command(session.Use{Protects: true}, &cobra.Command{
		Use:     "protect SECRET",
		Short:   "Keep revoker from revoking a secret's tokens, or copies of them",
		Example: "  revoker protect slack/payroll\n  revoker protect slack/payroll --off",
		Args:    session.OneSecret,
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

func protect(ctx context.Context, l *session.Local, d secret.Description) (job.Result, error) {
	err := setTag(ctx, l, d, tags.KeyProtected, "true")
	ownerHasDoneIt := isNotOursToTag(l, d, err) && tags.ReadOwnerTags(d).Protected
	if err != nil && !ownerHasDoneIt {
		return job.Result{}, withNextStep(err)
	}
	return recordProtected(ctx, l, job.Ended(job.Tagged, "The secret is protected."), d), nil
}

// recordProtected puts a protected secret into the tables, if there are any, and returns the result with what holds.
func recordProtected(ctx context.Context, l *session.Local, result job.Result, d secret.Description) job.Result {
	const inOwnPlace = "Copies of its tokens in its own account and region are protected within six minutes."
	tables, notOwn := l.TablesFor(ctx, d)
	err := cmp.Or(flow.Try(tables, func(p *protection.Protection) error { return p.Add(ctx, d.ARN) }), notOwn)
	switch {
	case err != nil:
		result.Outcome = job.Failed
		result = result.Because(inOwnPlace).Because("Other copies may NOT be protected, because the table was not written: %v.", err)
		return result.Advise("Once that is fixed, run", job.Command{"protect", rules.NameInCommand(d)}, ", or wait for the next sweep.")
	case len(tables) > 0:
		return result.Because("Copies of its tokens are protected in every account and region.")
	case l.Store.Places.Several():
		return result.Because(inOwnPlace).Because("No table is set, so a deployed stack protects other copies after its next sweep.")
	}
	return result.Because("Copies of its tokens elsewhere are protected within six minutes.")
}

func unprotect(ctx context.Context, l *session.Local, d secret.Description) (job.Result, error) {
	err := setTag(ctx, l, d, tags.KeyProtected, "")
	tables, notOwn := l.TablesFor(ctx, d)
	hasTable := len(tables) > 0 || notOwn != nil
	ownerHasDoneIt := (isNotOursToTag(l, d, err) || d.Deleted) && len(tags.Spellings(d, tags.KeyProtected)) == 0
	if err != nil && (!ownerHasDoneIt || !hasTable) {
		return job.Result{}, withNextStep(err)
	}
	err = cmp.Or(flow.Try(tables, func(p *protection.Protection) error { return p.Remove(ctx, d.ARN) }), notOwn)
	result := job.Ended(job.Tagged, "The secret is not protected. Copies of its tokens elsewhere may stay protected for six minutes.")
	if err != nil {
		result = job.Ended(job.Failed, "The secret is not protected. Copies of its tokens elsewhere STAY protected, because the table "+
			"was not written: %v. Run the same command once that is fixed, or wait for the next sweep.", err)
	} else if hasTable && d.HasReplicas {
		result = result.Because("Its replicas keep its tokens protected until the next sweep.")
	}
	if rules.PastEndDate(d, l.Settings, time.Now()) {
		result = result.With(rules.EndDateHasPassed)
	}
	return result, nil
}

// isNotOursToTag reports whether a tag was refused because only the secret's owner can write it. The table can still follow that.
// The write is tried whatever the description says, since that may be out of date.
func isNotOursToTag(l *session.Local, d secret.Description, err error) bool {
	return l.Store.Places.Several() && !d.Deleted && (d.IsReplica || errors.Is(err, errOwnersTag))
}

// withNextStep says how a tag that is changed by hand gets into the table.
func withNextStep(err error) error {
	if errors.Is(err, errOwnersTag) {
		return fmt.Errorf("%w; then running this command again, or the next sweep, records it for the other places", err)
	}
	return err
}
