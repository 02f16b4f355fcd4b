package cli

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

func (s *session) expireCommand() *cobra.Command {
	c := &change{session: s}
	command := c.command(&cobra.Command{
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
		return usage("give a secret's name, and either a date or --off")
	}
	typed := strings.Join(args[1:], " ")
	date, ok := tags.ParseDate(strings.TrimSpace(typed))
	if hasDate && !ok {
		return usage("%q is not a date with the year first, such as 2027-03-31 or 2027-03-31 17:00 +01:00", typed)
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
	return c.apply(command.Context(), args[0], func(ctx context.Context, l *local, d secret.Description) (job.Result, error) {
		return rules.EndDateSet(d, date, time.Now()), setTag(ctx, l, d, tags.KeyRevokeAfter, value)
	})
}

// confirmPastDate fails unless the user says yes. With no terminal, it does not ask.
func (c *change) confirmPastDate(ctx context.Context, arg string, date time.Time) error {
	keyboard := c.Keyboard()
	if c.yes || keyboard == nil {
		return nil
	}
	ids, err := c.secretIDs([]string{arg})
	if err != nil {
		return err
	}
	c.Say("%s has passed, so the next sweep will revoke the tokens in %s.", terminal.Moment(date), ids[0])
	fmt.Fprint(c.Stderr, "Revoking cannot be undone. Go ahead? [y/N] ")
	yes, err := terminal.ReadYes(ctx, keyboard)
	if err != nil {
		return err
	}
	if !yes {
		c.Say("The end date was not set.")
		return errFailed
	}
	return nil
}
