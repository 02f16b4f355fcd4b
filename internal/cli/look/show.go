package look

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/cli/display"
	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

// details is all that show says of a secret.
type details struct {
	rules.Standing
	session.About
	ARN          string    `json:"arn"`
	At           time.Time `json:"at,omitzero"`
	Sender       string    `json:"sender,omitempty"`
	Actor        string    `json:"actor,omitempty"`
	Reason       string    `json:"reason,omitempty"`
	Error        string    `json:"error,omitempty"`
	Kept         string    `json:"kept,omitempty"`
	RestoreUntil time.Time `json:"restore_until,omitzero"`
	// Earlier is the status of an earlier value, which the fields from At to Error are then about.
	Earlier tags.SecretStatus `json:"earlier_status,omitempty"`
}

type showCommand struct{ look }

// ShowCommand returns the command show.
func ShowCommand(s *session.Session) *cobra.Command {
	c := &showCommand{look{Session: s}}
	return c.command(&cobra.Command{
		Use:               "show SECRET",
		Short:             "Show a secret's tokens, and what was done to it, when and by whom",
		Example:           "  revoker show slack/acme\n  revoker show slack/acme --check",
		Args:              session.OneSecret,
		ValidArgsFunction: s.CompleteSecrets,
		RunE:              c.run,
	})
}

func (c *showCommand) run(command *cobra.Command, args []string) error {
	return c.OnSecret(command.Context(), args[0], c.show)
}

func (c *showCommand) show(ctx context.Context, l *session.Local, d secret.Description) error {
	record := tags.ReadStatus(d)
	shown := details{
		Standing: standingOf(l, d), About: l.About(ctx, d), ARN: string(d.ARN),
		At: record.At, Sender: record.By, Actor: record.Actor, Reason: record.Reason, Error: record.Error,
	}
	if shown.Status == "" {
		shown.Earlier = record.Status
	}
	var err error
	if d.Deleted { // its value cannot be read
		shown.RestoreUntil = rules.RestoreUntil(d, time.Now())
		shown.Tokens = rules.DeadOnRecord(d, l.Settings)
	} else {
		shown.Standing, err = c.withTokens(ctx, l, d, shown.Standing)
	}
	if shown.Status == tags.Revoked && !d.Deleted {
		shown.Kept = tags.WhyKept(d)
	}
	if c.JSON {
		c.PrintJSON(shown)
	} else {
		c.printDetails(shown, l.Command(job.Command{"restore", rules.NameInCommand(d)}))
	}
	for _, problem := range shown.Problems {
		c.Say("%s", problem)
	}
	adviseVerify(c.Session, l, []rules.Standing{shown.Standing})
	return err
}

// withTokens adds the tokens of the current value. It asks their providers only with --check.
func (c *showCommand) withTokens(
	ctx context.Context, l *session.Local, d secret.Description, shown rules.Standing,
) (rules.Standing, error) {
	if c.check {
		tested, err := withTests(ctx, l, []rules.Standing{shown})
		return tested[0], err
	}
	current, err := l.Inspect.Current(ctx, d)
	if err != nil {
		shown.Problems = append(shown.Problems, fmt.Sprintf("%s: %v.", rules.CannotRead, err))
		return shown, session.ErrFailed
	}
	shown.Tokens = rules.Unchecked(current)
	return shown, nil
}

func (c *showCommand) printField(name, value string) {
	terminal.PrintText(c.Stdout, fmt.Sprintf("%-12s", name), value)
}

// printDetails leaves out the fields that are empty.
func (c *showCommand) printDetails(d details, restore string) {
	status := string(d.Status)
	if status == "" {
		status = "none" + terminal.Labelled(" (an earlier value was ", string(d.Earlier), ")")
	}
	protected := "no"
	if d.Protected {
		protected = "yes"
	}
	c.printField("Secret", secret.Address(d.SecretID).Name())
	c.printField("Account", d.Account)
	c.printField("Region", d.Region)
	c.printField("Description", d.Description)
	c.printField("Tags", d.TagList())
	c.printField("Last read", d.LastReadText())
	c.printField("Status", status+terminal.Labelled(" (", d.Error, ")"))
	c.printField("When", terminal.Moment(d.At))
	c.printField("Who", display.Who(d.Actor, d.Sender))
	c.printField("Why", d.Reason)
	c.printField("Kept", terminal.Labelled("because ", d.Kept, ""))
	c.printField("Protected", protected)
	c.printField("End date", cmp.Or(terminal.Moment(d.RevokeAfter), "none"))
	c.printField("Rotation", cmp.Or(rotationOf(d.Standing), "off"))
	if d.Deleted {
		until := terminal.Moment(d.RestoreUntil)
		c.printField("Deleted", fmt.Sprintf("yes; %s undoes that until at least %s", restore, until))
	}
	if len(d.Tokens) > 0 {
		fmt.Fprintln(c.Stdout)
		t := &terminal.Table{Heading: display.TokenHeading}
		display.AddTokens(t, "", []string{}, d.Tokens)
		t.Print(c.Stdout)
	} else if !d.Deleted && len(d.Problems) == 0 {
		fmt.Fprintln(c.Stdout, "\nIt holds no token.")
	}
}
