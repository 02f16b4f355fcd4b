package session

import (
	"cmp"
	"context"
	"maps"
	"sync"
	"time"

	"revoker/internal/cli/display"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine"
	"revoker/internal/engine/queue"
	"revoker/internal/job"
	"revoker/internal/slice"
)

// A Runner works requests off through the command line's queue, and shows how that goes.
type Runner struct {
	Session *Session
	Engine  *engine.Engine
	Policy  engine.Policy
}

// Run returns what came of each request. what names the work in the progress bar.
func (r Runner) Run(ctx context.Context, what string, requests []job.Request) []queue.Run {
	w := watcher{Session: r.Session, bar: r.Session.Progress(what, len(requests)), search: r.Session.Progress("Searching", 0)}
	defer w.bar.Finish()
	defer w.search.Finish()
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
	*Session
	bar, search *terminal.Bar
}

// Waiting implements queue.Watcher.
func (w watcher) Waiting(req job.Request, attempt job.Attempt, decision engine.Decision) {
	switch decision.Step {
	case engine.AwaitProof:
		w.SayOnce("proof", "Waiting for the accepted revocations to take effect.")
	case engine.Pause:
		title := display.ProviderTitle(w.Providers, attempt.RateLimitedBy())
		w.Say("%s's rate limit is reached; waiting %s. Ctrl-C stops.", title, decision.Wait.Round(time.Second))
	default:
		w.Say("%s is not finished; trying again in %s.", subject(req, attempt.Result), decision.Wait)
	}
}

// Searched implements queue.Watcher. It counts secrets, or with several places those.
func (w watcher) Searched(done, total int) { w.search.Show(done, total) }

// Ended implements queue.Watcher.
func (w watcher) Ended() { w.bar.Step() }

// ResultsOf returns the runs' results.
func ResultsOf(runs []queue.Run) []job.Result {
	return slice.Map(runs, func(run queue.Run) job.Result { return run.Result })
}

// subject returns what a result is about, before it has been reported.
func subject(req job.Request, result job.Result) string {
	result.Job = req.Job
	result.SecretID = cmp.Or(result.SecretID, string(req.Job.Secret()))
	return display.ShortNameOf(result)
}

// IsIncomplete also counts work that was never begun.
func IsIncomplete(result job.Result) bool { return result.Unfinished || result.Outcome == job.NotDone }

// FollowUps collects the jobs that other jobs hand on, so that every leaked token is revoked
// before the one search for their secrets begins.
type FollowUps struct {
	mutex   sync.Mutex
	waiting []job.Request
}

// Send implements engine.Queue.
func (l *FollowUps) Send(_ context.Context, requests ...job.Request) error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.waiting = append(l.waiting, requests...)
	return nil
}

// Take returns the requests that have been handed on since it was last called. The searches of all secrets become one.
func (l *FollowUps) Take() (requests []job.Request) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	var (
		merged job.Search
		from   job.Origin
		known  = map[string]job.Observed{}
	)
	for _, req := range l.waiting {
		search, isSearch := req.Job.(job.Search)
		if !isSearch || search.SecretID != "" {
			requests = append(requests, req)
			continue
		}
		_, repeated := known[search.Tokens[0].Fingerprint]
		if !repeated {
			merged.Tokens = append(merged.Tokens, search.Tokens...)
			from = req.Origin
		}
		maps.Copy(known, req.Progress.Observed)
	}
	l.waiting = nil
	if len(merged.Tokens) > 0 {
		requests = append(requests, from.Then(merged, job.Progress{Observed: known}))
	}
	return requests
}
