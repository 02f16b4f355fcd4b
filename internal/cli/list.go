package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/cli/catalog"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
)

// A listRow is what the tags say of one secret.
type listRow struct {
	SecretID string `json:"secret_id"`
	secret.Place
	Kinds       []string          `json:"kinds"`
	Teams       []string          `json:"teams"`
	Status      tags.SecretStatus `json:"status,omitempty"`
	Deleted     bool              `json:"deleted"`
	Protected   bool              `json:"protected"`
	RevokeAfter time.Time         `json:"revoke_after,omitzero"`
	Rotation    bool              `json:"rotation"`
	LastRotated time.Time         `json:"last_rotated,omitzero"`
	Problems    []string          `json:"problems,omitempty"`
	Tokens      []job.TokenResult `json:"tokens,omitempty"` // with --check, and in show
}

type listCommand struct {
	*session
	check bool
}

func (s *session) listCommand() *cobra.Command {
	c := &listCommand{session: s}
	command := &cobra.Command{
		Use:   "list",
		Short: "List the secrets under the prefixes, and how each stands",
		Long: `List each secret's status, kinds of token, workspace, end date and rotation.

It reads only tags, which have the kinds and workspaces once verify has run.
--check reads the values too, and asks the providers now.`,
		Example:     "  revoker list\n  revoker list --check --json",
		Annotations: uses(providerFlags),
		Args:        noArguments("to see one secret, run `revoker show SECRET`, and to list others, give --prefixes"),
		RunE:        c.run,
	}
	command.Flags().BoolVar(&c.check, "check", false, "ask the provider about each token now; changes nothing")
	return command
}

func (c *listCommand) run(command *cobra.Command, _ []string) error {
	l, err := c.connect(command.Context())
	if err != nil {
		return err
	}
	found, err := catalog.InScope(command.Context(), l.App)
	if err != nil {
		return err
	}
	if len(found.Secrets) == 0 && len(found.Failed) == 0 {
		c.Say("There is no secret under the prefixes (%s). Check --region, or run `revoker discover`.", l.Settings.Scope())
		return nil
	}
	if len(found.Secrets) > 0 {
		err = c.list(command.Context(), l, found.Secrets)
	}
	c.sayUnreached(found.Failed)
	return cmp.Or(err, failedIf(len(found.Failed) > 0))
}

func (c *listCommand) list(ctx context.Context, l *local, listed []secret.Description) (err error) {
	var listings []listRow
	for _, d := range listed {
		listings = append(listings, l.listRowOf(d))
	}
	if c.check {
		listings, err = l.check(ctx, listings)
	}
	c.printListRows(listings)
	if !c.check && !slices.ContainsFunc(listings, func(l listRow) bool { return len(l.Kinds) > 0 }) {
		c.Say("Kinds and workspaces are in the tags once verify has run. --check finds them out now.")
	}
	return err
}

func (l *local) listRowOf(d secret.Description) listRow {
	shown := listRowFromTags(d, l.Settings)
	shown.Place = l.Store.Places.Locate(d.ARN)
	return shown
}

func listRowFromTags(d secret.Description, set settings.Settings) listRow {
	owner := tags.ReadOwnerTags(d)
	index := tags.ReadIndex(d)
	// A rotation changes neither the kind nor the team, but a value stored by hand may.
	if !index.Fresh && !d.Rotation.Enabled {
		index = tags.Index{}
	}
	l := listRow{
		SecretID: string(d.Address()), Kinds: append([]string{}, index.Kinds...), Teams: append([]string{}, index.Teams...),
		Status: tags.CurrentStatus(d).Status, Deleted: d.Deleted, Protected: owner.Protected, RevokeAfter: owner.RevokeAfter,
		Rotation: d.Rotation.Enabled, LastRotated: d.Rotation.Last.UTC(), Problems: owner.Problems,
	}
	coversAll := tags.AllDead(d, set.Providers.On()) || index.Complete(set.Providers.On())
	if l.Status == tags.Revoked && !coversAll {
		l.Problems = append(l.Problems, "Its status was written by an earlier release, or while a provider was off, "+
			"so it may not cover every token. Run `revoker verify`.")
	}
	if tags.CurrentStatus(d).CallsDead() && !rules.BasisHolds(tags.ReadBasis(d), set) {
		l.Problems = append(l.Problems, "Its status came from another host, or from --trust-invalid-auth, "+
			"so a token may be live. Run `revoker verify`.")
	}
	return l
}

