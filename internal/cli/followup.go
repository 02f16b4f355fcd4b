package cli

import (
	"context"
	"maps"
	"slices"
	"sync"

	"revoker/internal/engine/queue"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/settings"
)

// runAll runs the requests, and then the search and the clean-ups that they hand on.
// It returns the requests' runs, and the results to show.
func (r *revocation) runAll(ctx context.Context, runner runner, what string, requests []job.Request) ([]queue.Run, []job.Result) {
	// Tokens that go by their value are first, since a secret's deletion may wait for them.
	secrets := slices.IndexFunc(requests, func(req job.Request) bool { return req.Job.Secret() != "" })
	if secrets < 0 {
		secrets = len(requests)
	}
	runs := append(runner.runLeaks(ctx, what, requests[:secrets]), runner.run(ctx, what, requests[secrets:])...)

	followed := r.runFollowUps(ctx, runner, what+" secrets")

	r.journal.tried(slices.Concat(runs, followed))

	held := heldTokens(followed)
	searchedAll := r.local != nil && !slices.ContainsFunc(followed, isIncompleteSearch)
	var results []job.Result
	for _, x := range runs {
		if leak, ok := x.Request.Job.(job.Leak); ok {
			noHolder := searchedAll && !isHeld(leak, x.Result, held)
			x.Result = withLeak(x.Result, leak, noHolder, r.policy)
		}
		if x.Result.Topic != job.TopicNone {
			results = append(results, x.Result)
		}
	}
	for _, x := range followed {
		_, isSearch := x.Request.Job.(job.Search)
		foundNoHolder := isSearch && x.Result.Outcome == job.NotFound // each leak's own result says that
		if x.Result.Topic != job.TopicNone && !foundNoHolder {
			results = append(results, x.Result)
		}
	}
	return runs, results
}

// runFollowUps runs what has been handed on, until nothing more is. An endpoint does that itself.
func (r *revocation) runFollowUps(ctx context.Context, runner runner, what string) []queue.Run {
	if r.local == nil {
		return nil
	}
	var runs []queue.Run
	for {
		requests := r.local.followUps.take()
		if len(requests) == 0 {
			return runs
		}
		runs = append(runs, runner.run(ctx, what, requests)...)
	}
}

// heldTokens returns the fingerprints of the tokens that a search has found in a secret.
func heldTokens(followed []queue.Run) map[string]bool {
	held := map[string]bool{}
	for _, x := range followed {
		if cleanUp, ok := x.Request.Job.(job.Revoke); ok {
			for _, fingerprint := range cleanUp.Which.Fingerprints {
				held[fingerprint] = true
			}
		}
	}
	return held
}

// isHeld goes by the result for an alert, whose token is not in its job.
func isHeld(leak job.Leak, result job.Result, held map[string]bool) bool {
	if leak.Token.IsZero() {
		return slices.ContainsFunc(result.Tokens, func(t job.TokenResult) bool { return held[t.Fingerprint] })
	}
	return held[leak.Token.Fingerprint()] || held[leak.Token.Beginning().Fingerprint()]
}

func isIncompleteSearch(followUp queue.Run) bool {
	_, isCleanUp := followUp.Request.Job.(job.Revoke)
	return !isCleanUp && isIncomplete(followUp.Result)
}

// withLeak makes sure that a leak's result names its token, and says at once if no secret holds it.
func withLeak(result job.Result, leak job.Leak, noHolder bool, set settings.Settings) job.Result {
	if len(result.Tokens) == 0 && !leak.Token.IsZero() {
		t := leak.Token
		result.Tokens = []job.TokenResult{{
			Kind: t.Kind(), Fingerprint: t.Fingerprint(), Provider: t.Provider(), Verdict: job.Verdict{Status: job.StatusUnchecked},
		}}
	}
	if noHolder && result.HoldersFollow {
		result.HoldersFollow = false
		result = result.With(rules.NoHolder(set)).Written()
	}
	return result
}

// followUps collects the jobs that other jobs hand on, so that every leaked token is revoked
// before the one search for their secrets begins.
type followUps struct {
	mutex   sync.Mutex
	waiting []job.Request
}

// Send implements engine.Queue.
func (l *followUps) Send(_ context.Context, requests ...job.Request) error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.waiting = append(l.waiting, requests...)
	return nil
}

// take returns the requests that have been handed on since it was last called. The searches of all secrets become one.
func (l *followUps) take() (requests []job.Request) {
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
