package session

import (
	"cmp"
	"context"
	"sync"
	"time"

	"revoker/internal/cli/display"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine"
	"revoker/internal/engine/queue"
	"revoker/internal/job"
	"revoker/internal/provider"
)

// A Runner works requests off through the command line's queue, and shows how that goes.
type Runner struct {
	Session *Session
	Engine  *engine.Engine
	Policy  engine.Policy
}

// Run returns what came of each request. what names the work in the progress bar.
func (r Runner) Run(ctx context.Context, what string, requests []job.Request) []queue.Run {
	w := &watcher{screen: r.Session.Screen, providers: r.Session.Providers, bar: r.Session.Progress(what, len(requests))}
	defer w.finish()
	return queue.Memory{Engine: r.Engine, Policy: r.Policy, Watcher: w}.Work(ctx, requests)
}

// Look runs jobs that change nothing, and does not record them. Each takes its secret's values out of the reason.
func (l *Local) Look(ctx context.Context, what, reason string, jobs []job.Inspect) []queue.Run {
	var requests []job.Request
	for _, j := range jobs {
		requests = append(requests, job.Request{Origin: job.Origin{DryRun: true, Reason: reason}, Job: j})
	}
	return Runner{Session: l.session, Engine: l.Engine.Unrecorded(), Policy: engine.AtTerminal}.Run(ctx, what, requests)
}

// A watcher shows a queue's work on the screen.
type watcher struct {
	screen      *terminal.Screen
	providers   provider.Set
	bar, search *terminal.Bar
	toSearch    int        // the total of the search's bar
	searching   sync.Mutex // guards search and toSearch
}

// Waiting implements queue.Watcher.
func (w *watcher) Waiting(req job.Request, attempt job.Attempt, decision engine.Decision) {
	switch decision.Step {
	case engine.AwaitProof:
		w.screen.SayOnce("proof", "Waiting for the accepted revocations to take effect.")
	case engine.Pause:
		title := display.ProviderTitle(w.providers, attempt.RateLimitedBy())
		w.screen.Say("%s's rate limit is reached; waiting %s. Ctrl-C stops.", title, decision.Wait.Round(time.Second))
	default:
		w.screen.Say("%s is not finished; trying again in %s.", subject(req, attempt.Result), decision.Wait)
	}
}

// Searched implements queue.Watcher. It counts secrets, or with several places those.
func (w *watcher) Searched(done, total int) {
	w.searching.Lock()
	defer w.searching.Unlock()
	if total != w.toSearch {
		w.toSearch = total
		w.search = w.screen.Progress("Searching", total)
	}
	w.search.Set(done)
}

// Ended implements queue.Watcher.
func (w *watcher) Ended() { w.bar.Step() }

func (w *watcher) finish() {
	w.search.Finish()
	w.bar.Finish()
}

// ResultsOf returns the runs' results.
func ResultsOf(runs []queue.Run) (results []job.Result) {
	for _, run := range runs {
		results = append(results, run.Result)
	}
	return results
}

// subject returns what a result is about, before it has been reported.
func subject(req job.Request, result job.Result) string {
	result.Job = req.Job
	result.SecretID = cmp.Or(result.SecretID, string(req.Job.Secret()))
	return display.ShortNameOf(result)
}

// IsIncomplete also counts work that was never begun.
func IsIncomplete(result job.Result) bool { return result.Unfinished || result.Outcome == job.NotDone }

// CountFunc counts the results that pass a test.
func CountFunc(results []job.Result, counts func(job.Result) bool) int {
	n := 0
	for _, result := range results {
		if counts(result) {
			n++
		}
	}
	return n
}
