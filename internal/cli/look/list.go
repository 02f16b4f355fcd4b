// Package look has the commands that show secrets, and change nothing: list, show and discover.
package look

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/cli/catalog"
	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/slice"
)

// A look is what the three commands share.
type look struct {
	*session.Session
	check bool
}

func (c *look) command(command *cobra.Command) *cobra.Command {
	command.Flags().BoolVar(&c.check, "check", false, "ask the provider about each token now; changes nothing")
	return c.Declare(session.Use{Shown: session.ProviderFlags, Rare: c.ConnectionFlags()}, command)
}

type listCommand struct{ look }

// ListCommand returns the command list.
func ListCommand(s *session.Session) *cobra.Command {
	c := &listCommand{look{Session: s}}
	return c.command(&cobra.Command{
		Use:   "list",
		Short: "List the secrets under the prefixes, and how each stands",
		Long: `List each secret's status, kinds of token, workspace, end date and rotation.

It reads only tags, which have the kinds and workspaces once verify has run.
--check reads the values too, and asks the providers now.`,
		Example: "  revoker list\n  revoker list --check --json",
		Args:    session.NoArguments("to see one secret, run `revoker show SECRET`, and to list others, give --prefixes"),
		RunE:    c.run,
	})
}

func (c *listCommand) run(command *cobra.Command, _ []string) error {
	l, err := c.Connect(command.Context())
	if err != nil {
		return err
	}
	found, err := catalog.InScope(command.Context(), l.App)
	if err != nil {
		return err
	}
	if len(found.Secrets) == 0 && len(found.Failed) == 0 {
		c.Say("There is no secret under the prefixes (%s) in %s. Check --region, or run %s.",
			l.Settings.Scope(), l.Home().InWords(), l.Command(job.Command{"discover"}))
		return nil
	}
	if len(found.Secrets) > 0 {
		err = c.list(command.Context(), l, found.Secrets)
	}
	c.SayUnreached(found.Failed)
	return cmp.Or(err, session.FailedIf(len(found.Failed) > 0))
}

func (c *listCommand) list(ctx context.Context, l *session.Local, listed []secret.Description) (err error) {
	rows := slice.Map(listed, func(d secret.Description) rules.Standing { return standingOf(l, d) })
	if c.check {
		rows, err = withTests(ctx, l, rows)
	}
	c.print(rows)
	for _, row := range rows {
		for _, problem := range row.Problems {
			c.Say("%s: %s", row.SecretID, problem)
		}
	}
	adviseVerify(c.Session, l, rows)
	if !c.check && !slices.ContainsFunc(rows, func(row rules.Standing) bool { return len(row.Kinds) > 0 }) {
		c.Say("Kinds and workspaces are in the tags once verify has run. --check finds them out now.")
	}
	return err
}

func adviseVerify(s *session.Session, l *session.Local, rows []rules.Standing) {
	if slices.ContainsFunc(rows, func(row rules.Standing) bool { return row.NeedsVerify }) {
		s.Say("To correct the tags, run %s.", l.Command(job.Command{"verify"}))
	}
}

func standingOf(l *session.Local, d secret.Description) rules.Standing {
	standing := rules.StandingOf(d, l.Settings)
	standing.Place = l.Store.Places.Locate(d.ARN)
	return standing
}

// withTests returns the rows with the providers' word. It fails if a provider or a secret could not be asked, not if a token is dead.
func withTests(ctx context.Context, l *session.Local, rows []rules.Standing) ([]rules.Standing, error) {
	var jobs []job.Inspect
	var positions []int
	for i, row := range rows {
		if !row.Deleted {
			jobs = append(jobs, job.Inspect{SecretID: secret.Address(row.SecretID)})
			positions = append(positions, i)
		}
	}
	results := session.ResultsOf(l.Look(ctx, "Checking", "", jobs))
	tested := slices.Clone(rows)
	for i, position := range positions {
		tested[position] = rows[position].WithTests(results[i])
	}
	unanswered := slices.ContainsFunc(results, func(result job.Result) bool { return result.Outcome != job.DryRun })
	return tested, session.FailedIf(unanswered)
}

func (c *listCommand) print(rows []rules.Standing) {
	heading := []string{"SECRET", "SECRET STATUS", "KIND", "TOKEN STATUS", "WORKSPACE", "END DATE", "ROTATION"}
	t := &terminal.Table{Heading: heading, Lead: 1}
	for _, row := range rows {
		t.Add(colourOf(row), cellsOf(row)...)
		if c.JSON {
			c.PrintJSON(row)
		}
	}
	if !c.JSON {
		t.Print(c.Stdout)
	}
}

func colourOf(row rules.Standing) string {
	worrying := []tags.SecretStatus{tags.Pending, tags.Refused, tags.Unconfirmed}
	if len(row.Problems) > 0 || slices.Contains(worrying, row.Status) {
		return terminal.Red
	}
	return ""
}

func cellsOf(row rules.Standing) []string {
	status := strings.Fields(string(row.Status))
	if row.Protected {
		status = append(status, "protected")
	}
	if row.Deleted {
		status = append(status, "deleted")
	}
	answers := slice.Map(row.Tokens, func(t job.TokenResult) string { return string(t.Status) })
	return []string{
		row.SecretID, strings.Join(status, ", "), strings.Join(row.Kinds, ", "), strings.Join(answers, ", "), strings.Join(row.Teams, ", "),
		terminal.Moment(row.RevokeAfter), rotationOf(row),
	}
}

func rotationOf(row rules.Standing) string {
	if !row.Rotation {
		return ""
	}
	return "on" + terminal.Labelled(", last ", terminal.Moment(row.LastRotated), "")
}
