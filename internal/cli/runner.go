package cli

import (
	"context"
	"time"

	"revoker/internal/engine"
	"revoker/internal/engine/queue"
	"revoker/internal/job"
	"revoker/internal/secret"
)

// A runner works requests off through the command line's queue, and shows how that goes.
type runner struct {
	screen *screen
	engine *engine.Engine
	policy engine.Policy
}

// looking returns a runner for a look at each secret, which is not recorded.
func (s *screen) looking(try func(context.Context, job.Request) job.Attempt) runner {
	return runner{screen: s, engine: &engine.Engine{Run: try}, policy: engine.AtTerminal}
}

// run returns what came of each request. what names the work in the progress bar.
func (r runner) run(ctx context.Context, what string, requests []job.Request) []queue.Run {
	w := &watcher{screen: r.screen, bar: r.screen.progress(what, len(requests))}
	defer w.finish()
	return queue.Memory{Engine: r.engine, Policy: r.policy, Watcher: w}.Work(ctx, requests)
}

// A watcher shows a queue's work on the screen.
type watcher struct {
	screen      *screen
	bar, search *bar
}

// Waiting implements queue.Watcher.
func (w *watcher) Waiting(req job.Request, attempt job.Attempt, decision engine.Decision) {
	switch decision.Step {
	case engine.AwaitProof:
		w.screen.sayOnce("proof", "Waiting for the accepted revocations to take effect.")
	case engine.Pause:
		w.screen.say("%s's rate limit is reached; waiting %s. Ctrl-C stops.", titleOf(attempt.RateLimitedBy()), decision.Wait.Round(time.Second))
	default:
		w.screen.say("%s is not finished; trying again in %s.", subject(req, attempt.Result), decision.Wait)
	}
}

// Searched implements queue.Watcher. A run has one search of every secret at most.
func (w *watcher) Searched(done, total int) {
	if w.search == nil || w.search.total != total {
		w.search = w.screen.progress("Searching secrets", total)
	}
	w.search.set(done)
}

// Ended implements queue.Watcher.
func (w *watcher) Ended() { w.bar.step() }

func (w *watcher) finish() {
	w.search.finish()
	w.bar.finish()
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
