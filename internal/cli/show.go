package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/fault"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
	"revoker/internal/settings"
)

// details is all that show says of a secret.
type details struct {
	*listing
	ARN          string    `json:"arn"`
	At           time.Time `json:"at,omitzero"`
	Sender       string    `json:"sender,omitempty"`
	Actor        string    `json:"actor,omitempty"`
	Reason       string    `json:"reason,omitempty"`
	Error        string    `json:"error,omitempty"`
	Kept         string    `json:"kept,omitempty"`
	RestoreUntil time.Time `json:"restore_until,omitzero"`
	// Earlier is the status of an earlier value, which the fields from At to Error are then about.
	Earlier mark.SecretStatus `json:"earlier_status,omitempty"`
}

func (s *session) showCommand() *cobra.Command {
	var check bool
	command := &cobra.Command{
		Use:               "show SECRET",
		Short:             "Show a secret's tokens, and what was done to it, when and by whom",
		Example:           "  revoker show slack/acme\n  revoker show slack/acme --check",
		Annotations:       uses(providerFlags),
		Args:              oneSecret,
		ValidArgsFunction: s.completeSecrets,
		RunE: func(command *cobra.Command, args []string) error {
			return s.onSecret(command.Context(), args[0], func(ctx context.Context, l *local, d secret.Description) error {
				shown, err := l.detailsOf(ctx, d, check)
				if s.json {
					s.printJSON(shown)
				} else {
					s.printDetails(shown)
				}
				for _, problem := range shown.Problems {
					s.say("%s", problem)
				}
				return err
			})
		},
	}
	command.Flags().BoolVar(&check, "check", false, "ask the provider about each token now; changes nothing")
	return command
}

func (l *local) detailsOf(ctx context.Context, d secret.Description, check bool) (details, error) {
	m := mark.Read(d)
	shown := details{listing: listingOf(d, l.Settings), ARN: string(d.ARN), At: m.At, Sender: m.By, Actor: m.Actor, Reason: m.Reason, Error: m.Error}
	if shown.Status == "" {
		shown.Earlier = m.Status
	}
	if d.Deleted {
		shown.RestoreUntil = rules.RestoreUntil(d, time.Now())
		shown.Tokens = rules.DeadOnRecord(d, l.Settings) // its value cannot be read
		return shown, nil
	}
	shown.Kept = when(shown.Status == mark.Revoked, mark.WhyKept(d))
	if check {
		err := l.check(ctx, []*listing{shown.listing})
		shown.Kept = when(shown.Status == mark.Revoked, shown.Kept)
		return shown, err
	}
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

func (s *screen) printDetails(d details) {
	status := cmp.Or(string(d.Status), "none"+when(d.Earlier != "", fmt.Sprintf(" (an earlier value was %s)", d.Earlier)))
	for _, field := range [][2]string{
		{"Secret", d.SecretID},
		{"Status", words(status, when(d.Error != "", "("+d.Error+")"))},
		{"When", moment(d.At)},
		{"Who", words(d.Actor, when(d.Sender != "", "(sender: "+d.Sender+")"))},
		{"Why", d.Reason},
		{"Kept", when(d.Kept != "", "because "+d.Kept)},
		{"Protected", cmp.Or(when(d.Protected, "yes"), "no")},
		{"End date", cmp.Or(moment(d.RevokeAfter), "none")},
		{"Rotation", cmp.Or(d.rotation(), "off")},
		{"Deleted", when(d.Deleted, fmt.Sprintf("yes; `revoker restore %s` undoes that until at least %s", d.SecretID, moment(d.RestoreUntil)))},
	} {
		if field[1] != "" {
			printText(s.stdout, fmt.Sprintf("%-12s", field[0]), field[1])
		}
	}
	if len(d.Tokens) > 0 {
		fmt.Fprintln(s.stdout)
		t := &table{heading: tokenHeading}
		t.addTokens("", nil, d.Tokens)
		t.print(s.stdout)
	} else if !d.Deleted && len(d.Problems) == 0 {
		fmt.Fprintln(s.stdout, "\nIt holds no token.")
	}
}
