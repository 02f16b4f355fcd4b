package revoke

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/cli/display"
	"revoker/internal/cli/session"
	"revoker/internal/cli/stack"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine/queue"
	"revoker/internal/engine/report"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/scan"
	"revoker/internal/token/redact"
)

// A journal collects what one run of revoke, leak or sweep has to record. Only the command's own goroutine uses it.
type journal struct {
	run        report.Run
	secrets    map[string]bool
	owners     map[string]provider.Identity // by fingerprint
	reasons    map[string]bool              // --reason, as each request has redacted it
	unreported []job.Result                 // results that no engine has recorded
	totals     string
	declined   bool

	// These are set once the run has begun, if there is a stack.
	of    *revocation
	log   *stack.Log
	begun func() error // waits for the first line to be written
}

func newJournal() *journal {
	return &journal{secrets: map[string]bool{}, owners: map[string]provider.Identity{}, reasons: map[string]bool{}}
}

func (j *journal) searched(sentence string) { j.run.Searched = append(j.run.Searched, sentence) }

func (j *journal) leftOut(sentence string) {
	if sentence != "" {
		j.run.LeftOut = append(j.run.LeftOut, sentence)
	}
}

func (j *journal) doubt(sentence string) { j.run.Doubts = append(j.run.Doubts, sentence) }

func (j *journal) doubtAbout(result job.Result) {
	j.doubt(fmt.Sprintf("%s: %s. %s", display.NameOf(result), result.Outcome, result.Message))
}

// read notes what leak has found in its input.
func (j *journal) read(input *scan.Results) {
	j.searched(fmt.Sprintf("Read %s in %s, and found %s.",
		terminal.Count(int(input.Bytes), "byte"), terminal.Count(input.Files, "file"), terminal.Count(len(input.Leaks), "token")))
	j.leftOut(leftOut(input))
	for _, seen := range input.Off {
		j.leftOut(fmt.Sprintf("%s of %s, which is off, the first in %s.", terminal.Count(seen.Count, "token"), seen.Provider, seen.First))
	}
	for _, leak := range slices.Concat(input.Leaks, input.OffLeaks) {
		j.sawToken(leak.Token.Fingerprint(), provider.Identity{})
	}
}

func (j *journal) sawToken(fingerprint string, owner provider.Identity) {
	j.owners[fingerprint] = cmp.Or(j.owners[fingerprint], owner)
}

// tried notes the secrets and tokens of requests that were carried out, or previewed.
func (j *journal) tried(runs []queue.Run) {
	j.sawReasons(runs)
	for _, x := range runs {
		if x.Result.SecretID != "" {
			j.secrets[x.Result.SecretID] = true
		}
		for _, t := range x.Result.Tokens {
			j.sawToken(t.Fingerprint, t.Identity)
		}
		if x.Result.Outcome == job.NotDone && !x.Request.DryRun {
			j.unreported = append(j.unreported, x.Result)
		}
	}
}

func (j *journal) sawReasons(runs []queue.Run) {
	for _, x := range runs {
		j.reasons[x.Request.Reason] = true
	}
}

// concluded notes the totals, and each result that fails the run.
func (j *journal) concluded(r *revocation, results []job.Result) {
	totals := display.TotalsOf(results, r.executor.recoveryDays())
	j.totals = totals.Done()
	if r.from.DryRun {
		j.totals = totals.Planned("Would")
	}
	if r.forced {
		j.doubt("It was a dry run, because REVOKER_DRY_RUN_SENDERS has cli.")
	}
	for _, result := range results {
		if !r.succeeded(result) || isUnfinished(result) {
			j.doubtAbout(result)
		}
	}
}

const (
	// journalTime is how long each of a journal's writes to the log may take.
	journalTime = 10 * time.Second
	// linesInWrite keeps one write under the log's limit of 1 MB.
	linesInWrite = 20
)

// begin records the question, so that even a run that is killed leaves a line. The work does not wait for it.
func (j *journal) begin(command *cobra.Command, r *revocation) {
	deployed := r.executor.Recorder()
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
		DryRun: r.from.DryRun, Endpoint: r.url != "", Prefixes: r.policy.Prefixes, Providers: r.policy.Providers.On(),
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
func (j *journal) end(ctx context.Context, ended error) {
	if j.of == nil {
		return
	}
	hide := j.of.executor.hide
	code := session.ExitCode(ended)
	from := j.of.from
	from.Reason = j.reason(ctx)
	if ended != nil && !errors.Is(ended, session.ErrFailed) {
		j.doubt(redact.Text(ended.Error()))
	}
	run := j.run
	run.ExitCode = &code
	run.Searched = mapTexts(run.Searched, hide)
	run.LeftOut = mapTexts(run.LeftOut, hide)
	run.Doubts = mapTexts(run.Doubts, hide)
	run.Secrets = mapTexts(slices.Sorted(maps.Keys(j.secrets)), hide)
	for _, fingerprint := range slices.Sorted(maps.Keys(j.owners)) {
		run.Tokens = append(run.Tokens, report.OwnedToken{Fingerprint: fingerprint, Identity: j.owners[fingerprint]})
	}
	var doubts []job.Report
	for _, result := range j.unreported {
		result.Topic = report.TopicDoubt
		doubts = append(doubts, from.Report(result))
	}
	lines := append(report.Lines(doubts), report.RunLine(from.Report(j.ending(ctx, ended)), run))
	if err := cmp.Or(j.begun(), j.write(ctx, lines)); err != nil {
		j.of.WarnNotRecorded("written to the stack's log", err)
	}
}

func (j *journal) ending(ctx context.Context, ended error) job.Result {
	interrupted := ctx.Err() != nil || errors.Is(ended, terminal.ErrInterrupted)
	totals := cmp.Or(j.totals, "Nothing was revoked.")
	switch {
	case ended == nil:
		return job.Ended(report.RunSucceeded, "%s", totals)
	case interrupted:
		return job.Ended(report.RunInterrupted, "It was interrupted. %s", totals)
	case j.declined:
		return job.Ended(report.RunDeclined, "The answer to the question was no. %s", totals)
	}
	return job.Ended(report.RunFailed, "%s", totals)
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

// reason returns --reason with no value in it that any request has read. Two different redactions cannot be merged.
func (j *journal) reason(ctx context.Context) string {
	if j.of.reason == "" {
		return ""
	}
	plain := redact.Prose(j.of.reason)
	isUnchanged := func(text string) bool { return text == plain || text == j.of.reason || text == "" }
	changed := slices.DeleteFunc(slices.Collect(maps.Keys(j.reasons)), isUnchanged)
	if len(changed) > 1 {
		changed = []string{"[redacted]"}
	}
	return j.of.executor.redactReason(ctx, cmp.Or(append(changed, plain)...))
}
