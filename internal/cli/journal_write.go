package cli

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/cli/stack"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine/report"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/token/redact"
)

const (
	// journalTime is how long each of a journal's writes to the log may take.
	journalTime = 10 * time.Second
	// linesInWrite keeps one write under the log's limit of 1 MB.
	linesInWrite = 20
)

// begin records the question, so that even a run that is killed leaves a line. The work does not wait for it.
func (j *journal) begin(command *cobra.Command, r *revocation, deployed *stack.Stack) {
	if deployed == nil {
		return
	}
	j.of = r
	j.log = deployed.Log()
	j.run.Question = questionOf(command, r)
	from := r.from
	from.Reason = "" // it may hold a secret's value, and none has been read yet
	result := job.Ended(report.RunUnfinished, "It recorded no end: it is still running, was killed, or could not write to the log.")
	line := report.RunLine(from.Report(result), j.run)
	j.begun = flow.Start(func() error { return j.write(command.Context(), []string{line}) }).Wait
}

func questionOf(command *cobra.Command, r *revocation) report.Question {
	flags := command.Flags()
	text := func(name string) string {
		value, _ := flags.GetString(name) // empty if the command has no such flag
		return redact.Prose(value)
	}
	owner, _ := ownerOf(text("user"), text("team")) // the command has checked them
	q := report.Question{
		Command: command.Name(), Prefix: text("prefix"), Key: text("key"), User: owner.User, Team: owner.Team,
		DryRun: r.from.DryRun, Endpoint: r.remote != nil, Prefixes: r.policy.Prefixes, Providers: r.policy.Providers.On(),
	}
	q.Previous, _ = flags.GetBool("previous")
	q.Strict, _ = flags.GetBool("strict")
	alerts, _ := flags.GetStringArray("alert")
	q.Alert = withoutCredentials(cmp.Or(alerts...))
	exclude, _ := flags.GetStringArray("exclude")
	q.Exclude = mapTexts(exclude, redact.Text)
	args := mapTexts(flags.Args(), redact.Text)
	switch {
	case q.Command != "leak":
		q.Secrets = args
	case len(args) == 0 && q.Alert == "":
		q.Files = []string{"-"}
	default:
		q.Files = args
	}
	return q
}

// withoutCredentials returns an alert's address with no token in it, and as a URL with no user or query.
func withoutCredentials(address string) string {
	if !strings.Contains(address, "://") {
		return redact.Prose(address)
	}
	parsed, err := url.Parse(strings.TrimSpace(address))
	if err != nil {
		return "[redacted]"
	}
	return redact.Prose(parsed.Scheme + "://" + parsed.Host + parsed.Path)
}

func mapTexts(texts []string, change func(string) string) (changed []string) {
	for _, text := range texts {
		changed = append(changed, change(text))
	}
	return changed
}

// end records how the run ended, even after Ctrl-C. A failure to do so changes no exit code.
func (j *journal) end(ctx context.Context, code int) {
	if j.of == nil {
		return
	}
	from := j.of.from
	from.Reason = j.reason(ctx)
	if j.err != nil && !errors.Is(j.err, errFailed) {
		j.doubt(redact.Text(j.err.Error()))
	}
	run := j.run
	run.ExitCode = &code
	run.Searched = mapTexts(run.Searched, j.hide)
	run.LeftOut = mapTexts(run.LeftOut, j.hide)
	run.Doubts = mapTexts(run.Doubts, j.hide)
	run.Secrets = mapTexts(slices.Sorted(maps.Keys(j.secrets)), j.hide)
	for _, fingerprint := range slices.Sorted(maps.Keys(j.owners)) {
		run.Tokens = append(run.Tokens, report.OwnedToken{Fingerprint: fingerprint, Identity: j.owners[fingerprint]})
	}
	var doubts []job.Report
	for _, result := range j.unreported {
		result.Topic = report.TopicDoubt
		doubts = append(doubts, from.Report(result))
	}
	lines := append(report.Lines(doubts), report.RunLine(from.Report(j.ending(ctx, code)), run))
	if err := cmp.Or(j.begun(), j.write(ctx, lines)); err != nil {
		j.of.warnNotRecorded("written to the stack's log", err)
	}
}

func (j *journal) ending(ctx context.Context, code int) job.Result {
	interrupted := ctx.Err() != nil || errors.Is(j.err, terminal.ErrInterrupted)
	totals := cmp.Or(j.totals, "Nothing was revoked.")
	switch {
	case code == 0:
		return job.Ended(report.RunSucceeded, "%s", totals)
	case interrupted:
		return job.Ended(report.RunInterrupted, "It was interrupted. %s", totals)
	case j.declined:
		return job.Ended(report.RunDeclined, "The answer to the question was no. %s", totals)
	}
	return job.Ended(report.RunFailed, "%s", totals)
}

// hide takes tokens and revoker's own keys out of a text that revoker has written.
func (j *journal) hide(text string) string {
	if j.of.local == nil {
		return redact.Text(text)
	}
	return j.of.local.Keys.Hide(redact.Text(text))
}

// reason returns --reason with no value in it that any request has read. Two different redactions cannot be merged.
func (j *journal) reason(ctx context.Context) string {
	if j.of.reason == "" || j.of.remote != nil { // only the endpoint knows the values, and its results have the reason
		return ""
	}
	hide := j.of.local.Engine.Redactor(ctx)
	plain := redact.Prose(j.of.reason)
	isUnchanged := func(text string) bool { return text == plain || text == j.of.reason || text == "" }
	changed := slices.DeleteFunc(slices.Collect(maps.Keys(j.reasons)), isUnchanged)
	if len(changed) > 1 {
		return "[redacted]"
	}
	return hide(cmp.Or(append(changed, plain)...))
}

func (j *journal) write(ctx context.Context, lines []string) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), journalTime)
	defer cancel()
	var first error
	for chunk := range slices.Chunk(lines, linesInWrite) {
		first = cmp.Or(first, j.log.Write(ctx, chunk))
	}
	return first
}
