// Package history has the command that reads a stack's log.
package history

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/cli/display"
	"revoker/internal/cli/session"
	"revoker/internal/cli/stack"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine/report"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/settings"
	"revoker/internal/slice"
)

// A record is one result, or one run of a command, in the stack's log.
type record struct {
	Time  time.Time `json:"time"`
	Topic job.Topic `json:"msg"`
	job.Report
	TokensOmitted int         `json:"tokens_omitted,omitempty"`
	Run           *report.Run `json:"run,omitempty"`
	// MayMatch is set if it is shown only because its lists are not complete.
	MayMatch bool `json:"may_match,omitempty"`
}

func (r record) isRun() bool { return r.Run != nil }

// tokens returns all that the record names, revoked or not.
func (r record) tokens() (tokens []report.OwnedToken) {
	if r.isRun() {
		return r.Run.Tokens
	}
	for _, t := range r.Tokens {
		tokens = append(tokens, report.OwnedToken{Fingerprint: t.Fingerprint, Identity: t.Identity})
	}
	for _, t := range r.Skipped {
		tokens = append(tokens, report.OwnedToken{Fingerprint: t.Fingerprint})
	}
	return tokens
}

type historyCommand struct {
	*session.Session
	since, until, user, token, outcome string
	all, oneLine                       bool
}

// Command returns the command history.
func Command(s *session.Session) *cobra.Command {
	c := &historyCommand{Session: s}
	command := &cobra.Command{
		Use:   "history [SECRET]",
		Short: "Show the results and runs in the stack's log: what, when, who and why",
		Example: `  revoker history --stack revoker
  revoker history slack/acme --stack revoker --since 2027-03-01
  revoker history --user U012AB3CD --stack revoker --json`,
		ValidArgsFunction: s.CompleteSecrets,
		RunE:              c.run,
	}
	command.Flags().StringVar(&c.since, "since", "30d", "how far back: a `time` such as 12h or 7d, or a date")
	command.Flags().StringVar(&c.until, "until", "", "up to this `time` ago, or date; a date includes its day")
	command.Flags().StringVar(&c.user, "user", "", "only the tokens of the user with this `ID`, and the runs that asked about them")
	command.Flags().StringVar(&c.token, "token", "", "only the token with this `fingerprint`")
	command.Flags().StringVar(&c.outcome, "outcome", "", "only this outcome, a `word` such as revoked or run_failed")
	command.Flags().BoolVar(&c.all, "all", false, "also retries, the sweep's findings, the schedules' runs and doctor's checks")
	command.Flags().BoolVar(&c.oneLine, "oneline", false, "one line a record")
	return s.Declare(session.Use{Shown: session.AccountFlags, Rare: settings.List{settings.AWSEndpoint}}, command)
}

func (c *historyCommand) run(command *cobra.Command, args []string) error {
	ids, err := c.SecretIDs(args)
	if err != nil {
		return err
	}
	if len(ids) > 1 {
		return session.Usage("revoker history takes the name of one secret, or none")
	}
	if err := session.CheckNotEmpty(command.Flags(), "until", "user", "token", "outcome"); err != nil {
		return err
	}
	q, err := c.query(cmp.Or(ids...).Name(), time.Now())
	if err != nil {
		return err
	}
	env, err := c.Environment()
	if err != nil {
		return err
	}
	if env.Stack == nil {
		return session.Usage("the history is in a deployed stack's log, so give --stack. " +
			"With no stack, only a secret's last result is recorded, in its tags: run `revoker show SECRET`")
	}
	if env.OfStack(settings.Table) != "" {
		q.home = env.Stack.Home()
		q.place = cmp.Or(ids...).Place()
	}
	records, err := readHistory(command.Context(), env.Stack.Log(), q)
	slices.SortStableFunc(records, func(a, b record) int { return a.Time.Compare(b.Time) })
	records = withoutBeginnings(records)
	fillInOwners(records)
	wanted := q.narrow(records)
	c.printHistory(wanted)
	if err != nil {
		return fmt.Errorf("the log could not be read to its end: %w", err)
	}
	runs := slice.Count(wanted, record.isRun)
	c.Say("%s and %s since %s%s.", terminal.Count(len(wanted)-runs, "result"), terminal.Count(runs, "run"),
		terminal.Moment(q.since), terminal.Labelled(" and before ", terminal.Moment(q.until), ""))
	ownerless := q.countOwnerless(records)
	if ownerless > 0 {
		c.Say("Not shown: %s with a token whose owner is not recorded, and may be this user. Leave out --user to see all.",
			terminal.Count(ownerless, "result"))
	}
	return nil
}

