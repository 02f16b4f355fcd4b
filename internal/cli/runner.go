package cli

import (
	"context"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"revoker/internal/batch"
	"revoker/internal/engine"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/rules"
	"revoker/internal/secret"
)

const (
	// notDone is the outcome of a request that Ctrl-C came before.
	notDone job.Outcome = "not_done"
	// maxTries bounds the tries of a failure that names no wait.
	maxTries = 4
	// maxPauses bounds the rate limits that one dry run waits out. Unlike a revocation, it starts anew each time.
	maxPauses = 10
	// maxProofs bounds the looks at a token whose revocation has been accepted.
	maxProofs = 7
	// perSecond keeps inside Secrets Manager's 50 tag writes and 50 deletions.
	perSecond = 45
	atOnce    = 8
	// timeToGather is added to each job's time for every job that it may wait for, to share a request with them.
	timeToGather = 250 * time.Millisecond
)

// A runner runs requests a few at a time. When a provider asks for a pause, all of them take it.
type runner struct {
	*screen
	try func(context.Context, job.Request) job.Attempt
	// finish ends a request, and records its result. If it is nil, nothing is recorded.
	finish func(context.Context, job.Request, job.Attempt) job.Result
	// oneTry takes the first answer, where otherwise the runner waits and tries again.
	oneTry bool
	// queued is set if finish hands what is unfinished to a queue.
	queued bool

	mutex  sync.Mutex
	resume time.Time
}

// A run is one request on its way through a runner.
type run struct {
	request       job.Request // with the progress of its tries
	attempt       job.Attempt
	result        job.Result
	tries, pauses int
	due           time.Time // of the next try
	ended         bool
}

// run tries every request, and then again those that are unfinished. Ctrl-C lets the tries that have begun finish, and begins no more.
func (r *runner) run(ctx context.Context, what string, requests []job.Request) []*run {
	runs := make([]*run, len(requests))
	for i, req := range requests {
		runs[i] = &run{request: req}
	}
	bar, limiter := r.progress(what, len(runs)), rate.NewLimiter(perSecond, 1)
	defer bar.finish()
	for open := runs; len(open) > 0; open = slices.DeleteFunc(slices.Clone(open), func(x *run) bool { return x.ended }) {
		timeForOne := callTime + timeToGather*time.Duration(len(open))
		batch.Run(ctx, len(open), atOnce, timeForOne, func(ctx context.Context, i int) {
			x := open[i]
			if _, isLeak := x.request.Job.(job.Leak); !isLeak && !x.request.DryRun {
				_ = limiter.Wait(ctx) // the next line sees the interruption
			}
			if flow.Sleep(ctx, max(time.Until(x.due), r.pause("", 0))) {
				x.attempt = r.tryOnce(ctx, x.request, timeForOne)
				if x.request = x.request.After(x.attempt); r.again(x) {
					return
				}
			}
			if x.ended, x.result = true, r.end(ctx, x); ctx.Err() == nil {
				bar.step()
			}
		})
	}
	return runs
}

func (r *runner) tryOnce(ctx context.Context, req job.Request, limit time.Duration) job.Attempt {
	if search, ok := req.Job.(job.Search); ok && search.SecretID == "" { // it may be long, and only reads, so Ctrl-C may cut it short
		var bar *bar
		defer func() { bar.finish() }()
		return r.try(flow.WithProgress(ctx, func(done, total int) {
			if bar == nil {
				bar = r.progress("Searching secrets", total)
			}
			bar.set(done)
		}), req)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), limit)
	defer cancel()
	return r.try(ctx, req)
}

// again reports whether the request gets another try, and says when.
func (r *runner) again(x *run) bool {
	a := x.attempt
	_, isSearch := x.request.Job.(job.Search)
	limited := slices.IndexFunc(a.Tokens, func(t job.TokenResult) bool { return t.Error == provider.RateLimited })
	unproven := func(t job.TokenResult) bool { return t.Status == job.StatusPending && !rules.AwaitsProof(t) }
	onlyProofLeft := slices.ContainsFunc(a.Tokens, rules.AwaitsProof) && !slices.ContainsFunc(a.Tokens, unproven)
	switch x.tries++; {
	case r.oneTry, a.Denied, !a.Unfinished && (limited < 0 || !x.request.DryRun):
		return false
	case onlyProofLeft:
		r.sayOnce("proof", "Waiting for the accepted revocations to take effect.")
		x.due = time.Now().Add(a.Wait)
		return x.tries < maxProofs
	case r.queued && !x.request.DryRun && !isSearch:
		return false
	case limited >= 0:
		if x.tries, x.pauses = x.tries-1, x.pauses+1; x.request.DryRun && x.pauses > maxPauses {
			return false
		}
		r.pause(a.Tokens[limited].Provider, max(a.Wait, time.Second))
		return true
	case x.tries >= maxTries:
		return false
	}
	wait := max(a.Wait, time.Second<<(x.tries-1))
	r.say("%s is not finished; trying again in %s.", subject(x.request, a.Result), wait)
	x.due = time.Now().Add(wait)
	return true
}

func (r *runner) end(ctx context.Context, x *run) job.Result {
	switch {
	case x.attempt.Outcome == "":
		result := job.Ended(notDone, "Interrupted before it was tried.")
		result.SecretID = string(x.request.Job.Secret())
		return result.Written()
	case r.finish != nil:
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), callTime)
		defer cancel()
		return r.finish(ctx, x.request, x.attempt)
	case x.attempt.Unfinished && x.attempt.Error == "":
		x.attempt.Result = engine.Abandon(job.Origin{Sender: job.FromCLI}, x.attempt.Result)
	}
	if x.attempt.SecretID == "" {
		x.attempt.SecretID = string(x.request.Job.Secret())
	}
	return x.attempt.Written()
}

// pause has every request wait at least d from now for the provider's sake, and returns how long the wait is.
func (r *runner) pause(name string, d time.Duration) time.Duration {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if left := time.Until(r.resume); d > left && d > 0 {
		if r.resume = time.Now().Add(d); left <= 0 {
			r.say("%s's rate limit is reached; waiting %s. Ctrl-C stops.", titleOf(name), d.Round(time.Second))
		}
	}
	return time.Until(r.resume)
}

func resultsOf(runs []*run) (results []job.Result) {
	for _, x := range runs {
		results = append(results, x.result)
	}
	return results
}

// checksOf returns requests that only name secrets, for a runner whose try looks at each.
func checksOf(ids []secret.Address) (requests []job.Request) {
	for _, id := range ids {
		requests = append(requests, job.Request{Origin: job.Origin{DryRun: true}, Job: job.Verify{SecretID: id}})
	}
	return requests
}
