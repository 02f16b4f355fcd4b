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

func (s *session) historyCommand() *cobra.Command {
	var (
		since string
		all   bool
	)
	command := &cobra.Command{
		Use:               "history [SECRET]",
		Short:             "Show the results in the stack's log: what, when, who and why",
		Example:           "  revoker history --stack revoker\n  revoker history slack/acme --stack revoker --since 2027-03-01",
		Annotations:       uses(accountFlags),
		ValidArgsFunction: s.completeSecrets,
		RunE: func(command *cobra.Command, args []string) error {
			ids, err := secretIDs(args)
			start, ok := parseSince(since, time.Now())
			switch {
			case err != nil:
				return err
			case len(ids) > 1:
				return usage("revoker history takes the name of one secret, or none")
			case !ok:
				return usage("--since takes a time span such as 90m, 12h or 7d, or a date with the year first")
			}
			if err := s.readStack(command.Context()); err != nil {
				return err
			}
			if s.stack == nil {
				return usage("the history is in a deployed stack's log, so give --stack. With no stack, only a secret's last result is recorded, in its tags: run `revoker show SECRET`")
			}
			records, err := s.readHistory(command.Context(), cmp.Or(ids...).Name(), start, all)
			if s.printHistory(records); err != nil {
				return fmt.Errorf("the log could not be read to its end: %w", err)
			}
			s.say("%s since %s.", count(len(records), "result"), moment(start))
			return nil
		},
	}
	command.Flags().StringVar(&since, "since", "30d", "how far back: a `time` such as 12h or 7d, or a date")
	command.Flags().BoolVar(&all, "all", false, "also retries, the sweep's findings and the schedules' runs")
	return command
}

// parseSince reads a time span before now, or a date.
func parseSince(text string, now time.Time) (time.Time, bool) {
	text = strings.TrimSpace(text)
	for unit, days := range map[string]int{"d": 1, "w": 7} {
		if n, err := strconv.Atoi(strings.TrimSuffix(text, unit)); err == nil && n > 0 && strings.HasSuffix(text, unit) {
			return now.AddDate(0, 0, -n*days), true
		}
	}
	if span, err := time.ParseDuration(text); err == nil && span > 0 {
		return now.Add(-span), true
	}
	return mark.ParseDate(text)
}

func (s *session) readHistory(ctx context.Context, name string, since time.Time, all bool) (records []record, err error) {
	defer func() { slices.SortStableFunc(records, func(a, b record) int { return a.Time.Compare(b.Time) }) }()
	for entry, err := range s.stack.Log().Read(ctx, since, cmp.Or(name, "outcome")) {
		if err != nil {
			return records, err
		}
		var r record
		if json.Unmarshal([]byte(entry.Text), &r) != nil || r.Outcome == "" || name != "" && secret.Address(r.SecretID).Name() != name {
			continue // one of Lambda's own lines, or about another secret
		}
		if r.Time = entry.At; all || r.Topic != job.TopicRetry && r.Topic != job.TopicFinding && r.Topic != job.TopicRun {
			records = append(records, r)
		}
	}
	return records, nil
}

// printHistory gives each result a few lines, since an ARN and a reason fit in no table.
func (s *screen) printHistory(records []record) {
	for _, r := range records {
		if s.json {
			s.printJSON(r)
			continue
		}
		about := when(r.SecretID != "" || len(r.Tokens) > 0, nameOf(r.Result))
		state := when(r.Secret == job.Deleted || r.Secret == job.Marked, "("+secretStateOf(r.Result)+")")
		fmt.Fprintln(s.stdout, words(r.Time.Format("2006-01-02 15:04:05Z "), paint(s.stdout, colourOf(r.Outcome), escape(string(r.Outcome))), escape(about), state))
		printText(s.stdout, "  who   ", words(r.Actor, when(r.Sender != "", "(sender: "+r.Sender+")")))
		printText(s.stdout, "  why   ", r.Reason)
		printText(s.stdout, "  what  ", when(!r.Outcome.Dead() && r.Outcome != job.DryRun, r.Message))
	}
}
