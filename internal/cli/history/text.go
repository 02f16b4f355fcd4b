package history

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"revoker/internal/cli/display"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine/report"
	"revoker/internal/job"
	"revoker/internal/provider"
)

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
		return display.NameOf(r.Result) + " (" + display.SecretStateOf(r.Result) + ")"
	}
	return display.NameOf(r.Result)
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
