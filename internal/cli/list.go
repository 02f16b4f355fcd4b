package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
	"revoker/internal/secret/store"
	"revoker/internal/settings"
)

// A listing is what the tags say of one secret.
type listing struct {
	SecretID    string            `json:"secret_id"`
	Kinds       []string          `json:"kinds"`
	Teams       []string          `json:"teams"`
	Status      mark.SecretStatus `json:"status,omitempty"`
	Deleted     bool              `json:"deleted"`
	Protected   bool              `json:"protected"`
	RevokeAfter time.Time         `json:"revoke_after,omitzero"`
	Rotation    bool              `json:"rotation"`
	LastRotated time.Time         `json:"last_rotated,omitzero"`
	Problems    []string          `json:"problems,omitempty"`
	Tokens      []job.TokenResult `json:"tokens,omitempty"` // with --check, and in show
}

func (s *session) listCommand() *cobra.Command {
	var check bool
	command := &cobra.Command{
		Use:   "list",
		Short: "List the secrets under the prefixes, and how each stands",
		Long: `List each secret's status, kinds of token, workspace, end date and rotation.

It reads only tags, which have the kinds and workspaces once verify has run.
--check reads the values too, and asks the providers now.`,
		Example:     "  revoker list\n  revoker list --check --json",
		Annotations: uses(providerFlags),
		Args:        noArguments("to see one secret, run `revoker show SECRET`, and to list others, give --prefixes"),
		RunE: func(command *cobra.Command, _ []string) error {
			l, err := s.connect(command.Context())
			if err != nil {
				return err
			}
			all, err := sorted(l.Store.InScope(command.Context(), l.Settings, store.Filter{Deleted: true}))
			if err != nil {
				return err
			}
			if len(all) == 0 {
				s.say("There is no secret under the prefixes (%s). Check --region, or run `revoker discover`.", l.Settings.Scope())
				return nil
			}
			var listings []*listing
			for _, d := range all {
				listings = append(listings, listingOf(d, l.Settings))
			}
			if check {
				err = l.check(command.Context(), listings)
			}
			s.printListings(listings)
			if !check && !slices.ContainsFunc(listings, func(l *listing) bool { return len(l.Kinds) > 0 }) {
				s.say("Kinds and workspaces are in the tags once verify has run. --check finds them out now.")
			}
			return err
		},
	}
	command.Flags().BoolVar(&check, "check", false, "ask the provider about each token now; changes nothing")
	return command
}

func listingOf(d secret.Description, set settings.Settings) *listing {
	owner, index := mark.ReadOwnerTags(d), mark.ReadIndex(d)
	// A rotation changes neither the kind nor the team, but a value stored by hand may.
	if !index.Fresh && !d.Rotation.Enabled {
		index = mark.Index{}
	}
	l := &listing{
		SecretID: d.Name, Kinds: append([]string{}, index.Kinds...), Teams: append([]string{}, index.Teams...),
		Status: mark.Current(d).Status, Deleted: d.Deleted, Protected: owner.Protected, RevokeAfter: owner.RevokeAfter,
		Rotation: d.Rotation.Enabled, LastRotated: d.Rotation.Last.UTC(), Problems: owner.Problems,
	}
	if l.Status == mark.Revoked && !mark.AllDead(d, set.Providers.On()) && !index.Complete(set.Providers.On()) {
		l.Problems = append(l.Problems, "Its status was written by an earlier release, or while a provider was off, so it may not cover every token. Run `revoker verify`.")
	}
	if mark.Current(d).CallsDead() && !rules.BasisHolds(mark.ReadBasis(d), set) {
		l.Problems = append(l.Problems, "Its status came from another host, or from --trust-invalid-auth, so a token may be live. Run `revoker verify`.")
	}
	return l
}

// dropDisprovedStatus takes back a status that calls the tokens dead, if one is live.
func (l *listing) dropDisprovedStatus() {
	isLive := func(t job.TokenResult) bool { return t.Status == job.StatusLive }
	if (mark.Mark{Status: l.Status}).CallsDead() && slices.ContainsFunc(l.Tokens, isLive) {
		l.Problems = append(l.Problems, fmt.Sprintf("Its tags say %s, but a token is live. `revoker verify` corrects them.", l.Status))
		l.Status = ""
	}
}

// check adds the providers' word to the listings. It fails if a provider or a secret could not be asked, not if a token is dead.
func (l *local) check(ctx context.Context, listings []*listing) (err error) {
	listings = slices.DeleteFunc(slices.Clone(listings), func(l *listing) bool { return l.Deleted })
	var ids []secret.Address
	for _, entry := range listings {
		ids = append(ids, secret.Address(entry.SecretID))
	}
	for i, result := range resultsOf(l.screen.looking(l.Verify.Check).run(ctx, "Checking", checksOf(ids))) {
		entry := listings[i]
		if result.Outcome != job.DryRun {
			entry.Problems, err = append(entry.Problems, words("It could not be checked.", result.Message)), errFailed
		}
		entry.Tokens = result.Tokens
		entry.dropDisprovedStatus()
		for _, t := range result.Tokens {
			entry.Kinds, entry.Teams = append(entry.Kinds, string(t.Kind)), append(entry.Teams, strings.Fields(t.TeamID)...)
		}
		slices.Sort(entry.Kinds)
		slices.Sort(entry.Teams)
		entry.Kinds, entry.Teams = slices.Compact(entry.Kinds), slices.Compact(entry.Teams)
	}
	return err
}

func (s *screen) printListings(listings []*listing) {
	t := &table{heading: []string{"SECRET", "SECRET STATUS", "KIND", "TOKEN STATUS", "WORKSPACE", "END DATE", "ROTATION"}, lead: 1}
	for _, l := range listings {
		if s.json {
			s.printJSON(l)
			continue
		}
		var answers []string
		for _, token := range l.Tokens {
			answers = append(answers, string(token.Status))
		}
		status := strings.ReplaceAll(words(string(l.Status), when(l.Protected, "protected"), when(l.Deleted, "deleted")), " ", ", ")
		worrying := len(l.Problems) > 0 || slices.Contains([]mark.SecretStatus{mark.Pending, mark.Refused, mark.Unconfirmed}, l.Status)
		t.add(when(worrying, red), l.SecretID, status, strings.Join(l.Kinds, ", "), strings.Join(answers, ", "), strings.Join(l.Teams, ", "),
			moment(l.RevokeAfter), l.rotation())
	}
	if !s.json {
		t.print(s.stdout)
	}
	for _, l := range listings {
		for _, problem := range l.Problems {
			s.say("%s: %s", l.SecretID, problem)
		}
	}
}

func (l *listing) rotation() string {
	return when(l.Rotation, "on") + when(l.Rotation && !l.LastRotated.IsZero(), ", last "+moment(l.LastRotated))
}