// readHistory returns what it has read so far, even with an error.
func readHistory(ctx context.Context, log *stack.Log, q query) ([]record, error) {
	if q.name == "" {
		return readRecords(ctx, log, q.since, "outcome")
	}
	results, err := readRecords(ctx, log, q.since, q.name)
	if err != nil {
		return results, err
	}
	// A run may be about the secret, and have had no room to name it.
	runs, err := readRecords(ctx, log, q.since, string(report.TopicCommand))
	return append(slice.Without(results, record.isRun), slice.Where(runs, record.isRun)...), err
}

func readRecords(ctx context.Context, log *stack.Log, since time.Time, word string) ([]record, error) {
	var records []record
	for entry, err := range log.Read(ctx, since, word) {
		if err != nil {
			return records, err
		}
		var r record
		err = json.Unmarshal([]byte(entry.Text), &r)
		if err != nil || r.Outcome == "" {
			continue // one of Lambda's own lines
		}
		r.Time = entry.At
		if r.IsProbe() { // an earlier release gave it the command that revokes its healthy secret
			r.Command = ""
			r.Message = r.Details
		}
		records = append(records, r)
	}
	return records, nil
}

// withoutBeginnings drops the first line of each run that has recorded its end.
func withoutBeginnings(records []record) []record {
	ended := map[string]bool{}
	for _, r := range records {
		if r.isRun() && r.Outcome != report.RunUnfinished {
			ended[r.RequestID] = true
		}
	}
	return slices.DeleteFunc(records, func(r record) bool { return r.Outcome == report.RunUnfinished && ended[r.RequestID] })
}

// fillInOwners gives a token with no owner the one that another record has for it.
func fillInOwners(records []record) {
	owners := map[string]provider.Identity{}
	for _, r := range records {
		for _, t := range r.tokens() {
			owners[t.Fingerprint] = cmp.Or(t.Identity, owners[t.Fingerprint])
		}
	}
	for _, r := range records {
		for i, t := range r.Tokens {
			r.Tokens[i].Identity = cmp.Or(t.Identity, owners[t.Fingerprint])
		}
	}
}

// printHistory gives each record a few lines, since an ARN and a reason fit in no table, or else one.
func (c *historyCommand) printHistory(records []record) {
	for _, r := range records {
		if c.JSON {
			c.PrintJSON(r)
			continue
		}
		colour := display.ColourOf(r.Outcome)
		if r.Outcome == report.RunSucceeded {
			colour = terminal.Green
		}
		outcome := terminal.Paint(c.Stdout, colour, terminal.Escape(string(r.Outcome)))
		heading := terminal.Words(r.Time.Format("2006-01-02 15:04:05Z  ")+outcome, terminal.Escape(r.subject()))
		if c.oneLine {
			fmt.Fprintln(c.Stdout, heading, "by", terminal.Escape(path.Base(cmp.Or(r.Actor, r.Sender))))
			continue
		}
		fmt.Fprintln(c.Stdout, heading)
		c.printLines("who", display.Who(r.Actor, r.Sender))
		c.printLines("why", r.Reason)
		if r.Run != nil {
			c.printRun(r)
		} else {
			c.printRecordedResult(r)
		}
		if r.MayMatch {
			c.printLines("note", "It is shown because what you asked for may be among what it does not list.")
		}
	}
}

