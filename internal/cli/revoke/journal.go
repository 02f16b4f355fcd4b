package revoke

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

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
	"revoker/internal/slice"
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
	log   *stack.Log
	begun func() error // waits for the first line to be written
}

func newJournal() journal {
	return journal{secrets: map[string]bool{}, owners: map[string]provider.Identity{}, reasons: map[string]bool{}}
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

// noteResults notes the totals, and each result that fails the run.
func (r *revocation) noteResults(results []job.Result) {
	r.journal.totals = r.totalsOf(results)
	if r.forced {
		r.journal.doubt("It was a dry run, because REVOKER_DRY_RUN_SENDERS has cli.")
	}
	for _, result := range results {
		if !r.succeeded(result) || isUnfinished(result) {
			r.journal.doubtAbout(result)
		}
	}
}

// journalTime is how long each of a journal's writes to the log may take.
const journalTime = 10 * time.Second

// beginJournal records the question, so that even a run that is killed leaves a line. The work does not wait for it.
func (r *revocation) beginJournal(ctx context.Context, q report.Question) {
	if r.recorder == nil {
		return
	}
	q.DryRun = r.from.DryRun
	q.Endpoint = r.url != ""
	q.Prefixes = r.policy.Prefixes
	q.Providers = r.policy.Providers.On()
	j := &r.journal
	j.log = r.recorder.Log()
	j.run.Question = q
	from := r.from
	from.Reason = "" // it may hold a secret's value, and none has been read yet
	result := job.Ended(report.RunUnfinished, "It recorded no end: it is still running, was killed, or could not write to the log.")
	line := report.RunLine(from, result, j.run)
	j.begun = flow.Start(func() error { return j.write(ctx, []string{line}) }).Wait
}

// endJournal records how the run ended, even after Ctrl-C. A failure to do so changes no exit code.
func (r *revocation) endJournal(ctx context.Context, ended error) {
	if r.recorder == nil {
		return
	}
	j := &r.journal
	hide := func(text string) string { return r.runner.Engine.Hide(redact.Text(text)) }
	code := session.ExitCode(ended)
	from := r.from
	from.Reason = r.reasonToRecord(ctx)
	if ended != nil && !errors.Is(ended, session.ErrFailed) {
		j.doubt(redact.Text(ended.Error()))
	}
	run := j.run
	run.ExitCode = &code
	run.Searched = slice.Map(run.Searched, hide)
	run.LeftOut = slice.Map(run.LeftOut, hide)
	run.Doubts = slice.Map(run.Doubts, hide)
	run.Secrets = slice.Map(slices.Sorted(maps.Keys(j.secrets)), hide)
	for _, fingerprint := range slices.Sorted(maps.Keys(j.owners)) {
		run.Tokens = append(run.Tokens, report.OwnedToken{Fingerprint: fingerprint, Identity: j.owners[fingerprint]})
	}
	var doubts []job.Report
	for _, result := range j.unreported {
		result.Topic = report.TopicDoubt
		doubts = append(doubts, from.Report(result))
	}
	lines := append(report.Lines(doubts), report.RunLine(from, j.ending(ctx, ended), run))
	if err := cmp.Or(j.begun(), j.write(ctx, lines)); err != nil {
		r.WarnNotRecorded("written to the stack's log", err)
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
	return j.log.Write(ctx, lines)
}

// reasonToRecord returns --reason with no value in it that any request has read. Two different redactions cannot be merged.
// An endpoint's run has none: only the endpoint knows the values that may be in it, and its results have it.
func (r *revocation) reasonToRecord(ctx context.Context) string {
	if r.reason == "" || !r.readsSecrets {
		return ""
	}
	plain := redact.Prose(r.reason)
	isUnchanged := func(text string) bool { return text == plain || text == r.reason || text == "" }
	changed := slices.DeleteFunc(slices.Collect(maps.Keys(r.journal.reasons)), isUnchanged)
	if len(changed) > 1 {
		changed = []string{"[redacted]"}
	}
	return r.runner.Engine.Redactor(ctx)(cmp.Or(append(changed, plain)...))
}
