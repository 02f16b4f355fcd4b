package cli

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
	"revoker/internal/secret"
)

// A runner works requests off through the command line's queue, and shows how that goes.
type runner struct {
	screen    *terminal.Screen
	providers provider.Set
	engine    *engine.Engine
	policy    engine.Policy
}

// looking returns a runner for a look at each secret, which is not recorded.
func (s *session) looking(try func(context.Context, job.Request) job.Attempt) runner {
	return runner{screen: s.Screen, providers: s.providers, engine: &engine.Engine{Run: try}, policy: engine.AtTerminal}
}

// looking returns a runner for a look at each secret, whose results name the secret's place.
func (l *local) looking(try func(context.Context, job.Request) job.Attempt) runner {
	r := l.session.looking(try)
	r.engine.Locate = l.Store.Places.Locate
	return r
}

// run returns what came of each request. what names the work in the progress bar.
func (r runner) run(ctx context.Context, what string, requests []job.Request) []queue.Run {
	w := &watcher{screen: r.screen, providers: r.providers, bar: r.screen.Progress(what, len(requests))}
	defer w.finish()
	return queue.Memory{Engine: r.engine, Policy: r.policy, Watcher: w}.Work(ctx, requests)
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

func resultsOf(runs []queue.Run) (results []job.Result) {
	for _, run := range runs {
		results = append(results, run.Result)
	}
	return results
}

// checksOf returns requests that only name secrets, for a runner that looks at each.
func checksOf(ids []secret.Address) (requests []job.Request) {
	for _, id := range ids {
		requests = append(requests, job.Request{Origin: job.Origin{DryRun: true}, Job: job.Verify{SecretID: id}})
	}
	return requests
}

// subject returns what a result is about, before it has been reported.
func subject(req job.Request, result job.Result) string {
	result.Job = req.Job
	result.SecretID = cmp.Or(result.SecretID, string(req.Job.Secret()))
	return display.NameOf(result)
}