func (c *historyCommand) printLines(label string, lines ...string) {
	for _, line := range lines {
		terminal.PrintText(c.Stdout, fmt.Sprintf("  %-10s", label), line)
	}
}

func (r record) subject() string {
	switch {
	case r.Run != nil && r.Run.ExitCode != nil:
		return fmt.Sprintf("revoker %s (exit code %d)", r.Run.Question.Command, *r.Run.ExitCode)
	case r.Run != nil:
		return "revoker " + r.Run.Question.Command
	case r.SecretID == "" && len(r.Tokens) == 0:
		return ""
	case r.Secret == job.Deleted || r.Secret == job.Marked:
		return display.ShortNameOf(r.Result) + " (" + display.SecretStateOf(r.Result) + ")"
	}
	return display.ShortNameOf(r.Result)
}

func (c *historyCommand) printRecordedResult(r record) {
	for _, t := range r.Tokens {
		what := terminal.Words(t.Fingerprint, t.Provider, string(t.Kind), terminal.Labelled("at ", t.Key, ""))
		c.printLines("token", fmt.Sprintf("%s: %s, %s", what, t.Status, ownerText(t.Identity)))
	}
	if r.TokensOmitted > 0 {
		c.printLines("token", fmt.Sprintf("and %d more, which are not listed", r.TokensOmitted))
	}
	if !r.Outcome.Dead() && r.Outcome != job.DryRun {
		c.printLines("result", r.Message)
	}
	c.printLines("next", terminal.Labelled("To carry it out, run `", r.Command, "`."))
}

func (c *historyCommand) printRun(r record) {
	c.printLines("asked", questionText(r.Run.Question))
	c.printLines("searched", r.Run.Searched...)
	c.printLines("left out", r.Run.LeftOut...)
	c.printLines("not sure", r.Run.Doubts...)
	if r.Outcome == report.RunDeclined || r.Outcome == report.RunInterrupted { // they may have no result of their own
		c.printLines("secrets", strings.Join(r.Run.Secrets, ", "))
		for _, t := range r.Run.Tokens {
			c.printLines("token", t.Fingerprint+": "+ownerText(t.Identity))
		}
	}
	for _, list := range slices.Sorted(maps.Keys(r.Run.Omitted)) {
		c.printLines("note", fmt.Sprintf("The record lacks %d more under %s.", r.Run.Omitted[list], list))
	}
	c.printLines("result", r.Message)
}

func ownerText(id provider.Identity) string {
	named := func(name, id string) string {
		if name == "" {
			return id
		}
		return name + terminal.Labelled(" (", id, ")")
	}
	return "owner " + cmp.Or(display.Owner(named(id.User, id.UserID), named(id.Team, id.TeamID)), "not known")
}

// questionText returns the question as a command's arguments, and then the settings.
func questionText(q report.Question) string {
	words := slices.Concat([]string{q.Command}, q.Secrets, q.Files)
	for _, glob := range q.Exclude {
		words = append(words, "--exclude "+glob)
	}
	values := map[string]string{"--alert": q.Alert, "--prefix": q.Prefix, "--user": q.User, "--team": q.Team, "--key": q.Key}
	for _, flag := range slices.Sorted(maps.Keys(values)) {
		words = append(words, terminal.Labelled(flag+" ", values[flag], ""))
	}
	switches := map[string]bool{"--previous": q.Previous, "--strict": q.Strict, "--dry-run": q.DryRun, "--url": q.Endpoint}
	for _, flag := range slices.Sorted(maps.Keys(switches)) {
		if switches[flag] {
			words = append(words, flag)
		}
	}
	return fmt.Sprintf("%s (prefixes: %s; providers: %s)",
		terminal.Words(words...), strings.Join(q.Prefixes, ","), strings.Join(q.Providers, ","))
}