// withCheck adds the providers' word. It takes back a status that calls the tokens dead, if one is live.
func (l listRow) withCheck(result job.Result) listRow {
	l.Tokens = result.Tokens
	if result.Outcome != job.DryRun {
		l.Problems = append(l.Problems, terminal.Words("It could not be checked.", result.Message))
	}
	isLive := func(t job.TokenResult) bool { return t.Status == job.StatusLive }
	if (tags.StatusRecord{Status: l.Status}).CallsDead() && slices.ContainsFunc(l.Tokens, isLive) {
		l.Problems = append(l.Problems, fmt.Sprintf("Its tags say %s, but a token is live. `revoker verify` corrects them.", l.Status))
		l.Status = ""
	}
	for _, t := range result.Tokens {
		l.Kinds = append(l.Kinds, string(t.Kind))
		l.Teams = append(l.Teams, strings.Fields(t.TeamID)...)
	}
	l.Kinds = sortedSet(l.Kinds)
	l.Teams = sortedSet(l.Teams)
	return l
}

// sortedSet keeps an empty list empty, and not nil, for JSON's sake.
func sortedSet(list []string) []string {
	list = slices.Clone(list)
	slices.Sort(list)
	return slices.Compact(list)
}

// check returns the listings with the providers' word. It fails if a provider or a secret could not be asked, not if a token is dead.
func (l *local) check(ctx context.Context, listings []listRow) ([]listRow, error) {
	var ids []secret.Address
	var positions []int
	for i, entry := range listings {
		if !entry.Deleted {
			ids = append(ids, secret.Address(entry.SecretID))
			positions = append(positions, i)
		}
	}
	results := resultsOf(l.session.looking(l.Verify.Check).run(ctx, "Checking", checksOf(ids)))
	checked := slices.Clone(listings)
	for i, position := range positions {
		checked[position] = listings[position].withCheck(results[i])
	}
	unanswered := slices.ContainsFunc(results, func(result job.Result) bool { return result.Outcome != job.DryRun })
	return checked, failedIf(unanswered)
}

func (s *session) printListRows(listings []listRow) {
	heading := []string{"SECRET", "SECRET STATUS", "KIND", "TOKEN STATUS", "WORKSPACE", "END DATE", "ROTATION"}
	t := &terminal.Table{Heading: heading, Lead: 1}
	for _, l := range listings {
		if s.JSON {
			s.PrintJSON(l)
			continue
		}
		t.Add(l.colour(), l.cells()...)
	}
	if !s.JSON {
		t.Print(s.Stdout)
	}
	for _, l := range listings {
		for _, problem := range l.Problems {
			s.Say("%s: %s", l.SecretID, problem)
		}
	}
}

func (l listRow) colour() string {
	worrying := []tags.SecretStatus{tags.Pending, tags.Refused, tags.Unconfirmed}
	if len(l.Problems) > 0 || slices.Contains(worrying, l.Status) {
		return terminal.Red
	}
	return ""
}

func (l listRow) cells() []string {
	status := strings.Fields(string(l.Status))
	if l.Protected {
		status = append(status, "protected")
	}
	if l.Deleted {
		status = append(status, "deleted")
	}
	var answers []string
	for _, t := range l.Tokens {
		answers = append(answers, string(t.Status))
	}
	return []string{
		l.SecretID, strings.Join(status, ", "), strings.Join(l.Kinds, ", "), strings.Join(answers, ", "), strings.Join(l.Teams, ", "),
		terminal.Moment(l.RevokeAfter), l.rotation(),
	}
}

func (l listRow) rotation() string {
	if !l.Rotation {
		return ""
	}
	return "on" + terminal.Labelled(", last ", terminal.Moment(l.LastRotated), "")
}
