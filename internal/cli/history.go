package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/cli/display"
	"revoker/internal/cli/stack"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
)

// A record is one result in the stack's log.
type record struct {
	Time  time.Time `json:"time"`
	Topic job.Topic `json:"msg"`
	job.Report
}

type historyCommand struct {
	*session
	since string
	all   bool
}

func (s *session) historyCommand() *cobra.Command {
	c := &historyCommand{session: s}
	command := &cobra.Command{
		Use:               "history [SECRET]",
		Short:             "Show the results in the stack's log: what, when, who and why",
		Example:           "  revoker history --stack revoker\n  revoker history slack/acme --stack revoker --since 2027-03-01",
		Annotations:       uses(accountFlags),
		ValidArgsFunction: s.completeSecrets,
		RunE:              c.run,
	}
	command.Flags().StringVar(&c.since, "since", "30d", "how far back: a `time` such as 12h or 7d, or a date")
	command.Flags().BoolVar(&c.all, "all", false, "also retries, the sweep's findings and the schedules' runs")
	return command
}

func (c *historyCommand) run(command *cobra.Command, args []string) error {
	ids, err := c.secretIDs(args)
	if err != nil {
		return err
	}
	if len(ids) > 1 {
		return usage("revoker history takes the name of one secret, or none")
	}
	start, ok := parseSince(c.since, time.Now())
	if !ok {
		return usage("--since takes a time span such as 90m, 12h or 7d, or a date with the year first")
	}
	env, err := c.environment()
	if err != nil {
		return err
	}
	if env.stack == nil {
		return usage("the history is in a deployed stack's log, so give --stack. " +
			"With no stack, only a secret's last result is recorded, in its tags: run `revoker show SECRET`")
	}
	records, err := readHistory(command.Context(), env.stack.Log(), query{name: cmp.Or(ids...).Name(), since: start, all: c.all})
	slices.SortStableFunc(records, func(a, b record) int { return a.Time.Compare(b.Time) })
	c.printHistory(records)
	if err != nil {
		return fmt.Errorf("the log could not be read to its end: %w", err)
	}
	c.Say("%s since %s.", terminal.Count(len(records), "result"), terminal.Moment(start))
	return nil
}

// parseSince reads a time span before now, or a date.
func parseSince(text string, now time.Time) (time.Time, bool) {
	text = strings.TrimSpace(text)
	for unit, days := range map[string]int{"d": 1, "w": 7} {
		n, err := strconv.Atoi(strings.TrimSuffix(text, unit))
		if err == nil && n > 0 && strings.HasSuffix(text, unit) {
			return now.AddDate(0, 0, -n*days), true
		}
	}
	span, err := time.ParseDuration(text)
	if err == nil && span > 0 {
		return now.Add(-span), true
	}
	return mark.ParseDate(text)
}

// A query says which records are wanted.
type query struct {
	name  string // of a secret, or "" for all
	since time.Time
	all   bool // also the routine ones
}

func (q query) matches(r record) bool {
	if q.name != "" && secret.Address(r.SecretID).Name() != q.name {
		return false
	}
	routine := r.Topic == job.TopicRetry || r.Topic == job.TopicFinding || r.Topic == job.TopicRun
	return q.all || !routine
}

// readHistory returns what it has read so far, even with an error.
func readHistory(ctx context.Context, log *stack.Log, q query) ([]record, error) {
	var records []record
	for entry, err := range log.Read(ctx, q.since, cmp.Or(q.name, "outcome")) {
		if err != nil {
			return records, err
		}
		var r record
		err = json.Unmarshal([]byte(entry.Text), &r)
		if err != nil || r.Outcome == "" {
			continue // one of Lambda's own lines
		}
		r.Time = entry.At
		if q.matches(r) {
			records = append(records, r)
		}
	}
	return records, nil
}

// printHistory gives each result a few lines, since an ARN and a reason fit in no table.
func (s *session) printHistory(records []record) {
	for _, r := range records {
		if s.JSON {
			s.PrintJSON(r)
			continue
		}
		outcome := terminal.Paint(s.Stdout, display.ColourOf(r.Outcome), terminal.Escape(string(r.Outcome)))
		line := r.Time.Format("2006-01-02 15:04:05Z  ") + outcome
		if r.SecretID != "" || len(r.Tokens) > 0 {
			line = terminal.Words(line, terminal.Escape(display.NameOf(r.Result)))
		}
		if r.Secret == job.Deleted || r.Secret == job.Marked {
			line += " (" + display.SecretStateOf(r.Result) + ")"
		}
		fmt.Fprintln(s.Stdout, line)
		terminal.PrintText(s.Stdout, "  who   ", display.Who(r.Actor, r.Sender))
		terminal.PrintText(s.Stdout, "  why   ", r.Reason)
		if !r.Outcome.Dead() && r.Outcome != job.DryRun {
			terminal.PrintText(s.Stdout, "  what  ", r.Message)
		}
	}
}
