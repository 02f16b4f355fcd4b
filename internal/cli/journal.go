package cli

import (
	"cmp"
	"fmt"
	"slices"

	"revoker/internal/cli/display"
	"revoker/internal/cli/stack"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine/queue"
	"revoker/internal/engine/report"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/scan"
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
	err        error // what the command returned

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
func (j *journal) read(findings *scan.Results) {
	j.searched(fmt.Sprintf("Read %s in %s, and found %s.",
		terminal.Count(int(findings.Bytes), "byte"), terminal.Count(findings.Files, "file"), terminal.Count(len(findings.Leaks), "token")))
	j.leftOut(leftOut(findings))
	for _, seen := range findings.Off {
		j.leftOut(fmt.Sprintf("%s of %s, which is off, the first in %s.", terminal.Count(seen.Count, "token"), seen.Provider, seen.First))
	}
	for _, leak := range slices.Concat(findings.Leaks, findings.OffLeaks) {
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
	totals := display.TotalsOf(results, r.recoveryDays())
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
