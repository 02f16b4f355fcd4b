package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/cli/display"
	"revoker/internal/cli/terminal"
	"revoker/internal/fault"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
)

// details is all that show says of a secret.
type details struct {
	listRow
	about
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

type showCommand struct {
	*session
	check bool
}

func (s *session) showCommand() *cobra.Command {
	c := &showCommand{session: s}
	command := &cobra.Command{
		Use:               "show SECRET",
		Short:             "Show a secret's tokens, and what was done to it, when and by whom",
		Example:           "  revoker show slack/acme\n  revoker show slack/acme --check",
		Annotations:       uses(providerFlags),
		Args:              oneSecret,
		ValidArgsFunction: s.completeSecrets,
		RunE:              c.run,
	}
	command.Flags().BoolVar(&c.check, "check", false, "ask the provider about each token now; changes nothing")
	return command
}

func (c *showCommand) run(command *cobra.Command, args []string) error {
	return c.onSecret(command.Context(), args[0], c.show)
}

func (c *showCommand) show(ctx context.Context, l *local, d secret.Description) error {
	shown := l.detailsOf(d)
	shown.about = l.aboutSecret(ctx, d)
	var err error
	switch {
	case d.Deleted: // its value cannot be read
		shown.RestoreUntil = rules.RestoreUntil(d, time.Now())
		shown.Tokens = rules.DeadOnRecord(d, l.Settings)
	case c.check:
		var checked []listRow
		checked, err = l.check(ctx, []listRow{shown.listRow})
		shown.listRow = checked[0]
	default:
		shown.listRow, err = l.withStoredTokens(ctx, d, shown.listRow)
	}
	if shown.Status == tags.Revoked && !d.Deleted {
		shown.Kept = tags.WhyKept(d)
	}

	if c.JSON {
		c.PrintJSON(shown)
	} else {
		c.printDetails(shown)
	}
	for _, problem := range shown.Problems {
		c.Say("%s", problem)
	}
	return err
}

// detailsOf returns what the tags say.
func (l *local) detailsOf(d secret.Description) details {
	m := tags.ReadStatus(d)
	shown := details{
		listRow: l.listRowOf(d), ARN: string(d.ARN),
		At: m.At, Sender: m.By, Actor: m.Actor, Reason: m.Reason, Error: m.Error,
	}
	if shown.Status == "" {
		shown.Earlier = m.Status
	}
	return shown
}

// withStoredTokens adds the tokens of the current value, and asks no provider about them.
func (l *local) withStoredTokens(ctx context.Context, d secret.Description, shown listRow) (listRow, error) {
	value, err := l.Store.Read(ctx, d.ARN, secret.Current)
	if err != nil && !errors.Is(err, fault.ErrNotFound) {
		shown.Problems = append(shown.Problems, fmt.Sprintf("%s: %v.", rules.CannotRead, err))
		return shown, errFailed
	}
	shown.Tokens = rules.Unchecked(snapshotOf(d, value, l.Settings))
	return shown, nil
}

// snapshotOf returns a secret with a value that was read as its current one.
func snapshotOf(d secret.Description, value secret.Value, set settings.Settings) rules.Snapshot {
	d.Stages = map[string][]string{value.Version: {secret.Current}} // the description may be older
	inventory := secret.Inventory{Description: d, Values: map[string]secret.Value{value.Version: value}}
	return rules.Snapshot{Inventory: inventory, Settings: set}
}

func (s *session) printField(name, value string) {
	terminal.PrintText(s.Stdout, fmt.Sprintf("%-12s", name), value)
}

// printDetails leaves out the fields that are empty.
func (s *session) printDetails(d details) {
	status := string(d.Status)
	if status == "" {
		status = "none" + terminal.Labelled(" (an earlier value was ", string(d.Earlier), ")")
	}
	protected := "no"
	if d.Protected {
		protected = "yes"
	}
	s.printField("Secret", secret.Address(d.SecretID).Name())
	s.printField("Account", d.Account)
	s.printField("Region", d.Region)
	s.printField("Description", d.Description)
	s.printField("Tags", d.tagList())
	s.printField("Last read", d.lastRead()+" ("+lastReadMeans+")")
	s.printField("Status", status+terminal.Labelled(" (", d.Error, ")"))
	s.printField("When", terminal.Moment(d.At))
	s.printField("Who", display.Who(d.Actor, d.Sender))
	s.printField("Why", d.Reason)
	s.printField("Kept", terminal.Labelled("because ", d.Kept, ""))
	s.printField("Protected", protected)
	s.printField("End date", cmp.Or(terminal.Moment(d.RevokeAfter), "none"))
	s.printField("Rotation", cmp.Or(d.rotation(), "off"))
	if d.Deleted {
		until := terminal.Moment(d.RestoreUntil)
		s.printField("Deleted", fmt.Sprintf("yes; `revoker restore %s` undoes that until at least %s", d.SecretID, until))
	}
	if len(d.Tokens) > 0 {
		fmt.Fprintln(s.Stdout)
		t := &terminal.Table{Heading: display.TokenHeading}
		display.AddTokens(t, "", []string{}, d.Tokens)
		t.Print(s.Stdout)
	} else if !d.Deleted && len(d.Problems) == 0 {
		fmt.Fprintln(s.Stdout, "\nIt holds no token.")
	}
}
